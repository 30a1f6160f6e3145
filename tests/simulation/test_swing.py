"""The second-order stepper and the sparse equations of large grids, against the general ones."""

import math
from dataclasses import replace

import numpy as np
import pytest

import fsa
from fsa.simulation import swing
from fsa.simulation.equations import network_equations
from fsa.simulation.formulations import formulate
from fsa.simulation.stepping import Stepper
from fsa.simulation.swing_stepping import SwingStepper


@pytest.fixture(autouse=True)
def any_size(monkeypatch):
    monkeypatch.setattr(swing, "FEWEST_NODES", 2)


def grid(seed):
    rng = np.random.default_rng(seed)
    weights = np.triu(10 ** rng.uniform(0, 3, (9, 9)), 1)
    laplacian = np.diag((weights + weights.T).sum(axis=1)) - weights - weights.T
    inertia = 10 ** rng.uniform(-1, 2, 9)
    rate = [0.2, 4, 60][seed % 3]
    model = fsa.swing_model(laplacian, inertia, rate * inertia, oscillation_damping=0.5 * (seed % 2))
    if seed % 4 == 3:
        return replace(model, coupling=model.coupling + np.diag(rng.uniform(0, 30, 9)), grounded=True)
    return model


@pytest.mark.parametrize("seed", range(8))
def test_both_steppers_give_the_same_rows_and_responses(seed):
    model = grid(seed)
    own, general = formulate(model).stepper(), Stepper(network_equations(model))
    assert isinstance(own, SwingStepper)
    outputs, step = np.arange(10), np.linspace(-1, 2, 9)
    times = np.array([1e-5, 0.003, 0.07, 0.5, 2, 9, 31, 200, 1e4, math.inf])
    for ours, theirs in (
        (own.rows(outputs, times), general.rows(outputs, times)),
        (own.response(step, times), general.response(step, times)),
        (own.step_response(7), general.rows(outputs, own.length(7))),
        (fsa.simulate(model, step, times[:5]).omega, general.response(step, times[:5])[:9]),
    ):
        assert np.abs(ours - theirs).max() < 1e-8 * np.abs(theirs).max()


@pytest.mark.parametrize("seed", [1, 2, 7])
def test_it_confirms_a_right_answer_and_refutes_a_lesser_peak(seed):
    model, ball = grid(seed), fsa.Ball(0.5, [2, 1][seed % 2])
    for search in (fsa.worst_nadir, fsa.worst_rocof, fsa.worst_settled):
        assert fsa.cross_check(model, ball, search(model, ball), draws=4).confirmed
    worst = fsa.worst_rocof(model, ball)
    lesser = fsa.worst_rocof(model, ball, monitor=[node for node in model.nodes if node != worst.node])
    failures = fsa.cross_check(model, ball, replace(lesser, monitor=None), draws=0).failures
    assert "no other disturbance or node is worse" in [check.name for check in failures]


def test_an_unstable_grid_never_settles():
    model = fsa.swing_model([[90, -100, 10], [-100, 101, -1], [10, -1, -9]], 2.0, 1.0)
    assert not formulate(model).stepper().covers(math.inf)


def test_the_sparse_grid_stands_for_the_coupling_only_where_it_is_the_same(monkeypatch):
    monkeypatch.setattr(swing, "_SPARSE_COST", 1)
    model = fsa.load_model("powerfulcases:case1354pegase", uniform_h=5, f0=50)
    stiffness, angles = swing.Stiffness(model), np.random.default_rng(1).normal(size=(len(model.nodes), 2))
    assert stiffness.is_sparse
    assert (
        pytest.approx(model.coupling @ angles, abs=1e-12 * model.coupling.max())
        == stiffness.times(angles.T).T
    )
    assert not swing.Stiffness(replace(model, coupling=1.001 * model.coupling)).is_sparse


@pytest.mark.parametrize("seed", range(8))
def test_samples_by_recurrence_equal_those_stepped_one_by_one(seed):
    model = grid(seed)
    own, general = formulate(model).stepper(), Stepper(network_equations(model))
    step, outputs = np.linspace(-1, 2, 9), np.arange(10)
    times = np.union1d(np.arange([257, 300][seed % 2]) * own.length(3), [100.5 * own.length(3)])
    expected = general.response(step, times)
    assert own.response(step, times) == pytest.approx(expected, abs=1e-9 * np.abs(expected).max())
    assert own.steady_rows(outputs) == pytest.approx(general.rows(outputs, math.inf), abs=1e-10)
    moving = own.advance(own.at_rest(step[None]), 0.07, adjoint=False)
    times, swept = map(np.concatenate, zip(*own.sweep(moving, math.inf, 3), strict=True))
    expected = general.response(step, 0.07 + times)
    assert pytest.approx(expected, abs=1e-8 * np.abs(expected).max()) == swept[:, 0].T
