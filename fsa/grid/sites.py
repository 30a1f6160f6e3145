"""Which devices stand for each generator, load and fast response in the nonlinear equations."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from fsa.devices.classical import Machine
from fsa.devices.device import Kind, Record
from fsa.devices.fields import UNLIMITED
from fsa.devices.loads import Load
from fsa.devices.machines import BehindImpedance, GridForming, Rotor, Wound
from fsa.devices.reserve import FastResponse
from fsa.devices.wiring import Instance, Site
from fsa.errors import InputError
from fsa.grid.outages import generator_label
from fsa.grid.places import Places
from fsa.grid.settings import LoadShares, Settings
from fsa.model.units import Unit
from fsa.readers.case import Case, Generator

# Terminal nodes have no reactance, but machines on one bus need some between them. In p.u. of their ratings.
TIE_REACTANCE = 0.05
_CONTROLS_OF = {
    Kind.MACHINE: (Kind.COMPENSATOR, Kind.STABILISER, Kind.EXCITER),
    Kind.CONVERTER: (Kind.ELECTRICAL_CONTROL, Kind.PLANT_CONTROL),
}


def detailed_records(unit: Generator) -> dict[Kind, Record]:
    """The records that the detailed model runs in full: a wound machine or a converter, and its controls."""
    records = [record for record in unit.records if isinstance(record, Record)]
    for source in records:
        device = source.device
        wound = issubclass(device, Wound) and unit.machine and unit.machine.model == device.name
        if wound or (device.kind is Kind.CONVERTER and unit.machine is None):
            found = {r.device.kind: r for r in records if r.device.kind in _CONTROLS_OF[device.kind]}
            # A control that feeds an exciter or an inverter's own control can do nothing without it.
            acts = Kind.EXCITER in found or Kind.ELECTRICAL_CONTROL in found
            return {device.kind: source} | (found if acts else {})
    return {}


def generator_sites(case: Case, settings: Settings, places: Places) -> dict[int, Site]:
    """By the generator's position. One without a site is a negative load."""
    detailed = settings.dynamics == "detailed"
    records = [_checked_records(unit) if detailed else {} for unit in case.generators]
    hosts = [at for at, unit in enumerate(case.generators) if unit.machine or records[at]]
    site_of = {case.generators[at].key: site for site, at in enumerate(hosts)}
    tied = {at for source in places.nodes + places.infinite if len(source) > 1 for at in source}
    sites = {}
    for at in hosts:
        unit = case.generators[at]
        instances = [
            Instance(record.device, record.checked(), record.place) for record in records[at].values()
        ]
        if unit.machine:
            machine = unit.machine.rebased(unit.mva)
            if settings.nodes == "terminal":
                machine = replace(machine, impedance=1j * TIE_REACTANCE * (at in tied))
            instances[:1] = [_rotor(machine, settings, *instances[:1])]
            if turbine := machine.turbine:
                values = turbine.attributes(unit.can_raise, unit.can_lower)
                instances.append(Instance(turbine.device, values, senses=site_of.get(turbine.sensed or "")))
        sites[at] = Site(generator_label(unit), unit.bus, unit.mva, tuple(instances))
    return _with_equal_orders(sites)


def load_sites(case: Case, settings: Settings, places: Places) -> Iterator[Site]:
    """The loads, and the buses where a step may add one, unless all are constant admittances."""
    if settings.load_shares == LoadShares() and not settings.load_damping:
        return
    struck = [each.bus for each in places.inputs if each.node is None]
    for at in np.union1d(np.flatnonzero(case.buses.load), struck).astype(int):
        drawn, bus = case.buses.load[at], int(case.buses.number[at])
        values = {
            "drawn": drawn,
            "current_share": settings.load_shares.current,
            "power_share": settings.load_shares.power,
            "damping": settings.load_damping * max(float(drawn.real), 0.0),
        }
        yield Site(f"bus {bus}", bus, case.base_mva, (Instance(Load, values),))


def reserve_sites(settings: Settings) -> Iterator[Site]:
    """Each fast response, on the base of its own size."""
    for reserve in settings.schemes.reserves:
        values = {
            "gain": 1 / reserve.droop if reserve.droop else 0.0,
            "band": reserve.dead_band_hz / settings.f0,
            "delay": reserve.delay,
            "lag": reserve.lag,
            "ramp": min(reserve.ramp_mw_s / reserve.mw, UNLIMITED),
        }
        yield Site(reserve.name, reserve.bus, reserve.mw, (Instance(FastResponse, values),))


def _checked_records(unit: Generator) -> dict[Kind, Record]:
    records = [record for record in unit.records if isinstance(record, Record)]
    for record in records:
        if record.flaw:
            record.checked()
    for kind, count in Counter(record.device.kind for record in records).items():
        if count > 1:
            first, second = [record for record in records if record.device.kind is kind][:2]
            raise InputError(
                f"{second.place}, {second.device.name} record: generator {unit.key} already has the "
                f"{first.device.name} {kind} ({first.place}). Remove one."
            )
    return detailed_records(unit)


def _rotor(machine: Machine, settings: Settings, wound: Instance | None = None) -> Instance:
    """The machine's source. Its inertia and damping are those that the options have left."""
    unit, impedance = machine.unit, machine.impedance or 0j
    values: dict[str, Any] = {"resistance": impedance.real, "reactance": impedance.imag}
    if machine.infinite:
        return Instance(BehindImpedance, values)
    values |= {
        "inertia": unit.inertia,
        "damping": unit.damping,
        "slip_damping": settings.oscillation_damping * unit.inertia,
        "by_speed": settings.shaft == "power",
    }
    if wound:
        return replace(wound, values={**wound.values, **values})
    if machine.synchronous:
        return Instance(Rotor, values)
    return Instance(GridForming, values | _response(unit))


def _response(unit: Unit) -> dict[str, np.ndarray]:
    """The unit's g(s) as one ratio, with coefficients from the constant one up."""
    numerator: np.ndarray = np.ones(1)
    denominator = np.array([*unit.higher[::-1], unit.inertia, unit.damping])
    for governor in unit.governors:
        added = np.polymul(numerator, governor.numerator)
        numerator = np.polymul(numerator, governor.denominator)
        denominator = np.polyadd(np.polymul(denominator, governor.denominator), added)
    return {"numerator": numerator[::-1], "denominator": denominator[::-1]}


def _with_equal_orders(sites: dict[int, Site]) -> dict[int, Site]:
    """Pad the grid-forming units' coefficients with zeros, so that they make one array."""
    forming = {at: site.instances[0] for at, site in sites.items() if site.instances[0].device is GridForming}
    size = max((len(each.values["denominator"]) for each in forming.values()), default=0)
    for at, each in forming.items():
        padded = {
            name: np.pad(each.values[name], (0, size - len(each.values[name])))
            for name in ("numerator", "denominator")
        }
        sites[at] = replace(sites[at], instances=(replace(each, values={**each.values, **padded}),))
    return sites
