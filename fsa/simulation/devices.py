"""The devices' own equations, with their limits, dead bands and relays, under a step or a trip."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.integrate import DenseOutput

from fsa.devices.system import System
from fsa.model.checks import Array
from fsa.model.trip import Action
from fsa.simulation.integration import RADAU, Integration, Method
from fsa.simulation.meters import Meters, Readings
from fsa.simulation.nonlinear import NonlinearRun
from fsa.simulation.relays import Reserves, Timers
from fsa.simulation.solver import Piece

_STEPS_PER_PIECE = 32
_NO_TIME = 1e-9  # seconds; a solver cannot start this close to its end
# Over a step, each solver's solution is a polynomial of at most this many terms beside the constant one.
_POWERS = np.arange(1, 6)
_FITTED_AT = (1 - np.cos(math.pi * np.arange(6) / 5)) / 2  # shares of a step: Chebyshev's points
_TO_POLYNOMIAL = np.linalg.inv(_FITTED_AT[1:, None] ** _POWERS)


@dataclass(frozen=True, eq=False)
class _Step:
    """One step of the solver, which a relay may have cut short. Calling it gives states, then readings."""

    states: DenseOutput
    readings: Readings | None
    start: float
    end: float

    def __call__(self, times: Array) -> Array:
        if self.readings is None:
            return self.states(times)
        return np.vstack([self.states(times), self.readings(times)])


class DeviceRun(NonlinearRun):
    """The watched frequencies and then the centre of inertia's, and whether synchronism holds.

    The states of its pieces are the deviations from rest, followed by any meters' readings.

    Args:
        further: the weights of the rotors' speeds in any outputs that follow the centre of inertia.

    Attributes:
        system: the equations that held during the latest piece. A relay that acts changes them.
    """

    title = "the devices' nonlinear equations"
    least_effort = 120.0  # follows a grid of 5,000 states through its nadir

    def __init__(
        self,
        system: System,
        until: float,
        stop_at_slip: bool,
        *,
        further: Array | None = None,
        method: Method = RADAU,
    ) -> None:
        circuit, self._instruments = system.circuit, system.circuit.instruments
        self.stop_at_slip, self.notes = stop_at_slip, circuit.notes
        self.integration = Integration(system, until, method)
        speeds, measured, relays = (
            self.integration.speeds,
            self._instruments.measured,
            self._instruments.relays,
        )
        inertia = self._instruments.coi_weights * circuit.remaining
        self._centre = sparse.csr_array(inertia[None] / (inertia.sum() or 1.0)) @ speeds
        self._buses = np.union1d(measured, relays.bus)
        self._relay_meters = np.searchsorted(self._buses, relays.bus)
        self._timers, self._reserves = Timers(relays, self._instruments.f0), Reserves(system)

        states, meters = len(system.rest), (len(self._buses) + 1) * bool(self._buses.size)
        if measured.size:
            self.tripped = np.flatnonzero(circuit.bus_island[measured] < 0)
            readings = states + np.append(np.searchsorted(self._buses, measured), meters - 1)
            self._outputs = sparse.eye_array(states + meters, format="csr")[readings]
        else:
            self.tripped = np.flatnonzero(circuit.remaining == 0)
            others = [] if further is None else [sparse.csr_array(further) @ speeds]
            self._outputs = sparse.vstack([speeds, self._centre, *others], "csr")
            self._outputs.resize((self._outputs.shape[0], states + meters))

    @property
    def system(self) -> System:
        return self.integration.system

    @property
    def actions(self) -> tuple[Action, ...]:
        return tuple(sorted([*self._reserves.delivered(), *self._timers.shed()], key=lambda each: each.time))

    def shed_mw(self, times: Array) -> Array:
        """The load that had been shed by each of these times."""
        return self._instruments.relays.power_mw @ (self._timers.acted_at[:, None] <= times)

    def __iter__(self) -> Iterator[Piece]:
        spent = 0.0
        for steps in self._batches():
            times = np.array([steps[0].start, *(step.end for step in steps)])
            method, seconds = self.integration.method.solver.name, self.integration.seconds - spent
            piece = Piece(times, _joined(steps), self._observed(steps), method, seconds)
            spent = self.integration.seconds
            if self.slipped_at is None and (at := self._find_slip(piece)) is not None and self.stop_at_slip:
                yield replace(piece, steps=piece.steps[: at + 1])
                return
            yield piece
        self.collapsed_at = self.integration.collapsed_at

    def _observed(self, steps: list[_Step]) -> Callable[[Array], Array]:
        if not self._instruments.measured.size:
            return _fitted(steps, self._outputs)
        states = _joined(steps)  # a meter's reading is no polynomial
        return lambda times: self._outputs @ states(times)

    def _batches(self) -> Iterator[list[_Step]]:
        """The solver's steps, some at a time. It starts anew wherever a relay has acted."""
        integration, timers = self.integration, self._timers
        time, state, readings = 0.0, None, np.zeros(len(self._buses) + 1)
        while True:
            meters = Meters(self.system, self._buses, self._centre, integration.frames)
            steps: list[_Step] = []
            acted = None
            for curve in integration.steps(time, state):
                metered = meters.follow(curve, readings) if self._buses.size else None
                if metered is not None and self._relay_meters.size:
                    acted = timers.run(_rows_of(metered, self._relay_meters), time, curve.t)
                steps.append(_Step(curve, metered, time, curve.t if acted is None else acted))
                self._reserves.follow(curve, time, steps[-1].end)
                time = steps[-1].end
                readings = readings if metered is None else metered(np.array([time]))[:, 0]
                if acted is not None:
                    state = curve(time)
                    break
                if len(steps) == _STEPS_PER_PIECE:
                    yield steps
                    steps = []
            if steps := [step for step in steps if step.end > step.start]:
                yield steps
            if acted is None or time > integration.until - _NO_TIME:
                return
            integration.system = self.system.circuit.after(np.isfinite(timers.acted_at))

    def _find_slip(self, piece: Piece) -> int | None:
        """The first of the piece's steps at which two rotors of one island have moved 180° apart."""
        system, states, first = self.system, piece.states(piece.steps), None
        for island, grounded in enumerate(system.grounded):
            rotors = system.rotors[system.state_island[system.rotors] == island]
            angles = np.pad(states[rotors], ((0, int(grounded)), (0, 0)))
            slipped = np.flatnonzero(np.ptp(angles, axis=0) > math.pi)
            if slipped.size and (first is None or slipped[0] < first):
                first, names = int(slipped[0]), [*map(self._node_of, rotors), None]
                self.slipped_at = float(piece.steps[first])
                self.slipping = names[angles[:, first].argmax()], names[angles[:, first].argmin()]
        return first

    def _node_of(self, state: int) -> str | None:
        nodes = self.system.circuit.nodes[:, self.system.wiring.states[state][0]].nonzero()[0]
        return self._instruments.rotors[nodes[0]] if nodes.size else None


def _rows_of(curves: Callable[[Array], Array], rows: np.ndarray) -> Callable[[Array], Array]:
    return lambda times: curves(times)[rows]


def _joined(steps: Sequence[_Step]) -> Callable[[Array], Array]:
    """One function of increasing times, from those of successive steps."""
    ends = [step.end for step in steps[:-1]]

    def solution(times: Array) -> Array:
        parts = np.split(times, np.searchsorted(times, ends, side="right"))
        return np.hstack([step(part) for step, part in zip(steps, parts, strict=True) if part.size])

    return solution


def _fitted(steps: Sequence[_Step], rows: sparse.csr_array) -> Callable[[Array], Array]:
    """`rows` times the states, as the same polynomials. They then take no loop over the steps."""
    starts, lengths = np.array([(step.start, step.end - step.start) for step in steps]).T
    states = np.hstack([step(step.start + (step.end - step.start) * _FITTED_AT) for step in steps])
    samples = (rows @ states).T.reshape(len(steps), len(_FITTED_AT), -1)
    coefficients = np.tensordot(_TO_POLYNOMIAL, samples[:, 1:] - samples[:, :1], (1, 1))

    def solution(times: Array) -> Array:
        at = np.searchsorted(starts[1:], times)
        shares, change = ((times - starts[at]) / lengths[at])[:, None], np.zeros(1)
        for coefficient in coefficients[::-1]:
            change = (change + coefficient[at]) * shares
        return (samples[at, 0] + change).T

    return solution
