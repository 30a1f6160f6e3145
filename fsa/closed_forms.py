"""The paper's closed forms, for swing units and the 2-ball."""

import math

from numpy.typing import ArrayLike

from fsa.errors import InputError
from fsa.model.checks import Array, count, positive, vector

__all__ = ["strong_coupling_nadir", "strong_coupling_threshold", "weak_coupling_nadir"]


def strong_coupling_threshold(n: int, inertia: float, damping: float) -> float:
    """The λ_2 of L_B from which Theorem 2 holds for n equal units: (n − 0.75) d² / m."""
    return (count("n", n) - 0.75) * positive("damping", damping) ** 2 / positive("inertia", inertia)


def strong_coupling_nadir(rho: float, dampings: ArrayLike) -> float:
    """ρ √n / Σ d_i, attained by an even step at t = ∞. Give one damping per node.

    For equal units it is Theorem 2's ρ / (d √n), exact above `strong_coupling_threshold`.
    For proportional units it is Remark 2's limit as λ_2 → ∞.
    """
    values = _dampings(dampings)
    return positive("rho", rho) * math.sqrt(values.size) / float(values.sum())


def weak_coupling_nadir(rho: float, dampings: ArrayLike) -> float:
    """ρ / min d_i, the limit of vanishing coupling, attained by a step on one node.

    The node holds this deviation for times that are long against m / d. As t → ∞ any connected grid
    synchronises, and the deviation falls back.
    """
    return positive("rho", rho) / float(_dampings(dampings).min())


def _dampings(dampings: ArrayLike) -> Array:
    values = vector("dampings", dampings)
    if values.min() <= 0:
        raise InputError(f"dampings[{values.argmin()}] must be positive, not {values.min():g}.")
    return values
