import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg

from fsa.modal.curves import Windowed
from fsa.modal.exponentials import ExponentialCurves
from fsa.modal.swing import SwingCurves, swing_response

M, D = 4.0, 16.0
CRITICAL = D**2 / (4 * M)


@pytest.mark.parametrize(
    "eigenvalue", [0, 1e-14, 1, CRITICAL * (1 - 1e-14), CRITICAL, CRITICAL * (1 + 1e-14), 100, 1e4]
)
def test_lemma_3_matches_the_matrix_exponential(eigenvalue):
    times = [1e-9, 0.01, 0.4, 3.0]
    generator = np.array([[0, 1], [-eigenvalue / M, -D / M]])
    expected = [linalg.expm(generator * t)[0, 1] / M for t in times]
    assert swing_response([eigenvalue], M, D, times)[:, 0] == pytest.approx(expected, rel=1e-10)


def test_a_stiff_over_damped_mode_does_not_overflow():
    # The fast pole is gone, which leaves e^(−λt/d) / d.
    assert swing_response([1.0], 1e-6, 1e3, [1e3])[0, 0] == pytest.approx(np.exp(-1) / 1e3, rel=1e-9)


CURVES = [
    SwingCurves(np.array([0, 1e-3, 5, CRITICAL, 17, 400, 1e4]), M, D),
    SwingCurves(np.array([0, 50.0]), M, 0.0),
    ExponentialCurves(np.array([0, 3j, -2, -0.1 + 9j, -1, -1, -0.5 + 4j]), np.array([0, 0, 0, 0, 1, 4, 2])),
]


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.sampled_from(CURVES), st.booleans(), st.floats(0, 6), st.floats(0.01, 3))
def test_the_bounds_on_the_curves_hold(curves, windowed, start, length):
    if windowed:
        curves = Windowed(curves, 3.5)
    times, step = np.linspace(start, start + length, 201, retstep=True)
    values = curves.values(times)
    reach, bend = curves.bounds(times[:1], times[-1:])
    assert (np.abs(values - curves.settled) <= reach * (1 + 1e-9) + 1e-14).all()
    assert (np.abs(np.diff(values, 2, axis=0)) <= bend * step**2 * (1 + 1e-9) + 1e-13).all()
