"""Models from arrays, with every check on them."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fsa.errors import InputError, IslandError
from fsa.model.checks import Array, real_array, vector
from fsa.model.limits import BASE_MVA, F0, MAX_NODES, MAX_STATES, OSCILLATION_DAMPING, require_within
from fsa.model.models import COI, NetworkModel, StateSpaceModel
from fsa.model.units import Unit, transfer_function
from fsa.wording import listing

# Row sums as a share of the row's size: refused above the first, mentioned above the second.
_ROW_SUM_REFUSED = 1e-6
_ROW_SUM_NOTED = 1e-11


def swing_model(
    laplacian: ArrayLike,
    inertia: ArrayLike,
    damping: ArrayLike,
    f0: float = 50.0,
    *,
    names: Sequence[str] | None = None,
    oscillation_damping: float = 0.0,
    base_mva: float | None = None,
) -> NetworkModel:
    """Swing units on a network: M ω' = u − D ω − L_B φ with φ' = ω, the paper's (1) to (3).

    Args:
        laplacian: L_B, of shape (n, n), with Ω0 = 2π f0 in it. Rows sum to zero; it need not be symmetric.
        inertia: m = 2 H MVA / base in seconds, one per node or one for all.
        damping: d in p.u., one per node or one for all.
        f0: nominal frequency in Hz, from 0.001 to 1e6. It only converts results to Hz.
        names: of the nodes; "1" to "n" by default.
        oscillation_damping: κ in 1/s, from 0 to 1e6, which adds the power −κ m_i (ω_i − ω_COI).
        base_mva: the system base, from 1e-6 to 1e9, for results in MW.
    """
    coupling = _square(laplacian)
    size = len(coupling)
    inertias, dampings = vector("inertia", inertia, size), vector("damping", damping, size)
    units = tuple(map(Unit, inertias.tolist(), dampings.tolist()))
    return network_model(
        coupling, units, f0=f0, names=names, oscillation_damping=oscillation_damping, base_mva=base_mva
    )


def unit_model(
    laplacian: ArrayLike,
    units: Any,
    f0: float = 50.0,
    *,
    names: Sequence[str] | None = None,
    oscillation_damping: float = 0.0,
    base_mva: float | None = None,
) -> NetworkModel:
    """Any linear units on a network, the paper's (4). The other arguments are as in `swing_model`.

    Args:
        units: one per node, or one for all, on the system base. Each comes from `fsa.units` or is a
            strictly proper `control.TransferFunction` from power to frequency.
    """
    coupling = _square(laplacian)
    given = list(units) if isinstance(units, Sequence | np.ndarray) else [units] * len(coupling)
    if len(given) != len(coupling):
        raise InputError(f"units has {len(given)} entries, but the laplacian has {len(coupling)} nodes.")
    converted = []
    for at, unit in enumerate(given):
        try:
            converted.append(unit if isinstance(unit, Unit) else transfer_function(unit))
        except InputError as error:
            raise InputError(f"units[{at}]: {error}") from None
    return network_model(
        coupling, converted, f0=f0, names=names, oscillation_damping=oscillation_damping, base_mva=base_mva
    )


def network_model(
    coupling: Array,
    units: Sequence[Unit],
    *,
    f0: float,
    names: Sequence[str] | None = None,
    buses: Sequence[int | None] | None = None,
    inputs: Sequence[str] | None = None,
    oscillation_damping: float = 0.0,
    base_mva: float | None = None,
    grounded: bool = False,
    assumptions: Sequence[str] = (),
    **fields: Any,
) -> NetworkModel:
    """Check and assemble a NetworkModel. It takes over `coupling`, without a copy."""
    nodes = _names("names", names, len(units))
    notes = [*assumptions]
    if not grounded:
        notes += _balance_rows(coupling, nodes)
        _require_connected(coupling, nodes)
    coupling.flags.writeable = False
    _check_units(units, nodes)
    kappa = OSCILLATION_DAMPING.check("oscillation_damping", oscillation_damping)
    weights = np.array([unit.inertia for unit in units])
    if weights.min() <= 0:
        if kappa:
            raise InputError(
                "oscillation_damping needs a positive inertia in every unit's transfer function."
            )
        weights = np.ones(len(units))
        notes.append("Some units have no inertia term, so the centre of inertia is the nodes' plain mean.")
    if any(unit.governors for unit in units):
        notes.append("Governors are linear: their limits and dead bands are outside the model.")
    return NetworkModel(
        nodes=nodes,
        buses=(None,) * len(nodes) if buses is None else tuple(buses),
        inputs=nodes if inputs is None else tuple(inputs),
        f0=F0.check("f0", f0),
        coi_weights=weights / weights.sum(),
        base_mva=None if base_mva is None else BASE_MVA.check("base_mva", base_mva),
        assumptions=tuple(notes),
        coupling=coupling,
        units=tuple(units),
        oscillation_damping=kappa,
        grounded=grounded,
        **fields,
    )


def _gathering_arrays(build: Callable[..., StateSpaceModel]) -> Callable[..., StateSpaceModel]:
    """Let A, B, C and D come one by one, as in SciPy, although the second argument is otherwise f0."""

    @wraps(build)
    def gathered(*arguments: Any, **keywords: Any) -> StateSpaceModel:
        return build(arguments, **keywords) if len(arguments) > 2 else build(*arguments, **keywords)

    return gathered


@_gathering_arrays
def state_space_model(
    system: Any,
    f0: float = 50.0,
    *,
    names: Sequence[str] | None = None,
    inputs: Sequence[str] | None = None,
    inertia: ArrayLike | None = None,
    base_mva: float | None = None,
) -> StateSpaceModel:
    """A model from a continuous-time linear system: power in, frequency out, both in p.u.

    Args:
        system: a `control.StateSpace`, any of SciPy's `lti` systems, or the arrays A, B, C and perhaps D, one
            by one or in a tuple. D must be zero. It may have a common-angle state at zero.
        names, inputs: of the outputs and the inputs; "1", "2", … by default.
        inertia: each output's weight in the centre of inertia; equal by default.
    """
    a, b, c = _matrices(system)
    if not (b.any() and c.any()):
        raise InputError("system has no response: its B or its C is empty or zero.")
    weights = vector("inertia", 1.0 if inertia is None else inertia, len(c))
    if weights.min() <= 0:
        raise InputError(f"inertia[{weights.argmin()}] must be positive, not {weights.min():g}.")
    notes = ["The state-space system takes power in p.u. and gives frequency deviation in p.u."]
    if inertia is None:
        notes.append("No inertias were given, so the centre of inertia is the outputs' plain mean.")
    for matrix in (a, b, c):
        matrix.flags.writeable = False
    return StateSpaceModel(
        nodes=_names("names", names, len(c)),
        buses=(None,) * len(c),
        inputs=_names("inputs", inputs, b.shape[1]),
        f0=F0.check("f0", f0),
        coi_weights=weights / weights.sum(),
        base_mva=None if base_mva is None else BASE_MVA.check("base_mva", base_mva),
        assumptions=tuple(notes),
        a=a,
        b=b,
        c=c,
    )


def _matrices(system: Any) -> tuple[Array, Array, Array]:
    if getattr(system, "dt", None):
        raise InputError("system is discrete-time. Give a continuous-time one.")
    if isinstance(system, list | tuple) and len(system) in (3, 4):
        given = system
    else:
        system = system.to_ss() if hasattr(system, "to_ss") and not hasattr(system, "A") else system
        if not all(hasattr(system, name) for name in "ABCD"):
            raise InputError(
                "system must be a control.StateSpace, a SciPy system, or the arrays A, B and C, "
                f"not {type(system).__name__}."
            )
        given = [getattr(system, name) for name in "ABCD"]
    states = max(getattr(given[0], "shape", ()), default=0)
    require_within(states, MAX_STATES, "states", 80.0 * states**2, "Reduce the model first.")
    a, b, c, *d = (real_array(f"system.{name}", matrix) for name, matrix in zip("ABCD", given, strict=False))
    if d and d[0].any():
        raise InputError("system.D is not zero, so frequency would jump at the step. Add the measuring lag.")
    a, b, c = np.atleast_2d(a, b.reshape(-1, 1) if b.ndim < 2 else b, c)
    if not (a.ndim == b.ndim == c.ndim == 2 and len(a) == a.shape[1] == len(b) == c.shape[1]):
        raise InputError(
            f"system: A has shape {a.shape}, B {b.shape} and C {c.shape}. A must be square, with a row of B "
            "and a column of C for each state."
        )
    return a, b, c


def require_node_count(nodes: int) -> None:
    require_within(nodes, MAX_NODES, "nodes", 16.0 * nodes**2, "Aggregate units, or study one area.")


def _square(laplacian: Any) -> Array:
    require_node_count(max(getattr(laplacian, "shape", ()), default=0))
    matrix = real_array("laplacian", laplacian)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.size == 0:
        raise InputError(f"laplacian must be a square matrix, but has shape {matrix.shape}.")
    return matrix


def _names(parameter: str, names: Sequence[str] | None, size: int) -> tuple[str, ...]:
    if names is None:
        return tuple(map(str, range(1, size + 1)))
    texts = tuple(map(str, names))
    if len(texts) != size:
        raise InputError(f"{parameter} has {len(texts)} entries, but {size} are needed.")
    repeated = [name for name, times in Counter((*texts, COI)).items() if times > 1]
    if repeated:
        raise InputError(f"{parameter} must be distinct, and {COI} is reserved: rename {listing(repeated)}.")
    return texts


def _check_units(units: Sequence[Unit], nodes: tuple[str, ...]) -> None:
    for name, unit in zip(nodes, units, strict=True):
        if not (unit.inertia > 0 or unit.higher):
            raise InputError(f"The inertia of node {name} must be positive, not {unit.inertia:g}.")
        if not unit.damping >= 0:
            raise InputError(f"The damping of node {name} must not be negative, but is {unit.damping:g}.")


def _balance_rows(coupling: Array, nodes: tuple[str, ...]) -> list[str]:
    """Refuse a matrix that is no Laplacian, and take the rounding out of the row sums of one that is."""
    sums, diagonal = coupling.sum(axis=1), coupling.diagonal().copy()
    sizes = np.maximum(coupling.max(axis=1), -coupling.min(axis=1))
    shares = np.abs(sums) / np.where(sizes > 0, sizes, 1.0)
    worst = int(shares.argmax())
    if shares[worst] > _ROW_SUM_REFUSED:
        raise InputError(
            f"The matrix is no Laplacian: the row of node {nodes[worst]} sums to {sums[worst]:g}, not to 0. "
            "Each diagonal entry must be minus the sum of the others in its row."
        )
    if diagonal.max() <= 0 and diagonal.min() < 0:
        raise InputError("The matrix is no Laplacian: its diagonal is negative. Reverse its sign.")
    np.fill_diagonal(coupling, diagonal - sums)
    if shares[worst] > _ROW_SUM_NOTED:
        return [
            f"The Laplacian's diagonal was moved by up to {shares[worst]:.1e} of itself to zero the row sums."
        ]
    return []


def _require_connected(coupling: Array, nodes: tuple[str, ...]) -> None:
    """A breadth-first search on the dense matrix, which is many times faster than making it sparse."""
    linked = coupling != 0
    if linked[linked[0]].any(axis=0).all():  # as in most reduced grids, all are within two links of the first
        return
    islands = []
    unseen = np.ones(len(nodes), bool)
    while unseen.any():
        before = unseen.copy()
        front = np.array([unseen.argmax()])
        while front.size and unseen.any():
            unseen[front] = False
            near = linked[front].any(axis=0) & unseen
            if not np.array_equal(near, unseen):  # a one-way link counts too
                near |= linked[:, front].any(axis=1) & unseen
            front = np.flatnonzero(near)
        islands.append(np.flatnonzero(before & ~unseen))
    if len(islands) > 1:
        members = listing(f"{{{listing(nodes[at] for at in island)}}}" for island in islands)
        raise IslandError(
            f"The grid is disconnected: it falls into {len(islands)} islands, with the nodes {members}. "
            "Connect them, or assess each island alone."
        )
