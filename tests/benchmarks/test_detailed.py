"""The detailed model: the certified answer against one eigendecomposition, and a run against ANDES's."""

import numpy as np
import pytest
from scipy import linalg
from scipy.interpolate import CubicSpline

import fsa
from fsa.simulation.integration import RADAU
from tests.benchmarks.grids import measure, median_time, seconds
from tests.benchmarks.test_processes import FSA, MIB, with_peak
from validation.andes_runs import Andes, speeds_in_time

SECONDS = 20.001  # ANDES fails on a last step that is all rounding
ANDES_STEP, ANDES_TOLERANCE = 1 / 30, 1e-4  # its defaults


@pytest.mark.parametrize(("case", "rounds"), [("Nordic 44", 5), ("WECC 240", 5), ("Texas", 1)])
def test_the_certified_answer(benchmark, ledger, case_files, case, rounds):
    raw, dyr = case_files(case)
    model = fsa.load_model(raw, dyr=dyr, dynamics="detailed")
    baseline = median_time(linalg.eig, [model.a] * rounds)
    time, results = measure(benchmark, lambda ball: fsa.worst_nadir(model, ball), [fsa.Ball(0.5)] * rounds)
    assert results[0].converged
    ledger.at_most(f"{case}, {len(model.a):,} states: worst_nadir against eig", time, baseline, 1.5)


@pytest.mark.parametrize("at", ["generators", "loads"])
@pytest.mark.parametrize("dynamics", ["classical", "detailed"])
def test_watching_every_bus_of_texas(ledger, case_files, dynamics, at):
    raw, dyr = case_files("Texas")

    def answer(watched):
        model = fsa.load_model(raw, dyr=dyr, dynamics=dynamics, at=at, measure=watched)
        return fsa.worst_nadir(model, fsa.Ball(1.0))

    (baseline, _), (time, worst) = seconds(answer, "rotors"), seconds(answer, "buses")
    assert worst.converged
    ledger.at_most(f"Texas, {dynamics}, steps at {at}: 2,000 buses against the machines", time, baseline, 2)


def test_validating_texas(ledger, case_files, tmp_path):
    raw, dyr = case_files("Texas")
    options = ["--dyr", dyr, "--dynamics", "detailed", "--at", "loads", "--steps-mw", "-100", "-o", tmp_path]
    result, time, peak = with_peak([FSA, "validate", raw, *options])
    assert result["confirmed"]
    ledger.note(f"Validating Texas takes {time:.0f} s.")
    ledger.at_most("Texas: the peak memory of validate", peak / MIB, 1024, 8, "MiB")


@pytest.mark.parametrize("case", ["NPCC", "WECC 179"])
def test_a_nonlinear_run(benchmark, ledger, case_files, tmp_path, monkeypatch, case):
    """Each program's error is against its own run at a finer setting, which leaves out the models' gap."""
    (raw, dyr), andes = case_files(case), Andes(tmp_path)
    model = fsa.load_model(raw, dyr=dyr, dynamics="detailed", shaft="torque")
    step = fsa.worst_nadir(model, fsa.Ball(0.5)).disturbance
    by_name = dict(zip(model.inputs, step, strict=True))

    def run_ours(times):
        return fsa.simulate(model, step, times, engine="nonlinear").omega

    baseline, (times, theirs, _) = seconds(
        speeds_in_time, andes.load(raw, dyr), by_name, SECONDS, ANDES_STEP, ANDES_TOLERANCE
    )
    time, [ours, *_] = measure(benchmark, run_ours, [times] * 3)

    monkeypatch.setitem(vars(RADAU), "rtol", 1e-7)
    fine_times, fine, _ = speeds_in_time(andes.load(raw, dyr), by_name, SECONDS, ANDES_STEP / 8)
    our_error, their_error = error(ours, run_ours(times)), error(theirs, CubicSpline(fine_times, fine)(times))
    ledger.note(f"{case}: the run's error is {our_error:.2%} in fsa, and {their_error:.2%} in ANDES.")
    assert our_error <= their_error
    ledger.at_most(f"{case}: a nonlinear run of {SECONDS:.0f} s against ANDES's", time, baseline, 1)


def test_every_trip_of_npcc(ledger, case_files, tmp_path):
    """fsa's whole command, with its report, against ANDES's integrations alone."""
    (raw, dyr), andes = case_files("NPCC"), Andes(tmp_path)
    options = ["--dyr", dyr, "--dynamics", "detailed", "--trips", "generators", "--horizon", 20]
    machines, runs, ours = andes.open(raw, dyr).SynGen.get_all_idxes(), [], []
    for at, machine in enumerate(machines):
        if at % 16 == 8:  # three runs among ANDES's, since the machine's pace drifts
            result, time, _ = with_peak([FSA, "sweep", raw, *options, "-o", tmp_path / f"trips{at}"])
            assert result["confirmed"] and len(result["rows"]) == len(machines) == 48
            ours.append(time)
        system = andes.open(raw, dyr, {"model": "SynGen", "dev": machine, "t": ANDES_STEP})
        system.Toggle.u.v[:-1] = 0  # the file's own events
        assert system.PFlow.run()
        system.TDS.config.tf, system.TDS.config.no_tqdm = SECONDS, 1
        system.TDS.config.criteria = 0  # its test of the rotors' angles would end half of the runs early
        runs.append(seconds(system.TDS.run))
    ledger.note(f"ANDES completes {sum(done for _, done in runs)} of NPCC's 48 trips.")
    ledger.note(f"The slowest of fsa's three sweeps takes {max(ours):.1f} s.")
    ledger.faster(
        "NPCC: ANDES's 48 trips against fsa sweep", sum(each for each, _ in runs), np.median(ours), 5
    )


def error(found, reference):
    return np.abs(found - reference).max() / np.abs(reference).max()
