"""Support functions: the largest x · u over a disturbance set, and the u that attains it.

For the three balls these are the paper's Lemma 2 and Theorem 1.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from fsa.modal.products import dot
from fsa.model.checks import Array
from fsa.model.results import Direction
from fsa.model.sets import Ball, Box, Budget, DisturbanceSet

_LEAST_GAIN = 1e-290  # stands for a zero gain where it divides
_ROUNDING = 1e-15  # relative differences up to this are rounding


class Support(ABC):
    """The deviation that the set can cause at a row x of G(t), in the directions that are searched.

    Attributes:
        signs: −1 for a dip and +1 for a rise. A symmetric set needs only one of them.
        extent: the largest |u_j| in the set.
        lopsided: only one direction of an asymmetric set is searched, so the value may be zero.
    """

    signs: tuple[float, ...]
    lopsided: bool = False
    extent: Array

    def __call__(self, rows: Array) -> Array:
        values = self._along(rows, self.signs[0])
        return values if len(self.signs) == 1 else np.maximum(values, self._along(rows, self.signs[1]))

    def attain(self, row: Array) -> tuple[Array, float]:
        """The step that attains the value at `row`, and the sign of the deviation."""
        sign = max(self.signs, key=lambda sign: self._along(row[None], sign)[0])
        return self._maximiser(sign * row) + 0.0, sign

    @property
    def radius(self) -> float:
        """A bound on ‖u‖₂ over the set."""
        return float(np.linalg.norm(self.extent))

    def parseval_scale(self, column_scale: Array | None) -> float | None:
        """s, if the value at c Q diag(column_scale) is s ‖c‖₂ for any orthogonal Q. It then needs no Q."""
        return None

    @abstractmethod
    def size(self, magnitudes: Array) -> Array:
        """A bound on |x · u| for all rows x whose entries have at most these magnitudes."""

    def within(self, rows: Array, radii: Array) -> Array:
        """A bound for all rows that differ from these by at most `radii`, entry by entry."""
        return self(rows) + self.size(radii)

    @abstractmethod
    def _along(self, rows: Array, sign: float) -> Array:
        """max of sign · x · u, for each row x."""

    @abstractmethod
    def _maximiser(self, row: Array) -> Array: ...


class Ellipsoid(Support):
    """‖u / extent‖₂ ≤ 1."""

    def __init__(self, extent: Array) -> None:
        self.extent, self._squares = extent, extent**2

    @property
    def radius(self) -> float:
        return float(self.extent.max())

    def parseval_scale(self, column_scale: Array | None) -> float | None:
        if column_scale is None:
            return None
        scales = self.extent * column_scale
        return float(scales.max()) if np.ptp(scales) <= _ROUNDING * scales.max() else None

    def size(self, magnitudes: Array) -> Array:
        return np.sqrt(dot(np.square(magnitudes), self._squares))

    def _along(self, rows: Array, sign: float) -> Array:
        return self.size(rows)

    def _maximiser(self, row: Array) -> Array:
        size = self.size(row)
        return row * self._squares / size if size else np.zeros_like(row)


class Cuboid(Support):
    """lower ≤ u ≤ upper, which the ∞-ball is a case of."""

    def __init__(self, lower: Array, upper: Array) -> None:
        self._lower, self._upper = lower, upper
        self.centre, self.half = (upper + lower) / 2, (upper - lower) / 2
        self.extent = np.maximum(np.abs(lower), np.abs(upper))
        self._offset = bool(self.centre.any())

    def size(self, magnitudes: Array) -> Array:
        return dot(magnitudes, self.extent)

    def within(self, rows: Array, radii: Array) -> Array:
        def along(sign: float) -> Array:
            ends = [sign * rows * end + radii * np.abs(end) for end in (self._lower, self._upper)]
            return np.maximum(*ends).sum(axis=-1)

        return np.max([along(sign) for sign in self.signs], axis=0)

    def _along(self, rows: Array, sign: float) -> Array:
        spread = dot(np.abs(rows), self.half)
        return spread + sign * dot(rows, self.centre) if self._offset else spread

    def _maximiser(self, row: Array) -> Array:
        return np.where(row < 0, self._lower, self._upper)


class Selection(Support):
    """Any k of the steps. The 1-ball is any one step, of either sign."""

    def __init__(self, steps: Array, k: int, either_sign: bool) -> None:
        self._steps, self._k, self._either_sign = steps, min(k, steps.size), either_sign
        self.extent = np.abs(steps)

    @property
    def radius(self) -> float:
        return float(np.linalg.norm(np.sort(self.extent)[-self._k :]))

    def size(self, magnitudes: Array) -> Array:
        return self._top(magnitudes * self.extent)

    def within(self, rows: Array, radii: Array) -> Array:
        signs = (-1.0, 1.0) if self._either_sign else self.signs
        gains = [sign * rows * self._steps + radii * self.extent for sign in signs]
        return np.max([self._top(np.maximum(gain, 0)) for gain in gains], axis=0)

    def _along(self, rows: Array, sign: float) -> Array:
        gains = rows * (sign * self._steps)
        return self._top(np.abs(gains, out=gains) if self._either_sign else np.maximum(gains, 0, out=gains))

    def _top(self, gains: Array) -> Array:
        if self._k == 1:
            return gains.max(axis=-1)
        return np.partition(gains, -self._k, axis=-1)[..., -self._k :].sum(axis=-1)

    def _maximiser(self, row: Array) -> Array:
        steps = np.copysign(self._steps, row) if self._either_sign else self._steps
        gains = row * steps
        chosen = np.argsort(-gains, kind="stable")[: self._k]
        step = np.zeros_like(row)
        step[chosen] = np.where(gains[chosen] > 0, steps[chosen], 0.0)
        return step


class CappedBall(Support):
    """‖u / radii‖ ≤ 1 in the 2-norm or the 1-norm, and |u| ≤ extent. docs/method.md derives the maximisers.

    Both work on v = u / radii, whose entries have the gains |x| radii and are at most `_room`.
    """

    def __init__(self, radii: Array, cap: Array, norm: float) -> None:
        self.extent = np.minimum(radii, cap)
        self._free = np.flatnonzero(self.extent)
        self._radii = radii[self._free]
        self._room = self.extent[self._free] / self._radii
        self._fill = self._level_fill if norm == 2 else self._greedy_fill

    @property
    def radius(self) -> float:
        return min(super().radius, float(self._radii.max()))

    def size(self, magnitudes: Array) -> Array:
        gains = magnitudes[..., self._free] * self._radii
        return np.einsum("...j,...j->...", gains, self._fill(gains))

    def _along(self, rows: Array, sign: float) -> Array:
        return self.size(np.abs(rows))

    def _maximiser(self, row: Array) -> Array:
        step = np.zeros_like(row)
        step[self._free] = self._radii * self._fill(np.abs(row[self._free]) * self._radii)
        return np.sign(row) * np.minimum(step, self.extent)

    def _level_fill(self, gains: Array) -> Array:
        """v = min(room, level · gains), at the highest level that keeps ‖v‖₂ ≤ 1."""
        gains = gains / np.maximum(gains.max(axis=-1, keepdims=True), _LEAST_GAIN)
        order = np.argsort(-gains / self._room, axis=-1)  # in which the entries meet their caps
        spent = np.square(self._room)[order]
        left = np.maximum(1 - (spent.cumsum(axis=-1) - spent), 0.0)
        rest = np.square(np.take_along_axis(gains, order, -1))[..., ::-1].cumsum(axis=-1)[..., ::-1]
        # Taking any first k entries as capped overstates ‖v‖, so each k gives a level that is not too high.
        level = np.sqrt((left / np.maximum(rest, _LEAST_GAIN)).max(axis=-1, keepdims=True))
        return np.minimum(self._room, level * gains)

    def _greedy_fill(self, gains: Array) -> Array:
        """Each entry in turn, by falling gain, takes its room or what is left of ‖v‖₁ ≤ 1."""
        order = np.argsort(-gains, axis=-1, kind="stable")
        room, filled = self._room[order], np.empty_like(gains)
        np.put_along_axis(filled, order, np.clip(1 - (room.cumsum(axis=-1) - room), 0.0, room), -1)
        return filled


def _ball_support(ball: Ball, inputs: int) -> Support:
    radii = ball.rho * (np.ones(inputs) if ball.weights is None else ball.weights)
    extent = radii if ball.cap is None else np.minimum(radii, ball.cap)
    free = extent > 0
    room = extent[free] / radii[free]
    if ball.norm == math.inf or (ball.cap is not None and np.linalg.norm(room, ball.norm) <= 1):
        return Cuboid(-extent, extent)
    if room.min() < 1:
        return CappedBall(radii, extent, ball.norm)
    return Ellipsoid(extent) if ball.norm == 2 else Selection(extent, 1, True)


def support_of(disturbances: DisturbanceSet, inputs: int, direction: Direction = "both") -> Support:
    support: Support
    match disturbances:
        case Ball():
            support = _ball_support(disturbances, inputs)
        case Box(lower, upper):
            support = Cuboid(lower, upper)
        case Budget(steps, k):
            support = Selection(steps, k, False)
    both = (-1.0,) if disturbances.symmetric else (-1.0, 1.0)
    support.signs = {"dip": (-1.0,), "rise": (1.0,), "both": both}[direction]
    support.lopsided = direction != "both" and not disturbances.symmetric
    return support
