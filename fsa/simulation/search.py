"""Engine 2's own search for the worst case, from each output's step response to every input.

Time is cut into doublings [h, 2h] until every state has decayed. An interval is bisected for as long as its
end values, slopes and curvatures leave room for a value above the best one found. Slopes and curvatures are
exact, so an oscillation shows however coarse the interval is. Intervals of one length share a matrix
exponential, so the search goes through the stepper's levels once, from the longest to the shortest.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from fsa.model.checks import Array
from fsa.model.sets import DisturbanceSet
from fsa.simulation.question import Question
from fsa.simulation.stepping import Progress, Stepper
from fsa.simulation.support import worst_deviation

Indices = NDArray[np.intp]

RESOLUTION = 1e-7  # the search ends where no interval can beat the best value by this share of it
_SAFETY = 1.5  # on the chord's error h² |g''| / 8, whose g'' is known at the ends only
_FINEST_LEVEL = -24  # the chord's error falls fourfold with each level, and is at rounding level here
_MOST_NUMBERS = 4_000_000  # in the open intervals of one level, which keeps them to 32 MB
_FEWEST_INTERVALS = 64  # stay open at each level, so that the highest peaks are resolved on any budget
_FEWEST_SHARES, _MOST_SHARES = 4, 12  # a level may spend one share of the work left, with one per level to go
# What `sampled_peaks` has found at each level. Every finding of a study asks for it again.
_SAMPLED: WeakKeyDictionary[Stepper, dict[tuple[DisturbanceSet, str], list[Array]]] = WeakKeyDictionary()


@dataclass(eq=False)
class Found:
    """The largest value found for each output, and its time.

    Attributes:
        complete: no interval was given up for its cost.
    """

    values: Array
    times: Array
    complete: bool = True


class _Table:
    """A record whose fields all have one row per item, so that items can be picked and joined."""

    def __getitem__(self, chosen: NDArray[np.bool_]) -> Self:
        return type(self)(*(column[chosen] for column in vars(self).values()))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(*(c[0].joined(c) if isinstance(c[0], _Table) else np.concatenate(c) for c in columns))


@dataclass(eq=False)
class _Samples(_Table):
    """Points on the curves."""

    row: Array  # g, the output's row of G(t)
    slope: Array  # g'
    curvature: Array  # the set's support at ±g''
    value: Array  # the set's support at g, in the direction asked


@dataclass(eq=False)
class _Intervals(_Table):
    """Intervals of one length."""

    curve: Indices
    doubling: Indices  # k, for an interval within the kth doubling of time; 0 within the first base step
    start: Array
    state: Array  # the adjoint state at `start`
    left: _Samples
    right: _Samples


class _Curves:
    """The rows g(t) to search, one for each output and leg, and the best value sampled on them so far.

    Attributes:
        origin, offset, span: each curve's adjoint state and time where its leg starts, and that leg's length.
        output: each curve's position among the question's outputs.
    """

    def __init__(self, stepper: Stepper, disturbances: DisturbanceSet, question: Question) -> None:
        self.stepper, self.disturbances, self.direction = stepper, disturbances, question.direction
        outputs = len(question.outputs)
        legs = question.legs(stepper, stepper.adjoint_start(question.outputs), adjoint=True)
        self.origin = np.vstack([leg.start for leg in legs])
        self.offset = np.repeat([leg.offset for leg in legs], outputs)
        self.span = np.repeat([leg.span for leg in legs], outputs)
        self.output = np.tile(np.arange(outputs), len(legs))
        self.best = Found(np.zeros(outputs), np.zeros(outputs))

    def size(self, rows: Array) -> Array:
        """How much the set can make of each row, in either direction."""
        return worst_deviation(self.disturbances, rows)

    def sample(self, curves: Indices, times: Array, states: Array) -> _Samples:
        """The points that these adjoint states show. Their values count towards `best`."""
        inputs, best = self.stepper.inputs, self.best
        rows, derivatives = self.stepper.rows_of(states).copy(), self.stepper.derivatives(states)
        values = worst_deviation(self.disturbances, rows, self.direction)
        outputs = self.output[curves]
        better = np.flatnonzero((values > best.values[outputs]) & (times <= self.span[curves]))
        if better.size:
            np.maximum.at(best.values, outputs[better], values[better])
            highest = better[values[better] == best.values[outputs[better]]]
            best.times[outputs[highest]] = times[highest] + self.offset[curves[highest]]
        return _Samples(rows, derivatives[:, :inputs], self.size(derivatives[:, inputs:]), values)

    def sample_all(self, level: int | None) -> tuple[Array, Array, _Samples]:
        """Every curve's time, state and point one step of this level from its origin, or at the origin."""
        times = np.full(len(self.origin), 0.0 if level is None else self.stepper.length(level))
        states = self.origin if level is None else self.stepper.step(self.origin, level, adjoint=True)
        return times, states, self.sample(np.arange(len(states)), times, states)


def search(
    stepper: Stepper,
    disturbances: DisturbanceSet,
    question: Question,
    floor: Array | float,
    seconds: float,
    progress: Progress | None = None,
) -> Found:
    """Search all of the question's outputs, times and disturbances.

    Args:
        floor: values up to this are of no interest. With one number, the outputs compete and only the best
            is resolved; with one per output, each is.
        seconds: the nominal time to spend. Past it, only the likeliest intervals are bisected.
    """
    if question.steady:
        rows = stepper.steady_rows(question.outputs)
        return Found(worst_deviation(disturbances, rows, question.direction), np.full(len(rows), math.inf))

    curves = _Curves(stepper, disturbances, question)
    every, top = np.arange(len(curves.origin)), stepper.reach(curves.span.max())
    curves.sample(every, curves.span, stepper.advance(curves.origin, curves.span, adjoint=True))
    # How far each curve lay off its chords in each doubling, at the latest bisection there.
    ripple = np.zeros((len(every), top + 2))
    steps_left = seconds / stepper.seconds_per_step
    *_, right = curves.sample_all(top)
    candidates: list[_Intervals] = []
    for level in range(top, _FINEST_LEVEL, -1):
        if progress:
            progress("searching every input", top - max(level, 0), top)
        if 0 <= level < top:  # [h, 2h] has this level's length h
            start, state, left = curves.sample_all(level)
            candidates.append(_Intervals(every, np.full(len(every), level + 1), start, state, left, right))
            ripple[:, level + 1] = np.maximum(curves.size(left.row), curves.size(right.row))
            right = left
        if level == 0:  # and so has [0, h]
            start, state, left = curves.sample_all(None)
            candidates.append(_Intervals(every, np.zeros_like(every), start, state, left, right))
        if not candidates:
            continue
        to_beat = _to_beat(curves.best.values, floor)
        estimates = [_estimate(curves, part, stepper.length(level), ripple, to_beat) for part in candidates]
        kept, complete = _keep(candidates, np.concatenate(estimates), _allowance(stepper, level, steps_left))
        curves.best.complete &= complete
        steps_left -= len(kept.curve)
        candidates = _bisect(curves, kept, level, ripple) if len(kept.curve) else []
    return curves.best


def _to_beat(best: Array, floor: Array | float) -> Array:
    """For each output, the value that an interval must have room for to stay open."""
    own = best if np.ndim(floor) else np.full(len(best), best.max())
    return np.maximum(own, floor) * (1 + RESOLUTION)


def _allowance(stepper: Stepper, level: int, steps_left: float) -> int:
    """How many intervals may be bisected at this level, for the work that is left and for memory."""
    shares = min(_FEWEST_SHARES + max(level, 0), _MOST_SHARES)
    numbers_each = stepper.states + 5 * stepper.inputs + 8  # the fields of `_Intervals`
    return int(max(min(steps_left / shares, _MOST_NUMBERS // numbers_each), _FEWEST_INTERVALS))


def _estimate(curves: _Curves, intervals: _Intervals, length: float, ripple: Array, to_beat: Array) -> Array:
    """Each interval's likely peak as a share of the value to beat, or −∞ if it has no room to beat it."""
    left, right = intervals.left, intervals.right
    # h² |g''|, from the curvature at each end and from how far the tangent there misses the other end.
    bend = length**2 * np.maximum(left.curvature, right.curvature)
    chord = right.row - left.row
    for end in (left, right):
        bend = np.maximum(bend, 2 * curves.size(length * end.slope - chord))
    higher_end, chord_error = np.maximum(left.value, right.value), _SAFETY / 8 * bend
    target = to_beat[curves.output[intervals.curve]]
    is_open = (higher_end + chord_error > target) & (intervals.start < curves.span[intervals.curve])
    # Derivatives overstate small, fast ripples. That is safe for closing an interval, but a poor guide to
    # the likely peak, so there the ripple that the samples showed caps the chord's error.
    likely = higher_end + np.minimum(chord_error, ripple[intervals.curve, intervals.doubling])
    return np.where(is_open, likely / target, -np.inf)


def _keep(candidates: list[_Intervals], estimates: Array, most: int) -> tuple[_Intervals, bool]:
    """Up to `most` of the open intervals, and whether that is all of them."""
    chosen = np.isfinite(estimates)
    complete = bool(chosen.sum() <= most)
    if not complete:
        doublings = np.concatenate([part.doubling for part in candidates])
        chosen[chosen] = _shortlist(estimates[chosen], doublings[chosen], most)
    masks = np.split(chosen, np.cumsum([len(part.curve) for part in candidates])[:-1])
    return _Intervals.joined([part[mask] for part, mask in zip(candidates, masks, strict=True)]), complete


def _shortlist(estimates: Array, doublings: Indices, most: int) -> NDArray[np.bool_]:
    """Marks `most`: half for the highest overall, and half shared evenly among the doublings of time.

    Without the shares, the many unresolved late intervals would crowd out the few early ones.
    """
    order = np.argsort(-estimates)
    grouped = order[np.argsort(doublings[order], kind="stable")]
    rank = np.empty(len(order), np.intp)  # within its own doubling
    rank[grouped] = np.arange(len(order)) - np.searchsorted(doublings[grouped], doublings[grouped])
    rank[order[: most // 2]] = -1
    chosen = np.zeros(len(order), bool)
    chosen[np.argpartition(rank, most)[:most]] = True
    return chosen


def _bisect(curves: _Curves, whole: _Intervals, level: int, ripple: Array) -> list[_Intervals]:
    """The left halves and the right halves. What their midpoints show is entered in `ripple`."""
    times = whole.start + curves.stepper.length(level - 1)
    states = curves.stepper.step(whole.state, level - 1, adjoint=True)
    middle = curves.sample(whole.curve, times, states)
    off_chord = curves.size(middle.row - (whole.left.row + whole.right.row) / 2)
    ripple[whole.curve, whole.doubling] /= 4  # as the chord's error does for half the length
    np.maximum.at(ripple, (whole.curve, whole.doubling), off_chord)
    return [
        _Intervals(whole.curve, whole.doubling, whole.start, whole.state, whole.left, middle),
        _Intervals(whole.curve, whole.doubling, times, states, middle, whole.right),
    ]


def affordable_outputs(stepper: Stepper, question: Question, seconds: float) -> int:
    """How many outputs a search can follow within about this nominal time."""
    return int(seconds / question.seconds_per_pass(stepper))


def sampled_peaks(stepper: Stepper, disturbances: DisturbanceSet, until: float, direction: str) -> Array:
    """Each output's worst deviation, sampled once per doubling of time: a rough size, at no cost."""
    known = _SAMPLED.setdefault(stepper, {}).setdefault((disturbances, direction), [])
    top = stepper.reach(until)
    for level in range(len(known), top + 1):
        known.append(worst_deviation(disturbances, stepper.step_response(level), direction))
    return np.max(known[: top + 1], axis=0)
