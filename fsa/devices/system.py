"""The nonlinear equations of a whole grid: x' = f(x, y) and 0 = g(x, y), under one event."""

import math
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
from fsa.devices.workspace import Workspace
from fsa.errors import InputError
from fsa.model.checks import Array

# Sources that depend on the voltage are solved for by Newton's method, to this error in p.u.
_SOLVED = 1e-13
_SOLVED_IF_STALLED = 1e-9  # rounding in a large grid stops the error from shrinking before that
_NEWTON_STEPS = 25
_SLOW = 0.2  # an error that shrinks by less than this factor calls for new slopes
_STAGES = ("inject", "terminal", "measure", "equations", "drive")
_MOST_DENSE_ENTRIES = 40_000  # up to this, one product from sources to meters is quicker than a sparse solve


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
        self._workspaces: dict[int, Workspace] = {}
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
        self._framed_slots, self._framed_islands = self._framed.nonzero()
        self._live_sources = self._sources[:, live]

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
        """At one state, or at one in each row. They are NaN if the grid has no solution at any of these."""
        return self._evaluated(states).rates.reshape(states.shape).copy()

    def speeds(self, point: Point) -> Array:
        """Each node's speed deviation, NaN for a tripped one."""
        return np.where(self.circuit.nodes.getnnz(axis=1) > 0, self.node_speeds @ point.signals, np.nan)

    def voltages(self, point: Point) -> NDArray[np.complex128]:
        """Each bus's voltage, in the case's order."""
        return self.circuit.buses @ point.unknowns

    def bus_voltages(self, states: Array) -> NDArray[np.complex128]:
        """The same from the states, without running the controls. Rows of states give columns."""
        with np.errstate(all="ignore"):
            work = self._workspace(states)
            solved = self._solve(work)
        voltages = self.circuit.buses @ self._unknowns(work) * (1.0 if solved else np.nan)
        return voltages if states.ndim > 1 else voltages[:, 0]

    def signals(self, states: Array) -> Array:
        return self._evaluated(states).signals[0].copy()

    def evaluate(self, states: Array) -> Point:
        work = self._evaluated(states)
        unknowns = self._unknowns(work)[:, 0] * (np.nan if np.isnan(work.rates).all() else 1.0)
        return Point(work.rates[0].copy(), work.signals[0].copy(), unknowns)

    def slopes(self, states: Array, branches: Branches | None = None) -> Slopes:
        """The Jacobians at `states`. `branches` is for the linear model, which takes them at rest."""
        signals = self.signals(states) if branches is None else self._start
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

    def _workspace(self, states: Array) -> Workspace:
        """One that holds these states, and the latest signals."""
        points = len(states) if states.ndim > 1 else 1
        if points not in self._workspaces:
            stages = {name: self._stage(name) for name in _STAGES} | {"looped": self._looped}
            self._workspaces[points] = Workspace(self.wiring, stages, points)
        work = self._workspaces[points]
        work.states[...], work.signals[...] = states, self._latest
        return work

    def _evaluated(self, states: Array) -> Workspace:
        work = self._workspace(states)
        with np.errstate(all="ignore"):  # a dead site divides by its voltage, but nothing reads the result
            solved = self._solve(work)
            work.run("measure")
            if self._framed_slots.size:
                work.signals[:, self._framed_slots] = (self._frames @ work.signals.T)[self._framed_islands].T
            work.run("equations")
            work.run("drive")
        work.rates[:, self._idle] = 0.0
        if not solved:
            work.rates[...] = np.nan
        return work

    def _solve(self, work: Workspace) -> bool:
        """Find the signals at every terminal, and say whether there are any."""
        work.run("inject")
        finite = self._read_meters(work)
        return self._close_loop(work) if self._looped else finite

    def _unknowns(self, work: Workspace) -> NDArray[np.complex128]:
        """The circuit's, with a column for each point."""
        real, imaginary = work.signals.T[self._sources]
        return self._factors.solve(self.circuit.feed @ (real + 1j * imaginary))

    def _read_meters(self, work: Workspace) -> bool:
        if self._to_meters is None:
            phasors = self.circuit.meters @ self._unknowns(work)
            readings = np.vstack([phasors.real, phasors.imag]).T
        else:
            readings = work.signals.take(self._live_sources.ravel(), axis=1).dot(self._to_meters)
        work.signals[:, self.circuit.metered.ravel()] = readings
        work.run("terminal")
        return math.isfinite(sum(readings[:, 0].tolist()))

    @cached_property
    def _to_meters(self) -> Array | None:
        """In a small grid, each live source's effect on the metered signals."""
        if self.circuit.metered.size * self._live_sources.size > _MOST_DENSE_ENTRIES:
            return None
        feed = self.circuit.feed[:, self.circuit.island >= 0]
        gains = (self.circuit.meters @ self._factors.solve(feed.toarray())).T
        return np.ascontiguousarray(np.block([[gains.real, gains.imag], [-gains.imag, gains.real]]))

    def _close_loop(self, work: Workspace) -> bool:
        """Newton's method on the sources' E, with new slopes only when the old ones are slow."""
        sources, signals, last = self._live_sources.ravel(), work.signals, np.inf
        for _ in range(_NEWTON_STEPS):
            assumed = signals[:, sources]
            work.run("looped")
            mismatch = signals[:, sources] - assumed
            errors = np.abs(mismatch).max(axis=1)
            error, worst = errors.max(), errors.argmax()
            if error <= (_SOLVED if error < _SLOW * last else _SOLVED_IF_STALLED):
                self._latest = signals[-1].copy()
                return True
            if not np.isfinite(error):
                break
            if self._newton is None or error > _SLOW * last:
                passes = self._looped + self._stage("terminal")
                try:
                    self._newton = splu(
                        self._slopes(passes, work.states[worst], signals[worst], None).gy.tocsc()
                    )
                except RuntimeError:  # singular: the very edge of what the grid can carry
                    break
            residual = np.zeros((self._newton.shape[0], len(signals)))
            residual[sources] = mismatch.T
            signals[:, sources], last = assumed - self._newton.solve(residual)[sources].T, error
            self._read_meters(work)
        self._newton, self._latest = None, self._start
        return False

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
