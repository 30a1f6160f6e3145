"""The coupled equations x' = A x + B u, ω = C x, written state by state with no use of the modes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import matrix_balance

from fsa.devices.detailed import DetailedModel
from fsa.model.checks import Array
from fsa.model.governors import Governor
from fsa.model.limits import MAX_STATES, require_within
from fsa.model.models import BusResponse, MeteredModel, NetworkModel
from fsa.simulation.matrices import DenseMatrix, DescriptorMatrix, SplitMatrix, StateMatrix

_SPLIT_FROM = 200  # states; below this, sparse products cost more than they save


@dataclass(frozen=True, eq=False)
class Equations:
    """The model in states that are scaled to like sizes.

    Attributes:
        c: one row per name in `model.outputs`.
        rate: a bound on how fast any state can change, in 1/s.
        may_be_singular: with a zero eigenvalue, a state need not decay although every output settles.
        state_scale: the physical states are x times this.
        lightness: below 1 where the exponentials have a cheaper form. `b` and `c` are then sparse.
    """

    a: StateMatrix
    b: Any
    c: Any
    rate: float
    may_be_singular: bool
    state_scale: Array
    lightness: float = 1.0

    @property
    def heft(self) -> float:
        """What its matrix exponentials cost, as states cubed. Checks may spend in step with it."""
        return self.lightness * self.a.size**3


def network_equations(model: NetworkModel, meters: MeteredModel | None = None) -> Equations:
    """With `meters`, the outputs are that model's. Each speed is then metered, since buses are their sums."""
    a, b, speeds = _network_matrices(model, len(model.nodes) * (meters is not None))
    nodes = len(model.nodes)
    block = slice(nodes), slice(0 if model.oscillation_damping else nodes, nodes + len(angle_nodes(model)))
    integrates = any(k.denominator[-1] == 0 for unit in model.units for k in unit.governors)
    if meters is None:
        return scaled_equations(a, b, network_outputs(model, speeds), block, integrates)
    readings = np.eye(nodes, len(a), len(a) - nodes)
    a[-nodes:] = (speeds - readings) / meters.lag
    c = np.pad(np.vstack([meters.angles, model.coi_weights]), ((0, 0), (len(a) - nodes, 0)))
    return scaled_equations(a, b, c, block, integrates)


def metered_equations(model: MeteredModel, rotors: DetailedModel) -> Equations:
    """Each bus gets a state φ that follows its angle θ with the meter's lag, and reads (θ − φ) / lag.

    Both count from the model's frame, in units of Ω0. One more state meters the centre of inertia.
    """
    (fx, fy, gx, gy, _, cy), buses, lag = rotors.descriptor, len(model.nodes), model.lag
    size = len(rotors.a) + buses + 1
    advice = "Measure at the loads, or use the modal engine alone (fsa assess)."
    require_within(size, MAX_STATES, "states to simulate", 100.0 * size**2, advice)
    speeds = np.zeros((buses + 1, len(rotors.nodes)))  # the rotors' weights in the new states' rates
    speeds[-1] = rotors.coi_weights / lag
    if model.frame is not None:
        speeds[:-1, model.frame] = -1.0
    drives = np.pad(model.angles, ((0, 1), (0, 0))) / lag
    decay = -sparse.eye_array(buses + 1) / lag
    a = np.zeros((size, size))
    a[: -buses - 1, : -buses - 1] = rotors.a
    a[-buses - 1 :] = np.hstack([drives + speeds @ rotors.c, decay.toarray()])
    c = np.hstack([drives, decay.toarray()])
    c[-1, -1] = 1.0
    sparse_drives = sparse.vstack([model.sparse_angles / lag, sparse.csr_array((1, gy.shape[0]))])
    parts = (
        sparse.block_diag([fx, decay]),
        sparse.vstack([fy, sparse_drives + sparse.csr_array(speeds) @ cy]),
        sparse.hstack([gx, sparse.csr_array((gy.shape[0], buses + 1))]),
        gy,
    )
    return descriptor_equations(a, np.pad(rotors.b, ((0, buses + 1), (0, 0))), c, parts)


def relevant_states(a: Array, b: Array, c: Array) -> NDArray[np.intp]:
    """The states on some path from an input to an output. The others cannot show, however they grow."""
    links = a != 0
    relevant = _spread(links.T, b.any(axis=1)) & _spread(links, c.any(axis=0))
    return np.flatnonzero(relevant) if relevant.any() else np.arange(len(a))


def _spread(links: NDArray[np.bool_], found: Any) -> NDArray[np.bool_]:
    """`found`, and all that its rows of `links` lead to."""
    newest = found
    while newest.any():
        newest = links[newest].any(axis=0) & ~found
        found = found | newest
    return found


def network_outputs(model: NetworkModel, speeds: Array) -> Array:
    """C, from its rows for the nodes' speeds."""
    return np.vstack([speeds, model.output_weights @ speeds])


def scaled_equations(
    a: Array, b: Array, c: Array, block: tuple[slice, slice] | None = None, may_be_singular: bool = True
) -> Equations:
    a, scale, rate = _balanced(a)
    matrix = DenseMatrix(a) if block is None or len(a) < _SPLIT_FROM else SplitMatrix(a, block)
    return Equations(matrix, b / scale[:, None], c * scale, rate, may_be_singular, scale)


def descriptor_equations(a: Array, b: Array, c: Array, parts: tuple[sparse.sparray, ...]) -> Equations:
    """The relevant states' equations, where a = fx − fy gy⁻¹ gx and `parts` holds those four."""
    kept = relevant_states(a, b, c)
    a, scale, rate = _balanced(a[np.ix_(kept, kept)])
    fx, fy, gx, gy = parts
    pick = sparse.eye_array(len(b), format="csr")[kept]
    to_scaled, from_scaled = sparse.diags_array(1 / scale) @ pick, pick.T @ sparse.diags_array(scale)
    thin = DescriptorMatrix(to_scaled @ fx @ from_scaled, to_scaled @ fy, gx @ from_scaled, gy)
    matrix = thin if thin.entries < a.size else DenseMatrix(a)
    return Equations(matrix, to_scaled @ b, c[:, kept] * scale, rate, True, scale)


def _balanced(a: Array) -> tuple[Array, Array, float]:
    """A in states of like sizes, the `state_scale` of those, and the `rate`."""
    with np.errstate(invalid="ignore"):  # SciPy casts the scales to integers on its way to the permutation
        a, (scale, _) = matrix_balance(a, permute=False, separate=True)
    return np.ascontiguousarray(a), scale, float(np.abs(a).sum(axis=1).max()) or 1.0


def angle_nodes(model: NetworkModel) -> NDArray[np.intp]:
    """The nodes with an angle state. Angles count from the infinite bus, or else from the heaviest node."""
    nodes = np.arange(len(model.nodes))
    return nodes if model.grounded else np.delete(nodes, model.coi_weights.argmax())


def leading_coefficients(model: NetworkModel) -> Array:
    """What multiplies each unit's highest derivative of ω: its inertia, for a swing unit."""
    return np.array([(unit.inertia, *unit.higher)[-1] for unit in model.units])


def _network_matrices(model: NetworkModel, spare: int) -> tuple[Array, Array, Array]:
    """The paper's (2) and (3). States: each unit's highest derivative of ω, the angles, then the rest.

    The last `spare` states are left for the caller to fill.
    """
    nodes, swinging = len(model.nodes), angle_nodes(model)
    angles = nodes + np.arange(len(swinging))
    size = nodes + len(angles) + spare + sum(len(each.governor.denominator) - 1 for each in model.responses)
    size += sum(len(u.higher) + sum(len(k.denominator) - 1 for k in u.governors) for u in model.units)
    advice = "Aggregate units, or use the modal engine alone (fsa assess)."
    require_within(size, MAX_STATES, "states to simulate", 100.0 * size**2, advice)

    # The first `nodes` rows hold power balances until the division at the end.
    a = np.zeros((size, size))
    speeds = np.arange(nodes)
    free = nodes + len(angles)
    for node, unit in enumerate(model.units):
        chain = [*range(free, free + len(unit.higher)), node]  # ω, ω', ω'', …
        free += len(unit.higher)
        speeds[node] = chain[0]
        a[chain[:-1], chain[1:]] = 1.0
        a[node, chain] -= (unit.damping, unit.inertia, *unit.higher)[:-1]
        for governor in unit.governors:
            free = _add_governor(a, governor, node, chain[0], free)

    for response in model.responses:
        free = _add_response(a, response, speeds, free)
    a[:nodes, nodes : nodes + len(angles)] = -model.coupling[:, swinging]
    a[angles, speeds[swinging]] = 1.0
    if not model.grounded:
        a[angles, speeds[model.coi_weights.argmax()]] = -1.0
    if model.oscillation_damping:
        slip = np.eye(nodes) - (0.0 if model.grounded else model.coi_weights)
        a[:nodes, speeds] -= model.oscillation_damping * model.inertia[:, None] * slip

    leading = leading_coefficients(model)[:, None]
    a[:nodes] /= leading
    b = np.zeros((size, len(model.inputs)))
    b[:nodes] = (np.eye(nodes) if model.input_map is None else model.input_map) / leading
    c = np.zeros((nodes, size))
    c[np.arange(nodes), speeds] = 1.0
    return a, b, c


def _add_governor(a: Array, governor: Governor, balance: int, speed: int, first: int) -> int:
    """Write k(s) in observer form from state `first` on, and return the next free state."""
    denominator = np.array(governor.denominator) / governor.denominator[0]
    numerator = np.zeros(len(denominator))
    numerator[-len(governor.numerator) :] = np.array(governor.numerator) / governor.denominator[0]
    a[balance, speed] -= numerator[0]
    states = first + np.arange(len(denominator) - 1)
    if states.size:
        a[balance, first] = -1.0
        a[states, first] = -denominator[1:]
        a[states[:-1], states[1:]] = 1.0
        a[states, speed] = numerator[1:] - numerator[0] * denominator[1:]
    return first + states.size


def _add_response(a: Array, response: BusResponse, speeds: NDArray[np.intp], first: int) -> int:
    """The same for a response that senses, and acts on, all nodes."""
    order = len(response.governor.denominator) - 1
    alone, states = np.zeros((order + 1, order + 1)), slice(first, first + order)
    _add_governor(alone, response.governor, 0, 0, 1)
    a[: len(speeds), states] = np.outer(response.shares, alone[0, 1:])
    a[states, states], a[states, speeds] = alone[1:, 1:], np.outer(alone[1:, 0], response.senses)
    return states.stop
