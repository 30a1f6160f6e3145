"""All branch outages of Great Britain, with one worker and with two."""

import time
from collections import Counter
from dataclasses import dataclass

import numpy as np
import psutil
import pytest
import scipy.linalg
from joblib.externals.loky import ProcessPoolExecutor

import fsa
from fsa.study.problem import prepare
from tests.benchmarks.grids import seconds

BRANCHES = 3207
MIB = 2**20


@dataclass
class Run:
    rows: tuple
    seconds: float
    memory: list[int]  # resident bytes after each row
    eigh: list[float]  # seconds, of decompositions in between the rows


def run(folder, jobs):
    """The whole call: reading, starting the workers and saving are timed too.

    The machine's pace drifts, so one worker's baseline is timed in between its rows, and that time taken off.
    """
    model = prepare("great-britain").model
    scaled = model.coupling / np.sqrt(np.outer(model.inertia, model.inertia))
    memory, eigh, process = [], [], psutil.Process()

    def progress(*_):
        memory.append(process.memory_info().rss)
        if jobs == 1 and len(memory) % 100 == 0:  # the sweep holds BLAS to one thread here
            eigh.extend(seconds(lambda: scipy.linalg.eigh(scaled, driver="evd"))[0] for _ in range(3))

    start = time.perf_counter()
    result = fsa.sweep("great-britain", folder, outages="lines", jobs=jobs, confirm=0, progress=progress)
    return Run(result.rows, time.perf_counter() - start - sum(eigh), memory, eigh)


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    # In a new process, where no heap that earlier benchmarks freed can hide growth.
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(run, tmp_path_factory.mktemp("alone"), 1).result()


def test_time_per_outage(alone, ledger):
    counts, eigh = Counter(row.status for row in alone.rows), np.median(alone.eigh)
    assert counts.total() == BRANCHES and not counts["failed"]
    ledger.note(f"Great Britain's branch outages took {alone.seconds:.0f} s on one worker: {dict(counts)}.")
    # An outage that islands the grid costs next to nothing, so it does not count towards the mean.
    ledger.at_most("Great Britain, one outage, against eigh", alone.seconds / counts["ok"], eigh, 1.5)


def test_two_workers(alone, benchmark, ledger, tmp_path):
    paired = benchmark.pedantic(run, (tmp_path, 2), rounds=1)
    assert paired.rows == alone.rows
    ledger.faster("Great Britain, all outages, one worker against two", alone.seconds, paired.seconds, 1.6)


def test_memory_is_flat(alone, ledger):
    early, peak = max(alone.memory[: len(alone.memory) // 10]), max(alone.memory)
    case = "Great Britain, memory over all outages, against the first tenth"
    ledger.at_most(case, peak / MIB, early / MIB, 1.1, "MiB")
