"""Run in a process of its own: prints the time and peak memory of each stage as JSON. Linux only."""

import json
import re
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np

import fsa
from fsa.grid import load_grid

STAGES = {}


def memory(field):
    return 1024 * int(re.search(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())[1])


@contextmanager
def stage(name):
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    start = time.perf_counter()
    yield
    STAGES[name] = {"seconds": time.perf_counter() - start, "peak": memory("VmHWM")}


def from_file(case):
    with stage("read"):
        grid = load_grid(case, f0=60, uniform_h=5)
    with stage("power flow and reduction"):
        model = grid.model()
    with stage("search"):
        return fsa.worst_nadir(model, fsa.Ball(0.5))


def from_arrays(file):
    with stage("all"), np.load(file) as arrays:
        laplacian = arrays["laplacian"]
        return fsa.worst_nadir(
            fsa.swing_model(laplacian, arrays["inertia"], arrays["damping"]), fsa.Ball(0.5)
        )


if __name__ == "__main__":
    start_up = memory("VmRSS")
    worst = (from_arrays if sys.argv[1].endswith(".npz") else from_file)(sys.argv[1])
    print(
        json.dumps({"start_up": start_up, "stages": STAGES, "nadir": worst.nadir, "nodes": len(worst.inputs)})
    )
