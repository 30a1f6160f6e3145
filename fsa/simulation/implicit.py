"""SciPy's implicit solvers, for a dense Jacobian A = fx − fy gy⁻¹ gx whose four parts are sparse."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.integrate import BDF, Radau
from scipy.sparse.linalg import SuperLU, splu

from fsa.model.checks import Array


class _SparseFactors:
    """Factorises μ I − A as [[μ I − fx, −fy], [−gx, −gy]], of which it is the Schur complement.

    Args:
        whole: from the states to the sparse matrix [[fx, fy], [gx, gy]].
        negligible: a Newton correction below this counts as none. The solver would otherwise cut its step
            whenever rounding, or a state that rests on its limit, keeps such corrections from shrinking.
    """

    njev: int
    nlu: int

    def __init__(
        self,
        fun: Callable[[float, Array], Array],
        t0: float,
        y0: Array,
        t_bound: float,
        *,
        whole: Callable[[Array], sparse.sparray],
        negligible: float = 0.0,
        **options: Any,
    ) -> None:
        stand_in = sparse.identity(len(y0), format="csc")
        super().__init__(fun, t0, y0, t_bound, jac=stand_in, **options)  # type: ignore[call-arg]
        self._whole, self._states, self._negligible = whole, len(y0), negligible
        self.jac, self.lu, self.solve_lu = self._jacobian, self._factorise, self._solve
        self.J = self._jacobian(t0, y0)
        self.I = sparse.diags_array(1.0 * (np.arange(self.J.shape[0]) < len(y0)), format="csc")

    def _jacobian(self, _: float, states: Array, __: Array | None = None) -> sparse.csc_array:
        self.njev += 1
        return sparse.csc_array(self._whole(states))

    def _factorise(self, matrix: sparse.csc_array) -> SuperLU:
        self.nlu += 1
        # A grid's factors have no dense blocks worth forming, and those of the transpose solve faster.
        return splu(matrix.T.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.01, relax=1, panel_size=1)

    def _solve(self, factors: SuperLU, right: Array) -> Array:
        padded = np.zeros(factors.shape[0], right.dtype)
        padded[: self._states] = right
        solution = factors.solve(padded, "T")[: self._states]
        return 0 * solution if np.abs(solution).max() < self._negligible else solution


class SparseRadau(_SparseFactors, Radau):
    name = "Radau"


class SparseBdf(_SparseFactors, BDF):
    name = "BDF"
