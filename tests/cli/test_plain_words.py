"""What a first-time user reads."""

import shlex
from pathlib import Path

import pytest

from fsa.readers.titles import title_of

NPCC = ("powerfulcases:npcc/npcc.raw", "--dyr", "powerfulcases:npcc/npcc_full.dyr")


def test_the_answer_and_its_warnings_come_first_and_assumptions_on_request(fsa_command):
    short, long = fsa_command("assess", "ieee50").out, fsa_command("assess", "ieee50", "--verbose").out
    marks = ("Verdict", "49.670 Hz", "secure up to 75.8 MW", "Warnings", "Certified", "--verbose")
    assert sorted(marks, key=short.index) == list(marks)
    for assumption in fsa_command("assess", "ieee50", "--json").json["assumptions"]:
        assert assumption in long
        assert assumption not in short


@pytest.mark.parametrize("others", [(), ("three-bus-weak",)])
def test_a_drift_prints_commands_that_work(fsa_command, others):
    Path("my grid.toml").write_text(
        'version = 1\n[grid]\ncase = "powerfulcases:case9"\nuniform_h = 5\nuniform_damping = 0\n'
    )
    run = fsa_command("assess", "my grid.toml", *others, "--rho", 0.1)
    commands = [shlex.split(line) for line in run.err.splitlines() if line.startswith("  fsa ")]
    assert (run.status, [words[-2] for words in commands]) == (3, ["--horizon", "--governor"])
    assert [fsa_command(*words[1:]).status for words in commands] == [0, 0]


def test_no_horizon_is_offered_where_a_steady_state_is_asked_for(fsa_command):
    drifting = ("powerfulcases:case9", "--uniform-h", 5, "--uniform-damping", 0)
    run = fsa_command("assess", *drifting, "--limit-settled-hz", 0.2)
    assert ("--horizon 10" in run.err, "--governor" in run.err) == (False, True)


def test_a_bus_goes_by_its_name_too(fsa_command):
    question = ("assess", *NPCC, "--measure", "buses", "--monitor", "1")
    assert "bus 1 (MILLSTONE PT)" in fsa_command(*question).out
    assert fsa_command(*question, "--json").json["bus_name"] == "MILLSTONE PT"
    assert fsa_command("assess", "andes:ieee14/ieee14.json", "--json").json["bus_name"] is None  # "BUS2"


@pytest.mark.parametrize(
    ("lines", "title"),
    [
        (("IEEE118 BUS STUDY CASE", "CREATED ON 11/29/2015"), "IEEE118 BUS STUDY CASE"),
        (("WINTER PEAK, 39 BUSES,,,,,", "made by hand"), "WINTER PEAK, 39 BUSES"),
        (("This is a made-up grid for tests", ""), ""),
        (("A MODEL THAT WAS PUT TOGETHER FROM THE", "OLDER ONE"), ""),
        (("The model was put together from an older", "one in 2019."), ""),
        (("word " * 20, ""), ""),
    ],
)
def test_a_comment_is_no_title(lines, title):
    assert title_of(*lines) == title


@pytest.mark.parametrize("command", [(), ("assess",), ("check",), ("conformance",), ("list",)])
def test_help_shows_no_python_types(fsa_command, command):
    text = fsa_command(*command, "--help").out
    assert "--help" in text
    assert [kind for kind in ("<bool>", "<str>", "<list", "<path>") if kind in text] == []
