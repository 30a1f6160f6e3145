import json

import numpy as np
import pytest

import fsa
from fsa.errors import InputError
from fsa.study.baseline import compare, read_baseline
from fsa.study.record import to_json
from tests.study.grids import write_scenario


@pytest.fixture
def moved(tmp_path):
    """The names that move when the saved result is edited, or the options change."""
    path, saved = write_scenario(tmp_path), tmp_path / "result.json"
    record = json.loads(to_json(fsa.assess(path, rocof=True)))

    def names(edit=lambda record: {}, **options):
        saved.write_text(json.dumps(record | edit(record)))
        baseline = compare(fsa.assess(path, **({"rocof": True} | options)), *read_baseline(tmp_path))
        names.notes = " ".join(baseline.notes)
        return [change.name for change in baseline.changes if change.moved]

    return names


def test_the_same_study_does_not_move_even_at_another_tolerance(moved):
    assert moved() == []
    assert moved(rtol=1e-10) == []


def test_each_figure_can_move_alone(moved):
    assert moved(lambda old: {"nadir_pu": old["nadir_pu"] * (1 - 1e-5)}) == ["nadir_pu"]
    assert moved(lambda old: {"node": "other"}) == ["node"]
    assert moved(lambda old: {"time_s": old["time_s"] * 1.1}) == ["time_s"]
    assert moved(lambda old: {"time_s": None}) == ["time_s"]
    assert moved(lambda old: {"disturbance": old["disturbance"] | {"1": 9}}) == ["disturbance at 1"]
    assert moved(rocof_window=0.4) == ["rocof.rocof_pu_s", "rocof.rocof_hz_s"]
    assert moved(rocof=False) == ["rocof.rocof_pu_s"]
    assert moved(limit_hz=1e-3) == ["verdict"]


def test_a_step_that_differs_only_where_it_has_no_effect_has_not_moved(tmp_path):
    chain = np.diag(np.full(11, -100.0), 1) + np.diag(np.full(11, -100.0), -1)
    model = fsa.swing_model(chain - np.diag(chain.sum(axis=1)), [0.01] + [50] * 11, [0.01] + [50] * 11)
    result = fsa.assess(model, norm="inf", horizon=0.05)
    record = json.loads(to_json(result))
    record["disturbance"]["12"] *= -1
    assert not compare(result, tmp_path, record).moved


def test_the_setting_that_differs_is_named(moved):
    assert "nadir_pu" in moved(scale_inertia=0.9)
    assert "settings differ from the baseline's: scale_inertia" in moved.notes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{", "line 1: this is not JSON"),
        ("[]", "no schema number"),
        ('{"schema": 2, "nadir_pu": 1}', "Upgrade fsa"),
        ('{"schema": 1}', "no nadir_pu"),
        ('{"schema": 1, "nadir_pu": NaN}', "not a number"),
    ],
)
def test_a_bad_baseline_is_refused(tmp_path, text, message):
    (tmp_path / "old.json").write_text(text)
    with pytest.raises(InputError, match=message):
        fsa.validate("ieee50", baseline=tmp_path / "old.json")
