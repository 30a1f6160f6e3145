"""The classical model of a case: linear units on a reduced network."""

import math
import operator
from collections.abc import Sequence
from dataclasses import replace
from functools import partial, reduce

import numpy as np

from fsa.devices.governors.linear import Loaded, linearise
from fsa.devices.groups import Branches, InstanceError, Remark
from fsa.devices.remarks import Remarks
from fsa.devices.reserve import droop_response
from fsa.errors import InputError
from fsa.grid import reduction
from fsa.grid.instruments import through_meters
from fsa.grid.nonlinear import GridEquations
from fsa.grid.places import Places
from fsa.grid.schemes import describe_linear
from fsa.grid.settings import Settings
from fsa.model.build import network_model, require_node_count
from fsa.model.checks import Array
from fsa.model.governors import Governor
from fsa.model.limits import MAX_TABLE_ENTRIES, require_within
from fsa.model.models import BusResponse, Model
from fsa.model.units import Unit
from fsa.readers.case import Case, Generator, Notes
from fsa.wording import listing

_MOVED = 0.01  # of a turbine's rating; solving a stored power flow again moves an output by less
_FREED = 2  # a gain that is this many times larger at another output was held by a limit
_SLACK_AT_LIMIT = (
    "as the slack, the unit makes up the power flow's shortfall or surplus, which leaves it no headroom. The "
    "classical model lets it respond as at the file's output, which is optimistic unless other units take "
    "that power over. Correct the dispatch, or use the detailed model"
)


def linear_units(
    case: Case, output: Sequence[float], settings: Settings, direction: str, notes: Notes
) -> dict[int, Unit]:
    """g(s) on the system base of each generator that has a machine, by position, at these outputs."""
    units: dict[int, Unit] = {}
    loaded: dict[int, Loaded] = {}
    for at, (generator, power) in enumerate(zip(case.generators, output, strict=True)):
        if machine := generator.machine:
            unit = machine.rebased(case.base_mva).unit
            if settings.shaft == "power" and machine.synchronous:
                # The torque P / ω falls by P for each p.u. of speed. Only a governor may be negative.
                unit += (
                    Unit(0.0, power) if power >= 0 else Unit(0.0, 0.0, (Governor("shaft", (power,), (1.0,)),))
                )
            units[at] = unit
            if turbine := machine.turbine:
                scale = case.base_mva / turbine.mva
                added = machine.added or Unit(0.0, 0.0)  # no part of the power that a governor measures
                swing = (unit.inertia - added.inertia) * scale, (unit.damping - added.damping) * scale
                loaded[at] = Loaded(turbine, power * scale, *swing, generator.can_raise, generator.can_lower)
    keys, turbines = [case.generators[at].key for at in loaded], [each.turbine for each in loaded.values()]
    branches = Branches(direction, settings.dead_bands)
    try:
        governors, remarks = linearise(list(loaded.values()), branches)
    except InstanceError as error:
        raise InputError(f"The governor of generator {keys[error.member]}: {error}") from None
    governors, remarks = _with_slack_freed(case, loaded, governors, remarks, branches)
    for at, turbine, governor in zip(loaded, turbines, governors, strict=True):
        if any(governor.numerator):  # one of zero gain would only add states that nothing moves
            units[at] += Unit(0.0, 0.0, (governor.scaled(turbine.mva / case.base_mva),))

    said = Remarks()
    for text, members, warning in remarks:
        for member in members:
            said.add(turbines[member].device, keys[member], text, warning)
    notes.warnings += said.sentences(warnings=True)
    notes.assumptions += said.sentences(warnings=False)
    if second := [key for key, turbine in zip(keys, turbines, strict=True) if turbine.sensed]:
        notes.warnings.append(
            f"Generator {listing(second)} is on the second shaft of a cross-compound turbine. The classical "
            "model lets that shaft's share follow the machine's own speed instead of the first's."
        )
    return units


def _with_slack_freed(
    case: Case,
    loaded: dict[int, Loaded],
    governors: list[Governor],
    remarks: list[Remark],
    branches: Branches,
) -> tuple[list[Governor], list[Remark]]:
    """Take a governor at the file's output, if only its role as the slack has put it on a limit."""
    governors = list(governors)
    remarked = {member for remark in remarks for member in remark.members.tolist()}
    for member, (at, each) in enumerate(loaded.items()):
        stored = case.generators[at].power.real * case.base_mva / each.turbine.mva
        if member not in remarked or abs(stored - each.power) < _MOVED:
            continue
        [dispatched], _ = linearise([replace(each, power=stored)], branches)
        if dispatched.gain > _FREED * governors[member].gain:
            governors[member] = dispatched
            remarks = [
                remark._replace(members=remark.members[remark.members != member]) for remark in remarks
            ]
            remarks.append(Remark(_SLACK_AT_LIMIT, np.array([member])))
    return governors, remarks


def classical_model(equations: GridEquations, direction: str, notes: Notes) -> Model:
    case, flow, settings, places = equations.case, equations.flow, equations.settings, equations.places
    nodes, inputs = places.nodes, places.inputs
    require_node_count(len(nodes))
    entries = len(nodes) * max(len(inputs) * (settings.at != "generators"), len(places.measured))
    advice = "Let the steps strike, and measure, at fewer buses."
    require_within(entries, 2 * MAX_TABLE_ENTRIES, "pairs of a node and an input", 16.0 * entries, advice)

    reduced = _reduce(equations)
    coupling, sine = reduced.jacobian, reduced.network
    coupling *= 2 * math.pi * settings.f0 * settings.scale_coupling
    if not np.isfinite(coupling).all():
        raise InputError("The reduced grid has an infinite coupling. Check the case for extreme impedances.")
    _check_synchronism(coupling.diagonal(), places.names, notes)
    if settings.scale_coupling != 1:
        sine = replace(sine, admittance=sine.admittance * settings.scale_coupling)
    units = linear_units(case, flow.power.real.tolist(), settings, direction, notes)
    if settings.shaft == "power":
        notes.assumptions.append(
            "A turbine delivers power, not torque, which adds its output to the damping."
        )
    describe_linear(settings.schemes, True, notes)
    droops = len(settings.schemes.droops)
    (shares, from_buses), (senses, angles) = (
        np.split(reduced.input_map, [droops], axis=1),
        np.split(reduced.angle_map, [droops]),
    )
    rotors = network_model(
        coupling,
        [reduce(operator.add, map(units.__getitem__, node)) for node in nodes],
        names=places.names,
        oscillation_damping=settings.oscillation_damping,
        grounded=bool(places.infinite),
        assumptions=notes.assumptions + notes.ignored,
        warnings=tuple(notes.warnings),
        input_map=_input_map(places, from_buses),
        responses=_responses(case, settings, senses, shares.T),
        network=None if settings.schemes or places.measured.size else sine,
        system=equations.system,
        limiters=partial(equations.limiters, direction),
        **places.model_fields(case, settings),
    )
    if not places.measured.size:
        return rotors
    instruments = equations.instruments
    return through_meters(rotors, instruments.outputs, instruments.output_buses, settings.meter_lag, angles)


def ready_model(case: Case, settings: Settings, direction: str, notes: Notes) -> Model:
    """The model of a case that gives its Laplacian."""
    assert case.laplacian is not None
    buses = [unit.bus for unit in case.generators]
    order = [case.buses.position[bus] for bus in buses]
    struck = settings.at if isinstance(settings.at, tuple) else None
    units = linear_units(case, [0.0] * len(buses), settings, direction, notes)
    describe_linear(settings.schemes, False, notes)
    hosts = np.equal.outer([each.bus for each in settings.schemes.droops], buses).astype(float)
    rotors = network_model(
        case.laplacian[np.ix_(order, order)] * settings.scale_coupling,
        list(units.values()),
        f0=settings.f0,
        names=[str(unit.name) for unit in case.generators],
        inputs=None if struck is None else [str(bus) for bus in struck],
        input_map=None if struck is None else np.equal.outer(buses, struck).astype(float),
        oscillation_damping=settings.oscillation_damping,
        base_mva=case.base_mva if settings.base_known else None,
        assumptions=notes.assumptions + notes.ignored,
        warnings=tuple(notes.warnings),
        responses=_responses(case, settings, hosts, hosts),
    )
    if settings.measure == "rotors":
        return rotors
    return through_meters(rotors, rotors.nodes, rotors.buses, settings.meter_lag, np.eye(len(buses)))


def _responses(case: Case, settings: Settings, senses: Array, shares: Array) -> tuple[BusResponse, ...]:
    """`senses` and `shares` have one row for each fast response with a droop."""
    return tuple(
        BusResponse(droop_response(each.mw / case.base_mva / each.droop, each.delay, each.lag), *weights)
        for each, *weights in zip(settings.schemes.droops, senses, shares, strict=True)
        if each.droop
    )


def _reduce(equations: GridEquations) -> reduction.Reduction:
    """The buses with fast response come first, among both the struck and the watched."""
    case, flow, places, network = equations.case, equations.flow, equations.places, equations.flow.network
    first = [source[0] for source in places.nodes + places.infinite]
    hosts = [case.buses.position[case.generators[at].bus] for at in first]
    points, count = network.point[hosts], len(places.nodes)
    responding = [case.buses.position[each.bus] for each in equations.settings.schemes.droops]
    struck = network.point[responding + [each.bus for each in places.inputs if each.node is None]]
    watched = network.point[responding + places.measured.tolist()]
    if equations.settings.nodes == "terminal":
        return reduction.terminal(flow, points, count, struck, watched)
    impedance = np.array([_impedance(case.generators[at], case.base_mva) for at in first])
    impedance /= np.abs(network.ratio[hosts]) ** 2
    if len(set(points[impedance == 0])) < np.count_nonzero(impedance == 0):
        raise InputError("Two machines without reactance share a bus. Give them one, or use terminal nodes.")
    losses = equations.settings.losses
    return reduction.internal(
        network.admittance, flow.voltage, points, impedance, flow.power[first], count, struck, watched, losses
    )


def _check_synchronism(stiffness: np.ndarray, names: list[str], notes: Notes) -> None:
    """A machine whose power falls as its angle advances cannot hold the power flow."""
    if stiffness.min() >= 0:
        return
    slipping = [name for name, each in zip(names, stiffness, strict=True) if each < 0]
    message = (
        f"Unit {listing(slipping)} cannot stay in step at this power flow: its power falls as its angle "
        "advances. Its reactance and MVA base do not fit its active and reactive output, so check that the "
        "dynamic data belongs to this case."
    )
    if stiffness.max() <= 0:
        raise InputError(message)
    notes.warnings.append(message)


def _input_map(places: Places, from_buses: np.ndarray) -> np.ndarray | None:
    """S, or None for the identity."""
    struck_nodes = [each.node for each in places.inputs]
    if struck_nodes == list(range(len(places.nodes))):
        return None
    at_buses = [column for column, node in enumerate(struck_nodes) if node is None]
    if len(at_buses) == len(struck_nodes):
        return from_buses
    input_map = np.zeros((len(places.nodes), len(struck_nodes)))
    input_map[:, at_buses] = from_buses
    for column, node in enumerate(struck_nodes):
        if node is not None:
            input_map[node, column] = 1.0
    return input_map


def _impedance(generator: Generator, base_mva: float) -> complex:
    """All that lies between a machine's internal voltage and its bus, on the system base."""
    assert generator.machine is not None
    own = generator.machine.rebased(generator.mva)
    step_up, ratio = generator.step_up or (0j, 1.0)
    total = replace(own, impedance=((own.impedance or 0j) + step_up) * ratio**2)
    return total.rebased(base_mva).impedance or 0j
