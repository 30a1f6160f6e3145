"""A power-flow case as plain data, the same for every format. Powers are p.u. on the system base."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fsa.devices.classical import Machine
from fsa.devices.device import Record, Unsupported
from fsa.model.checks import Array
from fsa.readers.decoding import plain_name

Complex = NDArray[Any]  # complex128, which NumPy's type stubs lose in real + 1j * imaginary
Index = NDArray[np.intp]
Mask = NDArray[np.bool_]

PQ, PV, SLACK, ISOLATED = 1, 2, 3, 4
_COUNTING_NAME = re.compile(r"(?:bus|b)?[ _-]*[\d.]*", re.IGNORECASE)
_LONGEST_NAME = 40


@dataclass
class Notes:
    """What the user must be told. `ignored` lists the data left out, and counts among the assumptions."""

    assumptions: list[str] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def copy(self) -> "Notes":
        return Notes([*self.assumptions], [*self.ignored], [*self.warnings])


@dataclass(frozen=True, eq=False)
class Buses:
    """One entry per bus. Points inside an element, such as a transformer's star, have negative numbers.

    Attributes:
        voltage: as stored in the file.
        load: the power that the loads draw.
        injection: the fixed power from HVDC links and the like.
        shunt: the admittance to ground.
    """

    number: NDArray[np.int64]
    kind: NDArray[np.int64]
    voltage: Complex
    load: Complex
    injection: Complex
    shunt: Complex

    def __len__(self) -> int:
        return len(self.number)

    @cached_property
    def position(self) -> dict[int, int]:
        return {number: at for at, number in enumerate(self.number.tolist())}


@dataclass(frozen=True, eq=False)
class Branches:
    """The π sections in service, each behind an ideal transformer `tap` : 1 at its start.

    The legs of a three-winding transformer share a label, since they trip together.
    """

    label: NDArray[np.str_]
    start: Index
    end: Index
    impedance: Complex
    tap: Complex
    start_shunt: Complex
    end_shunt: Complex


def subset(table: Any, keep: Mask) -> Any:
    """These rows of a Buses or a Branches."""
    return type(table)(*(getattr(table, column.name)[keep] for column in fields(table)))


@dataclass(frozen=True)
class Generator:
    """A generator of the power flow. Without a machine it is a negative load.

    Attributes:
        mva: its rating, and the base of `source_impedance`.
        setpoint: the voltage magnitude that it holds, or None for the bus's stored one.
        step_up: the impedance and the ratio of a transformer between the machine and `bus`.
        share: its weight when the power flow's P and Q at its bus are divided; its rating by default.
        grid_following: it is known to be an inverter without inertia.
        marked_as: what the file says that it is, such as "wind plant", if that is no synchronous machine.
        can_raise, can_lower: the case lets its governor move that way.
        regulated_bus: the bus whose voltage it controls, if that is not its own.
        regulating: False if its power is fixed, so that it holds no voltage and is never the slack.
        records: its dynamic records, for the detailed model.
        name, plant: of its internal node, and of the terminal node at its bus.
    """

    bus: int
    id: str
    power: complex
    mva: float
    in_service: bool = True
    setpoint: float | None = None
    source_impedance: complex | None = None
    step_up: tuple[complex, float] | None = None
    share: complex | None = None
    grid_following: bool = False
    marked_as: str | None = None
    can_raise: bool = True
    can_lower: bool = True
    machine: Machine | None = None
    name: str | None = None
    plant: str | None = None
    regulated_bus: int | None = None
    records: tuple[Record | Unsupported, ...] = ()
    regulating: bool = True

    @property
    def key(self) -> str:
        return f"{self.bus}:{self.id}"


@dataclass(frozen=True, eq=False)
class Case:
    """A grid at one operating point.

    Attributes:
        f0: the file's nominal frequency, if it has one.
        usual_f0: what files of this format mean when they have none.
        laplacian: a ready L_B, one row a bus. Such a case has no branches and no power flow.
        held_voltages: by bus, the magnitude that a device other than a generator holds there.
        converters: the buses of devices whose power the file does not store in full, with their kind.
        open_switches: the buses at which a switch is open.
        bus_names: by number, those that say more than the number does.
    """

    title: str
    format: str
    base_mva: float
    buses: Buses
    branches: Branches
    generators: tuple[Generator, ...]
    f0: float | None = None
    usual_f0: float = 50.0
    laplacian: Array | None = None
    held_voltages: Mapping[int, float] = field(default_factory=dict)
    converters: Mapping[int, str] = field(default_factory=dict)
    open_switches: frozenset[int] = frozenset()
    bus_names: Mapping[int, str] = field(default_factory=dict)

    def restricted(self, keep: Mask) -> "Case":
        """The case on these buses alone."""
        renumbered = np.cumsum(keep) - 1
        branches = subset(self.branches, keep[self.branches.start] & keep[self.branches.end])
        branches = replace(branches, start=renumbered[branches.start], end=renumbered[branches.end])
        buses = subset(self.buses, keep)
        generators = tuple(unit for unit in self.generators if unit.bus in buses.position)
        return replace(self, buses=buses, branches=branches, generators=generators)


def telling_names(names: Iterable[tuple[int, str]]) -> dict[int, str]:
    """The buses' names, without those that only count, such as "BUS 7"."""
    plain = ((bus, plain_name(name)[:_LONGEST_NAME]) for bus, name in names)
    return {bus: name for bus, name in plain if not _COUNTING_NAME.fullmatch(name)}


def numbered(keys: Iterable[object]) -> list[str]:
    """Ids for things that have none: "1" for each key's first appearance, then "2", and so on."""
    seen: Counter[object] = Counter()
    ids = []
    for key in keys:
        seen[key] += 1
        ids.append(str(seen[key]))
    return ids


def branch_labels(
    ends: list[tuple[int, ...]], transformer: Iterable[bool], ids: Iterable[str | None]
) -> list[str]:
    """Unique labels such as "line 5-6:2". Parallel branches without an id are numbered in order."""
    labels = [
        f"{'transformer' if wound else 'line'} {'-'.join(map(str, buses))}:{given or count}"
        for buses, wound, given, count in zip(
            ends, transformer, ids, numbered(map(frozenset, ends)), strict=True
        )
    ]
    return [
        label if nth == "1" else f"{label}#{nth}" for label, nth in zip(labels, numbered(labels), strict=True)
    ]
