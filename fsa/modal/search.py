"""The certified search: branch and bound over outputs and continuous time. docs/method.md derives it.

The `Incumbent` holds the lower end of the bracket, and `Bounds` gives the upper ends. Between them, this
module screens the outputs, cuts time into intervals, and splits those that may still hold a higher value.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fsa.modal.bounds import Bounds, Intervals, Screen, entrywise_bound, secant_bound
from fsa.modal.curves import NEGLIGIBLE, Curves, Indices
from fsa.modal.expansion import Expansion
from fsa.modal.incumbent import Incumbent
from fsa.modal.products import CACHED_ENTRIES
from fsa.modal.support import Cuboid, Support
from fsa.model.checks import Array

# The start. These set the speed alone: any values give a true bracket.
_SEEDS = 3  # outputs sampled for the first lower bound
_CRESTS = (1.3, 1.55)  # ... at these phases of their dominant mode, in radians; damping moves π/2 earlier
_FEW_OUTPUTS = 12  # if the screen leaves no more, the first lower bound is probably the peak
_AROUND_PEAK = 1 + np.outer([-1, 1], 0.5 / 2.2 ** np.arange(9)).ravel()  # cuts, as multiples of its time
_TIME_CONSTANTS = 4  # of the slowest decay, after which one endless interval serves
_MOST_DOUBLINGS = 200  # of the first intervals; they span 60 orders of magnitude
_PLATEAU_SHARE = 0.25  # of the maximum, from which the steady state counts as a plateau

# Splitting. These too set the speed alone.
_POINTS_PER_LEVEL = 32  # with fewer, the interpreter costs more than the arithmetic
_MOST_HALVINGS = 4  # of one interval in one level
_FEWEST_INTERVALS = 8  # bounded together, for the same reason
_ENVELOPE_LEVELS = 3  # on a plateau, the first levels rely on the envelopes and sample little
_CROWD = 32  # open intervals for each open output, from which ripples are what keeps them open
_USEFUL_CHORD = 100  # times the floor: beside a zero value, a chord with less error is worth its samples

# Values this small beside the best one, or beside the screen's bound, are lost in their rounding.
_FLOOR_OF_BEST, _FLOOR_OF_SCREEN, _LEAST_FLOOR = 1e-9, 1e-12, 1e-290
_ONE_DIRECTION_FLOOR = 0.01  # of the set's reach; a rise under losses alone can be exactly zero
_ROUNDING = 1e-12  # relative, of a steady state

# The work limit. Work is counted in rows of G(t).
_MOST_OPERATIONS = 6e11  # floating-point operations or their equivalent: some tens of seconds
_CURVE_COST, _ROW_COST = 500, 2e5  # beside the product: per mode, in inputs, and per row, in operations
_LEAST_ROWS, _LEAST_ROWS_EACH = 20_000, 2000  # allowed at any size, in all and per output of a ranking
_LEAST_ROWS_WATCHED = 100  # and per output of one search: buses that move as one all stay open for long
_BOUNDS_PER_ROW, _ROWS_PER_ENTRYWISE, _ROWS_PER_SECANT = 4, 3, 4  # what the bounds cost
_LAST_LEVELS, _FEWEST_SPLIT = 16, 1024  # near the limit, the work left is spread over this many levels


@dataclass(frozen=True)
class Peak:
    """An attained value's place, and a bound on all values. `capped`: the work limit ended the search."""

    output: int
    time: float
    upper_bound: float
    converged: bool
    capped: bool
    evaluations: int


@dataclass(slots=True)
class _Branches:
    """Pairs of an output and a time interval that may hold a higher value, one pair per entry.

    Attributes:
        at_start, at_end: the values at the interval's ends, NaN until they are needed.
        bound: no value in the interval exceeds it.
    """

    output: Indices
    start: Array
    end: Array
    at_start: Array
    at_end: Array
    bound: Array

    def __len__(self) -> int:
        return self.output.size

    def __getitem__(self, chosen: slice | Indices | NDArray[np.bool_]) -> "_Branches":
        return _Branches(*(getattr(self, name)[chosen] for name in self.__slots__))

    @classmethod
    def joined(cls, parts: Sequence["_Branches"]) -> "_Branches":
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in cls.__slots__))


def steady_peak(expansion: Expansion, support: Support, rtol: float) -> Peak:
    """The maximum over all outputs at t = ∞, which needs no search."""
    values = support(expansion.rows_at(math.inf))
    value, allowance = max(float(values.max()), 0.0), expansion.error * support.radius
    # Under integral action or with an infinite bus the value is zero, and only rounding is left.
    converged = allowance <= max(rtol * value / 2, _ROUNDING * support.radius)
    upper = value * (1 + _ROUNDING) + allowance
    return Peak(int(values.argmax()), math.inf, upper, converged, False, values.size)


def find_peaks(expansion: Expansion, support: Support, rtol: float, horizon: float, each: bool) -> list[Peak]:
    """The maximum over all outputs and 0 < t ≤ horizon, or with `each` the maximum of every output."""
    screen = Screen(expansion, support, horizon)
    best = Incumbent(expansion, support, screen.steady, rtol, horizon, each)
    edges = _doubling_edges(expansion.curves, horizon)
    _seed(best, screen, edges)

    thresholds = best.threshold(np.arange(screen.bound.size))
    kept = np.union1d(np.flatnonzero(screen.bound > thresholds), best.output)
    on_plateau = bool((screen.steady[kept] > _PLATEAU_SHARE * thresholds[kept]).any())
    best.keep(kept)
    if not each and kept.size <= _FEW_OUTPUTS and 0 < best.time[0] < math.inf:
        # Intervals that shrink towards the likely peak close the bracket there in one level.
        best.polish()
        edges = np.union1d(edges, np.minimum(best.time[0] * _AROUND_PEAK, horizon))

    tree = _Tree(best, Bounds(best.expansion, support, screen, kept, on_plateau))
    left_open = tree.search(screen.bound[kept], edges, _work_limit(expansion, each))
    return _peaks(best, left_open, kept)


def _doubling_edges(curves: Curves, horizon: float) -> Array:
    """The first cuts in time, from the fastest mode's time scale to the slowest decay's."""
    fastest, slowest = np.abs(curves.eigenvalues).max(), -curves.eigenvalues.real.max()
    last = min(horizon, _TIME_CONSTANTS / slowest if slowest > 0 else math.inf)
    first = min(1 / fastest if fastest else math.inf, last / _TIME_CONSTANTS)
    inner = first * 2.0 ** np.arange(min(math.ceil(math.log2(last / first)), _MOST_DOUBLINGS))
    kinks = [] if curves.kink is None or curves.kink >= horizon else [curves.kink]
    return np.unique([0.0, *inner, *kinks, horizon])


def _seed(best: Incumbent, screen: Screen, edges: Array) -> None:
    """Find a good lower bound before any splitting, from the outputs with the highest bounds."""
    expansion, support, curves = best.expansion, best.support, best.expansion.curves
    outputs = np.argsort(-screen.bound, kind="stable")[:_SEEDS]
    # A node's peak is usually the first crest of its dominant mode.
    amplitudes = screen.spread.weights(expansion.left[outputs]).linear * screen.envelopes
    rates = np.abs(curves.eigenvalues[amplitudes[:, curves.owners].argmax(axis=1)])
    times = np.minimum(np.outer(1 / np.maximum(rates, NEGLIGIBLE), _CRESTS).ravel(), edges[-2])
    best.sample(outputs.repeat(len(_CRESTS)), times)
    if support.lopsided or np.count_nonzero(screen.bound > best.value.max()) > _FEW_OUTPUTS:
        finite = edges[np.isfinite(edges)]
        times = np.append(finite[1:], (finite[:-1] + finite[1:]) / 2)
        best.sample(outputs.repeat(times.size), times, np.tile(np.arange(times.size), outputs.size))

    # The screen's bound holds the steady state, which a slow mode may be far from at the horizon.
    every_rate = np.abs(curves.eigenvalues)
    reach = screen.bound.max() * min(best.horizon * every_rate[every_rate > 0].min(initial=np.inf), 1.0)
    best.floor = max(_FLOOR_OF_BEST * best.value.max(), _FLOOR_OF_SCREEN * reach, _LEAST_FLOOR)
    if support.lopsided:
        rows = expansion.rows(expansion.left[outputs[:1]] * curves.values(times))
        best.floor = max(best.floor, _ONE_DIRECTION_FLOOR * float(support.size(np.abs(rows)).max()))


def _work_limit(expansion: Expansion, each: bool) -> int:
    modes, inputs = expansion.right.shape
    products = 2 if np.iscomplexobj(expansion.right) else 1
    operations = 2 * products * modes * (inputs + _CURVE_COST) + _ROW_COST
    least_each = _LEAST_ROWS_EACH if each else _LEAST_ROWS_WATCHED
    return max(int(_MOST_OPERATIONS / operations), least_each * len(expansion.left), _LEAST_ROWS)


def _peaks(best: Incumbent, left_open: _Branches, kept: Indices) -> list[Peak]:
    """Each group's bracket. Every branch that was dropped lay below the group's threshold."""
    upper, groups = best.thresholds(), best.groups(left_open.output)
    np.maximum.at(upper, groups, left_open.bound)
    best.polish()
    upper = np.maximum(upper, best.value) + best.allowance
    converged = upper - best.value <= best.tolerances()
    capped = np.bincount(groups, minlength=upper.size) > 0
    columns = [column.tolist() for column in (kept[best.output], best.time, upper, converged, capped)]
    return list(map(Peak, *columns, [best.evaluations] * upper.size))


class _Tree:
    """The branch and bound, one level at a time, so that each level is a few matrix products.

    Attributes:
        level: how many times the first intervals have been split.
        bounding_work: what the bounds have cost so far.
        crowded: few outputs are open, each on many intervals.
    """

    def __init__(self, best: Incumbent, bounds: Bounds) -> None:
        self.best, self.bounds = best, bounds
        self.level = self.bounding_work = 0
        self.crowded = False

    def search(self, screened: Array, edges: Array, work_limit: int) -> _Branches:
        """Start from each output's bound over all time. Returns what is still open at the work limit."""
        zero, end, unknown = np.array([[0.0], [edges[-1]], [np.nan]]).repeat(screened.size, axis=1)
        roots = _Branches(np.arange(screened.size), zero, end, zero, unknown, screened)
        branches = self._cut(roots, edges[None], np.zeros(len(roots), np.intp))
        while True:
            self.level += 1
            excess = branches.bound / self.best.threshold(branches.output)
            branches, excess = branches[excess > 1], excess[excess > 1]
            work = self.best.evaluations + self.bounding_work
            if not len(branches) or work >= work_limit:
                return branches
            if work + len(branches) > 2 * len(self.best.expansion.right):  # what sharpening costs
                self.bounds.sharpen()
            self.crowded = len(branches) > _CROWD * np.unique(branches.output).size
            room = max((work_limit - work) // _LAST_LEVELS, _FEWEST_SPLIT)
            waiting = []
            if len(branches) > room:  # spend what is left on the highest bounds
                order = np.argpartition(-excess, room)
                branches, waiting = branches[order[:room]], [branches[order[room:]]]
            branches = _Branches.joined([*waiting, *self._split(branches)])

    def _split(self, branches: _Branches) -> list[_Branches]:
        """Cut every branch in equal parts. Outputs share their intervals, and so the modes' bounds there."""
        parts = 2 ** int(np.clip(math.log2(_POINTS_PER_LEVEL / len(branches)), 1, _MOST_HALVINGS))
        branches = branches[np.lexsort((branches.end, branches.start))]
        distinct = np.ones(len(branches), bool)
        distinct[1:] = (branches.start[1:] != branches.start[:-1]) | (branches.end[1:] != branches.end[:-1])
        start, end = branches.start[distinct, None], branches.end[distinct, None]
        # An endless interval gives up parts as long as all the time before it, and keeps an endless rest.
        edges = start + np.where(np.isinf(end), start * parts, end - start) * np.linspace(0, 1, parts + 1)
        edges[:, -1:] = end

        which, firsts = distinct.cumsum() - 1, np.append(np.flatnonzero(distinct), len(branches))
        batch = max(CACHED_ENTRIES // (parts * max(self.best.expansion.left.shape)), _FEWEST_INTERVALS)
        children = []
        for first in range(0, len(edges), batch):
            block = slice(firsts[first], firsts[min(first + batch, len(edges))])
            children.append(self._cut(branches[block], edges[first : first + batch], which[block] - first))
        return children

    def _cut(self, branches: _Branches, edges: Array, which: Indices) -> _Branches:
        """Cut each branch at its row `edges[which]`, and keep the parts that may hold a higher value.

        The arrays here have one row per branch, and one column per part or per edge.
        """
        best, parts = self.best, edges.shape[1] - 1
        intervals = Intervals(best.expansion.curves, edges)
        cells = which[:, None] * parts + np.arange(parts)
        bound, chord_error = self.bounds.over(branches.output, intervals, cells)
        np.minimum(bound, branches.bound[:, None], out=bound)
        self.bounding_work += bound.size // _BOUNDS_PER_ROW

        # A support function is convex, so along a chord it is largest at an end.
        threshold = best.threshold(branches.output)[:, None]
        worthwhile = self._worth_a_chord(bound, chord_error, threshold)
        values = self._end_values(branches, worthwhile, intervals, which)
        np.fmin(bound, np.maximum(values[:, :-1], values[:, 1:]) + chord_error, out=bound)

        if best.support.lopsided:
            branch, part = np.nonzero((bound > threshold) & (chord_error > threshold))
            by_entry = entrywise_bound(
                best.expansion, best.support, intervals, branches.output[branch], cells[branch, part]
            )
            bound[branch, part] = np.minimum(bound[branch, part], by_entry)
            self.bounding_work += _ROWS_PER_ENTRYWISE * branch.size

        if self.crowded and isinstance(best.support, Cuboid):
            branch, part = np.nonzero(bound > best.threshold(branches.output)[:, None])
            by_secants = secant_bound(
                best.expansion, best.support, intervals, branches.output[branch], cells[branch, part]
            )
            bound[branch, part] = np.minimum(bound[branch, part], by_secants)
            self.bounding_work += _ROWS_PER_SECANT * branch.size

        branch, part = np.nonzero(bound > best.threshold(branches.output)[:, None])
        return _Branches(
            output=branches.output[branch],
            start=edges[which[branch], part],
            end=edges[which[branch], part + 1],
            at_start=values[branch, part],
            at_end=values[branch, part + 1],
            bound=bound[branch, part],
        )

    def _worth_a_chord(self, bound: Array, chord_error: Array, threshold: Array) -> NDArray[np.bool_]:
        """The parts that their envelopes leave open, and that the values at their ends might close."""
        worthwhile = bound > threshold
        if self.level:  # the first level samples them all, in search of a better lower bound
            worthwhile &= chord_error < np.maximum(threshold, _USEFUL_CHORD * self.best.floor)
        if self.bounds.plateau and self.level < _ENVELOPE_LEVELS and len(bound) > _POINTS_PER_LEVEL:
            worthwhile &= chord_error < bound - threshold
        return worthwhile

    def _end_values(
        self, branches: _Branches, wanted_parts: NDArray[np.bool_], intervals: Intervals, which: Indices
    ) -> Array:
        """The values at both ends of the wanted parts. Others are NaN, unless they were known."""
        edges, count = intervals.edges, intervals.edges.shape[1]
        values = np.full((len(branches), count), np.nan)
        values[:, 0], values[:, -1] = branches.at_start, branches.at_end
        wanted = np.zeros(values.shape, bool)
        wanted[:, :-1] = wanted_parts
        wanted[:, 1:] |= wanted_parts
        branch, edge = np.nonzero(wanted & np.isnan(values))
        if branch.size:
            points, point = np.unique(which[branch] * count + edge, return_inverse=True)
            lengths = np.diff(edges)[points // count, np.maximum(points % count - 1, 0)]
            curves = intervals.at_edges[points] if self.bounds.plateau else None  # which has computed them
            values[branch, edge] = self.best.sample(
                branches.output[branch], edges.ravel()[points], point, lengths / 2, curves
            )
        return values
