"""Values past a limit, and a terminal that fails, end in one short message."""

import errno
import sys
from pathlib import Path

import pytest

from fsa.model.option import Form
from fsa.scenario.schema import HOMES, KEYS
from tests.study.grids import write_pair

NUMERIC = [name for name, key in KEYS.items() if key.form in (Form.NUMBER, Form.SIZES) and key.range]


@pytest.mark.parametrize("name", [name for name in NUMERIC if KEYS[name].flag])
def test_every_number_has_a_range_that_its_refusal_states(fsa_command, name):
    command = HOMES[name] if HOMES[name] in ("sweep", "remedy") else "validate"
    run = fsa_command(command, "ring", f"--{name.replace('_', '-')}", 10**45)
    assert run.status == 2 and f"{name} must be" in run.err and str(KEYS[name].range) in run.err


def test_the_manual_states_every_range():
    lines = (Path(__file__).parents[2] / "docs/scenarios.md").read_text("utf-8").splitlines()
    for name, key in KEYS.items():
        assert not key.range or any(f"`{name}`" in line and f"{key.range} |" in line for line in lines), name


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["assess", "--rocof-window", "1e-300"], "from 1e-6 to"),
        (["assess", "--steps", "1=1e300"], "steps['1'] must be from"),
        (["assess", "--rho", "9" * 400], "300 digits"),
        (["assess", "--inertia", "{seed=0x" + "f" * 5000 + "}"], "300 digits"),
        (["assess", "--steps", "[" * 200 + "]" * 200], "more than 8 deep"),
        (["assess", "--steps", "[" * 5000 + "]" * 5000], "nested too deeply"),
        (["assess", "--governor", "{" + "a." * 30_000 + "b=1}"], "dotted parts"),
        (["assess", "--governor", "model=first-order,r=1e-300,t=1"], "governor['r'] must be from 1e-12"),
        (["assess", "--inverters", "{numerator=[1,-1e300]}"], "inverters[0]['numerator'][1] must be from"),
        (["sweep", "--outages", "lines", "--jobs", 100_000], "jobs must be a whole number from 1 to 1024"),
        (["validate", "-o", "x" * 300], "too long"),
    ],
    ids=lambda value: value[1] if isinstance(value, list) else "",
)
def test_a_runaway_value_is_bad_input(fsa_command, arguments, message):
    run = fsa_command(arguments[0], "ring", *arguments[1:])
    assert run.status == 2 and message in run.err and len(run.err) < 500


@pytest.mark.parametrize("line", ["{} = 1", "[{}]", "[[{}]]", "x = {{ {} = 1 }}"])
@pytest.mark.parametrize("part", ["a.", '"a" . ', "“a”."])
def test_a_long_dotted_key_is_refused_with_its_line(fsa_command, line, part):
    Path("long.toml").write_text("version = 1\n" + line.format(part * 30_000 + "b"), encoding="utf-8")
    run = fsa_command("assess", "long.toml")
    assert run.status == 2 and "line 2" in run.err and "dotted parts" in run.err


def test_dots_in_text_and_comments_are_no_key(fsa_command, tmp_path):
    path, dots = write_pair(tmp_path), "a." * 50
    path.write_text(f'title = "{dots}"  # {dots}\ndescription = """\n{dots}"""\n' + path.read_text())
    assert fsa_command("assess", path, "--json").json["title"] == dots


@pytest.mark.parametrize(
    "arguments", [["list"], ["--version"], ["init", "ring", "-o", "-"], ["assess", "ring", "--json"]]
)
def test_a_full_standard_output_is_no_fault_of_fsas(fsa_command, monkeypatch, arguments):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(sys.stdout, "write", full)
    run = fsa_command(*arguments)
    assert run.status == 2 and "standard output: No space left" in run.err and "Traceback" not in run.err
