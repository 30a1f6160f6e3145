"""The quicker ways to read, solve and reduce a large grid, each against the plain one."""

import numpy as np
import pytest
from scipy import linalg, sparse

import fsa
from fsa.grid import chords, load_grid, powerflow, reduction
from fsa.readers.matlab import run_script

CASE = "powerfulcases:case1354pegase"


@pytest.mark.parametrize("kind", [float, complex])
def test_thinning_leaves_the_schur_complement_as_it_is(monkeypatch, kind):
    monkeypatch.setattr(reduction, "_THINNED_FROM", 0)
    rng, size = np.random.default_rng(0), 700
    ends = (
        np.append(np.arange(size - 1), rng.integers(size, size=150)),
        np.append(np.arange(1, size), range(150)),
    )
    weights = rng.uniform(-0.2, 1, size + 149) * (
        np.exp(1j * rng.normal(size=size + 149)) if kind is complex else 1
    )
    links = sparse.csr_matrix((weights, ends), (size, size))
    links = links + 0.9 * links.T
    matrix = (sparse.diags(0.1 + np.asarray(links.sum(axis=1)).ravel()) - links).toarray()
    kept, struck = rng.permutation(size)[:30], rng.integers(size, size=20)
    assert len(reduction._thinned(sparse.csr_matrix(matrix), kept)[1]) < 0.6 * size
    reduced, transfer = reduction.kron(sparse.csr_matrix(matrix), kept, struck)
    inverse = linalg.inv(matrix)[kept]
    assert reduced @ inverse[:, kept] == pytest.approx(np.eye(30), abs=1e-8)
    assert transfer == pytest.approx(reduced @ inverse[:, struck], abs=1e-8)


def test_an_outage_reuses_the_base_case_s_factors_and_gives_newton_s_solution(monkeypatch):
    grid, made = load_grid(CASE, uniform_h=5, f0=50), []
    at = chords.Jacobian.at
    monkeypatch.setattr(chords.Jacobian, "at", lambda *arguments: made.append(1) or at(*arguments))
    solved = 0
    for label in grid.outages("lines")[::80]:
        try:
            equations = grid.without(label).equations()
        except fsa.InputError:
            continue
        solved += 1
        assert equations.flow.voltage == pytest.approx(powerflow.solve(equations.case).voltage, abs=1e-7)
    assert len(made) < solved / 2


def test_a_large_power_flow_by_chords_is_newton_s(monkeypatch):
    case = load_grid(CASE, uniform_h=5, f0=50).case
    plain = powerflow.solve(case)
    monkeypatch.setattr(powerflow, "_LARGE", 0)
    monkeypatch.setattr(powerflow, "newtonpf", None)
    assert powerflow.solve(case).voltage == pytest.approx(plain.voltage, abs=1e-7)


def table(tmp_path, rows):
    return run_script("a = [\n" + "\n".join(rows) + "\n];\n", tmp_path / "a.m")


def test_a_long_table_keeps_its_numbers_and_their_lines(tmp_path):
    rows = [f"\t{at} -{at}.5e-1 +.25;" for at in range(60)]
    rows[25:25] = ["% a comment", "", "7 1/2 3;"]
    script = table(tmp_path, rows)
    expected = np.insert([[at, float(f"-{at}.5e-1"), 0.25] for at in range(60)], 25, [7, 0.5, 3], axis=0)
    assert (script.matrix("a", 3) == expected).all()
    assert "line 44 (row 41 of a)" in str(script.error("a", 40, "odd"))


@pytest.mark.parametrize(("row", "cause"), [("1 2;", "this row has 2 entries"), ("1 - 2 3;", "2 entries")])
def test_a_fault_in_a_long_table_has_its_own_line(tmp_path, row, cause):
    with pytest.raises(fsa.InputError, match=f"line 32: .*{cause}"):
        table(tmp_path, ["1 2 3;"] * 30 + [row] + ["1 2 3;"] * 30).matrix("a", 3)
