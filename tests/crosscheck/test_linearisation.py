import math

import numpy as np
import pytest

import fsa
from fsa.crosscheck import nonlinear_finding
from tests.simulation.models import KINDS, machine_on_infinite_bus


def test_the_error_matches_the_energy_balance():
    model, box = machine_on_infinite_bus(), fsa.Box([0], [0.2])
    start, end = math.asin(0.5), math.asin(0.7)
    speed = math.sqrt(2 * (0.7 * (end - start) + math.cos(end) - math.cos(start)) / (800 * math.pi))
    linear = 0.2 / math.sqrt(800 * math.pi * math.cos(start))
    finding = nonlinear_finding(model, fsa.worst_nadir(model, box, horizon=0.5))
    assert (finding.nonlinear, finding.linear) == pytest.approx((speed, linear))
    assert finding.error == pytest.approx(speed / linear - 1, rel=1e-4)
    assert not finding.synchronism_lost


@pytest.mark.parametrize("sections", [1, 2])
def test_a_loss_of_synchronism_is_a_finding_apart_from_the_verdict(sections):
    model, box = machine_on_infinite_bus(2.0, sections), fsa.Box([0], [1.6])
    worst = fsa.worst_nadir(model, box)
    finding = nonlinear_finding(model, worst)
    assert finding.synchronism_lost
    assert finding.note.startswith("Synchronism is lost")
    assert fsa.cross_check(model, box, worst).confirmed


@pytest.mark.parametrize("search", [fsa.worst_nadir, fsa.worst_rocof, fsa.worst_settled])
@pytest.mark.parametrize("options", [{}, {"nodes": "terminal"}, {"losses": False}, {"at": "loads"}], ids=str)
def test_on_a_real_grid_the_error_vanishes_with_the_step(andes_cases, search, options):
    folder = andes_cases / "kundur"
    model = fsa.load_model(folder / "kundur.raw", dyr=folder / "kundur_full.dyr", **options)
    finding = nonlinear_finding(model, search(model, fsa.Ball(1e-6)))
    assert abs(finding.error) < 1e-4
    linear = fsa.simulate(model, finding.run.disturbance, finding.run.times, "control").omega
    assert finding.run.omega == pytest.approx(linear, abs=1e-5 * np.abs(linear).max())


def test_a_model_without_a_grid_has_no_finding():
    model = KINDS["unlike"]()
    assert nonlinear_finding(model, fsa.worst_nadir(model, fsa.Ball(1))) is None
