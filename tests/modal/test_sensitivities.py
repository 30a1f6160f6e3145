"""Slopes against closed forms, and against finite differences of the certified worst case."""

import math
from dataclasses import replace

import control
import numpy as np
import pytest

import fsa
from fsa.model.additions import reinforced
from fsa.model.models import rotors_of

TOLERANCE = 1e-4  # of the largest slope
RTOL = 1e-11
LINE = [[90.0, -90.0], [-90.0, 90.0]]


def random_grid(seed, **options):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(2, 7))
    weights = np.triu(rng.uniform(20, 400, (size, size)), 1)
    laplacian = np.diag((weights + weights.T).sum(axis=1)) - weights - weights.T
    inertia = 10 ** rng.uniform(-0.3, 1.7, size)
    damping = inertia * (0.8 if seed % 2 else rng.uniform(0.2, 2, size))
    return fsa.swing_model(laplacian, inertia, damping, **options)


def assert_matches_differences(model, steps, quantity="nadir", nodes=None, **search):
    """An addition cannot be negative, so the differences are one-sided, and of second order."""
    slopes = fsa.sensitivities(model, steps, quantity, **search)
    worst = fsa.worst_rocof if quantity == "rocof" else fsa.worst_nadir
    inertia = rotors_of(model).swing.inertia

    def value(additions):
        return getattr(worst(reinforced(model, additions), steps, rtol=RTOL, **search), quantity)

    base = value([])
    for kind in ("inertia", "damping"):
        own = getattr(slopes, kind)
        for at in range(len(own)) if nodes is None else np.argsort(-np.abs(own))[:nodes]:
            step = 2e-4 * inertia[at]
            near, far = (value([{"node": slopes.nodes[at], kind: k * step}]) for k in (1, 2))
            expected = (4 * near - far - 3 * base) / (2 * step)
            noise = 4 * RTOL * base / step  # what the three brackets leave open
            assert own[at] == pytest.approx(expected, abs=TOLERANCE * np.abs(own).max() + noise)
    return slopes


def test_one_machine_has_the_slopes_of_its_closed_form():
    m, d, window = 4.0, 2.0, 0.5
    model, decay = fsa.swing_model([[0]], m, d), math.exp(-d * window / m)
    settled = fsa.sensitivities(model, fsa.Ball(1.0))
    assert settled.worst.time == math.inf
    assert (settled.inertia[0], settled.damping[0]) == (0, pytest.approx(-1 / d**2))
    rocof = fsa.sensitivities(model, fsa.Ball(1.0), "rocof")  # of (1 − e^(−d τ / m)) / (d τ)
    assert rocof.inertia[0] == pytest.approx(-decay / m**2, rel=1e-5)
    assert rocof.damping[0] == pytest.approx(decay / (m * d) - (1 - decay) / (d**2 * window), rel=1e-5)


@pytest.mark.parametrize("seed", range(12))
def test_slopes_match_finite_differences(seed):
    model = random_grid(seed, oscillation_damping=0.7 * (seed % 3 == 0))
    steps = fsa.Ball(0.5, [2, 1, "inf"][seed // 4])
    assert_matches_differences(model, steps, ["nadir", "nadir", "rocof"][seed % 3])


def test_slopes_in_the_steady_state_match_too():
    slopes = assert_matches_differences(fsa.swing_model(np.multiply(LINE, 10), 4, 16), fsa.Ball(0.5))
    assert slopes.worst.time == math.inf
    assert not slopes.tie  # both nodes settle together, with the same slopes


@pytest.mark.parametrize("search", [{"monitor": "COI"}, {"horizon": 0.05}, {"direction": "rise"}])
def test_the_centre_of_inertia_a_horizon_and_one_direction(search):
    governed = fsa.units.swing(8.0, 1.0, fsa.units.first_order(0.05, 5.0))
    model = fsa.unit_model(LINE, [governed, fsa.units.swing(1.0, 0.5)], oscillation_damping=0.4)
    assert_matches_differences(model, fsa.Box([-1, -0.5], [0.2, 0.3]), **search)


@pytest.mark.parametrize("dynamics", ["classical", "detailed"])
@pytest.mark.parametrize(
    ("options", "quantity", "search"),
    [
        ({}, "nadir", {}),
        ({"at": "loads", "oscillation_damping": 0.6}, "rocof", {}),
        ({"at": "loads", "measure": "buses"}, "nadir", {}),
        ({"measure": "loads"}, "rocof", {"monitor": "COI"}),
    ],
)
def test_slopes_of_a_real_case(case_files, dynamics, options, quantity, search):
    raw, dyr = case_files("Kundur")
    model = fsa.load_model(raw, dyr=dyr, dynamics=dynamics, **options)
    slopes = assert_matches_differences(model, fsa.Ball(1.0), quantity, nodes=2, **search)
    assert list(slopes.to_pandas().index) == ["1", "2", "3", "4"]


def test_slopes_beside_an_infinite_bus():
    free = fsa.swing_model(LINE, [1, 5], [0.5, 1], oscillation_damping=0.5)
    grounded = replace(free, coupling=free.coupling + np.diag([0, 50.0]), grounded=True)
    assert_matches_differences(grounded, fsa.Ball(0.5))
    assert_matches_differences(grounded, fsa.Ball(0.5), monitor="COI")


@pytest.mark.parametrize(
    ("model", "steps", "search", "rival"),
    [
        (
            fsa.swing_model([[90, 0, -90], [0, 90, -90], [-90, -90, 180]], [1, 1, 50], [1, 1, 50]),
            2,
            {},
            "node",
        ),
        (
            fsa.swing_model([[90, 0, -90], [0, 90, -90], [-90, -90, 180]], [50, 50, 1], [1, 1, 0.02]),
            None,
            {"monitor": "3", "horizon": 1},
            "another step",
        ),
    ],
)
def test_a_tie_is_reported(model, steps, search, rival):
    slopes = fsa.sensitivities(model, fsa.Ball(1, steps) if steps else fsa.Budget([-1, -1, 0]), **search)
    assert slopes.tie
    assert "no single slope" in slopes.warnings[0]
    assert rival in slopes.warnings[0]


def test_equal_peaks_of_an_undamped_swing_tie():
    lone = replace(fsa.swing_model([[0]], 1.0, 0.0), coupling=np.array([[100.0]]), grounded=True)
    assert "the peak at" in fsa.sensitivities(lone, fsa.Ball(1), horizon=1).warnings[0]


def test_what_has_no_slopes_is_refused():
    with pytest.raises(fsa.InputError, match="no inertia or damping to vary"):
        fsa.sensitivities(fsa.state_space_model(control.ss(-1, 1, 1, 0)), fsa.Ball(1))
    with pytest.raises(fsa.InputError, match="no quantity 'depth'"):
        fsa.sensitivities(random_grid(0), fsa.Ball(1), "depth")
