"""The paper's closed forms, against the certified search and a calculation by hand."""

import math

import numpy as np
import pytest

import fsa
from fsa.closed_forms import strong_coupling_nadir, strong_coupling_threshold, weak_coupling_nadir
from tests.modal.networks import SHAPES, laplacian

M, D, RHO, N = 4.38, 16.0, 0.5, 6
BALL = fsa.Ball(RHO)
each_shape = pytest.mark.parametrize("shape", SHAPES)


def coupling(shape, second_eigenvalue):
    matrix = laplacian(shape, N, np.random.default_rng(0))
    return matrix * second_eigenvalue / np.linalg.eigvalsh(matrix)[1]


def test_the_closed_forms_are_the_papers():
    assert strong_coupling_threshold(3, M, D) == pytest.approx(2.25 * 256 / 4.38)
    assert strong_coupling_nadir(RHO, [D] * 4) == pytest.approx(1 / 64)
    assert weak_coupling_nadir(RHO, [D, 2 * D]) == pytest.approx(1 / 32)


@each_shape
def test_theorem_2_at_its_threshold(shape):
    worst = fsa.worst_nadir(fsa.swing_model(coupling(shape, strong_coupling_threshold(N, M, D)), M, D), BALL)
    assert worst.time == math.inf
    assert worst.nadir == pytest.approx(strong_coupling_nadir(RHO, [D] * N), rel=1e-12)
    assert worst.disturbance == pytest.approx(np.full(N, -RHO / math.sqrt(N)))


@each_shape
def test_remark_2(shape):
    ratios = np.geomspace(0.2, 5, N)
    worst = fsa.worst_nadir(fsa.swing_model(coupling(shape, 1e11), M * ratios, D * ratios), BALL)
    assert worst.nadir == pytest.approx(strong_coupling_nadir(RHO, D * ratios), rel=1e-6)


@each_shape
def test_the_weak_coupling_limit(shape):
    dampings = D * np.geomspace(1, 5, N)
    worst = fsa.worst_nadir(fsa.swing_model(1e-7 * laplacian(shape, N), M, dampings), BALL)
    assert worst.nadir == pytest.approx(weak_coupling_nadir(RHO, dampings), rel=1e-6)
    assert worst.disturbance == pytest.approx(-RHO * np.eye(N)[0], abs=1e-6)


def test_one_machine_with_a_governor():
    """m s + 1 / (R (1 + T s)) gives a second-order step response, whose first peak is known."""
    m, droop, lag = 8.0, 0.05, 2.0
    decay = 1 / (2 * lag)
    ringing = math.sqrt(1 / (m * droop * lag) - decay**2)
    time = (math.pi - math.atan(ringing / decay)) / ringing
    nadir = RHO * droop * (1 + math.sqrt(lag / (m * droop)) * math.exp(-decay * time))
    model = fsa.unit_model([[0]], fsa.units.swing(m, 0, fsa.units.first_order(droop, lag)))
    worst = fsa.worst_nadir(model, BALL)
    assert (worst.nadir, worst.time) == pytest.approx((nadir, time), rel=1e-6)
    assert fsa.worst_settled(model, BALL).settled == pytest.approx(RHO * droop)


def test_the_rocof_of_one_machine():
    worst = fsa.worst_rocof(fsa.swing_model([[0]], M, D), BALL, window=0.5)
    assert (worst.rocof, worst.time) == pytest.approx((RHO / D * -math.expm1(-D / M * 0.5) / 0.5, 0.5))
