"""The lower end of the bracket: the best values attained so far, and the sampling that raises them."""

import math
from dataclasses import replace

import numpy as np

from fsa.modal.curves import Indices, Values
from fsa.modal.expansion import Expansion
from fsa.modal.products import CACHED_ENTRIES
from fsa.modal.support import Support
from fsa.model.checks import Array

_MARGIN = 0.99  # the share of the tolerance that pruning may use; the rest is left for rounding
_FEWEST_ROWS = 128  # in one matrix product, below which it runs far under the processor's peak
_POLISHES = 3  # parabolas fitted to a peak; each one about triples the digits of its value
_NARROWING = 8  # a peak lies within this fraction of the last parabola's span, or of a sampled time
_POLISHED = 1e-3  # a gain below this share of the tolerance ends the polishing
_FLATTEST = 1e-17  # relative curvature, which keeps a flat top from dividing by zero


class Incumbent:
    """The best attained value of each group of outputs. All outputs form one group, or `each` its own.

    Attributes:
        value, output, time: of each group's best sample.
        spacing: how far from `time` the peak may lie; 0 once it is polished.
        floor: a value below this is bracketed to `rtol` times the floor, not times itself.
        allowance: the expansion's error over the set, which the upper bound must include.
        evaluations: rows of G(t) computed so far.
    """

    def __init__(
        self, expansion: Expansion, support: Support, steady: Array, rtol: float, horizon: float, each: bool
    ) -> None:
        self.expansion, self.support = expansion, support
        self.rtol, self.horizon, self.each = rtol, horizon, each
        self.allowance = expansion.error * support.radius
        self._parseval_scale = support.parseval_scale(expansion.column_scale)
        self.floor = 0.0
        self.evaluations = 0
        groups = len(steady) if each else 1
        self.output = np.arange(groups)
        self.value, self.time, self.spacing = np.zeros((3, groups))
        if math.isinf(horizon):
            if not each:
                self.output[0] = steady.argmax()
            self.value = np.maximum(steady[self.output], 0.0)
            self.time[self.value > 0] = math.inf

    def keep(self, outputs: Indices) -> None:
        """Go on with these sorted outputs only, and number them anew. They include every group's best."""
        self.expansion = replace(self.expansion, left=self.expansion.left[outputs])
        self.output = np.searchsorted(outputs, self.output)

    def groups(self, outputs: Indices) -> Indices:
        return outputs if self.each else np.zeros_like(outputs)

    def tolerances(self) -> Array:
        """The width asked of each group's bracket."""
        return self.rtol * np.maximum(self.value, self.floor)

    def thresholds(self) -> Array:
        """What each group's bounds must not exceed. It leaves room for the allowance, where there is any."""
        margin = _MARGIN * self.tolerances()
        return self.value + np.maximum(margin - self.allowance, margin / 2)

    def threshold(self, outputs: Indices) -> Array:
        return self.thresholds()[self.groups(outputs)]

    def sample(
        self,
        outputs: Indices,
        times: Array,
        which: Indices | None = None,
        spacing: Array | None = None,
        curves: Values | None = None,
    ) -> Array:
        """The values of `outputs` at `times`, or at `times[which]`. Any better one is kept.

        `spacing` says how far from each time its peak may be, and `curves` has the f_k there, if known.
        """
        which = np.arange(times.size) if which is None else which
        spacing = times / _NARROWING if spacing is None else spacing
        expansion = self.expansion
        curves = expansion.curves.values(times) if curves is None else curves
        values = np.empty(outputs.size)
        rows = max(CACHED_ENTRIES // curves.shape[1], _FEWEST_ROWS)
        for first in range(0, outputs.size, rows):
            block = slice(first, first + rows)
            coefficients = curves[which[block]]
            coefficients *= expansion.left[outputs[block]]
            values[block] = self._values(coefficients)
        self.evaluations += outputs.size

        groups = self.groups(outputs)
        # The steady state stands until a finite time beats it by more than the tolerance.
        to_beat = np.where(np.isinf(self.time), self.thresholds(), self.value)
        better = np.flatnonzero(values > to_beat[groups])
        if better.size:
            better = better[np.argsort(-values[better], kind="stable")]
            groups, firsts = np.unique(groups[better], return_index=True)
            best = better[firsts]
            self.value[groups], self.output[groups] = values[best], outputs[best]
            self.time[groups], self.spacing[groups] = times[which[best]], spacing[which[best]]
        return values

    def _values(self, coefficients: Values) -> Array:
        if self._parseval_scale is None:
            return self.support(self.expansion.rows(coefficients))
        return self._parseval_scale * np.sqrt(np.einsum("ij,ij->i", coefficients.real, coefficients.real))

    def polish(self) -> None:
        """Move each attained time onto its peak with parabolas, unless it is there already."""
        groups = np.flatnonzero((self.time > 0) & np.isfinite(self.time) & (self.spacing > 0))
        outputs, spacing = self.output[groups], self.spacing[groups]
        for _ in range(_POLISHES if groups.size else 0):
            time, value = self.time[groups], self.value[groups]
            around = np.clip(np.append(time - spacing, time + spacing), 0.0, self.horizon)
            before, after = np.split(self.sample(np.tile(outputs, 2), around), 2)
            curvature = np.maximum(2 * value - before - after, _FLATTEST * value)
            shift = spacing * np.clip((after - before) / (2 * curvature), -2, 2)
            self.sample(outputs, np.clip(time + shift, 0.0, self.horizon))
            if (self.value[groups] <= value * (1 + _POLISHED * self.rtol)).all():
                break
            spacing = spacing / _NARROWING
        self.spacing[groups] = 0.0
