"""The sine swing equations, against the equal-area criterion."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

import fsa
from tests.simulation.models import machine_on_infinite_bus

TIMES = np.linspace(0, 3, 3001)


@pytest.mark.parametrize("sections", [1, 2])
def test_the_highest_speed_follows_from_the_energy_balance(sections):
    """The line carries n sin(δ / n), and the speed peaks where that has risen to the new power."""
    start, end = (sections * math.asin(power / sections) for power in (0.5, 0.8))
    area = 0.8 * (end - start) + sections**2 * (math.cos(end / sections) - math.cos(start / sections))
    run = fsa.simulate(machine_on_infinite_bus(sections=sections), [0.3], TIMES, "nonlinear")
    assert run.omega.max() == pytest.approx(math.sqrt(2 * area / (8 * 100 * math.pi)), rel=1e-5)
    assert run.warnings == ()


def test_synchronism_is_lost_just_past_the_equal_area_limit():
    def spare_area(power):
        unstable = math.pi - math.asin(power)
        return math.cos(math.pi / 6) - math.cos(unstable) - power * (unstable - math.pi / 6)

    limit = brentq(spare_area, 0.5, 1.0) - 0.5
    held, lost = (
        fsa.simulate(machine_on_infinite_bus(), [limit * f], TIMES, "nonlinear") for f in (0.99, 1.01)
    )
    assert held.warnings == ()
    assert "between node 1 and the infinite bus" in lost.warnings[0]


@pytest.mark.parametrize("sections", [1, 2])
def test_a_tiny_step_gives_the_linear_response(sections):
    model = machine_on_infinite_bus(4.0, sections)
    linear = fsa.simulate(model, [1.0], TIMES[::100]).omega
    assert fsa.simulate(model, [1e-12], TIMES[::100], "nonlinear").omega * 1e12 == pytest.approx(
        linear, abs=1e-8
    )


def test_no_step_gives_no_response():
    assert not fsa.simulate(machine_on_infinite_bus(sections=2), [0.0], [1.0], "nonlinear").omega.any()
