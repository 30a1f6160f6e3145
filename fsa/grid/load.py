"""From files and options to a Grid."""

import inspect
import os
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import numpy as np

from fsa.errors import InputError
from fsa.grid.converters import with_converter_power
from fsa.grid.grid import Grid
from fsa.grid.options import OPTIONS, TYPES, GridOptions
from fsa.grid.settings import Reading, configure
from fsa.model.additions import reinforced
from fsa.model.models import Model, NetworkModel
from fsa.readers import case_files, read_case
from fsa.readers.case import Notes
from fsa.readers.sources import resolve
from fsa.readers.units_table import read_units
from fsa.wording import listing

Keywords = ParamSpec("Keywords")
Result = TypeVar("Result")


def read_subject(options: GridOptions) -> tuple[Grid | Model, tuple[Path, ...]]:
    """The grid, or the finished model of a file that `fsa export` wrote, and the files that were read."""
    if isinstance(options.case, str | os.PathLike) and Path(options.case).suffix.lower() in (".mat", ".npz"):
        from fsa.readers.model_file import read_model

        path = resolve(options.case)
        if (model := read_model(path)) is not None:
            return _with_additions(model, options, path), (path,)
    grid = read_grid(options)
    return grid, grid.files


def _with_additions(model: Model, options: GridOptions, path: Path) -> Model:
    """Only what a remedy adds can change a finished model."""
    values: dict[str, Any] = {
        each.name: (getattr(options, each.name), each.default) for each in fields(options)
    }
    given = [name for name, (value, default) in values.items() if not np.array_equal(value, default)]
    free = ("case", "additions") if isinstance(model, NetworkModel) else ("case",)
    if fixed := [name for name in given if name not in free]:
        raise InputError(f"{path} is a finished model, so {listing(fixed)} cannot apply. Export it again.")
    return reinforced(model, options.additions) if options.additions else model


def read_grid(options: GridOptions) -> Grid:
    case, dyr, units = options.case, options.dyr, options.units
    notes = Notes()
    files: list[Path] = []
    if isinstance(case, str | os.PathLike):
        path = resolve(case)
        files += case_files(path)
        data = with_converter_power(read_case(path, notes), notes)
    elif isinstance(case, Mapping) and "bus" in case:
        from fsa.readers.pandapower import read_network

        data = read_network(case, notes)
    else:
        from fsa.readers.laplacian import from_matrix

        data = from_matrix(case, None, Path("Laplacian"), notes)
    if dyr is not None:
        from fsa.readers.dyr import apply_dyr

        files.append(resolve(dyr))
        data = replace(data, generators=apply_dyr(data, files[-1], notes))
    if isinstance(units, str | os.PathLike):
        units = resolve(units)
        files.append(units)
    reading = Reading(data, () if units is None else read_units(units, notes), notes)
    return Grid(*configure(reading, options), tuple(files), reading, options)


def _with_arguments_of(
    record: Callable[Keywords, GridOptions],
) -> Callable[[Callable[[GridOptions], Result]], Callable[Keywords, Result]]:
    """Make a function of the options take them one by one, as help() and type checkers then see it."""
    parameters = [p.replace(annotation=TYPES[p.name]) for p in inspect.signature(record).parameters.values()]
    lines = (textwrap.fill(f"{n}: {o.help}.", 100, subsequent_indent="    ") for n, o in OPTIONS.items())
    arguments = textwrap.indent("\n".join(lines), "    ")

    def decorate(function: Callable[[GridOptions], Result]) -> Callable[Keywords, Result]:
        signature = inspect.signature(function).replace(parameters=parameters)

        @wraps(function)
        def spread(*args: Keywords.args, **keywords: Keywords.kwargs) -> Result:
            try:
                signature.bind(*args, **keywords)
            except TypeError as error:
                raise TypeError(f"{function.__name__}() {error}") from None
            return function(record(*args, **keywords))

        spread.__signature__ = signature  # type: ignore[attr-defined]
        spread.__annotations__ = TYPES | {"return": signature.return_annotation}
        spread.__doc__ = f"{inspect.getdoc(function)}\n\nArgs:\n{arguments}"
        return spread

    return decorate


@_with_arguments_of(GridOptions)
def load_model(options: GridOptions) -> Model:
    """Read a grid, solve its power flow and reduce it to a model. docs/inputs.md has the formats.

    The case may also be a pandapower network, a file of `fsa export`, or a Laplacian as an array. A units
    table may be a DataFrame or a list of dicts.
    """
    subject, _ = read_subject(options)
    return subject.model() if isinstance(subject, Grid) else subject


@_with_arguments_of(GridOptions)
def load_grid(options: GridOptions) -> Grid:
    """Read a grid without solving it."""
    return read_grid(options)
