"""Properties that hold on every network, tried on seeded rings, stars, barbells and meshes."""

import itertools
import math

import numpy as np
import pytest

import fsa
from tests.modal.networks import NORMS, proportional_arrays
from tests.modal.reference import Stepper, assert_true_bracket, support

RHO = 0.5
each_network = pytest.mark.parametrize("seed", range(50))


def network(seed):
    return fsa.swing_model(*proportional_arrays(seed))


@each_network
def test_the_worst_step_attains_the_nadir_and_nothing_beats_the_bound(seed):
    model = network(seed)
    for norm in NORMS:
        ball = fsa.Ball(RHO, norm)
        worst = fsa.worst_nadir(model, ball)
        assert worst.form == "proportional"
        assert np.linalg.norm(worst.disturbance, norm) == pytest.approx(RHO)
        assert_true_bracket(model, ball, worst)


@pytest.mark.parametrize("seed", range(25))
def test_no_simulated_step_beats_the_bound(seed):
    model, norm, rng = network(seed), NORMS[seed % 3], np.random.default_rng(seed)
    worst = fsa.worst_nadir(model, fsa.Ball(RHO, norm))
    end = min(worst.time, 30 / Stepper(model).decay)
    times = end * np.linspace(0, 2, 201)
    attained = fsa.simulate(model, worst.disturbance, times, engine="control").omega
    assert -attained[worst.index, 100] == pytest.approx(worst.nadir, rel=1e-6)
    for spread in (1e-3, 0.1, 100):  # from near the worst step to anywhere
        step = worst.disturbance + spread * RHO * rng.standard_normal(len(model.inputs))
        step *= RHO / np.linalg.norm(step, norm)
        assert np.abs(fsa.simulate(model, step, times, engine="control").omega).max() <= worst.upper_bound


@each_network
def test_algorithm_1_tabulates_the_dual_norms(seed):
    model, ball = network(seed), fsa.Ball(RHO, NORMS[seed % 3])
    stepper = Stepper(model)
    grid = fsa.algorithm1(model, ball, dt=0.05, steps=8)
    expected = np.transpose([support(ball, stepper.gain(0.05 * step)) for step in range(1, 9)])
    assert grid.table == pytest.approx(expected, rel=1e-8, abs=1e-10 * expected.max())
    assert -stepper.gain(grid.time)[grid.index] @ grid.disturbance == pytest.approx(expected.max())


@each_network
def test_algorithm_1_converges_from_below(seed):
    model, ball = network(seed), fsa.Ball(RHO, NORMS[seed % 3])
    worst = fsa.worst_nadir(model, ball)
    end = min(math.sqrt(2) * worst.time, 30 / Stepper(model).decay)
    nadirs = [0.0]
    for steps in 5 * 10 ** np.arange(7):  # each grid holds the one before
        nadirs.append(fsa.algorithm1(model, ball, end / steps, steps).nadir)
        if nadirs[-1] >= worst.nadir * (1 - 1e-5):
            break
    assert all(coarse <= fine * (1 + 1e-12) for coarse, fine in itertools.pairwise(nadirs))
    assert worst.nadir * (1 - 1e-5) <= nadirs[-1] <= worst.upper_bound


@each_network
def test_the_result_scales_with_rho_and_ignores_node_order(seed):
    coupling, inertia, damping = proportional_arrays(seed)
    order, norm = np.random.default_rng(seed).permutation(inertia.size), NORMS[seed % 3]
    shuffled = fsa.swing_model(
        coupling[np.ix_(order, order)], inertia[order], damping[order], names=order + 1
    )
    worst = fsa.worst_nadir(network(seed), fsa.Ball(RHO, norm))
    assert fsa.worst_nadir(shuffled, fsa.Ball(1e3 * RHO, norm)).nadir == pytest.approx(
        1e3 * worst.nadir, rel=1e-6
    )
    own = fsa.worst_nadir(shuffled, fsa.Ball(RHO, norm), monitor=[worst.node])
    assert own.nadir == pytest.approx(worst.nadir, rel=1e-6)


@each_network
def test_the_norms_are_ordered(seed):
    results = [fsa.worst_nadir(network(seed), fsa.Ball(RHO, norm)) for norm in (1, 2, math.inf)]
    assert all(smaller.nadir <= larger.upper_bound for smaller, larger in itertools.pairwise(results))
