"""`worst_nadir` from arrays to result, beside one eigendecomposition and beside the alternatives."""

import math

import numpy as np
import pytest
from scipy import linalg

import fsa
from fsa.modal.state_matrices import network_system
from tests.benchmarks import rivals
from tests.benchmarks.grids import (
    GREAT_BRITAIN,
    PEGASE_9241,
    RATE,
    coupling,
    inertias,
    matpower_case,
    measure,
    median_time,
    seconds,
)

BALL = fsa.Ball(rivals.RHO)
NAMES = {1: "1-ball", 2: "2-ball", math.inf: "∞-ball"}


def certify(arrays, ball=BALL):
    worst = fsa.worst_nadir(fsa.swing_model(*arrays), ball)
    assert worst.converged
    return worst


def tabulate(arrays, ball=BALL):
    return fsa.algorithm1(fsa.swing_model(*arrays), ball)


def drawn(case, count=10):
    return [(coupling(case), inertia, RATE * inertia) for inertia in inertias(case, count)]


def scaled(laplacian, inertia):
    return laplacian / np.sqrt(np.outer(inertia, inertia))


def eigh_time(cases):
    matrices = [scaled(*arrays[:2]) for arrays in cases]
    return median_time(lambda matrix: linalg.eigh(matrix, driver="evd"), matrices)


def assert_attained(arrays, worst, ball=BALL):
    """Algorithm 1 with one step of the predicted length must see the same worst case."""
    entry = fsa.algorithm1(fsa.swing_model(*arrays), ball, min(worst.time, 1e6), 1)
    assert entry.nadir == pytest.approx(worst.nadir, rel=1e-6)


@pytest.mark.parametrize(("norm", "target"), [(1, 2), (2, 2), (math.inf, 6)])
def test_great_britain(benchmark, ledger, norm, target):
    cases, ball = drawn(GREAT_BRITAIN), fsa.Ball(rivals.RHO, norm)
    baseline = eigh_time(cases)
    time, results = measure(benchmark, lambda arrays: certify(arrays, ball), cases)
    for arrays, worst in zip(cases, results, strict=True):
        assert_attained(arrays, worst, ball)
        assert tabulate(arrays, ball).nadir <= worst.upper_bound
    ledger.at_most(f"Great Britain, {NAMES[norm]}, against eigh", time, baseline, target)


@pytest.mark.parametrize("norm", [1, 2])
@pytest.mark.parametrize(("buses", "draws", "target"), [(9241, 10, 0.7), (13659, 3, 0.35)])
def test_pegase(ledger, buses, draws, target, norm):
    cases = drawn(PEGASE_9241 if buses == 9241 else matpower_case("case13659pegase"), draws)
    baseline, ball = eigh_time(cases), fsa.Ball(rivals.RHO, norm)
    times, results = zip(*(seconds(certify, arrays, ball) for arrays in cases), strict=True)
    assert_attained(cases[0], results[0], ball)
    case = f"PEGASE {buses}, {len(cases[0][1]):,} nodes, {NAMES[norm]}"
    shortcuts = sum(worst.method == "lanczos" for worst in results)
    ledger.note(f"{case}: the worst draw takes {max(times) / baseline:.2f} eigh; {shortcuts} need no modes.")
    ledger.at_most(f"{case}, against eigh", np.median(times), baseline, target)


def equal_inertias(laplacian, inertia, _):
    return laplacian, np.full_like(inertia, inertia.mean()), np.full_like(inertia, RATE * inertia.mean())


def plateau(*arrays):
    """Equal units at Theorem 2's threshold."""
    laplacian, inertia, damping = equal_inertias(*arrays)
    threshold = fsa.closed_forms.strong_coupling_threshold(len(inertia), inertia[0], damping[0])
    return laplacian * threshold / linalg.eigvalsh(laplacian)[1], inertia, damping


def light_damping(laplacian, inertia, _):
    """The slowest swing has a damping ratio of 0.01, and all others less."""
    return laplacian, inertia, 0.02 * math.sqrt(linalg.eigvalsh(scaled(laplacian, inertia))[1]) * inertia


@pytest.mark.parametrize("norm", [2, math.inf])
@pytest.mark.parametrize("change", [equal_inertias, plateau, light_damping])
def test_hard_cases(benchmark, ledger, change, norm):
    cases, ball = [change(*arrays) for arrays in drawn(GREAT_BRITAIN)], fsa.Ball(rivals.RHO, norm)
    baseline = median_time(lambda arrays: tabulate(arrays, ball), cases)
    time, results = measure(benchmark, lambda arrays: certify(arrays, ball), cases)
    for arrays, worst in zip(cases, results, strict=True):
        assert_attained(arrays, worst, ball)
        assert change is not plateau or worst.time == math.inf
    if change is light_damping:
        case = f"light damping, {NAMES[norm]}, the worst draw against the table"
        ledger.at_most(case, benchmark.stats.stats.max, baseline, 5)
    ledger.at_most(
        f"{change.__name__.replace('_', ' ')}, {NAMES[norm]}, against the table", time, baseline, 2
    )


def test_every_node(benchmark, ledger):
    cases = drawn(GREAT_BRITAIN)
    baseline = median_time(tabulate, cases)
    time, results = measure(
        benchmark, lambda arrays: fsa.worst_by_node(fsa.swing_model(*arrays), BALL), cases
    )
    sampled = tabulate(cases[0]).table.max(axis=1)
    assert all(w.converged and sampled[w.index] <= w.upper_bound for w in results[0].nodes)
    ledger.at_most("every node's own worst case, against the table", time, baseline, 3)


def test_unlike_damping(benchmark, ledger):
    rng = np.random.default_rng(0)
    cases = [
        (*arrays[:2], arrays[2] * rng.uniform(0.5, 1.5, len(arrays[2]))) for arrays in drawn(GREAT_BRITAIN)
    ]
    baseline = median_time(linalg.eig, [network_system(fsa.swing_model(*arrays)).a for arrays in cases])
    time, results = measure(benchmark, certify, cases)
    stepped = rivals.exponential_stepping(*cases[0], results[0].time, 1)
    assert (results[0].form, stepped.max()) == ("general", pytest.approx(results[0].nadir, rel=1e-6))
    ledger.at_most("Great Britain, unlike damping, against eig", time, baseline, 3)


@pytest.mark.parametrize(
    ("name", "rival", "target"),
    [
        ("Algorithm 1 as printed", rivals.printed_algorithm, 30),
        ("Algorithm 1 as matrix products", lambda *arrays: tabulate(arrays).table, 10),
        ("matrix-exponential stepping", rivals.exponential_stepping, 30),
    ],
    ids=["printed", "products", "stepping"],
)
def test_alternatives(benchmark, ledger, name, rival, target):
    cases = drawn(GREAT_BRITAIN)
    ours = median_time(certify, cases)
    time, tables = measure(benchmark, lambda arrays: rival(*arrays), cases)
    for arrays, table in zip(cases, tables, strict=True):
        assert np.allclose(table, tabulate(arrays).table, rtol=1e-6, atol=0)
        assert table.max() <= certify(arrays).upper_bound
    ledger.faster(f"{name}, against worst_nadir", time, ours, target)


def test_python_control(benchmark, ledger):
    cases, nodes = drawn(GREAT_BRITAIN), [0, 100, 200]
    ours = median_time(certify, cases)
    time, rows = measure(benchmark, lambda node: rivals.control_response(*cases[0], node), nodes)
    assert np.allclose(rows, tabulate(cases[0]).table[nodes], rtol=1e-6, atol=0)
    count = len(cases[0][1])
    ledger.faster(
        f"step_response, scaled from 3 to {count} inputs, against worst_nadir", time * count, ours, 1000
    )


def test_growth_with_size(ledger):
    for case in ("powerfulcases:case145", "powerfulcases:case1354pegase", "powerfulcases:case2869pegase"):
        cases = drawn(case)
        worst = certify(cases[0])
        assert_attained(cases[0], worst)
        time, baseline = median_time(certify, cases), eigh_time(cases)
        ledger.note(
            f"{len(cases[0][1])} nodes: worst_nadir {time * 1e3:.3g} ms, eigh {baseline * 1e3:.3g} ms"
        )
