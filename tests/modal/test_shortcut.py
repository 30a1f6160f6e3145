"""The nadir without the modes, against the nadir from them."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg

import fsa
from fsa.modal import Analysis, lanczos, shortcut
from fsa.modal.screening import Screening, SwingNetwork, screen
from fsa.modal.support import support_of
from fsa.modal.swing import swing_response

SIZE = 60


@pytest.fixture(autouse=True)
def any_size(monkeypatch):
    monkeypatch.setattr(shortcut, "FEWEST_NODES", 2)


def grid(seed):
    """A ring with chords. Some have negative weights, an infinite bus or oscillation damping."""
    rng = np.random.default_rng(seed)
    weights = np.roll(np.diag(10 ** rng.uniform(2, 4, SIZE)), 1, axis=1)
    weights += 10 ** rng.uniform(1, 4, (SIZE, SIZE)) * (rng.random((SIZE, SIZE)) < 0.03)
    weights[0, SIZE // 2] -= 5 * (seed % 3 == 0)
    weights = np.triu(weights + weights.T, 1)
    laplacian = np.diag((weights + weights.T).sum(axis=1)) - weights - weights.T
    inertia = 10 ** rng.uniform(-0.5, 3, SIZE)
    model = fsa.swing_model(
        laplacian, inertia, rng.choice([0.3, 1, 4]) * inertia, oscillation_damping=seed % 2
    )
    if seed % 5 == 0:
        return replace(
            model, coupling=model.coupling + np.diag(300.0 * (np.arange(SIZE) == 3)), grounded=True
        )
    return model


def steps(seed):
    sizes = np.random.default_rng(seed).uniform(0, 1, SIZE) * (np.arange(SIZE) % 7 > 0)
    return [
        fsa.Ball(0.5),
        fsa.Ball(0.5, 1),
        fsa.Ball(2, 2, weights=sizes),
        fsa.Ball(0.5, 2, cap=sizes),
        fsa.Budget(-sizes, 2),
        fsa.Ball(3, 1, weights=sizes),
    ][seed % 6]


def holds(found, exact):
    return found.nadir <= exact.upper_bound * (1 + 1e-9) and exact.nadir <= found.upper_bound


def test_both_paths_give_one_bracket():
    methods = []
    for seed in range(60):
        asked = [{}, {}, {"horizon": 0.03}, {"monitor": [str(node) for node in range(1, 30)]}][seed // 6 % 4]
        model = grid(seed)
        found = fsa.worst_nadir(model, steps(seed), **asked)
        exact = Analysis(model).worst_nadir(steps(seed), 1e-10, **asked)
        assert found.converged and holds(found, exact), seed
        assert found.upper_bound <= found.nadir * (1 + 1e-6)
        assert (found.node, found.monitor, found.horizon) == (exact.node, exact.monitor, exact.horizon)
        assert exact.method == "modes"
        methods.append(found.method)
    assert methods.count("lanczos") >= 30


@pytest.mark.parametrize("seed", range(12))
def test_the_screen_bounds_every_node_at_every_later_time(seed):
    model, support = grid(seed), support_of(steps(seed), SIZE)
    screening, expansion = screen(SwingNetwork.of(model), support), Analysis(model).expansion
    times = np.append(np.geomspace(1e-3, 100, 150), math.inf)
    later = np.maximum.accumulate([support(expansion.rows_at(time)) for time in times[::-1]])[::-1]
    assert (later[0] <= screening.bounds(0)).all()
    assert all((values <= screening.bounds(time)).all() for time, values in zip(times, later, strict=True))


def test_the_inequalities_behind_the_screen():
    stiffness, times = np.append(0, np.geomspace(1e-6, 1e6, 800)), np.geomspace(1e-4, 1e4, 4000)[:, None]
    scaled = swing_response(stiffness, 1.0, 1.0, times[:, 0]) ** 2 * (stiffness + 1)
    assert (scaled <= np.minimum(1, np.exp(-times) + 1.25 / (stiffness + 1)) * (1 + 1e-12)).all()


@pytest.mark.parametrize("seed", range(4))
def test_the_truncation_bounds_the_error_after_every_step(seed):
    model, time = grid(seed), 0.2
    row, exact = lanczos.Row(SwingNetwork.of(model), 5), Analysis(model).expansion.rows_at(time)[5]
    for count in range(1, 40):
        lanczos.extend([row], [time], -1.0, count)
        error = linalg.norm(row.expansion(time).rows_at(time)[0] - exact)
        assert error <= row.truncation(time) + 1e-11 * linalg.norm(exact)


def test_without_the_truncation_bound_the_bracket_is_false(monkeypatch):
    monkeypatch.setattr(lanczos.Row, "truncation", lambda row, time: 0.0 if row.steps >= 2 else math.inf)
    answers = [(fsa.worst_nadir(grid(seed), fsa.Ball(1)), grid(seed)) for seed in range(10)]
    assert not all(holds(found, Analysis(model).worst_nadir(fsa.Ball(1))) for found, model in answers)


def test_without_the_tail_a_late_worst_case_is_missed(monkeypatch):
    inertia = np.full(SIZE, 4.0)
    model = fsa.swing_model(grid(1).coupling * 100, inertia, inertia)
    right = fsa.worst_nadir(model, fsa.Ball(1))
    assert (right.method, right.time) == ("modes", math.inf)
    bounds = Screening.bounds
    monkeypatch.setattr(Screening, "bounds", lambda self, time: bounds(self, 0) * (time < 0.02))
    monkeypatch.setattr(shortcut, "_MOST_ROWS", SIZE)
    monkeypatch.setattr(shortcut, "_ESTIMATE", 0.1)
    assert not holds(fsa.worst_nadir(model, fsa.Ball(1)), right)


def test_a_slowly_growing_mode_is_not_overlooked():
    model, tie = grid(1), np.zeros(SIZE + 1)
    tie[[model.inertia.argmax(), SIZE]] = 1, -1
    inertia = np.append(model.inertia, 1000)
    unstable = fsa.swing_model(np.pad(model.coupling, (0, 1)) - np.outer(tie, tie), inertia, 4 * inertia)
    with pytest.raises(fsa.NoFiniteAnswerError):
        fsa.worst_nadir(unstable, fsa.Ball(1))


def test_great_britain_takes_the_shortcut_and_engine_2_confirms_it():
    result = fsa.assess("great-britain")
    assert (result.nadir.worst.method, result.nadir.worst.form) == ("lanczos", "proportional")
    assert fsa.cross_check(result.model, result.disturbances, result.nadir.worst, draws=0).confirmed
    assert fsa.assess("great-britain", coi=True).nadir.worst.method == "modes"
