"""Engine 2's own search for the worst case, from each node's step response to every input.

Time is cut into intervals that double in length until every state has decayed. An interval is halved for
as long as its end values, slopes and curvatures leave room for a value above the best one found. Slopes and
curvatures are exact, so an oscillation shows however coarse the interval is.
"""

import math
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from fsa.model.checks import Array
from fsa.model.sets import DisturbanceSet
from fsa.simulation.question import Question
from fsa.simulation.stepping import Progress, Stepper
from fsa.simulation.support import worst_deviation

RESOLUTION = 1e-7  # the search ends where no interval can beat the best value by this share of it
_SAFETY = 1.5  # on the chord's error h² |g''| / 8, whose g'' is known at the ends only
_FINEST_LEVEL = -24
_MOST_NUMBERS = 4_000_000  # in the open intervals of one level


@dataclass(frozen=True, eq=False)
class Found:
    """The largest value found for each output, and its time.

    Attributes:
        complete: no interval was given up for its cost.
    """

    values: Array
    times: Array
    complete: bool


@dataclass(eq=False)
class _Intervals:
    """Intervals of one length, one a row. `left` and `right` hold [g, g', |g''|, value] at their ends."""

    track: NDArray[np.intp]  # which output and leg
    octave: NDArray[np.intp]
    start: Array
    state: Array  # the adjoint state at `start`
    left: Array
    right: Array

    def __len__(self) -> int:
        return len(self.track)

    def __getitem__(self, chosen: Any) -> "_Intervals":
        return _Intervals(*(getattr(self, field.name)[chosen] for field in fields(self)))


def _joined(parts: list[_Intervals]) -> _Intervals:
    return _Intervals(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(_Intervals)))


def _shortlist(promise: Array, octaves: NDArray[np.intp], most: int) -> NDArray[np.bool_]:
    """Marks `most`: half for the best overall, and half shared evenly among the octaves.

    Without the shares, the many unresolved late intervals would crowd out the few early ones.
    """
    order = np.argsort(-promise)
    by_octave = order[np.argsort(octaves[order], kind="stable")]
    rank = np.empty(len(order), np.intp)
    rank[by_octave] = np.arange(len(order)) - np.searchsorted(octaves[by_octave], octaves[by_octave])
    rank[order[: most // 2]] = -1
    chosen = np.zeros(len(order), bool)
    chosen[np.argpartition(rank, most)[:most]] = True
    return chosen


def affordable_outputs(stepper: Stepper, question: Question, seconds: float) -> int:
    """How many outputs a search can follow within about this nominal time."""
    levels = stepper.reach(question.horizon) + 1
    return int(seconds / (levels * (1 if question.window is None else 2) * stepper.seconds_per_step))


def landmark_peaks(stepper: Stepper, disturbances: DisturbanceSet, until: float, direction: str) -> Array:
    """Each output's worst deviation at the ends of the levels up to `until`: a rough size, at no cost."""
    top = stepper.reach(until)
    rows = stepper.landmarks[: top + 1]
    return np.max([worst_deviation(disturbances, row.astype(float), direction) for row in rows], axis=0)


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
        seconds: the nominal time to spend. Past it, only the most promising intervals are halved.
    """
    if question.steady:
        rows = stepper.advance(stepper.watching(question.outputs), math.inf, adjoint=True)[
            :, stepper.states :
        ]
        values = worst_deviation(disturbances, rows, question.direction)
        return Found(values, np.full(len(values), math.inf), complete=True)
    return _Search(stepper, disturbances, question, floor).run(seconds, progress)


class _Search:
    def __init__(
        self, stepper: Stepper, disturbances: DisturbanceSet, question: Question, floor: Array | float
    ) -> None:
        self.stepper, self.disturbances, self.question, self.floor = stepper, disturbances, question, floor
        outputs = len(question.outputs)
        legs = question.legs(stepper, stepper.watching(question.outputs), adjoint=True)
        self.origin = np.vstack([leg.start for leg in legs])
        self.offset = np.repeat([leg.offset for leg in legs], outputs)
        self.span = np.repeat([leg.span for leg in legs], outputs)
        self.output = np.tile(np.arange(outputs), len(legs))
        self.top = stepper.reach(self.span.max())
        self.values, self.times = np.zeros(outputs), np.zeros(outputs)
        b = stepper.equations.b
        derivatives = np.hstack([b, stepper.equations.a.times(b)])
        thin = derivatives.size > 50_000 and np.count_nonzero(derivatives) < 0.02 * derivatives.size
        self.derivatives = sparse.csr_array(derivatives) if thin else derivatives

    def run(self, seconds: float, progress: Progress | None) -> Found:
        stepper, tracks = self.stepper, np.arange(len(self.origin))
        self._observe(tracks, self.span, stepper.advance(self.origin, self.span, adjoint=True))
        affordable = seconds / stepper.seconds_per_step
        room = _MOST_NUMBERS // (stepper.states + 5 * stepper.inputs + 8)
        complete, parts = True, []
        roughness = np.zeros((len(tracks), self.top + 2))  # of each octave, at its latest halving
        upper = self._from_origin(self.top)
        for level in range(self.top, _FINEST_LEVEL, -1):
            if progress:
                progress("searching every input", self.top - max(level, 0), self.top)
            if 0 <= level < self.top:
                fresh = self._from_origin(level)
                fresh.right = upper.left
                roughness[:, level + 1] = np.maximum(*(self._size(end) for end in (fresh.left, fresh.right)))
                parts.append(fresh)
                upper = fresh
            if level == 0:
                zero = np.zeros(len(tracks))
                first = self._observe(tracks, zero, self.origin)
                parts.append(_Intervals(tracks, np.zeros_like(tracks), zero, self.origin, first, upper.left))
            if not parts:
                continue
            most = int(np.clip(affordable / max(min(level, 8) + 4, 4), 64, max(room, 64)))
            intervals, all_kept = self._open(parts, level, roughness, most)
            complete &= all_kept
            affordable -= len(intervals)
            parts = self._halves(intervals, level, roughness) if len(intervals) else []
        return Found(self.values, self.times, complete)

    def _from_origin(self, level: int) -> _Intervals:
        """The intervals [h, 2h] of this level; their right ends are still to be filled in."""
        tracks = np.arange(len(self.origin))
        start = np.full(len(tracks), self.stepper.length(level))
        state = self.stepper.step(self.origin, level, adjoint=True)
        left = self._observe(tracks, start, state)
        return _Intervals(tracks, np.full(len(tracks), level + 1), start, state, left, left)

    def _size(self, ends: Array) -> Array:
        """How much the set can make of the rows g that lead `ends`, in either direction."""
        return worst_deviation(self.disturbances, ends[:, : self.stepper.inputs])

    def _observe(self, tracks: NDArray[np.intp], times: Array, states: Array) -> Array:
        """[g, g', |g''|, value] at these points, whose values count towards the best."""
        size, inputs = self.stepper.states, self.stepper.inputs
        rows, derivatives = states[:, size:], states[:, :size] @ self.derivatives
        values = worst_deviation(self.disturbances, rows, self.question.direction)
        outputs = self.output[tracks]
        better = np.flatnonzero((values > self.values[outputs]) & (times <= self.span[tracks]))
        if better.size:
            np.maximum.at(self.values, outputs[better], values[better])
            best = better[values[better] == self.values[outputs[better]]]
            self.times[outputs[best]] = times[best] + self.offset[tracks[best]]
        return np.column_stack([rows, derivatives[:, :inputs], self._size(derivatives[:, inputs:]), values])

    def _open(
        self, parts: list[_Intervals], level: int, roughness: Array, most: int
    ) -> tuple[_Intervals, bool]:
        """Up to `most` intervals that may still hold a better value, and whether that is all of them."""
        length, inputs = self.stepper.length(level), self.stepper.inputs
        best = self.values if np.ndim(self.floor) else np.full(len(self.values), self.values.max())
        to_beat = np.maximum(best, self.floor) * (1 + RESOLUTION)
        promises = []
        for part in parts:
            left, right = part.left, part.right
            chord = right[:, :inputs] - left[:, :inputs]
            bend = length**2 * np.maximum(left[:, -2], right[:, -2])
            for end in (left, right):
                bend = np.maximum(bend, 2 * self._size(length * end[:, inputs : 2 * inputs] - chord))
            ends, room = np.maximum(left[:, -1], right[:, -1]), _SAFETY / 8 * bend
            target = to_beat[self.output[part.track]]
            # Derivatives overstate small, fast ripples. That is safe for closing an interval, but a poor
            # guide to the promising ones, so there the ripple that the samples showed caps the room.
            promise = (ends + np.minimum(room, roughness[part.track, part.octave])) / target
            promises.append(
                np.where((ends + room > target) & (part.start < self.span[part.track]), promise, -np.inf)
            )
        promise = np.concatenate(promises)
        chosen = np.isfinite(promise)
        all_kept = chosen.sum() <= most
        if not all_kept:
            octaves = np.concatenate([part.octave for part in parts])
            chosen[chosen] = _shortlist(promise[chosen], octaves[chosen], most)
        masks = np.split(chosen, np.cumsum([len(part) for part in parts])[:-1])
        return _joined([part[mask] for part, mask in zip(parts, masks, strict=True)]), bool(all_kept)

    def _halves(self, whole: _Intervals, level: int, roughness: Array) -> list[_Intervals]:
        inputs = self.stepper.inputs
        times = whole.start + self.stepper.length(level - 1)
        states = self.stepper.step(whole.state, level - 1, adjoint=True)
        middle = self._observe(whole.track, times, states)
        off_chord = self._size(middle[:, :inputs] - (whole.left[:, :inputs] + whole.right[:, :inputs]) / 2)
        roughness[whole.track, whole.octave] /= 4
        np.maximum.at(roughness, (whole.track, whole.octave), off_chord)
        return [
            _Intervals(whole.track, whole.octave, whole.start, whole.state, whole.left, middle),
            _Intervals(whole.track, whole.octave, times, states, middle, whole.right),
        ]
