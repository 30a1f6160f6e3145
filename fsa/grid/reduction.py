"""From a solved grid to the coupling between its nodes, by Kron reduction with sparse factors."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import sparse

from fsa.errors import InputError
from fsa.grid import star_mesh
from fsa.grid.powerflow import PowerFlow
from fsa.grid.star_mesh import Edges
from fsa.grid.topology import factorise
from fsa.model.checks import Array
from fsa.model.models import SineNetwork
from fsa.readers.case import Complex, Index

# Entries in one block of right-hand sides: no dense matrix of bus size is ever formed.
_BLOCK_ENTRIES = 2**17
_SQUARE = 128  # the side of a block that stays in the cache with its mirror image
_MOST_PLANNED = 20_000  # points; a larger grid leaves too many for a plan of star-mesh transforms
_THINNED_FROM = 200_000  # entries in all right-hand sides
_MOST_LINKS = 24  # of a point that is eliminated beforehand; more would fill the matrix
_LEAST_PIVOT = 0.1  # of its row's magnitudes; a smaller one is left to the solver, which can pivot
_FEWEST_GOING, _LEAST_SHARE = 80, 0.02  # a round that eliminates fewer points costs more than it saves


@dataclass(frozen=True, eq=False)
class Reduction:
    """The grid as its sources see it: the nodes first, then any infinite buses.

    Attributes:
        jacobian: ∂P/∂θ between the nodes, which is L_B / Ω0.
        input_map: the power that reaches each node from a unit step at each of the points asked for.
        angle_map: ∂θ/∂δ, from the nodes' angles to those of the points that are watched. It is the frequency
            divider of Milano and Ortega, IEEE Trans. Power Systems 32(2), 2017.
    """

    jacobian: Array
    input_map: Array
    angle_map: Array
    network: SineNetwork


def kron(matrix: Any, kept: Index, struck: Index) -> tuple[np.ndarray, np.ndarray]:
    """A_kk − A_kl A_ll⁻¹ A_lk over the points `kept`, and columns `struck` of [I, −A_kl A_ll⁻¹]."""
    if (matrix.shape[0] - len(kept)) * len(kept) > _THINNED_FROM:
        matrix, remaining = _thinned(sparse.csr_matrix(matrix), np.append(kept, struck))
        kept, struck = np.searchsorted(remaining, kept), np.searchsorted(remaining, struck)
    size = matrix.shape[0]
    rest = np.setdiff1d(np.arange(size), kept)
    order = np.concatenate([kept, rest])
    place, count = np.argsort(order)[struck], len(kept)
    ordered = sparse.csr_matrix(matrix)[order][:, order]
    reduced = ordered[:count, :count].toarray()
    transfer = np.zeros((count, len(struck)), reduced.dtype)
    direct, remote = np.flatnonzero(place < count), np.flatnonzero(place >= count)
    transfer[place[direct], direct] = 1
    if not rest.size:
        return reduced, transfer
    outward, inward = ordered[:count, count:], ordered[count:, :count].tocsc()
    try:
        # Solving with the transpose gives rows of A_kl A_ll⁻¹, which serve both results.
        factors = factorise(ordered[count:, count:].T.tocsc())
    except RuntimeError:
        raise InputError(
            "The grid cannot be reduced: its matrix over the buses without a machine is singular. "
            "Look for a bus joined only by resistance, or by reactances that cancel."
        ) from None
    width = max(16, _BLOCK_ENTRIES // len(rest))
    for first in range(0, count, width):
        block = slice(first, first + width)
        rows = factors.solve(outward[block].toarray().T)
        reduced[block] -= (inward.T @ rows).T
        transfer[block, remote] = -rows[place[remote] - count].T
    return reduced, transfer


def _thinned(matrix: Any, kept: Index) -> tuple[Any, Index]:
    """The matrix without most of its sparsely linked points, and the points that remain.

    Points that are not neighbours can be eliminated at once, by sparse products. What remains then takes
    far smaller solves, one for each node.
    """
    remaining = np.arange(matrix.shape[0])
    protected = np.isin(remaining, kept)
    ties = np.random.default_rng(0).random(len(remaining))  # so that a chain loses a third of itself at once
    while True:
        size, links, pivots = len(remaining), np.diff(matrix.indptr), matrix.diagonal()
        rows, columns, entries = np.arange(size).repeat(links), matrix.indices, matrix.data
        safe = np.abs(pivots) > _LEAST_PIVOT * np.bincount(rows, np.abs(entries), size)
        candidates, between = safe & (links <= _MOST_LINKS) & ~protected[remaining], rows != columns
        going = star_mesh.apart(candidates, links + ties[remaining], rows[between], columns[between])
        if going.sum() < max(_FEWEST_GOING, _LEAST_SHARE * (size - len(kept))):
            return matrix, remaining
        # Each row that stays takes the multiples of the going rows that clear their columns.
        staying, place = np.flatnonzero(~going), np.cumsum(~going) - 1
        clearing = going[columns] & ~going[rows]
        weights = np.append(np.ones(len(staying)), -entries[clearing] / pivots[columns[clearing]])
        places = place[np.append(staying, rows[clearing])], np.append(staying, columns[clearing])
        matrix = (sparse.csr_matrix((weights, places), (len(staying), size)) @ matrix)[:, staying]
        remaining = remaining[staying]


def terminal(flow: PowerFlow, sources: Index, nodes: int, struck: Index, watched: Index) -> Reduction:
    """The paper's model: edge weights |V_i||V_j| B_ij cos(θ_i − θ_j), reduced onto the generator buses."""
    voltage, asked = flow.voltage, np.append(struck, watched)
    lossless, edges = _lossless(flow)
    plan = None if flow.intact is None else _plan(flow.intact, sources.tobytes(), asked.tobytes())
    planned = None if plan is None else plan.reduced(edges)
    jacobian, transfer = planned or kron(_laplacian(edges, len(voltage)), sources, asked)
    _symmetrise(jacobian)
    network = SineNetwork(lossless, voltage, sources[:nodes], sources[nodes:])
    input_map, seen = np.split(transfer[:nodes], [len(struck)], axis=1)  # the Laplacian is symmetric
    return Reduction(_between_nodes(jacobian, nodes), input_map, seen.T, network)


def _lossless(flow: PowerFlow) -> tuple[Any, Edges]:
    """j B between distinct points, and the edges' weights."""
    admittance, voltage = flow.network.admittance, flow.voltage
    rows = np.arange(len(voltage)).repeat(np.diff(admittance.indptr))
    columns = admittance.indices.astype(np.intp)
    # Y has each entry's mirror image too, so its transpose differs in the values alone.
    susceptance = (admittance.data.imag + admittance.tocsc().data.imag) / 2 * (rows != columns)
    lossless = sparse.csr_matrix(
        (1j * susceptance, admittance.indices, admittance.indptr), admittance.shape, copy=True
    )
    lossless.eliminate_zeros()
    once = rows < columns
    low, high = rows[once], columns[once]
    return lossless, Edges(low, high, susceptance[once] * (voltage[low] * voltage[high].conj()).real)


def _laplacian(edges: Edges, size: int) -> Any:
    upper = sparse.csr_matrix((edges.weights, (edges.low, edges.high)), (size, size))
    links = upper + upper.T
    return sparse.diags(links @ np.ones(size)) - links


@lru_cache(maxsize=1)
def _plan(intact: PowerFlow, kept: bytes, asked: bytes) -> star_mesh.Plan | None:
    """From the intact grid, so that an outage's last digits do not depend on those that came before it."""
    if len(intact.voltage) > _MOST_PLANNED:
        return None
    points = (np.frombuffer(each, np.intp) for each in (kept, asked))
    return star_mesh.plan(_lossless(intact)[1], len(intact.voltage), *points)


def internal(
    admittance: Any,
    voltage: Complex,
    terminals: Index,
    impedance: Complex,
    power: Complex,
    nodes: int,
    struck: Index,
    watched: Index,
    losses: bool,
) -> Reduction:
    """Classical machines: E = V + z I behind each impedance, and all loads as admittances.

    The coupling is K_ij = −|E_i||E_j| (B_ij cos δ_ij − G_ij sin δ_ij), without G unless `losses`.
    A step u at a bus is the current u / conj(V). A machine without impedance sits on its bus.
    """
    size = len(voltage)
    drawn = -voltage * (admittance @ voltage).conj()
    np.add.at(drawn, terminals, power)
    emf: Complex = voltage[terminals] + impedance * (power / voltage[terminals]).conj()

    behind = np.flatnonzero(impedance)
    sources = terminals.copy()
    sources[behind] = size + np.arange(len(behind))
    inner, outer, stator = sources[behind], terminals[behind], 1 / impedance[behind]
    grid, own = admittance.tocoo(), np.arange(size)
    entries = np.concatenate(
        [grid.data, drawn.conj() / np.abs(voltage) ** 2, stator, stator, -stator, -stator]
    )
    rows = np.concatenate([grid.row, own, inner, outer, inner, outer])
    columns = np.concatenate([grid.col, own, inner, outer, outer, inner])
    extended = sparse.csr_matrix((entries, (rows, columns)), (size + len(behind),) * 2)
    reduced, transfer = kron(extended, sources, struck)

    if not losses:
        reduced.real = 0
        _symmetrise(reduced)
    jacobian = np.empty(reduced.shape)
    for row, (source, links) in enumerate(zip(emf, reduced, strict=True)):
        jacobian[row] = (source * (links * emf).conj()).imag
    if not losses:
        _symmetrise(jacobian)
    input_map = (emf[:nodes, None] * transfer[:nodes].conj() / voltage[struck]).real
    network = SineNetwork(reduced, emf, np.arange(nodes), np.arange(nodes, len(emf)))
    divider = kron(extended.T, sources, watched)[1][:nodes].T if watched.size else np.zeros((0, nodes))
    angle_map = (divider * emf[:nodes] / voltage[watched, None]).real
    return Reduction(_between_nodes(jacobian, nodes), input_map, angle_map, network)


def _symmetrise(matrix: np.ndarray) -> None:
    """In place, and by blocks, since a transpose of the whole would take a copy and miss the cache."""
    for first in range(0, len(matrix), _SQUARE):
        for second in range(first, len(matrix), _SQUARE):
            rows, columns = slice(first, first + _SQUARE), slice(second, second + _SQUARE)
            mean = (matrix[rows, columns] + matrix[columns, rows].T) / 2
            matrix[rows, columns], matrix[columns, rows] = mean, mean.T


def _between_nodes(jacobian: Array, nodes: int) -> Array:
    """Set the diagonal for zero row sums, then drop the infinite buses."""
    np.fill_diagonal(jacobian, 0)
    np.fill_diagonal(jacobian, -jacobian.sum(axis=1))
    return np.ascontiguousarray(jacobian[:nodes, :nodes])
