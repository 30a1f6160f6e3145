import csv
import math
import os
import signal
import socket

import pytest
from distributed import Client, LocalCluster

import fsa
from fsa.errors import InputError, NoFiniteAnswerError
from fsa.report import write_sweep_report
from fsa.sweeps import cluster
from fsa.sweeps.jobs import Job
from fsa.sweeps.results import SweepRow
from fsa.sweeps.workers import in_workers
from tests.study.grids import BRANCHES, FEEDER, GENERATORS, INDUCTOR, SPUR, write_pair, write_scenario

LINES = {"outages": "lines", "confirm": 0}


@pytest.fixture
def seven(tmp_path):
    return write_scenario(tmp_path / "in")


def stop_after(rows):
    def progress(stage, done, total):
        if stage == "line outages" and done == rows:
            raise KeyboardInterrupt

    return progress


def test_each_line_outage_equals_the_case_with_that_line_out(seven, tmp_path):
    result = fsa.sweep(seven, tmp_path / "out", outages="lines", confirm=2, draws=2, rocof=True)
    statuses = {SPUR: "islanded", FEEDER: "not_converged", INDUCTOR: "unstable"}
    assert [row.status for row in result.rows] == [statuses.get(at, "ok") for at in range(len(BRANCHES))]
    for at, row in enumerate(result.rows):
        if row.status == "ok":
            alone = fsa.assess(write_scenario(tmp_path / str(at), branch_out=at), rocof=True)
            assert row.nadir_pu == pytest.approx(alone.nadir.value, rel=2e-6)
            assert row.rocof_hz_s == pytest.approx(alone.rocof.value_hz, rel=2e-6)
        else:
            assert row.message and row.nadir_pu is None
    assert [row.confirmed for row in result.ranked[:2]] == [True, True] and result.confirmed
    assert result.verdict == "insecure" and len(result.warnings) >= 3
    with (tmp_path / "out" / "outages.csv").open(encoding="utf-8") as file:
        table = list(csv.DictReader(file))
    assert list(table[0])[:3] == ["outage", "status", "nadir_pu"]
    assert [float(line["nadir_pu"] or 0) for line in table] == [row.nadir_pu or 0 for row in result.rows]
    assert list(result.to_pandas().index) == [line["outage"] for line in table]


def test_a_generator_outage_removes_its_inertia_and_its_step(seven, tmp_path):
    steps = {"2": -0.3, "3": -0.1, "6": -0.2}
    result = fsa.sweep(seven, outages="generators", confirm=0, steps=steps, k=2, monitor=["1", "3"])
    assert [row.status for row in result.rows] == ["ok"] * 4
    for bus, row in list(zip(GENERATORS, result.rows, strict=True))[1:]:
        alone = fsa.assess(
            write_scenario(tmp_path / str(bus), generator_out=bus),
            steps={name: step for name, step in steps.items() if name != str(bus)},
            k=2,
            monitor=[name for name in ("1", "3") if name != str(bus)],
        )
        assert row.nadir_pu == pytest.approx(alone.nadir.value, rel=2e-6)


def test_an_outage_with_no_answer_is_never_secure(seven):
    labels = [row.outage for row in fsa.sweep(seven, **LINES).rows]

    def verdict(*which):
        return fsa.sweep(seven, outages=[labels[at].upper() for at in which], confirm=0, limit_hz=99).verdict

    assert [verdict(0, 1), verdict(0, SPUR), verdict(0, INDUCTOR)] == ["secure", "undecided", "insecure"]


@pytest.mark.parametrize(
    ("parameter", "options", "changed"),
    [
        ("scale_inertia", {}, lambda x: {"scale_inertia": x}),
        ("rho_mw", {}, lambda x: {"rho": x / 100}),
        (
            "inertia.seed",
            {"inertia": {"seed": 0, "low": 5, "high": 9}},
            lambda x: {"inertia": {"seed": x, "low": 5, "high": 9}},
        ),
        (
            "governor.t",
            {"governor": {"model": "first_order", "r": 0.05, "t": 9}},
            lambda x: {"governor": {"model": "first_order", "r": 0.05, "t": x}},
        ),
    ],
)
def test_each_parameter_value_equals_its_own_assessment(seven, parameter, options, changed):
    result = fsa.sweep(seven, parameter=parameter, values=[1, 2], confirm=0, **options)
    expected = [fsa.assess(seven, **changed(value)).nadir.value for value in (1, 2)]
    assert [row.nadir_pu for row in result.rows] == pytest.approx(expected, rel=1e-9)
    assert expected[0] != expected[1] and result.rows[1].outage == f"{parameter}=2"


def test_a_value_with_no_finite_answer_is_a_row_and_the_steady_state_survives_saving(tmp_path):
    path, options = write_pair(tmp_path), {"parameter": "damping", "values": [0, 8], "confirm": 0}
    first, again = (fsa.sweep(path, tmp_path / "out", **options) for _ in range(2))
    assert first.rows[0].status in ("drift", "undamped") and first.rows[1].time_s == math.inf
    assert again.resumed == 2 and again.rows == first.rows


def test_a_parameter_may_give_what_the_base_case_lacks(seven):
    result = fsa.sweep(seven.with_suffix(".m"), parameter="uniform_h", values=[4], confirm=0)
    assert (result.base.status, result.rows[0].status) == ("invalid", "ok")
    assert any("uniform H" in note for note in result.assumptions)
    assert any("further warnings in 1 of 1" in note for note in result.warnings)


def test_a_stopped_sweep_resumes_to_the_same_table(seven, tmp_path):
    fsa.sweep(seven, tmp_path / "whole", **LINES)
    with pytest.raises(KeyboardInterrupt):
        fsa.sweep(seven, tmp_path / "cut", progress=stop_after(4), **LINES)
    [journal] = (tmp_path / "cut" / "rows").iterdir()
    journal.write_bytes(journal.read_bytes()[:-20])
    assert fsa.sweep(seven, tmp_path / "cut", **LINES).resumed == 3
    assert fsa.sweep(seven, tmp_path / "cut", **LINES).resumed == len(BRANCHES)
    assert (tmp_path / "cut/outages.csv").read_bytes() == (tmp_path / "whole/outages.csv").read_bytes()


def test_a_changed_input_is_never_mixed_with_old_rows(seven, tmp_path):
    out, units = tmp_path / "out", seven.parent / "units.csv"
    first = fsa.sweep(seven, out, **LINES)
    write_sweep_report(first, out)
    with pytest.raises(KeyboardInterrupt):
        fsa.sweep(seven, out, rho=1, progress=stop_after(1), **LINES)
    assert not (out / "report.pdf").exists() and not (out / "outages.csv").exists()
    assert fsa.sweep(seven, out, **LINES).resumed == len(BRANCHES)
    units.write_text(units.read_text().replace("3,6.0", "3,5.0"))
    edited = fsa.sweep(seven, out, **LINES)
    assert edited.resumed == 0 and edited.rows == fsa.sweep(seven, **LINES).rows != first.rows


def test_a_changed_model_is_never_mixed_with_old_rows(tmp_path):
    for damping in (4, 8):
        model = fsa.swing_model([[0]], 1, damping)
        result = fsa.sweep(model, tmp_path, parameter="rho", values=[1], confirm=0)
        assert result.rows[0].nadir_pu == pytest.approx(1 / damping)


def test_a_newer_folder_is_refused(seven, tmp_path):
    (tmp_path / "sweep.json").write_text('{"version": 2}')
    with pytest.raises(InputError, match="version 2"):
        fsa.sweep(seven, tmp_path, **LINES)


def test_an_unforeseen_failure_is_a_row_that_is_tried_again(seven, tmp_path, monkeypatch):
    label, problem = fsa.sweep(seven, **LINES).rows[0].outage, Job.problem
    with monkeypatch.context() as patch:
        patch.setattr(Job, "problem", lambda job, case: 1 / 0 if case == label else problem(job, case))
        assert fsa.sweep(seven, tmp_path / "out", **LINES).rows[0].status == "failed"
    assert fsa.sweep(seven, tmp_path / "out", **LINES).rows[0].status == "ok"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Nothing to sweep"),
        ({"outages": ["line 1-9"]}, "Nothing in service is called"),
        ({"parameter": "scale_inertai", "values": [1]}, "Did you mean 'scale_inertia'"),
        ({"parameter": "scale_inertia"}, "has no values"),
        ({"parameter": "scale_inertia", "values": [1, -1]}, "must be positive"),
        ({"parameter": "rho", "values": [1, 1.0]}, "twice"),
        ({"parameter": "governor.r", "values": [1]}, "no r to vary"),
        ({"parameter": "rho", "values": [1], "monitor": ["9"]}, "no node named"),
        ({"outages": "lines", "jobs": 0}, "jobs must be"),
    ],
)
def test_a_bad_sweep_leaves_no_folder(seven, tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        fsa.sweep(seven, tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_an_unstable_base_case_stops_an_outage_sweep(tmp_path):
    with pytest.raises(NoFiniteAnswerError):
        fsa.sweep(write_scenario(tmp_path, branch_out=INDUCTOR), **LINES)


def test_a_case_that_kills_its_worker_is_a_row_and_workers_have_one_thread():
    class Fatal:
        def row(self, label):
            from threadpoolctl import threadpool_info

            if label == "b":
                os._exit(9)
            return SweepRow(
                outage=label, status="ok", bus=max(lib["num_threads"] for lib in threadpool_info())
            )

    rows = sorted(in_workers(Fatal(), "abc", 2), key=lambda row: row.outage)
    assert [(row.status, row.bus) for row in rows] == [("ok", 1), ("failed", None), ("ok", 1)]


def test_a_death_within_a_batch_costs_only_its_own_row(monkeypatch):
    class Fatal:
        def row(self, label):
            if label == "21":
                os._exit(9)
            return SweepRow(outage=label, status="ok")

    monkeypatch.setattr("fsa.sweeps.workers._batch_size", lambda *_: 4)
    rows = sorted(in_workers(Fatal(), [str(at) for at in range(30)], 2), key=lambda row: int(row.outage))
    assert [row.status for row in rows] == ["ok"] * 21 + ["failed"] + ["ok"] * 8


def test_a_dask_cluster_gives_the_same_rows_with_a_worker_killed_midway(seven):
    options = {"parameter": "scale_inertia", "values": [1 + at / 50 for at in range(24)], "confirm": 0}
    expected = fsa.sweep(seven, **options).rows
    local = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=50,
    )
    with local, Client(local, set_as_default=False) as client:
        victim = next(iter(client.run(os.getpid).values()))

        def progress(stage, done, total):
            if done == 0 and total > 1:  # from here on, the workers must do without the files
                for file in seven.parent.iterdir():
                    file.unlink()
            if done == 6:
                os.kill(victim, signal.SIGKILL)

        result = fsa.sweep(seven, scheduler=local.scheduler_address, progress=progress, **options)
        assert victim not in client.run(os.getpid).values()
    assert result.rows == expected


def test_a_scheduler_that_does_not_answer_is_bad_input(seven, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf, pytest.raises(InputError, match="Cannot reach a Dask scheduler"):
        deaf.bind(("127.0.0.1", 0))
        fsa.sweep(seven, scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}", **LINES)
