"""All slopes against one assessment, and a remedy against one validation."""

import pytest

import fsa
from fsa.study.problem import prepare
from tests.benchmarks.grids import median_time
from tests.benchmarks.test_processes import FSA, run


@pytest.mark.parametrize("quantity", ["nadir", "rocof"])
@pytest.mark.parametrize(
    ("scenario", "options"),
    [("ieee50", {}), ("great-britain", {}), ("npcc-detailed", {"at": "loads", "measure": "buses"})],
    ids=["ieee50", "great-britain", "npcc-detailed"],
)
def test_all_slopes(ledger, scenario, options, quantity):
    problem = prepare(scenario, **options)
    models, steps = [problem.model] * 15, problem.disturbances
    baseline = median_time(lambda model: getattr(fsa, f"worst_{quantity}")(model, steps), models)
    time = median_time(lambda model: fsa.sensitivities(model, steps, quantity), models)
    ledger.at_most(f"{scenario}: all slopes of the {quantity}, against its search", time, baseline, 3)


@pytest.mark.parametrize("add", ["inertia", "damping"])
def test_a_remedy(ledger, tmp_path, add):
    baseline = median_time(run, [[FSA, "validate", "ieee50", "-o", tmp_path]] * 3)
    time = median_time(run, [[FSA, "remedy", "ieee50", "--add", add, "--limit-hz", 0.25, "-o", tmp_path]] * 3)
    ledger.at_most(f"fsa remedy ieee50 --add {add}, against validate", time, baseline, 2)
