"""The paper's Fig. 1, built block by block and closed with python-control's `feedback`."""

from functools import cache

import control
import numpy as np
from scipy.linalg import block_diag

from fsa.model.checks import Array
from fsa.model.models import MeteredModel, NetworkModel
from fsa.model.units import Unit
from fsa.simulation.equations import Equations, network_outputs, scaled_equations
from fsa.simulation.stepping import Stepper


def closed_loop(model: NetworkModel, meters: MeteredModel | None = None) -> Equations:
    """The paper's (4): the units in the forward path, and the network in the return path."""
    returned = _network(model)
    for each in model.responses:
        own = _block(each.governor.numerator, each.governor.denominator)
        a, b, c = own.A, own.B * each.senses, each.shares[:, None] * own.C
        returned = control.parallel(returned, control.ss(a, b, c, 0, remove_useless_states=False))
    loop = control.feedback(_units(model), returned)
    if meters is not None:
        each_node = np.eye(len(model.nodes))
        weights = np.vstack([meters.angles, model.coi_weights])
        loop = control.series(loop, control.ss(-each_node / meters.lag, each_node / meters.lag, weights, 0))
    b = loop.B if model.input_map is None else loop.B @ model.input_map
    return scaled_equations(loop.A, b, loop.C if meters else network_outputs(model, loop.C))


def response(loop: Equations, disturbance: Array, times: Array) -> Array:
    """The response of shape (outputs, times), for increasing times from 0 on."""
    even = np.linspace(times[0], times[-1], len(times))
    if np.abs(times - even).max() > 8 * np.spacing(times[-1]):
        # `forced_response` takes even steps only, and a call per step would cost one exponential each.
        return Stepper(loop).response(disturbance, times)
    # The input's column is kept small. If SciPy's exponential pivots on it, rounding leaks into the input
    # itself, and the error grows with the square of the time step.
    drive = loop.b @ disturbance
    size = 1e3 * np.abs(drive).max() * max(times[-1], 1 / loop.rate) or 1.0
    system = control.ss(loop.a.dense(), drive[:, None] / size, loop.c, 0, remove_useless_states=False)
    state = np.zeros(loop.a.size)
    if times[0] > 0:
        state = control.forced_response(system, [0.0, times[0]], 1.0, squeeze=False).states[:, -1]
    if times[-1] == times[0]:
        return size * np.tile((loop.c @ state)[:, None], len(times))
    return size * np.asarray(control.forced_response(system, even, 1.0, state, squeeze=False).outputs)


def _units(model: NetworkModel) -> control.StateSpace:
    """diag(g_i(s)). `control.append` would take time cubic in the number of nodes."""
    blocks = list(map(cache(_unit), model.units))
    a, b, c = (block_diag(*(getattr(block, name) for block in blocks)) for name in "ABC")
    return control.ss(a, b, c, 0, remove_useless_states=False)


def _unit(unit: Unit) -> control.StateSpace:
    block = _block((1.0,), (*reversed(unit.higher), unit.inertia, unit.damping))
    for governor in unit.governors:
        block = control.feedback(block, _block(governor.numerator, governor.denominator))
    return block


def _block(numerator: tuple[float, ...], denominator: tuple[float, ...]) -> control.StateSpace:
    """The controller form. `control.tf2ss` would drop numerator terms below 1e-14 of the denominator's."""
    order = len(denominator) - 1
    poles = np.divide(denominator[1:], denominator[0])
    zeros = np.pad(numerator, (order + 1 - len(numerator), 0)) / denominator[0]
    if order == 0:
        return control.ss([], [], [], zeros)
    a = np.vstack([-poles, np.eye(order - 1, order)])
    return control.ss(
        a, np.eye(order, 1), [zeros[1:] - zeros[0] * poles], zeros[0], remove_useless_states=False
    )


def _network(model: NetworkModel) -> control.StateSpace:
    """L_B / s, the paper's (3), and the oscillation damping beside it."""
    nodes = len(model.nodes)
    slip = np.eye(nodes) - (0.0 if model.grounded else model.coi_weights)
    damping = model.oscillation_damping * model.inertia[:, None] * slip
    # L_B ignores a common angle. Counting angles from one node saves an integrator that would only drift.
    differences, coupling = np.eye(nodes), model.coupling
    if not model.grounded:
        reference = model.coi_weights.argmax()
        differences = np.delete(differences - differences[reference], reference, axis=0)
        coupling = np.delete(coupling, reference, axis=1)
    if not differences.size:
        return control.ss([], [], [], damping)
    integrators = np.zeros((len(differences), len(differences)))
    return control.ss(integrators, differences, coupling, damping, remove_useless_states=False)
