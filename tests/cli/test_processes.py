"""What shows only in a process of its own."""

import os
import pty
import subprocess
import sys
import time
from contextlib import suppress

import fsa
from tests.study.grids import write_scenario

FSA = [sys.executable, "-m", "fsa.cli"]


def test_assess_imports_nothing_heavy_and_prints_in_any_encoding():
    run = subprocess.run(
        [sys.executable, "-X", "importtime", *FSA[1:], "assess", "ieee50", "--norm", "inf"],
        capture_output=True,
        text=True,
        check=True,
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
    )
    imported = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    heavy = {"pandas", "matplotlib", "control", "rich", "joblib", "typst"}
    heavy |= {f"scipy.{name}" for name in ("signal", "optimize", "integrate", "stats")}
    assert "numpy" in imported and not imported & heavy
    assert "unit 13 at bus 90" in run.stdout


def test_a_sweep_shows_a_bar_and_after_a_kill_resumes_to_the_same_table(tmp_path):
    path, values = write_scenario(tmp_path), [1 + at / 100 for at in range(60)]
    options = ["--parameter", "scale_inertia", "--values", ",".join(map(str, values)), "--confirm", "0"]
    screen, terminal = pty.openpty()
    process = subprocess.Popen(
        [*FSA, "sweep", path, *options, "--jobs", "2", "-o", tmp_path / "cut"],
        stdout=subprocess.PIPE,
        stderr=terminal,
        env=os.environ | {"TERM": "xterm"},
    )
    os.set_blocking(screen, False)
    drawn, deadline = b"", time.monotonic() + 120
    try:
        while process.poll() is None and time.monotonic() < deadline:
            with suppress(BlockingIOError):
                drawn += os.read(screen, 65536)
            if b"/60" in drawn and any(file.stat().st_size > 1000 for file in tmp_path.glob("cut/rows/*")):
                break
            time.sleep(0.005)
    finally:
        process.kill()
    # The workers share this pipe, so it closes only once they have left too.
    assert process.communicate(timeout=60)[0] == b""
    os.close(screen)
    os.close(terminal)
    assert b"values of scale_inertia" in drawn
    sweep = {"parameter": "scale_inertia", "values": values, "confirm": 0}
    assert fsa.sweep(path, tmp_path / "cut", **sweep).resumed > 0
    fsa.sweep(path, tmp_path / "whole", **sweep)
    assert (tmp_path / "cut/outages.csv").read_bytes() == (tmp_path / "whole/outages.csv").read_bytes()
