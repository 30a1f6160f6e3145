"""The sine swing equations: the linear units, on the network as it is before linearisation."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from fsa.model.checks import Array
from fsa.model.models import NetworkModel, SineNetwork
from fsa.model.trip import Action
from fsa.simulation.equations import Equations, angle_nodes, leading_coefficients
from fsa.simulation.solver import Piece, pieces
from fsa.simulation.swing import SwingMatrix

_RTOL = 1e-8
_NEWTON_STEPS = 15
_NEWTON_RTOL = 1e-10
_STALLED_RTOL = 1e-7  # enough, where rounding in a large network stops the corrections from shrinking


class _Flows:
    """The change in the power that each node delivers, for given changes in the nodes' angles."""

    def __init__(self, network: SineNetwork) -> None:
        self.admittance, self.voltage, self.nodes = network.admittance, network.voltage, network.node_points
        self.current = self.admittance @ self.voltage
        held = np.concatenate([network.node_points, network.fixed_points])
        self.passive = np.setdiff1d(np.arange(len(self.voltage)), held)
        entries = self.admittance.nnz if sparse.issparse(self.admittance) else self.admittance.size
        self.seconds = 3e-5 + 1e-9 * entries
        factors = self._factorise(self.voltage) if self.passive.size else None
        self.at_rest = self.latest = np.zeros(len(self.voltage)), factors
        if self.passive.size:
            self.seconds = 4 * (self.seconds + 1e-7 * len(self.voltage))

    def __call__(self, node_angles: Array) -> Array:
        """NaN where the passive points have no angles that carry the power."""
        # The solver also steps back in time, so the latest solution is not always the nearer start.
        starts = sorted(
            (self.latest, self.at_rest), key=lambda start: np.abs(start[0][self.nodes] - node_angles).max()
        )
        for start, factors in starts:
            angles = start.copy()
            angles[self.nodes] = node_angles
            power = self._power(angles) if factors is None else self._balanced(angles, factors)
            if power is not None:
                return power[self.nodes]
        return np.full(len(self.nodes), math.nan)

    def _balanced(self, angles: Array, factors: SuperLU) -> Array | None:
        """Newton's method on the passive angles, with new factors only when the old ones are slow."""
        reference, last = np.abs(angles).max(), math.inf
        for _ in range(_NEWTON_STEPS):
            power = self._power(angles)
            correction = factors.solve(power[self.passive], "T")
            size = np.abs(correction).max()
            if size <= (_NEWTON_RTOL if size < last / 2 else _STALLED_RTOL) * reference:
                self.latest = angles, factors
                return power
            if not size < math.pi:
                break
            angles[self.passive] -= correction
            if size > last / 4:
                try:
                    factors = self._factorise(self.voltage * np.exp(1j * angles))
                except RuntimeError:  # singular: the very edge of what the network can carry
                    break
            last = size
        return None

    def _power(self, angles: Array) -> Array:
        # Written in differences from the operating point, so that a tiny step loses no digits.
        half, turn = np.tan(angles / 2), np.empty(len(angles), complex)
        turn.imag = 2 * half / (1 + half * half)
        turn.real = -half * turn.imag  # e^(jθ) − 1, from one real function
        voltage = self.voltage * turn
        current = self.admittance @ voltage
        return (voltage * self.current.conj() + (self.voltage + voltage) * current.conj()).real

    def _factorise(self, voltage: NDArray[np.complex128]) -> SuperLU:
        """LU factors of the transpose of ∂P/∂θ among the passive points, with which SuperLU solves faster."""
        at = sparse.diags_array(voltage)
        terms = (at @ (sparse.csr_array(self.admittance) @ at).conj()).imag
        jacobian = sparse.csr_array(terms - sparse.diags_array(terms.sum(axis=1)))
        among = jacobian[self.passive][:, self.passive].T.tocsc()
        return splu(among, "MMD_AT_PLUS_A", diag_pivot_thresh=0.1, options={"SymmetricMode": True})


class NonlinearRun(ABC):
    """One run of a model's equations before linearisation. Iterating it gives the solver's pieces.

    Attributes:
        title: what is integrated, as the plural subject of a sentence.
        slipped_at: when the angle between two machines had first moved by 180°, or None.
        slipping: those two machines. None stands for the infinite bus.
        collapsed_at: when the network could no longer carry the power, or None.
        tripped: the positions of the nodes that the event has disconnected.
        notes: what else the user must be told of the event.
        least_effort: the nominal seconds that a check should allow it, however small the linear model.
    """

    title: str
    tripped: NDArray[np.intp] = np.zeros(0, np.intp)
    notes: tuple[str, ...] = ()
    least_effort = 0.0
    slipped_at: float | None = None
    slipping: tuple[str | None, ...] = ()
    collapsed_at: float | None = None

    @abstractmethod
    def __iter__(self) -> Iterator[Piece]: ...

    @property
    def actions(self) -> tuple[Action, ...]:
        """What fast response and load shedding have done so far."""
        return ()

    @property
    def warnings(self) -> tuple[str, ...]:
        if self.slipped_at is not None:
            first, second = ("the infinite bus" if name is None else f"node {name}" for name in self.slipping)
            return (
                f"Synchronism is lost: by {self.slipped_at:.3g} s the angle between {first} and {second} "
                "has moved by more than 180°.",
            )
        if self.collapsed_at is not None:
            return (
                f"Synchronism is lost: after {self.collapsed_at:.3g} s the network cannot carry the power.",
            )
        return ()


class SineRun(NonlinearRun):
    """The linear units on the sine network, under a step."""

    title = "the sine swing equations"

    def __init__(
        self, model: NetworkModel, equations: Equations, disturbance: Array, until: float, stop_at_slip: bool
    ) -> None:
        assert model.network is not None
        self.model, self.equations, self.flows = model, equations, _Flows(model.network)
        self.drive, self.until, self.stop_at_slip = equations.b @ disturbance, until, stop_at_slip
        self.swinging = angle_nodes(model)
        nodes = len(model.nodes)
        self.angle_states = slice(nodes, nodes + len(self.swinging))
        self.gain = 1 / (leading_coefficients(model) * equations.state_scale[:nodes])

    def __iter__(self) -> Iterator[Piece]:
        start, reached = np.zeros(len(self.drive)), 0.0
        # The large grid's equations need no product with L_B here, and the others a second one.
        a = self.equations.a
        cost = self.flows.seconds + 2e-10 * (
            -a.entries if isinstance(a, SwingMatrix) else self.model.coupling.size
        )
        for piece in pieces(
            self.equations,
            start,
            self.drive,
            self.until,
            rtol=_RTOL,
            nonlinear=self._rates,
            extra_seconds=cost,
        ):
            angles = 2 * math.pi * self.model.f0 * self._phases(piece.states(piece.steps).T)
            if self.model.grounded:
                angles = np.pad(angles, ((0, 0), (0, 1)))
            slipped = np.flatnonzero(np.ptp(angles, axis=1) > math.pi)
            if slipped.size and self.slipped_at is None:
                at, names = slipped[0], (*self.model.nodes, None)
                self.slipped_at = float(piece.steps[at])
                self.slipping = names[angles[at].argmax()], names[angles[at].argmin()]
                if self.stop_at_slip:
                    yield replace(piece, steps=piece.steps[: at + 1])
                    return
            reached = piece.end
            yield piece
        if reached < self.until:
            self.collapsed_at = reached

    def _phases(self, states: Array) -> Array:
        """φ = ∫ω dt of each node, on the last axis."""
        phases = np.zeros((*states.shape[:-1], len(self.model.nodes)))
        phases[..., self.swinging] = (
            states[..., self.angle_states] * self.equations.state_scale[self.angle_states]
        )
        return phases

    def _rates(self, state: Array) -> Array:
        """A x, with the sine flows in the place of L_B φ."""
        a, phases = self.equations.a, self._phases(state)
        power = self.flows(2 * math.pi * self.model.f0 * phases)
        if isinstance(a, SwingMatrix):
            return a.delivering(state, power)
        rates = a.times(state)
        rates[: len(phases)] += self.gain * (self.model.coupling @ phases - power)
        return rates
