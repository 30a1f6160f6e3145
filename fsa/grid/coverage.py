"""Which of the files' devices a model holds, and what it means that the others are left out."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fsa.devices.device import Kind, Record
from fsa.grid.reuse import reused
from fsa.grid.sites import detailed_records
from fsa.grid.summary import DeviceShare
from fsa.readers.case import Case, Generator, Notes
from fsa.wording import listing

_UNKNOWN, _NO_RECORD = "unknown model", "no record"
_HELD = "Their outputs are held constant, which can make the answer optimistic."
_EFFECTS = {
    Kind.GOVERNOR: "These units give no primary response here, which changes the answer.",
    Kind.MACHINE: "Their inertia is missing here, which changes the answer.",
    _UNKNOWN: "If they are machines or governors, that changes the answer.",
}


class _Part(NamedTuple):
    """One device of one generator."""

    kind: str
    model: str
    mva: float
    modelled: bool


def has_detailed_data(case: Case) -> bool:
    return _has_detailed_data(case.generators)


@reused
def _has_detailed_data(generators: Sequence[Generator]) -> bool:
    return any(detailed_records(unit) for unit in generators)


def _parts(unit: Generator, detailed: bool) -> Iterator[_Part]:
    running = detailed_records(unit) if detailed else {}
    machine, turbine = unit.machine, unit.machine and unit.machine.turbine
    if machine:
        yield _Part(Kind.MACHINE, machine.model, machine.mva, True)
        if turbine:
            yield _Part(Kind.GOVERNOR, turbine.model, machine.mva, True)
    elif not unit.records:
        yield _Part(Kind.CONVERTER if unit.grid_following else Kind.MACHINE, _NO_RECORD, unit.mva, False)
    if machine and not machine.synchronous:
        return  # the user has replaced the machine, and its controls with it
    for record in unit.records:
        model, kind = (record.device.name, record.device.kind) if isinstance(record, Record) else record
        if not (machine and kind is Kind.MACHINE) and not (turbine and kind is Kind.GOVERNOR):
            yield _Part(kind or _UNKNOWN, model, unit.mva, running.get(kind) is record)  # type: ignore[arg-type]


def device_shares(case: Case, detailed: bool) -> tuple[DeviceShare, ...]:
    """One entry for each kind of device that the files have."""
    return _device_shares(case.generators, detailed)


@reused
def _device_shares(generators: Sequence[Generator], detailed: bool) -> tuple[DeviceShare, ...]:
    found: dict[str, list[_Part]] = defaultdict(list)
    for unit in generators:
        for part in _parts(unit, detailed):
            found[part.kind].append(part)
    return tuple(
        DeviceShare(
            kind=str(kind),
            mva=sum(part.mva for part in parts),
            modelled_mva=sum(part.mva for part in parts if part.modelled),
            modelled=_by_model([part for part in parts if part.modelled]),
            left_out=_by_model([part for part in parts if not part.modelled]),
        )
        for kind in (*Kind, _UNKNOWN)
        if (parts := found[kind])
    )


def _by_model(parts: list[_Part]) -> tuple[tuple[str, int, float], ...]:
    ratings: dict[str, list[float]] = defaultdict(list)
    for part in parts:
        ratings[part.model].append(part.mva)
    return tuple((model, len(mva), sum(mva)) for model, mva in sorted(ratings.items()))


def describe_coverage(case: Case, detailed: bool, notes: Notes) -> None:
    for share in device_shares(case, detailed):
        left_out = [entry for entry in share.left_out if entry[0] != _NO_RECORD]
        if models := ", ".join(f"{count} {model} ({mva:,.0f} MVA)" for model, count, mva in left_out):
            effect = _EFFECTS.get(share.kind, _HELD if detailed else "")
            if effect:
                notes.warnings.append(f"Left out as {share.kind}s: {models}. {effect}")
            notes.ignored.append(f"Left out, {share.kind}s: {models}.")
    _describe_negative_loads(case, detailed, notes)
    if infinite := _infinite_buses(case.generators):
        notes.warnings.append(
            f"A machine with H = 0 makes bus {listing(dict.fromkeys(infinite))} an infinite bus, which holds "
            "the nominal frequency whatever happens. Only swings against it are assessed."
        )
    if not detailed and has_detailed_data(case):
        notes.warnings.append(
            "This is the classical model, which leaves out the windings, exciters, stabilisers and inverter "
            "controls that the files describe. Its nadir can be far below the detailed model's. Use "
            'dynamics = "detailed" (--dynamics detailed) to assess the grid as the files describe it.'
        )
    elif detailed and not has_detailed_data(case):
        notes.warnings.append(
            "No DYR record describes a machine's windings or an inverter, so every machine of the detailed "
            "model is a classical one: a constant voltage behind a reactance."
        )


@reused
def _infinite_buses(generators: Sequence[Generator]) -> list[int]:
    return [unit.bus for unit in generators if unit.machine and unit.machine.infinite]


def _describe_negative_loads(case: Case, detailed: bool, notes: Notes) -> None:
    if not any(unit.machine for unit in case.generators):
        return
    fixed = [
        unit for unit in case.generators if not unit.machine and not (detailed and detailed_records(unit))
    ]
    for following, kind, place in (
        (True, "Grid-following inverters", notes.ignored),
        (False, "Generators without a machine model", notes.warnings),
    ):
        if found := [unit for unit in fixed if unit.grid_following == following]:
            output = sum(unit.power.real for unit in found) * case.base_mva
            place.append(
                f"{kind} carry no inertia and count as negative load: {len(found)} with "
                f"{sum(unit.mva for unit in found):,.0f} MVA and {output:,.0f} MW "
                f"({listing(unit.key for unit in found)})."
            )
