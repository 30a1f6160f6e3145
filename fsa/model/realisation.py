"""A model as plain matrices with named states, for other programs. Neither engine uses them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import companion, matrix_balance

from fsa.model.checks import Array
from fsa.model.governors import Governor
from fsa.model.limits import MAX_STATES, require_within
from fsa.model.models import MeteredModel, Model, NetworkModel, StateSpaceModel


class Realisation(NamedTuple):
    """x' = a x + b u and ω = c x, with one row of `c` per node."""

    a: Array
    b: Array
    c: Array
    states: tuple[str, ...]


def realise(model: Model) -> Realisation:
    if isinstance(model, MeteredModel):
        return _through_meters(model)
    if isinstance(model, NetworkModel):
        return _on_network(model)
    assert isinstance(model, StateSpaceModel)
    names = model.state_names or tuple(f"state {at}" for at in range(1, len(model.a) + 1))
    return Realisation(model.a, model.b, model.c, names)


def _require_size(states: int) -> None:
    advice = "Aggregate units, or study one area."
    require_within(states, MAX_STATES, "states in dense matrices", 16.0 * states**2, advice)


def _responders(model: NetworkModel) -> Iterator[tuple[str, Governor, Array, Array]]:
    """Each k(s) with its name, the speeds that it senses and the nodes that its power reaches."""
    for at, (node, unit) in enumerate(zip(model.nodes, model.units, strict=True)):
        own = np.eye(1, len(model.nodes), at)[0]
        for number, governor in enumerate(unit.governors, 1):
            yield f"governor {number} of {node}", governor, own, own
    for number, response in enumerate(model.responses, 1):
        yield f"fast response {number}", response.governor, response.senses, response.shares


def _on_network(model: NetworkModel) -> Realisation:
    """The states are the speeds, the angles over Ω0, any higher derivatives, and then the governors'."""
    nodes, inertia = len(model.nodes), model.inertia
    # Without an infinite bus, angles count from the heaviest node. That leaves no eigenvalue at zero.
    frame = None if model.grounded else int(model.coi_weights.argmax())
    swinging = [at for at in range(nodes) if at != frame]
    states = [f"speed of {node}" for node in model.nodes] + [f"angle of {model.nodes[at]}" for at in swinging]
    size = len(states) + sum(len(unit.higher) for unit in model.units)
    size += sum(len(governor.denominator) - 1 for _, governor, _, _ in _responders(model))
    _require_size(size)

    a, power, angles = np.zeros((size, size)), np.zeros((nodes, size)), np.arange(nodes, len(states))
    a[angles, swinging] = 1.0
    slip = np.eye(nodes)
    if frame is not None:
        a[angles, frame] = -1.0
        slip -= model.coi_weights
    power[:, angles] = -model.coupling[:, swinging]
    power[:, :nodes] = -model.oscillation_damping * inertia[:, None] * slip

    driven, leading = [], []  # each node's highest derivative, and what multiplies its rate
    for at, unit in enumerate(model.units):
        *lower, top = unit.damping, unit.inertia, *unit.higher
        chain = [at, *range(len(states), len(states) + len(unit.higher))]
        states += [f"derivative {order} of the speed of {model.nodes[at]}" for order in range(1, len(chain))]
        a[chain[:-1], chain[1:]] = 1.0
        power[at, chain] -= lower
        driven.append(chain[-1])
        leading.append([top])
    for name, governor, senses, shares in _responders(model):
        poles = np.divide(governor.denominator, governor.denominator[0])
        zeros = np.polyadd(0 * poles, np.divide(governor.numerator, governor.denominator[0]))
        reached = np.flatnonzero(shares)
        power[reached, :nodes] -= zeros[0] * np.outer(shares[reached], senses)
        if order := len(poles) - 1:
            own = slice(len(states), len(states) + order)
            states += [f"{name}, state {at}" for at in range(1, order + 1)]
            # Unbalanced, a delay's sixth-order approximant costs other programs digits.
            a[own, own], (scale, _) = matrix_balance(companion(poles), permute=False, separate=True)
            scale = scale / scale[0]
            a[own.start, :nodes] = senses
            power[:, own] = np.outer(shares, (zeros[0] * poles[1:] - zeros[1:]) * scale)

    b = np.zeros((size, len(model.inputs)))
    a[driven] = power / leading
    b[driven] = (np.eye(nodes) if model.input_map is None else model.input_map) / leading
    return Realisation(a, b, np.eye(nodes, size), tuple(states))


def _through_meters(model: MeteredModel) -> Realisation:
    a, b, speeds, states = realise(model.rotors)
    if isinstance(model.rotors, NetworkModel):  # a bus's frequency is a weighted sum of the speeds
        names, rates, struck = model.rotors.nodes, speeds, np.zeros((len(speeds), b.shape[1]))
        readings, noun = model.angles, "speed of"
    else:  # it is the rate of the bus's angle, which counts from the frame's
        names, rates, struck = model.nodes, model.angles @ a, model.angles @ b
        rates += 0.0 if model.frame is None else speeds[model.frame]
        readings, noun = np.eye(len(names)), "frequency of bus"
    _require_size(len(a) + len(names))
    return Realisation(
        np.block([[a, np.zeros((len(a), len(names)))], [rates / model.lag, -np.eye(len(names)) / model.lag]]),
        np.vstack([b, struck / model.lag]),
        np.pad(readings, ((0, 0), (len(a), 0))),
        (*states, *(f"metered {noun} {name}" for name in names)),
    )
