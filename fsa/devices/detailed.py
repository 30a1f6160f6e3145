"""The detailed model: a grid's nonlinear equations, linearised at rest."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from fsa.devices.groups import Branches, reached_and_seen
from fsa.devices.system import System
from fsa.devices.wiring import Note
from fsa.errors import InputError
from fsa.model.checks import Array
from fsa.model.limits import MAX_STATES, MAX_TABLE_ENTRIES, require_within
from fsa.model.models import StateSpaceModel, Swing

# Primary response is over by then, and slower controls that no file describes take over.
DEFAULT_HORIZON = 30.0
# Entries in one block of right-hand sides, so that no dense matrix of the size of y is formed.
_BLOCK_ENTRIES = 2**21


class Descriptor(NamedTuple):
    """x' = fx x + fy y and 0 = gx x + gy y + gu u, with the nodes' speeds cy y. All are sparse."""

    fx: Any
    fy: Any
    gx: Any
    gy: Any
    gu: Any
    cy: Any


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class DetailedModel(StateSpaceModel):
    """Every device of a grid, linearised. a = fx − fy gy⁻¹ gx, and so on for b and c.

    States that no step reaches or no speed depends on are left out. Without an infinite bus, angles are
    measured from the rotor with most inertia, so there is no common angle.

    Attributes:
        descriptor: the same model before y is eliminated.
    """

    descriptor: Descriptor
    machines: Swing | None = None

    @property
    def swing(self) -> Swing | None:
        return self.machines


def linearise(system: System, branches: Branches) -> tuple[dict[str, Any], list[Note]]:
    """The fields of a DetailedModel that hold its dynamics, and the remarks on its kinks.

    The rows of `c` and `cy` are the speeds, and then the angles of any buses that are measured.
    """
    fx, fy, gx, gy, gu, notes = system.slopes(system.rest, branches)
    speeds = system.node_speeds
    cy = sparse.hstack([speeds, sparse.csr_matrix((speeds.shape[0], gy.shape[0] - speeds.shape[1]))], "csr")
    if (measured := system.circuit.instruments.measured).size:
        cy = sparse.vstack([cy, system.angle_slopes(measured)], "csr")
    return state_space(system, Descriptor(fx, fy, gx, gy, gu, cy)), notes


def state_space(system: System, whole: Descriptor) -> dict[str, Any]:
    """The same for a descriptor whose first states are the system's. A feedthrough is left out."""
    fx, fy, gx, gy, gu, cy = whole
    count = fx.shape[0]
    moved, seen = count + gu.nonzero()[0], count + cy.nonzero()[1]
    if not system.grounded[0]:  # every angle counts from this rotor, so its speed acts on them all
        reference = system.heaviest_rotor(0)
        seen = np.append(seen, reference)
    matters = reached_and_seen(sparse.bmat([[fx, fy], [gx, gy]]), np.unique(moved), np.unique(seen))
    kept = matters[:count]
    if not system.grounded[0]:
        common = sparse.csr_matrix(
            (np.ones(len(system.angles)), (system.angles, 0 * system.angles)), (count, 1)
        )
        fx, fy = fx - common @ fx[reference], fy - common @ fy[reference]
        kept[reference] = False
    states = np.flatnonzero(kept)
    size, inputs = len(states), gu.shape[1]
    if not size:
        raise InputError("No step reaches a machine's speed. Let the steps strike elsewhere.")
    require_within(
        size, MAX_STATES, "states", 80.0 * size**2, 'Study one area, or use dynamics = "classical".'
    )
    advice = "Let the steps strike at fewer buses."
    require_within(
        size * inputs, MAX_TABLE_ENTRIES, "pairs of a state and an input", 24.0 * size * inputs, advice
    )
    descriptor = Descriptor(fx[states][:, states], fy[states], gx[:, states], gy, gu, cy)
    a, b, c = _eliminate(descriptor)
    own = len(system.rest)
    names = tuple(system.wiring.state_name(at) if at < own else "a meter" for at in states.tolist())
    fields = {"a": a, "b": b, "c": c, "descriptor": descriptor, "state_names": names}
    return fields | {"default_horizon": DEFAULT_HORIZON}


def _eliminate(descriptor: Descriptor) -> tuple[Array, Array, Array]:
    fx, fy, gx, gy, gu, cy = descriptor
    try:
        factors = splu(gy.tocsc())
    except RuntimeError:
        raise InputError(
            "The grid's equations are singular at this operating point, the edge of voltage collapse. "
            "Lighten the loading, or give the loads a smaller share of constant power."
        ) from None
    size, causes, effects = fx.shape[0], sparse.hstack([gx, gu], "csc"), sparse.vstack([fy, cy], "csr")
    whole = np.zeros((effects.shape[0], causes.shape[1]))
    acting, width = np.flatnonzero(causes.getnnz(axis=0)), max(16, _BLOCK_ENTRIES // gy.shape[0])
    for first in range(0, len(acting), width):
        block = acting[first : first + width]
        whole[:, block] = -(effects @ factors.solve(causes[:, block].toarray()))
    return whole[:size, :size] + fx.toarray(), whole[:size, size:].copy(), whole[size:, :size].copy()
