"""A grid that has been read: its model, its outages and its summary."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from fsa.errors import InputError
from fsa.grid import coverage, outages, powerflow
from fsa.grid.classical import classical_model, linear_units, ready_model
from fsa.grid.detailed import describe_detailed, describe_nonlinear, detailed_model
from fsa.grid.nonlinear import GridEquations
from fsa.grid.options import GridOptions
from fsa.grid.places import find_places
from fsa.grid.powerflow import PowerFlow
from fsa.grid.settings import Reading, Settings, configure
from fsa.grid.summary import GridSummary, UnitSummary
from fsa.grid.topology import require_whole
from fsa.model.models import MeteredModel, Model
from fsa.readers.case import Case, Complex, Notes
from fsa.wording import listing


@dataclass(frozen=True, eq=False, repr=False)
class Grid:
    """A case with its dynamics, parsed but not solved. `load_grid` makes one.

    Attributes:
        files: every file that was read.
        reading, options: what the files say, and the options that made `case` of it.
        removed: the outages applied so far.
        start, before: the bus voltages and the power flow before the last outage, which its own starts from.
    """

    case: Case
    settings: Settings
    notes: Notes
    files: tuple[Path, ...]
    reading: Reading
    options: GridOptions
    removed: tuple[str, ...] = ()
    start: Complex | None = None
    before: PowerFlow | None = None

    def __repr__(self) -> str:
        return (
            f"<fsa grid {self.title!r}: {len(self.case.buses)} buses, {len(self.case.generators)} generators>"
        )

    @property
    def title(self) -> str:
        return self.case.title

    @property
    def generator_count(self) -> int:
        """How many generators the file has, in service or not. `inertia` needs a value for each."""
        return len(self.reading.case.generators)

    @property
    def _origin(self) -> str:
        if not isinstance(self.options.case, str | os.PathLike):
            return "The pandapower network" if self.case.laplacian is None else "The Laplacian"
        return str(self.files[0])

    def with_options(self, **changes: Any) -> "Grid":
        """The grid with other options of `load_model`, and the same outages. No file is read again."""
        return self.configured(self.options.changed(**changes))

    def configured(self, options: GridOptions) -> "Grid":
        """The same files and outages, under these options."""
        grid = Grid(*configure(self.reading, options), self.files, self.reading, options)
        for label in self.removed:
            grid = grid.without(label)
        return grid

    @cached_property
    def _solved(self) -> tuple[Case, PowerFlow]:
        case, start = self.case, self.start
        if self.removed:
            case = require_whole(case, listing(self.removed))
            if start is not None and case is not self.case:
                start = start[np.isin(self.case.buses.number, case.buses.number)]
        return case, powerflow.solve(case, start, self.before)

    @property
    def is_detailed(self) -> bool:
        return self.settings.dynamics == "detailed"

    @property
    def has_detailed_data(self) -> bool:
        """The files describe a machine's windings or an inverter, which the classical model leaves out."""
        return coverage.has_detailed_data(self.case)

    def equations(self) -> GridEquations:
        """The nonlinear equations at the power flow's solution. They need no machine with inertia."""
        self._require_machines()
        case, flow = self._solved
        return GridEquations(case, flow, self.settings, find_places(case, flow, self.settings))

    def model(self, direction: str = "both") -> Model:
        """Solve the power flow, and linearise the grid there.

        Args:
            direction: "dip", "rise" or "both". A governor that cannot move that way gives no response.
        """
        model, names = self._linearised(direction), self.case.bus_names
        if isinstance(model, MeteredModel):
            model = replace(model, rotors=replace(model.rotors, bus_names=names))
        return replace(model, rebuild=partial(self._rebuilt, direction), bus_names=names)

    def _rebuilt(self, direction: str, additions: Sequence[Mapping[str, Any]] = (), **changes: Any) -> Model:
        own = self.options.additions or []
        entries = [*([own] if isinstance(own, Mapping) else own), *additions]
        return self.with_options(additions=entries or None, **changes).model(direction)

    def _linearised(self, direction: str) -> Model:
        self._require_machines()
        notes = self.notes.copy()
        coverage.describe_coverage(self.case, self.is_detailed, notes)
        if self.case.laplacian is not None:
            return self._ready_model(direction, notes)
        equations = self.equations()
        equations.places.require_nodes()
        powerflow.describe(equations.case, equations.flow, notes)
        return (detailed_model if self.is_detailed else classical_model)(equations, direction, notes)

    def described_equations(self) -> tuple[GridEquations, Notes]:
        """The nonlinear equations with all that they assume, for runs that need no linear model."""
        if self.case.laplacian is not None:
            raise InputError(
                "A ready Laplacian has no power flow, so nothing to trip. Give a power-flow case."
            )
        equations, notes = self.equations(), self.notes.copy()
        equations.places.require_nodes()
        coverage.describe_coverage(self.case, self.is_detailed, notes)
        powerflow.describe(equations.case, equations.flow, notes)
        describe_nonlinear(equations, notes)
        return equations, notes

    def _require_machines(self) -> None:
        case = self.case
        if any(unit.machine for unit in case.generators):
            return
        if self.removed:
            raise InputError(f"Without {listing(self.removed)} no machine is left, so there is no frequency.")
        dyr = "its DYR file with `dyr` (--dyr), " if case.format.startswith("PSS/E") else ""
        f0 = "" if case.f0 else " It has no nominal frequency either: give that with `f0` (--f0)."
        raise InputError(
            f"{self._origin} has no dynamic data, so its generators' inertia is unknown. Give {dyr}a units "
            f"table with `units` (--units), or one H for all with `uniform_h` (--uniform-h 5).{f0}"
        )

    def _ready_model(self, direction: str, notes: Notes) -> Model:
        missing = [unit.bus for unit in self.case.generators if unit.machine is None]
        if missing:
            raise InputError(
                f"Node {listing(missing)} of {self._origin} has no unit. Add it to the units table."
            )
        try:
            return ready_model(self.case, self.settings, direction, notes)
        except InputError as error:
            raise type(error)(f"{self._origin}: {error}") from None

    def outages(self, kind: str) -> tuple[str, ...]:
        """The labels of all "lines", transformers included, or of all "generators", in service."""
        return outages.outage_labels(self.case, kind)

    def without(self, label: str) -> "Grid":
        """The grid with one branch or generator out. A generator takes its inertia and governor with it.

        Args:
            label: one of `outages`, or a short form that fits just one: "5-6", "generator 7", a unit's name.
        """
        label, notes = outages.full_label(self.case, label), self.notes.copy()
        notes.assumptions.append(
            f"Outage of {label}, with its inertia. The slack bus makes up its output."
            if label.startswith("generator ")
            else f"Outage of {label}, with loads and dispatch unchanged."
        )
        case = outages.without(self.case, label)
        start = self._warm_start
        before = None if start is None else self._solved[1]
        return replace(
            self, case=case, notes=notes, removed=(*self.removed, label), start=start, before=before
        )

    @cached_property
    def _warm_start(self) -> Complex | None:
        try:
            case, flow = self._solved
        except InputError:  # the outage's own power flow reports it, if it fails too
            return None
        voltage = self.case.buses.voltage.copy()
        voltage[np.isin(self.case.buses.number, case.buses.number)] = flow.bus_voltage
        return voltage

    def summary(self) -> GridSummary:
        """What was read and assumed. A grid that gives no model still has a summary, which says why."""
        case, notes, flow, problem = self.case, self.notes.copy(), None, None
        coverage.describe_coverage(case, self.is_detailed, notes)
        try:
            if case.laplacian is None:
                case, flow = self._solved
                powerflow.describe(case, flow, notes)
            self._require_machines()
            if self.is_detailed:
                describe_detailed(self.equations(), notes)
        except InputError as error:
            problem = str(error)
        stored = None if flow is None else flow.stored_mismatch
        output = [unit.power.real for unit in case.generators] if flow is None else flow.power.real.tolist()
        try:
            units = _unit_summaries(case, output, self.settings, Notes() if self.is_detailed else notes)
        except InputError as error:
            units, problem = (), problem or str(error)
        return GridSummary(
            title=case.title,
            format=case.format,
            buses=int((case.buses.number >= 0).sum()),
            branches=len(set(case.branches.label.tolist())),
            loads=int(np.count_nonzero(case.buses.load)),
            generators=len(case.generators),
            load_mw=float(case.buses.load.real.sum() * case.base_mva),
            generation_mw=sum(output) * case.base_mva,
            base_mva=case.base_mva,
            f0=self.settings.f0,
            nodes=self.settings.nodes,
            oscillation_damping=self.settings.oscillation_damping,
            units=units,
            dynamics=self.settings.dynamics,
            devices=coverage.device_shares(case, self.is_detailed),
            stored_mismatch=stored,
            mismatch=None if flow is None else flow.mismatch,
            iterations=None if flow is None else flow.iterations,
            voltage_moved=None if flow is None else flow.voltage_moved,
            angle_moved=None if flow is None else flow.angle_moved,
            ignored=tuple(notes.ignored),
            assumptions=tuple(notes.assumptions),
            warnings=tuple(notes.warnings),
            problem=problem,
        )


def _unit_summaries(
    case: Case, output: list[float], settings: Settings, notes: Notes
) -> tuple[UnitSummary, ...]:
    summaries = []
    for at, unit in linear_units(case, output, replace(settings, shaft="torque"), "both", notes).items():
        generator, power = case.generators[at], output[at]
        if machine := generator.machine:
            summaries.append(
                UnitSummary(
                    name=str(generator.name),
                    bus=generator.bus,
                    id=generator.id,
                    model=machine.model,
                    governor=machine.turbine.model if machine.turbine else None,
                    mva=machine.mva,
                    power_mw=power * case.base_mva,
                    inertia=unit.inertia,
                    damping=unit.damping,
                    governor_gain=float(sum(governor.gain for governor in unit.governors)),
                )
            )
    return tuple(summaries)
