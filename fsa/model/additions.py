"""What can be added at a node: inertia, damping, or grid-forming storage, which brings both."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from fsa.errors import InputError
from fsa.model.limits import Range
from fsa.model.models import MeteredModel, Model, NetworkModel, rotors_of
from fsa.model.units import Unit
from fsa.wording import listing, quoted, suggestion

# Storage's default design, on its own rating, has a thermal unit's H in seconds and its droop.
STORAGE_H, STORAGE_DROOP = 5.0, 0.05
SIZE, H, DROOP = Range(0, 1e12), Range(0, 1e3), Range(1e-5, 1e3)
_RANGES = {"inertia": SIZE, "damping": SIZE, "storage_mw": SIZE, "storage_h": H, "storage_droop": DROOP}


@dataclass(frozen=True)
class Addition:
    """One entry of the option `additions`. Inertia is m in seconds, and damping d, on the system base."""

    node: str
    inertia: float = 0.0
    damping: float = 0.0
    storage_mw: float = 0.0
    storage_h: float = STORAGE_H
    storage_droop: float = STORAGE_DROOP

    def unit(self, base_mva: float | None) -> Unit:
        """What it adds to the node's 1 / g(s)."""
        if self.storage_mw and base_mva is None:
            raise InputError("Storage is sized in MW, but the system base is not known. Give base_mva.")
        rating = self.storage_mw / (base_mva or 1.0)
        return Unit(self.inertia + 2 * self.storage_h * rating, self.damping + rating / self.storage_droop)


def read_additions(given: Sequence[Mapping[str, Any]] | None) -> tuple[Addition, ...]:
    entries = [given] if isinstance(given, Mapping) else given or []
    if not isinstance(entries, list | tuple) or not all(isinstance(entry, Mapping) for entry in entries):
        raise InputError(
            'additions must be a list of tables, as in additions = [{ node = "1", inertia = 2 }]'
        )
    additions = []
    for at, entry in enumerate(entries):
        try:
            additions.append(_addition({str(key).casefold(): value for key, value in entry.items()}))
        except InputError as error:
            raise InputError(f"additions[{at}]: {error}") from None
    return tuple(additions)


def _addition(entry: dict[str, Any]) -> Addition:
    if (node := entry.pop("node", None)) is None:
        raise InputError("it also needs the node, by its name.")
    for key in entry:
        if key not in _RANGES:
            raise InputError(f"there is no key {quoted(key)}. {suggestion(key, _RANGES)}")
    if not entry.keys() & {"inertia", "damping", "storage_mw"}:
        raise InputError("it adds nothing. Give inertia, damping or storage_mw.")
    return Addition(str(node), **{key: _RANGES[key].check(key, value) for key, value in entry.items()})


def unknown_node(number: int, addition: Addition, nodes: Iterable[str]) -> InputError:
    advice = suggestion(addition.node, nodes)
    return InputError(
        f"additions[{number}]: no machine in service is named {quoted(addition.node)}. {advice}"
    )


def describe_additions(additions: Sequence[Addition]) -> tuple[list[str], list[str]]:
    """The assumptions and the warnings."""
    assumptions = []
    for key, words in (
        ("inertia", "s of inertia m"),
        ("damping", "p.u. of damping"),
        ("storage_mw", "MW of storage"),
    ):
        if sizes := [(each.node, getattr(each, key)) for each in additions if getattr(each, key)]:
            places = listing(f"{size:g} at node {node}" for node, size in sizes)
            assumptions.append(f"The grid has {sum(size for _, size in sizes):g} {words} added: {places}.")
    if not assumptions:
        return [], []
    assumptions.append(
        "An addition joins its node's swing equation, with no reactance or limit of its own, and is lost if "
        "that unit trips. Added inertia has the same oscillation damping κ as the rest."
    )
    designs = dict.fromkeys((each.storage_h, each.storage_droop) for each in additions if each.storage_mw)
    assumptions += [
        f"Storage is grid-forming, with H = {h:g} s and a droop of {100 * droop:g}% on its own rating."
        for h, droop in designs
    ]
    warning = (
        "Storage is taken as tied rigidly to its node's machine, with no limit on its current or its energy. "
        "Real storage acts through a reactance, so it steadies that machine less."
    )
    return assumptions, [warning] * bool(designs)


def reinforced(model: Model, entries: Sequence[Mapping[str, Any]]) -> Model:
    """The model with these entries of `additions` on top of what it has."""
    if model.rebuild is not None:
        return model.rebuild(additions=entries)
    rotors, additions = rotors_of(model), read_additions(entries)
    assert isinstance(rotors, NetworkModel)
    units = dict(zip(rotors.nodes, rotors.units, strict=True))
    for number, addition in enumerate(additions):
        if addition.node not in units:
            raise unknown_node(number, addition, units)
        units[addition.node] += addition.unit(model.base_mva)
    rotors = replace(rotors, units=tuple(units.values()))
    assumptions, warnings = describe_additions(additions)
    changes: dict[str, Any] = {
        "assumptions": (*model.assumptions, *assumptions),
        "warnings": (*model.warnings, *warnings),
    }
    if (inertia := rotors.inertia).min() > 0:
        changes["coi_weights"] = inertia / inertia.sum()
    rotors = replace(rotors, **changes)
    return replace(model, rotors=rotors, **changes) if isinstance(model, MeteredModel) else rotors
