"""The equations of a large grid of swing units, with no dense state matrix."""

import math
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from fsa.model.checks import Array
from fsa.model.limits import MAX_STATES, require_within
from fsa.model.models import NetworkModel
from fsa.simulation.equations import Equations, angle_nodes
from fsa.simulation.matrices import StateMatrix
from fsa.simulation.symmetric import rows_times

FEWEST_NODES = 400  # below this the general equations cost little
_ALIKE = 1e-13  # relative differences up to this are rounding
_SAME_NETWORK = 1e-10  # of a row's size; the sparse grid must give the model's own L_B this closely
_FEW_ROWS = 12  # beyond this many, a dense product runs at the processor's speed and not at the memory's
_BULK_GAIN = 4  # by which that is faster
_ROWS_AT_ONCE = 16  # in a sparse solve; more no longer fit the processor's cache
_SPARSE_COST = 8  # dense entries that cost as much as a sparse one
# The share of the general form's work that checks may spend: its exponentials and its products cost far less.
_LIGHTNESS = 1 / 40


def is_large_and_alike(model: NetworkModel) -> bool:
    """Many swing units with one ratio of damping to inertia, on a symmetric network, struck at the nodes."""
    if len(model.nodes) < FEWEST_NODES or not model.swing_only or model.input_map is not None:
        return False
    rates, coupling = model.damping / model.inertia, model.coupling
    if not (rates[0] > 0 and np.ptp(rates) <= _ALIKE * rates[0]):
        return False
    return bool((np.abs(coupling - coupling.T).max(axis=1) <= _ALIKE * np.abs(coupling.diagonal())).all())


class Stiffness:
    """Products with L_B. Where the grid before its reduction is known, they are sparse solves on it.

    Attributes:
        entries: of a dense matrix whose product with one vector costs as much.
    """

    def __init__(self, model: NetworkModel) -> None:
        self._dense, self._factors = np.ascontiguousarray(model.coupling), None
        self.entries = self._dense.size // 2
        network = model.network
        if network is None or not sparse.issparse(network.admittance):
            return
        at = sparse.diags_array(network.voltage)
        terms = (at @ (sparse.csr_array(network.admittance) @ at).conj()).imag
        slopes = 2 * math.pi * model.f0 * sparse.csr_array(terms - sparse.diags_array(terms.sum(axis=1)))
        nodes = network.node_points
        passive = np.setdiff1d(np.arange(len(network.voltage)), np.append(nodes, network.fixed_points))
        if not passive.size:
            return
        self._direct, self._outward = slopes[nodes][:, nodes], slopes[nodes][:, passive]
        self._inward = slopes[passive][:, nodes]
        inner = slopes[passive][:, passive].tocsc()
        options = {"diag_pivot_thresh": 0.1, "relax": 20, "options": {"SymmetricMode": True}}
        self._factors = splu(inner, "MMD_AT_PLUS_A", **options)
        probes = np.random.default_rng(0).normal(size=(2, len(nodes)))
        ours = np.vstack([self._solved(probes[:1]), self._solved(probes)])
        gaps = ours - rows_times(probes, self._dense)[[0, 0, 1]]
        same = np.abs(gaps) <= _SAME_NETWORK * np.abs(self._dense.diagonal())
        entries = _SPARSE_COST * (slopes.nnz + self._factors.nnz + 10 * len(passive))
        if same.all() and entries < self.entries:
            self.entries = entries
        else:
            self._factors = None

    @property
    def is_sparse(self) -> bool:
        return self._factors is not None

    def times(self, rows: Array) -> Array:
        """L_B times each row."""
        if not self.is_sparse or (len(rows) > _FEW_ROWS and _BULK_GAIN * self.entries > self._dense.size):
            return rows_times(rows, self._dense)
        if not rows.any():
            return np.zeros(rows.shape)
        return np.vstack(
            [self._solved(rows[at : at + _ROWS_AT_ONCE]) for at in range(0, len(rows), _ROWS_AT_ONCE)]
        )

    def _solved(self, rows: Array) -> Array:
        """The matrix is symmetric, and SuperLU solves with the transpose faster for a single vector."""
        assert self._factors is not None
        columns, side = (rows[0], "T") if len(rows) == 1 else (np.ascontiguousarray(rows.T), "N")
        inner = self._factors.solve(self._inward @ columns, side)
        return (self._direct @ columns - self._outward @ inner).T.reshape(rows.shape)


class SwingMatrix(StateMatrix):
    """A on the speeds and then the angles, which are scaled by `rate` and count as in `angle_nodes`."""

    def __init__(self, model: NetworkModel) -> None:
        self.stiffness, self._model, self._swinging = Stiffness(model), model, angle_nodes(model)
        self._inertia, self._damping, self._centre = model.inertia, model.damping, model.coi_weights
        self.size, self.entries = len(model.nodes) + len(self._swinging), self.stiffness.entries

    @cached_property
    def rate(self) -> float:
        """No mode is faster, by Gershgorin's discs."""
        rows = np.abs(self._model.coupling).sum(axis=1) / self._inertia
        return (
            math.sqrt(rows.max())
            + float((self._damping / self._inertia).max())
            + self._model.oscillation_damping
        )

    def times(self, columns: Array) -> Array:
        states = columns.reshape(self.size, -1).T
        phases = np.zeros((len(states), len(self._inertia)))
        phases[:, self._swinging] = states[:, len(self._inertia) :] / self.rate
        return self.delivering(states, self.stiffness.times(phases)).T.reshape(columns.shape)

    def delivering(self, states: Array, power: Array) -> Array:
        """The rates of one state or of each row, where the nodes deliver `power` in place of L_B φ."""
        speeds, grounded = states[..., : len(self._inertia)], self._model.grounded
        rates = -(self._damping * speeds + power) / self._inertia
        if self._model.oscillation_damping:
            slip = speeds if grounded else speeds - np.einsum("...j,j->...", speeds, self._centre)[..., None]
            rates -= self._model.oscillation_damping * slip
        frame = 0.0 if grounded else speeds[..., self._centre.argmax(), None]
        return np.concatenate([rates, self.rate * (speeds[..., self._swinging] - frame)], axis=-1)

    def after(self, rows: Array) -> Array:
        return rows @ self.dense()

    def dense(self) -> Array:
        return self.times(np.eye(self.size))


def swing_equations(model: NetworkModel) -> Equations:
    nodes = len(model.nodes)
    advice = "Aggregate units, or use the modal engine alone (fsa assess)."
    require_within(2 * nodes - 1, MAX_STATES, "states to simulate", 400.0 * nodes**2, advice)
    a = SwingMatrix(model)
    b = sparse.diags_array(1 / model.inertia, shape=(a.size, nodes), format="csr")
    c = sparse.vstack([sparse.eye_array(nodes), sparse.csr_array(model.output_weights)], format="csr")
    c.resize((c.shape[0], a.size))
    scale = np.append(np.ones(nodes), np.full(a.size - nodes, 1 / a.rate))
    return Equations(a, b, c, a.rate, False, scale, _LIGHTNESS)
