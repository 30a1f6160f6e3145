"""Where to draw a network's nodes, so that a longer edge means a weaker coupling."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from fsa.model.checks import Array

_PIVOTS = 400
_WORK = 4e7  # node-pivot pairs over all rounds: about half a second
_EDGE_EMPHASIS = 6.0  # a drawn edge's length matters more than the distance between strangers


@dataclass(frozen=True, eq=False)
class Layout:
    """Points of shape (nodes, 2), and the drawn edges as pairs of nodes with their couplings."""

    points: Array
    edges: NDArray[np.intp]
    couplings: Array


def network_layout(coupling: Array) -> Layout:
    """Lay out the strongest links of L_B by stress minimisation, with lengths that go as coupling^(-1/4).

    A reduced network links every pair of nodes, so only a maximum spanning tree and each node's two
    strongest links are kept. Distances are taken to a few pivot nodes, which keeps large grids quick.
    """
    size = len(coupling)
    if size == 1:
        return Layout(np.zeros((1, 2)), np.zeros((0, 2), np.intp), np.zeros(0))
    edges, couplings = _strongest_links(coupling)
    linked = couplings > 0
    typical = np.median(couplings[linked]) if linked.any() else 1.0
    lengths = np.clip((typical / np.maximum(couplings, 1e-9 * typical)) ** 0.25, 0.25, 4.0)
    graph = sparse.csr_matrix((lengths, (edges[:, 0], edges[:, 1])), shape=(size, size))
    rng = np.random.default_rng(0)
    pivots = rng.permutation(size)[: _PIVOTS if size <= _PIVOTS else _PIVOTS // 4]
    distances = dijkstra(graph, directed=False, indices=pivots).T
    start = _classical_scaling(distances, pivots) + 0.05 * rng.standard_normal((size, 2))
    points = _relaxed(start, pivots, distances, edges, lengths)
    if len(pivots) < size:  # alike nodes that are no pivots do not repel each other, and would coincide
        points += 0.15 * rng.standard_normal((size, 2))
    points -= points.mean(axis=0)
    lengthwise = np.linalg.eigh(points.T @ points)[1][:, ::-1]
    return Layout(points @ lengthwise, edges[linked], couplings[linked])


def _strongest_links(coupling: Array) -> tuple[NDArray[np.intp], Array]:
    """Prim's algorithm, a row at a time, so that no second dense matrix is needed."""
    size = len(coupling)
    links: dict[tuple[int, int], float] = {}
    best, parent, outside = np.full(size, -1.0), np.zeros(size, np.intp), np.ones(size, bool)
    node = 0
    for _ in range(size):
        outside[node] = False
        row = np.abs(coupling[node] + coupling[:, node]) / 2
        row[node] = 0.0
        others = np.argpartition(-row, 1)[:2].tolist() + [int(parent[node])] * (node > 0)
        links.update(((min(node, at), max(node, at)), row[at]) for at in others if at != node)
        closer = outside & (row > best)
        best[closer], parent[closer] = row[closer], node
        node = int(np.where(outside, best, -np.inf).argmax())
    return np.array(list(links)), np.array(list(links.values()))


def _classical_scaling(distances: Array, pivots: NDArray[np.intp]) -> Array:
    squares = distances**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    values, vectors = np.linalg.eigh(centred.T @ centred)
    points = centred @ vectors[:, -2:] / np.maximum(values[-2:], 1e-12 * values[-1]) ** 0.25
    return points * distances[:, 0].sum() / np.linalg.norm(points - points[pivots[0]], axis=1).sum()


def _relaxed(
    start: Array, pivots: NDArray[np.intp], distances: Array, edges: NDArray[np.intp], lengths: Array
) -> Array:
    """Move each node to the weighted mean of where its pivots and neighbours would have it."""
    size = len(start)
    points = (start[:, 0] + 1j * start[:, 1]).astype(np.complex64)
    weights = (size / len(pivots) / np.where(distances > 0, distances, np.inf) ** 2).astype(np.float32)
    pushes = weights * distances.astype(np.float32)
    tails, heads, wanted = edges.ravel(), edges[:, ::-1].ravel(), lengths.repeat(2)
    pulls = sparse.csr_matrix((_EDGE_EMPHASIS / wanted**2, (tails, np.arange(tails.size))))
    totals = weights.sum(axis=1) + pulls @ np.ones(tails.size)
    for _ in range(int(np.clip(_WORK / distances.size, 40, 400))):
        anchors = points[pivots]
        scales = pushes / (np.abs(points[:, None] - anchors) + np.float32(1e-6))
        rest = weights - scales
        target = points * scales.sum(axis=1) + rest @ anchors.real.copy() + 1j * (rest @ anchors.imag.copy())
        along = points[tails] - points[heads]
        target = target + pulls @ (points[heads] + wanted * along / (np.abs(along) + 1e-6))
        points += (0.9 * (target / totals - points)).astype(np.complex64)
    return np.column_stack([points.real, points.imag]).astype(float)
