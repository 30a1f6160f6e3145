"""The conformance cases have their traits and the right answers, and each trait catches its fault."""

import json
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat
from scipy.optimize import minimize_scalar

import fsa
from fsa.solvers.cases import conformance_cases
from fsa.solvers.folder import score_answers, write_cases

DUALS = {1: math.inf, 2: 2, math.inf: 1}


def by_hand(laplacian, inertia, damping, rho, norm, fault=None):
    """The paper's formula on a fine logarithmic grid of times, with its best samples refined."""
    rate, root = damping[0] / inertia[0], np.sqrt(inertia)
    eigenvalues, vectors = np.linalg.eigh(laplacian / np.outer(root, root))
    eigenvalues[0], shapes = 0.0, vectors / root[:, None]
    if fault == "merges equal modes":
        distinct = np.diff(eigenvalues, prepend=-1) > 1e-9
        eigenvalues, shapes = eigenvalues[distinct], shapes[:, distinct]
    roots = np.sqrt(rate**2 / 4 - eigenvalues + 0j)
    critical = np.abs(roots) < 1e-6 * rate

    def largest(times):
        t = np.reshape(times, (-1, 1))
        apart = np.exp((roots - rate / 2) * t) - np.exp((-roots - rate / 2) * t)
        limit = 0.0 if fault == "drops a critical mode" else t * np.exp(-rate * t / 2)
        curves = np.where(critical, limit, apart / np.where(critical, 1, 2 * roots)).real
        order = norm if fault == "forgets the dual" else DUALS[norm]
        return rho * np.linalg.norm((shapes * curves[:, None]) @ shapes.T, order, axis=2).max(axis=1)

    times = np.geomspace(1e-4, 5 if fault == "stops at 5 s" else 40 / rate, 5000)
    samples = largest(times)
    summits = np.flatnonzero((samples >= np.roll(samples, 1)) & (samples >= np.append(samples[1:], 0)))
    spans = [
        times[[at - 1, min(at + 1, len(times) - 1)]] for at in summits[np.argsort(-samples[summits])[:3]]
    ]
    peaks = [
        minimize_scalar(lambda t: -largest(t)[0], bounds=span, options={"xatol": 1e-9}) for span in spans
    ]
    return -min(peak.fun for peak in peaks)


def failed(score):
    table = score.to_pandas()
    return set(table.index[~table["passed"]])


@pytest.mark.parametrize("seed", [0, 7])
def test_an_independent_solver_passes(seed):
    score = fsa.check_solver(by_hand, 1e-7, seed=seed)
    assert score.passed, score


def test_engine_2_confirms_a_case_of_each_trait():
    for case in conformance_cases(0)[::3]:
        model, ball = (
            fsa.swing_model(case.laplacian, case.inertia, case.damping),
            fsa.Ball(case.rho, case.norm),
        )
        check = fsa.cross_check(model, ball, fsa.worst_nadir(model, ball), draws=0)
        assert check.confirmed
        assert check.simulated == pytest.approx(case.nadir, rel=1e-6)
        assert check.tie or case.trait not in ("ties", "steady state", "repeated modes")


@pytest.mark.parametrize(
    ("fault", "traits"),
    [
        ("stops at 5 s", {"late peak", "steady state"}),
        ("drops a critical mode", {"critical damping"}),
        ("merges equal modes", {"repeated modes"}),
    ],
)
def test_a_fault_fails_its_own_trait_alone(fault, traits):
    assert failed(fsa.check_solver(lambda *case: by_hand(*case, fault))) == traits


def test_the_wrong_norm_fails_two_of_the_three():
    traits = failed(fsa.check_solver(lambda *case: by_hand(*case, "forgets the dual")))
    assert traits & {"1-norm", "2-norm", "inf-norm"} == {"1-norm", "inf-norm"}


def test_algorithm_1_fails_where_the_manual_says():
    def algorithm_1(laplacian, inertia, damping, rho, norm):
        return fsa.algorithm1(fsa.swing_model(laplacian, inertia, damping), fsa.Ball(rho, norm)).nadir

    score = fsa.check_solver(algorithm_1)
    assert failed(score) == {"peak between samples", "late peak", "steady state", "inertias over decades"}
    assert all(attempt.error < 0 for attempt in score.failures)
    manual = (Path(__file__).parents[2] / "docs" / "solvers.md").read_text("utf-8")
    for error in score.to_pandas().query("not passed")["worst_error"]:
        assert f"{-100 * error:.3g}% too low" in manual
    assert not score


@pytest.mark.parametrize("answer", [math.nan, math.inf, None, "0.1", -1.0, np.ones(2), True, 1j])
def test_an_answer_that_is_no_magnitude_fails(answer):
    assert len(fsa.check_solver(lambda *_: answer).failures) == 30


def test_a_solver_that_raises_or_overwrites_its_input_spoils_nothing_else():
    def solver(laplacian, inertia, damping, rho, norm):
        nadir = by_hand(laplacian, inertia, damping, rho, norm)
        laplacian[:] = 0
        return nadir if len(inertia) > 2 else 1 / 0

    score = fsa.check_solver(solver)
    assert failed(score) == {"critical damping"}
    assert "it raised ZeroDivisionError" in str(score)
    assert all(attempt.case.laplacian.any() for attempt in score.attempts)


def test_the_folder_serves_a_solver_in_another_language(tmp_path):
    write_cases(tmp_path / "cases", 3)
    rows = ["name,nadir_pu"]
    for path in sorted((tmp_path / "cases").glob("*.mat")):
        case = loadmat(path, simplify_cells=True)
        rows.append(
            f"{path.name},{by_hand(*map(case.get, ('laplacian', 'inertia', 'damping', 'rho', 'norm')))}"
        )

    def status(rows):
        (tmp_path / "answers.csv").write_text("\n".join(rows))
        command = [sys.executable, "-m", "fsa.cli", "conformance", "cases", "--answers", "answers.csv"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True).returncode

    assert [status(rows), status(rows[:-1]), status([*rows, rows[1]])] == [0, 1, 2]
    index = tmp_path / "cases" / "cases.json"
    index.write_text(json.dumps(json.loads(index.read_text()) | {"conformance_version": 2}))
    with pytest.raises(fsa.InputError, match="Upgrade fsa"):
        score_answers(tmp_path / "cases", tmp_path / "answers.csv", None)
    with pytest.raises(fsa.InputError, match="changed since fsa wrote it"):
        write_cases(tmp_path / "cases", 3)
