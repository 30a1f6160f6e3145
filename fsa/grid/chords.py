"""Newton's method on a power flow, with a Jacobian that is kept for as long as it serves."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from fsa.grid.topology import factorise
from fsa.model.checks import Array
from fsa.readers.case import Complex, Index

Solve = Callable[[Array], Array]

_MOST_STEPS, _MOST_JACOBIANS = 60, 8
_SLOW = 0.35  # a mismatch that shrinks by less than this factor calls for a new Jacobian
_LONGEST_STEP = 0.5  # in a magnitude's logarithm; a longer one may end on the collapsed branch
_SHORT_TURN = 0.01  # radians
_MOST_CHANGED = 8  # points whose admittances an outage may change, for the old factors to be updated


class Balance(NamedTuple):
    """V conj(Y V) = injection. With V = exp(u + jθ), `free` picks the unknowns from θ and then u."""

    admittance: Any
    injection: Complex
    free: Index


@dataclass(frozen=True, eq=False)
class Jacobian:
    """The factors of ∂(P, Q) / ∂(θ, u), and the network and voltages that they belong to."""

    admittance: Any
    voltage: Complex
    free: Index
    solve: Solve

    @classmethod
    def at(cls, admittance: Any, voltage: Complex, free: Index) -> "Jacobian | None":
        """None if it is singular."""
        entries, (rows, columns) = _slopes(admittance, voltage, free)
        try:
            # SuperLU solves for one vector twice as fast from the factors of the transpose.
            factors = factorise(sparse.csc_matrix((entries, (columns, rows)), (len(free),) * 2))
        except RuntimeError:
            return None
        return cls(admittance, voltage, free, partial(factors.solve, trans="T"))

    def updated(self, balance: Balance) -> Solve | None:
        """The same for a network that differs at a few points, by Woodbury's identity. Else None."""
        if balance.admittance.shape != self.admittance.shape or not np.array_equal(balance.free, self.free):
            return None
        change = balance.admittance - self.admittance
        if np.count_nonzero(np.diff(change.indptr)) > _MOST_CHANGED:
            return None
        entries, (rows, columns) = _slopes(change, self.voltage, self.free)
        changed = np.union1d(rows, columns)
        if not changed.size:
            return self.solve
        block, picks = np.zeros((changed.size,) * 2), np.zeros((len(self.free), changed.size), order="F")
        np.add.at(block, (np.searchsorted(changed, rows), np.searchsorted(changed, columns)), entries)
        picks[changed] = block
        images = np.array([self.solve(column) for column in picks.T]).T
        inner = np.linalg.pinv(np.eye(changed.size) + images[changed])

        def solve(right: Array) -> Array:
            plain = self.solve(right)
            return plain - images @ (inner @ plain[changed])

        return solve


def solve_by_chords(
    balance: Balance, voltage: Complex, tolerance: float, known: Jacobian | None
) -> tuple[Complex, int] | None:
    """The solution near `voltage` and the steps taken, or None if there is none close by."""
    admittance, injection, free = balance
    part, point = np.divmod(free, len(voltage))
    interleaved = 2 * point + part  # the unknowns' places where real and imaginary parts alternate
    solve, jacobians = None if known is None else known.updated(balance), 0
    last, step, memory = np.inf, np.zeros(2 * len(voltage)), _Secants()
    for iteration in range(_MOST_STEPS):
        surplus = voltage * (admittance @ voltage).conj() - injection
        residual = surplus.view(float).take(interleaved)
        error = np.abs(residual).max()
        if error < tolerance:
            return voltage, iteration
        if solve is None or not error < _SLOW * last:
            jacobians += 1
            if jacobians > _MOST_JACOBIANS or not (fresh := Jacobian.at(admittance, voltage, free)):
                return None
            solve, memory = fresh.solve, _Secants()
        last, step[free] = error, memory.improved(solve(-residual))
        angles, magnitudes = step.reshape(2, -1)
        if not np.abs(magnitudes).max() < _LONGEST_STEP:
            return None
        voltage = voltage * _exponential(magnitudes, angles)
    return None


class _Secants:
    """Broyden's updates of a Jacobian from the steps taken with it (Kelley, Iterative Methods, 1995, 7.3)."""

    def __init__(self) -> None:
        self._steps: list[tuple[Array, float]] = []  # each with its squared length

    def improved(self, step: Array) -> Array:
        """The next step, from that of the Jacobian as it was."""
        for (earlier, square), (later, _) in pairwise(self._steps):
            step = step + later * (earlier @ step / square)
        if self._steps:
            latest, square = self._steps[-1]
            step = step / (1 - latest @ step / square)
        self._steps.append((step, float(step @ step)))
        return step


def _exponential(magnitudes: Array, angles: Array) -> Complex:
    """exp(u + jθ). A short turn takes Cayley's form, which keeps its magnitude and needs no sine."""
    if np.abs(angles).max() > _SHORT_TURN:
        return np.exp(magnitudes + 1j * angles)
    half = 1 + 0.5j * angles
    return half * half * ((1 + magnitudes) / (1 + angles * angles / 4))


def _slopes(admittance: Any, voltage: Complex, free: Index) -> tuple[Array, tuple[Index, Index]]:
    """The Jacobian's entries and their places. With F_ij = V_i conj(Y_ij V_j), whose rows sum to S,
    ∂S/∂u = diag(S) + F and ∂S/∂θ = j (diag(S) − F)."""
    size, links = len(voltage), admittance.tocoo()
    place = np.full(2 * size, -1)
    place[free] = np.arange(len(free))
    flows, linked = voltage[links.row] * (links.data * voltage[links.col]).conj(), np.unique(links.row)
    power = (voltage * (admittance @ voltage).conj())[linked]
    by_size, by_angle = np.concatenate([flows, power]), 1j * np.concatenate([-flows, power])
    row, column = (np.concatenate([ends, linked]) for ends in (links.row, links.col))
    rows = place[np.concatenate([row, row, size + row, size + row])]
    columns = place[np.concatenate([column, size + column, column, size + column])]
    entries = np.concatenate([by_angle.real, by_size.real, by_angle.imag, by_size.imag])
    used = (rows >= 0) & (columns >= 0)
    return entries[used], (rows[used], columns[used])
