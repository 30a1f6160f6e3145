"""Whole commands, and peak memory, each in a process of its own."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import linalg

from tests.benchmarks.grids import (
    PEGASE_9241,
    RATE,
    coupling,
    inertias,
    matpower_case,
    measure,
    median_time,
    seconds,
)

FSA = str(Path(sys.executable).with_name("fsa"))
MIB = 2**20
PEAK = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024, file=sys.stderr)"
)


def run(command):
    return subprocess.run([str(word) for word in command], check=True, capture_output=True, text=True)


def with_peak(command):
    """The command's JSON, its time and its peak memory."""
    time, finished = seconds(run, [sys.executable, "-c", PEAK, *command, "--json"])
    return json.loads(finished.stdout), time, int(finished.stderr.split()[-1])


def stages(file):
    return json.loads(run([sys.executable, Path(__file__).with_name("stages.py"), file]).stdout)


def test_start_up(benchmark, ledger):
    baseline = median_time(run, [[sys.executable, "-c", "import scipy.linalg, scipy.sparse.linalg"]] * 10)
    time, runs = measure(benchmark, run, [[FSA, "assess", "ieee50"]] * 10)
    assert "0.00659166" in runs[0].stdout
    ledger.at_most("fsa assess ieee50, against importing scipy", time, baseline, 2.5)


@pytest.mark.parametrize("buses", [9241, 13659])
def test_memory(ledger, tmp_path, buses):
    case = PEGASE_9241 if buses == 9241 else matpower_case("case13659pegase")
    [inertia] = inertias(case, 1)
    np.savez(tmp_path / "arrays.npz", laplacian=coupling(case), inertia=inertia, damping=RATE * inertia)
    measured = stages(tmp_path / "arrays.npz")
    peak = measured["stages"]["all"]["peak"] - measured["start_up"]
    matrix = 8 * inertia.size**2
    ledger.at_most(f"PEGASE {buses}, peak memory, against n² doubles", peak / MIB, matrix / MIB, 6, "MiB")


def test_validating_great_britain(benchmark, ledger, tmp_path):
    baseline = median_time(run, [[FSA, "validate", "ieee50", "-o", tmp_path / "small"]] * 3)
    time, _ = measure(benchmark, run, [[FSA, "validate", "great-britain", "-o", tmp_path / "large"]] * 3)
    ledger.at_most("fsa validate great-britain, against ieee50", time, baseline, 5)


@pytest.mark.parametrize(("buses", "target"), [(9241, 5), (13659, 15)])
def test_validating_pegase(ledger, tmp_path, buses, target):
    small = [FSA, "validate", "ieee50", "-o", tmp_path]
    before = [seconds(run, small)[0] for _ in range(3)]
    case = PEGASE_9241 if buses == 9241 else matpower_case("case13659pegase")
    options = ["--uniform-h", 5, "--f0", 50, "--rho", 0.5, "-o", tmp_path]
    result, time, peak = with_peak([FSA, "validate", case, *options])
    assert result["confirmed"]
    baseline = np.median(before + [seconds(run, small)[0] for _ in range(3)])  # the machine's pace drifts
    ledger.note(f"fsa validate on PEGASE {buses}: peak {peak / MIB:.0f} MiB")
    ledger.at_most(f"fsa validate on PEGASE {buses}, against ieee50", time, baseline, target)


def test_70_000_buses(ledger):
    case = matpower_case("case_ACTIVSg70k")
    result, time, peak = with_peak([FSA, "assess", case, "--uniform-h", 5, "--f0", 60, "--rho", 0.5])
    matrix = np.random.default_rng(0).normal(size=(5895, 5895))  # a node for each bus with a generator
    baseline = seconds(lambda: linalg.eigh(matrix, driver="evd"))[0]
    ledger.note(f"fsa assess on ACTIVSg70k, by stage: {result['seconds']}")
    ledger.at_most("fsa assess on ACTIVSg70k, peak memory", peak / MIB, 1024, 1, "MiB")
    ledger.at_most(f"fsa assess on ACTIVSg70k, against eigh of order {len(matrix):,}", time, baseline, 0.6)


def test_25_000_buses(ledger):
    case = matpower_case("case_ACTIVSg25k")
    result, time, peak = with_peak([FSA, "assess", case, "--uniform-h", 5, "--f0", 60, "--rho", 0.5])
    measured = stages(case)
    assert result["nadir_pu"] == pytest.approx(measured["nadir"], rel=1e-6)
    assert peak < 8 * 25_000**2 / 4  # far below one dense matrix of bus size
    ledger.note(
        f"fsa assess on ACTIVSg25k, {measured['nodes']:,} nodes: {time:.1f} s, peak {peak / MIB:.0f} MiB"
    )
    for name, stage in measured["stages"].items():
        ledger.note(f"  {name}: {stage['seconds']:.2f} s, peak {stage['peak'] / MIB:.0f} MiB")
