"""Frequency security assessment: certified worst-case frequency nadirs, confirmed by simulation."""

from importlib import import_module
from typing import TYPE_CHECKING

from fsa.version import __version__

__all__ = [
    "Ball",
    "Box",
    "Budget",
    "InputError",
    "NoFiniteAnswerError",
    "__version__",
    "algorithm1",
    "assess",
    "closed_forms",
    "cross_check",
    "load_model",
    "simulate",
    "state_space_model",
    "sweep",
    "swing_model",
    "unit_model",
    "units",
    "validate",
    "worst_by_node",
    "worst_nadir",
    "worst_rocof",
    "worst_settled",
]

if TYPE_CHECKING:
    from fsa import closed_forms, units
    from fsa.crosscheck import cross_check
    from fsa.errors import InputError, NoFiniteAnswerError
    from fsa.grid import load_model
    from fsa.modal import algorithm1, worst_by_node, worst_nadir, worst_rocof, worst_settled
    from fsa.model.build import state_space_model, swing_model, unit_model
    from fsa.model.sets import Ball, Box, Budget
    from fsa.simulation import simulate
    from fsa.study import assess, sweep, validate
else:
    # Names load on first use, so that a command pays only for the libraries that it needs.
    _HOMES = {
        "crosscheck": ("cross_check",),
        "errors": ("InputError", "NoFiniteAnswerError"),
        "grid": ("load_model",),
        "modal": ("algorithm1", "worst_by_node", "worst_nadir", "worst_rocof", "worst_settled"),
        "model.build": ("state_space_model", "swing_model", "unit_model"),
        "model.sets": ("Ball", "Box", "Budget"),
        "simulation": ("simulate",),
        "study": ("assess", "sweep", "validate"),
    }

    def __getattr__(name: str) -> object:
        if name in ("closed_forms", "report", "units"):
            return import_module(f"fsa.{name}")
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"fsa.{home}"), name)
        raise AttributeError(f"module 'fsa' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
