"""Curves as a meter shows them, after its lag 1 / (1 + T s). docs/method.md derives them.

Each mode keeps one curve, so a meter on any number of outputs adds no state. Partial fractions serve where
the mode lies apart from the meter's pole, and a series where the two meet, as they do for a lag of 0.1 s.
"""

import numpy as np
from numpy.typing import NDArray

from fsa.modal.curves import NEGLIGIBLE, Curves, Values
from fsa.modal.exponentials import ExponentialCurves, SummedCurves, hump
from fsa.model.checks import Array

_SERIES_TERMS = 40  # and one more for each power: the terms are then below rounding
_LARGEST_EXPONENT = 200.0  # a bound this large is of no use, and must not overflow


def metered(curves: Curves, lag: float) -> Curves:
    if isinstance(curves, SummedCurves):
        return curves.with_terms(metered(curves.summands, lag))
    assert isinstance(curves, ExponentialCurves)
    return MeteredCurves(curves, lag)


class MeteredCurves(Curves):
    """The curves through the meter, and then `direct` copies of T (1 − e^(−t/T)), for a feedthrough."""

    def __init__(self, curves: ExponentialCurves, lag: float, direct: int = 0) -> None:
        self._curves, self._lag, self._direct = curves, lag, direct
        self._pole = ExponentialCurves(np.array([-1 / lag + 0j]), np.zeros(1, np.intp))
        self._plain = _Exponentials(curves.eigenvalues, lag)
        self._high = np.flatnonzero(curves.powers)
        self._ladder = _Ladder(curves.eigenvalues[self._high], curves.powers[self._high], lag)
        self._drifting = (curves.eigenvalues.imag == 0) & (curves.eigenvalues.real >= 0)
        self.eigenvalues = self._extended(curves.eigenvalues, self._pole.eigenvalues)
        self.settled = self._extended(curves.settled, self._pole.settled)
        self.owners = np.arange(self.eigenvalues.size)

    def values(self, times: Array) -> Values:
        endless = np.isinf(times)
        finite = np.where(endless, 0.0, times)
        # g = f − T g', and g' is the meter's answer to f' = e^(μt).
        values = self._curves.values(finite) - self._lag * self._plain.values(finite)
        if self._high.size:
            values[:, self._high] = self._ladder.values(finite)
        values = self._extended(values, self._pole.values(finite))
        values[endless] = self.settled
        return values

    def terms(self, time: float) -> Values:
        return self.values(np.array([time]))[0]

    def bounds(self, start: Array, end: Array) -> tuple[Array, Array]:
        own, pole = self._curves.bounds(start, end), self._pole.bounds(start, end)
        apart, slope = self._plain.apart, self._plain.bound(start, end)
        envelope = np.minimum((own[0] + pole[0]) / apart, own[0] + self._lag * slope)
        envelope[:, self._drifting] = own[0][:, self._drifting]  # a meter lags behind a rising curve
        curvature = np.minimum((own[1] + pole[1]) / apart, self._plain.sizes * slope + pole[1])
        if self._high.size:
            envelope[:, self._high], curvature[:, self._high] = self._ladder.bounds(start, end)
        return self._extended(envelope, pole[0]), self._extended(curvature, pole[1])

    def window_bounds(self, start: Array, end: Array, window: float) -> tuple[Array, Array]:
        own, pole = (each.window_bounds(start, end, window) for each in (self._curves, self._pole))
        envelope, curvature = (
            self._extended((mode + meter) / self._plain.apart, meter)
            for mode, meter in zip(own, pole, strict=True)
        )
        return envelope, curvature

    def _extended(self, own: Values, pole: Values) -> Values:
        return np.concatenate([own, pole.repeat(self._direct, axis=-1)], axis=-1) if self._direct else own


class _Exponentials:
    """The meter's answer to each e^(μt), which is (e^(μt) − e^(−t/T)) / (1 + T μ).

    Attributes:
        apart: |1 + T μ|.
    """

    def __init__(self, eigenvalues: NDArray[np.complex128], lag: float) -> None:
        self._rate, self._growth = 1 / lag, eigenvalues.real
        self.sizes, self.apart = np.abs(eigenvalues), np.maximum(np.abs(1 + lag * eigenvalues), NEGLIGIBLE)
        # With the slower exponential taken out, the rest neither overflows nor cancels.
        slower, gap = self._growth > -self._rate, eigenvalues + self._rate
        self._slower = np.where(slower, eigenvalues, -self._rate)
        self._gap = np.where(gap == 0, -NEGLIGIBLE, np.where(slower, -gap, gap))

    def values(self, times: Array) -> Values:
        times = times[:, None]
        return np.exp(times * self._slower) * np.expm1(times * self._gap) * (self._rate / self._gap)

    def bound(self, start: Array, end: Array) -> Array:
        start, end, growth = start[:, None], end[:, None], self._growth
        largest = np.exp(growth * np.where(growth > 0, end, start))
        decay = np.maximum(-self._slower.real, NEGLIGIBLE)
        crest = np.clip(1 / decay, start, end)  # of t e^(−decay t)
        together = np.where(growth < 0, self._rate * crest * np.exp(-decay * crest), largest)
        return np.minimum(together, (largest + np.exp(-self._rate * start)) / self.apart)


class _Ladder:
    """The meter's answers M_j to the curves h_j of higher power: (1 + T μ) M_j = h_j − T r M_(j−1)."""

    def __init__(self, eigenvalues: NDArray[np.complex128], powers: NDArray[np.intp], lag: float) -> None:
        self._eigenvalues, self._which = np.unique(eigenvalues, return_inverse=True)
        self._powers, self._lag, self._top = powers, lag, int(powers.max(initial=0))
        self._rates, self._first = -self._eigenvalues.real, _Exponentials(self._eigenvalues, lag)
        rungs = np.arange(1, self._top + 1).repeat(self._eigenvalues.size)
        self._unmetered = ExponentialCurves(np.tile(self._eigenvalues, self._top), rungs)

    def values(self, times: Array) -> Values:
        lag, divisor = self._lag, 1 + self._lag * self._eigenvalues
        gaps = times[:, None] * divisor / lag
        elapsed = np.broadcast_to(times[:, None] / lag, gaps.shape)
        divisor = np.where(divisor == 0, 1.0, divisor)
        ladder = [self._first.values(times)]
        for power, plain in enumerate(self._rungs(self._unmetered.values(times)), 1):
            near = np.abs(gaps) <= power + 1  # where the recurrence would magnify rounding
            ladder.append((plain - lag * self._rates * ladder[-1]) / divisor)
            series: Values = np.ones(np.count_nonzero(near), complex)
            close = gaps[near]
            for order in range(_SERIES_TERMS + power, 0, -1):
                series = 1 - series * close / (power + 1 + order)
            ladder[-1][near] = plain[near] * elapsed[near] / (power + 1) * series
        return self._picked(ladder)

    def bounds(self, start: Array, end: Array) -> tuple[Array, Array]:
        lag, rates, sizes, apart = self._lag, self._rates, self._first.sizes, self._first.apart
        meter = np.exp(-start[:, None] / lag) / lag
        decay = np.minimum(rates, 1 / lag)
        envelopes = [self._first.bound(start, end)]
        # `below` is r M_(j−2), or what takes its place in the first rung's second derivative.
        below, curvatures = meter, [(sizes**2 * np.exp(-start[:, None] * rates) + meter / lag) / apart]
        rungs = zip(*map(self._rungs, self._unmetered.bounds(start, end)), strict=True)
        for power, (envelope, curvature) in enumerate(rungs, 1):
            crest = np.clip(power + 1, start[:, None] * decay, end[:, None] * decay)
            factor = np.exp(np.minimum(power * np.log(rates / decay), _LARGEST_EXPONENT)) / (lag * decay)
            together = np.where(factor < np.exp(_LARGEST_EXPONENT), factor * hump(crest, power + 1), 1.0)
            last = envelopes[-1]
            envelopes.append(np.minimum(np.minimum(together, 1.0), (envelope + lag * rates * last) / apart))
            by_slopes = sizes**2 * envelopes[-1] + 2 * sizes * rates * last + rates * below
            curvatures.append(np.minimum(by_slopes, (curvature + lag * rates * curvatures[-1]) / apart))
            below = rates * last
        return self._picked(envelopes), self._picked(curvatures)

    def _rungs(self, columns: Values) -> list[Values]:
        return np.split(columns, self._top, axis=1)

    def _picked(self, ladder: list[Values]) -> Values:
        return np.array(ladder)[self._powers, :, self._which].T
