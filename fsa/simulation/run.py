"""The public entry to engine 2."""

import numpy as np
from numpy.typing import ArrayLike

from fsa.errors import InputError, NoFiniteAnswerError
from fsa.model.checks import Array, vector
from fsa.model.limits import MAX_TABLE_ENTRIES, require_within
from fsa.model.models import Model, require_model
from fsa.model.trip import Trip
from fsa.simulation.formulations import formulate
from fsa.simulation.nonlinear import NonlinearRun
from fsa.simulation.recording import Effort, record
from fsa.simulation.solver import pieces
from fsa.simulation.trajectory import Trajectory, trajectory

_ENGINES = ("solve_ivp", "control", "nonlinear")
_EFFORT = Effort(usual=600.0, most=600.0)


def simulate(
    model: Model, disturbance: ArrayLike | Trip, times: ArrayLike, engine: str = "solve_ivp"
) -> Trajectory:
    """Every node's frequency after a step or a trip at t = 0, from the full coupled equations.

    Args:
        disturbance: the step in p.u., one entry per name in `model.inputs`. Positive adds power.
            For the nonlinear engine it may be a `Trip`. The frequency of a node that trips is NaN.
        times: increasing, in seconds. They need not be even or start at 0; before 0 the grid is at rest.
        engine: "solve_ivp" integrates the linear equations. "control" steps them exactly in python-control,
            from the paper's block diagram where the model has one. "nonlinear" integrates the equations
            before linearisation, and needs a model from `fsa.load_model`.
    """
    require_model(model)
    if engine not in _ENGINES:
        raise InputError(f"engine must be one of {', '.join(map(repr, _ENGINES))}, not {engine!r}.")
    event, instants = _event(model, disturbance, engine), _times(times, len(model.outputs))
    step = np.zeros(len(model.inputs)) if isinstance(event, Trip) else event
    omega = np.zeros((len(model.outputs), len(instants)))
    moving = instants > 0
    if engine == "nonlinear":
        run = formulate(model).nonlinear_run(event, instants.max(initial=0.0))
        omega[:, moving] = _nonlinear(run, len(model.outputs), instants[moving])
        omega[run.tripped] = np.nan
        return trajectory(model, step, instants, omega, engine, run.warnings + run.notes, run.actions)
    if step.any() and moving.any():
        size = np.abs(step).max()  # the equations are linear, and a unit step neither under- nor overflows
        omega[:, moving] = size * _linear(model, step / size, instants[moving], engine)
    return trajectory(model, step, instants, omega, engine)


def _event(model: Model, disturbance: ArrayLike | Trip, engine: str) -> Array | Trip:
    if isinstance(disturbance, Trip):
        if engine != "nonlinear":
            raise InputError('A Trip changes the grid itself, so it needs engine="nonlinear".')
        return disturbance
    step = vector("disturbance", disturbance)
    if step.size != len(model.inputs):
        raise InputError(
            f"disturbance has {step.size} entries, but the model has {len(model.inputs)} inputs. "
            "Give one entry per name in model.inputs."
        )
    return step


def _times(times: ArrayLike, outputs: int) -> Array:
    instants = vector("times", times)
    back = np.flatnonzero(np.diff(instants) < 0)
    if back.size:
        at = back[0] + 1
        raise InputError(
            f"times must increase, but times[{at}] = {instants[at]:g} follows {instants[at - 1]:g}."
        )
    entries = outputs * instants.size
    require_within(entries, MAX_TABLE_ENTRIES, "frequency values", 24.0 * entries, "Ask for fewer times.")
    return instants


def _linear(model: Model, step: Array, times: Array, engine: str) -> Array:
    if engine == "control":
        from fsa.simulation import diagram

        with np.errstate(over="ignore", invalid="ignore"):
            return _complete(diagram.response(formulate(model).closed_loop, step, times), times)
    equations = formulate(model).equations
    run = pieces(equations, np.zeros(equations.a.size), equations.b @ step, times[-1])
    recording = record(run, len(model.outputs), times, _EFFORT)
    if recording.last is not None:
        _require_finite(recording.last.states(recording.reached), times)
    return _complete(recording.omega, times)


def _nonlinear(run: NonlinearRun, outputs: int, times: Array) -> Array:
    recording = record(run if times.size else (), outputs, times, _EFFORT)
    if run.collapsed_at is not None:
        raise NoFiniteAnswerError(f"{run.warnings[0]} Ask for earlier times, or for a smaller disturbance.")
    if recording.omega.shape[1] < len(times):
        raise InputError(
            f"The nonlinear run got only to {recording.reached:.4g} s of {times[-1]:g} s. "
            f"{' '.join([*run.warnings, 'Ask for earlier times.'])}"
        )
    return _complete(recording.omega, times)


def _require_finite(values: Array, times: Array) -> None:
    if not np.abs(values).max(initial=0.0) < 1e200:
        raise NoFiniteAnswerError(
            f"The response overflows before {times[-1]:g} s: the model is unstable. "
            "fsa.worst_nadir names the mode at fault."
        )


def _complete(omega: Array, times: Array) -> Array:
    """`omega`, if it is finite and covers all of `times`."""
    _require_finite(omega, times)
    if omega.shape[1] < len(times):
        raise InputError(
            f"solve_ivp did not reach {times[omega.shape[1]]:g} s: the model rings too fast for so long a "
            'time. Ask for earlier times, or use engine="control", which steps exactly.'
        )
    return omega
