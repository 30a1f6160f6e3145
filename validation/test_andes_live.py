"""fsa against ANDES 2.0, run live on the same files. docs/accuracy.md quotes these figures."""

import re

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import fsa
from fsa.crosscheck import nonlinear_finding
from fsa.grid import load_grid
from fsa.modal import Analysis
from validation.andes_runs import linearised, nadir_in_time

RUN = {"until": 1.501, "dt": 1 / 120}

# A record's fields for fsa, and for ANDES where they differ. ANDES leaves IEESGO's K1 and HYGOV's Tw on the
# system base and converts Dturb twice, so it gets these as its equations need them: Kundur's machines are
# 9 times the system base. Its HYGOV also takes r Tr as 1 on the system base, so the record has r Tr = 9.
GOVERNORS = {
    "TGOV1": ("0.05 0.49 33 0 2.1 7 0.3", None),
    "IEEEG1": ("0 0 20 0.25 0.1 0.15 1 -1 2 0 0.3 0.3 0 7 0.25 0 0.5 0.25 0 0.8 0.2 0", None),
    "IEEEG1 with zero time constants": ("0 0 20 0 0 0.15 1 -1 2 0 0.3 0.3 0 7 0.7 0 0 0 0 0 0 0", None),
    "IEESGO": ("0.3 0.5 0.15 0.2 6 0.4 20 0.7 0.4 2 0", "0.3 0.5 0.15 0.2 6 0.4 180 0.7 0.4 2 0"),
    "HYGOV": (
        "0.05 0.75 12 0.05 0.5 0.2 2 0 1.35 1.1 0.45 0.08",
        "0.05 0.75 12 0.05 0.5 0.2 2 0 0.15 1.1 0.05 0.08",
    ),
    "GAST": ("0.05 0.4 0.1 3 2 2 2 -0.05 0.2", None),
}


def classical(raw, dyr, **options):
    """ANDES's linearisation leaves free the IEEE 14 governor that rests at its floor, as a dip does."""
    return load_grid(raw, dyr=dyr, **options).model("dip")


def kundur_units(folder, governor, fields):
    """A DYR file with four unlike classical machines, each with this governor."""
    records = [f"{bus} 'GENCLS' 1 {5 + bus} {bus} /" for bus in range(1, 5)]
    records += [f"{bus} '{governor.split()[0]}' 1 {fields} /" for bus in range(1, 5)]
    (folder / "units.dyr").write_text("\n".join(records) + "\n")
    return folder / "units.dyr"


@pytest.mark.parametrize("name", GOVERNORS)
def test_each_governor_gives_andes_s_eigenvalues(andes, case_files, tmp_path, name):
    raw, (ours, theirs) = case_files("Kundur")[0], GOVERNORS[name]
    found = np.array(
        [mode.eigenvalue for mode in Analysis(classical(raw, kundur_units(tmp_path, name, ours))).modes()]
    )
    found = np.concatenate([found, found[found.imag != 0].conj()])
    expected = np.linalg.eigvals(linearised(andes.load(raw, kundur_units(tmp_path, name, theirs or ours))).a)

    distance = np.abs(found[:, None] - expected) / np.abs(found[:, None])
    pairs = linear_sum_assignment(distance)
    assert distance[pairs].max() < 1e-5
    # ANDES also keeps the common angle, and GAST's exhaust-temperature lag, which acts only at the limit.
    unmatched = np.sort(np.delete(expected, pairs[1]))
    assert unmatched == pytest.approx([-1 / 3] * 4 * (name == "GAST") + [0], abs=1e-8)


def test_a_nonlinear_run_of_wecc_reaches_the_predicted_nadir(andes, case_files):
    worst = fsa.worst_nadir(classical(*case_files("WECC 179, classical")), fsa.Ball(0.1))
    nadir, node, time = nadir_in_time(andes.load(*case_files("WECC 179, classical")), worst, **RUN)
    assert nadir == pytest.approx(worst.nadir, rel=0.01)
    assert node == worst.node
    assert time == pytest.approx(worst.time, abs=RUN["dt"])


def test_the_sine_swing_equations_follow_andes_where_the_linear_model_does_not(andes, case_files, tmp_path):
    raw, dyr = case_files("Kundur")[0], kundur_units(tmp_path, "TGOV1", GOVERNORS["TGOV1"][0])
    model = classical(raw, dyr)
    worst = fsa.worst_nadir(model, fsa.Ball(1.0, 1))
    nadir, node, _ = nadir_in_time(andes.load(raw, dyr), worst, until=worst.time + 0.5, dt=1 / 240)
    finding = nonlinear_finding(model, worst)
    assert (finding.nonlinear, finding.node) == (pytest.approx(nadir, rel=2e-4), node)
    assert abs(finding.error) > 0.01


def test_andes_s_linearisation_of_kundur_gives_the_reference_values(andes, case_files):
    """Source: the same linearisation, stepped with a matrix exponential outside this project."""
    model = linearised(andes.load(*case_files("Kundur")))
    for norm, node, time, nadir in [
        (2, "4", 2.734, 0.00668213),
        ("inf", "1", 2.844, 0.01303486),
        (1, "1", 1.986, 0.004271861),
    ]:
        ball = fsa.Ball(1.0, norm)
        worst = fsa.worst_nadir(model, ball)
        assert (worst.node, worst.time) == (node, pytest.approx(time, abs=2e-3))
        assert worst.nadir == pytest.approx(nadir, rel=2e-4)
        assert fsa.cross_check(model, ball, worst).confirmed


@pytest.mark.parametrize(
    ("case", "options", "percent"),
    [
        ("Kundur", {}, [2.9, 2.1, 5.9]),
        ("Kundur", {"oscillation_damping": 0}, [6.1, 2.2, 15.2]),
        ("Kundur", {"nodes": "terminal"}, [-0.1, 2.2, -13.1]),
        ("IEEE 14", {}, [26.0, 23.9, 45.4]),
    ],
)
def test_the_classical_worst_case_is_as_far_from_the_full_one_as_documented(
    andes, case_files, case, options, percent
):
    ours, full = classical(*case_files(case), **options), linearised(andes.load(*case_files(case)))
    balls = [fsa.Ball(1.0, norm) for norm in (2, "inf", 1)]
    ratios = [fsa.worst_nadir(ours, ball).nadir / fsa.worst_nadir(full, ball).nadir for ball in balls]
    assert 100 * (np.array(ratios) - 1) == pytest.approx(percent, abs=0.06)


def test_stabilisers_account_for_most_of_the_gap_on_ieee14(andes, case_files, tmp_path):
    raw, dyr = case_files("IEEE 14")
    records = [record for record in dyr.read_text().split("/")[:-1] if not re.search("IEEEST|ST2CUT", record)]
    (tmp_path / "plain.dyr").write_text("/".join(records) + "/\n")
    full = fsa.worst_nadir(linearised(andes.load(raw, tmp_path / "plain.dyr")), fsa.Ball(1.0))
    ours = fsa.worst_nadir(classical(raw, dyr), fsa.Ball(1.0))
    assert 100 * (ours.nadir / full.nadir - 1) == pytest.approx(2.6, abs=0.06)


@pytest.mark.parametrize(
    ("case", "ball", "percent"),
    [
        ("NPCC", fsa.Ball(0.1), -1.6),
        ("NPCC", fsa.Ball(0.01, "inf"), 25.3),
        ("WECC 179", fsa.Ball(0.1), 7.2),
        ("WECC 179", fsa.Ball(0.01, "inf"), 60.3),
    ],
    ids=str,
)
def test_the_classical_nadir_is_as_far_from_a_full_run_as_documented(andes, case_files, case, ball, percent):
    worst = fsa.worst_nadir(classical(*case_files(case)), ball)
    nadir, _, _ = nadir_in_time(andes.load(*case_files(case)), worst, **RUN)
    assert 100 * (worst.nadir / nadir - 1) == pytest.approx(percent, abs=0.1)
