"""pandapower networks and their JSON files, with the element models of pandapower's balanced power flow.

powerio reads this format too, but skips its switches, wards, three-winding transformers and more.
"""

import math
import re
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fsa.errors import InputError
from fsa.readers.case import ISOLATED, PQ, PV, SLACK, Case, Generator, Notes
from fsa.readers.case_builder import Bus, CaseBuilder, Section, phasor
from fsa.readers.decoding import plain_name
from fsa.readers.elements import Element
from fsa.readers.fuels import marked_as
from fsa.readers.pandapower_tables import live_tables, read_tables
from fsa.readers.pandapower_transformers import three_winding, two_winding
from fsa.wording import counted

# Results, costs, drawings, and the curves that elements name themselves if they use them.
_WITHOUT_EFFECT = re.compile(
    r"res_.*|_.*|.*_cost|.*geodata|measurement|group|.*characteristic.*|q_capability.*|output_writer"
    r"|loadcases|substation"
)
_SOLVER_OPTIONS = re.compile(r"algorithm|init.*|max_iteration|tolerance_mva|numba|trafo_(model|loading)")
_SWITCH_ANGLE = math.degrees(math.atan(1 / 2))  # pandapower gives a switch's impedance an R/X of 2


def read_pandapower(document: dict[str, Any], path: Path, notes: Notes) -> Case:
    return _read(*read_tables(document, path), notes)


def read_network(network: Mapping[str, Any], notes: Notes) -> Case:
    """A live `pandapowerNet`. It is read as the mapping that it is, and left unchanged."""
    return _read(*live_tables(network, Path("The pandapower network")), notes)


def _read(net: Element, tables: dict[str, list[Element]], notes: Notes) -> Case:
    path = net.path
    if any("p_kw" in row.cells for rows in tables.values() for row in rows[:1]):
        raise InputError(
            f"{path} is from pandapower 1, with powers in kW. Load and save it with a newer one."
        )
    notes.assumptions.append("A bus's number is its index in pandapower plus 1.")
    reader = _Reader(net, tables, CaseBuilder(path, net.positive("sn_mva", 1), notes))
    reader.add_buses()
    reader.add_loads()
    reader.add_generators()
    reader.add_branches()
    reader.add_power_electronics()
    for name in [name for name in tables if not _WITHOUT_EFFECT.fullmatch(name)]:
        for row in reader.running(name):
            reader.grid.warn(f"The table {plain_name(name)[:40]} is left out", row.place)
    for option in reader.options:
        if not _SOLVER_OPTIONS.fullmatch(option):
            reader.grid.warn("A stored option of the power flow is not applied", plain_name(option)[:40])
    return reader.grid.case(plain_name(net.text("name"))[:100], "pandapower-json", reader.f0, 50.0)


class _Reader:
    """Takes each table that it reads out of `tables`, so that the rest can be reported."""

    def __init__(self, net: Element, tables: dict[str, list[Element]], grid: CaseBuilder) -> None:
        self.tables, self.grid = tables, grid
        self.f0, self.solved = net.positive("f_hz", 50), net.cells.get("converged") is True
        options = net.cells.get("user_pf_options")
        self.options: dict[str, Any] = options if isinstance(options, dict) else {}
        self.open_ends: set[tuple[str, float, int]] = set()

    def take(self, table: str) -> list[Element]:
        return self.tables.pop(table, [])

    def running(self, table: str) -> list[Element]:
        return [row for row in self.take(table) if row.in_service]

    def bus(self, row: Element, column: str = "bus") -> int:
        index = row.number(column)
        if index < 0 or index + 1 not in self.grid.buses:
            raise row.error(f"{column} is {index:g}, and there is no such bus")
        return int(index) + 1

    def base_ohm(self, bus: int) -> float:
        return self.grid.buses[bus].kv ** 2 / self.grid.base_mva

    def add_buses(self) -> None:
        results = {str(row.index): row for row in self.take("res_bus") if self.solved}
        for row in self.take("bus"):
            if (
                not isinstance(row.index, int)
                or not 0 <= row.index < 1e15
                or row.index + 1 in self.grid.buses
            ):
                raise row.error("the index is repeated, negative or no whole number")
            result = results.get(str(row.index), row)
            voltage = phasor(result.number("vm_pu", 1), result.number("va_degree", 0))
            bus = Bus(
                PQ if row.in_service else ISOLATED, voltage, row.positive("vn_kv"), name=row.text("name")
            )
            self.grid.add_bus(row.index + 1, bus, f"index {row.index}")

    def add_loads(self) -> None:
        grid, dependent = self.grid, 0
        for row in self.running("load"):
            magnitude = abs(grid.buses[self.bus(row)].voltage)
            p, q = (_voltage_factor(row, part, magnitude) for part in "pq")
            dependent += any(value for column, value in row.cells.items() if column.startswith("const_"))
            grid.add_load(self.bus(row), complex(_power(row).real * p, _power(row).imag * q), row.place)
        if dependent:
            grid.notes.assumptions.append(
                f"{counted(dependent, 'voltage-dependent load')} draw their power at the stored voltage."
            )
        for row in self.running("motor"):
            shaft = row.number("pn_mech_mw") * row.number("loading_percent", 100) * row.number("scaling", 1)
            if row.positive("cos_phi") > 1:
                raise row.error("cos_phi is above 1")
            power = complex(1, math.tan(math.acos(row.number("cos_phi"))))
            grid.add_load(self.bus(row), power * shaft / row.positive("efficiency_percent", 100), row.place)
        for row in self.running("asymmetric_load"):
            grid.add_load(self.bus(row), _power(row, "_a", "_b", "_c"), row.place)
        for row in self.running("asymmetric_sgen"):
            grid.buses[self.bus(row)].injection += _power(row, "_a", "_b", "_c")
        for row in (storage := self.running("storage")):
            grid.buses[self.bus(row)].injection -= _power(row)
        if storage:
            grid.notes.assumptions.append(f"Storage is a fixed injection: {counted(len(storage), 'unit')}.")
        for row in self.running("shunt"):
            bus = grid.buses[self.bus(row)]
            steps = row.number("step", 1) * (bus.kv / row.positive("vn_kv", bus.kv)) ** 2
            bus.shunt += row.pair("p_mw", "q_mvar").conjugate() * steps
            if row.flag("step_dependency_table"):
                grid.warn("A shunt's table of steps is not applied", row.place)
        for row in self.running("ward") + self.running("xward"):
            self._add_ward(row)

    def _add_ward(self, row: Element) -> None:
        grid, bus = self.grid, self.bus(row)
        grid.add_load(bus, row.pair("ps_mw", "qs_mvar"), row.place)
        grid.buses[bus].shunt += row.pair("pz_mw", "qz_mvar").conjugate()
        if row.table == "xward":
            source = grid.add_point(grid.buses[bus].voltage)
            grid.held_voltages[source] = row.positive("vm_pu")
            section = Section(bus, source, row.pair("r_ohm", "x_ohm") / self.base_ohm(bus))
            grid.add_branch((bus, bus), False, "XWARD", [section], row.place)
        grid.warn("A ward equivalent counts as a load, without the inertia of the grid behind it", row.place)

    def add_generators(self) -> None:
        grid = self.grid
        count: Counter[int] = Counter()
        for row in self.take("gen") + self.take("ext_grid") + self.take("sgen"):
            number, static = self.bus(row), row.table == "sgen"
            bus, setpoint = grid.buses[number], None if static else row.positive("vm_pu", 1)
            kind = marked_as(row.text("type"), row.text("generator_type"), row.text("fuel"))
            count[number] += 1
            unit = Generator(
                bus=number,
                id=str(count[number]),
                power=_power(row) / grid.base_mva,
                mva=max(row.number("sn_mva", 0), 0) or grid.base_mva,
                in_service=row.in_service,
                setpoint=setpoint,
                marked_as=kind or ("static generator" if static else None),
                regulating=not static,
            )
            grid.add_generator(unit, row.number("max_p_mw", 0), row.place)
            if static or not row.in_service or bus.kind == ISOLATED:
                continue
            bus.kind = max(bus.kind, SLACK if row.table == "ext_grid" or row.flag("slack") else PV)
            if row.table == "ext_grid":
                bus.voltage = phasor(row.positive("vm_pu", 1), row.number("va_degree", 0))
                cause = f"An external grid counts as a generator, of {unit.mva:g} MVA unless a table rates it"
                grid.warn(cause, row.place)
            elif "sn_mva" not in row.cells:
                grid.warn(
                    f"A generator has no sn_mva, so {unit.mva:g} MVA holds unless a table rates it", row.place
                )

    def add_branches(self) -> None:
        grid, couplers = self.grid, []
        for row in self.take("switch"):
            kind, bus = row.text("et"), self.bus(row)
            if kind not in ("b", "l", "t", "t3"):
                raise row.error("et is none of b, l, t and t3")
            if kind == "b":
                couplers.append(row)
            if not row.flag("closed", True):
                self.open_ends.add((kind, row.number("element"), bus))
                grid.open_switches.update((bus, self.bus(row, "element")) if kind == "b" else (bus,))
        for row in self.take("line"):
            self._add_branch(row, "l", "from_bus", "to_bus")
        for row in self.take("trafo"):
            self._add_branch(row, "t", "hv_bus", "lv_bus")
        for row in self.take("trafo3w"):
            self._add_branch(row, "t3", "hv_bus", "mv_bus", "lv_bus")
        for row in self.take("impedance") + self.take("tcsc"):
            self._add_branch(row, "", "from_bus", "to_bus")
        for row in couplers:
            start, end = self.bus(row), self.bus(row, "element")
            impedance = phasor(row.number("z_ohm", 0), _SWITCH_ANGLE) / self.base_ohm(start)
            grid.add_branch(
                (start, end),
                False,
                None,
                [Section(start, end, impedance)] * row.flag("closed", True),
                row.place,
            )

    def _add_branch(self, row: Element, switch_kind: str, *columns: str) -> None:
        grid, buses = self.grid, tuple(self.bus(row, column) for column in columns)
        ends, sections = list(buses), []
        if row.in_service:
            # An element that is open at one end stays charged from the other.
            for at, number in enumerate(buses):
                bus, is_open = grid.buses[number], (switch_kind, row.index, number) in self.open_ends
                if is_open or (switch_kind == "l" and bus.kind == ISOLATED):
                    ends[at] = grid.add_point(bus.voltage, bus.kv)
                if is_open:
                    grid.open_switches.update(buses)
            sections = self._sections(row, ends)
        grid.add_branch(buses, switch_kind.startswith("t"), None, sections, row.place)

    def _sections(self, row: Element, ends: list[int]) -> list[Section]:
        grid, base_ohm = self.grid, self.base_ohm(ends[0])
        if row.table in ("trafo", "trafo3w"):
            model = two_winding if row.table == "trafo" else three_winding
            return model(row, ends, grid, self.options.get("trafo_model") == "pi")
        if row.table == "line":
            length, circuits = row.number("length_km"), row.positive("parallel", 1)
            series = complex(row.number("r_ohm_per_km"), row.number("x_ohm_per_km")) * length / circuits
            susceptance = 2 * math.pi * self.f0 * row.number("c_nf_per_km", 0) * 1e-9
            shunt = (
                complex(row.number("g_us_per_km", 0) * 1e-6, susceptance) * length * circuits * base_ohm / 2
            )
            return [Section(ends[0], ends[1], series / base_ohm, 1, shunt, shunt)]
        if row.table == "tcsc":
            if row.flag("controllable", True):
                grid.warn("A series compensator stays at its stored firing angle", row.place)
            admittance = _thyristor_admittance(row) * base_ohm
            return [Section(ends[0], ends[1], 1 / admittance)] if admittance else []
        rating, forward = row.positive("sn_mva") / grid.base_mva, row.pair("rft_pu", "xft_pu")
        backward = complex(row.number("rtf_pu", forward.real), row.number("xtf_pu", forward.imag))
        if forward != backward:
            grid.warn("An impedance differs by direction, so the mean is taken", row.place)
        shunts = row.pair("gf_pu", "bf_pu") * rating, row.pair("gt_pu", "bt_pu") * rating
        return [Section(ends[0], ends[1], (forward + backward) / 2 / rating, 1, *shunts)]

    def add_power_electronics(self) -> None:
        grid = self.grid
        for row in (links := self.running("dcline")):
            sent = abs(row.number("p_mw"))
            received = sent * (1 - row.number("loss_percent", 0) / 100) - row.number("loss_mw", 0)
            powers = (-sent, received) if row.number("p_mw") > 0 else (received, -sent)
            for end, power in zip(("from", "to"), powers, strict=True):
                grid.buses[self.bus(row, f"{end}_bus")].injection += power
                grid.held_voltages[self.bus(row, f"{end}_bus")] = row.positive(f"vm_{end}_pu", 1)
        if links:
            grid.notes.assumptions.append(
                f"HVDC is a fixed injection at each end: {counted(len(links), 'link')}."
            )
        for row in self.running("svc") + self.running("ssc"):
            bus = self.bus(row)
            if row.flag("controllable", True):
                grid.held_voltages[bus] = row.positive("set_vm_pu")
                grid.warn(
                    "A compensator holds its voltage in the power flow, but not after a step", row.place
                )
            elif row.table == "svc":
                grid.buses[bus].shunt += _thyristor_admittance(row) * grid.buses[bus].kv ** 2
            else:
                grid.warn("A STATCOM with a fixed internal voltage is left out", row.place)


def _power(row: Element, *phases: str) -> complex:
    return sum(row.pair(f"p{each}_mw", f"q{each}_mvar") for each in phases or ("",)) * row.number(
        "scaling", 1
    )


def _voltage_factor(load: Element, part: str, magnitude: float) -> float:
    """Before pandapower 3.2, active and reactive power had the same shares."""
    current, impedance = (
        load.number(f"const_{kind}_{part}_percent", load.number(f"const_{kind}_percent", 0)) / 100
        for kind in "iz"
    )
    return 1 + current * (magnitude - 1) + impedance * (magnitude**2 - 1)


def _thyristor_admittance(row: Element) -> complex:
    """In siemens, of a capacitor beside a reactor that thyristors switch."""
    angle, capacitor = math.radians(row.number("thyristor_firing_angle_degree")), row.number("x_cvar_ohm")
    if abs(capacitor) < 1e-15:
        raise row.error("x_cvar_ohm is 0")
    conducting = (2 * (math.pi - angle) + math.sin(2 * angle)) / math.pi
    return -1j * (conducting / row.positive("x_l_ohm") + 1 / capacitor)
