"""Exact stepping of z'' + 2a z' + K z = 0, with z = M^½ ω and K = M^-½ L_B M^-½.

Over a step h its exponential is made of two symmetric matrices of the order of the nodes,

    C = e^(−ah) cos(h √(K − a²))        S = e^(−ah) sin(h √(K − a²)) / √(K − a²)

which start as power series in K and then double as cosine and sine do. That takes a twelfth of the general
form's work. The centre of inertia moves apart from the rest, as one number.

Evenly spaced samples of a run follow from earlier ones by one product each, as sines and cosines do:

    z(h + t) = 2 C z(t) ± e^(−2at) z(h − t)

with + for the part of the run that starts from z = 0, and − for the part that starts from z' = −a z.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from numpy.typing import NDArray
from scipy.linalg import blas

from fsa.model.checks import Array
from fsa.model.models import NetworkModel
from fsa.simulation.equations import Equations
from fsa.simulation.stepping import DECAYED, MAX_LEVELS, OVERFLOW, Stepper, taylor_terms
from fsa.simulation.swing import SwingMatrix
from fsa.simulation.symmetric import commuting_product, rows_times

_LONGER_BASE = 4  # than the general form's; six economised terms still reach rounding level
_TAYLOR_TERMS, _TERMS = 12, 6
_MOST_SAMPLES = 1024  # of an even grid that `response` fills whole


class SwingStepper(Stepper):
    """A state is [ω, ω']. G is symmetric, so an output's adjoint is the run under its own weights."""

    def __init__(self, equations: Equations, model: NetworkModel) -> None:
        super().__init__(equations)
        self.base *= _LONGER_BASE
        assert isinstance(equations.a, SwingMatrix)
        self._model, self._stiffness, self._inertia = model, equations.a.stiffness, model.inertia
        self._root, self._further = np.sqrt(self._inertia), model.output_weights
        self._centre = model.coi_weights * (not model.grounded)
        self._centre_rate = float(model.damping[0] / self._inertia[0])
        self._half_rate = (self._centre_rate + model.oscillation_damping) / 2
        self._pairs: list[tuple[Array, Array]] = []  # C − e^(−ah) I, which keeps slow modes exact, and S
        self._largest_sine = 0.0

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
        return np.concatenate([speeds, np.einsum("...j,kj->...k", speeds, self._further)], axis=-1)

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
        speeds += (
            (rise - rows_times(common[None], sine)[0] @ common) * self._centre.sum() / self._inertia.sum()
        )
        rows[self.inputs :] = rows_times(self._further, speeds)
        return rows

    def steady_rows(self, outputs: NDArray[np.intp]) -> Array:
        return self.step_response(self.reach(math.inf))[outputs]

    def response(self, disturbance: Array, times: Array) -> Array:
        """The times on an even grid come from the recurrence, and any others by steps of their own."""
        grid = self._even_grid(times)
        if grid is None:
            return super().response(disturbance, times)
        (level, counts), start = grid, self.at_rest(disturbance[None])
        run, even = self._first_samples(start, level), counts >= 0
        while len(run) <= counts.max():
            run, level = self._extended(run, level, counts.max() + 1), level + 1
        omega = np.empty((self.inputs + len(self._further), len(times)))
        omega[:, even] = self._sampled(start, times[even], run[counts[even]])[:, 0].T
        if not even.all():
            omega[:, ~even] = super().response(disturbance, times[~even])
        return omega

    def _even_grid(self, times: Array) -> tuple[int, NDArray[np.intp]] | None:
        """The level whose length is `times[1]`, and each time as a multiple of that length or else −1.

        None unless the times fill much of that grid, and its levels can be built.
        """
        if len(times) < 3 or not self.base <= times[1] < math.inf:
            return None
        level = round(math.log2(times[1] / self.base))
        multiples = np.minimum(times / self.length(level), _MOST_SAMPLES + 0.5)
        even = np.isclose(multiples, multiples.round(), rtol=1e-15, atol=0.0)
        counts = np.where(even, multiples.round(), -1).astype(np.intp)
        if not 0 < counts.max() <= 2 * even.sum():
            return None
        span = counts.max() * self.length(level)
        return (level, counts) if 2 * self.length(self.reach(span)) > span else None

    def _doublings(self, start: Array, levels: int, splits: int) -> Iterator[tuple[Array, Array]]:
        run = self._first_samples(start, 0)
        for level in range(levels):
            count = len(run) - 1
            run = self._extended(run, level, 2 * count + 1)
            times = self.length(level) * (1 + np.arange(count) / count)
            yield times, self._sampled(start, times, run[count:-1])
            run = run[::2] if count == 2**splits else run

    def _first_samples(self, start: Array, level: int) -> Array:
        """The two parts of z at t = 0 and one step later, of shape (times, parts, len(start), nodes)."""
        (_, z), (_, slope) = map(self._apart, np.hsplit(start, 2))
        later = rows_times(self._half_rate * z + slope, self._pairs[level][1]), self._by_cosine(z, level)
        return np.array([(0 * z, z), later])

    def _extended(self, run: Array, level: int, most: int) -> Array:
        """Even samples up to this level's length, continued to twice that or until there are `most`."""
        count = len(run) - 1
        taken = np.arange(1, min(count + 1, most - count))
        fade = np.outer(np.exp(-2 * self._half_rate * self.length(level) * taken / count), (1.0, -1.0))
        later = 2 * self._by_cosine(run[taken].reshape(-1, self.inputs), level).reshape(-1, *run.shape[1:])
        return np.concatenate([run, later + fade[..., None, None] * run[count - taken]])

    def _sampled(self, start: Array, times: Array, run: Array) -> Array:
        """The outputs at these samples."""
        (centre, _), (centre_slope, _) = map(self._apart, np.hsplit(start, 2))
        rise = -np.expm1(-self._centre_rate * times[:, None, None]) / self._centre_rate
        return self.outputs(self._speeds(run.sum(axis=1)) + centre + rise * centre_slope)

    def _apart(self, speeds: Array) -> tuple[Array, Array]:
        """The centre of inertia's speed, and z. What C and S make of the centre's part, `_speeds` drops."""
        return self._centre_of(speeds), speeds * self._root

    def _speeds(self, z: Array) -> Array:
        """The speeds against the centre of inertia."""
        speeds = z / self._root
        return speeds - self._centre_of(speeds)

    def _centre_of(self, speeds: Array) -> Array:
        return np.einsum("...j,j->...", speeds, self._centre)[..., None]

    def _by_cosine(self, z: Array, level: int) -> Array:
        return rows_times(z, self._pairs[level][0]) + math.exp(-self._half_rate * self.length(level)) * z

    def _leap(self, states: Array, level: int, adjoint: bool) -> Array:
        a, fade = self._half_rate, -self._centre_rate * self.length(level)
        centre, z = self._apart(states.reshape(-1, self.inputs))  # each speed, and below it its rate
        moved = self._speeds(self._by_cosine(z, level))
        by_sine = self._speeds(rows_times(z, self._pairs[level][1]))
        moved[::2] += a * by_sine[::2] + by_sine[1::2]
        moved[1::2] -= a * by_sine[1::2] + self._pull(by_sine[::2])
        moved[::2] += centre[::2] - centre[1::2] * math.expm1(fade) / self._centre_rate
        moved[1::2] += centre[1::2] * math.exp(fade) - self._centre_of(moved[1::2])
        return moved.reshape(states.shape)

    def _short_step(self, states: Array, durations: Array, adjoint: bool) -> Array:
        moved = states
        for order in range(taylor_terms(self.equations.rate * durations.max(initial=0.0)), 0, -1):
            moved = states + self._rates(moved) * (durations[:, None] / order)
        return moved

    def _pull(self, speeds: Array) -> Array:
        """M⁻¹ L_B ω for each row."""
        return self._stiffness.times(speeds) / self._inertia

    def _rates(self, states: Array) -> Array:
        speeds, rates = states[:, : self.inputs], states[:, self.inputs :]
        relief = self._model.oscillation_damping * self._centre_of(rates)
        return np.hstack([rates, relief - 2 * self._half_rate * rates - self._pull(speeds)])

    def _add_level(self, level: int) -> None:
        with np.errstate(over="ignore", invalid="ignore"):
            cosine, sine = self._doubled(level - 1) if level else self._first_pair()
            of_cosine, of_sine = (max(each.max(), -each.min()) for each in (cosine, sine))
        if level > MAX_LEVELS or not of_cosine + self.equations.rate * of_sine < OVERFLOW:
            self._exhausted = True
            return
        self._pairs.append((cosine, sine))
        self._largest_sine = max(self._largest_sine, of_sine)
        slowest = min(self._half_rate, self._centre_rate)
        if max(of_cosine, of_sine / self._largest_sine, math.exp(-slowest * self.length(level))) <= DECAYED:
            self.settled_level = level

    def _doubled(self, level: int) -> tuple[Array, Array]:
        """cos 2x = 2 cos² x − 1 and sin 2x = 2 sin x cos x."""
        (cosine, sine), decay = self._pairs[level], math.exp(-self._half_rate * self.length(level))
        if decay**2 <= DECAYED:
            of_cosine, of_sine = (
                math.sqrt(np.einsum("ij,ij->i", each, each).max()) for each in (cosine, sine)
            )
            # By Cauchy and Schwarz, no entry of the products is larger.
            if 2 * (of_cosine + 2 * decay) * max(of_cosine, of_sine / self._largest_sine) <= DECAYED:
                return np.zeros(cosine.shape), np.zeros(cosine.shape)
        return commuting_product(cosine, cosine, 2, 4 * decay), commuting_product(sine, cosine, 2, 2 * decay)

    def _first_pair(self) -> tuple[Array, Array]:
        """Both series to the sixth power of X = −(K − a²) h², as a cubic in X plus X³ times another."""
        length, common = self.base, np.sqrt(self._centre)
        x = np.divide(self._model.coupling, np.outer(self._root, self._root), order="C")
        # The centre of inertia takes no part. A stiffness of its own lets these matrices decay in full.
        x += np.outer(np.median(np.abs(x.diagonal())) * common, common)
        np.fill_diagonal(x, x.diagonal() - self._half_rate**2)
        x *= -(length**2)
        square = commuting_product(x, x)
        powers = (x, square, commuting_product(square, x))

        def cubic(coefficients: Array) -> Array:
            total = np.zeros(x.size)
            for coefficient, power in zip(coefficients, powers, strict=True):
                blas.daxpy(power.ravel(), total, a=coefficient)
            return total.reshape(x.shape)

        pair = []
        for odd in (0, 1):
            low, high = np.split(_economised(odd, self.equations.rate * length, self._half_rate * length), 2)
            series = commuting_product(powers[2], cubic(high))
            series += cubic(low)
            np.fill_diagonal(series, series.diagonal() + odd)
            series *= math.exp(-self._half_rate * length) * length**odd
            pair.append(series)
        return pair[0], pair[1]


def _economised(odd: int, fastest: float, decay: float) -> Array:
    """The coefficients of X to X⁶ in cosh √X, or in sinh √X / √X if `odd`, for −fastest² ≤ X ≤ decay².

    Dropping the last Chebyshev terms of a longer series leaves far less error than dropping its last powers.
    """
    taylor = Polynomial([1 / math.factorial(2 * order + odd) for order in range(1, _TAYLOR_TERMS + 1)])
    short = taylor.convert([-(fastest**2), decay**2], Chebyshev).truncate(_TERMS)
    return np.array(short.convert(kind=Polynomial).coef, float)
