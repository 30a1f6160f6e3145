"""The frequencies that a grid's models watch, and its relays."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from fsa.devices.instruments import Instruments, Relays
from fsa.grid.places import Places
from fsa.grid.settings import Settings
from fsa.model.checks import Array
from fsa.model.models import MeteredModel, Model
from fsa.readers.case import Case


def find_instruments(case: Case, settings: Settings, places: Places) -> Instruments:
    inertia = np.array([sum(_inertia(case, at) for at in node) for node in places.nodes])
    weights = inertia if inertia.min(initial=1.0) > 0 else np.ones(len(inertia))
    measured = case.buses.number[places.measured].tolist()
    return Instruments(
        f0=settings.f0,
        base_mva=case.base_mva,
        rotors=tuple(places.names),
        coi_weights=weights / weights.sum(),
        outputs=tuple(map(str, measured or places.names)),
        output_buses=tuple(measured or (case.generators[node[0]].bus for node in places.nodes)),
        measured=places.measured,
        lag=settings.meter_lag,
        relays=_relays(case, settings),
    )


def through_meters(
    rotors: Model, names: Sequence[str], buses: Sequence[int | None], lag: float, angles: Array, **more: Any
) -> MeteredModel:
    """The model at these buses. It takes over the nonlinear equations, which then watch the buses too."""
    shared = {field.name: getattr(rotors, field.name) for field in fields(Model)}
    shared |= {"nodes": tuple(names), "buses": tuple(buses)}
    return MeteredModel(**shared, rotors=replace(rotors, system=None), lag=lag, angles=angles, **more)


def _inertia(case: Case, generator: int) -> float:
    machine = case.generators[generator].machine
    return machine.unit.inertia * machine.mva if machine else 0.0


def _relays(case: Case, settings: Settings) -> Relays:
    schemes, position = settings.schemes, case.buses.position
    rows = [
        (stage.name, position[bus], stage.threshold_hz, stage.delay, stage.share)
        for stage in schemes.stages
        for bus in stage.buses
        if bus in position
    ]
    rows += [(e.name, position[e.bus], e.trigger_hz, e.delay, 0.0) for e in schemes.reserves if e.trigger_hz]
    bus, threshold, delay, share = np.array([row[1:] for row in rows], float).reshape(-1, 4).T
    buses = bus.astype(np.intp)
    return Relays(
        scheme=np.array([row[0] for row in rows], str),
        bus=buses,
        threshold=threshold / settings.f0 - 1,
        delay=delay,
        share=share,
        power_mw=share * case.buses.load[buses].real * case.base_mva,
    )
