"""The slopes of one attained deviation in every node's inertia and damping. docs/remedies.md derives them."""

import math
from dataclasses import replace

import numpy as np

from fsa.errors import InputError
from fsa.modal.analysis import Analysis
from fsa.modal.convolution import convolve
from fsa.modal.products import dot
from fsa.model.checks import Array
from fsa.model.models import COI, MeteredModel, Model, NetworkModel, Swing, rotors_of
from fsa.model.quantities import quantity_of
from fsa.model.results import Extremum


def swing_of(model: Model) -> Swing:
    if (swing := rotors_of(model).swing) is None:
        raise InputError(
            "A bare state-space system has no inertia or damping to vary. Give a model from fsa.load_model, "
            "swing_model or unit_model."
        )
    return swing


class Slopes:
    """One forward and one adjoint response give all the slopes of a deviation.

    Attributes:
        resolved: every integral so far has reached its tolerance.
    """

    def __init__(self, analysis: Analysis) -> None:
        model = self._model = analysis.model
        self._swing, self._weights = swing_of(model), model.coi_weights
        self._speeds = analysis.modal.speeds
        self._struck = (analysis if self._swing.struck else Analysis(_struck_at_nodes(model))).modal
        self.resolved = True

    def of(self, peak: Extremum) -> Array:
        """Two rows, for inertia and for damping, with the peak's output, time and step held."""
        slopes = self._at(peak, peak.time)
        if window := quantity_of(peak).window(peak):
            slopes = (slopes - self._at(peak, peak.time - window)) / window
        return (-slopes if peak.direction == "dip" else slopes) + 0.0

    def _at(self, peak: Extremum, time: float) -> Array:
        count, swing = len(self._weights), self._swing
        if time <= 0:
            return np.zeros((2, count))
        speeds, output = self._speeds, self._struck.watching(self._model.positions(peak.node))
        excitation = dot(speeds.right, peak.disturbance)
        # More inertia at a node also raises its κ m and its weight in the centre of inertia.
        weighs = peak.node == COI and bool(swing.inertia.min() > 0)
        slipping = bool(swing.oscillation_damping)

        def forward(times: Array) -> Array:
            omega = dot(speeds.curves.values(times) * excitation, speeds.left.T).real
            centre = dot(omega, self._weights)[:, None]
            slips = [omega - centre * (not swing.grounded)] * slipping + [omega - centre] * weighs
            return np.hstack([omega, *slips])

        def adjoint(times: Array) -> Array:
            gains = output.rows(output.left * output.curves.values(times))
            parts = [gains]
            if slipping:
                mean = dot(gains, self._weights)[:, None] * (not swing.grounded)
                parts.append(swing.oscillation_damping * (mean - gains))
            if weighs:
                parts.append(np.outer(self._meter(times) / swing.inertia.sum(), np.ones(count)))
            return np.hstack(parts)

        if math.isinf(time):
            of_value = (adjoint(np.array([time])) * forward(np.array([time])))[0]
            of_rate = np.zeros_like(of_value)
        else:
            noise = output.error, speeds.error * float(np.linalg.norm(peak.disturbance))
            of_value, of_rate, resolved = convolve(adjoint, forward, time, noise)
            self.resolved &= resolved
        through_weights = of_value[count:].reshape(-1, count).sum(axis=0)
        return np.array([through_weights - of_rate[:count], -of_value[:count]])

    def _meter(self, times: Array) -> Array:
        """The step response of what stands between the centre of inertia and its output."""
        model = self._model
        return -np.expm1(-times / model.lag) if isinstance(model, MeteredModel) else np.ones(times.size)


def _struck_at_nodes(model: Model) -> Model:
    """The same grid, with one input on each node's swing equation."""
    rotors = rotors_of(model)
    if not isinstance(rotors, NetworkModel):
        assert model.rebuild is not None
        return model.rebuild(at="generators")
    rotors = replace(rotors, inputs=rotors.nodes, input_map=None)
    return replace(model, rotors=rotors, inputs=rotors.nodes) if isinstance(model, MeteredModel) else rotors
