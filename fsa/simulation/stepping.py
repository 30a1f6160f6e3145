"""Exact stepping with the matrix exponential, by scaling and squaring.

Level 0 is a step short enough for the exponential's Taylor series, and each further level doubles its length.
A step of any length costs the same, so stiffness and long times cost only their logarithm.
Two kinds of state are stepped, each held as one row of length states + inputs:

    forward   [x, u]: one disturbance, seen at every output as C x
    adjoint   [c e^{At}, g]: one output, with g its row of G(t), the response to a unit step at every input
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from fsa.model.checks import Array
from fsa.simulation.equations import Equations

Progress = Callable[[str, int, int], None]

_BASE_STEP = math.e / 10  # in units of 1 / rate; irrational, so that no round period falls on the grid
MAX_LEVELS = 100  # time scales 1e30 apart, far past what double precision can tell
_USUAL_LEVELS = 24  # for the progress bar, while the last level is not known
_SERIES_ERROR = 2e-15  # rounding level
DECAYED = 1e-12  # the largest entry of e^{At} at which nothing more can happen
_SETTLED = 1e-10  # G(t) has settled if it changes by this share of its size over one doubling of t
_NEARLY_SETTLED = 1e-6  # this share is enough where rounding makes the later levels grow again
_NEGLIGIBLE = 1e-100  # entries below this are dropped before they underflow and slow the products down
OVERFLOW = 1e100  # past this an entry's square is near the end of the floating-point range
_KEEP_ALL_BELOW, _KEEP_HALF_BELOW = 20 * 2**20, 50 * 2**20  # bytes per level; a quarter is kept above these
_SPARSE_FROM, _SPARSE_DENSITY = 50_000, 0.02  # entries and their filled share, for a sparse product to pay
_BATCH_NUMBERS = 2**22  # in the states that are stepped at once, which keeps them to 32 MB


@dataclass
class _Settling:
    """Finds where G(t) has settled although e^{At} never decays, as with a zero eigenvalue of A.

    Attributes:
        size: the largest entry of G(t) so far.
        least_change, level: the least change over one doubling of t, as a share of `size`, and where it was.
    """

    previous: Array | float = 0.0
    size: float = 0.0
    least_change: float = math.inf
    level: int = 0

    def record(self, level: int, response: Array) -> None:
        self.size = max(self.size, np.abs(response).max())
        if self.size and (change := np.abs(response - self.previous).max() / self.size) < self.least_change:
            self.least_change, self.level = change, level
        self.previous = response


class Stepper:
    """Steps of length h = `base` 2^level, each held as the increment [e^{Ah} − I, ∫e^{At} dt B].

    Leaving the identity out keeps slow dynamics exact under repeated squaring.

    Attributes:
        settled_level: a step of this level reaches the steady state; None until one is known to.
    """

    def __init__(self, equations: Equations) -> None:
        self.equations = equations
        self.states, self.inputs = equations.b.shape
        self.base = _BASE_STEP / equations.rate
        self._responses: list[Array] = []  # in single precision
        self.settled_level: int | None = None
        # A large model keeps every second or fourth level only, and repeats it for the others.
        level_bytes = 8 * self.states * (self.states + self.inputs)
        self._stride = 1 if level_bytes < _KEEP_ALL_BELOW else 2 if level_bytes < _KEEP_HALF_BELOW else 4
        self._increments: dict[int, Array] = {}
        self._settling = _Settling()
        self._exhausted = False  # no further level can be built

    def length(self, level: int) -> float:
        return math.ldexp(self.base, level)

    @property
    def levels(self) -> int:
        """How many have been built."""
        return len(self._responses)

    def step_response(self, level: int) -> Array:
        """G(h) at a level that has been built, to single precision or better."""
        return self._responses[level].astype(float)

    @property
    def seconds_per_step(self) -> float:
        """The nominal cost of stepping one state. Work caps count this, so results ignore the clock."""
        repeats = (2**self._stride - 1) / self._stride  # on average over the levels
        width = self.states + self.inputs
        overhead, copying, multiplying = 5e-7, 1.5e-8 * width, 6e-11 * repeats * self.states * width
        return overhead + copying + multiplying

    def reach(self, time: float, progress: Progress | None = None) -> int:
        """Prepare steps up to `time`, and return the level that covers it or reaches the steady state.

        Where the response overflows or never settles, the level returned is the last that could be built.
        """
        wanted = MAX_LEVELS if math.isinf(time) else math.ceil(math.log2(max(time / self.base, 1.0)))
        while (built := self.levels) <= wanted and self.settled_level is None:
            if self._exhausted:
                break
            if progress:
                progress("matrix exponentials", built, min(wanted + 1, max(built + 2, _USUAL_LEVELS)))
            self._add_level(built)
        return min(wanted, built - 1 if self.settled_level is None else self.settled_level)

    def covers(self, time: float) -> bool:
        """Whether the response is finite up to `time`, and settles if that is math.inf."""
        level = self.reach(time)
        return self.settled_level is not None or self.length(level) >= time

    def at_rest(self, disturbances: Array) -> Array:
        """The forward states at t = 0, one per row of `disturbances`."""
        return np.hstack([np.zeros((len(disturbances), self.states)), disturbances])

    def adjoint_start(self, outputs: NDArray[np.intp]) -> Array:
        """The adjoint states at t = 0, one per output."""
        return np.hstack([self.equations.c[outputs], np.zeros((len(outputs), self.inputs))])

    def outputs(self, states: Array) -> Array:
        """C x of forward states, with the outputs on the last axis."""
        return states[..., : self.states] @ self.equations.c.T

    def rows_of(self, states: Array) -> Array:
        """g of adjoint states."""
        return states[:, self.states :]

    def derivatives(self, states: Array) -> Array:
        """[g', g''] of adjoint states."""
        return states[:, : self.states] @ self._to_derivatives

    @cached_property
    def _to_derivatives(self) -> Any:
        """[B, A B], since g' = c e^{At} B."""
        b = self.equations.b
        rates = np.hstack([b, self.equations.a.times(b)])
        thin = rates.size > _SPARSE_FROM and np.count_nonzero(rates) < _SPARSE_DENSITY * rates.size
        return sparse.csr_array(rates) if thin else rates

    def response(self, disturbance: Array, times: Array) -> Array:
        """G(t) u for one step, of shape (outputs, times)."""
        start = self.at_rest(disturbance[None])
        batches = np.array_split(times, 1 + len(times) * start.size // _BATCH_NUMBERS)
        return np.vstack([self.outputs(self.advance(start, t, adjoint=False)) for t in batches]).T

    def rows(self, outputs: NDArray[np.intp], times: Array | float) -> Array:
        """Each output's row of G(t), at its own time."""
        return self.rows_of(self.advance(self.adjoint_start(outputs), times, adjoint=True))

    def steady_rows(self, outputs: NDArray[np.intp]) -> Array:
        """Each output's row of G(∞)."""
        return self.rows(outputs, math.inf)

    def step(self, states: Array, level: int, adjoint: bool) -> Array:
        """The states one step later. A negative level is a fraction of the base step."""
        if level < 0:
            return self._short_step(states, np.full(len(states), self.length(level)), adjoint)
        return self._leap(states, level, adjoint)

    def _short_step(self, states: Array, durations: Array, adjoint: bool) -> Array:
        return _taylor_step(self.equations, states, durations, adjoint)

    def _leap(self, states: Array, level: int, adjoint: bool) -> Array:
        kept = level if level in self._increments else level - level % self._stride
        increment, states = self._increments[kept], states.copy()
        for _ in range(2 ** (level - kept)):
            if adjoint:
                states += states[:, : self.states] @ increment
            else:
                states[:, : self.states] += states @ increment.T
        return states

    def advance(self, states: Array, durations: Array | float, adjoint: bool) -> Array:
        """Each state after its own duration, which may be math.inf. One state may stand for all.

        A duration takes one step for each 1 among its binary digits, and a Taylor step for the rest.
        """
        count = max(len(states), np.size(durations))
        top = self.reach(float(np.max(durations)))
        left = np.minimum(np.broadcast_to(durations, count) / self.base, 2.0**top)  # in base steps
        left = np.where(np.abs(left - left.round()) <= 2 * np.spacing(left), left.round(), left)
        # Durations with the same leading digits share those steps: `source` is each one's row of `states`.
        source = np.arange(count) if len(states) == count else np.zeros(count, np.intp)
        for level in range(top, -1, -1):
            moving = left >= 2.0**level
            if moving.any():
                left[moving] -= 2.0**level
                branches, source = np.unique(2 * source + moving, return_inverse=True)
                states, stepped = states[branches // 2], branches % 2 == 1
                states[stepped] = self.step(states[stepped], level, adjoint)
        states, between = states[source], left > 0
        if between.any():
            states[between] = self._short_step(states[between], self.base * left[between], adjoint)
        return states

    def sweep(self, start: Array, span: float, splits: int) -> Iterator[tuple[Array, Array]]:
        """Times up to `span`, 2^splits for each doubling of t, and the outputs (times, len(start), …)."""
        for times, outputs in self._doublings(start, self.reach(span), splits):
            yield times[times <= span], outputs[times <= span]
        yield np.array([span]), self.outputs(self.advance(start, span, adjoint=False))[None]

    def _doublings(self, start: Array, levels: int, splits: int) -> Iterator[tuple[Array, Array]]:
        """The same from each level's length up to twice that."""
        for level in range(levels):
            times, states = np.array([self.length(level)]), self.step(start, level, adjoint=False)
            for finer in range(level - 1, max(level - splits, 0) - 1, -1):
                times = np.concatenate([times, times + self.length(finer)])
                states = np.vstack([states, self.step(states, finer, adjoint=False)])
            yield times, self.outputs(states).reshape(len(times), len(start), -1)

    def _add_level(self, level: int) -> None:
        with np.errstate(over="ignore", invalid="ignore"):
            increment = (
                _squared(self._increments[level - 1]) if level else _first_level(self.equations, self.base)
            )
            magnitude = np.abs(increment)
        if level > MAX_LEVELS or not magnitude.max() < OVERFLOW:
            self._exhausted = True
            if self._settling.least_change <= _NEARLY_SETTLED:
                self.settled_level = self._settling.level
            return
        increment[magnitude < _NEGLIGIBLE] = 0.0
        self._increments[level] = increment
        if level and (level - 1) % self._stride:
            del self._increments[level - 1]

        c = self.equations.c
        seen = np.flatnonzero(c.any(axis=0))
        response = c[:, seen] @ increment[seen, self.states :]
        with np.errstate(over="ignore"):
            self._responses.append(response.astype(np.float32))
        if self.equations.may_be_singular:
            self._settling.record(level, response)
        np.fill_diagonal(magnitude, np.abs(increment.diagonal() + 1.0))  # now that of e^{Ah}
        if magnitude[:, : self.states].max() <= DECAYED or self._settling.least_change <= _SETTLED:
            self.settled_level = level


def _squared(increment: Array) -> Array:
    """The increment over twice the length: (I + E)² − I = E² + 2 E."""
    twice = increment[:, : len(increment)] @ increment
    twice += increment
    twice += increment
    return twice


def taylor_terms(norm: float) -> int:
    """Terms of the exponential's series that reach rounding level, in g'' too, for ‖A h‖ up to `norm`."""
    terms = 3
    while norm ** (terms - 2) / math.factorial(terms) > _SERIES_ERROR:
        terms += 1
    return terms


def _first_level(equations: Equations, length: float) -> Array:
    """The increment Σ (A h)^(k−1) / k! [A, B] h, by Horner's rule."""
    increment = first_term = np.hstack([equations.a.dense(), equations.b]) * length
    for order in range(taylor_terms(equations.rate * length), 1, -1):
        increment = equations.a.times(increment)
        increment *= length / order
        increment += first_term
    return increment


def _taylor_step(equations: Equations, states: Array, durations: Array, adjoint: bool) -> Array:
    """Steps shorter than the base step: the same series, applied to the states alone."""
    a, b = equations.a, equations.b
    orders = range(taylor_terms(equations.rate * durations.max(initial=0.0)), 1, -1)
    x, tail, lengths = states[:, : a.size], states[:, a.size :], durations[:, None]
    if adjoint:
        mean = x  # of c e^{At} over the step
        for order in orders:
            mean = x + a.after(mean) * (lengths / order)
        integral = mean * lengths
        return np.hstack([x + a.after(integral), tail + integral @ b])
    mean = velocity = a.times(x.T) + b @ tail.T  # of x' over the step, and x' at its start
    for order in orders:
        mean = velocity + a.times(mean) * (durations / order)
    return np.hstack([x + mean.T * lengths, tail])
