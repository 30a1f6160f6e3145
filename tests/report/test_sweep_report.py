import json
from dataclasses import replace

import pytest

import fsa
from fsa.report import write_sweep_report
from fsa.sweeps.results import SweepRow
from tests.report.reading import pages


@pytest.fixture(scope="module")
def sweep():
    return fsa.sweep("ring", parameter="scale_coupling", values=[10, 1e-4, 0.1], confirm=1)


def test_cases_are_ranked_and_the_worst_is_confirmed(sweep, tmp_path):
    text = " ".join(pages(write_sweep_report(sweep, tmp_path)))
    assert "Insecure in 1 of 3 cases." in text  # only an isolated bus comes near ρ / d = 0.528 Hz
    assert "The worst case is confirmed by simulation." in text
    ranking = text[text.index("Ranking") :]
    places = [ranking.index(f"{rank} {row.outage} ") for rank, row in enumerate(sweep.ranked, 1)]
    assert places == sorted(places)
    assert f"{50 * 0.1689 / (16 * 8**0.5):.4f}" in ranking  # Theorem 2, for the strongest coupling
    assert json.loads((tmp_path / "result.json").read_text())["schema"]


def test_a_disagreement_comes_first(sweep, tmp_path):
    [(label, result)] = sweep.worst.items()
    low = replace(result.nadir.worst, nadir=0.9 * result.nadir.value)
    finding = replace(
        result.nadir, worst=low, check=fsa.cross_check(result.model, result.disturbances, low, draws=1)
    )
    first = pages(
        write_sweep_report(replace(sweep, worst={label: replace(result, nadir=finding)}), tmp_path)
    )[0]
    assert 0 < first.index("The two engines disagree") < 160


def test_thousands_of_outages_fit_and_a_low_ranked_violation_is_shown(sweep, tmp_path):
    secure = sweep.ranked[-1]
    rows = [replace(secure, outage=f"line {n}", nadir_pu=1 / (n + 300)) for n in range(3000)]
    rows[-1] = replace(rows[-1], outage="line $#x*", verdict="insecure")
    rows += [
        SweepRow(outage=f"spur {n}", status="islanded", message="It cuts off a bus.") for n in range(200)
    ]
    many = replace(sweep, rows=tuple(rows), parameter=None, values=(), worst={})
    text = pages(write_sweep_report(many, tmp_path))
    assert len(text) <= 3
    assert "Secure: 2,999; insecure: 1; splits the grid: 200." in text[0]
    assert "3000 line $#x*" in " ".join(text)
    assert "No case was checked by simulation." in text[0]


def test_a_sweep_with_no_answer_at_all_is_undecided(sweep, tmp_path):
    rows = (SweepRow(outage="line 1", status="not_converged", message="No solution."),)
    first = pages(
        write_sweep_report(replace(sweep, rows=rows, parameter=None, values=(), worst={}), tmp_path)
    )[0]
    assert "Undecided" in first
    assert "No solution." in first
