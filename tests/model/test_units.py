"""Each unit against its block diagram, evaluated at a complex frequency."""

import control
import numpy as np
import pytest

import fsa
from fsa import units

S = 0.3 + 1.7j


def lag(time):
    return 1 / (1 + time * S)


def gain(governor):
    return np.polyval(governor.numerator, S) / np.polyval(governor.denominator, S)


def response(unit):
    polynomial = np.polyval([*unit.higher[::-1], unit.inertia, unit.damping], S)
    return 1 / (polynomial + sum(map(gain, unit.governors)))


def hydro():
    gate = 0.8 / 1.2 + 0.08
    controller = (1 + 1 / (5 * S)) / 0.3 * lag(0.05)
    opening = controller / (1 + 0.04 * controller) * lag(0.5)
    head = -2 / gate / (1 + 2 / gate / (1.5 * S))  # h = (q / g)², with Tw q' = −h
    flow = -head / (1.5 * S)
    return opening * 1.2 * (flow + (gate - 0.08) * head) + 0.5 * gate


@pytest.mark.parametrize(
    ("governor", "expected"),
    [
        (units.first_order(0.05, 2), 20 * lag(2)),
        (units.first_order(0.05, 0), 20),
        (units.tgov1(0.05, 0.5, 2, 7, 0.3), 20 * lag(0.5) * lag(7) / lag(2) + 0.3),
        (units.tgov1(0.05, 0, 0, 0), 20),
        (
            units.ieeeg1(20, 0.2, 0.1, 0.3, 0.4, 0.2, 7, 0.3, 0.6, 0.4, 1.1, 0.1),
            20
            * lag(0.2)
            / lag(0.1)
            * lag(0.3)
            * lag(0.4)
            * (0.2 + lag(7) * (0.3 + lag(0.6) * (0.4 + 0.1 * lag(1.1)))),
        ),
        (units.ieeeg1(20, 0, 0, 0.3, 0, 1.0, 5), 20 * lag(0.3)),
        (
            units.ieesgo(0.3, 0.1, 0.2, 0.25, 8, 0.5, 20, 0.7, 0.4),
            20 * lag(0.3) / lag(0.1) * lag(0.2) * lag(0.25) * (0.3 + 0.7 * lag(8) * (0.6 + 0.4 * lag(0.5))),
        ),
        (units.hygov(0.04, 0.3, 5, 0.05, 0.5, 1.5, 1.2, 0.5, 0.08, power=0.8), hydro()),
        (units.pst_governor(25, 0.1, 0.5, 0, -1, 0.5), 25 * lag(0.1) * lag(0.5) ** 2 / lag(-1)),
        (units.gast(0.05, 0.4, 0.1, 0.2), 20 * lag(0.4) * lag(0.1) + 0.2),
        (units.pst_governor(25, 0.1, 0.5, 0, 1.25, 5), 25 * lag(0.1) * lag(0.5) * lag(5) / lag(1.25)),
    ],
)
def test_governors_match_their_block_diagrams(governor, expected):
    assert gain(governor) == pytest.approx(expected, rel=1e-13)


def test_inverters_match_their_block_diagrams():
    assert response(units.droop_inverter(0.05, 0.1)) == pytest.approx(0.05 * lag(0.1))
    assert response(units.virtual_machine(4, 10, 0.05, 0.2)) == pytest.approx(
        1 / (4 * S + 10 + 20 * lag(0.2))
    )


def test_units_on_one_bus_add_up_and_ratings_scale():
    machine, inverter = units.swing(8, 1, units.tgov1(0.05, 0.5, 2, 7)), units.droop_inverter(0.05, 0.1)
    expected = 1 / (3 / response(machine) + 1 / response(inverter))
    assert response(machine.scaled(3) + inverter) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("numerator", "denominator"),
    [
        ([2], [4, 3]),
        ([1, 2], [5, 1, 7]),
        ([1], [1, 3, 3, 1]),
        ([1, 0], [8, 20, 5]),
        ([1, 1], [1, 1 + 1e-9, 2e-9]),
    ],
)
def test_a_transfer_function_is_kept_exactly(numerator, denominator):
    system = control.tf(numerator, denominator)
    assert response(units.transfer_function(system)) == pytest.approx(system(S), rel=1e-13)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: units.transfer_function(control.tf([1, 1], [1, 2])), "strictly proper"),
        (lambda: units.transfer_function(control.tf([-1], [1, 2])), "Check its sign"),
        (lambda: units.tgov1(0.05, 0, 1, 0), "lead with no lag"),
        (lambda: units.tgov1(0, 1, 1, 1), "R must be positive"),
        (lambda: units.gast(0.05, -1, 1), "T1 must not be negative"),
        (lambda: units.droop_inverter(0.05, 0), "would jump"),
        (lambda: fsa.unit_model([[0]], [4.0]), r"units\[0\]: Expected a unit"),
    ],
)
def test_bad_units_are_refused(make, message):
    with pytest.raises(fsa.InputError, match=message):
        make()
