"""Public cases run as they are, to a worst case that simulation confirms."""

import numpy as np
import pytest

import fsa
from fsa.grid import load_grid

ANDES = {
    "kundur": ("kundur/kundur.raw", "kundur/kundur_full.dyr", 4),
    "ieee14": ("ieee14/ieee14.raw", "ieee14/ieee14.dyr", 5),
    "npcc": ("npcc/npcc.raw", "npcc/npcc_full.dyr", 48),
    "wecc": ("wecc/wecc.raw", "wecc/wecc_full.dyr", 29),
    "wecc classical": ("wecc/wecc.raw", "wecc/wecc_gencls.dyr", 29),
    "nordic44": ("nordic44/N44_BC.raw", "nordic44/N44_BC.dyr", 80),
}
SHARED = {
    "four buses": ("psse/FourBusMulti.raw", "psse/FourBus_multigen.dyr", 7),
    "wecc240": ("psse/240busWECC_2018_PSS32_fixed_shunts.raw", "psse/240busWECC_2018_PSS.dyr", 103),
    "two areas": ("pst/d2asbeg.m", None, 4),
    "new england": ("pst/datane_hiskens.m", None, 10),
    "16 machines": ("pst/data16m.m", None, 16),
    "48 machines": ("pst/datanp48_original.m", None, 48),
    "50 machines": ("pst/data50m.m", None, 50),
}
UNIFORM = [
    "ieee14",
    "ieee24_rts",
    "ieee30",
    "ieee39",
    "ieee57",
    "ieee118",
    "ieee300",
    "case89pegase",
    "case1354pegase",
]
# Simulating larger models takes seconds each; `fsa validate` does that.
SIMULATED_UP_TO = 20


def assess(model):
    ball = fsa.Ball(1.0)
    worst = fsa.worst_nadir(model, ball)
    assert 0 < worst.nadir <= worst.upper_bound <= worst.nadir * (1 + 1.01e-6)
    if len(model.nodes) <= SIMULATED_UP_TO:
        assert fsa.cross_check(model, ball, worst).confirmed


@pytest.mark.parametrize(("case", "dyr", "machines"), ANDES.values(), ids=ANDES)
def test_cases_of_the_andes_package(andes_cases, case, dyr, machines):
    model = fsa.load_model(andes_cases / case, dyr=andes_cases / dyr)
    assert len(model.nodes) == machines
    assess(model)


@pytest.mark.parametrize(("case", "dyr", "machines"), SHARED.values(), ids=SHARED)
def test_pst_and_psse_cases(shared_data, case, dyr, machines):
    model = fsa.load_model(shared_data / case, dyr=dyr and shared_data / dyr)
    assert len(model.nodes) == machines
    assess(model)


@pytest.mark.parametrize("name", UNIFORM)
def test_cases_without_dynamics(name):
    assess(fsa.load_model(f"powerfulcases:{name}", uniform_h=5))


def test_machines_without_damping_or_governors_drift(andes_cases):
    model = fsa.load_model(andes_cases / "kundur/kundur.raw", dyr=andes_cases / "kundur/kundur_gencls.dyr")
    with pytest.raises(fsa.NoFiniteAnswerError):
        fsa.worst_nadir(model, fsa.Ball(1.0))


def test_the_power_flow_returns_the_solution_that_psse_stored(andes_cases, shared_data):
    solved = [andes_cases / ANDES[name][0] for name in ("kundur", "ieee14", "npcc", "wecc")]
    solved += [shared_data / SHARED[name][0] for name in ("four buses", "wecc240")]
    summaries = [load_grid(path).summary() for path in solved]
    # The files round to five decimals.
    np.testing.assert_array_less([summary.voltage_moved for summary in summaries], 5e-5)
    np.testing.assert_array_less([summary.angle_moved for summary in summaries], 0.01)
