"""One node's row of G(t) for early times, by Lanczos's method, with a proven bound on its truncation."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import linalg
from scipy.linalg import blas

from fsa.modal.expansion import Expansion
from fsa.modal.products import dot
from fsa.modal.screening import SwingNetwork
from fsa.modal.swing import SwingCurves
from fsa.model.checks import Array

MOST_STEPS = 200  # more products with L_B would cost about as much as its eigendecomposition
_EXHAUSTED = 1e-14  # of the step's diagonal entry; what is left of a vector is then rounding


class Row:
    """The Krylov space of A = M^-½ L_B M^-½ on one node, without the common mode, which is known.

    Attributes:
        steps: how many products with A it has taken.
    """

    def __init__(self, network: SwingNetwork, node: int) -> None:
        self.network, self.node, self.steps = network, node, 0
        start = -network.common[node] * network.common
        start[node] += 1.0
        self._length = float(linalg.norm(start))
        self._basis = np.empty((MOST_STEPS + 1, len(start)))
        self._basis[0] = start / self._length
        self._diagonal, self._beside = np.zeros((2, MOST_STEPS))
        self._log_product = math.log(self._length * network.scale[node] * network.scale.max())

    def truncation(self, time: float) -> float:
        """A bound on the 2-norm of the row's error, up to `time`. docs/method.md derives it."""
        order = 2 * self.steps + 1
        return math.exp(min(self._log_product + order * math.log(time) - math.lgamma(order + 1), 700.0))

    def expansion(self, until: float) -> Expansion:
        """The row in the Ritz pairs and the common mode. Its allowance holds up to `until`."""
        network, count = self.network, self.steps
        ritz, mixes = linalg.eigh_tridiagonal(
            self._diagonal[:count], self._beside[: count - 1], check_finite=False
        )
        left = np.append(network.common[self.node], self._length * mixes[0]) * network.scale[self.node]
        right = np.vstack([network.common, dot(mixes.T, self._basis[:count])]) * network.scale
        damping = np.append(network.common_rate, np.full(count, network.rate))
        curves = SwingCurves(np.append(0.0, np.maximum(ritz, 0.0)), 1.0, damping)
        return Expansion(left[None], curves, right, self.truncation(until))

    def _take(self, image: Array) -> None:
        """One step, given A times the latest vector. Without the last term, stiff modes would come back."""
        step, basis = self.steps, self._basis[: self.steps + 1]
        self._diagonal[step] = image @ basis[step]
        image -= self._diagonal[step] * basis[step]
        if step:
            image -= self._beside[step - 1] * basis[step - 1]
        image -= dot(dot(basis, image), basis)
        self._beside[step] = size = float(blas.dnrm2(image))
        self.steps += 1
        if size <= _EXHAUSTED * abs(self._diagonal[step]):
            self._log_product = -math.inf
        else:
            self._basis[self.steps] = image / size
            self._log_product += math.log(size)


def extend(rows: Sequence[Row], until: Sequence[float], tolerance: float, most: int = MOST_STEPS) -> bool:
    """Step each row until its truncation is within `tolerance`, and say whether `most` steps were enough.

    The rows step together, since reading L_B costs more than multiplying by it.
    """
    while unfinished := [
        row
        for row, time in zip(rows, until, strict=True)
        if not row.steps or row.truncation(time) > tolerance
    ]:
        if max(row.steps for row in unfinished) >= most:
            return False
        images = unfinished[0].network.times(np.array([row._basis[row.steps] for row in unfinished]))
        for row, image in zip(unfinished, images, strict=True):
            row._take(image)
    return True
