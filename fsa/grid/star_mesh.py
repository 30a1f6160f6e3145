"""Kron reduction of a Laplacian by star-mesh transforms, planned once and replayed for each outage.

Taking out a point k joins each pair of its neighbours by a further weight w_ik w_jk / Σ_l w_lk. Which weights
meet is the same after a branch outage, so only that arithmetic is done again.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from fsa.model.checks import Array
from fsa.readers.case import Index, Mask

_MOST_LINKS = 32  # of a point that is taken out; the pairs among more cost more than a dense row
_LEAST_PIVOT = (
    0.1  # of the sum of a star's magnitudes; with less it is left to the dense solver, which pivots
)
_FEWEST_GOING = 4  # a round that takes out fewer points costs more than it saves
_MOST_LEFT = 1000  # points, beside those that are kept, for a dense solve to be the quickest


class Edges(NamedTuple):
    """Weights between points, each once and with `low` < `high`."""

    low: Index
    high: Index
    weights: Array


def apart(candidates: Mask, rank: Array, first: Index, second: Index) -> Mask:
    """Candidates of which no two are neighbours. Of each linked pair the higher in rank gives way."""
    rank, chosen = np.where(candidates, rank, np.inf), candidates.copy()
    chosen[np.where(rank[first] < rank[second], second, first)] = False
    return chosen


class _Round(NamedTuple):
    """Stars that go at once.

    Attributes:
        arms, star: the edges that go, and the star of each, in rising order.
        first, second, joined: pairs of positions in `arms`, and the edge that gains from each pair.
    """

    arms: Index
    star: Index
    first: Index
    second: Index
    joined: Index

    def apply(self, weights: Array) -> bool:
        """In place. False if a pivot is now too small."""
        arms = weights[self.arms]
        pivots = np.bincount(self.star, arms)
        if not (np.abs(pivots) > _LEAST_PIVOT / 2 * np.bincount(self.star, np.abs(arms))).all():
            return False
        np.add.at(weights, self.joined, (arms / pivots[self.star]).take(self.first) * arms.take(self.second))
        return True


@dataclass(frozen=True, eq=False)
class Plan:
    """`plan` makes one.

    Attributes:
        keys: low · size + high of the intact grid's edges, sorted. They come first among all `edges`.
        left, ends: the edges that remain, and the positions of their two points among the `points`.
        points: those that remain, with the `kept` ones first.
    """

    size: int
    keys: Index
    edges: int
    rounds: list[_Round]
    left: Index
    ends: tuple[Index, Index]
    points: Index
    kept: int
    struck: Index

    def reduced(self, edges: Edges) -> tuple[Array, Array] | None:
        """As `reduction.kron`. None if the grid has an edge that the plan lacks, or needs other pivots."""
        keys = edges.low * self.size + edges.high
        at = np.minimum(np.searchsorted(self.keys, keys), len(self.keys) - 1)
        weights = np.zeros(self.edges)
        weights[at] = edges.weights
        if not (np.array_equal(self.keys[at], keys) and all(each.apply(weights) for each in self.rounds)):
            return None
        kept, matrix = self.kept, np.zeros((len(self.points),) * 2)
        matrix[self.ends] = matrix[self.ends[::-1]] = -weights[self.left]
        np.fill_diagonal(matrix, -matrix.sum(axis=1))
        if kept == len(matrix):
            return matrix, np.eye(kept)[:, self.struck]
        # An inverse and a product take half the time of a solve with so many right-hand sides.
        factors, pivots, singular = lapack.dgetrf(matrix[kept:, kept:])
        if singular:
            return None
        shares = blas.dgemm(-1.0, matrix[kept:, :kept].T, lapack.dgetri(factors, pivots)[0])
        reduced = blas.dgemm(1.0, shares, matrix[kept:, :kept], 1.0, matrix[:kept, :kept].T).T
        transfer = np.hstack([np.eye(kept), shares])[:, self.struck] if self.struck.size else shares[:, :0]
        return reduced, transfer


def plan(edges: Edges, size: int, kept: Index, struck: Index) -> Plan | None:
    """For the intact grid's `edges`. None if too many points would remain."""
    order = np.argsort(edges.low * size + edges.high)
    low, high, weights = edges.low[order], edges.high[order], edges.weights[order]
    intact, alive, present = low * size + high, np.ones(len(low), bool), np.ones(size, bool)
    free = ~np.isin(np.arange(size), np.append(kept, struck))
    ties, rounds = (
        np.random.default_rng(0).random(size),
        [],
    )  # so that a chain loses a third of itself at once
    while True:
        # Each edge from both of its ends.
        arms = np.tile(np.flatnonzero(alive), 2)
        near, far = np.append(low[alive], high[alive]), np.append(high[alive], low[alive])
        links, pivots, sizes = (
            np.bincount(near, w, size) for w in (None, weights[arms], np.abs(weights[arms]))
        )
        candidates = free & (links <= _MOST_LINKS) & (np.abs(pivots) > _LEAST_PIVOT * sizes)
        going = apart(candidates, links + ties, near, far)
        if going.sum() < _FEWEST_GOING:
            break
        taken = np.flatnonzero(going[near])
        taken = taken[np.lexsort((far[taken], near[taken]))]
        arms, far, star = arms[taken], far[taken], np.unique(near[taken], return_inverse=True)[1]
        first, second = _pairs(star)
        known, wanted = low * size + high, far[first] * size + far[second]
        new = np.setdiff1d(wanted, known)
        low, high, known = np.append(low, new // size), np.append(high, new % size), np.append(known, new)
        weights, alive = np.pad(weights, (0, len(new))), np.append(alive, np.ones(len(new), bool))
        order = np.argsort(known)
        rounds.append(_Round(arms, star, first, second, order[np.searchsorted(known[order], wanted)]))
        rounds[-1].apply(weights)
        alive[arms], present[going] = False, False
    present[kept] = False
    if present.sum() > _MOST_LEFT:
        return None
    points, place = np.append(kept, np.flatnonzero(present)), np.zeros(size, np.intp)
    place[points] = np.arange(len(points))
    ends = place[low[alive]], place[high[alive]]
    return Plan(size, intact, len(low), rounds, np.flatnonzero(alive), ends, points, len(kept), place[struck])


def _pairs(star: Index) -> tuple[Index, Index]:
    """All pairs of positions, the earlier first, that have the same one of these sorted numbers."""
    later = np.searchsorted(star, star, side="right") - np.arange(len(star)) - 1
    first = np.arange(len(star)).repeat(later)
    return first, first + 1 + np.arange(len(first)) - (later.cumsum() - later)[first]
