"""Collects a power-flow case element by element, and names the records that make no physical sense."""

import cmath
import math
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fsa.errors import InputError
from fsa.readers.case import (
    ISOLATED,
    PQ,
    Branches,
    Buses,
    Case,
    Generator,
    Notes,
    branch_labels,
    telling_names,
)
from fsa.readers.physical import OUTPUT_OVER_RATING, USUAL_PER_UNIT
from fsa.wording import listing

# Wide enough for any real grid and its equivalents, and narrow enough to catch kV for p.u. or kVA for MVA.
_HERTZ = (16.0, 65.0)
_LARGEST_MVA = 200_000.0
_PLACEHOLDERS = (9_999, 99_999)
_RATING_OVER_OUTPUT = 50.0
_LARGEST_SOURCE_IMPEDANCE = 5.0  # p.u. on the machine's base
_LARGEST_CHARGING_MVAR = 5_000.0  # at one end
_LARGEST_IMPEDANCE = 20.0  # p.u. on 100 MVA, between buses of a transmission voltage
_TRANSMISSION_KV = 100.0
# A source impedance such as 999 is how files keep a converter out of short-circuit studies.
_CONVERTER_IMPEDANCE = 99.0


class Section(NamedTuple):
    """A π section behind an ideal transformer at its start, in p.u. on the system base."""

    start: int
    end: int
    impedance: complex
    tap: complex = 1
    start_shunt: complex = 0
    end_shunt: complex = 0


@dataclass
class Bus:
    """Powers are in MW and Mvar. `shunt` is the admittance times the system base."""

    kind: int = PQ
    voltage: complex = 1
    kv: float = 0.0
    load: complex = 0
    injection: complex = 0
    shunt: complex = 0
    name: str = ""


def phasor(magnitude: float, degrees: float) -> complex:
    return cmath.rect(magnitude, math.radians(degrees))


def star_legs(one_two: complex, two_three: complex, three_one: complex) -> list[complex]:
    """The impedances of a three-winding transformer's windings, from those between each pair."""
    half = (one_two + two_three + three_one) / 2
    return [half - two_three, half - three_one, half - one_two]


class CaseBuilder:
    """A `place` says where the file holds a record, such as "line 12"."""

    def __init__(self, path: Path, base_mva: float, notes: Notes) -> None:
        self.path, self.base_mva, self.notes = path, base_mva, notes
        self.buses: dict[int, Bus] = {}
        self.generators: list[Generator] = []
        self.held_voltages: dict[int, float] = {}
        self.converters: dict[int, str] = {}
        self.open_switches: set[int] = set()
        self._ends: list[tuple[int, ...]] = []
        self._wound: list[bool] = []
        self._ids: list[str | None] = []
        self._sections: list[list[Section]] = []
        self._points = 0
        self._doubts: dict[str, dict[str, None]] = defaultdict(dict)

    def warn(self, cause: str, place: str) -> None:
        """Each cause becomes one warning, which lists its places."""
        self._doubts[cause][place] = None

    def add_bus(self, number: int, bus: Bus, place: str) -> None:
        self.buses[number] = bus
        if bus.kind != ISOLATED and bus.voltage and not _within(abs(bus.voltage), USUAL_PER_UNIT):
            self.warn("A stored voltage is far from 1 p.u.", f"bus {number} ({place})")

    def add_point(self, voltage: complex = 1, kv: float = 0.0) -> int:
        """A bus that the file does not number, such as a star point or the open end of a line."""
        self._points -= 1
        self.buses[self._points] = Bus(PQ, voltage, kv)
        return self._points

    def add_load(self, bus: int, power: complex, place: str) -> None:
        self.buses[bus].load += power
        if abs(power) > _LARGEST_MVA:
            self.warn("A load is too large for MW and Mvar", place)

    def add_branch(
        self, ends: tuple[int, ...], wound: bool, given_id: str | None, sections: list[Section], place: str
    ) -> None:
        """An element out of service has no sections. It is labelled too, so that the others' labels stay."""
        self._ends.append(ends)
        self._wound.append(wound)
        self._ids.append(given_id)
        self._sections.append(sections)
        for each in sections:
            if not (each.tap and all(map(cmath.isfinite, each[2:]))):
                raise InputError(f"{self.path}, {place}: the impedance or ratio is not finite. Correct it.")
            kv = min(self.buses[each.start].kv, self.buses[each.end].kv)
            if each.start == each.end:
                self.warn("A branch joins a bus to itself", place)
            if not _within(abs(each.tap), USUAL_PER_UNIT):
                self.warn("A transformer's ratio is far from that of its buses' base voltages", place)
            if kv >= _TRANSMISSION_KV and abs(each.impedance) * 100 / self.base_mva > _LARGEST_IMPEDANCE:
                self.warn("A branch's impedance is so large that it may be in the wrong unit", place)
            if abs(each.start_shunt) * self.base_mva > _LARGEST_CHARGING_MVAR:
                self.warn("A branch's charging is so large that it may be in the wrong unit", place)

    def add_generator(self, unit: Generator, most_mw: float, place: str) -> None:
        """`most_mw` is the largest output that the file allows, or 0 if it does not say."""
        impedance, output = abs(unit.source_impedance or 0), abs(unit.power.real) * self.base_mva
        if impedance >= _CONVERTER_IMPEDANCE and not unit.marked_as:
            unit = replace(unit, marked_as="converter-fed plant" if output else "static var compensator")
        self.generators.append(unit)
        if not unit.in_service:
            return
        place = f"generator {unit.key} ({place})"
        if unit.setpoint and not _within(unit.setpoint, USUAL_PER_UNIT):
            self.warn("A voltage setpoint is far from 1 p.u.", place)
        if impedance > _LARGEST_SOURCE_IMPEDANCE and not unit.marked_as:
            self.warn("A source impedance is too large for p.u. on the machine's base", place)
        if unit.mva == self.base_mva:  # what files hold where no rating is known
            return
        size = max(most_mw, abs(unit.power) * self.base_mva) if most_mw > 0 and output else math.inf
        if unit.mva > min(_LARGEST_MVA, _RATING_OVER_OUTPUT * size) or int(unit.mva) in _PLACEHOLDERS:
            self.warn("A rating is far above the unit's largest output, which inflates its inertia", place)
        if output > OUTPUT_OVER_RATING * unit.mva:
            self.warn("An output is far above the unit's rating", place)

    def case(self, title: str, format_name: str, f0: float | None, usual_f0: float) -> Case:
        if not self.buses:
            raise InputError(f"{self.path} holds no buses. Check that it is a power-flow case.")
        if f0 and not _within(f0, _HERTZ):
            self.warn("The nominal frequency is that of no public grid", f"{f0:g} Hz")
        if self.base_mva > _LARGEST_MVA:
            self.warn("The system base is too large for MVA", f"{self.base_mva:g}")
        for cause, places in self._doubts.items():
            self.notes.warnings.append(f"{cause}: {listing(places)} in {self.path.name}.")
        rows = self.buses.values()
        values = np.array([(bus.voltage, bus.load, bus.injection, bus.shunt) for bus in rows], complex)
        numbers = np.array(list(self.buses), np.int64)
        if not np.isfinite(values).all():
            bus = numbers[~np.isfinite(values).all(axis=1)][0]
            raise InputError(f"{self.path}: a voltage or power at bus {bus} is not finite. Correct it.")
        kinds = np.array([bus.kind for bus in rows], np.int64)
        buses = Buses(numbers, kinds, values[:, 0], *(values[:, 1:].T / self.base_mva))
        return Case(
            title or self.path.stem,
            format_name,
            self.base_mva,
            buses,
            self._branches(buses.position),
            tuple(self.generators),
            f0,
            usual_f0,
            held_voltages=self.held_voltages,
            converters=self.converters,
            open_switches=frozenset(self.open_switches),
            bus_names=telling_names((number, bus.name) for number, bus in self.buses.items()),
        )

    def _branches(self, position: dict[int, int]) -> Branches:
        labels = np.array(branch_labels(self._ends, self._wound, self._ids), str)
        sections = [each for element in self._sections for each in element]
        return Branches(
            labels.repeat([len(element) for element in self._sections]),
            np.array([position[each.start] for each in sections], np.intp),
            np.array([position[each.end] for each in sections], np.intp),
            *np.array([each[2:] for each in sections], complex).reshape(-1, 4).T,
        )


def _within(value: float, limits: tuple[float, float]) -> bool:
    return limits[0] <= value <= limits[1]
