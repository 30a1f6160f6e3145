"""Bus frequency and trips, against figures from ANDES 2.0.0. docs/accuracy.md has the methods."""

import numpy as np
import pytest

import fsa
from validation.test_detailed import TRIPS

# The bus, the time and the nadir for the 2-, ∞- and 1-ball of radius 1 at the loads, with a meter of 0.1 s.
BUS_FREQUENCY = {
    "WECC 179, classical": [(161, 0.350, 0.00238701), (10, 1.348, 0.0115613), (161, 0.334, 0.00165443)],
    "Kundur": [(2, 3.836, 0.00313021), (3, 3.810, 0.00440948), (1, 3.538, 0.00248401)],
}
DETAILED = {"dynamics": "detailed", "shaft": "torque"}


def at_buses(case_files, case, **options):
    raw, dyr = case_files(case)
    return fsa.load_model(
        raw, dyr=dyr, at="loads", measure="buses", **DETAILED if case == "Kundur" else {}, **options
    )


@pytest.mark.parametrize("case", BUS_FREQUENCY)
def test_the_worst_bus_is_that_of_andes(case_files, case):
    model = at_buses(case_files, case)
    for norm, (bus, time, nadir) in zip((2, "inf", 1), BUS_FREQUENCY[case], strict=True):
        worst = fsa.worst_nadir(model, fsa.Ball(1.0, norm))
        assert (worst.bus, worst.time) == (bus, pytest.approx(time, abs=0.002))
        assert worst.nadir == pytest.approx(nadir, rel=1e-4)
    assert fsa.cross_check(model, fsa.Ball(1.0, 1), worst, draws=8).confirmed


@pytest.mark.parametrize("case", BUS_FREQUENCY)
def test_under_a_small_step_the_nonlinear_meters_read_what_the_linear_ones_do(case_files, case):
    model, times = at_buses(case_files, case, meter_lag=0.04), np.linspace(0, 2, 101)
    step = fsa.worst_nadir(model, fsa.Ball(1e-3)).disturbance
    linear, nonlinear = (
        fsa.simulate(model, step, times, engine).omega for engine in ("solve_ivp", "nonlinear")
    )
    assert np.abs(nonlinear - linear).max() < 2e-3 * np.abs(linear).max()


@pytest.mark.parametrize(("case", "tripped", "seconds", "dip", "bus", "centre"), TRIPS)
def test_a_row_of_a_sweep_of_trips_is_that_of_andes(case_files, case, tripped, seconds, dip, bus, centre):
    raw, dyr = case_files(case)
    [row] = fsa.sweep(raw, dyr=dyr, trips=f"generator {tripped}", horizon=seconds, confirm=0, **DETAILED).rows
    assert (row.bus, row.direction) == (bus, "dip")
    assert row.nadir_hz == pytest.approx(dip, rel=0.004)
    assert row.coi_hz == pytest.approx(centre, rel=0.02)
