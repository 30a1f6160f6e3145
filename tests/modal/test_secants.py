"""The bound for a box by secants, and the search's use of Parseval's identity, against plain samples."""

import math

import numpy as np
import pytest

import fsa
from fsa.modal import Analysis, search
from fsa.modal.bounds import Intervals, secant_bound
from fsa.modal.support import support_of
from tests.modal.networks import general_model, proportional_arrays
from tests.modal.reference import Stepper, assert_true_bracket

MODELS = [fsa.swing_model(*proportional_arrays(seed)) for seed in (0, 2, 6)] + [
    general_model(1),
    general_model(3),
]


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("direction", ["both", "dip", "rise"])
def test_no_stepped_sample_exceeds_the_bound_and_a_short_interval_meets_it(model, direction):
    rng, inputs = np.random.default_rng(len(model.nodes)), len(model.inputs)
    lower, upper = -rng.uniform(0.1, 1, inputs), rng.uniform(0, 1, inputs)
    box, expansion = support_of(fsa.Box(lower, upper), inputs, direction), Analysis(model).expansion
    outputs, signs = np.arange(len(model.nodes)), {"both": (1, -1), "dip": (-1,), "rise": (1,)}[direction]
    for start, length in [(0.3, 1e-7), *(10 ** rng.uniform(-2, 1, (6, 2)))]:
        rows = np.array([Stepper(model).gain(time) for time in np.linspace(start, start + length, 25)])
        sampled = np.max([np.maximum(s * rows * lower, s * rows * upper).sum(axis=2) for s in signs], (0, 1))
        intervals = Intervals(expansion.curves, np.array([[start, start + length]]))
        bound, scale = secant_bound(expansion, box, intervals, outputs, 0 * outputs), np.abs(rows).max()
        assert (bound >= sampled - 1e-9 * scale).all()
        assert length > 1e-7 or bound == pytest.approx(sampled, abs=1e-5 * scale)


@pytest.mark.parametrize("model", MODELS)
def test_a_search_that_always_takes_secants_brackets_the_maximum(monkeypatch, model):
    monkeypatch.setattr(search, "_CROWD", 0)
    ball = fsa.Ball(0.5, math.inf)
    assert_true_bracket(model, ball, fsa.worst_nadir(model, ball))


def test_secants_spare_the_crests_of_a_fast_ripple_on_a_plateau(monkeypatch):
    inertia = np.array([1e-3, *np.random.default_rng(0).uniform(1, 9, 11)])
    model = fsa.swing_model(120 * np.eye(12) - 10, inertia, 0.01 * inertia)
    worst = fsa.worst_nadir(model, fsa.Ball(0.5, math.inf))
    monkeypatch.setattr(search, "_CROWD", math.inf)
    without = fsa.worst_nadir(model, fsa.Ball(0.5, math.inf))
    assert worst.nadir == pytest.approx(without.nadir, rel=1e-6)
    assert worst.evaluations < without.evaluations / 3


@pytest.mark.parametrize("weights", [None, 2.0, "uneven"])
def test_equal_units_need_no_product_unless_the_ball_is_weighted_unevenly(weights):
    laplacian = proportional_arrays(2)[0]
    model, nodes = fsa.swing_model(laplacian, 3.0, 0.6), len(laplacian)
    given = np.linspace(1, 2, nodes) if weights == "uneven" else weights and np.full(nodes, weights)
    ball = fsa.Ball(0.5, weights=given)
    scale = support_of(ball, nodes, "both").parseval_scale(Analysis(model).expansion.column_scale)
    assert (scale is None) == (weights == "uneven")
    assert_true_bracket(model, ball, fsa.worst_nadir(model, ball))
