"""Upper bounds on the support of a row of G(t) over an interval of time, at O(K) per row and interval."""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fsa.modal.curves import NEGLIGIBLE, Curves, Indices, Values
from fsa.modal.expansion import Expansion
from fsa.modal.products import dot
from fsa.modal.support import Cuboid, Ellipsoid, Support
from fsa.model.checks import Array

_BLOCK = 128  # rows at a time, so that no temporary has the size of the whole matrix
_THINNEST_AXIS = 1e-3  # a steady row's entries count as at least this share of its largest, to stay divisors
_TINY = 1e-300  # stands for the range of an entry that is always zero, where it divides
_PARALLEL = 1e-13  # a mode that leaves this share of itself beside the steady state lies along it


class Weights(NamedTuple):
    """Bounds on some outputs in terms of the modes' radii r: Σ linear · r, and √(Σ w · r²) for each w."""

    linear: Array
    quadratic: tuple[Array, ...]

    def of(self, outputs: Indices) -> "Weights":
        """`outputs` are sorted and distinct."""
        if len(outputs) == len(self.linear):
            return self
        return Weights(self.linear[outputs], tuple(weights[outputs] for weights in self.quadratic))

    def bound(self, radii: Array) -> Array:
        """The least of the bounds, for each output and each row of `radii`."""
        squares = np.square(radii).T
        least = dot(self.quadratic[0], squares)
        for weights in self.quadratic[1:]:
            np.minimum(least, dot(weights, squares), out=least)
        return np.minimum(dot(self.linear, radii.T), np.sqrt(least, out=least))


class Spread:
    """Bounds |Re(Σ_k left_ik δ_k right_k) · u| over a set, given only that |δ_k| ≤ radius_k.

    It takes the smaller of the triangle inequality, which suits a few local modes, and a quadratic form
    Σ_k weight_ik radius_k², which suits many spread ones.
    """

    def __init__(self, right: Values, support: Support, typical: Array, column_scale: Array | None) -> None:
        self._right, self._support, self._typical = right, support, typical
        blocks = [slice(first, first + _BLOCK) for first in range(0, len(right), _BLOCK)]
        self._linear = np.concatenate([support.size(np.abs(right[block])) for block in blocks])
        self._overlap: Array | None = None
        self._may_overlap = isinstance(support, Ellipsoid) and support.parseval_scale(column_scale) is None
        if isinstance(support, Ellipsoid) and column_scale is not None:
            self._quadratic = (support.extent * column_scale).max() ** 2 * (self._linear > 0)
        else:  # Cauchy-Schwarz on each entry, weighted with the typical radii
            columns = sum(dot(typical[block], np.square(np.abs(right[block]))) for block in blocks)
            self._quadratic = support.size(np.sqrt(columns)) ** 2 / typical * (self._linear > 0)

    def sharpen(self) -> None:
        """Spend O(K² inputs) on the modes' overlaps, which bound the 2-norm far more closely."""
        if self._overlap is None and self._may_overlap:
            scaled = self._right * self._support.extent
            self._overlap = np.abs(dot(scaled, scaled.conj().T))
            if np.iscomplexobj(scaled):  # the row is a real part, so conjugates overlap too
                self._overlap = (self._overlap + np.abs(dot(scaled, scaled.T))) / 2

    def at_typical(self, left: Values) -> Array:
        """The bound for each row at the typical radii, in two passes over `left`."""
        sizes = np.abs(left)
        linear = dot(sizes, self._linear * self._typical)
        quadratic = dot(np.square(sizes, out=sizes), self._quadratic * self._typical**2)
        return np.minimum(linear, np.sqrt(quadratic))

    def weights(self, left: Values) -> Weights:
        sizes = np.abs(left)
        quadratic = [np.square(sizes) * self._quadratic]
        if self._overlap is not None:
            quadratic.append(sizes * dot(sizes * self._typical, self._overlap) / self._typical)
        return Weights(sizes * self._linear, tuple(quadratic))


class Intervals:
    """Each mode's bounds over the intervals between successive columns of `edges`, row by row.

    Attributes:
        envelope: a bound on the mode's distance from its steady state.
        sag: a bound on its distance from its chord.
    """

    def __init__(self, curves: Curves, edges: Array) -> None:
        self._curves, self.edges = curves, edges
        start, end = edges[:, :-1].ravel(), edges[:, 1:].ravel()
        self.envelope, self.sag = curves.bounds(start, end)
        endless = np.isinf(end)
        # A function strays from its chord by at most length²/8 times its curvature.
        self.sag *= (np.where(endless, 0.0, end - start) ** 2 / 8)[:, None]
        self.sag[endless] = 2 * self.envelope[endless]

    @cached_property
    def chord_error(self) -> Array:
        """The second term keeps fast, tiny modes from forcing tiny intervals."""
        return np.minimum(self.sag, 2 * self.envelope)

    @cached_property
    def at_edges(self) -> Values:
        """The curves' values, one row for each entry of `edges`."""
        return self._curves.values(self.edges.ravel())

    @cached_property
    def smoothed(self) -> tuple[Values, Values, Array]:
        """End values with the modes too fast for the interval left at rest, and the error of that chord."""
        values = self.at_edges.reshape(*self.edges.shape, -1)
        resolved = self.sag < self.envelope
        first, last = (
            np.where(resolved, ends.reshape(resolved.shape), self._curves.settled)
            for ends in (values[:, :-1], values[:, 1:])
        )
        return first, last, np.minimum(self.sag, self.envelope)


class Plateau:
    """The bound for rows that creep up to their steady state under small, fast ripples.

    It splits a row into its part along the steady state, a scalar that is cheap to follow, and the rest.
    In a 2-norm the rest counts only in the second order. A box lies in the ellipsoid that touches it at the
    steady state's maximiser, so the same holds for it.
    """

    def __init__(self, expansion: Expansion, support: Support, steady: Array, typical: Array) -> None:
        self._expansion, self._support = expansion, support
        self._centre = None
        radii = support.extent
        if isinstance(support, Cuboid):
            sizes = np.maximum(np.abs(steady), _THINNEST_AXIS * np.abs(steady).max())
            radii = np.sqrt((support.half @ sizes) * support.half / sizes)
            self._centre = dot(expansion.right, support.centre) if support.centre.any() else None
        self._round = isinstance(support, Cuboid | Ellipsoid)
        self._metric = Ellipsoid(radii) if self._round else support
        length = np.linalg.norm(radii * steady) or np.inf
        direction = steady / length
        self._up, self._down = support(np.array([direction, -direction]))
        self._along = dot(expansion.right, radii**2 * direction)
        rest = expansion.right - np.outer(self._along, direction)
        rest[np.abs(rest).max(axis=1) <= _PARALLEL * np.abs(expansion.right).max(axis=1)] = 0.0
        self.rest = Spread(rest, self._metric, typical, expansion.column_scale)
        settled = replace(expansion, right=rest).rows_at(math.inf)
        self._settled_rest = self._metric.size(np.abs(settled))

    def bound(self, outputs: Indices, weights: Weights, intervals: Intervals) -> Array:
        """`outputs` are sorted and distinct."""
        left = self._expansion.left
        left = left if len(outputs) == len(left) else left[outputs]
        low, high = self._range(left, self._along, intervals)
        rest = weights.bound(intervals.envelope) + self._settled_rest[outputs, None]
        if not self._round:
            return np.maximum(np.maximum(high, 0) * self._up, np.maximum(-low, 0) * self._down) + rest
        bound = np.sqrt(np.maximum(low**2, high**2) + rest**2)
        if self._centre is None:
            return bound
        low, high = self._range(left, self._centre, intervals)
        return bound + np.maximum.reduce([high if sign > 0 else -low for sign in self._support.signs])

    @staticmethod
    def _range(left: Values, gains: Values, intervals: Intervals) -> tuple[Array, Array]:
        """The range of Re Σ_k left_ik gains_k f_k(t) over each interval."""
        first, last, error = intervals.smoothed
        at_first, at_last = np.hsplit(dot(left, (np.vstack([first, last]) * gains).T).real, 2)
        slack = dot(np.abs(left), (error * np.abs(gains)).T)
        return np.minimum(at_first, at_last) - slack, np.maximum(at_first, at_last) + slack


class Screen:
    """Each output's bound over all time, from the modes' envelopes.

    Attributes:
        envelopes: each mode's largest distance from its steady state.
        steady: each output's value in the steady state.
    """

    def __init__(self, expansion: Expansion, support: Support, horizon: float) -> None:
        whole = Intervals(expansion.curves, np.array([[0.0, horizon]]))
        self.envelopes = np.maximum(whole.envelope[0], NEGLIGIBLE)
        self.spread = Spread(expansion.right, support, self.envelopes, expansion.column_scale)
        self.steady = _steady_values(expansion, support)
        self.bound = self.steady + self.spread.at_typical(expansion.left)


def _steady_values(expansion: Expansion, support: Support) -> Array:
    settled = expansion.curves.settled
    lasting = np.flatnonzero(settled)
    gains, right = expansion.left[:, lasting] * settled[lasting], expansion.right[lasting]
    if lasting.size == 1 and np.isrealobj(settled):  # one common mode: all rows are multiples of one
        up, down = support(np.vstack([right, -right]))
        return np.where(gains > 0, gains * up, -gains * down)[:, 0]
    return support(expansion.rows_at(math.inf))


class Bounds:
    """The bounds on the outputs that the screen has `kept`, which are those of `expansion`."""

    def __init__(
        self, expansion: Expansion, support: Support, screen: Screen, kept: Indices, on_plateau: bool
    ) -> None:
        self._left, self._spread, self._steady = expansion.left, screen.spread, screen.steady[kept]
        self._sharp = False
        self.plateau: Plateau | None = None
        if on_plateau:
            highest = expansion.rows(expansion.left[[self._steady.argmax()]] * expansion.curves.settled)[0]
            self.plateau = Plateau(expansion, support, highest, screen.envelopes)
        self._weigh()

    def sharpen(self) -> None:
        """See `Spread.sharpen`. Only the first call costs anything."""
        if not self._sharp:
            self._sharp = True
            self._spread.sharpen()
            if self.plateau:
                self.plateau.rest.sharpen()
            self._weigh()

    def _weigh(self) -> None:
        self._weights = self._spread.weights(self._left)
        if self.plateau:
            self._rest_weights = self.plateau.rest.weights(self._left)

    def over(self, outputs: Indices, intervals: Intervals, cells: Indices) -> tuple[Array, Array]:
        """For each output and each interval in its row of `cells`: a bound, and the error of a chord."""
        distinct, row = np.unique(outputs, return_inverse=True)
        wanted, weights = (row[:, None], cells), self._weights.of(distinct)
        bound = self._steady[outputs, None] + weights.bound(intervals.envelope)[wanted]
        if self.plateau:
            along = self.plateau.bound(distinct, self._rest_weights.of(distinct), intervals)
            np.minimum(bound, along[wanted], out=bound)
        return bound, weights.bound(intervals.chord_error)[wanted]


def entrywise_bound(
    expansion: Expansion, support: Support, intervals: Intervals, outputs: Indices, cells: Indices
) -> Array:
    """The bound for these outputs over these intervals, entry by entry. It costs three rows each.

    It alone can see that an entry keeps its sign, and so that losses never raise a node's frequency.
    """
    first, last, error = intervals.smoothed
    bound = np.empty(outputs.size)
    for start in range(0, outputs.size, 8 * _BLOCK):
        block = slice(start, start + 8 * _BLOCK)
        left, at = expansion.left[outputs[block]], cells[block]
        radii = dot(np.abs(left) * error[at], expansion.magnitudes)
        bound[block] = np.maximum(
            *(support.within(expansion.rows(left * f[at]), radii) for f in (first, last))
        )
    return bound


def secant_bound(
    expansion: Expansion, box: Cuboid, intervals: Intervals, outputs: Indices, cells: Indices
) -> Array:
    """The bound for a box, with each entry's |x| replaced by its secant over the range that the entry has.

    The value is then linear in the modes, so a mode's entries cancel as they really do. That is exact for one
    fast ripple on a row whose signs hold. It costs four rows each.
    """
    first, last, error = intervals.smoothed
    bound = np.empty(outputs.size)
    for start in range(0, outputs.size, _BLOCK):
        block = slice(start, start + _BLOCK)
        left, at = expansion.left[outputs[block]], cells[block]
        ends, strays = [expansion.rows(left * f[at]) for f in (first, last)], np.abs(left) * error[at]
        middle = (ends[0] + ends[1]) / 2
        radii = np.abs(middle - ends[0]) + dot(strays, expansion.magnitudes)
        reach = np.maximum(np.maximum(radii, np.abs(middle)), _TINY)
        slopes = middle / reach  # the secant is slope · x + offset
        offset = dot(reach * (1 - slopes**2), box.half)
        along = []
        for sign in box.signs:
            step = slopes * box.half + sign * box.centre
            chord = np.maximum(*(np.einsum("ij,ij->i", end, step) for end in ends))
            along.append(chord + np.einsum("ij,ij->i", strays, np.abs(dot(step, expansion.right.T))))
        bound[block] = offset + np.max(along, axis=0)
    return bound
