"""PSS/E cases, from RAW or RAWX: buses, loads, shunts, generators and lines."""

from collections import Counter
from dataclasses import replace

from fsa.readers.case import PQ, Case, Generator, Notes
from fsa.readers.case_builder import Bus, CaseBuilder, Section, phasor
from fsa.readers.raw_converters import add_converters
from fsa.readers.raw_layouts import SECTIONS
from fsa.readers.raw_records import RawFile, Record
from fsa.readers.raw_substations import Connections
from fsa.readers.raw_transformers import Corrections, add_transformers
from fsa.wording import counted, listing

_LOWERS_ONLY = 1  # the baseload flag; 0 is free, and any other value is taken as fixed


def read_raw(raw: RawFile, notes: Notes) -> Case:
    grid = CaseBuilder(raw.path, raw.base_mva, notes)
    _add_buses(raw, grid)
    connections, corrections = Connections(raw, grid), Corrections(raw, grid)
    _add_loads(raw, grid, connections)
    for section, letter, susceptance in (("fixed shunt", "F", "BL"), ("switched shunt", "S", "BINIT")):
        for shunt in raw.records(section):
            if shunt.numbers.get("STATUS", 1):
                grid.buses[connections.bus(shunt, letter)].shunt += shunt.pair("GL", susceptance)
    _add_generators(raw, grid, connections)
    _add_branches(raw, grid, connections, corrections)
    if raw.revision >= 28:
        add_transformers(raw, grid, connections, corrections)
    add_converters(raw, grid, connections)
    for name, lines in raw.sections.items():
        if lines and (name == "gne" or name not in SECTIONS):
            grid.warn(f"The {name} data is left out", raw.place(lines[0].number))
    if raw.adds_to_case:
        notes.warnings.append(
            f"IC is 1 in {raw.path.name}, which marks changes to another case. It is read as a whole case."
        )
    return grid.case(
        raw.title, "PSS/E RAWX" if raw.rows else f"PSS/E RAW revision {raw.revision}", raw.f0, 60.0
    )


def _add_buses(raw: RawFile, grid: CaseBuilder) -> None:
    seen: dict[int, int] = {}
    for record in raw.records("bus"):
        value, number = record.numbers.get, int(record.numbers.get("I", 0))
        if number <= 0 or seen.setdefault(number, record.line) != record.line:
            cause = f"is also on {raw.place(seen[number])}" if number in seen else "is not positive"
            raise raw.error(record.line, f"the bus number {number} {cause}. Correct it.")
        if value("VM", 1) < 0:
            raise raw.error(record.line, "the voltage magnitude is negative. Correct it.")
        voltage, place = phasor(value("VM", 1), value("VA", 0)), raw.place(record.line)
        bus = Bus(int(value("IDE", PQ)), voltage, value("BASKV", 0), shunt=record.pair("GL", "BL"))
        bus.name = record.texts.get("NAME", "")
        grid.add_bus(number, bus, place)
        grid.add_load(number, record.pair("PL", "QL"), place)


def _add_loads(raw: RawFile, grid: CaseBuilder, connections: Connections) -> None:
    dependent, seen = 0, set()
    for load in raw.records("load"):
        if not load.numbers.get("STATUS", 1):
            continue
        bus = connections.bus(load, "L")
        magnitude = abs(grid.buses[bus].voltage) or 1.0
        # A positive YQ is capacitive.
        current, admittance = load.pair("IP", "IQ"), load.pair("YP", "YQ").conjugate()
        power = load.pair("PL", "QL") + current * magnitude + admittance * magnitude**2
        supply = load.pair("DGENP", "DGENQ") * load.numbers.get("DGENM", 0)
        grid.add_load(bus, power - supply, raw.place(load.line))
        dependent += bool(current or admittance)
        if (bus, load.id) in seen:
            grid.warn("Loads on one bus have the same id, and each counts", raw.place(load.line))
        seen.add((bus, load.id))
    if dependent:
        grid.notes.assumptions.append(
            f"{counted(dependent, 'voltage-dependent load')} draw their power at the stored voltage."
        )


def _add_generators(raw: RawFile, grid: CaseBuilder, connections: Connections) -> None:
    flat = all(bus.voltage == 1 for bus in grid.buses.values())
    seen: Counter[str] = Counter()
    for record in raw.records("generator"):
        if not connections.exists(record, "STAT", "I"):
            continue
        unit, place = _generator(raw, record, flat), raw.place(record.line)
        seen[unit.key] += 1
        if seen[unit.key] > 1:  # as in files that MATPOWER writes
            unit = replace(unit, id=f"{unit.id}#{seen[unit.key]}")
            grid.warn("Generators on one bus have the same id. Each counts, renamed", f"{unit.key} ({place})")
        named = f"generator {unit.key} ({place})"
        if unit.regulated_bus and unit.regulated_bus not in grid.buses:
            grid.warn("A regulated bus is not in the case, so the unit regulates its own", named)
            unit = replace(unit, regulated_bus=None)
        if unit.in_service and connections.cuts_off(record):
            grid.warn("A unit in service is behind an open switch, so it does not count", named)
            unit = replace(unit, in_service=False)
        if unit.in_service and grid.buses[unit.bus].kind == PQ:
            cause = (
                "A unit in service is on a load bus (type 1), so it does not count. If it runs, set type 2"
            )
            grid.warn(cause, named)
            unit = replace(unit, in_service=False)
        grid.add_generator(unit, record.numbers.get("PT", 0), place)
    grid.notes.assumptions.append(
        "The file stores a flat start, so generator buses hold their own setpoints."
        if flat
        else "Generator buses hold the voltage magnitude that the file stores."
    )
    if stepped := [unit.key for unit in grid.generators if unit.in_service and unit.step_up]:
        grid.notes.assumptions.append(
            f"With internal nodes, the step-up transformer in the record of generator {listing(stepped)} "
            "adds to its machine's impedance."
        )


def _generator(raw: RawFile, record: Record, flat: bool) -> Generator:
    value, step_up = record.numbers.get, record.pair("RT", "XT")
    if value("MBASE", 0) < 0 or value("VS", 1) < 0:
        raise raw.error(record.line, "MBASE and VS must not be negative. Correct the record.")
    remote = None if record.bus("IREG") in (0, record.bus()) else record.bus("IREG")
    return Generator(
        bus=record.bus(),
        id=record.id,
        power=record.pair("PG", "QG") / raw.base_mva,
        mva=value("MBASE", 0) or raw.base_mva,
        in_service=bool(value("STAT", 1)),
        setpoint=value("VS", 1) if flat and not remote else None,  # a flat start stores no voltage to hold
        source_impedance=complex(value("ZR", 0), value("ZX", 1)),
        step_up=(step_up, value("GTAP", 1) or 1.0) if step_up else None,
        marked_as="wind or solar plant" if value("WMOD") else None,
        can_raise=not value("BASLOD"),
        can_lower=value("BASLOD", 0) in (0, _LOWERS_ONLY),
        regulated_bus=remote,
    )


def _add_branches(
    raw: RawFile, grid: CaseBuilder, connections: Connections, corrections: Corrections
) -> None:
    # Before revision 28 a transformer is a branch with a ratio, and its own section only adjusts it.
    adjustments = [
        raw.record("adjustment", line)
        for line in raw.sections["transformer"]
        if line.fields and raw.revision < 28
    ]
    adjusted = {(frozenset((each.bus(), each.bus("J"))), each.id): each for each in adjustments}
    for section, status in (("branch", "ST"), ("switching device", "CLOSED")):
        for branch in raw.records(section):
            if not connections.exists(branch, status, "I", "J"):
                continue
            value, ends, place = branch.numbers.get, (branch.bus(), branch.bus("J")), raw.place(branch.line)
            if "X" not in branch.numbers and section == "branch":
                raise raw.error(branch.line, "this branch has no reactance X. Complete the record.")
            ratio, angle, impedance = value("RATIO", 0) or 1.0, value("ANGLE", 0), branch.pair("R", "X")
            if adjustment := adjusted.get((frozenset(ends), branch.id)):
                impedance *= corrections.factor(adjustment, ratio, angle)
            sections = []
            if value(status, 1):
                start, end = connections.ends(branch, ends)
                charging = 0.5j * value("B", 0)
                if value("BP"):
                    grid.warn("A branch is bypassed, so it joins its buses without impedance", place)
                    impedance = 0
                # Line shunts trip with the line, and lie outside its ratio.
                shunts = charging + branch.pair("GI", "BI") * ratio**2, charging + branch.pair("GJ", "BJ")
                sections = [Section(start, end, impedance, phasor(ratio, angle), *shunts)]
            elif section == "switching device" or branch.id.startswith(("@", "*")):  # a breaker or a switch
                grid.open_switches.update(ends)
            grid.add_branch(ends, bool(value("RATIO") or angle), branch.circuit, sections, place)
