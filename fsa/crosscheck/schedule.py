"""How long to simulate under u0*, decided from the response itself and not from the predicted time."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fsa.crosscheck.claim import TOLERANCE, Claim
from fsa.model.checks import Array
from fsa.simulation.stepping import Stepper
from fsa.simulation.support import deviation

MOST_CONTROL_STATES = 1600  # past this, python-control's dense products outweigh the rest of the check
_SAMPLES = 600  # on the drawn curves
_SMALLEST_SHARE = 1e-3  # a value below this share of the whole response is judged against that share
_SETTLED = TOLERANCE / 100  # a transient this small, against the value, cannot show in any check
_VISIBLE = 2e-3  # a transient below this share of the whole response is within a drawn line's width

# A first pass samples the response 2³ times per doubling. The two margins make up for what it misses.
_SPLITS = 3
_TIME_MARGIN = 1.25  # two samples further
_SIZE_MARGIN = 2.0  # on the transient, whose crests fall between the samples

# In units of the predicted time:
_SIMULATED_PAST = 1.1
_DRAWN_AT_LEAST, _DRAWN_IF_MOVING = 1.2, 3.0  # so that a figure shows the response turn at its peak
_DRAWN_AT_MOST = 40.0  # so that at least 15 samples come before the peak


@dataclass(frozen=True, eq=False, kw_only=True)
class Schedule:
    """Times in seconds, and sizes for a step of u0* / `scale`.

    Attributes:
        predicted: the predicted time, or the time by which the response has settled if that is earlier.
        until: after this, what is left of the transient is too small to make a new peak.
        times: times to draw and compare on. They hold the predicted time, if it is finite.
        size: the largest deviation of any node.
        error_scale: what errors in the value are relative to.
    """

    predicted: float
    until: float
    times: Array
    scale: float
    size: float
    error_scale: float


@dataclass(frozen=True, kw_only=True)
class _Decay:
    """The times after which the monitored outputs' transient…"""

    settled: float  # …is lost in the checks' tolerance
    invisible: float  # …no longer shows in a figure
    past_peaks: float  # …cannot make a new peak


def schedule(stepper: Stepper, claim: Claim) -> Schedule:
    question = claim.question
    scale = float(np.abs(claim.step).max()) or 1.0
    times, values = _first_pass(stepper, claim, scale)
    largest = float(np.abs(values[:, claim.comparable]).max())
    error_scale = max(abs(claim.value) / scale, _SMALLEST_SHARE * largest) or 1.0

    def last(active: NDArray[np.bool_]) -> float:
        """A little after the last sample at which this holds for any output."""
        latest = float(times[active.any(axis=1)].max(initial=stepper.base))
        return min(_TIME_MARGIN * latest, question.horizon)

    watched = values[:, np.append(question.outputs, claim.output)]
    transient = np.abs(watched - watched[-1])
    envelope = deviation(watched[-1], question.direction) + _SIZE_MARGIN * transient
    settled = last(transient > _SETTLED * error_scale)
    decay = _Decay(
        settled=settled,
        invisible=last(transient > _VISIBLE * largest),
        past_peaks=min(last(envelope > deviation(watched, question.direction).max()), settled),
    )

    predicted = claim.time if claim.time <= decay.settled or question.horizon < math.inf else decay.settled
    if 0 < claim.time == predicted:
        shown = _times_through(predicted, decay, question.horizon)
    else:
        shown = np.linspace(0.0, decay.invisible, _SAMPLES + 1)
    if stepper.states > MOST_CONTROL_STATES:
        # Only python-control needs even times, and times on the stepper's own grid cost far less.
        spacing = stepper.length(math.ceil(math.log2(shown[1] / stepper.base)))
        shown = np.union1d(np.arange(0.0, shown[-1], spacing), shown[shown == predicted])
    return Schedule(
        predicted=predicted,
        until=min(max(decay.past_peaks, _SIMULATED_PAST * predicted), question.horizon),
        times=shown,
        scale=scale,
        size=largest * (question.window or 1.0) or 1.0,
        error_scale=error_scale,
    )


def _first_pass(stepper: Stepper, claim: Claim, scale: float) -> tuple[Array, Array]:
    """Coarse times up to the horizon or the steady state, and the quantity there: (times, outputs)."""
    start = stepper.at_rest(claim.step[None] / scale)
    times, values = [], []
    for leg in claim.question.legs(stepper, start, adjoint=False):
        for instants, outputs in stepper.sweep(leg.start, leg.span, _SPLITS):
            times.append(leg.offset + instants)
            values.append(outputs[:, 0])
    return np.concatenate(times), np.concatenate(values)


def _times_through(peak: float, decay: _Decay, horizon: float) -> Array:
    """Even times from 0 that hit the time of the peak exactly, and go on while there is more to see."""
    shortest = min(_DRAWN_IF_MOVING * peak, max(_DRAWN_AT_LEAST * peak, decay.invisible))
    wanted = min(2 * decay.past_peaks, decay.invisible)
    end = min(float(np.clip(wanted, shortest, _DRAWN_AT_MOST * peak)), horizon)
    before = math.ceil(_SAMPLES * peak / end)
    count = int(before * (end / peak) + 1e-9)  # rounding must not cost the last sample
    return peak * (np.arange(count + 1) / before)
