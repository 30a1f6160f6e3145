import math

import control
import numpy as np
import pytest
from scipy import sparse

import fsa
from fsa.errors import IslandError

PAIR = [[100, -100], [-100, 100]]


def test_a_model_keeps_its_own_copy_of_the_arrays():
    laplacian, inertia = np.array(PAIR, float), np.array([2.0, 6.0])
    model = fsa.swing_model(laplacian, inertia, 3.0)
    laplacian[:], inertia[:] = 0, 0
    assert model.coupling.tolist() == PAIR
    assert (model.nodes, model.buses) == (("1", "2"), (None, None))
    assert model.coi_weights.tolist() == [0.25, 0.75]
    assert model.damping.tolist() == [3, 3]


def test_a_sparse_laplacian_is_taken():
    assert fsa.swing_model(sparse.csr_array(PAIR), 1, 1).coupling.tolist() == PAIR


def test_rounded_row_sums_are_corrected_and_said():
    model = fsa.swing_model([[100.00001, -100], [-100, 100]], 1, 1)
    assert model.coupling.sum(axis=1).tolist() == [0, 0]
    assert "row sums" in model.assumptions[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"laplacian": [[1, -1, 0], [-1, 1, 0]]}, r"square matrix.*\(2, 3\)"),
        ({"laplacian": [[1, -1], [-1]]}, "real numbers"),
        ({"laplacian": np.array(PAIR) * 1j}, "complex"),
        ({"laplacian": [[1, math.nan], [-1, 1]]}, r"laplacian\[0, 1\] is nan"),
        ({"laplacian": [[2, -1], [-1, 1]]}, "no Laplacian.*node 1 sums to 1"),
        ({"laplacian": -np.array(PAIR)}, "Reverse its sign"),
        ({"laplacian": sparse.eye_array(10**6)}, "1,000,000 nodes is past the limit"),
        ({"inertia": [1, 2, 3]}, "inertia must be one number or a list of 2"),
        ({"inertia": [1, 0]}, "inertia of node 2 must be positive"),
        ({"inertia": [1, math.inf]}, r"inertia\[1\] is inf"),
        ({"damping": [-1, 1]}, "damping of node 1 must not be negative"),
        ({"f0": 0}, "f0 must be positive"),
        ({"names": ["a", "a"]}, "distinct.*rename a"),
        ({"names": ["a", "COI"]}, "reserved"),
        ({"oscillation_damping": -1}, "oscillation_damping must be from 0 to"),
    ],
)
def test_bad_arrays_are_named(change, message):
    with pytest.raises(fsa.InputError, match=message):
        fsa.swing_model(**{"laplacian": PAIR, "inertia": 1, "damping": 1} | change)


def test_islands_are_named():
    laplacian = np.zeros((5, 5))
    laplacian[np.ix_([0, 3], [0, 3])] = laplacian[np.ix_([1, 2], [1, 2])] = PAIR
    with pytest.raises(IslandError, match=r"3 islands, with the nodes \{1, 4\}, \{2, 3\}, \{5\}"):
        fsa.swing_model(laplacian, 1, 1)


@pytest.mark.parametrize(
    ("system", "message"),
    [
        ("plant", "must be a control.StateSpace"),
        (control.ss(-1, 1, 1, 1), "D is not zero"),
        (control.ss(0.5, 1, 1, 0, dt=0.1), "discrete-time"),
        (control.ss(-1, 0, 1, 0), "no response"),
    ],
)
def test_bad_systems_are_refused(system, message):
    with pytest.raises(fsa.InputError, match=message):
        fsa.state_space_model(system)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: fsa.Ball(0), "rho must be positive"),
        (lambda: fsa.Ball(math.nan), "rho must be a finite number"),
        (lambda: fsa.Ball(1e-200), "rho must be between"),
        (lambda: fsa.Ball(1, norm=3), "norm must be"),
        (lambda: fsa.Ball(1, weights=[1, -1]), "weights must not be negative"),
        (lambda: fsa.Box([0, 1], [1, 0]), r"lower\[1\] = 1 is above"),
        (lambda: fsa.Box([0], [1, 1]), "one per input"),
        (lambda: fsa.Box([0], [0]), "no disturbance"),
        (lambda: fsa.Budget([1, 1], k=0), "k must be a whole number"),
        (lambda: fsa.Budget([0, 0]), "no disturbance"),
    ],
)
def test_bad_sets_are_refused(make, message):
    with pytest.raises(fsa.InputError, match=message):
        make()
