"""What was understood of an input, for `fsa inspect`."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Any

from fsa.errors import InputError
from fsa.grid import Grid
from fsa.grid.summary import GridSummary
from fsa.modal import Analysis
from fsa.model.results import Mode
from fsa.study.problem import Study, model_of
from fsa.study.record import SCHEMA, mode_record

_MODES_SHOWN = 5
_TOTALS = ("total_inertia", "total_damping", "total_governor_gain", "droop")


@dataclass(frozen=True)
class ModelSummary:
    """The model's names and telling modes, and the warnings that arose in building it."""

    form: str
    node_names: tuple[str, ...]
    input_names: tuple[str, ...]
    slowest_modes: list[Mode]
    least_damped_modes: list[Mode]
    warnings: tuple[str, ...]


def contents(study: Study) -> GridSummary:
    """The grid's summary. A grid that gives no model still has one, and its `problem` says why."""
    if not isinstance(study.subject, Grid):
        raise InputError(
            f"{study.read[0]} is an exported model, and holds no grid to inspect. Its variable conventions "
            "says what it holds, and `fsa assess` takes it."
        )
    summary = study.subject.summary()
    return replace(
        summary,
        title=study.title,
        assumptions=(*study.assumptions, *summary.assumptions),
        warnings=(*study.warnings, *summary.warnings),
    )


def dynamics(study: Study, progress: Callable[[str, int, int], None]) -> ModelSummary | InputError:
    """The model that the study would assess, or the problem that prevents it."""
    try:
        progress("building the model", 0, 1)
        model = model_of(study)
        progress("finding the modes", 0, 1)
        analysis = Analysis(model, progress)
    except InputError as error:
        return error
    modes = analysis.modes()
    # A real mode's damping ratio is ±1, which is telling only where it grows.
    swings = [mode for mode in modes if mode.frequency_hz > 0 or mode.eigenvalue.real > 0]
    swings.sort(key=lambda mode: (round(mode.damping_ratio, 9), mode.frequency_hz))
    shown = list(modes[:_MODES_SHOWN]), swings[:_MODES_SHOWN]
    return ModelSummary(analysis.form, model.nodes, model.inputs, *shown, model.warnings)


def inspection_record(study: Study, grid: GridSummary, model: ModelSummary | InputError) -> dict[str, Any]:
    """What `fsa inspect --json` prints."""
    totals = {name: getattr(grid, name) for name in _TOTALS}
    record = {"schema": SCHEMA} | asdict(grid) | totals | {"files": study.files}
    if isinstance(model, InputError):
        return record | {"problem": str(model)}
    return record | {
        **vars(model),
        "slowest_modes": [mode_record(mode) for mode in model.slowest_modes],
        "least_damped_modes": [mode_record(mode) for mode in model.least_damped_modes],
        "warnings": list(dict.fromkeys([*grid.warnings, *model.warnings])),
    }
