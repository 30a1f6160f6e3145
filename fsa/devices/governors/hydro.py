"""Hydro turbines."""

import numpy as np

from fsa.devices.blocks import Diagram, Signal, maximum
from fsa.devices.device import Signals
from fsa.devices.fields import lower, parameter, seconds, upper
from fsa.devices.governors.turbine import TurbineGovernor, droop
from fsa.model.checks import non_negative, positive

# The head is (flow / gate)², so a gate counts as at least this far open.
_LEAST_GATE = 1e-4
# A unit that draws less than this, in p.u., is idling and not pumping.
_PUMPING = 1e-3


class Hygov(TurbineGovernor):
    """A dashpot governor and a rigid water column: PSS/E's diagram, as OpenIPSL's HYGOV publishes it."""

    name = "HYGOV"
    drives = "hydro turbines"
    layout = "R r Tr Tf Tg VELM GMAX GMIN Tw At Dturb qNL"
    table = "r r_temporary tr tf tg tw at dturb qnl"
    r = droop("R", non_negative)
    r_temporary = parameter("r", "a temporary droop", non_negative, usual=(0.0, 20.0))
    tr = seconds("Tr", "a dashpot's time constant")
    tf = seconds("Tf", "a filter's lag")
    tg = seconds("Tg", "a servo's lag")
    velm = upper("VELM", "the gate's rate", "p.u./s")
    gmax = upper("GMAX", "the gate's travel")
    gmin = lower("GMIN", "the gate's travel")
    tw = seconds("Tw", "a water column's starting time")
    at = parameter("At", "a turbine's gain", positive)
    dturb = parameter("Dturb", "a turbine's damping")
    qnl = parameter("qNL", "the flow at no load")

    def set_point(self, d: Diagram, power: Signal) -> Signal:
        d.remark(
            power < -_PUMPING,
            "the unit draws power, so it is linearised at no load. Remove the governor if the unit does not "
            "regulate while pumping",
        )
        delivered = np.maximum(power, 0.0)
        self.rest_at(delivered / self.at + self.qnl, self.gmin, self.gmax)
        return delivered

    def power(self, d: Diagram, u: Signals) -> Signal:
        gate = d.lag("gate", self.order(d, u.speed), self.tg)
        flow, head = gate, 1.0
        if d.when((self.tw > 0) & (self.rest > _LEAST_GATE)):
            flow = d.state("flow", gate)
            head = (flow / maximum(gate, _LEAST_GATE)) ** 2
            d.rate("flow", (1 - head) / self.tw)
        return self.at * head * (flow - self.qnl) - self.dturb * gate * u.speed

    def order(self, d: Diagram, speed: Signal) -> Signal:
        """The gate order: (1 + Tr s) / (r Tr s) on the filtered error, inside the droop's loop."""
        reset = self.r_temporary * self.tr
        if d.when((reset == 0) | (self.tf == 0)):
            closed = (self.r, reset + self.r * self.tr, reset * self.tf)
            order = self.rest + d.transfer("dashpot", -speed, (1.0, self.tr), closed)
            return self.servo(d, order, 0 * self.tf, -self.velm, self.velm)
        order, error = d.state("gate order", self.rest), d.state("error", 0.0)
        d.follow("error", self.r * (self.rest - order) - speed, self.tf)
        rate = d.limit("gate's rate", (error + self.tr * d.rates["error"]) / reset, -self.velm, self.velm)
        d.rate("gate order", rate, self.low, self.high)
        return order


class ToolboxHydro(TurbineGovernor):
    """The Power System Toolbox's governor of type 2, with the equations of its function tg_hydro."""

    name = "PST hydro"
    drives = "hydro turbines"
    rp = droop("Rp", non_negative)
    rt = parameter("Rt", "a temporary droop", non_negative, usual=(0.0, 20.0))
    tmax = upper("Tmax", "the gate's travel")
    rate_max = upper("rate max", "the pilot valve's rate", "p.u./s")
    rate_min = lower("rate min", "the pilot valve's rate", "p.u./s")
    ts = seconds("Ts", "a servo's lag", positive)
    ks = parameter("Ks", "a servo's gain", positive)
    tg = seconds("Tg", "a gate's lag")
    tr = seconds("Tr", "a dashpot's time constant")
    tw = seconds("Tw", "a water column's starting time")

    def set_point(self, d: Diagram, power: Signal) -> Signal:
        self.rest_at(power, 0.0, self.tmax)
        return power

    def power(self, d: Diagram, u: Signals) -> Signal:
        pilot, order = d.state("pilot valve", 0.0), d.state("gate order", self.rest)
        dashpot = d.derivative("dashpot", order, self.rt * self.tr, self.tr)
        error = self.rp * (self.rest - order) - dashpot - u.speed
        rate = self.ks * (error - pilot) / self.ts
        d.rate("pilot valve", d.limit("pilot valve's rate", rate, self.rate_min, self.rate_max))
        d.rate("gate order", pilot, self.low, self.high)
        return d.lead_lag("water column", d.lag("gate", order, self.tg), -self.tw, self.tw / 2)
