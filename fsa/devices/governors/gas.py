"""Gas turbines: PSS/E's block diagrams, as OpenIPSL's models of these names publish them."""

import numpy as np

from fsa.devices.blocks import Diagram, Signal, clip, minimum
from fsa.devices.device import Signals
from fsa.devices.fields import UNLIMITED, lower, parameter, seconds, switch, upper
from fsa.devices.governors.turbine import TurbineGovernor, droop
from fsa.model.checks import non_negative, number, positive

_LOAD_LIMIT_WIDENED = "the power flow needs more than its load limit, which is widened"
# GGOV1's acceleration limiter adds to the last time step's fuel order. This is PSS/E's usual step in seconds.
_TIME_STEP = 1 / 120
# GGOV1's load controller may move the speed reference by this many times the droop.
_RESET_RANGE = 1.1
_ELECTRICAL_POWER, _ISOCHRONOUS, _VALVE, _FUEL_ORDER = 1, 0, -1, -2


class Gast(TurbineGovernor):
    """A fuel valve and a combustor, under a limit on the exhaust temperature."""

    name = "GAST"
    drives = "gas turbines"
    layout = "R T1 T2 T3 AT KT VMAX VMIN Dt"
    table = "r t1 t2 dt"
    r = droop("R")
    t1 = seconds("T1", "a valve's lag")
    t2 = seconds("T2", "a combustor's lag")
    t3 = seconds("T3", "a thermocouple's lag", default=3.0)
    at = upper("AT", "the load at the exhaust's highest temperature")
    kt = parameter("KT", "a temperature limiter's gain", default=0.0)
    vmax = upper("VMAX", "the valve's travel")
    vmin = lower("VMIN", "the valve's travel")
    dt = parameter("Dt", "a turbine's damping", default=0.0)

    def set_point(self, d: Diagram, power: Signal) -> Signal:
        self.rest_at(power, self.vmin, self.vmax)
        d.remark(power > self.at, _LOAD_LIMIT_WIDENED)
        self.load_limit = np.maximum(self.at, power)
        return power

    def power(self, d: Diagram, u: Signals) -> Signal:
        allowed = self.load_limit + self.kt * (self.load_limit - d.state("exhaust", self.rest))
        order = d.limit("load", self.rest - u.speed / self.r, high=allowed)
        fuel = d.lag("combustor", d.lag("valve", order, self.t1, self.low, self.high), self.t2)
        d.follow("exhaust", fuel, self.t3)
        return fuel - self.dt * u.speed


class Ggov1(TurbineGovernor):
    """GE's general governor. The lowest of three fuel orders acts: for speed, for load and for acceleration.

    The integrators of the two PI controllers track the order that acts, so neither winds up.
    """

    name = "GGOV1"
    drives = "gas turbines"
    layout = (
        "Rselect Flag R Tpelec maxerr minerr Kpgov Kigov Kdgov Tdgov Vmax Vmin Tact Kturb Wfnl Tb Tc Teng "
        "Tfload Kpload Kiload Ldref Dm Ropen Rclose Kimw Aset Ka Ta Trate db Tsa Tsb Rup Rdown"
    )
    rselect = switch("Rselect", "the droop's feedback", _ELECTRICAL_POWER, _ISOCHRONOUS, _VALVE, _FUEL_ORDER)
    flag = switch("Flag", "whether the fuel flow is proportional to speed", 0, 1)
    r = droop("R", non_negative)
    tpelec = seconds("Tpelec", "a power transducer's lag")
    maxerr = upper("maxerr", "the speed error")
    minerr = lower("minerr", "the speed error")
    kpgov = parameter("Kpgov", "a governor's proportional gain", non_negative)
    kigov = parameter("Kigov", "a governor's integral gain", non_negative, "1/s")
    kdgov = parameter("Kdgov", "a governor's derivative gain", unit="s")
    tdgov = seconds("Tdgov", "the derivative's lag")
    vmax = upper("Vmax", "the valve's travel")
    vmin = lower("Vmin", "the valve's travel")
    tact = seconds("Tact", "an actuator's lag")
    kturb = parameter("Kturb", "a turbine's gain", positive)
    wfnl = parameter("Wfnl", "the fuel flow at no load", usual=(0.0, 1.0))
    tb = seconds("Tb", "a turbine's lag")
    tc = seconds("Tc", "a turbine's lead", number)
    teng = seconds("Teng", "a diesel engine's delay")
    tfload = seconds("Tfload", "a load limiter's lag")
    kpload = parameter("Kpload", "a load limiter's proportional gain", non_negative)
    kiload = parameter("Kiload", "a load limiter's integral gain", non_negative, "1/s")
    ldref = upper("Ldref", "the load")
    dm = parameter("Dm", "a turbine's damping or, if negative, the load limit's sensitivity to speed")
    ropen = upper("Ropen", "the valve's rate", "p.u./s")
    rclose = lower("Rclose", "the valve's rate", "p.u./s")
    kimw = parameter("Kimw", "a load controller's gain", non_negative, "1/s")
    aset = upper("Aset", "the acceleration", "p.u./s")
    ka = parameter("Ka", "an acceleration limiter's gain")
    ta = seconds("Ta", "an acceleration limiter's lag")
    trate = parameter("Trate", "a turbine's rating; 0 for the machine's", non_negative, "MW")
    db = parameter("db", "a dead band on speed", non_negative, usual=(0.0, 0.01))
    tsa = seconds("Tsa", "a thermocouple's lead", number)
    tsb = seconds("Tsb", "a thermocouple's lag")
    rup = upper("Rup", "the load limit's rate", "p.u./s")
    rdown = lower("Rdown", "the load limit's rate", "p.u./s")

    def rating(self) -> Signal:
        return np.where(self.trate > 0, self.trate, self.turbine_mva)

    def initialise(self, d: Diagram, u: Signals) -> None:
        super().initialise(d, u)
        self.rest_output = u.power / self.scale

    def set_point(self, d: Diagram, power: Signal) -> Signal:
        self.limits_load = (self.kpload > 0) | (self.kiload > 0)
        # The load limiter's order stops at 1, whatever the valve's travel.
        travel = np.where(self.limits_load, np.minimum(self.vmax, 1.0), self.vmax)
        self.rest_at(power / self.kturb + self.wfnl, self.vmin, travel)
        d.remark(self.limits_load & (power > self.ldref), _LOAD_LIMIT_WIDENED)
        self.fuel_limit = np.maximum(self.ldref, power) / self.kturb + self.wfnl
        self.tracking, self.load_tracking = (
            _tracking(self.kpgov, self.kigov),
            _tracking(self.kpload, self.kiload),
        )
        # A pure integrator rests above the order that it tracks.
        self.load_rest = self.rest + (self.kpload == 0) * self.kiload * (self.fuel_limit - self.rest)
        self.rate_gain = self.kdgov / np.where(self.tdgov > 0, self.tdgov, np.inf)
        d.remark((self.kdgov != 0) & (self.tdgov == 0), "its derivative has no lag, so it gives nothing")
        return power

    def power(self, d: Diagram, u: Signals) -> Signal:
        valve = d.state("valve", self.rest)
        fuel = valve * (1 + u.speed) if d.when(self.flag == 1) else valve
        order = self.fuel_order(d, u, valve, fuel)
        d.follow("valve", order, self.tact)
        d.rate("valve", d.limit("valve's rate", d.rates["valve"], self.rclose, self.ropen))
        burnt = self.kturb * (fuel - self.wfnl)
        if d.when(self.teng > 0):
            burnt = d.delay("engine's delay", burnt, self.teng)
        return d.lead_lag("turbine", burnt, self.tc, self.tb) - np.maximum(self.dm, 0.0) * u.speed

    def fuel_order(self, d: Diagram, u: Signals, valve: Signal, fuel: Signal) -> Signal:
        for_load = for_acceleration = UNLIMITED
        if limits_load := d.when(self.limits_load):
            heat = fuel * (1 + u.speed) ** self.dm if d.when(self.dm < 0) else fuel
            spare = self.fuel_limit - d.lag(
                "exhaust", d.lead_lag("shield", heat, self.tsa, self.tsb), self.tfload
            )
            for_load = self.kpload * spare + d.state("load integral", self.load_rest)
        if limits_acceleration := d.when((self.ka > 0) & (self.aset > 0)):
            acceleration = d.derivative("accelerometer", u.speed, 1.0 * (self.ta > 0), self.ta)
            last = d.state("last fuel order", self.rest)
            for_acceleration = last + self.ka * _TIME_STEP * (self.aset - acceleration)

        # The PID's output is gain · error + held.
        gain, held = self.kpgov + self.rate_gain, self.rest
        if integrates := d.when(self.kigov > 0):
            held = d.state("integral", self.rest)
        if differentiates := d.when(self.rate_gain != 0):
            held = held - self.rate_gain * d.state("lagged error", 0.0)
        error = self.error(d, u, valve, gain, held, minimum(for_load, for_acceleration))
        for_speed = gain * error + held
        order = d.limit("load", minimum(for_speed, for_acceleration), high=for_load)
        order = d.limit("valve", order, self.low, self.high)

        if integrates:
            d.rate("integral", self.kigov * error + self.tracking * (order - for_speed))
        if differentiates:
            d.follow("lagged error", error, self.tdgov)
        if limits_load:
            rate = self.kiload * spare + self.load_tracking * (order - for_load)
            d.rate(
                "load integral", rate if d.when(self.rup <= self.rdown) else clip(rate, self.rdown, self.rup)
            )
        if limits_acceleration:
            d.rate("last fuel order", (order - last) / _TIME_STEP)
        return order

    def error(
        self, d: Diagram, u: Signals, valve: Signal, gain: Signal, held: Signal, most: Signal
    ) -> Signal:
        """The speed error, after the droop, the dead band and the limits."""
        error = -u.speed
        if d.when((self.rselect == _ELECTRICAL_POWER) | (self.kimw > 0)):
            shortfall = self.rest_output - d.lag("power transducer", u.power / self.scale, self.tpelec)
            reach = _RESET_RANGE * self.r
            error = error + d.integrator("load controller", shortfall, self.kimw, 0.0, -reach, reach)
        if d.when(self.rselect == _ELECTRICAL_POWER):
            error = error + self.r * shortfall
        elif d.when(self.rselect == _VALVE):
            error = error + self.r * (self.rest - valve)
        elif d.when(self.rselect == _FUEL_ORDER):
            # The order depends on the error at once, so that loop is solved first.
            free = d.dead_band(
                "dead band", error + self.r * (self.rest - held), -self.db, self.db, primary=True
            )
            order = gain * clip(free / (1 + self.r * gain), self.minerr, self.maxerr) + held
            order = d.limit("valve", d.limit("load", order, high=most), self.low, self.high)
            error = error + self.r * (self.rest - order)
        error = d.dead_band("dead band", error, -self.db, self.db, primary=True)
        return d.limit("speed error", error, self.minerr, self.maxerr)


def _tracking(proportional: Signal, integral: Signal) -> Signal:
    """The rate in 1/s at which an idle PI controller follows the order that acts."""
    return np.where(proportional > 0, integral / np.where(proportional > 0, proportional, 1.0), 1.0)
