"""ANDES's machines, converters and controls, as the records of fsa's devices."""

import re
import tomllib
from collections import defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from fsa.devices.device import Device, Kind, Record, Unsupported
from fsa.errors import InputError
from fsa.readers.andes_tables import Tables, linked
from fsa.readers.case import Generator
from fsa.readers.case_builder import CaseBuilder
from fsa.readers.dynamic_records import DEVICES, Fleet, kind_by_name
from fsa.readers.elements import Element
from fsa.wording import listing

DEFAULT_MVA, DEFAULT_KV = 100.0, 110.0  # ANDES's, for an Sn or a Vn that a file leaves out
# The column by which a control names the device that it serves, and the column by which that one did.
_SERVES = {"syn": "gen", "avr": "syn", "reg": "gen", "ree": "reg"}
_FORMS_THE_VOLTAGE = re.compile(r"GEN|REGCV|REGF|PLBV")

# ANDES's column for each label of a DYR layout, where the two differ in more than case and punctuation.
_COLUMNS = {
    "T'do": "Td10",
    "T''do": "Td20",
    "T'qo": "Tq10",
    "T''qo": "Tq20",
    "X'd": "xd1",
    "X'q": "xq1",
    "X''d": "xd2",
    "SE(E1)": "SE1",
    "SE(E2)": "SE2",
    "KF": "KF1",
    "Dturb": "Dt",
    "UEL": "UELc",
    "VOS": "VOSc",
    "Vbias": "Vref1",
    "ICS": "MODE",
    "ICS1": "MODE",
    "ICS2": "MODE2",
    "IB": "busr",
    "IB1": "busr",
    "IB2": "busr2",
}
_DEFAULTS = tomllib.loads(Path(__file__).with_name("andes_defaults.toml").read_text("utf-8"))
# The second input of a stabiliser may be absent, and SWITCH is a field that no diagram uses.
_ZERO_IF_ABSENT = ("ICS2", "SWITCH")
_REACTANCES = ("ra", "xl", "xd", "xq", "xd1", "xq1", "xd2", "xq2")
# A governor's values are on its turbine's rating Tn. These grow with the rating, and droops fall with it.
_POWERS = ("VMAX", "VMIN", "PMAX", "PMIN", "GMAX", "GMIN", "VELM", "qNL", "AT", "Dt", "K")
_DROOPS = ("R", "r")
_SAME_EQUATIONS = {"TGOV1N": "TGOV1", "TGOV1DB": "TGOV1", "TGOV1NDB": "TGOV1", "HYGOVDB": "HYGOV"}


@dataclass
class Links:
    """What the tables refer to by idx.

    Attributes:
        lines: each one's buses, circuit and impedance.
        idle: the devices out of service, by the column that links them and their idx.
    """

    buses: dict[str, int]
    lines: dict[str, tuple[int, int, str, complex]]
    idle: set[tuple[str, str]] = field(default_factory=set)


def source_impedance(machine: Element, bus_kv: float) -> complex | None:
    if machine.table not in ("GENCLS", "GENROU"):
        return None
    row = _on_the_bus_voltage(_with_defaults(machine), bus_kv)
    return complex(row.number("ra"), row.number("xd2" if "xd2" in row.cells else "xd1"))


def give_records(
    generators: list[Generator],
    sources: list[tuple[Element, str]],
    tables: Tables,
    links: Links,
    grid: CaseBuilder,
) -> tuple[Generator, ...]:
    """The generators with their records. The controls' tables are taken out of `tables`.

    Args:
        sources: the machines and converters, each with its generator's key.
    """
    translator = _Translator(Fleet(generators), links, grid)
    for row, key in sources:
        translator.give(row, "gen", key)
    for column, parent in _SERVES.items():
        for model in [model for model, rows in tables.items() if any(column in r.cells for r in rows)]:
            for row in tables.pop(model):
                if not row.in_service or (parent, row.text(column)) in links.idle:
                    links.idle.add((column, row.index))
                else:
                    translator.give(row, column, linked(row, column, translator.owners[parent]))
    notes = grid.notes
    notes.warnings += translator.fleet.remarks.sentences(warnings=True)
    if links.idle:
        notes.ignored.append(f"Dynamic devices out of service: {listing(sorted(i for _, i in links.idle))}.")
    for model, names in translator.defaulted.items():
        notes.warnings.append(f"ANDES's defaults stand for the empty {listing(sorted(names))} of {model}.")
    if sources:
        notes.assumptions.append(
            "The devices of the ANDES case run with fsa's equations, which follow PSS/E's block diagrams. "
            "Their values are taken on each unit's own rating."
        )
    return tuple(translator.fleet.units.values())


class _Translator:
    def __init__(self, fleet: Fleet, links: Links, grid: CaseBuilder) -> None:
        self.fleet, self.links, self.grid = fleet, links, grid
        self.owners: dict[str, dict[str, str]] = defaultdict(dict)  # generators' keys, by column and idx
        self.defaulted: dict[str, set[str]] = defaultdict(set)

    def give(self, row: Element, column: str, key: str) -> None:
        self.owners[column][row.index] = key
        for name in _with_defaults(row).cells.keys() - row.cells.keys():
            self.defaulted[row.table].add(name)
        record = self._record(_with_defaults(row), column, self.fleet.units[key])
        try:
            self.fleet.give(key, record, row.place)
        except InputError as error:
            raise InputError(f"{row.path}, {row.place}: {error}") from None

    def _record(self, row: Element, column: str, unit: Generator) -> Record | Unsupported:
        model = row.table
        if model in _SAME_EQUATIONS and not row.pair("dbL", "dbU"):
            model = _SAME_EQUATIONS[model]
        elif model == "TG2":
            model, row = "TGOV1", _as_tgov1(row)
            self.grid.warn("A TG2 runs as a TGOV1, without a dead band and limited before its lag", row.place)
        device = DEVICES.get(model)
        if device is None:
            kind = kind_by_name(model)
            if column == "gen":
                kind = Kind.MACHINE if _FORMS_THE_VOLTAGE.match(model) else Kind.CONVERTER
            return Unsupported(row.table, kind)
        if device.kind is Kind.MACHINE:
            row = self._machine(row, unit)
        elif device.kind is Kind.GOVERNOR:
            row = self._governor(row, unit)
        elif device.kind is Kind.PLANT_CONTROL:
            row = self._plant_control(row, unit)
        buses = {
            name: linked(row, name, self.links.buses) for name in ("busr", "busr2") if row.cells.get(name)
        }
        return _by_layout(device, _changed(row, buses))

    def _machine(self, row: Element, unit: Generator) -> Element:
        row = _on_the_bus_voltage(row, self.grid.buses[unit.bus].kv)
        if "xq2" in row.cells and row.number("xq2") != row.number("xd2"):
            self.grid.warn("A GENROU has one subtransient reactance, so xd2 stands for xq2", row.place)
        if row.pair("kp", "kw"):
            self.grid.warn("A machine's feedback gains kp and kw are left out", row.place)
        return _changed(row, {"H": row.number("M") / 2})

    def _governor(self, row: Element, unit: Generator) -> Element:
        rating, changes = unit.mva, dict[str, Any]()
        if "syn2" in row.cells and ("gen", row.text("syn2")) not in self.links.idle:
            second = self.fleet.units[linked(row, "syn2", self.owners["gen"])]
            rating, changes = rating + second.mva, {"BUS2": second.bus, "ID2": second.id}
        ratio = (row.number("Tn", 0) or rating) / rating
        changes |= {name: row.number(name) * ratio for name in _POWERS if name in row.cells}
        changes |= {name: row.number(name) / ratio for name in _DROOPS if name in row.cells}
        if row.table == "IEESGO" and rating != self.grid.base_mva:
            self.grid.warn(
                "IEESGO's K1 is taken on the unit's rating, and ANDES takes the system's", row.place
            )
        return _changed(row, changes)

    def _plant_control(self, row: Element, unit: Generator) -> Element:
        """Without Rc and Xc, it compensates for its line's own impedance."""
        *names, impedance = linked(row, "line", self.links.lines)
        impedance *= unit.mva / self.grid.base_mva
        changes = dict(zip(("FROM", "TO", "CKT"), names, strict=True))
        changes |= {"Rc": row.number("Rc", impedance.real), "Xc": row.number("Xc", impedance.imag)}
        return _changed(row, changes | {"Fflag": row.number("Fflag") * row.flag("PLflag", True)})


def _changed(row: Element, cells: dict[str, Any]) -> Element:
    return replace(row, cells=row.cells | cells)


def _with_defaults(row: Element) -> Element:
    return replace(row, cells=_DEFAULTS.get(_SAME_EQUATIONS.get(row.table, row.table), {}) | row.cells)


def _on_the_bus_voltage(machine: Element, bus_kv: float) -> Element:
    scale = (machine.positive("Vn", DEFAULT_KV) / bus_kv) ** 2
    return _changed(machine, {x: machine.number(x) * scale for x in _REACTANCES if x in machine.cells})


def _as_tgov1(row: Element) -> Element:
    """TG2 is a lead-lag on the droop, which is a TGOV1 whose valve has no lag."""
    renamed = {"T2": "T1", "T3": "T2", "VMAX": "pmax", "VMIN": "pmin"}
    return _changed(row, {new: row.number(old) for new, old in renamed.items()} | {"T1": 0, "Dt": 0})


def _by_layout(device: type[Device], row: Element) -> Record:
    """A value that is missing or no number is a flaw, which matters only to a model that needs it."""
    place, folded = f"{row.path}, {row.place}", {column.casefold(): column for column in row.cells}
    values: dict[str, Any] = {}
    for attribute, declared in device.fields().items():
        label = declared.label
        # R and r differ, as do X'd and Xd, so the spellings are tried from the closest on.
        spellings = (label, _COLUMNS.get(label), folded.get(re.sub(r"[./]", "", label).casefold()))
        column = next((name for name in spellings if name in row.cells), None)
        if column is None and (declared.default is not None or label in _ZERO_IF_ABSENT):
            values[attribute] = declared.default if declared.default is not None else 0.0
        elif column and declared.is_text:
            values[attribute] = row.text(column)
        else:
            try:
                values[attribute] = row.number(column or _COLUMNS.get(label, label))
            except InputError as error:
                return Record(device, {}, place, str(error).removeprefix(f"{place}: "))
    return Record(device, values, place)
