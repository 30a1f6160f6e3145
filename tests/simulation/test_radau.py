"""Radau's method on a ladder of step lengths, against closed forms and SciPy's own."""

import numpy as np
import pytest
from scipy import linalg, sparse
from scipy.integrate import OdeSolution, solve_ivp

from fsa.simulation.radau import LadderRadau


def solve(rates, whole, start, until, rtol, longest=0.5, first=1e-3):
    """The solver at its end, and its continuous solution."""
    options = {
        "rtol": rtol,
        "atol": rtol,
        "negligible": 1e-3 * rtol,
        "first_step": first,
        "max_step": longest,
    }
    solver = LadderRadau(lambda _, x: rates(x), 0.0, np.array(start), until, whole=whole, **options)
    times, steps = [0.0], []
    while solver.status == "running" and solver.step() is None:
        times.append(solver.t)
        steps.append(solver.dense_output())
    return solver, OdeSolution(times, steps)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("rtol", [1e-4, 1e-7])
def test_stiff_equations_with_algebraic_unknowns_follow_their_exponential(seed, rtol):
    rng = np.random.default_rng(seed)
    whole = rng.normal(size=(9, 9)) - np.diag([1, 2, 3, 30, 1e3, 1e5, 5, 6, 7])
    whole[0, 1], whole[1, 0] = 12, -12
    a, start = (
        whole[:6, :6] - whole[:6, 6:] @ np.linalg.solve(whole[6:, 6:], whole[6:, :6]),
        rng.normal(size=6),
    )
    solver, solution = solve(lambda x: x @ a.T, lambda _: sparse.csr_array(whole), start, 3.0, rtol)
    times = np.linspace(0.01, 3, 40)
    assert (solver.t, solver.njev) == (3.0, 1)
    assert (
        pytest.approx(np.array([linalg.expm(a * t) @ start for t in times]), abs=10 * rtol)
        == solution(times).T
    )


def test_its_order_is_five():
    a = np.array([[0.0, 1.0], [-1.0, 0.0]])
    ends = [
        solve(lambda x: x @ a.T, lambda _: sparse.csr_array(a), [0.0, 1.0], 4.0, 0.1, h, h)
        for h in (0.5, 0.25)
    ]
    coarse, fine = (np.linalg.norm(solver.y - [np.sin(4), np.cos(4)]) for solver, _ in ends)
    assert coarse / fine == pytest.approx(32, rel=0.05)


def test_van_der_pol_s_jumps_come_when_scipy_s_do():
    def rates(x):
        return np.stack([x[..., 1], 100 * (1 - x[..., 0] ** 2) * x[..., 1] - x[..., 0]], axis=-1)

    def whole(x):
        return sparse.csr_array([[0.0, 1.0], [-200 * x[0] * x[1] - 1, 100 * (1 - x[0] ** 2)]])

    expected = solve_ivp(lambda _, x: rates(x), (0, 200), [2.0, 0.0], "LSODA", rtol=1e-11, atol=1e-11).y[
        :, -1
    ]
    assert solve(rates, whole, [2.0, 0.0], 200.0, 1e-6, longest=20)[0].y == pytest.approx(expected, abs=1e-5)


def test_it_fails_where_the_equations_lose_their_solution():
    solver, _ = solve(
        lambda x: np.where(x < 1.5, 1.0, np.nan), lambda _: sparse.csr_array((1, 1)), [0.0], 3.0, 1e-4
    )
    assert (solver.status, solver.t) == ("failed", pytest.approx(1.5))
