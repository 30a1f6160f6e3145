"""Each simulator's run under u0*. Steps here are u0* / schedule.scale, and so are the values."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fsa.crosscheck.claim import Claim
from fsa.crosscheck.schedule import Schedule
from fsa.model.checks import Array
from fsa.simulation.equations import Equations
from fsa.simulation.recording import Effort, Peak, PeakTracker, Recording, record
from fsa.simulation.solver import pieces
from fsa.simulation.stepping import Progress
from fsa.simulation.support import deviation

_PAST_THE_PEAK = 1.02  # times the predicted time: far enough to show that the response turns there


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    """What a simulator gave.

    Attributes:
        omega: of shape (outputs, times), on the schedule's times as far as it got.
        value: at the predicted node and time, or None if it did not get there.
        peak: over the monitored nodes, or None where no peak was sought.
        reached: the last time simulated.
    """

    omega: Array
    value: float | None
    peak: Peak | None
    reached: float
    method: str = ""


def solver_effort(equations: Equations, needed: float) -> Effort:
    """More time for a large model, in step with what its matrix exponentials cost."""
    most = max(5.0, 1.2e-9 * equations.heft)
    return Effort(usual=most / 7, most=most, needed=needed)


def by_solver(equations: Equations, claim: Claim, plan: Schedule, progress: Progress | None) -> Outcome:
    """`solve_ivp`, with the peak found on the continuous solution."""
    question, (outputs, states) = claim.question, equations.c.shape
    until = max(plan.until, plan.times[-1])
    window = question.window or 1.0
    report = (lambda time: progress("solve_ivp", int(100 * time / until), 100)) if progress else None

    def leg(start: Array, drive: Array, span: float, times: Array, needed: float) -> tuple[Recording, Peak]:
        tracker = PeakTracker(question.outputs, [question.direction])
        run, effort = pieces(equations, start, drive, span), solver_effort(equations, needed)
        recording = record(run, outputs, times, effort, [] if question.steady else [tracker], report)
        return recording, tracker.peaks[question.direction]

    span = until if question.window is None else min(question.window, until)
    times, drive = np.union1d(plan.times, [plan.predicted]), equations.b @ (claim.step / plan.scale)
    first, peak = leg(np.zeros(states), drive, span, times, min(_PAST_THE_PEAK * plan.predicted, span))
    times = times[: first.omega.shape[1]]
    at_predicted = first.omega[claim.output, times == plan.predicted]
    reached, methods = first.reached, first.methods

    if first.last is not None and reached == span < until:
        # From t = window on, x(t) − x(t − window) moves freely from x(window).
        start, later = first.last.states(reached), np.array([max(plan.predicted - window, 0.0)])
        second, later_peak = leg(start, np.zeros(states), until - window, later, _PAST_THE_PEAK * later[0])
        at_predicted = at_predicted if at_predicted.size else second.omega[claim.output]
        reached = until if second.reached == until - window else window + second.reached
        methods += second.methods
        if later_peak.value > peak.value:
            peak = replace(later_peak, time=window + later_peak.time)

    return Outcome(
        omega=first.omega[:, np.isin(times, plan.times)],
        value=float(deviation(at_predicted, claim.direction)[0]) / window if at_predicted.size else None,
        peak=None if question.steady else replace(peak, value=peak.value / window),
        reached=reached,
        method=" and ".join(dict.fromkeys(methods)),
    )


def by_exact_steps(response: Callable[[Array, Array], Array], claim: Claim, plan: Schedule) -> Outcome:
    """python-control or the matrix exponential, as `response(step, times)`."""
    step, window = claim.step / plan.scale, claim.question.window
    omega = response(step, plan.times)

    def at(time: float) -> Array:
        sample = np.flatnonzero(plan.times == max(time, 0.0))
        return omega[claim.output, sample] if sample.size else response(step, np.array([time]))[claim.output]

    value = at(plan.predicted)
    if window is not None:
        value = (value - at(plan.predicted - window)) / window
    reached = max(plan.predicted, plan.times[-1])
    return Outcome(omega=omega, value=float(deviation(value, claim.direction)[0]), peak=None, reached=reached)
