"""The nonlinear equations of a whole grid: x' = f(x, y) and 0 = g(x, y), under one event."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from fsa.devices.device import Kind
from fsa.devices.groups import Branches, Index
from fsa.devices.instruments import Instruments
from fsa.devices.wiring import Note, Pass, Wiring
from fsa.errors import InputError
from fsa.model.checks import Array

# Sources that depend on the voltage are solved for by Newton's method, to this error in p.u.
_SOLVED = 1e-13
_SOLVED_IF_STALLED = 1e-9  # rounding in a large grid stops the error from shrinking before that
_NEWTON_STEPS = 25
_SLOW = 0.2  # an error that shrinks by less than this factor calls for new slopes
_STAGES = ("inject", "terminal", "measure", "equations", "drive")


@dataclass(frozen=True, eq=False)
class Circuit:
    """The grid between the sites, as complex sparse matrices: `matrix` w = `feed` E + `struck` u.

    The unknowns w are the voltage at each point and the current of each site.

    Attributes:
        struck: the linear effect of a step at each input. A finite step is part of `matrix` instead.
        meters, metered: `meters` w gives the signals whose real and imaginary parts have these slots.
        buses: `buses` w gives every bus's voltage.
        island, bus_island: of each site and each bus, or −1 where it is tripped or dead.
        frames: for each island, the weights of the sites' speeds in the speed of its frame.
        nodes: the weights of the sites' speeds in each node's speed. A tripped node has none.
        remaining: the share of each node's inertia that is still connected.
        strikes: the signals that a step at each input changes.
        commands: the signals that relays have changed.
        after: from the relays that have acted to the equations that then hold.
        lost_mw: the generation, less the load, that a trip disconnects.
        notes: what the user must be told of the event.
    """

    matrix: Any
    feed: Any
    struck: Any
    meters: Any
    metered: Index
    buses: Any
    island: Index
    bus_island: Index
    frames: Any
    nodes: Any
    remaining: Array
    strikes: Any
    commands: Array
    instruments: Instruments
    after: Callable[[NDArray[np.bool_]], "System"]
    lost_mw: float
    notes: tuple[str, ...] = ()


class Point(NamedTuple):
    """The equations' values at one state. They are NaN where the grid has no solution."""

    rates: Array
    signals: Array
    unknowns: NDArray[np.complex128]


class Slopes(NamedTuple):
    """Sparse Jacobians. y holds the signals, the circuit's real and imaginary parts, and the frames."""

    fx: Any
    fy: Any
    gx: Any
    gy: Any
    gu: Any
    notes: list[Note]


class System:
    """The devices on a circuit. The states of a tripped or dead site stand still.

    Attributes:
        rest: the states before the event.
        angles: the states that are measured in the grid's rotating frame. Within an island without an
            infinite bus, adding one number to all of them changes no rate.
        state_island: the island of each state's site, or −1.
        rotors: the state of each machine's angle, tripped ones aside.
        grounded: for each island, whether it has an infinite bus.
    """

    def __init__(self, wiring: Wiring, circuit: Circuit, step: Array | None = None) -> None:
        self.wiring, self.circuit = wiring, circuit
        self.rest, self.angles = wiring.rest_states, np.array(wiring.angles, np.intp)
        self.state_island = circuit.island[[site for site, _, _ in wiring.states]]
        self._idle = np.flatnonzero(self.state_island < 0)
        is_rotor = [wiring.states[state][1].kind is Kind.MACHINE for state in self.angles]
        self.rotors = self.angles[np.array(is_rotor, bool) & (self.state_island[self.angles] >= 0)]
        self.grounded = circuit.frames.getnnz(axis=1) == 0
        self._sources = np.array([self._slots("er"), self._slots("ei")])
        # Each evaluation starts from the last one's signals, which suits Newton's method.
        self._start = (
            wiring.rest_signals + circuit.commands + (0.0 if step is None else circuit.strikes @ step)
        )
        self._latest = self._start
        self._newton: Any = None
        try:
            self._factors = splu(circuit.matrix.tocsc())
        except RuntimeError:
            raise InputError(
                "The grid's equations are singular. Look for two machines without reactance on one bus, or "
                "for reactances that cancel."
            ) from None

        from_grid = np.concatenate(
            [circuit.metered, *(each.outputs for each in self._stage("terminal"))], None
        )
        self._looped = [each for each in self._stage("inject") if np.isin(each.inputs, from_grid).any()]
        speeds = self.selector("speed")
        self.node_speeds = circuit.nodes @ speeds
        self._frames = circuit.frames @ speeds
        live = np.flatnonzero(circuit.island >= 0)
        members = sparse.csr_matrix(
            (np.ones(len(live)), (live, circuit.island[live])), circuit.frames.shape[::-1]
        )
        self._framed = (self.selector("frame_speed").T @ members).tocsr()
        self._framed_slots = np.flatnonzero(self._framed.getnnz(axis=1))

    def selector(self, name: str) -> Any:
        """The sparse matrix that picks one signal for each site. Sites without it get 0."""
        slots = self.wiring.slots
        sites = [site for site in range(len(self.wiring.sites)) if (site, name) in slots]
        entries = (np.ones(len(sites)), (sites, [slots[site, name] for site in sites]))
        return sparse.csr_matrix(entries, (len(self.wiring.sites), len(slots)))

    def heaviest_rotor(self, island: int) -> int:
        """The state of the angle of the machine with most inertia, in an island without an infinite bus."""
        site = self.circuit.frames[island].toarray().argmax()
        return next(int(state) for state in self.rotors if self.wiring.states[state][0] == site)

    def rates(self, states: Array) -> Array:
        return self.evaluate(states).rates

    def speeds(self, point: Point) -> Array:
        """Each node's speed deviation, NaN for a tripped one."""
        return np.where(self.circuit.nodes.getnnz(axis=1) > 0, self.node_speeds @ point.signals, np.nan)

    def voltages(self, point: Point) -> NDArray[np.complex128]:
        """Each bus's voltage, in the case's order."""
        return self.circuit.buses @ point.unknowns

    def bus_voltages(self, states: Array) -> NDArray[np.complex128]:
        """The same from the states, without running the controls."""
        with np.errstate(all="ignore"):
            return self.circuit.buses @ self._solved(states, self._latest.copy(), np.zeros(len(states)))

    def evaluate(self, states: Array) -> Point:
        rates, signals = np.zeros(len(states)), self._latest.copy()
        with np.errstate(all="ignore"):  # a dead site divides by its voltage, but nothing reads the result
            unknowns = self._solved(states, signals, rates)
            self._run(self._stage("measure"), states, signals, rates)
            if self._framed_slots.size:
                signals[self._framed_slots] = (self._framed @ (self._frames @ signals))[self._framed_slots]
            self._run(self._stage("equations") + self._stage("drive"), states, signals, rates)
        rates[self._idle] = 0.0
        return Point(rates if np.isfinite(unknowns[0]) else rates * np.nan, signals, unknowns)

    def slopes(self, states: Array, branches: Branches | None = None) -> Slopes:
        """The Jacobians at `states`. `branches` is for the linear model, which takes them at rest."""
        signals = self.evaluate(states).signals if branches is None else self._start
        return self._slopes(
            [each for name in _STAGES for each in self._stage(name)], states, signals, branches
        )

    def angle_slopes(self, buses: Index) -> Any:
        """∂θ/∂y at rest, for the voltages at the buses in these positions."""
        relative = sparse.diags(1 / self.bus_voltages(self.rest)[buses]) @ self.circuit.buses[buses]
        signals, frames = (sparse.csr_matrix((len(buses), n)) for n in (len(self._start), len(self.grounded)))
        return sparse.hstack([signals, relative.imag, relative.real, frames], "csr")

    def _stage(self, name: str) -> list[Pass]:
        return self.wiring.passes.get(name, [])

    def _slots(self, name: str) -> list[int]:
        return [self.wiring.slots[site, name] for site in range(len(self.wiring.sites))]

    @staticmethod
    def _run(passes: Sequence[Pass], states: Array, signals: Array, rates: Array) -> None:
        for each in passes:
            found, outputs = each.group.run(each.stage, each.own(states), each.given(signals))
            for name, places in zip(each.stage.moves, each.moves, strict=True):
                rates[places] = found[name]
            for name, places in zip(each.stage.outputs, each.outputs, strict=True):
                signals[places] = outputs[name]

    def _solved(self, states: Array, signals: Array, rates: Array) -> NDArray[np.complex128]:
        self._run(self._stage("inject"), states, signals, rates)
        unknowns = self._solve_grid(signals, rates)
        return self._close_loop(states, signals, rates, unknowns) if self._looped else unknowns

    def _solve_grid(self, signals: Array, rates: Array) -> NDArray[np.complex128]:
        real, imaginary = signals[self._sources]
        unknowns = self._factors.solve(self.circuit.feed @ (real + 1j * imaginary))
        readings = self.circuit.meters @ unknowns
        signals[self.circuit.metered] = readings.real, readings.imag
        self._run(self._stage("terminal"), self.rest, signals, rates)
        return unknowns

    def _close_loop(
        self, states: Array, signals: Array, rates: Array, unknowns: NDArray[np.complex128]
    ) -> NDArray[np.complex128]:
        """Newton's method on the sources' E, with new slopes only when the old ones are slow."""
        sources, last = self._sources[:, self.circuit.island >= 0], np.inf
        for _ in range(_NEWTON_STEPS):
            assumed = signals[sources]
            self._run(self._looped, states, signals, rates)
            mismatch = signals[sources] - assumed
            error = np.abs(mismatch).max()
            if error <= (_SOLVED if error < _SLOW * last else _SOLVED_IF_STALLED):
                self._latest = signals
                return unknowns
            if not np.isfinite(error):
                break
            if self._newton is None or error > _SLOW * last:
                loop = self._slopes(self._looped + self._stage("terminal"), states, signals, None)
                try:
                    self._newton = splu(loop.gy.tocsc())
                except RuntimeError:  # singular: the very edge of what the grid can carry
                    break
            residual = np.zeros(self._newton.shape[0])
            residual[sources] = mismatch
            signals[sources], last = assumed - self._newton.solve(residual)[sources], error
            unknowns = self._solve_grid(signals, rates)
        self._newton, self._latest = None, self._start
        return unknowns * np.nan

    def _slopes(
        self, passes: Sequence[Pass], states: Array, signals: Array, branches: Branches | None
    ) -> Slopes:
        count, (linear, gu) = len(states), self._linear_part
        rows, columns, entries, notes = [], [], [], []
        for each in passes:
            with np.errstate(all="ignore"):
                slopes, remarks = each.group.jacobian(
                    each.stage, each.own(states), each.given(signals), branches
                )
            slopes[:, :, self.circuit.island[each.sites] < 0] = 0.0
            row, column, member = np.nonzero(slopes)
            rows.append(np.vstack([each.moves, count + each.outputs])[row, member])
            columns.append(np.vstack([each.states, count + each.inputs])[column, member])
            entries.append(slopes[row, column, member])
            notes += each.notes(remarks)
        places, size = (np.concatenate(rows), np.concatenate(columns)), count + linear.shape[0]
        whole = sparse.csr_matrix((np.concatenate(entries), places), (size, size))
        f, g = whole[:count], whole[count:]
        return Slopes(f[:, :count], f[:, count:], g[:, :count], g[:, count:] + linear, gu, notes)

    @cached_property
    def _linear_part(self) -> tuple[Any, Any]:
        """The part of ∂g/∂y that no device gives, and ∂g/∂u."""
        circuit, slots, islands = self.circuit, len(self._start), self._frames.shape[0]
        picks = sparse.identity(slots, format="csr")
        meters = picks[circuit.metered.ravel()].T @ _as_real(circuit.meters)
        feed = _as_real(circuit.feed) @ picks[self._sources.ravel()]
        blocks = [
            [-picks, meters, self._framed],
            [feed, -_as_real(circuit.matrix), None],
            [self._frames, None, -sparse.identity(islands)],
        ]
        none = sparse.csr_matrix((islands, circuit.strikes.shape[1]))
        gu = sparse.vstack([circuit.strikes, circuit.struck.real, circuit.struck.imag, none], "csr")
        return sparse.bmat(blocks, "csr"), gu


def _as_real(matrix: Any) -> Any:
    """The same map, between vectors that hold the real parts and then the imaginary parts."""
    return sparse.bmat([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]], "csr")
