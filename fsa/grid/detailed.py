"""The detailed model of a case, with all that it assumes."""

import math
from functools import partial

import numpy as np

from fsa.devices.detailed import DetailedModel, linearise
from fsa.devices.device import Kind
from fsa.devices.groups import Branches
from fsa.devices.remarks import Remarks
from fsa.devices.wiring import Note
from fsa.grid.instruments import through_meters
from fsa.grid.nonlinear import GridEquations
from fsa.grid.schemes import describe_linear
from fsa.grid.settings import LoadShares, Settings
from fsa.grid.sites import detailed_records
from fsa.model.models import Model, Swing
from fsa.readers.case import Case, Notes

# Files round the source reactance and X''d apart by less than this share.
_SAME_REACTANCE = 0.02


def detailed_model(equations: GridEquations, direction: str, notes: Notes) -> Model:
    case, settings, places, system = equations.case, equations.settings, equations.places, equations.system()
    dynamics, kinks = linearise(system, Branches(direction, settings.dead_bands))
    describe_detailed(equations, notes, kinks)
    describe_linear(settings.schemes, False, notes)
    instruments, count = equations.instruments, len(places.nodes)
    machines = [case.generators[at].machine for [at] in places.nodes]
    inertia = np.array([machine.rebased(case.base_mva).unit.inertia for machine in machines if machine])
    if inertia.min() <= 0:
        notes.assumptions.append(
            "Some units have no inertia term, so the centre of inertia is the nodes' plain mean."
        )
    c, descriptor = dynamics.pop("c"), dynamics.pop("descriptor")
    rotors = DetailedModel(
        nodes=instruments.rotors,
        coi_weights=instruments.coi_weights,
        assumptions=(*notes.assumptions, *notes.ignored),
        warnings=tuple(notes.warnings),
        system=equations.system,
        limiters=partial(equations.limiters, direction),
        machines=Swing(
            inertia, settings.oscillation_damping, bool(places.infinite), settings.at == "generators"
        ),
        c=c[:count],
        descriptor=descriptor._replace(cy=descriptor.cy[:count]),
        **places.model_fields(case, settings),
        **dynamics,
    )
    if not places.measured.size:
        return rotors
    omega0, frame = 2 * math.pi * settings.f0, None
    if not system.grounded[0]:
        frame = int(
            system.circuit.nodes[:, system.wiring.states[system.heaviest_rotor(0)][0]].nonzero()[0][0]
        )
    return through_meters(
        rotors,
        instruments.outputs,
        instruments.output_buses,
        settings.meter_lag,
        c[count:] / omega0,
        frame=frame,
        sparse_angles=descriptor.cy[count:] / omega0,
    )


def describe_detailed(equations: GridEquations, notes: Notes, kinks: list[Note] | None = None) -> None:
    """Note what the detailed model assumes. `kinks` are its linearisation's remarks, if that is at hand."""
    if kinks is None:
        system = equations.system()
        kinks = system.slopes(system.rest, Branches("both", equations.settings.dead_bands)).notes
    notes.assumptions.insert(0, _assumption(equations.settings, linear=True))
    _describe_devices(equations, notes, kinks)


def describe_nonlinear(equations: GridEquations, notes: Notes) -> None:
    """Note what a run assumes where no linear model is made."""
    if equations.settings.dynamics == "detailed":
        notes.assumptions.insert(0, _assumption(equations.settings, linear=False))
    _describe_devices(equations, notes, [])


def _describe_devices(equations: GridEquations, notes: Notes, kinks: list[Note]) -> None:
    notes.warnings += equations.sites.notes.warnings
    remarks, wiring = Remarks(), equations.wiring
    if equations.settings.dynamics == "detailed":
        _describe_records(equations.case, remarks)
    for device, text, sites, warning in wiring.notes + kinks:
        for site in sites:
            remarks.add(device, wiring.sites[site].name.removeprefix("generator "), text, warning)
    notes.warnings += remarks.sentences(warnings=True)
    notes.assumptions += remarks.sentences(warnings=False)


def _assumption(settings: Settings, linear: bool) -> str:
    shares = settings.load_shares
    loads = "constant admittances"
    if shares != LoadShares():
        loads = ", ".join(f"{share:.0%} constant {name}" for name, share in shares._asdict().items() if share)
    if settings.load_damping:
        loads += f", and their power changes by {settings.load_damping:g}% for each 1% of frequency"
    shaft = "power, as in PSS/E" if settings.shaft == "power" else "torque, as in ANDES"
    return (
        f"The detailed model: the files' machines and controls, {'linearised at the power flow, ' * linear}"
        f"without stator or network transients. A turbine delivers {shaft}. Loads are {loads}."
        + " Limits that are not reached at rest act only in nonlinear runs."
        * linear
    )


def _describe_records(case: Case, remarks: Remarks) -> None:
    """Doubt the values that only the detailed model uses, and say which others it does not use."""
    for unit in case.generators:
        for kind, record in detailed_records(unit).items():
            device, values = record.device, record.checked()
            if kind is not Kind.MACHINE:
                remarks.add_doubts(device, unit.key, values)
            elif unit.machine:
                if not np.isclose((unit.source_impedance or 0j).imag, values["xd2"], _SAME_REACTANCE):
                    remarks.add(device, unit.key, "its X''d is used, not the case's source reactance", False)
                if not np.isclose((unit.machine.rebased(unit.mva).impedance or 0j).imag, values["xd1"]):
                    remarks.add(device, unit.key, "its record's reactances are used, not the units table's")
