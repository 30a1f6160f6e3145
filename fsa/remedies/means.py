"""What a remedy may add, where, at what cost and up to how much."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fsa.errors import InputError
from fsa.modal.slopes import swing_of
from fsa.model.additions import STORAGE_DROOP, STORAGE_H, Addition
from fsa.model.checks import Array
from fsa.model.models import Model, rotors_of
from fsa.model.units import Unit
from fsa.scenario.schema import RemedySection
from fsa.wording import counted, listing, quoted, suggestion

UNITS = {"inertia": "s", "damping": "p.u.", "storage": "MW"}
_CEILING = 100  # without a maximum, a place may take this many times the whole grid's inertia, or its like
_LIGHTEST = 1e-4  # of the mean inertia; it stands for that of a unit that has none


@dataclass(frozen=True, eq=False)
class Means:
    """The arrays have one entry per candidate, and amounts are in the unit of `UNITS`.

    Attributes:
        kind: "inertia", "damping" or "storage".
        rows: the candidates' positions among the machines.
        each: what one unit of it adds to a node.
        telling: the amount that about doubles the node's own inertia, or damps it at 1/s.
        design: the further keys of each entry in `additions`.
        limited: the user has set maxima.
    """

    kind: str
    nodes: tuple[str, ...]
    rows: list[int]
    each: Unit
    cost: Array
    maximum: Array
    telling: Array
    design: dict[str, float]
    limited: bool
    assumptions: tuple[str, ...]

    def by_node(self, amounts: Array) -> dict[str, float]:
        return {node: size for node, size in zip(self.nodes, amounts.tolist(), strict=True) if size > 0}

    def entries(self, amounts: Array) -> list[dict[str, Any]]:
        """As the option `additions` takes them."""
        key = _key(self.kind)
        return [{"node": node, key: size, **self.design} for node, size in self.by_node(amounts).items()]


def read_means(section: RemedySection, model: Model) -> Means:
    if section.add is None:
        raise InputError("Say what to add: inertia, damping or storage, as in --add inertia.")
    kind, inertia, machines = section.add, np.abs(swing_of(model).inertia), rotors_of(model).nodes
    nodes = tuple(dict.fromkeys(machines if section.candidates is None else section.candidates))
    _require_known("candidates", nodes, machines)
    notes = [] if section.candidates else [f"All {counted(len(nodes), 'machine')} are candidates."]
    design = _design(section, notes)
    each = Addition("", **{_key(kind): 1.0}, **design).unit(model.base_mva)
    rows = list(map({name: at for at, name in enumerate(machines)}.__getitem__, nodes))
    effect = each.inertia + each.damping
    ceiling = _CEILING * inertia.sum() / effect

    def per_candidate(name: str, unnamed: float, meaning: str) -> Array:
        given = getattr(section, name)
        if isinstance(given, list):
            if len(given) != len(nodes):
                raise InputError(
                    f"{name} has {len(given)} entries, but there are {len(nodes)} candidates "
                    f"({listing(nodes)}). Give one for each, or a table by name."
                )
            return np.array(given, float)
        if not isinstance(given, dict | None):
            return np.full(len(nodes), float(given))
        given = given or {}
        _require_known(name, tuple(given) or nodes, machines)
        if not given.keys() >= set(nodes):
            notes.append(f"Where no {name} is given, {meaning}.")
        return np.array([given.get(node, unnamed) for node in nodes], float)

    return Means(
        kind=kind,
        nodes=nodes,
        rows=rows,
        each=each,
        cost=per_candidate("cost", 1.0, "every unit added counts as 1"),
        maximum=per_candidate("maximum", ceiling, f"the search stops at {ceiling:,.0f} {UNITS[kind]}"),
        telling=np.maximum(inertia[rows], _LIGHTEST * inertia.mean()) / effect,
        design=design,
        limited=section.maximum is not None,
        assumptions=tuple(notes),
    )


def _key(kind: str) -> str:
    return "storage_mw" if kind == "storage" else kind


def _design(section: RemedySection, notes: list[str]) -> dict[str, float]:
    defaults = {"storage_h": STORAGE_H, "storage_droop": STORAGE_DROOP}
    given = {key: value for key in defaults if (value := getattr(section, key)) is not None}
    if section.add != "storage":
        if given:
            raise InputError(f'{listing(given)} is for add = "storage", not for {section.add}. Remove it.')
        return {}
    notes += [
        f"No {key} was given, so it is {value:g}." for key, value in defaults.items() if key not in given
    ]
    return defaults | given


def _require_known(option: str, names: tuple[str, ...], machines: tuple[str, ...]) -> None:
    if not names:
        raise InputError(f"{option} is empty. Name at least one machine: {listing(machines)}.")
    for name in set(names).difference(machines):
        raise InputError(f"{option}: no machine is named {quoted(name)}. {suggestion(name, machines)}")
