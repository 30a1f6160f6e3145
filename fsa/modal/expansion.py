"""The step response in modal form, which is all that the search and Algorithm 1 see of a model."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fsa.errors import InputError
from fsa.modal.curves import Curves, Values, Windowed
from fsa.modal.products import dot
from fsa.model.checks import Array

# Bounds square their terms. With steps of 1e±100 p.u., these sizes neither overflow nor underflow.
_SMALLEST, _LARGEST = 1e-40, 1e40


@dataclass(frozen=True, eq=False)
class Expansion:
    """G(t) = Re(left · diag(f(t)) · right), so that ω(t) = G(t) u0: the paper's (13) and its general form.

    Attributes:
        left: of shape (outputs, K).
        right: of shape (K, inputs).
        error: an allowance for ill-conditioning, on the 2-norm of every row of G(t).
        column_scale: where `right` is an orthogonal matrix with scaled columns, those scales.
        doubt: how far, in 1/s, rounding may have moved the eigenvalues that do not decay.
    """

    left: Values
    curves: Curves
    right: Values
    error: float = 0.0
    column_scale: Array | None = None
    doubt: float = 0.0

    def rows(self, coefficients: Values) -> Array:
        """Re(coefficients · right), for coefficients left[i] · f(t) of shape (count, K)."""
        return real_product(coefficients, self._real_right)

    def rows_at(self, time: float) -> Array:
        """G(time)."""
        if math.isinf(time):
            return self.steady_rows(self.left)
        return self.rows(self.left * self.curves.values(np.array([time])))

    def steady_rows(self, left: Values) -> Array:
        """The rows of G(∞) for these of `left`. Of swing units' modes only the common one lasts."""
        lasting = np.flatnonzero(self.curves.settled)
        return real_product(left[:, lasting] * self.curves.settled[lasting], as_real(self.right[lasting]))

    def until(self, horizon: float) -> "Expansion":
        """With the allowance for `doubt`, whose effect grows with time."""
        lasting = np.unique(self.curves.owners[self.curves.eigenvalues.real >= 0])
        if not (self.doubt and lasting.size):
            return self
        if self.doubt * horizon > 1:
            raise InputError(
                f"horizon must be below {1 / self.doubt:.3g} s for this model, not {horizon:g} s: over a "
                "longer time, rounding hides whether its slowest mode grows or decays."
            )
        envelopes = self.curves.bounds(np.zeros(1), np.array([horizon]))[0][0, lasting]
        gains = np.abs(self.left[:, lasting]).max(axis=0) * np.linalg.norm(self.right[lasting], axis=1)
        # A curve is within twice its envelope of zero, and is off by a factor of at most e^(doubt · t).
        extra = 2 * float(gains @ envelopes) * math.expm1(self.doubt * horizon)
        return replace(self, error=self.error + extra)

    def windowed(self, window: float) -> "Expansion":
        return replace(self, curves=Windowed(self.curves, window), error=2 * self.error / window)

    @cached_property
    def magnitudes(self) -> Array:
        """|right|."""
        return np.abs(self.right)

    @cached_property
    def _real_right(self) -> Array:
        return as_real(self.right)


def require_ordinary(what: str, size: float, unit: str) -> None:
    """Refuse a size with which floating-point arithmetic could make a bound false. Zero is ordinary."""
    if size != 0 and not _SMALLEST <= size <= _LARGEST:
        raise InputError(
            f"{what}, {size:.3g} {unit}, is outside the range from {_SMALLEST:g} to {_LARGEST:g} in which a "
            "bound can be trusted. Check the units of the inertias, dampings, gains and line weights."
        )


def as_real(right: Values) -> Array:
    """`right` in the layout that `real_product` takes."""
    if not np.iscomplexobj(right):
        return right
    return np.stack([right.real, -right.imag], axis=1).reshape(-1, right.shape[1])


def real_product(left: Values, right: Array) -> Array:
    """Re(left · R) for right = as_real(R), at half the cost of the complex product."""
    return dot(np.ascontiguousarray(left).view(float) if np.iscomplexobj(left) else left, right)
