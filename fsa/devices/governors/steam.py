"""Steam turbines and simple governors.

TGOV1, IEEEG1, IEESGO and WSIEG1 are PSS/E's block diagrams, as OpenIPSL's models of those names publish them.
"""

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

import numpy as np

from fsa.devices.blocks import SHORT_LAG, Diagram, Signal, curve
from fsa.devices.device import Signals
from fsa.devices.fields import bus, lower, parameter, seconds, switch, text, upper
from fsa.devices.governors.turbine import TurbineGovernor, droop
from fsa.model.checks import non_negative, number

# The inverse of a droop. Equivalents on a small base go far above the usual 20.
_USUAL_GAIN = (0.0, 1e4)


class FirstOrder(TurbineGovernor):
    """A droop behind one lag."""

    name = "first-order"
    table = "r t"
    r = droop("R")
    t = seconds("T", "a governor's lag")

    def set_point(self, d: Diagram, power: Signal) -> Signal:
        self.rest_at(power)
        return power

    def power(self, d: Diagram, u: Signals) -> Signal:
        return d.lag("valve", self.rest - u.speed / self.r, self.t, self.low, self.high)


class Tgov1(TurbineGovernor):
    """A valve and a reheater."""

    name = "TGOV1"
    drives = "steam turbines"
    layout = "R T1 VMAX VMIN T2 T3 Dt"
    table = "r t1 t2 t3 dt"
    series: ClassVar = {"t1": None, "t3": "t2"}
    r = droop("R")
    t1 = seconds("T1", "a valve's lag")
    vmax = upper("VMAX", "the valve's travel")
    vmin = lower("VMIN", "the valve's travel")
    t2 = seconds("T2", "a turbine's lead", number)
    t3 = seconds("T3", "a reheater's lag")
    dt = parameter("Dt", "a turbine's damping", default=0.0)

    def set_point(self, d: Diagram, power: Signal) -> Signal:
        self.rest_at(power, self.vmin, self.vmax)
        return power

    def power(self, d: Diagram, u: Signals) -> Signal:
        valve = d.lag("valve", self.rest - u.speed / self.r, self.t1, self.low, self.high)
        return d.lead_lag("reheater", valve, self.t2, self.t3) - self.dt * u.speed


class Toolbox(TurbineGovernor):
    """The Power System Toolbox's governor of type 1, as the comments of its case files describe it."""

    name = "PST"
    table = "gain ts tc t3 t4 t5"
    series: ClassVar = {"ts": None, "tc": "t3", "t5": "t4"}
    gain = parameter("gain", "a governor's gain", non_negative, usual=_USUAL_GAIN)
    tmax = upper("Tmax", "the power order")
    tmin = lower("Tmin", "the power order")
    ts = seconds("Ts", "a servo's lag")
    tc = seconds("Tc", "a governor's lag")
    t3 = seconds("T3", "a governor's lead", number)
    t4 = seconds("T4", "a turbine's lead", number)
    t5 = seconds("T5", "a reheater's lag")

    def set_point(self, d: Diagram, power: Signal) -> Signal:
        self.rest_at(power, self.tmin, self.tmax)
        return power

    def power(self, d: Diagram, u: Signals) -> Signal:
        order = d.limit("power order", self.rest - self.gain * u.speed, self.low, self.high)
        valve = d.lead_lag("governor", d.lag("servo", order, self.ts), self.t3, self.tc)
        return d.lead_lag("reheater", valve, self.t4, self.t5)


def stages(d: Diagram, flow: Signal, times_and_shares: list[tuple[Signal, Signal]]) -> Signal:
    """Lags in series, each tapped for a share of the power. Those after the last tap get no state."""
    while times_and_shares and d.when(times_and_shares[-1][1] == 0):
        times_and_shares = times_and_shares[:-1]
    power = 0.0 * flow
    for stage, (time, share) in enumerate(times_and_shares, 1):
        flow = d.lag(f"turbine stage {stage}", flow, time)
        power = power + share * flow
    return power


class Ieesgo(TurbineGovernor):
    """The IEEE standard governor, with three turbine stages."""

    name = "IEESGO"
    drives = "steam turbines"
    layout = "T1 T2 T3 T4 T5 T6 K1 K2 K3 PMAX PMIN"
    table = "t1 t2 t3 t4 t5 t6 k1 k2 k3"
    series: ClassVar = {"t3": "t2", "t1": None, "t4": None}
    t1 = seconds("T1", "a controller's lag")
    t2 = seconds("T2", "a controller's lead", number)
    t3 = seconds("T3", "a governor's lag")
    t4 = seconds("T4", "a steam chest's lag")
    t5 = seconds("T5", "a reheater's lag")
    t6 = seconds("T6", "a crossover's lag")
    k1 = parameter("K1", "a governor's gain", non_negative, usual=_USUAL_GAIN)
    k2 = parameter("K2", "the share after the reheater")
    k3 = parameter("K3", "the share after the crossover")
    pmax = upper("PMAX", "the power order")
    pmin = lower("PMIN", "the power order")

    def set_point(self, d: Diagram, power: Signal) -> Signal:
        self.rest_at(power, self.pmin, self.pmax)
        self.taps = [(self.t4, 1 - self.k2), (self.t5, self.k2 * (1 - self.k3)), (self.t6, self.k2 * self.k3)]
        return power

    def power(self, d: Diagram, u: Signals) -> Signal:
        change = d.lead_lag("governor", d.lag("controller", self.k1 * u.speed, self.t1), self.t2, self.t3)
        return stages(d, d.limit("power order", self.rest - change, self.low, self.high), self.taps)


def _share(stage: int, **more: Any) -> Any:
    return parameter(f"K{stage}", "a turbine stage's share", usual=(-3.0, 3.0), **more)


class Ieeeg1(TurbineGovernor):
    """A rate-limited valve and four turbine stages, whose shares count as they stand.

    The even shares drive a second machine. That shaft is run as a second instance, on the first one's speed.
    """

    name = "IEEEG1"
    drives = "steam turbines"
    layout = "BUS2 ID2 K T1 T2 T3 Uo Uc PMAX PMIN T4 K1 K2 T5 K3 K4 T6 K5 K6 T7 K7 K8"
    table = "k t1 t2 t3 t4 k1 t5 k3 t6 k5 t7 k7"
    series: ClassVar = {"t1": "t2", "t4": None, "t3": None}
    bus2 = bus("BUS2", "the second machine's bus")
    id2 = text("ID2", "the second machine's id")
    k = parameter("K", "a governor's gain", non_negative, usual=_USUAL_GAIN)
    t1 = seconds("T1", "a governor's lag")
    t2 = seconds("T2", "a governor's lead", number)
    t3 = seconds("T3", "a servo's lag")
    uo = upper("Uo", "the valve's rate", "p.u./s")
    uc = lower("Uc", "the valve's rate", "p.u./s")
    pmax = upper("PMAX", "the valve's travel")
    pmin = lower("PMIN", "the valve's travel")
    t4 = seconds("T4", "a steam chest's lag")
    t5 = seconds("T5", "a reheater's lag", default=0.0)
    t6 = seconds("T6", "a crossover's lag", default=0.0)
    t7 = seconds("T7", "a second reheater's lag", default=0.0)
    k1 = _share(1)
    k2, k3, k4, k5, k6, k7, k8 = (_share(stage, default=0.0) for stage in range(2, 9))

    @classmethod
    def doubts(cls, values: Mapping[str, Any]) -> list[tuple[str, float | None]]:
        found, total = super().doubts(values), sum(values[f"k{stage}"] for stage in range(1, 9))
        if abs(total - 1) > 1e-3:
            found.append(("its shares K1 to K8 do not sum to 1, and count as they stand", total))
        return found

    @classmethod
    def shafts(cls, values: Mapping[str, Any]) -> Iterable[tuple[str | None, Mapping[str, Any]]]:
        yield None, values
        low = {f"k{stage}": values[f"k{stage + 1}"] for stage in (1, 3, 5, 7)}
        if any(low.values()):
            yield f"{values['bus2']}:{values['id2'] or 1}", {**values, **low}

    def set_point(self, d: Diagram, power: Signal) -> Signal:
        self.taps = [(self.t4, self.k1), (self.t5, self.k3), (self.t6, self.k5), (self.t7, self.k7)]
        total = self.k1 + self.k3 + self.k5 + self.k7
        flow = power / np.where(total == 0, 1.0, total)
        self.open_to(d, flow)
        return flow * total

    def open_to(self, d: Diagram, flow: Signal) -> None:
        self.rest_at(flow, self.pmin, self.pmax)

    def power(self, d: Diagram, u: Signals) -> Signal:
        return stages(d, self.valve(d, u.speed), self.taps)

    def valve(self, d: Diagram, speed: Signal, lost: Signal = 0.0) -> Signal:
        order = self.rest - d.lead_lag("governor", self.k * speed, self.t2, self.t1)
        return self.servo(d, order, self.t3, self.uc, self.uo, lost)


class Wsieg1(Ieeeg1):
    """WECC's IEEEG1, with a dead band on speed, backlash in the valve and a curve from valve to flow."""

    name = "WSIEG1"
    layout = f"{Ieeeg1.layout} db1 err db2 GV1 PGV1 GV2 PGV2 GV3 PGV3 GV4 PGV4 GV5 PGV5 IBLOCK"
    table = ""
    db1 = parameter("db1", "a dead band on speed", non_negative, usual=(0.0, 0.01))
    err = parameter("err", "a dead band's hysteresis", non_negative)
    db2 = parameter("db2", "a valve's backlash", non_negative, usual=(0.0, 0.1))
    gv1, gv2, gv3, gv4, gv5 = (parameter(f"GV{point}", "a valve's position") for point in range(1, 6))
    pgv1, pgv2, pgv3, pgv4, pgv5 = (parameter(f"PGV{point}", "a steam flow") for point in range(1, 6))
    iblock = switch("IBLOCK", "which zero limits stand for the rest position: PMIN, PMAX or both", 0, 1, 2, 3)

    def open_to(self, d: Diagram, flow: Signal) -> None:
        positions = np.array([self.gv1, self.gv2, self.gv3, self.gv4, self.gv5])
        flows = np.array([self.pgv1, self.pgv2, self.pgv3, self.pgv4, self.pgv5])
        # Unused points are zeros at the end, and a curve without any is a straight line.
        self.positions, self.flows = np.maximum.accumulate(positions), np.maximum.accumulate(flows)
        self.straight = (np.ptp(self.positions, axis=0) == 0) | (np.ptp(self.flows, axis=0) == 0)
        position = flow if d.when(self.straight) else curve(flow, list(self.flows), list(self.positions))
        self.rest_at(
            position,
            np.where((self.iblock % 2 == 1) & (self.pmin == 0), position, self.pmin),
            np.where((self.iblock >= 2) & (self.pmax == 0), position, self.pmax),
        )
        d.remark(self.err > 0, "the hysteresis of its dead band is left out", False)

    def power(self, d: Diagram, u: Signals) -> Signal:
        speed = d.dead_band("dead band", u.speed, -self.db1, self.db1, primary=True)
        if d.when((self.db2 == 0) | (self.t3 == 0)):
            d.remark(self.db2 > 0, "its backlash is left out, since its servo has no lag")
            position = self.valve(d, speed)
        else:
            position = d.state("valve past its backlash", self.rest)
            play = d.state("valve", self.rest) - position
            self.valve(d, speed, play)
            taken_up = d.dead_band("backlash", play, -self.db2, self.db2, primary=True)
            d.rate("valve past its backlash", taken_up / SHORT_LAG)
        flow = position if d.when(self.straight) else curve(position, list(self.positions), list(self.flows))
        return stages(d, flow, self.taps)
