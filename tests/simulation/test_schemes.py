"""Fast response and load shedding, against the closed forms of one swing equation."""

import math

import numpy as np
import pytest

import fsa
from tests.study.plant import DAMPING, F0, INERTIA, write_plant

TIMES = np.linspace(0, 12, 241)
STAGE = {"threshold_hz": 59.7, "delay": 0.2, "share": 0.05}
BATTERY = {"bus": 3, "mw": 50, "droop": 0.01}


@pytest.fixture
def load(tmp_path):
    raw, files = write_plant(tmp_path)
    return lambda **options: fsa.load_model(raw, at=[3], **files, **options)


def after_more_load(model, mw):
    return fsa.simulate(model, [-mw / 100], TIMES, engine="nonlinear")


def time_to_fall(hz, mw):
    """The meter's lag delays a slow fall by just itself, to the second order in it."""
    return -INERTIA / DAMPING * math.log((1 - hz / F0 * DAMPING / (mw / 100)) * (1 - 0.1))


@pytest.mark.parametrize(
    "more", [{}, {"dynamics": "detailed", "shaft": "torque", "load_shares": {"power": 1}}]
)
def test_a_stage_sheds_its_share_after_its_delay_and_the_next_stays_in(load, more):
    run = after_more_load(load(load_shedding=[STAGE, STAGE | {"threshold_hz": 59.5}], **more), 70)
    [action] = run.actions
    assert (action.name, action.power_mw) == ("load shedding, stage 1", pytest.approx(30))
    assert 0 <= action.time - (time_to_fall(0.3, 70) + 0.2) + 0.003 <= 1 / F0 + 0.006
    assert run.coi[-1] == pytest.approx(-0.4 / DAMPING, rel=0.005)


def test_a_relay_resets_when_the_frequency_recovers_in_time(load):
    reserve = {"bus": 3, "mw": 70, "trigger_hz": 59.71, "delay": 0.2}

    def shed(delay):
        run = after_more_load(load(fast_response=[reserve], load_shedding=[STAGE | {"delay": delay}]), 70)
        return [action.kind for action in run.actions].count("load shedding")

    assert (shed(0.2), shed(1.0)) == (1, 0)


def test_a_stage_takes_only_the_buses_that_it_lists(load):
    [action] = after_more_load(load(load_shedding=[STAGE | {"buses": [4], "share": 0.5}]), 70).actions
    assert action.power_mw == pytest.approx(10)


def test_a_triggered_reserve_waits_and_then_ramps_to_its_size(load):
    reserve = {"bus": 4, "mw": 40, "trigger_hz": 59.7, "delay": 0.5, "ramp_mw_s": 20, "lag": 0.01}
    model = load(fast_response=[reserve])
    run = after_more_load(model, 70)
    [action] = run.actions
    assert action.time == pytest.approx(time_to_fall(0.3, 70) + 0.5 + 0.02, abs=0.03)
    assert action.full_time - action.time == pytest.approx(2, abs=0.1)
    assert action.power_mw == pytest.approx(40, rel=1e-3)
    assert run.coi[-1] == pytest.approx(-0.3 / DAMPING, rel=0.005)
    assert fsa.worst_settled(model, fsa.Ball(0.7)).settled == pytest.approx(0.7 / DAMPING, rel=0.005)
    assert any("leaves out load shedding and triggered reserve" in text for text in model.assumptions)


@pytest.mark.parametrize(
    ("mw", "band", "settled"),
    [(30, 0, 0.3 / 150), (30, 0.06, (0.3 + 50 * 0.001) / 150), (200, 0, 1.5 / 100), (5, 0.06, 0.05 / 100)],
    ids=["droop", "past the dead band", "at its size", "within the dead band"],
)
def test_a_droop_has_its_dead_band_and_its_size_in_the_nonlinear_run(load, mw, band, settled):
    run = after_more_load(load(fast_response=[BATTERY | {"dead_band_hz": band}]), mw)
    assert run.coi[-1] == pytest.approx(-settled, rel=0.005)


@pytest.mark.parametrize("measure", ["rotors", "loads"])
@pytest.mark.parametrize("dynamics", ["classical", "detailed"])
def test_the_linear_model_takes_the_droop_with_its_delay_and_lag(load, dynamics, measure):
    """ω = u / (m s + d + k e^(−0.3 s) / ((1 + s / 30)(1 + 0.5 s))), here with the true delay."""
    battery = BATTERY | {"delay": 0.3, "lag": 0.5, "droop": 0.002, "dead_band_hz": 0.02}
    model = load(fast_response=[battery], dynamics=dynamics, shaft="torque", measure=measure, meter_lag=1e-3)
    step, speeds, read, power = 1e-4, [0.0] * 3001, 0.0, 0.0
    for _ in range(20000):
        speeds.append(speeds[-1] + step * (1 + power - DAMPING * speeds[-1]) / INERTIA)
        read += step * 30 * (speeds[-3001] - read)
        power += step * (-250 * read - power) / 0.5
    worst = fsa.worst_nadir(model, fsa.Ball(1.0))
    assert worst.nadir == pytest.approx(max(speeds), rel=0.005)
    assert fsa.cross_check(model, fsa.Ball(1.0), worst, draws=4).failures == ()
    assert any("leaves out its size and its dead band" in text for text in model.warnings)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"fast_response": [{"bus": 3, "mw": 5}]}, r"fast_response\[0\]: give either a droop"),
        ({"fast_response": [BATTERY | {"bus": 9}]}, "no live bus '9'"),
        ({"fast_response": [BATTERY | {"droop": 5}]}, "droop must be from"),
        ({"fast_response": [BATTERY | {"deadband_hz": 0.1}]}, "Did you mean 'dead_band_hz'"),
        ({"fast_response": "battery"}, "a list of tables"),
        ({"load_shedding": [STAGE | {"threshold_hz": 0.7}]}, "a little below the nominal 60 Hz"),
        ({"load_shedding": [STAGE | {"threshold_hz": 60.2}]}, "a little below the nominal 60 Hz"),
        ({"load_shedding": [STAGE | {"threshold_hz": 49}]}, "a little below the nominal 60 Hz"),
        ({"load_shedding": [STAGE | {"share": 0.6}] * 2}, "add up to 1.2"),
        ({"load_shedding": [STAGE | {"buses": [1]}]}, "no load to shed at bus 1"),
        ({"load_shedding": [{"threshold_hz": 59}]}, "also needs delay, share"),
        ({"measure": "buses", "scale_coupling": 2}, "scale_coupling has no meaning"),
    ],
)
def test_a_slip_is_refused_with_its_place(load, options, cause):
    with pytest.raises(fsa.InputError, match=cause):
        load(**options)
