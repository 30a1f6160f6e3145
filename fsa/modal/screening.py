"""Bounds on every node's worst case from one inverse, with no modes. docs/method.md derives them."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack

from fsa.modal.products import dot
from fsa.modal.proportional import is_symmetric, proportions
from fsa.modal.support import Ellipsoid, Support
from fsa.model.checks import Array
from fsa.model.models import Model, NetworkModel

_WORST_CONDITION = 1e11  # of L_B + γ² M with its diagonal scaled; the inverse then keeps five digits
_MARGIN = 1 + 1e-4  # on every bound, for that rounding
_POWER_STEPS = 4  # each one tightens the bound on a norm, and costs a pass over the inverse
_FEW_VECTORS = 2  # up to this many, a product reads half of the symmetric matrix for each


@dataclass(frozen=True, eq=False)
class SwingNetwork:
    """Proportional swing units on a symmetric network, as x'' + γ x' + A x = 0 with A = M^-½ L_B M^-½.

    Attributes:
        scale: the diagonal of M^-½.
        common: A's unit eigenvector for λ = 0. It is zero beside an infinite bus.
        rate, common_rate: γ = d / m + κ, and the same for the common mode, which κ does not damp.
    """

    coupling: Array
    inertia: Array
    scale: Array
    common: Array
    rate: float
    common_rate: float

    @classmethod
    def of(cls, model: Model) -> "SwingNetwork | None":
        """None unless the model is of this kind, is damped, and is struck at its nodes."""
        if not (isinstance(model, NetworkModel) and model.input_map is None and model.swing_only):
            return None
        inertia, rate = model.inertia, model.units[0].damping / model.units[0].inertia
        if not rate > 0 or proportions(model) is None or not is_symmetric(model.coupling):
            return None
        common = np.sqrt(inertia / inertia.sum()) * (not model.grounded)
        coupling = np.ascontiguousarray(model.coupling)
        return cls(coupling, inertia, inertia**-0.5, common, rate + model.oscillation_damping, rate)

    def times(self, vectors: Array) -> Array:
        """A times each row of `vectors`."""
        scaled = vectors * self.scale
        if len(vectors) > _FEW_VECTORS:
            return dot(scaled, self.coupling) * self.scale
        return np.array([blas.dsymv(1.0, self.coupling.T, each) for each in scaled]) * self.scale


class Screening:
    """Bounds over a set, from Z = (L_B + γ² M)⁻¹. `screen` makes one.

    Each is linear in ψ² = e^(−γt) under its root: the `fading` part is Z's, and the `lasting` one that of
    1.25 γ² Z M Z, which stands for the modes too slow to swing.
    """

    def __init__(self, network: SwingNetwork, support: Support, inverse: Array) -> None:
        """It uses up `inverse`, of which it reads the lower triangle."""
        self._network, self._support = network, support
        inertia, slow = network.inertia, 1.25 * network.rate**2
        self._weights = (
            support.extent if isinstance(support, Ellipsoid) else np.full(len(inertia), support.radius)
        )
        sides = self._weights**2 * network.scale

        def times(vector: Array) -> Array:
            return blas.dsymv(1.0, inverse, vector, lower=True)

        def norm(middle: bool) -> float:
            """Collatz and Wielandt's bound on the largest eigenvalue of a matrix with no negative entry."""
            active, least = sides > 0, math.inf
            vector = np.sqrt(sides * self._fading) * active
            for _ in range(_POWER_STEPS):
                image = times(sides * vector)
                image = sides * (times(inertia * image) if middle else image)
                least = min(least, float((image[active] / vector[active]).max()))
                vector = np.maximum(image / image.max(), 1e-100) * active
            return least

        self._fading = inverse.diagonal().copy()
        np.abs(inverse, out=inverse)
        self._norms = norm(middle=False), slow * norm(middle=True)
        np.square(inverse, out=inverse)
        self._lasting = slow * times(inertia)
        # The common mode rises above that of a grid where κ damped it too.
        surplus = (1 / network.common_rate - 1 / network.rate) * (network.common * network.scale).max() ** 2
        self._surplus = surplus * float(support.size(np.ones(len(inertia))))

    def time_scale(self, node: int) -> float:
        """Seconds for a radian of the node's swing, were all of the grid's give in series with it."""
        return math.sqrt(self._fading[node] * self._network.inertia[node])

    def bounds(self, time: float) -> Array:
        """On each node's worst case, from `time` on."""
        squares, norm = self._fading, self._norms[0]
        if time > 0:
            fade = math.exp(-self._network.rate * time)
            squares, norm = (
                np.minimum(squares, fade * squares + self._lasting),
                min(norm, fade * norm + self._norms[1]),
            )
        scale = self._network.scale
        roots = np.sqrt(np.sqrt(squares) * scale)  # |G_ij| is at most the product of entries i and j
        by_entries = min(norm**0.25, float(self._support.size(roots))) * roots
        return (
            _MARGIN * np.minimum(by_entries, np.sqrt(squares) * (self._weights * scale).max()) + self._surplus
        )


def screen(network: SwingNetwork, support: Support) -> Screening | None:
    """None unless the grid is shown to be stable, and the inverse can be trusted."""
    shift = network.rate**2 * network.inertia
    if not np.abs(network.coupling.diagonal() / shift).max() < _WORST_CONDITION:
        return None
    work = network.coupling.copy().T  # symmetric, and in the order that LAPACK works on in place
    np.fill_diagonal(work, work.diagonal() + shift)
    factor, failed = lapack.dpotrf(work, lower=True, clean=True, overwrite_a=True)
    if failed:
        return None
    inverse = lapack.dpotri(factor, lower=True, overwrite_c=True)[0]
    # With no negative entry in Z, the common mode is its Perron vector, and so no λ is below zero.
    stable = bool(network.common.any()) and inverse.min() >= 0
    screening = Screening(network, support, inverse)
    return screening if stable or _is_stable(network, inverse) else None


def _is_stable(network: SwingNetwork, work: Array) -> bool:
    """Whether L_B is positive definite once one node is tied to ground."""
    np.copyto(work, network.coupling.T)
    if network.common.any():
        heaviest = int(network.inertia.argmax())
        work[heaviest, heaviest] += abs(work[heaviest, heaviest])
    return not lapack.dpotrf(work, lower=True, clean=False, overwrite_a=True)[1]
