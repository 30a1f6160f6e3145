"""Exact stepping of z'' + 2a z' + K z = 0, with z = M^½ ω and K = M^-½ L_B M^-½.

Over a step h its exponential is made of two symmetric matrices of the order of the nodes,

    C = e^(−ah) cos(h √(K − a²))        S = e^(−ah) sin(h √(K − a²)) / √(K − a²)

which start as power series in K and then double as cosine and sine do. That takes a twelfth of the general
form's work. The centre of inertia moves apart from the rest, as one number.
"""

import math
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from fsa.model.checks import Array
from fsa.model.models import NetworkModel
from fsa.simulation.equations import Equations
from fsa.simulation.stepping import DECAYED, MAX_LEVELS, NEGLIGIBLE, OVERFLOW, Stepper, taylor_terms
from fsa.simulation.swing import SwingMatrix

_BANDS = 8  # a symmetric product is computed in this many bands, which saves nearly half of it


class SwingStepper(Stepper):
    """A state is [ω, ω']. G is symmetric, so an output's adjoint is the run under its own weights."""

    def __init__(self, equations: Equations, model: NetworkModel) -> None:
        super().__init__(equations)
        assert isinstance(equations.a, SwingMatrix)
        self._model, self._stiffness, self._inertia = model, equations.a.stiffness, model.inertia
        self._root, self._further = np.sqrt(self._inertia), model.output_weights
        self._centre = model.coi_weights * (not model.grounded)
        self._centre_rate = float(model.damping[0] / self._inertia[0])
        self._half_rate = (self._centre_rate + model.oscillation_damping) / 2
        self._pairs: list[tuple[Array, Array]] = []  # C − e^(−ah) I, which keeps slow modes exact, and S

    @property
    def levels(self) -> int:
        return len(self._pairs)

    @property
    def seconds_per_step(self) -> float:
        return 5e-7 + 6e-8 * self.inputs + 3e-10 * self.inputs**2

    def at_rest(self, disturbances: Array) -> Array:
        return np.hstack([np.zeros_like(disturbances), disturbances / self._inertia])

    def adjoint_start(self, outputs: NDArray[np.intp]) -> Array:
        return self.at_rest(self.equations.c[outputs].toarray()[:, : self.inputs])

    def outputs(self, states: Array) -> Array:
        speeds = states[..., : self.inputs]
        return np.concatenate([speeds, speeds @ self._further.T], axis=-1)

    def rows_of(self, states: Array) -> Array:
        return states[:, : self.inputs]

    def derivatives(self, states: Array) -> Array:
        return self._rates(states)

    def step_response(self, level: int) -> Array:
        sine, common = self._pairs[level][1], np.sqrt(self._centre)
        rise = -math.expm1(-self._centre_rate * self.length(level)) / self._centre_rate
        rows = np.empty((self.inputs + len(self._further), self.inputs))
        speeds = np.divide(sine, self._root, out=rows[: self.inputs])
        speeds /= self._root[:, None]
        speeds += (rise - common @ sine @ common) * self._centre.sum() / self._inertia.sum()
        rows[self.inputs :] = self._further @ speeds
        return rows

    def _leap(self, states: Array, level: int, adjoint: bool) -> Array:
        (cosine, sine), length, a = self._pairs[level], self.length(level), self._half_rate
        both = states.reshape(-1, self.inputs)  # each speed, and below it its rate
        centre = (both @ self._centre)[:, None]
        scaled = (both - centre) * self._root
        by_cosine, by_sine = scaled @ cosine + math.exp(-a * length) * scaled, scaled @ sine
        by_cosine /= self._root
        by_sine /= self._root
        moved = np.empty_like(both)
        moved[::2] = by_cosine[::2] + a * by_sine[::2] + by_sine[1::2]
        moved[1::2] = by_cosine[1::2] - a * by_sine[1::2] - self._pull(by_sine[::2])
        moved -= (moved @ self._centre)[:, None]
        moved[::2] += centre[::2] - centre[1::2] * math.expm1(-self._centre_rate * length) / self._centre_rate
        moved[1::2] += centre[1::2] * math.exp(-self._centre_rate * length)
        return moved.reshape(states.shape)

    def _short_step(self, states: Array, durations: Array, adjoint: bool) -> Array:
        moved = states
        for order in range(taylor_terms(self.equations.rate * durations.max(initial=0.0)), 0, -1):
            moved = states + self._rates(moved) * (durations[:, None] / order)
        return moved

    def _pull(self, speeds: Array) -> Array:
        """M⁻¹ L_B ω for each row."""
        return self._stiffness.times(speeds.T).T / self._inertia

    def _rates(self, states: Array) -> Array:
        speeds, rates = states[:, : self.inputs], states[:, self.inputs :]
        relief = self._model.oscillation_damping * (rates @ self._centre)[:, None]
        return np.hstack([rates, relief - 2 * self._half_rate * rates - self._pull(speeds)])

    def _add_level(self, level: int) -> None:
        with np.errstate(over="ignore", invalid="ignore"):
            cosine, sine = self._doubled(level - 1) if level else self._first_pair()
            size = max(cosine.max(), -cosine.min(), self.equations.rate * max(sine.max(), -sine.min()))
        if level > MAX_LEVELS or not size < OVERFLOW:
            self._exhausted = True
            return
        self._pairs.append((cosine, sine))
        slowest = min(self._half_rate, self._centre_rate)
        if max(size, math.exp(-slowest * self.length(level))) <= DECAYED:
            self.settled_level = level

    def _doubled(self, level: int) -> tuple[Array, Array]:
        """cos 2x = 2 cos² x − 1 and sin 2x = 2 sin x cos x."""
        (cosine, sine), decay = self._pairs[level], math.exp(-self._half_rate * self.length(level))
        return _combined(cosine, cosine, 4 * decay), _combined(sine, cosine, 2 * decay)

    def _first_pair(self) -> tuple[Array, Array]:
        """Both series to the sixth power of X = −(K − a²) h², as a cubic in X plus X³ times another."""
        length, common = self.base, np.sqrt(self._centre)
        x = self._model.coupling / np.outer(self._root, self._root)
        # The centre of inertia takes no part. A stiffness of its own lets these matrices decay in full.
        x += np.outer(np.median(np.abs(x.diagonal())) * common, common)
        np.fill_diagonal(x, x.diagonal() - self._half_rate**2)
        x *= -(length**2)
        square = x @ x.T
        powers = (x, square, _combined(square, x, 0.0) / 2)
        pair = []
        for odd in (0, 1):
            low, high = np.zeros_like(x), np.zeros_like(x)
            for order, power in enumerate(powers, 1):
                low += power / math.factorial(2 * order + odd)
                high += power / math.factorial(2 * order + 6 + odd)
            series = low + _combined(powers[2], high, 0.0) / 2
            np.fill_diagonal(series, series.diagonal() + odd)
            pair.append(series * (math.exp(-self._half_rate * length) * length**odd))
        return pair[0], pair[1]


def _combined(first: Array, second: Array, factor: float) -> Array:
    """2 first second + factor first, for symmetric matrices that commute, so that it is symmetric too."""
    result = np.empty_like(first)
    edges = np.linspace(0, len(first), _BANDS + 1).astype(int)
    for start, end in pairwise(edges):
        band = first[start:end] @ second[:end].T
        band *= 2
        band += factor * first[start:end, :end]
        band[np.abs(band) < NEGLIGIBLE] = 0.0
        corner = band[:, start:]
        band[:, start:] = (corner + corner.T) / 2
        result[start:end, :end], result[:start, start:end] = band, band[:, :start].T
    return result
