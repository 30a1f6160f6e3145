"""From a scenario to the model and the question that the engines take."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from fsa.errors import InputError
from fsa.grid import Grid, resolve
from fsa.grid.dynamics import UniformDraw
from fsa.grid.load import read_subject
from fsa.grid.options import OPTIONS, GridOptions
from fsa.model.checks import vector
from fsa.model.models import COI, Model, require_outputs
from fsa.model.sets import DisturbanceSet
from fsa.readers import case_files
from fsa.scenario.loading import PATH_KEYS, Source, flattened, load_scenario, with_options
from fsa.scenario.schema import HOMES, KEYS, VERSION, InertiaDraw, Scenario
from fsa.study.events import Events, as_options, direction, events
from fsa.wording import listing

Input = str | os.PathLike[str] | Model


@dataclass(frozen=True, eq=False)
class Study:
    """A scenario with its files read, and nothing solved. `subject` is its grid, or a ready model.

    Attributes:
        read: the files behind `subject`.
    """

    source: Source
    subject: Grid | Model
    read: tuple[Path, ...] = ()

    @property
    def scenario(self) -> Scenario:
        return self.source.scenario

    @property
    def title(self) -> str:
        if isinstance(self.subject, Model):
            unnamed = f"A {len(self.subject.nodes)}-node model"
            return self.scenario.title or (self.source.name if self.read else unnamed)
        from_case = self.subject.title if self.scenario.grid.laplacian is None else ""
        return self.scenario.title or from_case or self.source.name

    @property
    def assumptions(self) -> tuple[str, ...]:
        """Those that the grid itself does not know of."""
        notes = [*(self.scenario.assumptions or ()), *self.source.notes]
        if isinstance(draw := self.scenario.grid.inertia, InertiaDraw):
            notes.append(
                f"The inertias are not data: they are drawn uniformly from {draw.low:g} to {draw.high:g} s, "
                f"with the seed {draw.seed}."
            )
        return tuple(notes)

    @property
    def warnings(self) -> tuple[str, ...]:
        """About values that make no physical sense. The grid warns of its own options."""
        own = ((name, value) for name, value in flattened(self.scenario).items() if name not in OPTIONS)
        return tuple(filter(None, (KEYS[name].doubt(name, value) for name, value in own)))

    @property
    def bus_names(self) -> Mapping[int, str]:
        return (self.subject.case if isinstance(self.subject, Grid) else self.subject).bus_names

    @property
    def files(self) -> tuple[Path, ...]:
        scenario = () if self.source.path is None else (self.source.path,)
        return (*scenario, *self.read)


@dataclass(frozen=True, eq=False)
class Problem:
    """One model, and what is asked of it."""

    study: Study
    model: Model
    events: Events
    monitor: tuple[str, ...] | None

    @property
    def scenario(self) -> Scenario:
        return self.study.scenario

    @property
    def disturbances(self) -> DisturbanceSet:
        return self.events.disturbances


def prepare(input: Input, **options: Any) -> Problem:
    """Read the input, solve the power flow and build the disturbance set."""
    return pose(open_study(input, **options))


def open_study(input: Input, *, disturbances: DisturbanceSet | None = None, **options: Any) -> Study:
    """Read the input and the files that it names."""
    options = {name: value for name, value in options.items() if value is not None}
    if disturbances is not None:
        if clash := [name for name in options if HOMES.get(name) == "disturbance" and name != "at"]:
            raise InputError(f"disturbances is the whole set, so {listing(clash)} cannot stand beside it.")
        options |= as_options(disturbances)
    if isinstance(input, Model):
        source = with_options(Source(Scenario(version=VERSION), "model"), options)
        _require_no_grid_keys(options)
        return Study(source, input)
    source = load_scenario(input, **options)
    if disturbances is not None:  # the scenario's own weights and caps are no part of a ready set
        source = _without(source, [name for name in ("weights", "cap", "cap_mw") if name not in options])
    return _loaded(source)


def input_files(source: Source) -> list[Path]:
    """The files that a study of this scenario reads, found without reading them."""
    files = [] if source.path is None else [source.path]
    for name in PATH_KEYS:
        if isinstance(given := getattr(source.scenario.grid, name), str):
            files += case_files(resolve(given)) if name == "case" else [resolve(given)]
    return files


def model_of(study: Study) -> Model:
    if not isinstance(study.subject, Grid):
        return study.subject
    return study.subject.model(direction(study.scenario.disturbance) or "both")


def detailed_twin(problem: Problem) -> Model | None:
    """The detailed model of a grid that is assessed as classical, or None where the files describe none.

    Raises:
        InputError: it cannot be built, or the problem's steps mean something else in it.
    """
    grid = problem.study.subject
    if not isinstance(grid, Grid) or grid.is_detailed or not grid.has_detailed_data:
        return None
    # These three only say how the classical model approximates the grid.
    detailed = grid.with_options(dynamics="detailed", nodes=None, losses=None, oscillation_damping=None)
    model = model_of(replace(problem.study, subject=detailed))
    if model.inputs != problem.model.inputs:
        raise InputError("Its steps strike at single machines, and the terminal nodes add those up by bus.")
    return model


def pose(study: Study, intact: tuple[Sequence[str], Sequence[str]] | None = None) -> Problem:
    """Solve for the model.

    Args:
        intact: the nodes and the inputs that the scenario was written for, where an outage took some away.
    """
    model = model_of(study)
    monitor = monitored(
        study, model.nodes if intact is None else intact[0], model.outputs[len(model.nodes) :]
    )
    if monitor is not None and intact is not None:
        monitor = tuple(name for name in monitor if name in model.outputs)
        if not monitor:
            raise InputError("Every monitored node is out of service. Monitor more of them.")
    asked = events(study.scenario.disturbance, model, None if intact is None else intact[1])
    return Problem(study, model, asked, monitor)


def monitored(study: Study, nodes: Sequence[str], others: Sequence[str] = (COI,)) -> tuple[str, ...] | None:
    """The outputs that the scenario watches, checked against these, or None for all nodes."""
    given = study.scenario.search.monitor
    if given is None:
        return None
    names = [COI if name.upper() == COI and name not in nodes else name for name in given]
    require_outputs(names, nodes, others)
    return tuple(names)


def varied(study: Study, options: dict[str, Any]) -> Study:
    """The study with some numbers changed. No file is read again."""
    source = replace(with_options(study.source, options), notes=study.source.notes)
    if not isinstance(study.subject, Grid):
        _require_no_grid_keys(options)
        return replace(study, source=source)
    if _inline(source.scenario):
        return _loaded(source)
    return replace(study, source=source, subject=study.subject.configured(_grid_options(source.scenario)))


def _require_no_grid_keys(options: Mapping[str, Any]) -> None:
    if keys := [name for name in options if HOMES[name] == "grid" or name == "at"]:
        raise InputError(f"The input is a finished model, so {listing(keys)} cannot apply. Set it there.")


def _grid_options(scenario: Scenario) -> GridOptions:
    section = scenario.grid
    shared = {name: value for name, value in section.given().items() if name in OPTIONS}
    if section.laplacian is not None:
        shared["case"] = _matrix(section.laplacian)
    options = GridOptions(**shared, at=_places(scenario))
    if isinstance(draw := section.inertia, InertiaDraw):
        if draw.low > draw.high:
            raise InputError(f"inertia: low = {draw.low:g} is above high = {draw.high:g}. Swap them.")
        options = replace(options, inertia=UniformDraw(draw.seed, draw.low, draw.high))
    if section.laplacian is None:
        if misplaced := [name for name in section.given() if name not in OPTIONS]:
            raise InputError(
                f"{misplaced[0]} is for an inline laplacian. With a case, give it in the units table"
                + (", or set uniform_damping or damping_rate." if misplaced[0] == "damping" else ".")
            )
        return options
    if _inline(scenario):
        inertia = options.inertia if isinstance(draw, InertiaDraw) else None
        return replace(options, units=_inline_units(scenario), inertia=inertia)
    if section.names is not None or section.damping is not None:
        raise InputError("names and damping cannot stand beside units. Make them columns of units.")
    return options


def _places(scenario: Scenario) -> str | list[int] | None:
    section = scenario.disturbance
    if section.lose_generators is None:
        return section.at
    if section.at not in (None, "generators", "units"):
        raise InputError("lose_generators strikes at the generators, so `at` cannot apply. Remove it.")
    return "units"


def _inline(scenario: Scenario) -> bool:
    """The scenario's own lists give the whole model."""
    return scenario.grid.laplacian is not None and scenario.grid.units is None


def _loaded(source: Source) -> Study:
    return Study(source, *read_subject(_grid_options(source.scenario)))


def _without(source: Source, keys: Sequence[str]) -> Source:
    section = source.scenario.disturbance.model_copy(update=dict.fromkeys(keys))
    return replace(source, scenario=source.scenario.model_copy(update={"disturbance": section}))


def _matrix(rows: list[list[float]]) -> Any:
    for at, row in enumerate(rows, start=1):
        if len(row) != len(rows):
            raise InputError(
                f"laplacian must be square: it has {len(rows)} rows, but row {at} has {len(row)}."
            )
    if not rows:
        raise InputError("laplacian is empty. Give one row per node.")
    return np.array(rows, float)


def _inline_units(scenario: Scenario) -> list[dict[str, Any]]:
    section = scenario.grid
    size = len(section.laplacian or ())
    if section.inertia is None:
        raise InputError("A laplacian needs its nodes' inertia. Give inertia, or units.")
    if section.damping is None and section.damping_rate is None:
        raise InputError("A laplacian needs its nodes' damping. Give damping, damping_rate, or units.")
    inertia = section.inertia.high if isinstance(section.inertia, InertiaDraw) else section.inertia
    columns = {"bus": list(range(1, size + 1)), "inertia": vector("inertia", inertia, size).tolist()}
    if section.damping is not None:
        columns["damping"] = vector("damping", section.damping, size).tolist()
    if section.names is not None:
        if len(section.names) != size:
            raise InputError(f"names has {len(section.names)} entries, but the laplacian has {size} nodes.")
        columns["name"] = section.names
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
