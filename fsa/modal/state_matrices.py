"""Engine 1's own state matrices of units on a network."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from fsa.modal.expansion import require_ordinary
from fsa.modal.products import dot
from fsa.model.checks import Array
from fsa.model.limits import MAX_STATES, require_within
from fsa.model.models import NetworkModel
from fsa.model.units import Unit


class System(NamedTuple):
    """x' = a x + b u, y = c x."""

    a: Array
    b: Array
    c: Array

    def balanced(self) -> "System":
        """With the states rescaled by powers of two, so that rounding is small beside each of them."""
        require_ordinary("The model's fastest rate", max(self.a.max(), -self.a.min()), "1/s")
        a, _, _, scale, _ = lapack.dgebal(self.a, scale=True, permute=False)
        return System(a, self.b / scale[:, None], self.c * scale)


def merged_governors(unit: Unit) -> list[tuple[Array, Array]]:
    """Numerators and monic denominators of one length each. Governors with the same poles add up."""
    merged: dict[tuple[float, ...], Array] = {}
    for governor in unit.governors:
        lead, order = governor.denominator[0], len(governor.denominator)
        numerator = np.zeros(order)
        numerator[order - len(governor.numerator) :] = np.divide(governor.numerator, lead)
        poles = tuple(c / lead for c in governor.denominator)
        merged[poles] = merged.get(poles, 0.0) + numerator
    return [
        (top, np.array(poles)) for poles, top in sorted(merged.items(), key=lambda item: item[0]) if top.any()
    ]


def has_integrator(units: Sequence[Unit]) -> bool:
    return any(governor.denominator[-1] == 0 for unit in units for governor in unit.governors)


def static_gain(unit: Unit) -> float:
    return unit.damping + sum(governor.gain for governor in unit.governors)


def unit_system(unit: Unit) -> System:
    """g(s). The states are ω and its derivatives, then each governor's in controllable form."""
    polynomial = np.array([unit.damping, unit.inertia, *unit.higher])
    governors = merged_governors(unit)
    degree = polynomial.size - 1
    size = degree + sum(poles.size - 1 for _, poles in governors)
    a, b, c = np.zeros((size, size)), np.zeros((size, 1)), np.eye(1, size)
    a[: degree - 1, 1:degree] = np.eye(degree - 1)
    withdrawn = np.zeros(size)
    withdrawn[:degree] = polynomial[:-1]
    first = degree
    for numerator, poles in governors:
        order = poles.size - 1
        withdrawn[0] += numerator[0]
        if order:
            block = slice(first, first + order)
            a[block, block] = np.eye(order, k=-1)
            a[first, block], a[first, 0] = -poles[1:], 1.0
            withdrawn[block] = numerator[1:] - numerator[0] * poles[1:]
            first += order
    a[degree - 1], b[degree - 1] = -withdrawn / polynomial[-1], 1 / polynomial[-1]
    return System(a, b, c)


def network_system(model: NetworkModel) -> System:
    """The closed loop of the paper's (4). Angles count from the heaviest node's, which removes one state."""
    units = [unit_system(unit) for unit in model.units]
    count = len(units)
    firsts = np.cumsum([0] + [len(unit.a) for unit in units])
    speeds, inner = firsts[:-1], firsts[-1]
    reference = int(model.coi_weights.argmax())
    angles = np.arange(count) if model.grounded else np.delete(np.arange(count), reference)
    # On a rotor of unit inertia, the first row of a response's system is the power that it gives.
    responses = [unit_system(Unit(1.0, 0.0, (each.governor,))).a for each in model.responses]
    outer = int(inner + angles.size)
    size = outer + sum(len(own) - 1 for own in responses)
    advice = "Use proportional units on a lossless network, or aggregate units."
    require_within(size, MAX_STATES, "states in the general modal form", 80.0 * size**2, advice)

    a, power, c = np.zeros((size, size)), np.zeros((size, count)), np.zeros((count, size))
    for node, (unit, first, last) in enumerate(zip(units, speeds, firsts[1:], strict=True)):
        a[first:last, first:last], power[first:last, node] = unit.a, unit.b[:, 0]
    c[np.arange(count), speeds] = 1.0
    driven, nodes = np.nonzero(power)
    gains = power[driven, nodes][:, None]

    a[driven, inner:outer] = -gains * model.coupling[:, angles]
    a[np.arange(inner, outer), speeds[angles]] = 1.0
    if not model.grounded:
        a[inner:outer, speeds[reference]] = -1.0
    if model.oscillation_damping:
        slip = np.eye(count) - (0.0 if model.grounded else model.coi_weights)
        a[np.ix_(driven, speeds)] -= gains * model.oscillation_damping * model.inertia[:, None] * slip
    for response, own in zip(model.responses, responses, strict=True):
        block = slice(outer, outer + len(own) - 1)
        a[block, block], a[block, speeds] = own[1:, 1:], np.outer(own[1:, 0], response.senses)
        a[driven, block] = gains * np.outer(response.shares, own[0, 1:])
        outer = block.stop
    return System(a, power if model.input_map is None else dot(power, model.input_map), c)
