"""Curves made of complex exponentials, for units and models of any order."""

import numpy as np
from numpy.typing import NDArray

from fsa.modal.curves import Curves, Indices, Values
from fsa.model.checks import Array


class ExponentialCurves(Curves):
    """One curve per term: (e^(μt) − 1) / μ at power 0, and (rt)^j e^(μt) / j! with r = −Re μ at power j.

    Only a cluster of decaying eigenvalues brings terms of higher power.
    """

    def __init__(self, eigenvalues: NDArray[np.complex128], powers: Indices) -> None:
        self.eigenvalues, self.powers = eigenvalues, powers
        self.owners = np.arange(eigenvalues.size)
        self._ramps = np.flatnonzero(eigenvalues == 0)
        drifting = (eigenvalues.imag == 0) & (eigenvalues.real >= 0)  # these have no centre to stay near
        self._drifting = np.flatnonzero(drifting)
        self._divisor = np.where(eigenvalues == 0, 1.0, eigenvalues)
        self._high = np.flatnonzero(powers)
        self._powers = powers[self._high]
        self._rates = -eigenvalues.real[self._high]
        self.settled = np.where(drifting | (powers > 0), 0.0, -1 / self._divisor)

    def values(self, times: Array) -> Values:
        endless = np.isinf(times)
        times = np.where(endless, 0.0, times)[:, None]
        values = np.expm1(times * self.eigenvalues) / self._divisor
        values[:, self._ramps] = times
        if self._high.size:
            turn = np.exp(1j * times * self.eigenvalues.imag[self._high])
            values[:, self._high] = turn * hump(times * self._rates, self._powers)
        values[endless] = self.settled
        return values

    def terms(self, time: float) -> Values:
        return self.values(np.array([time]))[0]

    def bounds(self, start: Array, end: Array) -> tuple[Array, Array]:
        start, end = start[:, None], end[:, None]
        growth, size = self.eigenvalues.real, np.abs(self.eigenvalues)
        largest = np.exp(growth * np.where(growth > 0, end, start))
        envelope, curvature = largest / np.abs(self._divisor), largest * size
        envelope[:, self._drifting] = end * largest[:, self._drifting]
        if self._high.size:
            rates, size = self._rates, size[self._high]
            lowered = [np.maximum(self._powers - drop, 0) for drop in range(3)]
            peaks = [hump(np.clip(j, start * rates, end * rates), j) for j in lowered]
            envelope[:, self._high] = peaks[0]
            curvature[:, self._high] = size**2 * peaks[0] + 2 * size * rates * peaks[1] + rates**2 * peaks[2]
        return envelope, curvature

    def window_bounds(self, start: Array, end: Array, window: float) -> tuple[Array, Array]:
        """Past the first window a term's difference is e^(μ (t − τ)) f(τ). Within it, |f'| bounds it."""
        start, end, growth = start[:, None], end[:, None], self.eigenvalues.real
        largest = np.exp(growth * np.where(growth > 0, end, np.maximum(start - window, 0.0)))
        lag = np.abs(self.values(np.array([min(window, end.max())])))  # a longer one could overflow
        envelope = largest * np.where(start < window, np.minimum(end, window), lag)
        curvature = np.where(start < window, np.inf, envelope * np.abs(self.eigenvalues) ** 2)
        envelope[:, self._high] = curvature[:, self._high] = np.inf
        return envelope, curvature


def hump(x: Array, powers: Indices | int) -> Array:
    """x^j e^(−x) / j!, which peaks at x = j."""
    log_factorials = np.append(0.0, np.log(np.arange(1, np.max(powers) + 1)).cumsum())
    return np.exp(powers * np.log(np.maximum(x, np.finfo(float).tiny)) - x - log_factorials[powers])


class SummedCurves(Curves):
    """Real curves Re Σ weight · term, each over the terms that it owns. `owners` must be sorted."""

    def __init__(self, terms: Curves, weights: NDArray[np.complex128], owners: Indices) -> None:
        self.summands, self._weights = terms, weights
        self._firsts = np.flatnonzero(np.diff(owners, prepend=-1))
        self.eigenvalues, self.owners = terms.eigenvalues, owners
        self.settled = self._sum((terms.settled * weights).real)

    def with_terms(self, terms: Curves) -> "SummedCurves":
        """The same sums of other curves, one in the place of each term."""
        return SummedCurves(terms, self._weights, self.owners)

    def values(self, times: Array) -> Array:
        return self._sum((self.summands.values(times) * self._weights).real)

    def terms(self, time: float) -> Array:
        return (self.summands.terms(time) * self._weights).real

    def bounds(self, start: Array, end: Array) -> tuple[Array, Array]:
        envelope, curvature = self.summands.bounds(start, end)
        sizes = np.abs(self._weights)
        return self._sum(envelope * sizes), self._sum(curvature * sizes)

    def _sum(self, parts: Array) -> Array:
        return np.add.reduceat(parts, self._firsts, axis=-1)
