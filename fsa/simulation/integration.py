"""A stiff solver on the devices' nonlinear equations, step by step."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.integrate import DenseOutput

from fsa.devices.system import System
from fsa.model.checks import Array
from fsa.simulation.implicit import SparseBdf, SparseRadau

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

    solver: type[SparseRadau] | type[SparseBdf]
    rtol: float
    longest_step: float


# With this, the speeds of the public cases come out within 0.4% of their largest deviation.
RADAU = Method(SparseRadau, 1e-4, 0.5)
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
        self._from_reference, references = _references(system)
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
        cost = 1e-4 + 5e-5 * passes + 1.5e-6 * len(start)  # nominal seconds for an evaluation and its solve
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
        self._no_solution |= not math.isfinite(rates[0])
        return self._from_reference @ rates

    def _jacobian(self, deviation: Array) -> sparse.sparray:
        fx, fy, gx, gy, *_ = self.system.slopes(self.system.rest + deviation)
        return sparse.block_array([[self._from_reference @ fx, self._from_reference @ fy], [gx, gy]])


def _references(system: System) -> tuple[sparse.csr_array, sparse.csr_array]:
    """Each island's angles would grow without end, so they count from its heaviest rotor.

    Returns the matrix that takes that rotor's rate off theirs, and the one that picks each island's site.
    """
    size = len(system.rest)
    shift, sites = sparse.lil_array((size, size)), sparse.lil_array(system.circuit.frames.shape)
    for island in np.flatnonzero(~system.grounded).tolist():
        rotor = system.heaviest_rotor(island)
        shift[system.angles[system.state_island[system.angles] == island], rotor] = 1
        sites[island, system.wiring.states[rotor][0]] = 1
    return sparse.csr_array(sparse.eye_array(size) - shift), sparse.csr_array(sites)
