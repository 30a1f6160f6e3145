"""Scenario files for users to edit."""

import itertools
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomlkit

from fsa.errors import InputError
from fsa.grid import load_grid, resolve
from fsa.grid.options import OPTIONS
from fsa.readers.decoding import read_text
from fsa.readers.units_table import rows_of_frame
from fsa.scenario.loading import PACKAGES, PATH_KEYS, bundled, flattened, load_scenario, scenario_path
from fsa.scenario.schema import SECTIONS, Scenario, Section, declared

_ADVICE = {
    "grid": "A case with no dynamics needs units or uniform_h, and f0.",
    "disturbance": "Give one set: a ball, a box, a budget or lose_generators. A negative step is a loss.",
    "search": "`fsa validate` finds each extra unless it is false; `fsa assess` only if it is true.",
    "limits": "With no limit at all, the nadir is set against 0.5 Hz.",
    "check": "What `fsa validate` simulates besides: random disturbances, and real trips.",
    "sweep": "Only `fsa sweep` reads this section.",
    "remedy": "Only `fsa remedy` reads this section.",
}


def scenario_text(input: str, folder: Path, options: Mapping[str, Any]) -> str:
    """A bundled scenario as it is, or a commented scenario for a case, to be saved in `folder`."""
    path = scenario_path(input)
    if path is not None:
        if path not in bundled().values():
            raise InputError(f"{path} is a scenario already. Copy it, or give a case file or a bundled name.")
        if options:
            raise InputError(
                "A bundled scenario is copied as it is. Leave out the options and edit the copy."
            )
        return read_text(path)
    source = load_scenario(input, **options)
    given = flattened(source.scenario)
    if "dynamics" not in given and _has_detailed_model(source.scenario):
        given["dynamics"] = "detailed"
    for name in PATH_KEYS:
        if name in given:
            resolve(given[name])
            given[name] = _relative(given[name], folder)
    if "disturbance" not in source.scenario.settings():
        given |= {"rho": 0.5, "norm": 2}
    lines = ["# A scenario for fsa. Remove a line's # to set its key. Paths start from this file's folder."]
    lines += _entries(Scenario, {"title": source.name} | given)
    for title, section in SECTIONS.items():
        lines += ["", f"[{title}]", f"# {_ADVICE[title]}", *_entries(section, given)]
    return "\n".join(lines) + "\n"


def scenario_file(scenario: Scenario, folder: Path) -> str:
    """The keys that are set and no others, to be saved in `folder`."""
    settings = scenario.settings()
    grid = settings["grid"]
    if hasattr(grid.get("units"), "to_csv"):
        grid["units"] = rows_of_frame(grid["units"])
    grid |= {name: _relative(grid[name], folder) for name in PATH_KEYS if isinstance(grid.get(name), str)}
    lines = [_assignment(name, value) for name, value in settings.items() if name not in SECTIONS]
    for title in filter(settings.__contains__, SECTIONS):
        lines += ["", f"[{title}]", *itertools.starmap(_assignment, settings[title].items())]
    return "\n".join(lines) + "\n"


def _assignment(name: str, value: Any) -> str:
    """A list of rows has one on each line. TOML has no null, so an empty cell is left out."""
    if not (isinstance(value, list) and value and isinstance(value[0], dict | list)):
        return f"{name} = {_toml(value)}"
    rows = (
        {k: v for k, v in row.items() if v is not None} if isinstance(row, dict) else row for row in value
    )
    return "\n".join([f"{name} = [", *(f"  {_toml(row)}," for row in rows), "]"])


def _has_detailed_model(scenario: Scenario) -> bool:
    """The files describe windings or inverters, and no option given rules the detailed model out."""
    options = {name: value for name, value in scenario.grid.given().items() if name in OPTIONS}
    try:
        return "dyr" in options and load_grid(**options, dynamics="detailed").has_detailed_data
    except InputError:  # a template is written all the same, and running it gives the reason
        return False


def _entries(section: type[Section], given: Mapping[str, Any]) -> list[str]:
    keys = declared(section).items()
    set_keys = [f"{name} = {_toml(given[name])}  # {key.help}" for name, key in keys if name in given]
    return set_keys + [f"# {name} = {key.example}  # {key.help}" for name, key in keys if name not in given]


def _relative(source: str, folder: Path) -> str:
    if source.startswith(PACKAGES):
        return source
    target = resolve(source).resolve()
    try:
        return Path(os.path.relpath(target, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return target.as_posix()


def _toml(value: Any) -> str:
    """A value on one line. Inside an array, tomlkit writes every table inline."""
    holder = tomlkit.array()
    holder.append(value)
    return holder.as_string()[1:-1]
