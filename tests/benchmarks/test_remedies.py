"""All slopes against one assessment, and a remedy against one validation."""

import pytest

import fsa
from fsa.modal import Analysis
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
    # Slopes need the modes, so they are held to the search that finds them too. `worst_nadir` may do without.
    baseline = median_time(lambda model: getattr(Analysis(model), f"worst_{quantity}")(steps), models)
    quickest = median_time(lambda model: getattr(fsa, f"worst_{quantity}")(model, steps), models)
    time = median_time(lambda model: fsa.sensitivities(model, steps, quantity), models)
    ledger.note(f"{scenario}: all slopes take {time / quickest:.1f} times worst_{quantity}.")
    ledger.at_most(
        f"{scenario}: all slopes of the {quantity}, against its search by the modes", time, baseline, 3
    )


@pytest.mark.parametrize("add", ["inertia", "damping"])
def test_a_remedy(ledger, tmp_path, add):
    baseline = median_time(run, [[FSA, "validate", "ieee50", "-o", tmp_path]] * 3)
    time = median_time(run, [[FSA, "remedy", "ieee50", "--add", add, "--limit-hz", 0.25, "-o", tmp_path]] * 3)
    ledger.at_most(f"fsa remedy ieee50 --add {add}, against validate", time, baseline, 2)
