"""What was understood of an input, as plain data for `fsa inspect`."""

from dataclasses import asdict
from typing import Any

from fsa.errors import InputError
from fsa.grid import Grid
from fsa.modal import Analysis
from fsa.study.problem import Study
from fsa.study.record import mode_record

_MODES_SHOWN = 5
_TOTALS = ("total_inertia", "total_damping", "total_governor_gain", "droop")


def contents(study: Study) -> dict[str, Any]:
    """The grid's summary. A grid that gives no model still has one, and its `problem` says why."""
    assert isinstance(study.subject, Grid)
    summary = study.subject.summary()
    record = asdict(summary) | {name: getattr(summary, name) for name in _TOTALS}
    assumptions = [*study.assumptions, *summary.assumptions]
    return record | {"title": study.title, "files": study.files, "assumptions": assumptions}


def dynamics(study: Study) -> dict[str, Any]:
    """The model's names and its slowest and least damped modes, or the `problem` that prevents them."""
    assert isinstance(study.subject, Grid)
    try:
        model = study.subject.model()
        analysis = Analysis(model)
    except InputError as error:
        return {"problem": str(error)}
    modes = analysis.modes()
    # A real mode's damping ratio is ±1, which is telling only where it grows.
    swings = [mode for mode in modes if mode.frequency_hz > 0 or mode.eigenvalue.real > 0]
    least_damped = sorted(swings, key=lambda mode: (round(mode.damping_ratio, 9), mode.frequency_hz))
    return {
        "form": analysis.form,
        "node_names": model.nodes,
        "input_names": model.inputs,
        "slowest_modes": [mode_record(mode) for mode in modes[:_MODES_SHOWN]],
        "least_damped_modes": [mode_record(mode) for mode in least_damped[:_MODES_SHOWN]],
    }
