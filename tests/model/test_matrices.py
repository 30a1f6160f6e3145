"""Plain matrices in and out: `to_control`, and `state_space_model` on arrays and SciPy's systems."""

import control
import numpy as np
import pytest
from scipy import signal

import fsa
from fsa import units

LAPLACIAN = [[900, -600, -300], [-600, 800, -200], [-300, -200, 500]]
KUNDUR = {"case": "andes:kundur/kundur.raw", "dyr": "andes:kundur/kundur_full.dyr"}
BATTERY = [{"bus": 8, "mw": 100, "droop": 0.02, "delay": 0.1}]


def unlike_units():
    steam = units.swing(8.0, 1.0, units.tgov1(r=0.05, t1=0.5, t2=2.0, t3=7.0, dt=0.3))
    hydro = units.swing(5.0, 0.5, units.first_order(r=0.04, t=0.0))
    lagging = control.tf([1, 2], [0.3, 6, 20, 40])
    names = ["a.1", "b", "c"]
    return fsa.unit_model(LAPLACIAN, [steam + hydro, steam, lagging], oscillation_damping=0.7, names=names)


MODELS = {
    "swing": lambda: fsa.swing_model(LAPLACIAN, [10, 8, 1], [20, 16, 2]),
    "one node": lambda: fsa.swing_model([[0]], 4, 2),
    "governors and a lag": unlike_units,
    "steps at loads": lambda: fsa.load_model(**KUNDUR, at="loads", fast_response=BATTERY),
    "metered": lambda: fsa.load_model(**KUNDUR, at="loads", measure="buses"),
    "detailed": lambda: fsa.load_model(**KUNDUR, dynamics="detailed"),
    "detailed and metered": lambda: fsa.load_model(
        **KUNDUR, dynamics="detailed", at="loads", measure="buses"
    ),
}


@pytest.mark.parametrize("kind", MODELS)
def test_python_control_gives_the_response_of_engine_2(kind):
    model, times = MODELS[kind](), np.linspace(0, 4, 81)
    step = np.random.default_rng(3).normal(size=len(model.inputs))
    system = model.to_control()
    found = control.forced_response(system, times, np.outer(step, np.ones(81)), squeeze=False).outputs
    expected = fsa.simulate(model, step, times).omega
    assert found == pytest.approx(expected, abs=1e-6 * np.abs(expected).max())
    assert system.output_labels == [name.replace(".", "_") for name in model.nodes]


def test_no_common_angle_is_left_to_spoil_the_steady_state():
    assert MODELS["swing"]().to_control().dcgain() == pytest.approx(np.full((3, 3), 1 / 38))


@pytest.mark.parametrize(
    "system",
    [
        ([[-0.5]], [[0.25]], [[1.0]]),
        [np.array([[-0.5]]), np.array([0.25]), np.array([1.0]), 0],
        signal.StateSpace([[-0.5]], [[0.25]], [[1.0]], [[0.0]]),
        signal.TransferFunction([1], [4, 2]),
        signal.ZerosPolesGain([], [-0.5], 0.25),
    ],
)
def test_arrays_and_scipys_systems_give_the_closed_form(system):
    assert fsa.worst_nadir(fsa.state_space_model(system), fsa.Ball(0.1)).nadir == pytest.approx(0.1 / 2)


def test_the_arrays_may_come_one_by_one():
    model = fsa.state_space_model([[-0.5]], [[0.25]], [[1.0]], f0=60)
    assert fsa.worst_nadir(model, fsa.Ball(0.1)).nadir_hz == pytest.approx(3.0)
    assert fsa.state_space_model(([[-0.5]], [[0.25]], [[1.0]]), 60).f0 == 60


@pytest.mark.parametrize(
    ("system", "message"),
    [
        ((-np.eye(2), np.ones((3, 1)), np.ones((1, 2))), r"B \(3, 1\)"),
        ((-np.eye(2), np.ones((2, 1)), np.ones((1, 2)), [[1.0]]), "D is not zero"),
        (signal.dlti([1], [1, 0.5]), "discrete-time"),
        (-np.eye(3), "the arrays A, B and C"),
    ],
)
def test_what_is_no_such_system_is_refused(system, message):
    with pytest.raises(fsa.InputError, match=message):
        fsa.state_space_model(system)
