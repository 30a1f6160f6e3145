"""A stiff solver on the devices' nonlinear equations, step by step."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.integrate import DenseOutput

from fsa.devices.groups import Index
from fsa.devices.system import System
from fsa.model.checks import Array
from fsa.simulation.implicit import SparseBdf
from fsa.simulation.radau import LadderRadau

_NEGLIGIBLE = 1e-3  # of the absolute tolerance: a tenth of where Radau ends its own iteration
_FIRST_STEP = 1e-3  # seconds, the shortest lag that a device may have
# The absolute tolerance is rtol times the speed that the event's first acceleration would give in a second,
# between these ends. Rounding alone gives less than the first, and could not be followed below the second.
_NO_EVENT, _SMALL_EVENT, _LARGE_EVENT = 1e-12, 1e-7, 1e-2


@dataclass(frozen=True)
class Method:
    """A solver and its settings.

    Attributes:
        longest_step: in seconds. A state that rests on its limit must not sleep through its input's swing.
    """

    solver: type[LadderRadau] | type[SparseBdf]
    rtol: float
    longest_step: float


# docs/performance.md gives the errors that this leaves on the public cases.
RADAU = Method(LadderRadau, 1e-4, 0.5)
# A multistep method, which has nothing in common with Radau's stages, error estimate or interpolant.
BDF = Method(SparseBdf, 1e-6, 0.1)


class Integration:
    """A system's deviations from rest, up to `until`. Each island's angles count from one of its rotors.

    Attributes:
        speeds, frames: each node's speed and that of each island's frame, as sparse rows on the states.
        collapsed_at: when the grid's equations lost their solution, or None.
        seconds: the nominal cost so far.
    """

    def __init__(self, system: System, until: float, method: Method = RADAU) -> None:
        self.system, self.until, self.method = system, until, method
        self.collapsed_at: float | None = None
        self.seconds = 0.0
        # A speed is linear in its unit's states.
        signals = system.slopes(system.rest).gx[: system.node_speeds.shape[1]]
        self.speeds = sparse.csr_array(system.node_speeds @ signals)
        self._angles, self._reference, references = _references(system)
        size = len(system.rest)
        shift = sparse.csr_array((np.ones(len(self._angles)), (self._angles, self._reference)), (size, size))
        self._from_reference = sparse.csr_array(sparse.eye_array(size) - shift)
        self.frames = sparse.csr_array(references @ system.selector("speed") @ signals)
        self._no_solution = False
        self._size: float | None = None

    def steps(self, time: float = 0.0, start: Array | None = None) -> Iterator[DenseOutput]:
        """The solution over each step, from rest or from where a change of `system` has left it."""
        start = np.zeros(len(self.system.rest)) if start is None else start
        first_rates = self._rates(time, start)
        if self._no_solution:
            self.collapsed_at = time
            return
        if self._size is None:
            push = np.abs(self.speeds @ first_rates).max(initial=0.0)
            self._size = (
                float(np.clip(push, _SMALL_EVENT, _LARGE_EVENT)) if push > _NO_EVENT else _LARGE_EVENT
            )
        rtol = self.method.rtol
        solver = self.method.solver(
            self._rates,
            time,
            start,
            self.until,
            whole=self._jacobian,
            rtol=rtol,
            atol=rtol * self._size,
            negligible=_NEGLIGIBLE * rtol * self._size,
            first_step=min(_FIRST_STEP, self.until - time),
            max_step=self.method.longest_step,
        )
        passes = sum(map(len, self.system.wiring.passes.values()))
        cost = 5e-5 + 2e-5 * passes + 1e-6 * len(start)  # nominal seconds for an evaluation and its solve
        spent = self.seconds
        while self._advance(solver):
            self.seconds = spent + cost * solver.nfev
            yield solver.dense_output()
        if solver.status == "failed" and self._no_solution:
            self.collapsed_at = float(solver.t)

    def _advance(self, solver: Any) -> bool:
        """Take one step, if the run has not ended."""
        if solver.status != "running":
            return False
        self._no_solution = False
        try:
            with np.errstate(all="ignore"):
                solver.step()
        except RuntimeError:  # singular slopes: the very edge of what the grid can carry
            solver.status, self._no_solution = "failed", True
        return bool(solver.status != "failed")

    def _rates(self, _: float, deviation: Array) -> Array:
        rates = self.system.rates(self.system.rest + deviation)
        self._no_solution |= not math.isfinite(rates.flat[0])
        rates[..., self._angles] -= rates[..., self._reference]
        return rates

    def _jacobian(self, deviation: Array) -> sparse.sparray:
        """Without the signals, which halves the work of factorising it.

        Each is a function of the other unknowns and of earlier signals, so a few products substitute it.
        """
        system = self.system
        fx, fy, gx, gy, *_ = system.slopes(system.rest + deviation)
        whole = sparse.vstack(
            [self._from_reference @ sparse.hstack([fx, fy], "csr"), sparse.hstack([gx, gy], "csr")], "csr"
        )
        signals = slice(len(deviation), len(deviation) + len(system.wiring.slots))
        others = np.delete(np.arange(whole.shape[0]), signals)
        own, rest = whole[signals], whole[others[_by_pivot(system, len(others))]]
        onward = own[:, signals] + sparse.eye_array(own.shape[0], format="csr")
        slopes = latest = own[:, others]
        for _ in range(own.shape[0]):
            if not (latest := onward @ latest).nnz:
                break
            slopes = slopes + latest
        return rest[:, others] + rest[:, signals] @ slopes


def _by_pivot(system: System, size: int) -> Index:
    """An order of the equations that puts the circuit's reactances, not its resistances, on the diagonal.

    Pivots from elsewhere would double the factors.
    """
    order, diagonal = np.arange(size), system.circuit.matrix.diagonal()
    real = len(system.rest) + np.flatnonzero(np.abs(diagonal.imag) > np.abs(diagonal.real))
    order[real], order[real + len(diagonal)] = real + len(diagonal), real
    return order


def _references(system: System) -> tuple[Index, Index, sparse.csr_array]:
    """Each island's angles would grow without end, so they count from its heaviest rotor.

    Returns those angles' states, that of each one's rotor, and the matrix that picks each island's site.
    """
    rotors, sites = np.full(len(system.grounded) + 1, -1), sparse.lil_array(system.circuit.frames.shape)
    for island in np.flatnonzero(~system.grounded).tolist():
        rotors[island] = system.heaviest_rotor(island)
        sites[island, system.wiring.states[rotors[island]][0]] = 1
    reference = rotors[system.state_island[system.angles]]  # a dead site's island is −1, the spare entry
    return system.angles[reference >= 0], reference[reference >= 0], sparse.csr_array(sites)
