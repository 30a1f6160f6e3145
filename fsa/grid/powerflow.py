"""The AC power flow, without reactive limits."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from pypower.newtonpf import newtonpf
from scipy import sparse
from scipy.sparse.linalg import spsolve

from fsa.errors import PowerFlowError
from fsa.grid.chords import Balance, Jacobian, solve_by_chords
from fsa.grid.reuse import reused
from fsa.grid.topology import Network, build_network
from fsa.model.checks import Array
from fsa.readers.case import PQ, PV, SLACK, Buses, Case, Complex, Generator, Index, Mask, Notes
from fsa.wording import counted, listing

_TOLERANCE = 1e-8
_MAX_ITERATIONS = 20
_LARGE = 5000  # points, from which one factorisation costs more than many steps
_LOW_VOLTAGE, _HIGH_VOLTAGE = 0.7, 1.5  # p.u.; no grid is operated beyond these
_COLLAPSED = 0.3  # p.u.
_OVERLOAD = 1.5  # times a generator's rating


@dataclass(frozen=True, eq=False)
class PowerFlow:
    """A solved operating point.

    Attributes:
        voltage: at each of the network's points.
        power: of each generator.
        mismatch, stored_mismatch: the largest error in p.u., of the solution and of the stored voltages.
        voltage_moved, angle_moved: the largest change from the stored voltages, in p.u. and degrees.
        slack: the buses that balance the grid.
        free: the unknowns, among the points' angles and then their magnitudes.
        intact: the power flow before a branch outage that has left the same points, or None.
    """

    network: Network
    voltage: Complex
    power: Complex
    iterations: int
    mismatch: float
    stored_mismatch: float
    voltage_moved: float
    angle_moved: float
    slack: tuple[int, ...]
    free: Index
    intact: "PowerFlow | None" = None

    @property
    def bus_voltage(self) -> Complex:
        return self.network.ratio * self.voltage[self.network.point]


class _Dispatch(NamedTuple):
    """What the power flow needs of each generator.

    Attributes:
        hosts: the position of its bus.
        share: its weights when the P and the Q at its bus are divided.
        setpoint: the voltage that it would hold.
    """

    hosts: Index
    power: Complex
    mva: Array
    share: Complex
    setpoint: Array
    regulating: Mask


@reused
def _dispatch(generators: Sequence[Generator], buses: Buses) -> _Dispatch:
    hosts = np.array([buses.position[unit.bus] for unit in generators], np.intp)
    stored = np.abs(buses.voltage[hosts]).tolist()
    return _Dispatch(
        hosts,
        np.array([unit.power for unit in generators], complex),
        np.array([unit.mva for unit in generators], float),
        np.array([complex(unit.mva, unit.mva) if unit.share is None else unit.share for unit in generators]),
        np.array([unit.setpoint or own or 1.0 for unit, own in zip(generators, stored, strict=True)]),
        np.array([unit.regulating for unit in generators], bool),
    )


class Equations:
    """The power balance at each point of a case's network."""

    def __init__(self, case: Case) -> None:
        self.case, self.network = case, build_network(case)
        buses, network = case.buses, self.network
        self.dispatch = dispatch = _dispatch(case.generators, buses)
        self.points: Index = network.point[dispatch.hosts]
        self.injection = network.total(buses.injection - buses.load)
        np.add.at(self.injection, self.points, dispatch.power)
        self.stored = self.at_points(buses.voltage)

        kind = np.full(network.size, PQ)
        self.magnitude = np.abs(self.stored)
        for bus, wanted in case.held_voltages.items():
            if (host := buses.position.get(bus)) is not None:
                kind[network.point[host]] = PV
                self.magnitude[network.point[host]] = wanted / abs(network.ratio[host])
        # A generator bus holds its voltage only while it has a generator in service.
        holding = dispatch.regulating & (buses.kind[dispatch.hosts] != PQ)
        hosts = dispatch.hosts[holding]
        np.maximum.at(kind, self.points[holding], buses.kind[hosts])
        self.magnitude[self.points[holding]] = dispatch.setpoint[holding] / np.abs(network.ratio[hosts])
        if not (kind == SLACK).any():
            largest = max(case.generators, key=lambda unit: (unit.regulating, unit.mva, unit.power.real))
            kind[network.point[buses.position[largest.bus]]] = SLACK
        self.pq, self.pv, self.slack = (np.flatnonzero(kind == each) for each in (PQ, PV, SLACK))
        self.held = kind != PQ
        self.free = np.concatenate([self.pv, self.pq, network.size + self.pq])  # as in PowerFlow

    def at_points(self, bus_voltage: Complex) -> Complex:
        voltage = np.zeros(self.network.size, complex)
        # In reverse, so that a point takes its first bus's voltage rather than a star point's.
        voltage[self.network.point[::-1]] = (bus_voltage / self.network.ratio)[::-1]
        return np.where(voltage == 0, 1.0, voltage)

    def surplus(self, voltage: Complex) -> Complex:
        """The power that each point needs beyond its schedule."""
        return voltage * (self.network.admittance @ voltage).conj() - self.injection

    def errors(self, voltage: Complex) -> np.ndarray:
        """Each point's mismatch in the powers that are fixed there."""
        surplus = self.surplus(voltage)
        errors = np.where(self.held, np.abs(surplus.real), np.abs(surplus))
        errors[self.slack] = 0
        return errors

    def starts(self, warm: Complex | None) -> Iterator[Complex]:
        given = self.stored if warm is None else self.at_points(warm)
        yield np.where(self.held, self.magnitude * given / np.abs(given), given)
        phases, magnitude = np.exp(1j * self._linear_angles()), np.where(self.held, self.magnitude, 1.0)
        yield magnitude * phases
        if warm is None and self.pq.size:
            # The magnitudes without load follow the taps, which matters across a very low impedance.
            rows = self.network.admittance.imag[self.pq]
            magnitude[self.pq] = spsolve(rows[:, self.pq].tocsc(), -rows @ (magnitude * self.held))
            yield magnitude * phases

    def _linear_angles(self) -> np.ndarray:
        """The angles of a DC power flow whose losses are spread over the loads."""
        network, branches = self.network, self.case.branches
        start, end = network.point[branches.start], network.point[branches.end]
        apart = np.flatnonzero(start != end)
        weight = -(1 / branches.impedance[apart]).imag / np.abs(branches.tap[apart])
        shift = np.angle(branches.tap * network.ratio[branches.end] / network.ratio[branches.start])[apart]
        points = sparse.identity(network.size, format="csr")
        incidence = points[start[apart]] - points[end[apart]]
        laplacian = (incidence.T @ sparse.diags(weight) @ incidence).tocsr()
        power = self.injection.real - network.total(self.case.buses.shunt).real
        demand = np.maximum(-power, 0)
        if demand.any() and 0 < power.sum() < 0.1 * demand.sum():
            power = power - power.sum() * demand / demand.sum()
        power += incidence.T @ (weight * shift)
        angles, free = np.zeros(self.network.size), np.concatenate([self.pv, self.pq])
        angles[self.slack] = np.angle(self.stored[self.slack])
        angles[free] = spsolve(laplacian[free][:, free].tocsc(), (power - laplacian @ angles)[free])
        return angles


def solve(case: Case, warm: Complex | None = None, before: PowerFlow | None = None) -> PowerFlow:
    """Solve by Newton's method from `warm` or the stored voltages, and failing that from a DC power flow.

    Args:
        before: the power flow before an outage, whose Jacobian's factors can serve again.
    """
    flow = _solve(Equations(case), warm, before)
    if before is None or len(before.power) != len(flow.power):
        return flow
    return replace(flow, intact=before) if np.array_equal(before.network.point, flow.network.point) else flow


def _solve(equations: Equations, warm: Complex | None, before: PowerFlow | None) -> PowerFlow:
    case, admittance = equations.case, equations.network.admittance
    # Very short lines put the rounding error of Y V above the usual tolerance.
    tolerance = max(_TOLERANCE, 1e-14 * np.abs(admittance.data).max(initial=0.0))
    options = {"PF_TOL": tolerance, "PF_MAX_IT": _MAX_ITERATIONS, "VERBOSE": 0, "PF_LIN_SOLVER_NR": ""}
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # a singular Jacobian shows as a failure to converge
        for start in equations.starts(warm):
            if equations.errors(start).max() < tolerance:
                return _solution(equations, start, 0)
            if warm is not None or equations.network.size > _LARGE:
                balance = Balance(admittance, equations.injection, equations.free)
                known = None if before is None else _jacobian_at(before)
                near = solve_by_chords(balance, start, tolerance, known)
                if near and np.abs(near[0]).min() > _COLLAPSED:
                    return _solution(equations, *near)
                before = None
            voltage, converged, iterations = newtonpf(
                admittance, equations.injection, start, equations.slack, equations.pv, equations.pq, options
            )
            # Newton's method can also end on the collapsed branch of the nose curve.
            if converged and np.abs(voltage).min() > _COLLAPSED:
                return _solution(equations, voltage, iterations)
        errors = equations.errors(equations.stored if warm is None else equations.at_points(warm))
    worst = _place(case, int(np.argmax(equations.network.point == errors.argmax())))
    raise PowerFlowError(
        f"The power flow does not converge in {_MAX_ITERATIONS} iterations, from the "
        f"{'stored' if warm is None else 'intact grid’s'} voltages or from a DC power flow. The largest "
        f"mismatch at the start is {errors.max() * case.base_mva:,.4g} MVA, at {worst}. "
        "Check the data there and the units of loads and impedances, or lighten the loading."
    )


@lru_cache(maxsize=1)
def _jacobian_at(flow: PowerFlow) -> Jacobian | None:
    """Kept apart from the power flow, which must travel to a sweep's workers."""
    return Jacobian.at(flow.network.admittance, flow.voltage, flow.free)


def _place(case: Case, position: int) -> str:
    """A bus by its number. A point that has none in the file goes by its element."""
    number, branches = case.buses.number[position], case.branches
    if number >= 0:
        return f"bus {number}"
    labels = branches.label[(branches.start == position) | (branches.end == position)]
    return f"the {'star point' if len(labels) > 1 else 'far end'} of {listing(dict.fromkeys(labels))}"


def _solution(equations: Equations, voltage: Complex, iterations: int) -> PowerFlow:
    case, points, stored = equations.case, equations.points, equations.stored
    weights, power = equations.dispatch.share, equations.dispatch.power.copy()
    surplus = equations.surplus(voltage)[points]
    # What a point with fixed generators alone needs comes from another device, unless it is the slack.
    at_slack, regulating = np.isin(points, equations.slack), equations.dispatch.regulating
    regulating = regulating | (at_slack & (np.bincount(points, regulating)[points] == 0))
    for part, weight, extra in ((1, weights.real, surplus.real), (1j, weights.imag, surplus.imag)):
        total = np.bincount(points, weight * regulating)[points]
        power[regulating] += part * (extra * weight)[regulating] / total[regulating]
    slack = (case.generators[at].bus for at in np.flatnonzero(at_slack))
    return PowerFlow(
        network=equations.network,
        voltage=voltage,
        power=power,
        iterations=iterations,
        mismatch=float(equations.errors(voltage).max()),
        stored_mismatch=float(equations.errors(stored).max()),
        voltage_moved=float(np.abs(np.abs(voltage) - np.abs(stored)).max()),
        angle_moved=float(np.abs(np.angle(voltage / stored, deg=True)).max()),
        slack=tuple(dict.fromkeys(slack)),
        free=equations.free,
    )


def describe(case: Case, flow: PowerFlow, notes: Notes) -> None:
    notes.assumptions.append(
        f"The AC power flow was solved without reactive limits, with taps and switched shunts as stored and "
        f"bus {listing(flow.slack)} as the slack. The stored voltages missed by up to "
        f"{flow.stored_mismatch:.2g} p.u. of power; the solution moved them by up to "
        f"{flow.voltage_moved:.2g} p.u. and {flow.angle_moved:.2g}°."
    )
    merged = len(case.buses) - flow.network.size
    if merged:
        notes.assumptions.append(
            f"Branches of zero impedance merge {counted(merged, 'bus', 'buses')} with their neighbours."
        )
    magnitude = np.where(case.buses.number >= 0, np.abs(flow.bus_voltage), 1.0)
    extreme = magnitude.argmin() if magnitude.min() < _LOW_VOLTAGE else magnitude.argmax()
    if not _LOW_VOLTAGE <= magnitude[extreme] <= _HIGH_VOLTAGE:
        notes.warnings.append(
            f"The power flow leaves bus {case.buses.number[extreme]} at {magnitude[extreme]:.2f} p.u. "
            "Check that this operating point is meant."
        )
    overloaded = (
        np.abs(flow.power.real) * case.base_mva > _OVERLOAD * _dispatch(case.generators, case.buses).mva
    )
    for at in np.flatnonzero(overloaded).tolist():
        unit, power = case.generators[at], flow.power[at].real * case.base_mva
        # A rating equal to the system base is what files hold where none is known.
        rated, scheduled = unit.mva != case.base_mva, unit.power.real * case.base_mva
        if rated and abs(scheduled) <= _OVERLOAD * unit.mva:
            notes.warnings.append(
                f"To balance the grid, the slack generator {unit.key} of {unit.mva:,.0f} MVA delivers "
                f"{power:,.0f} MW, not its stored {scheduled:,.0f} MW. Check the loads and the dispatch."
            )
