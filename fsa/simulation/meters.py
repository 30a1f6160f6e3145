"""Bus frequencies along a nonlinear run: each angle's rate, through the meter's lag."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.integrate import DenseOutput
from scipy.special import hyp1f1

from fsa.devices.groups import Index
from fsa.devices.system import System
from fsa.model.checks import Array

# Within a solver's step each angle is the cubic through these shares of the step, Chebyshev's points.
_SHARES = np.array([0.0, 0.25, 0.75, 1.0])
_POWERS = np.arange(len(_SHARES))
_TO_POLYNOMIAL = np.linalg.inv(np.vander(_SHARES, increasing=True)).T


@dataclass(frozen=True, eq=False)
class Readings:
    """The meters' exact answer over one step to a cubic in its elapsed share. Calling it gives ω at times."""

    start: float
    length: float
    lag: float
    at_start: Array
    cubic: Array

    def __call__(self, times: Array) -> Array:
        elapsed = np.asarray(times) - self.start
        lags, powers = elapsed / self.lag, _POWERS[:, None]
        answers = lags * (elapsed / self.length) ** powers / (powers + 1) * hyp1f1(1, powers + 2, -lags)
        return self.at_start[:, None] * np.exp(-lags) + self.cubic @ answers


class Meters:
    """One meter for each of some buses, and a last one for the centre of inertia. A dead bus reads zero.

    They start anew with each system, from the readings that the last one left. An angle's jump at an event
    is therefore left out.

    Args:
        centre: the centre of inertia's speed, as a sparse row on the states.
        frames: the same for each island's frame.
    """

    def __init__(
        self, system: System, buses: Index, centre: sparse.csr_array, frames: sparse.csr_array
    ) -> None:
        self._system, self._buses, island = system, buses, system.circuit.bus_island[buses]
        self._live = np.append(island >= 0, False)
        self._speeds = sparse.vstack(
            [sparse.diags_array(1.0 * (island >= 0)) @ frames[island], centre], "csr"
        )
        self._voltage: Array | None = None

    def follow(self, curve: DenseOutput, at_start: Array) -> Readings:
        """The readings over the solver's next step, whose states are deviations from rest."""
        system, length = self._system, curve.t - curve.t_old
        states = curve(curve.t_old + length * _SHARES)
        first = self._voltages(states[:, :1]) if self._voltage is None else self._voltage
        voltages = np.hstack([first, self._voltages(states[:, 1:])])
        self._voltage = voltages[:, -1:]
        turned = np.unwrap(np.nan_to_num(np.angle(voltages * first.conj())), axis=1)
        omega0 = 2 * math.pi * system.circuit.instruments.f0
        cubic = (self._speeds @ states) @ _TO_POLYNOMIAL
        cubic[:, :-1] += (turned @ _TO_POLYNOMIAL)[:, 1:] * _POWERS[1:] / (omega0 * length)
        return Readings(curve.t_old, length, system.circuit.instruments.lag, at_start, cubic)

    def _voltages(self, deviations: Array) -> Array:
        at_buses = self._system.bus_voltages(self._system.rest + deviations.T)[self._buses]
        return np.where(self._live[:, None], np.vstack([at_buses, np.ones(deviations.shape[1])]), 1.0)
