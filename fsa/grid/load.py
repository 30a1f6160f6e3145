"""From files and options to a Grid."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from fsa.errors import InputError
from fsa.grid import dynamics
from fsa.grid.assembly import Settings, named
from fsa.grid.case import Case, Notes
from fsa.grid.grid import Grid
from fsa.grid.readers import read_case
from fsa.grid.readers.dyr import apply_dyr
from fsa.grid.readers.units_table import apply_units
from fsa.grid.sources import Source, resolve
from fsa.grid.text import counted, quoted
from fsa.grid.topology import live_island
from fsa.model.checks import listing, non_negative, positive
from fsa.model.models import NetworkModel

DAMPER_WINDING_RATE = 0.5  # κ in 1/s


def load_model(
    case: Source,
    *,
    dyr: Source | None = None,
    units: Any = None,
    f0: float | None = None,
    nodes: str | None = None,
    losses: bool | None = None,
    oscillation_damping: float | None = None,
    at: str | Sequence[int] | None = "generators",
    island: int | None = None,
    uniform_h: float | None = None,
    uniform_damping: float | None = None,
    damping_rate: float | None = None,
    inertia: ArrayLike | None = None,
    scale_inertia: float | None = None,
    scale_coupling: float | None = None,
    governor: Mapping[str, Any] | None = None,
    inverters: Sequence[Mapping[str, Any]] | None = None,
) -> NetworkModel:
    """Read a grid, solve its power flow and reduce it to a model. docs/inputs.md has the formats.

    Args:
        case: a power-flow case or a ready Laplacian: a path, "powerfulcases:NAME[/FILE]" or "andes:PATH".
        dyr: a PSS/E dynamics file.
        units: a units table: a CSV or xlsx file, a DataFrame, or a list of dicts.
        f0: nominal frequency in Hz; the file's by default.
        nodes: "internal", the default where the machines' reactances are known, or "terminal".
        losses: False drops the conductances between internal nodes.
        oscillation_damping: κ in 1/s; by default 0.5 if machines have damper windings, else 0.
        at: where steps strike: "generators" (the nodes), "loads", "all", "units" (each generator
            singly), or a list of buses.
        island: any bus of the island to assess, where there are several.
        uniform_h, uniform_damping: H in seconds and D in p.u., on the machine's base, for generators
            that have none.
        damping_rate: sets d = damping_rate · m on every machine, as the paper does.
        inertia: m in seconds on the system base, one for each generator in the file's order.
        scale_inertia, scale_coupling: factors on the machines' inertia and on L_B.
        governor: a "model" and its parameters, for the machines that have none.
        inverters: dicts of "machines" to replace, a "model" and its parameters.
    """
    return load_grid(**locals()).model()


def load_grid(
    case: Source,
    *,
    dyr: Source | None = None,
    units: Any = None,
    f0: float | None = None,
    nodes: str | None = None,
    losses: bool | None = None,
    oscillation_damping: float | None = None,
    at: str | Sequence[int] | None = "generators",
    island: int | None = None,
    uniform_h: float | None = None,
    uniform_damping: float | None = None,
    damping_rate: float | None = None,
    inertia: ArrayLike | None = None,
    scale_inertia: float | None = None,
    scale_coupling: float | None = None,
    governor: Mapping[str, Any] | None = None,
    inverters: Sequence[Mapping[str, Any]] | None = None,
) -> Grid:
    """Read a grid without solving it. The arguments are those of `load_model`."""
    notes, files = Notes(), [resolve(case)]
    data = read_case(files[0], notes)
    if dyr is not None:
        files.append(resolve(dyr))
        data = replace(data, generators=apply_dyr(data, files[-1], notes))
    if inertia is not None:
        data = replace(data, generators=dynamics.with_inertia(data, inertia, notes))
    if isinstance(units, str | os.PathLike):
        units = resolve(units)
        files.append(units)
    if units is not None:
        data = replace(data, generators=apply_units(data, units, notes))
    data = _in_service(data, island, notes)

    generators = data.generators
    if uniform_h is not None:
        damping_is_set = uniform_damping is not None or damping_rate is not None
        generators = dynamics.with_uniform_h(data, uniform_h, damping_is_set, notes)
    if uniform_damping is not None and damping_rate is not None:
        raise InputError("uniform_damping and damping_rate both set the damping. Give one of them.")
    for change, value in (
        (dynamics.with_uniform_damping, uniform_damping),
        (dynamics.with_damping_rate, damping_rate),
        (dynamics.with_scaled_inertia, scale_inertia),
        (dynamics.with_inverters, inverters),
        (dynamics.with_governor, governor),
    ):
        if value is not None:
            generators = change(generators, value, notes)  # type: ignore[arg-type]
    data = replace(data, generators=named(generators))
    dynamics.describe_gaps(data, notes)

    if losses not in (None, True, False):
        raise InputError(f"losses must be true or false, not {quoted(losses)}.")
    choices = Notes()
    data, nodes = _choose_nodes(data, nodes, losses, choices)
    settings = Settings(
        f0=_frequency(data, f0, choices),
        nodes=nodes,
        losses=losses is None or bool(losses),
        oscillation_damping=_oscillation_damping(
            data, oscillation_damping, damping_rate is not None, choices
        ),
        at=_places(data, at, nodes, choices),
        scale_coupling=1.0 if scale_coupling is None else positive("scale_coupling", scale_coupling),
    )
    if settings.scale_coupling != 1:
        choices.assumptions.append(f"The coupling L_B is scaled by {settings.scale_coupling:g}.")
    notes = Notes(choices.assumptions + notes.assumptions, notes.ignored, notes.warnings + choices.warnings)
    return Grid(data, settings, notes, tuple(files))


def _bus_number(option: str, value: Any) -> int:
    if not (str(value).strip().isdecimal() and len(str(value)) < 19):
        raise InputError(f"{option}: {quoted(value)} is no bus number.")
    return int(value)


def _in_service(case: Case, island: Any, notes: Notes) -> Case:
    off = [unit for unit in case.generators if not unit.in_service]
    if off:
        notes.ignored.append(
            f"Out of service: {counted(len(off), 'generator')} with {sum(unit.mva for unit in off):,.0f} MVA "
            f"({listing(unit.key for unit in off)})."
        )
    case = replace(case, generators=tuple(unit for unit in case.generators if unit.in_service))
    if case.laplacian is None:
        return live_island(case, None if island is None else _bus_number("island", island), notes)
    if island is not None:
        raise InputError("island does not apply to a ready Laplacian. Give the matrix of that island alone.")
    return case


def _choose_nodes(case: Case, nodes: str | None, losses: bool | None, notes: Notes) -> tuple[Case, str]:
    if nodes not in (None, "terminal", "internal"):
        raise InputError(f'nodes must be "terminal" or "internal", not {quoted(nodes)}.')
    if case.laplacian is not None:
        if nodes == "internal":
            raise InputError(
                'A ready Laplacian is used as it is, so nodes="internal" does not apply. Drop it.'
            )
        return case, "terminal"
    machines = [unit for unit in case.generators if unit.machine]
    unknown = [unit for unit in machines if unit.machine and unit.machine.impedance is None]
    lacking = [unit for unit in unknown if unit.source_impedance is None]
    # PSS/E writes a source impedance of j1 where none was given.
    placeholders = bool(unknown) and all(unit.source_impedance == 1j for unit in unknown)
    if nodes == "internal" and lacking:
        raise InputError(
            f"Internal nodes need every machine's transient reactance, and generator "
            f"{listing(unit.key for unit in lacking)} has none. Add a reactance column to the units table, "
            "or use terminal nodes."
        )
    if nodes == "terminal" or (nodes is None and (lacking or placeholders or not machines)):
        why = "" if nodes else f" No reactance is known for {counted(len(unknown), 'machine')}."
        why += " Terminal nodes have no losses, whatever `losses` says." if losses else ""
        notes.assumptions.append(
            "Terminal nodes, as in the paper: the lossless grid is reduced onto the generator buses, with "
            f"voltage magnitudes fixed, and units on one bus add up.{why if machines else ''}"
        )
        notes.warnings.append(
            "Terminal nodes leave out the machines' own reactance, so they can understate a machine's own "
            "swing. Internal nodes include it."
        )
        return case, "terminal"

    notes.assumptions.append(
        f"Internal nodes, {'without' if losses is False else 'with'} losses: each machine is a constant voltage "
        "behind its transient reactance, and loads are constant admittances."
    )
    if unknown:
        notes.assumptions.append(
            f"The case's source impedance stands for the transient reactance of {counted(len(unknown), 'machine')}."
        )
    generators = tuple(
        replace(
            unit, machine=replace(own.rebased(unit.mva), impedance=unit.source_impedance).rebased(own.mva)
        )
        if (own := unit.machine) and own.impedance is None
        else unit
        for unit in case.generators
    )
    return replace(case, generators=generators), "internal"


def _frequency(case: Case, given: float | None, notes: Notes) -> float:
    if given is not None:
        given = positive("f0", given)
        differs = f" The file says {case.f0:g} Hz." if case.f0 not in (None, given) else ""
        notes.assumptions.append(f"F0 = {given:g} Hz, as given.{differs}")
        return given
    if case.f0:
        notes.assumptions.append(f"F0 = {case.f0:g} Hz, from the file.")
        return case.f0
    notes.assumptions.append(f"F0 = {case.usual_f0:g} Hz, by default.")
    notes.warnings.append(
        f"The file has no nominal frequency, so {case.usual_f0:g} Hz is assumed. Set it with `f0` (--f0)."
    )
    return case.usual_f0


def _oscillation_damping(case: Case, given: float | None, damping_is_set: bool, notes: Notes) -> float:
    dampers = sum(unit.machine.dampers for unit in case.generators if unit.machine)
    if given is not None:
        rate, why = non_negative("oscillation_damping", given), "as given"
    elif not dampers:
        rate, why = 0.0, "by default, since no machine in the files has damper windings"
    elif damping_is_set:
        rate, why = 0.0, "by default, since damping_rate stands for all damping"
    else:
        rate = DAMPER_WINDING_RATE
        why = f"by default, for the damper windings of {counted(dampers, 'machine')}, which the classical model drops"
    notes.assumptions.append(f"Oscillation damping κ = {rate:g} 1/s, {why}.")
    return rate


def _places(case: Case, at: Any, nodes: str, notes: Notes) -> str | tuple[int, ...]:
    at = "generators" if at is None else at
    if isinstance(at, str) or not hasattr(at, "__iter__"):
        if at not in ("generators", "loads", "all", "units"):
            raise InputError(
                f'at must be "generators", "loads", "all", "units" or a list of buses, not {quoted(at)}.'
            )
        if case.laplacian is not None and at == "loads":
            raise InputError("at: a ready Laplacian has no load buses. Give a power-flow case.")
    else:
        at = tuple(_bus_number("at", bus) for bus in at)
        unknown = [bus for bus in at if bus not in case.buses.position]
        if unknown or not at or len(set(at)) < len(at):
            cause = (
                f"the grid has no live bus {listing(unknown)}"
                if unknown
                else "the list is empty or repeats a bus"
            )
            raise InputError(f"at: {cause}. List distinct buses by their numbers in the case.")
    if at != "generators" and case.laplacian is None:
        how = (
            "a change of injected current at the solved voltage"
            if nodes == "internal"
            else "a change of power"
        )
        notes.assumptions.append(f"A step at a bus is {how}, which the grid passes to the nodes at once.")
    return at
