"""A capped ball, against general-purpose optimisers and the other engine."""

import math

import numpy as np
import pytest
from scipy import optimize

import fsa
from fsa.modal.support import support_of
from fsa.simulation.support import distance_outside, random_steps, support


def drawn_ball(seed, norm, inputs=7):
    rng = np.random.default_rng(seed)
    weights = rng.uniform(0.3, 2, inputs) * (np.arange(inputs) != 1) if seed % 2 else None
    cap = rng.uniform(0, [0.2, 0.6, 1.5][seed % 3], inputs) * (np.arange(inputs) != 2)
    return fsa.Ball(1.0, norm, weights, cap), rng.normal(size=(4, inputs)) * (rng.random((4, inputs)) > 0.2)


def by_optimiser(ball, row):
    radii = ball.rho * (np.ones(row.size) if ball.weights is None else ball.weights)
    gains, room = np.abs(row) * radii, np.minimum(ball.cap / np.maximum(radii, 1e-300), 1)
    bounds = [(0, each) for each in room]
    if ball.norm == math.inf:
        return gains @ room
    if ball.norm == 1:
        return -optimize.linprog(-gains, [np.ones(row.size)], [1], bounds=bounds).fun
    inside = {"type": "ineq", "fun": lambda v: 1 - v @ v}
    found = optimize.minimize(lambda v: -gains @ v, room / 3, bounds=bounds, constraints=inside, tol=1e-13)
    return -found.fun


@pytest.mark.parametrize("norm", [1, 2, "inf"])
@pytest.mark.parametrize("seed", range(12))
def test_both_engines_find_what_an_optimiser_finds(seed, norm):
    ball, rows = drawn_ball(seed, norm)
    expected, modal = [by_optimiser(ball, row) for row in rows], support_of(ball, 7)
    assert modal(rows) == pytest.approx(expected, rel=1e-6)
    assert support(ball, rows) == pytest.approx(modal(rows), rel=1e-13)
    for row, value in zip(rows, expected, strict=True):
        step, sign = modal.attain(row)
        assert sign * row @ step == pytest.approx(value, rel=1e-6)
        assert distance_outside(ball, step) < 1e-14
    assert max(distance_outside(ball, step) for step in random_steps(ball, 7, 20, seed)) < 1e-14


@pytest.mark.parametrize("norm", [1, 2, "inf"])
@pytest.mark.parametrize("damping", [1.0, 40.0])
def test_a_capped_worst_case_is_confirmed_and_smaller(norm, damping):
    rng = np.random.default_rng(3)
    weights = np.triu(rng.uniform(20, 200, (7, 7)), 1)
    weights += weights.T
    inertia = rng.uniform(0.5, 8, 7)
    model = fsa.swing_model(np.diag(weights.sum(axis=1)) - weights, inertia, damping)
    ball = fsa.Ball(1.0, norm, cap=inertia / 12)
    worst = fsa.worst_nadir(model, ball)
    assert worst.converged
    assert (np.abs(worst.disturbance) <= inertia / 12).all()
    assert fsa.cross_check(model, ball, worst).confirmed
    uncapped = fsa.worst_nadir(model, fsa.Ball(1.0, norm))
    assert worst.nadir <= uncapped.upper_bound
    assert not fsa.cross_check(model, ball, uncapped).confirmed or worst.time == math.inf


def test_the_settled_deviation_has_its_closed_form():
    """One cap binds, and the other two entries share the rest of the radius."""
    model = fsa.swing_model([[2, -1, -1], [-1, 2, -1], [-1, -1, 2]], 1.0, 10.0)
    worst = fsa.worst_settled(model, fsa.Ball(1.0, cap=[0.1, 5, math.inf]))
    assert worst.settled == pytest.approx((0.1 + math.sqrt(2 * 0.99)) / 30)


def test_one_number_caps_every_input_and_scales_with_the_ball():
    ball = fsa.Ball(1.0, 1, cap=0.3).scaled(2)
    assert support_of(ball, 5)(np.array([[5.0, 4, 3, 2, 1]])) == pytest.approx(0.6 * 12 + 0.2 * 2)


@pytest.mark.parametrize(
    ("cap", "cause"),
    [([1, -1], "negative"), ([0, 0], "no disturbance"), ([1, math.nan], "finite"), ("power", "numbers")],
)
def test_a_senseless_cap_is_refused(cap, cause):
    with pytest.raises(fsa.InputError, match=cause):
        fsa.Ball(1.0, cap=cap)
