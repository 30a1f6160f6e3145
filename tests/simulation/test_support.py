"""Engine 2's support functions, against enumeration of each set's corners."""

from itertools import combinations, product

import numpy as np
import pytest

import fsa
from fsa.simulation.support import distance_outside, random_steps, support, worst_deviation

WEIGHTS, STEPS = np.array([0.5, 2.0, 0.0, 1.0]), np.array([-1.0, 0.4, 0.0, -0.3])
LOWER, UPPER = np.array([-1.0, 0.1, 0.0, -0.5]), np.array([0.0, 0.7, 0.0, 0.2])


def subsets(k):
    return [
        STEPS * np.isin(range(4), chosen) for size in range(k + 1) for chosen in combinations(range(4), size)
    ]


CORNERS = [
    (fsa.Ball(0.5, 1, WEIGHTS), 0.5 * np.vstack([np.diag(WEIGHTS), -np.diag(WEIGHTS)])),
    (fsa.Ball(0.5, "inf", WEIGHTS), 0.5 * WEIGHTS * list(product([-1, 1], repeat=4))),
    (fsa.Box(LOWER, UPPER), list(product(*zip(LOWER, UPPER, strict=True)))),
    *[(fsa.Budget(STEPS, k), subsets(k)) for k in (1, 2, 9)],
]


@pytest.mark.parametrize(("disturbances", "corners"), CORNERS)
def test_the_support_is_the_best_corner(disturbances, corners):
    rows = np.random.default_rng(0).normal(size=(40, 4))
    reached = rows @ np.transpose(corners)
    assert worst_deviation(disturbances, rows, "rise") == pytest.approx(reached.max(axis=1))
    assert worst_deviation(disturbances, rows, "dip") == pytest.approx(-reached.min(axis=1))
    assert worst_deviation(disturbances, rows) == pytest.approx(np.abs(reached).max(axis=1))
    assert max(distance_outside(disturbances, np.array(corner)) for corner in corners) < 1e-15


def test_the_support_of_an_ellipse():
    assert support(fsa.Ball(2.0, 2, [3.0, 2.0]), np.array([[1.0, -2.0]])) == pytest.approx([10.0])


@pytest.mark.parametrize(
    ("disturbances", "step", "distance"),
    [
        (fsa.Ball(0.5), [0.33, 0.44, 0, 0], 0.1),
        (fsa.Ball(0.5, 2, WEIGHTS), [0, 0, 0.1, 0], 0.1),
        (fsa.Box(LOWER, UPPER), [0, 0, 0, 0], 0.1),
        (fsa.Budget(STEPS, 2), STEPS, 0.3),
        (fsa.Budget(STEPS, 2), [-0.9, 0, 0, 0], 0.1),
        (fsa.Budget(STEPS, 2), [0, -0.4, 0, 0], 0.4),
    ],
)
def test_a_step_outside_the_set_is_measured(disturbances, step, distance):
    assert distance_outside(disturbances, np.array(step, float)) == pytest.approx(distance)


@pytest.mark.parametrize("disturbances", [fsa.Ball(0.5, 2, WEIGHTS), *(each for each, _ in CORNERS)])
def test_draws_are_seeded_members(disturbances):
    steps = random_steps(disturbances, 4, 20, seed=3)
    assert max(distance_outside(disturbances, step) for step in steps) < 1e-15
    assert steps.any(axis=1).all()
    assert np.array_equal(steps, random_steps(disturbances, 4, 20, seed=3))


def test_a_ball_s_draws_are_standard_normal_scaled_to_the_radius():
    normal = np.random.default_rng(7).standard_normal(5)
    assert random_steps(fsa.Ball(0.5), 5, 3, seed=7)[0] == pytest.approx(
        0.5 * normal / np.linalg.norm(normal)
    )
