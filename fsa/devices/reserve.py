"""A battery or other fast reserve: a converter that follows the grid, and gives active power alone."""

import numpy as np

from fsa.devices.blocks import FREQUENCY_FILTER, Diagram, Signal, clip, magnitude, maximum
from fsa.devices.device import Kind, Outputs, Signals, Source
from fsa.model.governors import Governor

OUTPUT = "output"  # the state that holds its power, in p.u. of its size
# Below this share of its rest voltage its power falls with the voltage, so that the grid has a solution.
_LOWEST_VOLTAGE = 0.7
# The Padé approximant of e^(−x) of degrees 2 and 6, from the constant coefficient up. Equal degrees would
# pass a jump at once, and a filter without zeros smears the delay, which hides 1% of a nadir.
_DELAY = (
    np.array([1, -1 / 4, 1 / 56]),
    np.array([1, 3 / 4, 15 / 56, 5 / 84, 1 / 112, 1 / 1120, 1 / 20160]),
)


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
            order = d.limit("order", d.transfer("delay", self.gain * dip, *_delayed(self.delay)), -1.0, 1.0)
        d.rate(OUTPUT, d.limit("ramp", (order - d.state(OUTPUT)) / self.lag, -self.ramp, self.ramp))
        return {}


def droop_response(gain: float, delay: float, lag: float) -> Governor:
    """The same block diagram without its limits and its dead band, as k(s)."""
    lags = np.polymul([FREQUENCY_FILTER, 1.0], [lag, 1.0])
    numerator, denominator = (np.array(each[::-1]) for each in _delayed(delay))
    return Governor("fast response", tuple(gain * numerator), tuple(np.polymul(lags, denominator)))


def _delayed(delay: Signal) -> tuple[list[Signal], list[Signal]]:
    numerator, denominator = ([factor * delay**power for power, factor in enumerate(each)] for each in _DELAY)
    return numerator, denominator
