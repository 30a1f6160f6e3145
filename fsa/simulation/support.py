"""Engine 2's own view of a disturbance set: its support function, its members and random draws."""

import math

import numpy as np

from fsa.model.checks import Array
from fsa.model.sets import Ball, Box, DisturbanceSet

_DUAL = {1.0: math.inf, 2.0: 2, math.inf: 1}


def support(disturbances: DisturbanceSet, rows: Array) -> Array:
    """The largest row · u over the set, for each row."""
    if isinstance(disturbances, Ball) and disturbances.cap is not None:
        return _capped_support(disturbances, rows)
    if isinstance(disturbances, Ball):
        weighted = rows if disturbances.weights is None else rows * disturbances.weights
        if disturbances.norm == 2:
            return disturbances.rho * np.sqrt(np.einsum("ij,ij->i", weighted, weighted))
        return disturbances.rho * np.linalg.norm(weighted, _DUAL[disturbances.norm], axis=1)
    if isinstance(disturbances, Box):
        return np.maximum(rows, 0.0) @ disturbances.upper + np.minimum(rows, 0.0) @ disturbances.lower
    gains = np.maximum(rows * disturbances.steps, 0.0)
    if disturbances.k == 1:
        return gains.max(axis=1)
    if disturbances.k < disturbances.size:
        gains = np.partition(gains, -disturbances.k, axis=1)[:, -disturbances.k :]
    return gains.sum(axis=1)


def _capped_support(ball: Ball, rows: Array) -> Array:
    """From the dual problem: each row is split into a part that the ball takes and one that the caps take."""
    assert ball.cap is not None
    radii = ball.rho * (np.ones(rows.shape[1]) if ball.weights is None else ball.weights)
    caps = np.minimum(ball.cap, radii)
    if ball.norm == math.inf:
        return np.abs(rows) @ caps
    prices, shares = np.abs(rows) * radii, caps / np.where(radii > 0, radii, 1.0)
    if ball.norm == 1:
        # The least of λ + Σ share · max(price − λ, 0) over λ ≥ 0 lies at zero or at one of the prices.
        rising = np.argsort(prices, axis=1)
        prices, above = np.take_along_axis(prices, rising, 1)[:, ::-1], shares[rising][:, ::-1]
        earned = np.cumsum(prices * above, axis=1)
        return np.minimum((earned + prices * (1 - np.cumsum(above, axis=1))).min(axis=1), earned[:, -1])
    # An entry that exceeds its cap is fixed there, and the others share the rest of the radius anew.
    fixed = np.zeros(prices.shape, bool)
    while True:
        radius = np.sqrt(np.maximum(1 - fixed @ shares**2, 0.0))
        length = np.linalg.norm(np.where(fixed, 0.0, prices), axis=1)
        over = ~fixed & (prices * radius[:, None] > shares * length[:, None])
        if not over.any():
            return (prices * fixed) @ shares + radius * length
        fixed |= over


def worst_deviation(disturbances: DisturbanceSet, rows: Array, direction: str = "both") -> Array:
    """The deepest dip, the highest rise or the larger of the two that the set can cause, for each row."""
    if direction == "rise" or disturbances.symmetric:
        return support(disturbances, rows)
    dip = support(disturbances, -rows)
    return dip if direction == "dip" else np.maximum(dip, support(disturbances, rows))


def deviation(omega: Array, direction: str) -> Array:
    """ω as a magnitude in this direction; negative where it goes the other way."""
    return np.abs(omega) if direction == "both" else -omega if direction == "dip" else omega


def distance_outside(disturbances: DisturbanceSet, step: Array) -> float:
    """How far `step` lies outside the set, as a share of the set's size. It is 0 for a member."""
    if isinstance(disturbances, Ball):
        weights = np.ones(len(step)) if disturbances.weights is None else disturbances.weights
        unit, free = step / disturbances.rho, weights > 0
        stray = np.abs(unit[~free]).max(initial=0.0) / weights.max()
        if disturbances.cap is not None:
            caps = np.minimum(disturbances.cap, disturbances.rho * weights)
            stray = max(stray, (np.abs(step) - caps).max() / caps.max())
        return float(max(np.linalg.norm(unit[free] / weights[free], disturbances.norm) - 1, stray))
    if isinstance(disturbances, Box):
        lower, upper = disturbances.lower, disturbances.upper
        return float(np.abs(step - np.clip(step, lower, upper)).max() / max(-lower.min(), upper.max()))
    # The nearest member takes the k steps that it gains most by taking.
    left_out, taken = np.abs(step), np.abs(step - disturbances.steps)
    chosen = np.argsort(taken - left_out)[: disturbances.k]
    left_out[chosen] = np.minimum(left_out, taken)[chosen]
    return float(left_out.max() / np.abs(disturbances.steps).max())


def random_steps(disturbances: DisturbanceSet, inputs: int, count: int, seed: int) -> Array:
    """`count` members, one a row. A ball's are standard normal, scaled to its surface as in the paper."""
    generator = np.random.default_rng(seed)
    if isinstance(disturbances, Ball):
        weights = np.ones(inputs) if disturbances.weights is None else disturbances.weights
        cap = math.inf if disturbances.cap is None else disturbances.cap
        normal = generator.standard_normal((count, inputs)) * ((weights > 0) & (cap > 0))
        lengths = np.linalg.norm(normal, disturbances.norm, axis=1)[:, None]
        return np.clip(disturbances.rho * weights * normal / lengths, -cap, cap)
    if isinstance(disturbances, Box):
        return generator.uniform(disturbances.lower, disturbances.upper, (count, inputs))
    candidates = np.flatnonzero(disturbances.steps)
    steps = np.zeros((count, inputs))
    for step in steps:
        chosen = generator.permutation(candidates)[: disturbances.k]
        step[chosen] = disturbances.steps[chosen]
    return steps
