"""Frequency security assessment: certified worst-case frequency nadirs, confirmed by simulation."""

from importlib import import_module
from typing import Any

from fsa.version import __version__

# Names load on first use, so that a command pays only for the libraries that it needs.
_HOMES = {
    "InputError": "errors",
    "NoFiniteAnswerError": "errors",
    "Ball": "model.sets",
    "Box": "model.sets",
    "Budget": "model.sets",
    "swing_model": "model.build",
    "unit_model": "model.build",
    "state_space_model": "model.build",
    "load_model": "grid",
    "algorithm1": "modal",
    "worst_nadir": "modal",
    "worst_rocof": "modal",
    "worst_settled": "modal",
    "worst_by_node": "modal",
    "simulate": "simulation",
    "cross_check": "crosscheck",
    "assess": "study",
    "validate": "study",
    "sweep": "study",
}
_MODULES = ("closed_forms", "units")

__all__ = ["__version__", *_HOMES, *_MODULES]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"fsa.{name}")
    if name in _HOMES:
        return getattr(import_module(f"fsa.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'fsa' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
