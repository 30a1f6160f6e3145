"""ANDES cases: the power flow, and the generators that carry the dynamics.

A device's values are in p.u. of its own Sn and Vn, but powers are on the system base and angles in radians.
"""

import cmath
from collections import Counter
from dataclasses import replace
from pathlib import Path

from fsa.errors import InputError
from fsa.readers.andes_devices import DEFAULT_KV, DEFAULT_MVA, Links, give_records, source_impedance
from fsa.readers.andes_tables import Tables, by_index, linked
from fsa.readers.case import ISOLATED, PQ, PV, SLACK, Case, Generator, Notes
from fsa.readers.case_builder import Bus, CaseBuilder, Section
from fsa.readers.elements import Element
from fsa.wording import counted, listing

_DEFAULT_F0 = 60.0
_EVENTS = ("Toggle", "Toggler", "Fault", "Alter", "TimeSeries")
# These measure or describe, and act on nothing.
_PASSIVE = (
    *("Area", "Summary", "Output", "COI", "ACE", "ACEc"),
    *("BusFreq", "BusROCOF", "FreqDiv", "PMU", "PLL1", "PLL2"),
)
_SHARES_TOLERANCE = 1e-6


def read_andes(tables: Tables, path: Path, notes: Notes) -> Case:
    settings = {row.text("key"): row for row in tables.pop("_config", []) if row.text("section") == "System"}
    base = settings["mva"].positive("value") if "mva" in settings else DEFAULT_MVA
    if "mva" not in settings:
        notes.assumptions.append(f"The system base is ANDES's default, {base:g} MVA.")
    reader = _Reader(tables, CaseBuilder(path, base, notes))
    reader.add_buses()
    reader.add_loads()
    reader.add_branches()
    sources = reader.add_generators()
    generators = give_records(reader.grid.generators, sources, tables, reader.links, reader.grid)
    _describe_the_rest(tables, reader.grid)
    # ANDES's swing equations take the frequency from each machine.
    rated = {row.positive("fn", _DEFAULT_F0) for row, _ in sources if row.table.startswith("GEN")}
    if len(rated) > 1:
        raise InputError(f"{path}: the machines differ in fn ({listing(sorted(rated))} Hz). Give them one.")
    f0 = rated.pop() if rated else settings["freq"].positive("value") if "freq" in settings else None
    return replace(reader.grid.case("", "ANDES", f0, _DEFAULT_F0), generators=generators)


class _Reader:
    """Takes each table that it reads out of `tables`, so that the rest can be reported."""

    def __init__(self, tables: Tables, grid: CaseBuilder) -> None:
        self.tables, self.grid, self.links = tables, grid, Links({}, {})

    def take(self, *models: str) -> list[Element]:
        return [row for model in models for row in self.tables.pop(model, [])]

    def bus(self, row: Element, column: str = "bus") -> int:
        return linked(row, column, self.links.buses)

    def to_system(self, row: Element, bus: int, voltage: str = "Vn") -> float:
        """The factor that takes an impedance from the device's base to the system's."""
        ratio = row.positive(voltage, DEFAULT_KV) / self.grid.buses[bus].kv
        return ratio**2 * self.grid.base_mva / row.positive("Sn", DEFAULT_MVA)

    def add_buses(self) -> None:
        rows = by_index(self.take("Bus"))
        numbered = all(index.isdecimal() and len(index) < 16 and int(index) > 0 for index in rows)
        if not numbered:
            self.grid.notes.assumptions.append(
                "Not every bus's idx is a positive whole number, so the buses count from 1 in their order."
            )
        for position, (index, row) in enumerate(rows.items(), 1):
            number = self.links.buses[index] = int(index) if numbered else position
            voltage = cmath.rect(row.positive("v0", 1), row.number("a0", 0))
            bus = Bus(PQ if row.in_service else ISOLATED, voltage, row.positive("Vn", DEFAULT_KV))
            bus.name = row.text("name") or index
            self.grid.add_bus(number, bus, row.place)

    def add_loads(self) -> None:
        grid = self.grid
        for row in self.take("PQ"):
            grid.add_load(self.bus(row), row.pair("p0", "q0") * grid.base_mva * row.in_service, row.place)
        for row in self.take("Shunt", "ShuntTD", "ShuntSw"):
            bus = self.bus(row)
            if row.in_service:
                grid.buses[bus].shunt += row.pair("g", "b") / self.to_system(row, bus) * grid.base_mva
                if row.table == "ShuntSw":
                    grid.warn("A switched shunt stays at its stored g and b", row.place)

    def add_branches(self) -> None:
        parallel: Counter[frozenset[int]] = Counter()
        for row in self.take("Line", "Jumper"):
            ends = self.bus(row, "bus1"), self.bus(row, "bus2")
            parallel[frozenset(ends)] += 1
            circuit = str(parallel[frozenset(ends)])
            section = Section(*ends, 0j)
            if row.table == "Line":
                scale, half = self.to_system(row, ends[0], "Vn1"), row.pair("g", "b") / 2
                tap = cmath.rect(row.positive("tap", 1), row.number("phi", 0))
                shunts = ((half + row.pair(f"g{end}", f"b{end}")) / scale for end in "12")
                section = Section(*ends, complex(row.number("r", 0), row.number("x")) * scale, tap, *shunts)
                self.links.lines[row.index] = (*ends, circuit, section.impedance)
            wound = row.flag("trans") or section.tap != 1
            self.grid.add_branch(ends, wound, circuit, [section] * row.in_service, row.place)

    def add_generators(self) -> list[tuple[Element, str]]:
        """One for each machine or converter, which it returns with their keys, and for each bare source."""
        statics = by_index(self.take("PV", "Slack"))
        driving: dict[str, list[Element]] = {index: [] for index in statics}
        for model in [model for model, rows in self.tables.items() if any("gen" in r.cells for r in rows)]:
            for row in self.take(model):
                linked(row, "gen", driving).append(row)
        sources, count = [], Counter[int]()
        for index, static in statics.items():
            bus, running = self.bus(static), [row for row in driving[index] if row.in_service]
            self.links.idle.update(("gen", row.index) for row in driving[index] if not row.in_service)
            whole = self._generator(static)
            for row, unit in self._shared_out(whole, running) or [(static, whole)]:
                count[bus] += 1
                unit = replace(unit, id=str(count[bus]))
                self.grid.add_generator(unit, 0.0, row.place)
                sources += [(row, unit.key)] * (row is not static)
        return sources

    def _generator(self, row: Element) -> Generator:
        number, setpoint = self.bus(row), row.positive("v0", 1)
        bus = self.grid.buses[number]
        if row.in_service and bus.kind != ISOLATED:
            bus.kind = max(bus.kind, SLACK if row.table == "Slack" else PV)
            bus.voltage = cmath.rect(setpoint, row.number("a0", cmath.phase(bus.voltage)))
        power, mva = row.pair("p0", "q0"), row.positive("Sn", DEFAULT_MVA)
        return Generator(number, "", power, mva, row.in_service, setpoint)

    def _shared_out(self, whole: Generator, rows: list[Element]) -> list[tuple[Element, Generator]]:
        shares = [row.number("gammap", 1) for row in rows]
        if rows and abs(sum(shares) - 1) > _SHARES_TOLERANCE:
            self.grid.warn("The shares gammap of a generator do not sum to 1, and are scaled", rows[0].place)
        parts = []
        for row, share in zip(rows, shares, strict=True):
            if self.bus(row) != whole.bus:
                raise row.error("its bus is not that of its static generator")
            power = whole.power * (share / sum(shares) if sum(shares) else 1 / len(rows))
            impedance = source_impedance(row, self.grid.buses[whole.bus].kv)
            mva = row.positive("Sn", DEFAULT_MVA)
            parts.append((row, replace(whole, power=power, mva=mva, source_impedance=impedance)))
        return parts


def _describe_the_rest(tables: Tables, grid: CaseBuilder) -> None:
    harmless = []
    for model, rows in tables.items():
        running = [row for row in rows if model in _PASSIVE or row.in_service]
        if running and model in (*_EVENTS, *_PASSIVE):
            harmless.append(f"{len(running)} {model}")
        elif running:
            grid.notes.warnings.append(
                f"fsa has no {running[0].table}, so it leaves out {counted(len(running), 'such device')} of "
                f"{grid.path.name} with any power that they draw. That can change the answer."
            )
    if harmless:
        grid.notes.ignored.append(
            f"Left out of {grid.path.name}, as events, meters or descriptions: {listing(harmless, 20)}."
        )
