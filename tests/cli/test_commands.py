import csv
import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from pypdf import PdfReader

import fsa
from fsa.cli.flags import parsed
from fsa.modal import Analysis
from fsa.scenario.loading import bundled
from fsa.study.assessment import Assessment
from fsa.study.folders import Kind, staged
from tests.study.grids import INDUCTOR, write_case, write_pair, write_scenario

QUICK = ("--draws", 2, "--no-by-node", "--no-rocof", "--no-settled", "--no-coi")


def first_page(path):
    return " ".join(PdfReader(path).pages[0].extract_text().split())


def test_validate_ieee50_confirms_the_reference_value(fsa_command):
    run = fsa_command("validate", "ieee50", "-v")
    assert (run.status, run.err) == (0, "")
    for text in ("unit 17 at bus 96", "0.00659166 p.u.", "0.0977 s", "confirmed by simulation", "inference"):
        assert text in run.out
    record = json.loads(Path("reports/ieee50/result.json").read_text())
    assert (record["node"], record["bus"], record["confirmed"]) == ("17", 96, True)
    assert record["provenance"]["command"] == "fsa validate ieee50 -v"
    assert "0.006592" in first_page("reports/ieee50/report.pdf")


def test_json_is_all_that_assess_prints(fsa_command, tmp_path):
    run = fsa_command("assess", "ieee50", "--norm", "inf", "--json")
    assert run.json.keys() >= {"schema", "nadir_hz", "upper_bound_pu", "time_s", "disturbance", "assumptions"}
    assert (run.json["node"], run.json["nadir_pu"]) == ("13", pytest.approx(0.00768590, rel=1e-5))
    assert run.err == "" and "confirmed" not in run.json and not list(tmp_path.iterdir())


def test_the_tolerable_size_is_secure_as_printed(fsa_command):
    for limit in (0.1, 0.2, 0.3):
        size = re.search(r"secure up to ([\d.]+) MW", fsa_command("assess", "npcc", "--limit-hz", limit).out)[
            1
        ]
        assert (
            fsa_command("assess", "npcc", "--limit-hz", limit, "--rho-mw", size, "--require-secure").status
            == 0
        )


def test_a_case_file_needs_no_scenario(fsa_command, tmp_path):
    path = write_scenario(tmp_path)
    run = fsa_command("assess", "seven.m", "--units", "units.csv", "--f0", 50, "--rho-mw", 50, "--json")
    assert run.json["nadir_pu"] == fsa.assess(path).nadir.value


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("at", "loads", "loads"),
        ("at", "4,5", [4, 5]),
        ("monitor", "1, COI", ["1", "COI"]),
        ("steps_mw", "3=-20,4:G=-5.5", {"3": -20, "4:G": -5.5}),
        ("lower", "-1,-0.5", [-1, -0.5]),
        ("values", "2", [2]),
        ("governor", "model=first_order,r=0.05", {"model": "first_order", "r": 0.05}),
        ("inverters", "{buses=[1,2]}", [{"buses": [1, 2]}]),
        ("units", "2030", "2030"),
    ],
)
def test_option_texts_become_scenario_values(name, text, value):
    assert parsed({name: text, "rho": None}) == {name: value}


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (["--limit-hz", 0.33, "--require-secure"], 0),
        (["--limit-hz", 0.32, "--require-secure"], 1),
        (["--limit-hz", 0.32], 0),
        (["--limit-rocof-hz-s", 0.01, "--require-secure"], 1),
    ],
)
def test_require_secure_sets_the_exit_status(fsa_command, arguments, status):
    assert fsa_command("assess", "ieee50", *arguments).status == status


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["absent.raw"], 2, "no file or bundled scenario named 'absent.raw'"),
        (["pair.toml", "--rho", 0], 2, "rho must be positive"),
        (["pair.toml", "--rho", "much"], 2, "rho must be a valid number"),
        (["pair.toml", "--norm", 3], 2, "norm must be"),
        (["pair.toml", "--table-steps", 10**7], 2, "table_steps must be a whole number from 1 to 1e6"),
        (["pair.toml", "--require-secure"], 2, "needs a limit"),
        (["pair.toml", "--baseline", "absent.json"], 2, "absent.json"),
        (["seven.m"], 2, "inertia"),
        (["seven.toml"], 3, "unstable"),
    ],
)
def test_an_expected_failure_prints_one_message_and_writes_nothing(
    fsa_command, tmp_path, arguments, status, message
):
    write_pair(tmp_path)
    write_scenario(tmp_path, branch_out=INDUCTOR)
    before = set(tmp_path.iterdir())
    run = fsa_command("validate", *arguments, "--json")
    assert (run.status, run.out) == (status, "")
    assert message in run.err and run.err.count("fsa: ") == 1 and "Traceback" not in run.err
    assert set(tmp_path.iterdir()) == before


@pytest.mark.parametrize("command", [["validate"], ["sweep", "--outages", "lines"]])
def test_an_unwritable_folder_is_found_before_the_work(fsa_command, monkeypatch, command):
    Path("file").touch()
    monkeypatch.setattr(Assessment, "__init__", lambda *_, **__: pytest.fail("the work began"))
    run = fsa_command(*command, "ieee50", "-o", "file/out")
    assert run.status == 2 and "Cannot write to the folder" in run.err


def test_disagreement_exits_1_and_the_report_says_so(fsa_command, tmp_path, monkeypatch):
    true = Analysis.worst

    def low(*args, **options):
        worst = true(*args, **options)
        return replace(worst, nadir=worst.nadir * 0.999) if hasattr(worst, "nadir") else worst

    monkeypatch.setattr(Analysis, "worst", low)
    run = fsa_command("validate", write_scenario(tmp_path), "-o", "out", *QUICK)
    assert run.status == 1 and "NOT CONFIRMED" in run.out
    assert "secure up to" not in run.out
    assert "not confirmed" in first_page("out/report.pdf").lower()


def test_a_crash_has_its_own_status_and_disowns_the_old_report(fsa_command, monkeypatch):
    with staged(Path("out"), Kind.VALIDATION) as scratch:
        (scratch / "report.pdf").write_text("old")
    monkeypatch.setattr(Analysis, "worst", lambda *_, **__: 1 / 0)
    run = fsa_command("validate", "ieee50", "-o", "out")
    assert (run.status, run.out) == (4, "")
    assert "not a verdict" in run.err and "from an earlier run" in run.err


def test_a_baseline_shows_what_moved_and_is_never_replaced(fsa_command, tmp_path, no_pdf):
    command = ("validate", write_scenario(tmp_path), "-o", "out", *QUICK)
    fsa_command(*command)
    saved = Path("out/result.json").read_bytes()
    assert fsa_command(*command, "--baseline", "out/result.json").status == 0
    run = fsa_command(*command, "--baseline", "out/result.json", "--scale-inertia", 0.9)
    assert run.status == 1 and "MOVED" in run.out and "nadir_pu" in run.out
    assert Path("out/result.json").read_bytes() == saved and Path("out/new/result.json").exists()


def test_several_inputs_give_one_summary(fsa_command, tmp_path, no_pdf):
    inputs = [write_scenario(tmp_path / "a"), write_scenario(tmp_path / "b", branch_out=3)]
    assert fsa_command("validate", *inputs, "-o", "old", *QUICK).status == 0
    write_case(tmp_path / "b" / "seven.m")
    run = fsa_command("validate", *inputs, "absent", "-o", "now", "--baseline", "old", *QUICK)
    assert run.status == 2 and all(text in run.out for text in ("same as the baseline", "moved", "bad input"))
    with Path("now/summary.csv").open(encoding="utf-8") as file:
        assert [row["exit_status"] for row in csv.DictReader(file)] == ["0", "1", "2"]
    assert Path("now/seven-2/result.json").exists()
    results = fsa_command("assess", *inputs, "--json").json["results"]
    assert results[0]["nadir_pu"] == results[1]["nadir_pu"]


def test_names_cannot_steer_the_terminal(fsa_command, tmp_path):
    run = fsa_command("assess", write_pair(tmp_path, 'names = ["\\u001b[2J[red]a", "\\u001b[2J[red]b"]'))
    assert run.status == 0 and "\x1b" not in run.out and "[red]" in run.out


def test_list_names_every_bundled_scenario(fsa_command):
    listed = [line.split()[0] for line in fsa_command("list").out.splitlines()[:-2]]
    assert listed == list(bundled()) and {"ieee50", "npcc", "low-inertia"} <= set(listed)


def test_init_copies_a_bundled_scenario_once(fsa_command):
    assert fsa_command("init", "ieee50").status == 0
    Path("ieee50.toml").write_text(Path("ieee50.toml").read_text().replace("6.2126 }", "1.5256 }"))
    again = fsa_command("init", "ieee50")
    assert again.status == 2 and "exists" in again.err
    record = fsa_command("assess", "ieee50.toml", "--json").json
    assert (record["node"], record["nadir_pu"]) == ("13", pytest.approx(0.01337791, rel=1e-5))


def test_init_writes_a_scenario_that_moves_with_its_files(fsa_command, tmp_path):
    expected = fsa.assess(write_scenario(tmp_path / "a")).nadir.value
    fsa_command("init", "a/seven.m", "--units", "a/units.csv", "--f0", 50, "-o", "a/studies/mine.toml")
    shutil.move("a", "b")
    assert fsa_command("assess", "b/studies/mine.toml", "--json").json["nadir_pu"] == expected


def test_the_low_inertia_scenario_passes_at_the_centre_of_inertia_and_fails_at_a_node(fsa_command):
    assert fsa_command("assess", "low-inertia", "--require-secure", "--monitor", "COI").status == 0
    assert fsa_command("assess", "low-inertia", "--require-secure").status == 1


def test_a_sweep_ends_with_a_ranked_report(fsa_command, tmp_path):
    options = ("--outages", "lines", "--confirm", 1, "--draws", 2, "--limit-hz", 1, "--require-secure")
    run = fsa_command("sweep", write_scenario(tmp_path), *options)
    assert run.status == 1 and "6 ok" in run.out and "confirmed" in run.out
    record = json.loads(Path("reports/seven-lines/result.json").read_text())
    labels = fsa_command("inspect", "seven.toml", "--outages", "lines").out.splitlines()
    assert [row["outage"] for row in record["rows"]] == labels
    worst = max(record["rows"], key=lambda row: row["nadir_pu"] or 0)
    assert worst["confirmed"] and worst["outage"] in first_page("reports/seven-lines/report.pdf")


def test_inspect_totals_the_units_and_finds_the_modes(fsa_command, tmp_path):
    record = fsa_command("inspect", write_pair(tmp_path), "--json").json
    assert (record["total_inertia"], record["total_damping"], record["problem"]) == (8, 16, None)
    [swing] = record["least_damped_modes"]  # 4 s² + 8 s + 800 = 0
    assert swing["damping_ratio"] == pytest.approx(1 / 200**0.5)


def test_inspect_shows_a_grid_that_has_no_answer(fsa_command, tmp_path):
    assert "UNSTABLE" in fsa_command("inspect", write_scenario(tmp_path, branch_out=INDUCTOR)).out
    run = fsa_command("inspect", "seven.m")
    assert run.status == 0 and "7 buses" in run.out and "--uniform-h" in run.out


def test_reproduce_writes_one_figure_when_asked(fsa_command):
    run = fsa_command("reproduce", "fig1", "-o", "paper")
    assert run.status == 0 and Path(run.out.split()[-1]).is_file()
    assert fsa_command("reproduce", "fig9").status == 2
