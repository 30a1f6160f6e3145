"""Applies the options of `load_model` to what the files say, and states every default."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from fsa.errors import InputError
from fsa.grid.additions import with_additions
from fsa.grid.dynamics import with_dynamics, with_inertia
from fsa.grid.options import OPTIONS, GridOptions
from fsa.grid.schemes import Schemes, read_schemes
from fsa.grid.topology import live_island
from fsa.model.additions import read_additions
from fsa.readers.case import Case, Notes
from fsa.readers.units_machines import apply_units
from fsa.readers.units_table import Entry
from fsa.wording import counted, listing, quoted, suggestion

DAMPER_WINDING_RATE = 0.5  # κ in 1/s
METER_LAG = 0.1  # seconds: five or six cycles, over which a frequency relay usually measures
STEP_AT_A_BUS = "A step at a bus is"  # the start of an assumption that a trip has no use for
_SHARES_TOLERANCE = 2e-3  # so that thirds may be written as 0.333


class LoadShares(NamedTuple):
    """How much of each load is a constant impedance, current and power. They sum to 1."""

    impedance: float = 1.0
    current: float = 0.0
    power: float = 0.0


@dataclass(frozen=True)
class Settings:
    """How a case becomes a model, with every default filled in. `GridOptions` describes the fields."""

    f0: float
    nodes: str
    losses: bool
    oscillation_damping: float
    at: str | tuple[int, ...]
    scale_coupling: float
    base_known: bool
    dynamics: str
    shaft: str
    load_shares: LoadShares
    load_damping: float
    dead_bands: bool
    measure: str
    meter_lag: float
    schemes: Schemes

    @property
    def measured(self) -> str:
        """Whose frequency is watched, in words."""
        if self.measure == "rotors":
            return "the speed of every machine's rotor"
        return (
            f"that of every {'load ' * (self.measure == 'loads')}bus, through a meter of {self.meter_lag:g} s"
        )


@dataclass(frozen=True, eq=False)
class Reading:
    """What the files say, before any option."""

    case: Case
    table: tuple[Entry, ...]
    notes: Notes


def configure(reading: Reading, options: GridOptions) -> tuple[Case, Settings, Notes]:
    detailed, shares = options.dynamics == "detailed", _load_shares(options)
    if detailed:
        _refuse_classical_options(reading.case, options)
    elif options.load_damping or shares != LoadShares():
        name = "load_damping" if options.load_damping else "load_shares"
        raise InputError(
            f'{name} needs dynamics = "detailed" (--dynamics detailed): the classical model\'s loads are '
            "constant admittances."
        )
    notes, choices = reading.notes.copy(), Notes(warnings=options.doubts())
    case = _with_base(reading, options.base_mva, notes)
    keys = [unit.key for unit in case.generators]
    if reading.table:
        case = replace(case, generators=apply_units(case, reading.table, options.inertia is None, notes))
    if options.inertia is not None:
        case = replace(case, generators=with_inertia(case, keys, options.inertia, notes))
    case = with_dynamics(_in_service(case, options.island, notes), options, notes)
    if additions := read_additions(options.additions):
        if case.laplacian is not None and options.base_mva is None:
            for addition in additions:
                addition.unit(None)  # storage needs the base
        case = with_additions(case, additions, notes)
    nodes = _choose_nodes(case, options, choices)
    if nodes == "internal":
        case = _with_source_impedances(case, choices)
    f0 = _frequency(case, options.f0, choices)
    schemes = read_schemes(case, options, f0, notes)
    settings = Settings(
        f0=f0,
        nodes=nodes,
        losses=options.losses is None or bool(options.losses),
        oscillation_damping=_oscillation_damping(case, options, choices),
        at=_places(case, options.at, nodes, choices),
        scale_coupling=options.scale_coupling or 1.0,
        base_known=case.laplacian is None or options.base_mva is not None,
        dynamics="detailed" if detailed else "classical",
        shaft=options.shaft or ("power" if detailed else "torque"),
        load_shares=shares,
        load_damping=options.load_damping or 0.0,
        dead_bands=bool(options.dead_bands),
        measure=options.measure or "rotors",
        meter_lag=_meter_lag(case, options, schemes, choices),
        schemes=schemes,
    )
    if settings.scale_coupling != 1:
        choices.assumptions.append(f"The coupling L_B is scaled by {settings.scale_coupling:g}.")
    return (
        case,
        settings,
        Notes(choices.assumptions + notes.assumptions, notes.ignored, notes.warnings + choices.warnings),
    )


def _refuse_classical_options(case: Case, options: GridOptions) -> None:
    if case.laplacian is not None:
        raise InputError(
            'dynamics = "detailed" needs a power-flow case, and a ready Laplacian is none. Give a case '
            'with its DYR file, or use dynamics = "classical".'
        )
    for given, what, why in (
        (options.nodes == "terminal", 'nodes = "terminal"', "its nodes are the machines' rotors"),
        (options.losses not in (None, True), "losses = false", "it keeps the whole network"),
        (options.scale_coupling not in (None, 1), "scale_coupling", "it has no L_B to scale"),
    ):
        if given:
            raise InputError(
                f'{what} cannot apply to the detailed model: {why}. Drop it, or use dynamics = "classical".'
            )


def _load_shares(options: GridOptions) -> LoadShares:
    if options.load_shares is None:
        return LoadShares()
    example = f"as in load_shares = {OPTIONS['load_shares'].example}"
    if not hasattr(options.load_shares, "items"):
        raise InputError(f"load_shares must be a table, {example}")
    given = {str(name).casefold(): float(share) for name, share in options.load_shares.items()}
    for name in given:
        if name not in LoadShares._fields:
            raise InputError(f"load_shares has no {quoted(name)}. {suggestion(name, LoadShares._fields)}")
    total = math.fsum(given.values())
    if abs(total - 1) > _SHARES_TOLERANCE:
        raise InputError(f"load_shares must sum to 1, not {total:g}, {example}")
    return LoadShares(*(given.get(name, 0.0) / total for name in LoadShares._fields))


def _with_base(reading: Reading, base_mva: float | None, notes: Notes) -> Case:
    case = reading.case
    if case.laplacian is None:
        if base_mva not in (None, case.base_mva):
            raise InputError(
                f"base_mva is for a ready Laplacian; this case has its own, {case.base_mva:g} MVA. Drop it."
            )
        return case
    if base_mva is None:
        if any("mva" in entry.values for entry in reading.table):
            notes.assumptions.append(
                f"No base_mva is given, so ratings are referred to {case.base_mva:g} MVA."
            )
        return case
    generators = tuple(replace(unit, mva=base_mva) for unit in case.generators)
    return replace(case, base_mva=base_mva, generators=generators)


def _bus_number(option: str, value: object) -> int:
    if not (str(value).strip().isdecimal() and len(str(value)) < 19):
        raise InputError(f"{option}: {quoted(value)} is no bus number.")
    return int(str(value))


def _in_service(case: Case, island: int | None, notes: Notes) -> Case:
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


def _choose_nodes(case: Case, options: GridOptions, notes: Notes) -> str:
    detailed = options.dynamics == "detailed"
    nodes = "internal" if detailed else options.nodes
    if case.laplacian is not None:
        if nodes == "internal":
            raise InputError(
                'A ready Laplacian is used as it is, so nodes="internal" does not apply. Drop it.'
            )
        return "terminal"
    machines = [unit for unit in case.generators if unit.machine]
    unknown = [unit for unit in machines if unit.machine and unit.machine.impedance is None]
    lacking = [unit for unit in unknown if unit.source_impedance is None]
    # PSS/E writes a source impedance of j1 where none was given.
    placeholders = bool(unknown) and all(unit.source_impedance == 1j for unit in unknown)
    if nodes == "internal" and lacking:
        raise InputError(
            f"Internal nodes need every machine's transient reactance, and generator "
            f"{listing(unit.key for unit in lacking)} has none. Add a reactance column to the units table, "
            f"or use {'the classical model' if detailed else 'terminal nodes'}."
        )
    if nodes == "terminal" or (nodes is None and (lacking or placeholders or not machines)):
        why = "" if nodes else f" No reactance is known for {counted(len(unknown), 'machine')}."
        why += " Terminal nodes have no losses, whatever the losses option says." if options.losses else ""
        notes.assumptions.append(
            "Terminal nodes, as in the paper: the lossless grid is reduced onto the generator buses, with "
            f"voltage magnitudes fixed, and units on one bus add up.{why if machines else ''}"
        )
        notes.warnings.append(
            "Terminal nodes leave out the machines' own reactance, so they can understate a machine's own "
            "swing. Internal nodes include it."
        )
        return "terminal"
    if not detailed:
        notes.assumptions.append(
            f"Internal nodes, {'with' if options.losses in (None, True) else 'without'} losses: each machine "
            "is a constant voltage behind its transient reactance, and loads are constant admittances."
        )
    return "internal"


def _with_source_impedances(case: Case, notes: Notes) -> Case:
    unknown = [unit for unit in case.generators if unit.machine and unit.machine.impedance is None]
    if unknown:
        notes.assumptions.append(
            "The case's source impedance stands for the transient reactance of "
            f"{counted(len(unknown), 'machine')}."
        )
    generators = tuple(
        replace(
            unit, machine=replace(own.rebased(unit.mva), impedance=unit.source_impedance).rebased(own.mva)
        )
        if (own := unit.machine) and own.impedance is None
        else unit
        for unit in case.generators
    )
    return replace(case, generators=generators)


def _frequency(case: Case, given: float | None, notes: Notes) -> float:
    if given is not None:
        differs = f" The file says {case.f0:g} Hz." if case.f0 not in (None, given) else ""
        notes.assumptions.append(f"F0 = {given:g} Hz, as given.{differs}")
        return given
    if case.f0:
        notes.assumptions.append(f"F0 = {case.f0:g} Hz, from the file.")
        return case.f0
    notes.assumptions.append(f"F0 = {case.usual_f0:g} Hz, by default.")
    notes.warnings.append(
        f"The file has no nominal frequency, so {case.usual_f0:g} Hz is assumed. Set it with f0 (--f0)."
    )
    return case.usual_f0


def _oscillation_damping(case: Case, options: GridOptions, notes: Notes) -> float:
    dampers = sum(unit.machine.dampers for unit in case.generators if unit.machine)
    if options.oscillation_damping is not None:
        rate, why = options.oscillation_damping, "as given"
    elif options.dynamics == "detailed":
        return 0.0
    elif not dampers:
        rate, why = 0.0, "by default, since there are no damper windings for it to stand in for"
    elif options.damping_rate is not None:
        rate, why = 0.0, "by default, since damping_rate stands for all damping"
    else:
        rate = DAMPER_WINDING_RATE
        why = f"by default, for the damper windings (not modelled) of {counted(dampers, 'machine')}"
    notes.assumptions.append(f"Oscillation damping κ = {rate:g} 1/s, {why}.")
    return rate


def _meter_lag(case: Case, options: GridOptions, schemes: Schemes, notes: Notes) -> float:
    lag, metered = options.meter_lag or METER_LAG, options.measure != "rotors"
    meter = f"a meter with a lag of {lag:g} s{', by default' * (options.meter_lag is None)}"
    if options.measure == "loads" and (case.laplacian is not None or not case.buses.load.any()):
        raise InputError('measure: the case has no loads. Choose "buses" or "rotors".')
    if (metered or schemes) and options.scale_coupling not in (None, 1) and case.laplacian is None:
        raise InputError(
            "scale_coupling has no meaning in the full network, which bus frequencies, fast response and "
            "load shedding need. Drop it."
        )
    if metered:
        notes.assumptions.append(
            f"Frequency is measured at every {'load ' * (options.measure == 'loads')}bus. It is the rate of "
            f"the voltage's angle, without the jump at the event, through {meter}. The centre of inertia "
            "passes the same meter. A rotor can swing further than its bus."
        )
    elif schemes.has_relays:
        notes.assumptions.append(f"Each relay reads the frequency at its own bus, through {meter}.")
    elif options.meter_lag is not None:
        notes.warnings.append('meter_lag has no effect: set measure = "buses" or "loads" to use a meter.')
    return lag


def _places(case: Case, at: object, nodes: str, notes: Notes) -> str | tuple[int, ...]:
    if isinstance(at, str):
        if case.laplacian is not None and at == "loads":
            raise InputError("at: a ready Laplacian has no load buses. Give a power-flow case.")
    elif not hasattr(at, "__iter__"):
        raise InputError(f"at must be a word or a list of buses, not {quoted(at)}. Write [{at}] for one bus.")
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
        notes.assumptions.append(f"{STEP_AT_A_BUS} {how}, which the grid passes to the nodes at once.")
    return at
