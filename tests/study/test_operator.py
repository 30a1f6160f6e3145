"""Caps, headroom and real trips in one study."""

import json

import numpy as np
import pytest

import fsa
from fsa.report import write_report
from fsa.study.record import to_json
from tests.report.reading import pages
from tests.study.plant import DAMPING, F0, write_plant

# Each machine gives 0.6 of its rating. With this much damping no valve overshoots.
TGOV1 = "'TGOV1' 1 0.5 0.05 0.62 0.3 0 0 0"
IEEEG1 = "'IEEEG1' 1 0 0 2 0 0 0.02 0.002 -1 1 0 0 1 0 0 0 0 0 0 0 0 0 0"


def assessed(folder, governor="", run=fsa.assess, **options):
    raw, files = write_plant(folder, governor)
    return run(raw, **files, **options)


def test_power_caps_each_load_by_itself(tmp_path):
    result = assessed(tmp_path, at="loads", rho_mw=100, norm="inf", cap="power")
    assert result.nadir.worst.disturbance == pytest.approx([-1.0, -0.2])
    assert "no more than the power that is there" in result.question


@pytest.mark.parametrize(
    ("options", "caps"),
    [
        ({"cap": "rating"}, [5, 5]),
        ({"cap": "power"}, [3, 3]),
        ({"cap_mw": {"2": 50}}, [8, 0.5]),
        ({"cap": 2}, [2, 2]),
    ],
)
def test_a_cap_ends_the_warning_that_points_to_it(tmp_path, options, caps):
    assert any("--cap power" in text for text in assessed(tmp_path, rho=8, norm="inf").warnings)
    result = assessed(tmp_path, rho=8, norm="inf", **options)
    assert -result.nadir.worst.disturbance == pytest.approx(caps, rel=1e-6)
    assert any("exceeds the unit" in text for text in result.warnings) == (max(caps) > 5)


def test_a_ready_ball_brings_its_own_cap(tmp_path):
    result = assessed(tmp_path, disturbances=fsa.Ball(1.0, "inf", cap=[0.25, np.inf]))
    assert -result.nadir.worst.disturbance == pytest.approx([0.25, 1])


@pytest.mark.parametrize("dynamics", ["classical", "detailed"])
@pytest.mark.parametrize(("mw", "room", "side"), [(-40, 0.02, "upper"), (40, 0.3, "lower")])
def test_the_first_valve_meets_its_limit_where_the_droop_says(tmp_path, dynamics, mw, room, side):
    """The frequency settles at u / (100 + 20), and each valve moves by twice that."""
    result = assessed(tmp_path, TGOV1, at=[3], steps_mw=mw, limit_hz=1, dynamics=dynamics, shaft="torque")
    assert result.headroom.scale == pytest.approx(room / (2 * 0.4 / (DAMPING + 20)), rel=0.005)
    assert (result.headroom.limit.signal, result.headroom.limit.side) == ("valve", side)
    assert result.headline == "Secure"


def test_a_rate_limit_counts_too(tmp_path):
    """The valve's rate follows twice the first RoCoF, u / 100, less what the frequency has slowed by then."""
    headroom = assessed(tmp_path, IEEEG1, lower=-0.2, upper=0, headroom=True).headroom
    assert (headroom.limit.signal, headroom.limit.side) == ("valve's rate", "upper")
    assert 1 < headroom.scale / (0.002 / (2 * 0.4 / 100)) < 1.1


def test_past_the_first_limit_secure_is_said_of_the_linear_model_only(tmp_path):
    result = assessed(
        tmp_path, TGOV1, fsa.validate, at=[3], rho_mw=200, limit_hz=1.5, measure="buses", draws=4
    )
    assert (result.verdict, result.confirmed) == ("secure", True)
    assert {row.name for row in result.checks if row.quantity == "headroom"} >= {"no limit is met sooner"}
    assert json.loads(to_json(result))["headroom"]["scale"] == pytest.approx(0.6, rel=0.005)
    banner = pages(write_report(result, tmp_path / "out"))[0].partition("Worst-case nadir")[0]
    assert "Secure, for the linear model only" in banner
    assert "the upper limit on the valve of the TGOV1 governor of generator" in banner
    assert f"is {F0 - result.nadir.value_hz:.3f} Hz" in banner


def test_past_the_first_limit_the_nonlinear_run_heeds_it(tmp_path):
    """The linear model settles at 1 Hz. With both valves at their limits it is 1.08 Hz."""
    result = assessed(tmp_path, TGOV1, fsa.validate, at=[3], steps_mw=-200, limit_hz=1.04, draws=4)
    assert (result.nadir.margin.linear_verdict, result.verdict) == ("secure", "insecure")
    assert result.nonlinear.nonlinear == pytest.approx((2 - 0.2) / DAMPING, rel=0.005)


def test_a_lost_generator_is_also_tripped_and_the_trip_can_overrule_the_step(tmp_path):
    """As a step, 300 MW meets both machines' damping. A real trip leaves half of it."""
    result = assessed(tmp_path, run=fsa.validate, lose_generators=1, limit_hz=2.5, draws=4)
    [trip] = result.trips
    assert result.nadir.value == pytest.approx(3 / DAMPING, rel=0.005)
    assert trip.run.nadir.value == pytest.approx(6 / DAMPING, rel=0.005)
    assert (result.verdict, result.nadir.margin.verdict, result.confirmed) == ("insecure", "insecure", True)
    assert any("far too low or far too high" in text for text in result.warnings)
    assert "below the real trip's nadir" in " ".join(pages(write_report(result, tmp_path / "out"))).replace(
        "’", "'"
    )


def test_a_trip_beside_the_set_counts_for_the_verdict_but_not_for_the_sets_margin(tmp_path):
    options = {"rho_mw": 10, "limit_hz": 1, "trip": "largest", "draws": 4}
    result = assessed(tmp_path, run=fsa.validate, **options)
    assert (result.verdict, result.nadir.margin.verdict) == ("insecure", "secure")
    assert any("not part of this verdict" in text for text in assessed(tmp_path, **options).warnings)


def test_losing_every_machine_is_a_warning_and_no_fault(tmp_path):
    result = assessed(tmp_path, run=fsa.validate, lose_generators=2, draws=4)
    assert any("could not be tried as a real trip" in text for text in result.warnings)
