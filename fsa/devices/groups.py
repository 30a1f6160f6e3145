"""Instances of one device that share a structure: brought to rest, evaluated and differentiated together."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from fsa.devices.blocks import SHORT_LAG, Diagram, Signal
from fsa.devices.device import Device, Kind, Outputs
from fsa.devices.fields import UNLIMITED
from fsa.errors import InputError
from fsa.model.checks import Array

Index = NDArray[np.intp]

# A power of two, so that dividing by it is exact, and so small that its square is lost in rounding.
_COMPLEX_STEP = 2.0**-100
# Rates and output errors at rest are rounding, amplified by gains over time constants of up to about 1e6.
_AT_REST = 1e-7
# A signal this close to a limit is at it.
_AT_LIMIT = 1e-9
# So is a governor within this share of its limit, since any step that matters takes it there.
_NO_HEADROOM = 1e-3
_NO_LIMIT = UNLIMITED / 1000  # what a limit that is not given still exceeds on any base


class Remark(NamedTuple):
    """What the user must be told of some instances, by their positions among those started."""

    text: str
    members: Index
    warning: bool = True


class Branches(NamedTuple):
    """Which side of a kink the linear model takes.

    Attributes:
        direction: of the frequency deviations asked about: "dip", "rise" or "both".
        dead_bands: a dead band on the primary response holds it back. Otherwise it is left out.
    """

    direction: str = "both"
    dead_bands: bool = True


class InstanceError(InputError):
    """An instance's values contradict each other or the operating point."""

    def __init__(self, message: str, member: int) -> None:
        super().__init__(message)
        self.member = member


@dataclass
class Stage:
    """One method of a device: the signals that it reads and drives, and the states whose rates it sets."""

    name: str
    inputs: list[str]
    outputs: list[str]
    moves: list[str]


@dataclass
class Group:
    """Instances at rest.

    Attributes:
        members: their positions among those that were started.
        rest: each state's value.
        signals: the rest value of every signal that they read or drive.
        angles: the states that are measured in the grid's rotating frame.
    """

    device: Device
    members: Index
    rest: dict[str, Array] = field(default_factory=dict)
    signals: dict[str, Array] = field(default_factory=dict)
    angles: set[str] = field(default_factory=set)
    widened: dict[str, tuple[Signal, Signal]] = field(default_factory=dict)
    stages: list[Stage] = field(default_factory=list)
    remarks: list[Remark] = field(default_factory=list)

    def run(
        self, stage: Stage, states: dict[str, Signal], inputs: Mapping[str, Signal]
    ) -> tuple[dict[str, Signal], Outputs]:
        """The rates of `stage.moves`, and the outputs."""
        diagram = Diagram(states, self.widened)
        return diagram.rates, getattr(self.device, stage.name)(diagram, SimpleNamespace(**inputs))

    def jacobian(
        self,
        stage: Stage,
        states: Mapping[str, Array],
        inputs: Mapping[str, Array],
        branches: Branches | None,
    ) -> tuple[Array, list[Remark]]:
        """∂(rates of `stage.moves`, outputs) / ∂(states, inputs), of shape (rows, columns, instances).

        Args:
            branches: for the linear model at rest, with remarks on its kinks. None takes the acting branch.
        """
        diagram, outputs = self._stepped(stage, states, inputs, branches)
        rows = [*(diagram.rates[name] for name in stage.moves), *(outputs[name] for name in stage.outputs)]
        slopes = np.zeros((len(rows), len(self.rest) + len(stage.inputs), len(self.members)))
        for row, value in zip(slopes, rows, strict=True):
            row[...] = np.imag(value) / _COMPLEX_STEP
        return slopes, diagram.remarks

    def room(
        self, stage: Stage, states: Mapping[str, Array], inputs: Mapping[str, Array], branches: Branches
    ) -> Iterator[tuple[str, str, int, float, Array]]:
        """Each limit that an instance could meet: the signal, the side, the instance's column, the distance
        at rest, and that distance's slopes in the states and inputs. A held instance meets none."""
        diagram, _ = self._stepped(stage, states, inputs, branches)
        shape = (len(self.rest) + len(stage.inputs), len(self.members))
        for (signal, side), (room, least) in diagram.room.items():
            room = np.broadcast_to(room, shape)
            at_rest, slopes = room[0].real, room.imag / _COMPLEX_STEP
            apart = (at_rest > np.broadcast_to(least, shape)[0]) & (at_rest < _NO_LIMIT)
            for member in np.flatnonzero(apart & ~diagram.held & slopes.any(axis=0)).tolist():
                yield signal, side, member, float(at_rest[member]), slopes[:, member]

    def _stepped(
        self,
        stage: Stage,
        states: Mapping[str, Array],
        inputs: Mapping[str, Array],
        branches: Branches | None,
    ) -> tuple["_Slopes", Outputs]:
        """The stage under a complex step in each state and input, one to a row."""
        point = np.array([*(states[name] for name in self.rest), *(inputs[name] for name in stage.inputs)])
        columns, count = len(point), len(self.members)
        stepped = point.reshape(columns, 1, count) + 1j * _COMPLEX_STEP * np.eye(columns)[:, :, None]
        own = dict(zip(self.rest, stepped, strict=False))
        given = dict(zip(stage.inputs, stepped[len(own) :], strict=True))
        diagram = _Slopes(own, self, branches)
        return diagram, getattr(self.device, stage.name)(diagram, SimpleNamespace(**given))


def start(
    device: type[Device], values: Sequence[Mapping[str, Any]], signals: Mapping[str, Array]
) -> Iterator[Group]:
    """Bring instances to rest, in as many groups as their structures need.

    Args:
        values: each instance's attributes: its checked fields, mva, system_mva and omega0.
        signals: rest values over the instances. A missing signal rests at 0, and NaN means not yet known.
    """
    columns = {name: np.array([each[name] for each in values]) for name in values[0]}
    waiting = [np.arange(len(values))]
    while waiting:
        members = waiting.pop()
        group = Group(device(), members)
        vars(group.device).update({name: column[members] for name, column in columns.items()})
        try:
            _settle(group, _RestSignals({name: signal[members] for name, signal in signals.items()}, members))
        except _Differ as differ:
            waiting += [members[differ.condition], members[~differ.condition]]
        except InstanceError:
            raise
        except InputError as error:
            raise InstanceError(str(error), int(members[0])) from None
        else:
            yield group


def reached_and_seen(slopes: Any, moved: Index, seen: Index) -> NDArray[np.bool_]:
    """The variables on a path from one that an input moves to one that an output sees.

    Args:
        slopes: a dense or sparse matrix, whose entry (i, j) is not zero if variable j acts on variable i.
    """
    if not (len(moved) and len(seen)):
        return np.zeros(slopes.shape[0], bool)
    depends = sparse.csr_matrix(slopes != 0)
    downstream = dijkstra(depends.T, indices=moved, unweighted=True, min_only=True)
    upstream = dijkstra(depends, indices=seen, unweighted=True, min_only=True)
    return np.isfinite(downstream) & np.isfinite(upstream)


def _settle(group: Group, signals: "_RestSignals") -> None:
    diagram = _Settling(group)
    with np.errstate(all="ignore"):  # what is not finite fails the check of rest
        for name, value in (group.device.initialise(diagram, signals) or {}).items():
            signals.known[name] = group.signals[name] = diagram.spread(value)
        for method in group.device.stages:
            signals.read, diagram.rates = {}, {}
            outputs = getattr(group.device, method)(diagram, signals)
            for name, value in outputs.items():
                wanted = signals.known.get(name, np.nan)
                diagram.require_rest(name, np.where(np.isnan(wanted), 0 * value, value - wanted))
                signals.known[name] = group.signals[name] = diagram.spread(value)
            for name, rate in diagram.rates.items():
                diagram.require_rest(name, rate)
            group.signals |= signals.read
            group.stages.append(Stage(method, list(signals.read), list(outputs), list(diagram.rates)))
    moved = sorted(name for stage in group.stages for name in stage.moves)
    assert moved == sorted(group.rest), f"each state of {type(group.device).__name__} needs one rate"


class _Differ(Exception):
    """The instances do not share one structure."""

    def __init__(self, condition: NDArray[np.bool_]) -> None:
        self.condition = condition


class _RestSignals:
    """Rest values as attributes, with a record of those that were read."""

    def __init__(self, known: dict[str, Array], members: Index) -> None:
        self.known, self.zero = known, np.zeros(len(members))
        self.read: dict[str, Array] = {}

    def __getattr__(self, name: str) -> Array:
        self.read[name] = np.nan_to_num(self.known.get(name, self.zero))
        return self.read[name]


class _Settling(Diagram):
    """The first evaluation, in which states take their rest values and limits give way to them."""

    def __init__(self, group: Group) -> None:
        super().__init__(group.rest, group.widened)
        self.group = group

    def spread(self, value: Signal) -> Array:
        return value + np.zeros(len(self.group.members))

    def when(self, condition: Signal) -> bool:
        if condition.any() != condition.all():
            raise _Differ(condition)
        return bool(condition[0])

    def remark(self, where: Signal, text: str, warning: bool = True) -> None:
        if np.any(where):
            self.group.remarks.append(Remark(text, self.group.members[self.spread(where) != 0], warning))

    def state(self, name: str, rest: Signal = None, angle: bool = False) -> Signal:
        if name not in self.states:
            self.states[name] = self.spread(rest)
        if angle:
            self.group.angles.add(name)
        return self.states[name]

    def require_rest(self, name: str, error: Signal) -> None:
        moving = ~(np.abs(self.spread(error)) <= _AT_REST)
        if moving.any():
            raise InstanceError(
                f"it cannot rest at the power flow's operating point, because its {name.replace('_', ' ')} "
                "would move. Check its gains and time constants for a zero.",
                int(self.group.members[moving.argmax()]),
            )

    def _limits(self, name: str, value: Signal, low: Signal, high: Signal) -> tuple[Signal, Signal]:
        down = self.spread(0.0 if low is None else np.maximum(low - value, 0.0))
        up = self.spread(0.0 if high is None else np.maximum(value - high, 0.0))
        if down.any() or up.any():
            self.widened[name] = down, up
            self.remark(
                down + up > _AT_REST, f"the power flow needs more than the {name}'s limit, which is widened"
            )
        return super()._limits(name, value, low, high)


class _Slopes(Diagram):
    """An evaluation under a complex step. At a kink it takes the branch that `branches` asks for.

    Attributes:
        room: by signal and side, the distance from each limit, and the least that counts as any.
        held: the instances that the linear model holds at a limit.
    """

    def __init__(self, states: dict[str, Signal], group: Group, branches: Branches | None) -> None:
        super().__init__(states, group.widened)
        self.group, self.branches = group, branches
        self.remarks: list[Remark] = []
        self.room: dict[tuple[str, str], tuple[Signal, Signal]] = {}
        self.held = np.zeros(len(group.members), bool)

    def limit(self, name: str, value: Signal, low: Signal = None, high: Signal = None) -> Signal:
        if self.branches is None:
            return super().limit(name, value, low, high)
        for limit, held in self._held(name, value, *self._limits(name, value, low, high)):
            value = np.where(held, limit, value)
        return value

    def dead_band(self, name: str, value: Signal, low: Signal, high: Signal, primary: bool = False) -> Signal:
        if self.branches is None or self.when((low == 0) & (high == 0)):
            return super().dead_band(name, value, low, high)
        inside = (low - _AT_LIMIT <= value.real) & (value.real <= high + _AT_LIMIT)
        if primary and self.branches.dead_bands:
            self._note(
                inside,
                f"it rests inside its {name}, so the linear model gives it no response, which is the safe "
                "side. With dead_bands = false it responds",
            )
        elif primary:
            self._note(inside, f"its {name} is left out of the linear model, so the real response is smaller")
            return value
        return np.where(inside, 0.0, value - np.where(value.real < low, low, high))

    def only_nonlinear(self, value: Signal, linear: Signal) -> Signal:
        return value if self.branches is None else linear

    def droop(self, dip: Signal, for_dip: Signal, for_rise: Signal) -> Signal:
        if self.branches is None:
            return super().droop(dip, for_dip, for_rise)
        if self.branches.direction == "both":
            self._note(
                for_dip != for_rise, "its droop differs by direction, so the linear model takes the weaker"
            )
            return np.minimum(for_dip, for_rise) * dip
        return (for_dip if self.branches.direction == "dip" else for_rise) * dip

    def _confined(self, name: str, rate: Signal, low: Signal, high: Signal) -> Signal:
        if self.branches is None:
            return super()._confined(name, rate, low, high)
        state = self.states[name]
        for limit, held in self._held(name, state, low, high):
            rate = np.where(held, (limit - state) / SHORT_LAG, rate)
        return rate

    def _held(self, name: str, value: Signal, low: Signal, high: Signal) -> Iterator[tuple[Signal, Signal]]:
        """Each limit, and where the linear model is held at it."""
        assert self.branches is not None
        governor = self.group.device.kind is Kind.GOVERNOR
        for limit, sign, side, opposed in ((low, -1, "lower", "dip"), (high, 1, "upper", "rise")):
            if limit is None:
                continue
            margin = _AT_LIMIT + (_NO_HEADROOM * np.abs(np.real(limit)) if governor else 0.0)
            self.room[name, side] = sign * (limit - value), margin
            # A governor's signals rise in a dip. For other devices the direction is in doubt.
            if not (governor and self.branches.direction == opposed):
                held = sign * np.real(limit - value) <= margin
                self.held = self.held | np.atleast_2d(held).any(axis=0)
                self._note(held, f"the {name} is at its {side} limit, so the linear model holds it there")
                yield limit, held

    def _note(self, where: Signal, text: str) -> None:
        members = self.group.members
        found = np.atleast_2d(where + np.zeros(len(members), bool)).any(axis=0)
        if found.any():
            self.remarks.append(Remark(text, members[found]))
