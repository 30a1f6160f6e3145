"""Devices joined by their signals, and brought to rest on the power flow."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fsa.devices.blocks import Diagram, Signal, magnitude
from fsa.devices.device import Device, Kind, Outputs, Signals
from fsa.devices.groups import Group, Index, InstanceError, Remark, Stage, start
from fsa.devices.remarks import title
from fsa.devices.tape import Tape
from fsa.errors import InputError
from fsa.model.checks import Array

# Each control runs after those whose outputs it reads.
_CONTROLS = (
    Kind.GOVERNOR,
    Kind.COMPENSATOR,
    Kind.STABILISER,
    Kind.EXCITER,
    Kind.PLANT_CONTROL,
    Kind.ELECTRICAL_CONTROL,
)


class Terminal(Device):
    """What is measured at every site's terminal."""

    kind = Kind.TERMINAL

    def equations(self, d: Diagram, u: Signals) -> Outputs:
        return {
            "voltage": magnitude(u.vr, u.vi),
            "power": u.vr * u.ir + u.vi * u.ii,
            "reactive_power": u.vi * u.ir - u.vr * u.ii,
        }


@dataclass(frozen=True)
class Instance:
    """One device at a site.

    Attributes:
        values: by attribute.
        place: where it was read, for messages.
        senses: the site whose speed it reads, if that is not its own.
    """

    device: type[Device]
    values: Mapping[str, Any]
    place: str = ""
    senses: int | None = None


@dataclass(frozen=True)
class Site:
    """A generator or a load, with one source and its controls. They share their signals.

    Attributes:
        name: such as "generator 1:1".
        bus: its number in the case.
        mva: the base of its signals.
    """

    name: str
    bus: int
    mva: float
    instances: tuple[Instance, ...]


class Note(NamedTuple):
    """A remark on the devices of one model at these sites."""

    device: type[Device]
    text: str
    sites: list[int]
    warning: bool


@dataclass
class Pass:
    """One stage of one group, with its places among all states and signals. Columns are instances."""

    group: Group
    stage: Stage
    sites: Index
    states: Index
    moves: Index
    inputs: Index
    outputs: Index

    @cached_property
    def tape(self) -> Tape:
        """From its states and then its inputs, to the rates of those that it moves and then its outputs."""
        group, stage = self.group, self.stage

        def diagram(signals: list[Signal]) -> list[Signal]:
            states = dict(zip(group.rest, signals, strict=False))
            rates, outputs = group.run(
                stage, states, dict(zip(stage.inputs, signals[len(states) :], strict=True))
            )
            return [*(rates[name] for name in stage.moves), *(outputs[name] for name in stage.outputs)]

        return Tape(diagram, len(group.rest) + len(stage.inputs))

    def own(self, states: Array) -> dict[str, Array]:
        return dict(zip(self.group.rest, states[self.states], strict=True))

    def given(self, signals: Array) -> dict[str, Array]:
        return dict(zip(self.stage.inputs, signals[self.inputs], strict=True))

    def notes(self, remarks: Iterable[Remark]) -> list[Note]:
        site_of = dict(zip(self.group.members.tolist(), self.sites.tolist(), strict=True))
        device = type(self.group.device)
        return [Note(device, r.text, [site_of[member] for member in r.members], r.warning) for r in remarks]


@dataclass
class Wiring:
    """All devices at rest. `wire` makes one.

    Attributes:
        rest_states, rest_signals: the two vectors that the passes index.
        slots: the place among the signals of each site's signal.
        states: each state's site, device and name.
        angles: the states that are measured in the grid's rotating frame.
        passes: by stage, in the order in which they run.
        impedances: of each site's source. A current source has None.
    """

    sites: Sequence[Site]
    rest_states: Array = field(init=False)
    rest_signals: Array = field(init=False)
    slots: dict[tuple[int, str], int] = field(default_factory=dict)
    states: list[tuple[int, type[Device], str]] = field(default_factory=list)
    angles: list[int] = field(default_factory=list)
    passes: dict[str, list[Pass]] = field(default_factory=lambda: defaultdict(list))
    impedances: dict[int, complex | None] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)

    def slot(self, site: int, name: str) -> int:
        return self.slots.setdefault((site, name), len(self.slots))

    def state_name(self, state: int) -> str:
        site, device, name = self.states[state]
        return f"the {name} of the {title(device)} of {self.sites[site].name}"


def wire(
    sites: Sequence[Site], readings: Mapping[tuple[int, str], float], shared: Mapping[str, float]
) -> Wiring:
    """Bring every device to rest, from the grid backwards to the set points.

    Args:
        readings: the rest value of each signal that a site takes from the grid.
        shared: the attributes that all devices have alike.
    """
    wiring = Wiring(sites)
    rest_states: list[Array] = []
    known: dict[str, Array] = defaultdict(lambda: np.full(len(sites), np.nan))
    for (site, name), value in readings.items():
        known[name][site] = value
        wiring.slot(site, name)
    for device, placed in _by_device(sites):
        hosts = np.array([site for site, _ in placed])
        values = [{**instance.values, **shared, "mva": sites[site].mva} for site, instance in placed]
        try:
            groups = list(start(device, values, {name: signal[hosts] for name, signal in known.items()}))
        except InstanceError as error:
            site, instance = placed[error.member]
            place = f" ({instance.place})" if instance.place else ""
            raise InputError(f"The {title(device)} of {sites[site].name}{place}: {error}") from None
        for group in groups:
            for name, signal in group.signals.items():
                known[name][hosts[group.members]] = signal
            _connect(wiring, group, [placed[member] for member in group.members])
            rest_states += group.rest.values()
    wiring.passes["equations"].sort(key=lambda each: _CONTROLS.index(each.group.device.kind))
    wiring.rest_states = np.concatenate([np.zeros(0), *rest_states])
    wiring.rest_signals = np.nan_to_num([known[name][site] for site, name in wiring.slots])
    return wiring


def _by_device(sites: Sequence[Site]) -> list[tuple[type[Device], list[tuple[int, Instance]]]]:
    placed: dict[type[Device], list[tuple[int, Instance]]] = defaultdict(list)
    for at, site in enumerate(sites):
        for instance in (Instance(Terminal, {}), *site.instances):
            placed[instance.device].append((at, instance))
    return sorted(placed.items(), key=lambda entry: list(Kind).index(entry[0].kind))


def _connect(wiring: Wiring, group: Group, placed: list[tuple[int, Instance]]) -> None:
    device, sites, names = type(group.device), [site for site, _ in placed], list(group.rest)
    sensed = [site if instance.senses is None else instance.senses for site, instance in placed]
    states = len(wiring.states) + np.arange(len(names) * len(sites)).reshape(len(names), len(sites))
    wiring.states += [(site, device, name) for name in names for site in sites]
    wiring.angles += states[[name in group.angles for name in names]].ravel().tolist()

    def slots(signals: list[str], speeds: list[int]) -> Index:
        found = [[wiring.slot(at, name) for at in (speeds if name == "speed" else sites)] for name in signals]
        return np.array(found, np.intp).reshape(len(signals), len(sites))

    for stage in group.stages:
        moves = states[[names.index(name) for name in stage.moves]]
        inputs, outputs = slots(stage.inputs, sensed), slots(stage.outputs, sites)
        made = Pass(group, stage, np.array(sites), states, moves, inputs, outputs)
        wiring.passes["terminal" if device is Terminal else stage.name].append(made)
    wiring.notes += made.notes(group.remarks)
    if "inject" in device.stages:
        impedance = getattr(group.device, "impedance", None)
        wiring.impedances |= {
            site: None if impedance is None else impedance[at] for at, site in enumerate(sites)
        }
