"""The manual's scenarios are valid, and its figures are those that fsa gives."""

import re
from pathlib import Path

import pytest

import fsa
from fsa.scenario.loading import bundled
from fsa.scenario.schema import HOMES
from fsa.study.problem import prepare
from fsa.sweeps.trips import TRIP_COLUMNS

DOCS = Path(__file__).parents[2] / "docs"


def page(name):
    return (DOCS / f"{name}.md").read_text("utf-8")


def scenario_of(name, folder):
    [text] = re.findall(r"```toml\n(.*?)```", page(name), re.DOTALL)
    (folder / "page.toml").write_text(text, "utf-8")
    return folder / "page.toml"


@pytest.mark.parametrize(("name", "words"), [("scenarios", [*HOMES, *bundled()]), ("sweeps", TRIP_COLUMNS)])
def test_the_reference_is_complete(name, words):
    assert [word for word in words if f"`{word}`" not in page(name)] == []


def test_the_reference_scenario_is_valid(tmp_path):
    assert prepare(scenario_of("scenarios", tmp_path)).disturbances.k == 2


def test_the_worked_study_quotes_what_fsa_gives(tmp_path):
    path = scenario_of("study", tmp_path)
    result = fsa.assess(path)
    plant, unit = fsa.sweep(path, trips=["plant 3359", "largest"], horizon=10, confirm=0).rows
    quoted = [f"{50 - result.nadir.value_hz:.4f} Hz", f"{int(10 * result.headroom.scale) / 10} times"]
    quoted += [f"{value:.4f} Hz/s" for value in (result.rocof.value_hz, unit.rocof_hz_s)]
    quoted += [
        text for row in (plant, unit) for text in (f"{row.frequency_hz:.3f} Hz", f"{row.lost_mw:,.0f} MW")
    ]
    assert [text for text in quoted if text not in page("study")] == []


def test_the_example_of_fast_response_and_load_shedding_is_valid(tmp_path):
    path = scenario_of("operation", tmp_path)
    path.write_text(f"version = 1\n{path.read_text()}")
    model = prepare(path, case="andes:kundur/kundur.raw", dyr="andes:kundur/kundur_full.dyr").model
    assert sum("Load shedding" in text or "Fast response " in text for text in model.assumptions) == 5
