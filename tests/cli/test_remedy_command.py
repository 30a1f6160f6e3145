"""`fsa remedy`, its folder and its PDF."""

import json
from pathlib import Path

import pytest

from tests.report.reading import pages

SCENARIO = """version = 1
title = "#strong[Two] $units$"
[grid]
laplacian = [[90, -90], [-90, 90]]
inertia = [1, 40]
damping = [1, 40]
base_mva = 100
[disturbance]
rho = 0.1
[check]
draws = 2
"""


@pytest.fixture
def remedy(fsa_command):
    Path("two.toml").write_text(SCENARIO)
    return lambda *arguments: fsa_command("remedy", "two.toml", *arguments)


def test_a_plan_is_written_and_its_scenario_validates(remedy, fsa_command):
    run = remedy("--add", "inertia", "--limit-hz", 0.3, "--json")
    folder, record = Path("reports/two-remedy"), run.json
    assert (run.status, record["verdict"], record["confirmed"]) == (0, "secure", True)
    assert record["total"] == pytest.approx(sum(record["additions"].values()))
    assert 0.299 < record["nadir_hz"] <= 0.3 < record["before"]["nadir_hz"]
    assert json.loads((folder / "result.json").read_text()) == record
    text = " ".join(pages(folder / "report.pdf"))
    for words in ("#strong[Two] $units$", "MW s", "Before and after", "optimum is local", "An even spread"):
        assert words in text
    assert "Cost against limit" in text

    again = fsa_command(
        "validate", folder / "remedied.toml", "--require-secure", "--baseline", folder, "-o", "v"
    )
    assert again.status == 0
    assert "What would help most" in " ".join(pages(Path("v/report.pdf")))


def test_no_plan_exits_1_and_takes_an_earlier_plans_scenario_away(remedy):
    assert "nothing need be added" in remedy("--add", "damping", "--limit-hz", 2, "-o", "out").out
    assert Path("out/remedied.toml").exists()
    run = remedy("--add", "inertia", "--limit-hz", 0.1, "-o", "out")
    assert run.status == 1
    assert "inertia cannot lower a settled deviation" in run.out
    assert "No plan" in pages(Path("out/report.pdf"))[0]
    assert not Path("out/remedied.toml").exists()


def test_a_users_own_file_is_never_replaced(remedy):
    Path("out").mkdir()
    Path("out/remedied.toml").write_text("mine")
    run = remedy("--add", "inertia", "-o", "out")
    assert (run.status, Path("out/remedied.toml").read_text()) == (2, "mine")


def test_the_least_inertia(remedy):
    record = remedy("--least-inertia", "--limit-hz", 0.7, "-o", "out", "--json").json
    assert record["least_inertia"]["coi"]["scale"] < record["least_inertia"]["worst"]["scale"] < 1
    assert "For the centre of inertia alone" in pages(Path("out/report.pdf"))[0]
    assert remedy("--least-inertia", "--add", "inertia").status == 2
