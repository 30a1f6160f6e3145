"""A battery or other fast reserve: a converter that follows the grid, and gives active power alone."""

import numpy as np

from fsa.devices.blocks import FREQUENCY_FILTER, Diagram, Signal, clip, magnitude, maximum
from fsa.devices.device import Kind, Outputs, Signals, Source
from fsa.model.governors import Governor

OUTPUT = "output"  # the state that holds its power, in p.u. of its size
# Below this share of its rest voltage its power falls with the voltage, so that the grid has a solution.
_LOWEST_VOLTAGE = 0.7
# Bessel's polynomial in (delay · s). Unlike a Padé approximant, it gives nothing at once.
_DELAY = np.array([105.0, 105.0, 45.0, 10.0, 1.0]) / 105


class FastResponse(Source):
    """Its order comes from a droop on its bus's frequency, or else from a relay, as the signal `call`.

    Attributes:
        gain: the inverse of the droop, or 0.
        band: the dead band's half width in p.u.
        ramp: the largest rate, in p.u. of its size per second.
    """

    kind = Kind.RESERVE
    stages = ("inject", "drive")
    gain: Signal
    band: Signal
    delay: Signal
    lag: Signal
    ramp: Signal

    def initialise(self, d: Diagram, u: Signals) -> None:
        self.lowest_voltage = _LOWEST_VOLTAGE * magnitude(u.vr, u.vi)

    def inject(self, d: Diagram, u: Signals) -> Outputs:
        conductance = d.state(OUTPUT, 0.0) / maximum(magnitude(u.vr, u.vi), self.lowest_voltage) ** 2
        return {"er": conductance * u.vr, "ei": conductance * u.vi}

    def drive(self, d: Diagram, u: Signals) -> Outputs:
        if d.when(self.gain == 0):
            order = u.call
        else:
            dip = -d.frequency("bus angle", u.vr, u.vi, self.omega0)
            dip = d.only_nonlinear(dip - clip(dip, -self.band, self.band), dip)
            delay = [factor * self.delay**power for power, factor in enumerate(_DELAY)]
            order = d.limit("order", d.transfer("delay", self.gain * dip, (1.0,), delay), -1.0, 1.0)
        d.rate(OUTPUT, d.limit("ramp", (order - d.state(OUTPUT)) / self.lag, -self.ramp, self.ramp))
        return {}


def droop_response(gain: float, delay: float, lag: float) -> Governor:
    """The same block diagram without its limits and its dead band, as k(s)."""
    lags = np.polymul([FREQUENCY_FILTER, 1.0], [lag, 1.0])
    delayed = (_DELAY * delay ** np.arange(_DELAY.size))[::-1]
    return Governor("fast response", (gain,), tuple(np.polymul(lags, delayed)))
