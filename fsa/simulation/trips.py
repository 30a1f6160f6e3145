"""One trip, followed on the nonlinear equations: its extremes, its curves, and who makes up the loss."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from fsa.devices.device import Kind
from fsa.devices.governors import TurbineGovernor
from fsa.devices.machines import GridForming, Rotor
from fsa.devices.system import System
from fsa.devices.wiring import Site
from fsa.errors import InputError
from fsa.model.checks import Array
from fsa.model.models import COI
from fsa.model.quantities import NADIR, ROCOF, SETTLED
from fsa.model.trip import FAST_RESPONSE, Action
from fsa.simulation.devices import DeviceRun
from fsa.simulation.integration import RADAU, Method
from fsa.simulation.recording import Effort, Peak, PeakTracker, record
from fsa.simulation.solver import Piece
from fsa.simulation.trajectory import Trajectory

_SIDES = ("dip", "rise")
_SAMPLE = 0.025  # seconds: over ten to a swing of the fastest machine
_MOST_SAMPLES = 5000
_EFFORT = Effort(usual=3600.0, most=3600.0)
# A run has settled if, over its last third, no frequency moves by more than one of these:
_AT_REST, _AT_REST_HZ = 0.02, 1e-3  # a share of the settled deviation, and what a meter could not show
_DAMPING, _STORED = "machines' damping", "rotors' stored energy"
_RELIEF, _SHED = "lower load and losses", "load shed"


@dataclass(frozen=True)
class Extreme:
    """A magnitude in p.u., or in p.u./s for a rate, and where and when it is met."""

    value: float
    node: str
    bus: int | None
    time: float
    direction: str

    def frequency(self, f0: float) -> float:
        """The frequency itself at this deviation, in Hz."""
        return f0 * (1 - self.value if self.direction == "dip" else 1 + self.value)


@dataclass(frozen=True, eq=False, kw_only=True)
class TripRun:
    """What one integration of a trip shows, up to its end or to a loss of synchronism.

    Attributes:
        extremes: by quantity, over the watched outputs. The settled deviation is the last tenth's mean.
        dip, rise: the nadir in each direction alone.
        centre: the centre of inertia's nadir. There is none if the trip splits the grid.
        spread: in p.u., the most that a watched frequency moves over the last third.
        lost_mw: the generation, less the load, that the trip disconnects.
        islands: how many have a machine.
        synchronism: how it was lost, or "".
        curves: the frequencies. Those that the trip has disconnected are NaN.
        response: if it was asked for, the MW that each kind of unit adds at the curves' times.
    """

    extremes: dict[str, Extreme]
    dip: Extreme
    rise: Extreme
    centre: Extreme | None
    window: float
    spread: float
    horizon: float
    reached: float
    lost_mw: float
    islands: int
    synchronism: str
    notes: tuple[str, ...]
    curves: Trajectory
    response: dict[str, Array]

    @property
    def nadir(self) -> Extreme:
        return self.extremes[NADIR.name]

    @property
    def actions(self) -> tuple[Action, ...]:
        return self.curves.actions

    @property
    def has_settled(self) -> bool:
        tolerance = max(_AT_REST * self.extremes[SETTLED.name].value, _AT_REST_HZ / self.curves.f0)
        return self.reached >= self.horizon and self.spread <= tolerance


def follow_trip(
    system: System,
    horizon: float,
    window: float,
    monitor: tuple[str, ...] | None = None,
    *,
    method: Method = RADAU,
    with_response: bool = False,
) -> TripRun:
    """Integrate the equations that a trip has left. `monitor` names the outputs to watch, if not all."""
    instruments, run = system.circuit.instruments, DeviceRun(system, horizon, True, method=method)
    names, buses = (*instruments.outputs, COI), (*instruments.output_buses, None)
    wanted = set(monitor or instruments.outputs)
    watched = np.setdiff1d([at for at, name in enumerate(names) if name in wanted], run.tripped).astype(
        np.intp
    )
    if not watched.size:
        raise InputError("The trip disconnects every node that is watched. Watch more of them.")
    times = np.linspace(0, horizon, min(math.ceil(horizon / _SAMPLE), _MOST_SAMPLES) + 1)
    deviations, rates = PeakTracker(watched, _SIDES), PeakTracker(watched, _SIDES, window)
    centre, response = PeakTracker(np.array([len(names) - 1]), _SIDES), _Response(run, times)
    pieces = response.pieces() if with_response else run
    recording = record(pieces, len(names), times, _EFFORT, [deviations, rates, centre])
    omega = recording.omega if recording.omega.size else np.zeros((len(names), 1))
    times = times[: omega.shape[1]]

    def extreme(peaks: dict[str, Peak], *sides: str) -> Extreme:
        side = max(sides or _SIDES, key=lambda side: peaks[side].value)
        peak = peaks[side]
        return Extreme(peak.value, names[peak.output], buses[peak.output], peak.time, side)

    means = omega[watched][:, times >= 0.9 * times[-1]].mean(axis=1)
    at_the_end = {
        side: Peak(float((sign * means).max()), int(watched[(sign * means).argmax()]), recording.reached)
        for side, sign in zip(_SIDES, (-1, 1), strict=True)
    }
    spread = float(np.ptp(omega[watched][:, times >= 2 / 3 * times[-1]], axis=1).max())
    omega[run.tripped] = np.nan
    return TripRun(
        extremes={
            NADIR.name: extreme(deviations.peaks),
            ROCOF.name: extreme(rates.peaks),
            SETTLED.name: extreme(at_the_end),
        },
        dip=extreme(deviations.peaks, "dip"),
        rise=extreme(deviations.peaks, "rise"),
        centre=extreme(centre.peaks) if len(system.grounded) == 1 else None,
        window=window,
        spread=spread,
        horizon=horizon,
        reached=recording.reached,
        lost_mw=system.circuit.lost_mw,
        islands=len(system.grounded),
        synchronism=" ".join(run.warnings),
        notes=run.notes,
        curves=Trajectory(
            times=times,
            omega=omega[:-1],
            coi=omega[-1],
            nodes=instruments.outputs,
            disturbance=np.zeros(system.circuit.strikes.shape[1]),
            f0=instruments.f0,
            engine=method.solver.name,
            warnings=run.warnings + run.notes,
            actions=run.actions,
        ),
        response=response.by_kind(len(times)) if with_response else {},
    )


class _Response:
    """The power that makes up a loss, by its source. At every time the sources sum to the loss."""

    def __init__(self, run: DeviceRun, times: Array) -> None:
        self._run, self._times = run, times
        self._columns: list[Array] = []
        system, sites = run.system, run.system.wiring.sites
        kinds = [
            _kind(site) if island >= 0 else ""
            for site, island in zip(sites, system.circuit.island, strict=True)
        ]
        self._kinds = list(dict.fromkeys(filter(None, kinds)))
        ratings = np.array([site.mva for site in sites])
        members = np.equal.outer(self._kinds, kinds) * ratings
        turning = np.array([_turns(site) for site in sites])
        delivered, driven = system.selector("power"), system.selector("shaft_power")
        damped = -sparse.diags_array(_damping(system)) @ system.selector("speed")
        of_rotors = members.sum(axis=0) * turning
        self._sums = np.vstack(
            [
                (members * turning) @ driven + (members * ~turning) @ delivered,
                of_rotors @ damped,
                of_rotors @ (delivered - driven - damped),
            ]
        )

    def pieces(self) -> Iterator[Piece]:
        """The run's own pieces, sampled as they go by."""
        for piece in self._run:
            system = self._run.system
            due = self._times[len(self._columns) : np.searchsorted(self._times, piece.end, side="right")]
            for deviation in piece.states(due)[: len(system.rest)].T if due.size else ():
                signals = system.signals(system.rest + deviation)
                self._columns.append(self._sums @ np.nan_to_num(signals - system.wiring.rest_signals))
            yield piece

    def by_kind(self, count: int) -> dict[str, Array]:
        if len(self._columns) < count:
            return {}
        powers = dict(
            zip([*self._kinds, _DAMPING, _STORED], np.transpose(self._columns[:count]), strict=True)
        )
        powers[_SHED] = self._run.shed_mw(self._times[:count])
        return powers | {_RELIEF: self._run.system.circuit.lost_mw - np.sum([*powers.values()], axis=0)}


def _damping(system: System) -> Array:
    """Each site's D. A turbine that delivers power, not torque, adds its output to that."""
    rotors = [site.instances[0].values if _turns(site) else {} for site in system.wiring.sites]
    output = system.selector("shaft_power") @ system.wiring.rest_signals
    by_speed = np.array([values.get("by_speed", False) for values in rotors])
    return np.array([values.get("damping", 0.0) for values in rotors]) + by_speed * output


def _turns(site: Site) -> bool:
    return issubclass(site.instances[0].device, Rotor) and site.instances[0].device is not GridForming


def _kind(site: Site) -> str:
    """What a planner would call the unit. A load has no kind."""
    if _turns(site):
        governors = [each.device for each in site.instances if issubclass(each.device, TurbineGovernor)]
        return governors[0].drives if governors else "machines without a governor"
    source = site.instances[0].device
    if source.kind is Kind.MACHINE and source is not GridForming:
        return "infinite buses"
    return {Kind.RESERVE: FAST_RESPONSE, Kind.LOAD: ""}.get(source.kind, "inverters")
