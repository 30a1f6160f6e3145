"""Collects the benchmarks' ratios and prints them as one table."""

import os
import platform

import pytest
from threadpoolctl import threadpool_info

ROWS, NOTES = [], []


class Ledger:
    def at_most(self, case, measured, baseline, target, unit="s"):
        self._add(case, measured, baseline, unit, measured / baseline, f"≤ {target:g}")
        assert measured / baseline <= target

    def faster(self, case, rival, measured, target):
        self._add(case, rival, measured, "s", rival / measured, f"≥ {target:g}")
        assert rival / measured >= target

    def note(self, line):
        NOTES.append(line)

    @staticmethod
    def _add(case, first, second, unit, ratio, target):
        ROWS.append(f"| {case} | {first:.3g} {unit} | {second:.3g} {unit} | {ratio:.3g} | {target} |")


@pytest.fixture
def ledger():
    return Ledger()


def pytest_terminal_summary(terminalreporter):
    threads = max((pool["num_threads"] for pool in threadpool_info()), default=1)
    machine = f"{platform.machine()}, {os.cpu_count()} cores, {threads} BLAS threads"
    header = ["| case | measured | baseline | ratio | target |", "|---|---|---|---|---|"]
    terminalreporter.section(f"ratios ({machine})")
    for line in (*header, *ROWS, "", *NOTES):
        terminalreporter.write_line(line)
