"""How far the linear answer is from the nonlinear equations', at the disturbance's actual size."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from fsa.crosscheck.checks import Attained, NonlinearFinding
from fsa.crosscheck.claim import Claim, place
from fsa.crosscheck.schedule import Schedule, schedule
from fsa.crosscheck.simulators import solver_effort
from fsa.model.checks import Array
from fsa.model.models import Model
from fsa.model.quantities import QUANTITIES
from fsa.simulation.formulations import Formulation
from fsa.simulation.recording import Peak, PeakTracker, Recording, record
from fsa.simulation.stepping import Stepper
from fsa.simulation.support import deviation
from fsa.simulation.trajectory import trajectory

_SIDES = ("dip", "rise")
_SHORTEST_RUN = 10.0  # seconds; a first-swing loss of synchronism shows well within this
_SHORTEST_OTHER_RUN = 30.0  # on another model, whose peak may come at any time of the primary response
_PAST_THE_PEAK = 1.2  # times the predicted time, since the nonlinear peak may come later
_SMALLEST_SHARE = 1e-3  # a value below this share of the whole response is judged against that share
_AT_REST = 1e-2  # a run has settled if its last third stays this close to its end, against the largest there
_ENDINGS = 2.0 ** (
    np.arange(-240, 1) / 24
)  # shares of the planned run, to sample its end wherever that falls
_LATER_SAMPLES = 300  # drawn after the linear schedule's, on another model


@dataclass(frozen=True, eq=False)
class LinearSide:
    """The claim that a nonlinear run is compared with, and the model that it is about."""

    model: Model
    stepper: Stepper
    claim: Claim

    def value_at(self, output: int, time: float) -> float:
        stepper, question = self.stepper, self.claim.question
        state = question.states_at(stepper, stepper.at_rest(self.claim.step[None]), time, adjoint=False)
        return float(deviation(stepper.outputs(state)[0, output], question.direction))


def run_nonlinear(
    linear: LinearSide, formulation: Formulation, monitor: tuple[str, ...] | None, window: float | None
) -> NonlinearFinding:
    """Apply the claim's step to the nonlinear equations of `formulation`, which may be another model's."""
    claim, model, plan = linear.claim, formulation.model, schedule(linear.stepper, linear.claim)
    own, outputs = model is linear.model, model.positions(monitor)
    until, shown = _extent(plan, claim.question.horizon, own)
    effort = solver_effort(
        linear.stepper.equations, 0.0 if math.isinf(claim.time) else _PAST_THE_PEAK * claim.time
    )
    run = formulation.nonlinear_run(claim.step, until, stop_at_slip=True)
    trackers = {each: PeakTracker(outputs, _SIDES, each) for each in (None, window)}
    times = np.union1d(shown, until * _ENDINGS)
    usual = max(2 * effort.usual, run.least_effort)
    effort = replace(effort, usual=usual, most=max(effort.most, 2 * usual))
    recording = record(run, len(model.outputs), times, effort, [*trackers.values()])
    times = times[: recording.omega.shape[1]]

    peaks = _peaks(recording, outputs, trackers, window)
    peak, lost = peaks[claim.quantity.name, claim.question.direction], bool(run.warnings)
    cut_short = own and not lost and recording.reached < plan.predicted
    value = linear.value_at(peak.output, peak.time) if cut_short else claim.value
    error = (peak.value - value) / (max(abs(value), _SMALLEST_SHARE * plan.size * plan.scale) or 1.0)

    found = f"{peak.value:.6g} {claim.unit} at {place(model, peak.output, peak.time)}"
    side = "above" if error >= 0 else "below"
    if lost:
        note = f"{run.warnings[0]} The linear answer does not hold at this size. The run reached {found}."
    else:
        note = (
            f"Under this step {run.title} give {found}, {100 * abs(error):.2g}% {side} "
            f"the linear model. Synchronism holds over the {recording.reached:.3g} s simulated."
        )
    if cut_short:
        note += " Reaching the predicted time would cost too much, so the models are compared there."
    note = " ".join([note, *map(str, run.actions), *run.notes])
    drawn = np.isin(times, shown)
    return NonlinearFinding(
        linear=value,
        nonlinear=peak.value,
        node=model.outputs[peak.output],
        time=peak.time,
        error=error,
        synchronism_lost=lost,
        note=note,
        run=trajectory(
            model, claim.step, times[drawn], recording.omega[:, drawn], "nonlinear", run.warnings, run.actions
        ),
        reached=recording.reached,
        complete=not lost and recording.reached >= until,
        has_settled=not lost and _has_settled(recording, outputs, times),
        extremes={
            key: Attained(each.value, model.outputs[each.output], each.time) for key, each in peaks.items()
        },
    )


def _extent(plan: Schedule, horizon: float, own_model: bool) -> tuple[float, Array]:
    """How long to run, and the times to draw."""
    shortest = _SHORTEST_RUN if own_model else _SHORTEST_OTHER_RUN
    until = min(max(plan.times[-1], _PAST_THE_PEAK * plan.predicted, shortest), horizon)
    if own_model:
        return until, plan.times
    return until, np.union1d(plan.times, np.linspace(plan.times[-1], until, _LATER_SAMPLES))


def _peaks(
    recording: Recording,
    outputs: NDArray[np.intp],
    trackers: dict[float | None, PeakTracker],
    window: float | None,
) -> dict[tuple[str, str], Peak]:
    """The largest value of each quantity, by its name and the direction."""
    peaks: dict[tuple[str, str], Peak] = {}
    for quantity in QUANTITIES:
        if quantity.windowed and window is None:
            continue
        if quantity.steady:
            sides = {side: _at_the_end(recording, outputs, side) for side in _SIDES}
        else:
            sides = dict(trackers[window if quantity.windowed else None].peaks)
        sides["both"] = max(sides.values(), key=lambda peak: peak.value)
        peaks |= {(quantity.name, side): peak for side, peak in sides.items()}
    return peaks


def _at_the_end(recording: Recording, outputs: NDArray[np.intp], direction: str) -> Peak:
    values = deviation(recording.final[outputs], direction)
    return Peak(max(float(values.max()), 0.0), int(outputs[values.argmax()]), recording.reached)


def _has_settled(recording: Recording, outputs: NDArray[np.intp], times: Array) -> bool:
    final = recording.final[outputs, None]
    last_third = recording.omega[outputs][:, times >= 2 / 3 * recording.reached]
    return bool(last_third.size and np.abs(last_third - final).max() <= _AT_REST * np.abs(final).max())
