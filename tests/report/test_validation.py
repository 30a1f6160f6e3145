import json
from dataclasses import replace

import control
import numpy as np
import pytest
from pypdf import PdfReader

import fsa
from fsa.report import validation, write_report
from fsa.study.folders import Kind, staged
from fsa.study.record import to_json
from tests.report.reading import pages, squeezed, table

TRIANGLE = 20 * (3 * np.eye(3) - 1)
NAMES = ['=HYPERLINK("x")', '$\\frac{a$ #panic("x")', "_<b>&amp;*c*"]
ONLY_NADIR = {"rocof": False, "settled": False}  # the others would only repeat the simulation


def unlike_units(**options):
    return fsa.validate(
        fsa.swing_model(TRIANGLE, [1, 5, 6], [4, 3, 9], names=NAMES), rho=0.1, **ONLY_NADIR, **options
    )


def without_figures(result):
    """For tests of the words alone, which need not wait for every figure."""
    return replace(result, by_node=None, table=None)


@pytest.fixture(scope="module")
def small():
    return unlike_units(title='#import "a": $b_c$ *d*', description="`e` @f <g> // h")


def test_the_fifty_generator_report(tmp_path):
    result = fsa.validate("ieee50", **ONLY_NADIR)
    path = write_report(result, tmp_path)
    first, *rest = pages(path)
    assert "Secure. The worst case is confirmed by simulation." in first
    assert "49.670 Hz, a dip of 0.3296 Hz on unit 17 at bus 96 (CHE17801 100) at 0.0977 s" in first
    for row in ("Predicted from the modes", "Simulated, solve_ivp", "Simulated, python-control"):
        assert f"{row} 0.006592 0.3296 unit 17 at bus 96 (CHE17801 100) 0.0977" in first
    assert "limit of 0.5 Hz, with a margin of 0.170 Hz. The linear model is secure up to 75.8 MW." in first
    # The centre of inertia settles at ρ √n / Σd, with d = 2044.52 on average.
    assert f"a factor of {0.00659166 / (0.5 / 2044.52 / 50**0.5):.0f}" in first
    whole = " ".join(rest)
    assert "Algorithm 1 0.00658771" in whole
    assert "Linearisation error" in whole
    for sentence in (*result.assumptions, *(file.sha256 for file in result.provenance.files)):
        assert squeezed(sentence) in squeezed(whole)
    assert str(result.provenance.files[0].path.parent) not in whole
    assert path.stat().st_size < 400_000
    assert sum(len(page.images) for page in PdfReader(path).pages) <= 3  # the heat map and two colour bars

    assert json.loads((tmp_path / "result.json").read_text())["node"] == "17"
    assert table(tmp_path / "nodes.csv")[0]["bus"] == "96"
    steps = np.array([float(row["step_mw"]) for row in table(tmp_path / "disturbance.csv")])
    assert np.linalg.norm(steps) == pytest.approx(50)
    assert min(float(row["17"]) for row in table(tmp_path / "trajectory_worst.csv")) == pytest.approx(
        -0.00659166, rel=1e-5
    )
    assert max(float(row["17"]) for row in table(tmp_path / "algorithm1.csv")) == pytest.approx(
        0.00658771, rel=1e-5
    )


def test_names_stay_text(small, tmp_path):
    text = squeezed(" ".join(pages(write_report(small, tmp_path))))
    for written in (*NAMES, small.title, small.description):
        assert squeezed(written) in text
    assert text.count(NAMES[2]) >= 5  # in the plots too
    assert "Theproportionalapproximation" in text
    assert {row["input"] for row in table(tmp_path / "disturbance.csv")} == {f"'{NAMES[0]}", *NAMES[1:]}
    for path in tmp_path.glob("*.csv"):
        rows = table(path)
        assert not any(cell.startswith("=") for row in rows for cell in (*row, *row.values())), path.name


def test_a_disagreement_comes_first_and_nothing_is_called_secure(small, tmp_path):
    true = small.nadir.worst
    low = replace(true, nadir=0.999 * true.nadir, upper_bound=0.999 * true.upper_bound)
    check = fsa.cross_check(small.model, small.disturbances, low, draws=5)
    margin = replace(small.nadir.margin, verdict="secure")
    wrong = replace(small, title="T", nadir=replace(small.nadir, worst=low, check=check, margin=margin))
    first, *rest = pages(write_report(without_figures(wrong), tmp_path))
    assert 0 < first.index("The two engines disagree") < 120
    assert "secure" not in first.lower()
    assert "confirmed by simulation" not in first
    assert " ".join(rest).count("failed") == len(check.failures)


def test_a_steady_state_tie(tmp_path):
    result = fsa.validate("ring", scale_coupling=10, **ONLY_NADIR)
    first = pages(write_report(result, tmp_path))[0]
    assert f"{50 * 0.1689 / (16 * 8**0.5):.4f} Hz" in first  # Theorem 2
    assert "in the steady state" in first
    assert "This is a tie" in first
    assert "understates nothing" in first


def test_one_drifting_node_is_secure_only_up_to_its_horizon(tmp_path):
    result = fsa.validate(fsa.swing_model([[0.0]], 4.0, 0.0), rho=0.01, horizon=2, rocof=False)
    first = pages(write_report(result, tmp_path))[0]
    assert "Secure up to 2 s." in first
    assert "within 2 s is 49.750 Hz" in first  # ρ t / m


def test_limits_that_the_centre_of_inertia_would_pass(tmp_path):
    result = fsa.assess("three-bus-weak", limit_hz=0.25, limit_rocof_hz_s=1, coi=True)
    first = pages(write_report(result, tmp_path))[0]
    assert "Insecure. The worst case is not checked by simulation." in first
    assert "exceeds the limit of 0.25 Hz" in first
    assert "RoCoF over 0.5 s stays within the limit of 1 Hz/s" in first
    assert "would wrongly pass the limit" in first
    assert "Lowest dip" in first
    assert "Highest rise" in first


def test_a_state_space_model_has_a_ranking_but_no_map(tmp_path):
    system = control.ss(-np.diag([1.0, 2.0]), np.eye(2), np.eye(2), 0)
    result = fsa.assess(fsa.state_space_model(system), rho=0.001, by_node=True)
    text = " ".join(pages(write_report(result, tmp_path)))
    assert "By rank" not in text
    assert "own worst case (Hz)" in text


def test_many_nodes_stay_on_few_small_pages(tmp_path):
    size, rng = 200, np.random.default_rng(0)
    weights = np.eye(size, k=1) * rng.uniform(50, 500, size) + np.eye(size, k=17) * rng.uniform(5, 50, size)
    weights += weights.T
    inertia = rng.uniform(1, 10, size)
    model = fsa.swing_model(np.diag(weights.sum(axis=1)) - weights, inertia, 4 * inertia)
    path = write_report(fsa.assess(model, rho=0.1, by_node=True, table_steps=20), tmp_path)
    text = pages(path)
    assert len(text) <= 4
    assert "20 highest of its 200 rows" in " ".join(text)
    assert path.stat().st_size < 400_000
    assert len(table(tmp_path / "nodes.csv")) == size + 1


def test_many_warnings_neither_vanish_nor_push_the_figures_off_the_first_page(small, tmp_path):
    warnings = tuple(f"Warning {n}: " + "a governor was left out, " * 8 for n in range(20))
    check = replace(small.nadir.check, replaced=("The long run gave way to a short one.",))
    result = replace(small, warnings=warnings, nadir=replace(small.nadir, check=check))
    first, *rest = pages(write_report(without_figures(result), tmp_path))
    assert "Simulated, solve_ivp" in first
    assert "Warning 0:" in first
    whole = " ".join([first, *rest])
    assert all(whole.count(f"Warning {n}:") == 1 for n in range(20))
    assert "were replaced: • Nadir. The long run gave way to a short one." in whole


def test_a_loss_of_synchronism_rules_out_secure(tmp_path):
    result = fsa.validate("ieee50", rho=20, limit_hz=100, by_node=False, coi=False, draws=2, **ONLY_NADIR)
    first = pages(write_report(without_figures(result), tmp_path))[0]
    assert "Insecure" in first and "Secure" not in first
    assert "loses synchronism" in first


def test_a_moved_baseline_is_on_the_first_page(tmp_path):
    (tmp_path / "old.json").write_text(to_json(fsa.assess("ring", rho=0.1)))
    result = fsa.validate("ring", baseline=tmp_path / "old.json", **ONLY_NADIR)
    first, *rest = pages(write_report(without_figures(result), tmp_path / "new"))
    assert "The result has moved from its baseline" in first
    assert "Against the baseline" in " ".join(rest)


def test_a_failure_leaves_the_earlier_report_and_success_clears_its_tables(small, tmp_path, monkeypatch):
    with staged(tmp_path, Kind.VALIDATION) as scratch:
        (scratch / "report.pdf").write_text("earlier")
        (scratch / "checks.csv").write_text("earlier")
    result = fsa.assess(small.model, rho=0.1)

    def full_disk(*_):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(validation, "write_csv", full_disk)
        with pytest.raises(fsa.InputError, match="No space left"):
            write_report(result, tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.glob("[!.]*")} == dict.fromkeys(
        ("report.pdf", "checks.csv"), "earlier"
    )
    write_report(result, tmp_path)
    assert not (tmp_path / "checks.csv").exists()
