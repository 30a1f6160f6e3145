"""The Radau IIA method of order 5, as in Hairer and Wanner, Solving ODEs II, section IV.8.

It differs from SciPy's in what a step costs. All stages are evaluated in one call, and steps have lengths
from a fixed ladder, so that the factors of Newton's matrix serve again whenever a length comes back.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.integrate import DenseOutput, OdeSolver
from scipy.sparse.linalg import splu

from fsa.model.checks import Array

Solve = Callable[[Array], Array]

# Within a step the solution is a cubic in the elapsed share, which meets the equations at these shares.
_NODES = np.array([(4 - math.sqrt(6)) / 10, (4 + math.sqrt(6)) / 10, 1.0])
_POWERS = np.arange(1, 4)
_TO_CUBIC = np.linalg.inv(_NODES[:, None] ** _POWERS)  # from its changes at the nodes to its coefficients
_TO_SLOPES = (_POWERS * _NODES[:, None] ** (_POWERS - 1)) @ _TO_CUBIC  # and to its slopes there
# The eigenvalues of `_TO_SLOPES`, of which the third is the conjugate of the second.
_REAL_SHIFT = 3 + 3 ** (2 / 3) - 3 ** (1 / 3)
_COMPLEX_SHIFT = complex((9 - _REAL_SHIFT) / 2, (3 ** (5 / 6) + 3 ** (7 / 6)) / 2)

_MOST_ITERATIONS = 6
_CONVERGED = 0.01  # the error that Newton's method may leave, as a share of the tolerance
_SLOW = 0.1  # corrections that shrink by less than this factor call for a new Jacobian
_SAFETY = 0.8  # on the length that the error estimate allows
_RUNGS = 4  # lengths on the ladder for each doubling
_MOST_DOWN, _MOST_UP = 9, 12  # rungs at once: to a fifth of the length, and to eight times
_KEPT_FACTORS = 8  # lengths whose factors are kept
# A grid's factors have no dense blocks worth forming, and Newton's method mends what lax pivots lose.
_FACTORING = {"relax": 1, "panel_size": 1, "diag_pivot_thresh": 1e-4}
_SHORTEST = 10  # times the spacing of floating-point numbers at the present time


def _left_eigenvector(*others: complex) -> Array:
    """Of `_TO_SLOPES`, for the eigenvalue that is not among these two (Cayley and Hamilton)."""
    first, second = (_TO_SLOPES - other * np.eye(3) for other in others)
    return (first @ second)[0]


# In these parts, Newton's equations for the three nodes fall into a real system and a complex one.
_REAL_ROW = _left_eigenvector(_COMPLEX_SHIFT, _COMPLEX_SHIFT.conjugate())
_COMPLEX_ROW = _left_eigenvector(_COMPLEX_SHIFT.conjugate(), _REAL_SHIFT)
_TO_PARTS = np.array([_REAL_ROW.real, _COMPLEX_ROW.real, _COMPLEX_ROW.imag])
_FROM_PARTS = np.linalg.inv(_TO_PARTS)


class _NewtonMatrix:
    """μ I − A for any μ, as the Schur complement in [[μ I − fx, −fy], [−gx, −gy]].

    The first factorisation orders the unknowns so that the factors stay thin, and the others keep that order.
    It is the transpose that is factorised, from which SuperLU solves for one vector twice as fast.
    """

    def __init__(self, whole: sparse.sparray, states: int) -> None:
        # The imaginary part marks the entries to which μ is added.
        marks = sparse.diags_array(1j * (np.arange(whole.shape[0]) < states), format="csr")
        self._marked = sparse.csc_array((marks - whole).T).sorted_indices()  # or splu sorts them in place
        self._states, self._ordering = np.arange(states), "MMD_AT_PLUS_A"

    def factorise(self, shift: complex) -> Solve:
        marked, states = self._marked, self._states
        entries = marked.data.real + shift * marked.data.imag
        matrix = sparse.csc_array((entries, marked.indices, marked.indptr), marked.shape)
        factors, padded = splu(matrix, self._ordering, **_FACTORING), np.zeros(marked.shape[0], entries.dtype)
        if self._ordering != "NATURAL":
            order = np.argsort(factors.perm_c)
            self._marked = marked[order][:, order].sorted_indices()
            self._states, self._ordering = factors.perm_c[states].astype(np.intp), "NATURAL"

        def solve(right: Array) -> Array:
            padded[states] = right
            return factors.solve(padded, "T")[states]

        return solve


class _Cubic(DenseOutput):
    def __init__(self, start: float, end: float, at_start: Array, changes: Array) -> None:
        super().__init__(start, end)
        self._at_start, self._coefficients = at_start, _TO_CUBIC @ changes

    def _call_impl(self, t: Array) -> Array:
        shares = (t[..., None] - self.t_old) / (self.t - self.t_old)
        return (self._at_start + (shares**_POWERS).dot(self._coefficients)).T


class LadderRadau(OdeSolver):
    """Integrates x' = f(x) forwards in time.

    Args:
        fun: f. It takes the time, which it must ignore, and a state or several in rows.
        whole, negligible: as for `implicit.SparseBdf`.
        max_step: the top of the ladder.
    """

    name = "Radau"
    t: float
    y: Array

    def __init__(
        self,
        fun: Callable[[float, Array], Array],
        t0: float,
        y0: Array,
        t_bound: float,
        *,
        whole: Callable[[Array], sparse.sparray],
        rtol: float,
        atol: float,
        negligible: float,
        first_step: float,
        max_step: float,
    ) -> None:
        super().__init__(fun, t0, y0, t_bound, vectorized=False)
        self._rates, self._whole, self._negligible = fun, whole, negligible
        self._rtol, self._atol, self._longest = rtol, atol, max_step
        self._rung = max(math.ceil(_RUNGS * math.log2(max_step / first_step)), 0)
        self._latest: _Cubic | None = None
        self._last_error: tuple[float, float] | None = None  # with the length of its step
        self._renew()

    def _renew(self) -> None:
        """Take the Jacobian at the present state."""
        matrix = _NewtonMatrix(self._whole(self.y), self.n)

        @lru_cache(_KEPT_FACTORS)
        def factors(length: float) -> tuple[Solve, Solve]:
            return matrix.factorise(_REAL_SHIFT / length), matrix.factorise(_COMPLEX_SHIFT / length)

        self._factors, self._fresh = factors, True
        self.njev += 1

    def _step_impl(self) -> tuple[bool, str | None]:
        rejected = False
        while True:
            length = self._longest * 2.0 ** (-self._rung / _RUNGS)
            if length < _SHORTEST * np.spacing(max(self.t, self._longest)):
                return False, self.TOO_SMALL_STEP
            end = min(self.t + length, self.t_bound)
            length = length if end < self.t_bound else end - self.t
            solved = self._collocate(length)
            if solved is None:
                if self._fresh:
                    self._rung += _RUNGS
                else:
                    self._renew()
                continue
            changes, first_rates, contraction = solved
            error = self._error(length, changes, first_rates, rejected)
            self._climb(length, error)
            if error <= 1:
                break
            rejected = True
        self._latest, self._last_error = _Cubic(self.t, end, self.y, changes), (error, length)
        self.t, self.y, self._fresh = end, self.y + changes[-1], False
        if contraction > _SLOW:
            self._renew()
        return True, None

    def _dense_output_impl(self) -> DenseOutput | None:
        return self._latest

    def _evaluate(self, states: Array) -> Array:
        self.nfev += len(states)
        return self._rates(self.t, states)

    def _collocate(self, length: float) -> tuple[Array, Array, float] | None:
        """The changes up to the nodes, the rates at the start, and how fast Newton's corrections shrank.

        None if they do not converge.
        """
        (real, complex_), y = self._factors(length), self.y
        changes = (
            np.zeros((3, self.n)) if self._latest is None else self._latest(self.t + length * _NODES).T - y
        )
        both = self._evaluate(np.vstack([y, y + changes]))
        rates, scale, last = both[1:], self._atol + self._rtol * np.abs(y), math.inf
        for left in range(_MOST_ITERATIONS - 1, -1, -1):
            parts = _TO_PARTS.dot(rates - _TO_SLOPES.dot(changes) / length)
            pair = complex_(parts[1] + 1j * parts[2])
            parts[0], parts[1], parts[2] = real(parts[0]), pair.real, pair.imag
            correction = _FROM_PARTS.dot(parts)
            size = _mean_size(correction / scale)
            if np.abs(correction).max() < self._negligible:
                return changes + correction, both[0], 0.0
            contraction = size / last
            if not contraction < 1 or contraction ** (left + 1) * size > _CONVERGED * (1 - contraction):
                return None
            changes = changes + correction
            if last < math.inf and contraction * size <= _CONVERGED * (1 - contraction):
                return changes, both[0], contraction
            rates, last = self._evaluate(y + changes), size
        return None

    def _error(self, length: float, changes: Array, first_rates: Array, rejected: bool) -> float:
        """As a share of the tolerance, from how far the cubic misses the equations at the step's start."""
        solve, slope = self._factors(length)[0], _TO_CUBIC[0] @ changes / length
        scale = self._atol + self._rtol * np.maximum(np.abs(self.y), np.abs(self.y + changes[-1]))
        error = solve(first_rates - slope)
        if rejected and _mean_size(error / scale) > 1:  # stiff states may have inflated it
            error = solve(self._evaluate((self.y + error)[None])[0] - slope)
        size = _mean_size(error / scale)
        return size if math.isfinite(size) else math.inf

    def _climb(self, length: float, error: float) -> None:
        """Choose the next length. The error grows with its fourth power, and may be on the rise besides."""
        factor = _SAFETY * max(error, 1e-10) ** -0.25
        if self._last_error is not None and self._last_error[0] > 0 and error > 0:
            factor *= min(length / self._last_error[1] * (self._last_error[0] / error) ** 0.25, 1.0)
        rungs = math.floor(_RUNGS * math.log2(max(factor, 1e-10)) + 0.5)
        rungs = min(max(rungs, -_MOST_DOWN), _MOST_UP if error <= 1 else -1)
        self._rung = max(math.floor(_RUNGS * math.log2(self._longest / length) + 1e-6) - rungs, 0)


def _mean_size(values: Array) -> float:
    flat = values.ravel()
    return math.sqrt(flat @ flat / flat.size)
