"""Loads that are not constant admittances."""

from fsa.devices.blocks import Diagram, Signal, magnitude, maximum
from fsa.devices.device import Kind, Outputs, Signals, Source

# Below this share of its rest voltage a load is an admittance, as in PSS/E, so that the grid has a solution.
_LOWEST_VOLTAGE = 0.7


class Load(Source):
    """P = P0 (z v² + i v + p)(1 + damping Δf), and Q likewise without Δf, at the relative voltage v.

    The grid holds the load as an admittance, so this device injects only the difference from that.

    Attributes:
        drawn: the complex power at rest. A step at the bus lowers it, and so does load shedding.
        current_share, power_share: i and p.
        damping: the change in p.u. of the system base for each p.u. of frequency.
    """

    kind = Kind.LOAD
    stages = ("inject",)
    drawn: Signal
    current_share: Signal
    power_share: Signal
    damping: Signal

    def initialise(self, d: Diagram, u: Signals) -> None:
        self.rest_voltage = magnitude(u.vr, u.vi)

    def inject(self, d: Diagram, u: Signals) -> Outputs:
        inverse = 1 / maximum(magnitude(u.vr, u.vi) / self.rest_voltage, _LOWEST_VOLTAGE)
        extra = self.current_share * (inverse - 1) + self.power_share * (inverse * inverse - 1)
        left = 1 - u.shed
        active, reactive = (left * self.drawn.real - u.step) * extra, left * self.drawn.imag * extra
        if d.when(self.damping != 0):
            frequency = d.frequency("bus angle", u.vr, u.vi, self.omega0)
            active = active + left * self.damping * (1 + extra) * frequency
        scale = -1 / self.rest_voltage**2
        return {
            "er": scale * (active * u.vr + reactive * u.vi),
            "ei": scale * (active * u.vi - reactive * u.vr),
        }
