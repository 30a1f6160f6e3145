"""The certified search: branch and bound over outputs and continuous time. docs/method.md derives it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fsa.modal.bounds import Intervals, Plateau, Spread, entrywise_bound
from fsa.modal.curves import Indices, Values
from fsa.modal.expansion import Expansion
from fsa.modal.support import Support
from fsa.model.checks import Array

_SEEDS = 3  # outputs sampled for the first lower bound
_CRESTS = (1.3, 1.55)  # ... at these phases of their dominant mode, in radians
_FEW = 12  # outputs left after the screen
_AROUND_PEAK = 1 + np.outer([-1, 1], 0.5 / 2.2 ** np.arange(9)).ravel()  # as multiples of its time
_POINTS_PER_LEVEL = 32  # fewer than this, and the interpreter costs more than the arithmetic
_CELLS = 2**16  # entries per temporary, which keeps it in the cache
_WORK = 6e11  # the cap, in floating-point operations or their equivalent
_PLATEAU = 0.25  # the share of the maximum from which the steady state counts as a plateau

# Columns of a piece: an interval of one output, with the values at its ends (NaN until needed) and its bound.
_OUTPUT, _START, _END, _FIRST, _LAST, _BOUND = range(6)


@dataclass(frozen=True)
class Peak:
    """An attained value, and a bound on all others."""

    output: int
    time: float
    upper_bound: float
    converged: bool
    capped: bool
    evaluations: int


def find_peaks(expansion: Expansion, support: Support, rtol: float, horizon: float, each: bool) -> list[Peak]:
    """The maximum over all outputs and 0 < t ≤ horizon, or with `each` the maximum of every output."""
    return _Search(expansion, support, rtol, horizon, each).run()


def steady_peak(expansion: Expansion, support: Support, rtol: float) -> Peak:
    """The maximum over all outputs at t = ∞, which needs no search."""
    values = support(expansion.rows_at(math.inf))
    value, error = max(float(values.max()), 0.0), expansion.error * support.radius
    # Under integral action or with an infinite bus the value is zero, and only rounding is left.
    converged = error <= max(rtol * value / 2, 1e-12 * support.radius)
    return Peak(int(values.argmax()), math.inf, value * (1 + 1e-12) + error, converged, False, values.size)


class _Search:
    def __init__(
        self, expansion: Expansion, support: Support, rtol: float, horizon: float, each: bool
    ) -> None:
        self.expansion, self.support, self.horizon, self.each = expansion, support, horizon, each
        self.rtol = rtol
        self.evaluations = self.work = self.level = 0
        modes, inputs = expansion.right.shape
        cost = 2 * expansion.right.itemsize / 8 * modes * (inputs + 500) + 2e5
        self.cap = max(int(_WORK / cost), 2000 * len(expansion.left) * each, 20_000)
        self.error = expansion.error * support.radius

        whole = Intervals(expansion, np.array([[0.0, horizon]])).reach
        self.typical = np.maximum(whole[0], 1e-100)
        self.spread = Spread(expansion.right, support, self.typical, expansion.column_scale)
        self.plateau: Plateau | None = None
        self.sharp = False
        self.steady = self._steady_values()
        self.screen = self.steady + self.spread.at_typical(expansion.left)
        self.kept = np.arange(len(expansion.left))

        count = len(expansion.left) if each else 1
        self.best, self.floor = np.zeros(count), 0.0
        self.best_output, self.best_time, self.best_step = np.arange(count), np.zeros(count), np.zeros(count)
        if math.isinf(horizon):
            self.best_output = self.kept.copy() if each else np.array([self.steady.argmax()])
            self.best = np.maximum(self.steady[self.best_output], 0.0)
            self.best_time[self.steady[self.best_output] > 0] = math.inf

    def run(self) -> list[Peak]:
        edges = self._first_edges()
        self._seed(edges)
        self._keep(np.union1d(np.flatnonzero(self.screen > self._threshold(self.kept)), self.best_output))
        if not self.each and self.kept.size <= _FEW and 0 < self.best_time[0] < math.inf:
            # Intervals that shrink towards the likely peak close the bracket there in one level.
            self._polish()
            edges = np.union1d(edges, np.minimum(self.best_time[0] * _AROUND_PEAK, self.horizon))
        pieces = np.full((self.kept.size, 6), np.nan)
        pieces[:, _OUTPUT], pieces[:, _BOUND] = np.arange(self.kept.size), self.screen[self.kept]
        pieces[:, _FIRST] = 0.0
        pieces = self._refine(pieces, edges[None], np.zeros(len(pieces), np.intp))
        while True:
            self.level += 1
            excess = pieces[:, _BOUND] / self._threshold(pieces[:, _OUTPUT].astype(np.intp))
            pieces, excess = pieces[excess > 1], excess[excess > 1]
            if not len(pieces) or self.work >= self.cap:
                break
            if not self.sharp and self.work + len(pieces) > 2 * len(self.expansion.right):
                self._sharpen()
            # Near the cap, spend what is left on the highest bounds.
            room = max((self.cap - self.work) // 16, 1024)
            waiting = pieces[:0]
            if len(pieces) > room:
                order = np.argpartition(-excess, room)
                pieces, waiting = pieces[order[:room]], pieces[order[room:]]
            pieces = np.vstack([waiting, *self._split(pieces)])
        return self._peaks(pieces)

    def _steady_values(self) -> Array:
        settled = self.expansion.curves.settled
        lasting = np.flatnonzero(settled)
        steady = replace(self.expansion, right=self.expansion.right[lasting])
        if lasting.size == 1 and np.isrealobj(settled):  # one common mode: all rows are multiples of one
            gains = self.expansion.left[:, lasting[0]] * settled[lasting[0]]
            up, down = self.support(np.vstack([steady.right, -steady.right]))
            return np.where(gains > 0, gains * up, -gains * down)
        return self.support(steady.rows(self.expansion.left[:, lasting] * settled[lasting]))

    def _first_edges(self) -> Array:
        """Doubling intervals, from the fastest mode's time scale to the slowest decay's."""
        curves = self.expansion.curves
        fastest, slowest = np.abs(curves.eigenvalues).max(), -curves.eigenvalues.real.max()
        last = min(self.horizon, 4 / slowest if slowest > 0 else math.inf)
        first = min(1 / fastest if fastest else math.inf, last / 4)
        inner = first * 2.0 ** np.arange(min(math.ceil(math.log2(last / first)), 200))
        kinks = [] if curves.kink is None or curves.kink >= self.horizon else [curves.kink]
        return np.unique([0.0, *inner, *kinks, self.horizon])

    def _seed(self, edges: Array) -> None:
        """A good lower bound before any bisection, from the outputs with the highest bounds."""
        expansion, curves = self.expansion, self.expansion.curves
        outputs = np.argsort(-self.screen, kind="stable")[:_SEEDS]
        # A node's peak is usually the first crest of its dominant mode.
        sizes = self.spread.weights(expansion.left[outputs])[0] * self.typical
        rates = np.abs(curves.eigenvalues[sizes[:, curves.owners].argmax(axis=1)])
        times = np.minimum(np.outer(1 / np.maximum(rates, 1e-100), _CRESTS).ravel(), edges[-2])
        self._sample(outputs.repeat(len(_CRESTS)), times)
        if self.support.lopsided or np.count_nonzero(self.screen > self.best.max()) > _FEW:
            finite = edges[np.isfinite(edges)]
            times = np.append(finite[1:], (finite[:-1] + finite[1:]) / 2)
            which = np.tile(np.arange(times.size), outputs.size)
            self._sample(outputs.repeat(times.size), times, which)

        # A value far below the set's reach, such as the rise under losses only, is bracketed absolutely.
        self.floor = max(1e-9 * self.best.max(), 1e-12 * self.screen.max(), 1e-290)
        if self.support.lopsided:
            rows = expansion.rows(expansion.left[outputs[:1]] * curves.values(times))
            self.floor = max(self.floor, 1e-2 * float(self.support.size(np.abs(rows)).max()))

    def _keep(self, outputs: Indices) -> None:
        """Go on with these outputs only."""
        on_plateau = self.steady[outputs] > _PLATEAU * self._threshold(outputs)
        self.kept, self.steady = outputs, self.steady[outputs]
        self.expansion = replace(self.expansion, left=self.expansion.left[outputs])
        if on_plateau.any():
            curves = self.expansion.curves
            row = self.expansion.rows(self.expansion.left[[self.steady.argmax()]] * curves.settled)[0]
            self.plateau = Plateau(self.expansion, self.support, row, self.typical)
        self._weigh()

    def _sharpen(self) -> None:
        self.sharp = True
        self.spread.sharpen()
        if self.plateau:
            self.plateau.rest.sharpen()
        self._weigh()

    def _weigh(self) -> None:
        self.weights = self.spread.weights(self.expansion.left)
        self.rest_weights = self.plateau.rest.weights(self.expansion.left) if self.plateau else []

    def _groups(self, outputs: Indices) -> Indices:
        return self.kept[outputs] if self.each else np.zeros_like(outputs)

    def _threshold(self, outputs: Indices) -> Array:
        return self._thresholds()[self._groups(outputs)]

    def _thresholds(self) -> Array:
        """What a bound must not exceed. It leaves room for the allowance where the tolerance has any."""
        margin = 0.99 * self.rtol * np.maximum(self.best, self.floor)
        return self.best + np.maximum(margin - self.error, margin / 2)

    def _sample(
        self,
        outputs: Indices,
        times: Array,
        which: Indices | None = None,
        steps: Array | None = None,
        curves: Values | None = None,
    ) -> Array:
        """The values of `outputs` at `times`, or at `times[which]`. Any better one becomes the lower bound.

        `steps` says how far from each time its peak may be, and `curves` has the f_k there, if known.
        """
        which = np.arange(times.size) if which is None else which
        steps = times / 8 if steps is None else steps
        expansion = self.expansion
        curves = expansion.curves.values(times) if curves is None else curves
        values = np.empty(outputs.size)
        size = max(_CELLS // curves.shape[1], 128)
        for first in range(0, outputs.size, size):
            block = slice(first, first + size)
            coefficients = curves[which[block]]
            coefficients *= expansion.left[outputs[block]]
            values[block] = self.support(expansion.rows(coefficients))
        self.evaluations += outputs.size
        self.work += outputs.size

        groups = self._groups(outputs)
        # The steady state stands until a finite time beats it by more than the tolerance.
        better = np.flatnonzero(
            values > np.where(np.isinf(self.best_time), self._thresholds(), self.best)[groups]
        )
        if better.size:
            better = better[np.argsort(-values[better], kind="stable")]
            groups, firsts = np.unique(groups[better], return_index=True)
            better = better[firsts]
            self.best[groups], self.best_output[groups] = values[better], self.kept[outputs[better]]
            self.best_time[groups], self.best_step[groups] = times[which[better]], steps[which[better]]
        return values

    def _split(self, pieces: Array) -> list[Array]:
        """Cut every piece in equal parts. Outputs share their intervals, and so the modes' bounds on them."""
        parts = 2 ** int(np.clip(math.log2(_POINTS_PER_LEVEL / len(pieces)), 1, 4))
        pieces = pieces[np.lexsort((pieces[:, _END], pieces[:, _START]))]
        fresh = np.append(True, np.diff(pieces[:, _START]) != 0)
        fresh[1:] |= pieces[1:, _END] != pieces[:-1, _END]
        start, end = pieces[fresh, _START, None], pieces[fresh, _END, None]
        endless = np.isinf(end)
        edges = start + np.where(endless, start * parts, end - start) * np.linspace(0, 1, parts + 1)
        edges[:, -1:] = end
        which, firsts = fresh.cumsum() - 1, np.append(np.flatnonzero(fresh), len(pieces))
        size = max(_CELLS // (parts * max(len(self.expansion.right), self.kept.size)), 8)
        children = []
        for first in range(0, len(edges), size):
            block = slice(firsts[first], firsts[min(first + size, len(edges))])
            children.append(self._refine(pieces[block], edges[first : first + size], which[block] - first))
        return children

    def _refine(self, pieces: Array, edges: Array, which: Indices) -> Array:
        """The parts of each piece, cut at `edges[which]`, that may still hold a higher value."""
        parts = edges.shape[1] - 1
        outputs = pieces[:, _OUTPUT].astype(np.intp)
        present, row = np.unique(outputs, return_inverse=True)
        cells = row[:, None], which[:, None] * parts + np.arange(parts)
        weights = [weight[present] for weight in self.weights]
        intervals = Intervals(self.expansion, edges)
        self.work += len(pieces) * parts // 4

        bound = self.steady[outputs, None] + Spread.bound(weights, intervals.reach)[cells]
        np.minimum(bound, pieces[:, _BOUND, None], out=bound)
        if self.plateau:
            rest = [weight[present] for weight in self.rest_weights]
            np.minimum(bound, self.plateau.bound(present, rest, intervals)[cells], out=bound)
        slack = Spread.bound(weights, intervals.chord_error)[cells]

        # A support function is convex, so along a chord it is largest at an end.
        threshold = self._threshold(outputs)[:, None]
        values = np.full((len(pieces), parts + 1), np.nan)
        values[:, 0], values[:, -1] = pieces[:, _FIRST], pieces[:, _LAST]
        worthwhile = bound > threshold
        if self.level:  # the first level also looks for a better lower bound
            worthwhile &= slack < np.maximum(threshold, 100 * self.floor)
        if self.plateau and self.level < 3 and len(pieces) > _POINTS_PER_LEVEL:
            worthwhile &= slack < bound - threshold  # else the envelopes are likelier to settle it
        wanted = np.zeros(values.shape, bool)
        wanted[:, :-1] = worthwhile
        wanted[:, 1:] |= worthwhile
        piece, edge = np.nonzero(wanted & np.isnan(values))
        if piece.size:
            points, point = np.unique(which[piece] * (parts + 1) + edge, return_inverse=True)
            steps = (edges[:, 1:] - edges[:, :-1])[
                points // (parts + 1), np.maximum(points % (parts + 1) - 1, 0)
            ]
            known = intervals.at_edges[points] if self.plateau else None
            values[piece, edge] = self._sample(outputs[piece], edges.ravel()[points], point, steps / 2, known)
        np.fmin(bound, np.maximum(values[:, :-1], values[:, 1:]) + slack, out=bound)
        if self.support.lopsided:
            piece, part = np.nonzero((bound > threshold) & (slack > threshold))
            closer = entrywise_bound(
                self.expansion, self.support, intervals, outputs[piece], cells[1][piece, part]
            )
            bound[piece, part] = np.minimum(bound[piece, part], closer)
            self.work += 3 * piece.size

        piece, part = np.nonzero(bound > self._threshold(outputs)[:, None])
        ends = edges[which[piece], part], edges[which[piece], part + 1]
        return np.column_stack(
            [outputs[piece], *ends, values[piece, part], values[piece, part + 1], bound[piece, part]]
        )

    def _polish(self) -> None:
        """Move each attained time onto its peak with parabolas, unless it is there already."""
        groups = np.flatnonzero((self.best_time > 0) & np.isfinite(self.best_time) & (self.best_step > 0))
        outputs = np.searchsorted(self.kept, self.best_output[groups])
        step = self.best_step[groups]
        for _ in range(3 if groups.size else 0):
            time, value = self.best_time[groups], self.best[groups]
            around = np.clip(np.append(time - step, time + step), 0.0, self.horizon)
            before, after = np.split(self._sample(np.tile(outputs, 2), around), 2)
            bend = np.maximum(2 * value - before - after, 1e-17 * value)
            shift = step * np.clip((after - before) / (2 * bend), -2, 2)
            self._sample(outputs, np.clip(time + shift, 0.0, self.horizon))
            if (self.best[groups] <= value * (1 + self.rtol / 1000)).all():
                break
            step = step / 8
        self.best_step[groups] = 0.0

    def _peaks(self, pieces: Array) -> list[Peak]:
        upper = self._thresholds()
        groups = self._groups(pieces[:, _OUTPUT].astype(np.intp))
        np.maximum.at(upper, groups, pieces[:, _BOUND])
        self._polish()
        upper = np.maximum(upper, self.best) + self.error
        converged = upper - self.best <= self.rtol * np.maximum(self.best, self.floor)
        capped = np.bincount(groups, minlength=upper.size) > 0
        fields = [field.tolist() for field in (self.best_output, self.best_time, upper, converged, capped)]
        return list(map(Peak, *fields, [self.evaluations] * upper.size))
