"""Sweeps of real trips, against the closed forms of one swing equation."""

import json
import math
from dataclasses import replace

import pytest
from distributed import LocalCluster

import fsa
from fsa.crosscheck import trips as second_integration
from fsa.report import write_sweep_report
from fsa.sweeps.results import COLUMNS
from fsa.sweeps.trips import TripJob
from tests.report.reading import pages, table
from tests.study.plant import DAMPING, F0, write_plant


@pytest.fixture
def sweep(tmp_path):
    def run(trips, folder=None, plant=None, **options):
        raw, files = write_plant(tmp_path, **{"second": 40} | (plant or {}))
        return fsa.sweep(raw, folder, trips=trips, **files, **{"confirm": 0, "limit_hz": 1} | options)

    return run


@pytest.mark.parametrize("measure", ["rotors", "buses"])
def test_a_unit_takes_its_inertia_and_damping_with_it(sweep, measure):
    [row] = sweep("generator 2", measure=measure, meter_lag=1e-3).rows
    settled = F0 * 0.4 / (DAMPING / 2)
    assert (row.outage, row.lost_mw, row.direction) == ("generator 2:1", pytest.approx(40), "dip")
    assert (row.nadir_hz, row.settled_hz) == pytest.approx((settled, settled), rel=0.005)
    assert row.rocof_hz_s == pytest.approx(settled * -math.expm1(-0.5) / 0.5, rel=0.005)
    assert row.frequency_hz == pytest.approx(F0 - settled, abs=0.003)
    assert (row.verdict, row.has_settled, row.synchronism_lost, row.upper_bound_pu) == (
        "secure",
        True,
        False,
        None,
    )


def test_a_split_follows_each_island_and_gives_the_worst(sweep):
    """Machine 2 is left alone with 400 MW to spare, while the rest lacks them and draws a little less."""
    [row] = sweep("2-3", plant={"second": 400}).rows
    assert (row.islands, row.node, row.direction, row.coi_hz) == (2, "2", "rise", None)
    assert row.nadir_pu == pytest.approx(4 / (DAMPING / 2), rel=1e-3)
    assert "splits the grid into 2 islands" in row.message


def test_a_dead_bus_is_lost_load_and_is_not_watched(sweep):
    [row] = sweep("3-4", measure="loads").rows
    assert (row.node, row.direction, row.lost_mw) == ("3", "rise", pytest.approx(-20))
    assert row.settled_hz == pytest.approx(F0 * 0.2 / DAMPING, rel=0.005)


def test_a_loss_of_synchronism_is_insecure_whatever_the_limit(sweep):
    result = sweep(["1-3:1", "1-3:2"], limit_hz=9, confirm=1)
    lost, held = result.rows
    assert (lost.status, lost.synchronism_lost, lost.verdict, lost.confirmed) == (
        "unstable",
        True,
        "insecure",
        True,
    )
    assert (held.verdict, result.ranked[0], result.verdict) == ("secure", lost, "insecure")


@pytest.mark.parametrize(
    ("trips", "labels"),
    [
        ("largest", ["generator 1:1"]),
        ("Plants", ["plant 1", "plant 2"]),
        (["generator 2 + 3-4", "2"], ["generator 2:1 + line 3-4:1", "generator 2:1"]),
        ([["plant 2", "4-3"], fsa.Trip("1-3:2")], ["plant 2 + line 3-4:1", "line 1-3:2"]),
    ],
)
def test_trips_are_named_in_many_ways(sweep, trips, labels):
    assert [row.outage for row in sweep(trips, horizon=0.1).rows] == labels


def test_bad_input_is_refused_before_any_run_and_a_trip_without_an_answer_is_a_row(sweep):
    with pytest.raises(fsa.InputError, match="Nothing in service is called 'generator 7'"):
        sweep(["generator 1", "generator 7"])
    with pytest.raises(fsa.InputError, match="cannot stand beside"):
        sweep("lines", outages="lines")
    result = sweep("plant 1 + plant 2")
    assert (result.rows[0].status, result.verdict) == ("invalid", "undecided")


def test_a_frequency_that_is_still_falling_is_not_called_secure(sweep):
    [row] = sweep("generator 2", plant={"second": 5, "damping": 0}, limit_hz=9).rows
    assert row.nadir_hz == pytest.approx(row.rocof_hz_s * 120, rel=1e-3)
    assert (row.verdict, row.horizon_s, row.has_settled) == ("undecided", 120, False)


def test_a_figure_within_its_accuracy_of_the_limit_is_undecided(sweep):
    assert [sweep("2", limit_hz=limit).verdict for limit in (0.47, 0.481, 0.49)] == [
        "insecure",
        "undecided",
        "secure",
    ]


def test_the_second_integration_catches_a_wrong_first_one(sweep, monkeypatch, tmp_path):
    follow = second_integration.follow_trip

    def deeper(*arguments, **keywords):
        run = follow(*arguments, **keywords)
        return replace(
            run, extremes=run.extremes | {"nadir": replace(run.nadir, value=1.02 * run.nadir.value)}
        )

    assert sweep("2", confirm=1).confirmed
    monkeypatch.setattr(second_integration, "follow_trip", deeper)
    result = sweep("2", confirm=1)
    assert (result.confirmed, result.verdict) == (False, "undecided")
    assert "The two integrations disagree" in pages(write_sweep_report(result, tmp_path / "out"))[0]


def test_a_sweep_resumes_and_never_takes_an_outages_row_for_a_trips(sweep, tmp_path, monkeypatch):
    raw, files = write_plant(tmp_path, second=40)
    fsa.sweep(raw, tmp_path / "out", outages="generators", confirm=0, limit_hz=1, **files)
    first = sweep("generators", tmp_path / "out")
    monkeypatch.setattr(TripJob, "row", pytest.fail)
    again = sweep("generators", tmp_path / "out")
    assert (first.resumed, again.resumed, again.rows) == (0, 2, first.rows)
    assert tuple(table(tmp_path / "out" / "outages.csv")[0])[: len(COLUMNS)] == COLUMNS


def test_workers_and_a_cluster_give_the_same_rows(sweep):
    expected = sweep("generators", horizon=2).rows
    assert sweep("generators", horizon=2, jobs=2).rows == expected
    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None, scheduler_kwargs=quiet) as local:
        assert sweep("generators", horizon=2, scheduler=local.scheduler_address).rows == expected


def test_the_report_says_simulated_and_what_acted(sweep, tmp_path):
    stage = {"threshold_hz": 59.7, "delay": 0.2, "share": 0.03}
    battery = {"bus": 4, "mw": 5, "trigger_hz": 59.8}
    result = sweep(["2", "3-4"], load_shedding=[stage], fast_response=[battery], confirm=1)
    text = " ".join(pages(write_sweep_report(result, tmp_path / "out")))
    assert "Secure in every trip up to 30 s, with load shed in 1, as simulated" in text
    assert f"{result.rows[0].frequency_hz:.3f} Hz" in text
    assert "load shedding, stage 1, 59.7 Hz" in text
    assert "certif" not in text.casefold()
    record = json.loads((tmp_path / "out" / "result.json").read_text())["trips"]["generator 2:1"]
    assert [(each["kind"], round(each["power_mw"])) for each in record["actions"]] == [
        ("fast response", 5),
        ("load shedding", 18),
    ]
    shares = {name: power[-1] for name, power in result.trips["generator 2:1"].run.response.items()}
    expected = {"fast response": 5, "load shed": 18, "machines' damping": 17}
    assert shares == pytest.approx(dict.fromkeys(shares, 0) | expected, abs=0.2)
