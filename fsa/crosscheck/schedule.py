"""How long to simulate under u0*, decided from the response itself and not from the predicted time."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fsa.crosscheck.claim import Claim
from fsa.model.checks import Array
from fsa.simulation.stepping import Stepper
from fsa.simulation.support import deviation

MOST_CONTROL_STATES = 1600
_SAMPLES = 600
_SMALLEST_SHARE = 1e-3  # a value below this share of the whole response is judged against that share


@dataclass(frozen=True, eq=False, kw_only=True)
class Schedule:
    """Times in seconds, and sizes for a step of u0* / `scale`.

    Attributes:
        predicted: the predicted time, or the time by which the response has settled if that is earlier.
        until: after this, what is left of the transient is too small to make a new peak.
        times: times to draw and compare on. They hold the predicted time, if it is finite.
        size: the largest deviation of any node.
        yardstick: what errors in the value are relative to.
    """

    predicted: float
    until: float
    times: Array
    scale: float
    size: float
    yardstick: float


def schedule(stepper: Stepper, claim: Claim) -> Schedule:
    question = claim.question
    scale = float(np.abs(claim.step).max()) or 1.0
    legs = question.legs(stepper, stepper.at_rest(claim.step[None] / scale), adjoint=False)
    swept = [
        (leg.offset + times, stepper.frequencies(states[:, 0]))
        for leg in legs
        for times, states in stepper.sweep(leg.start, leg.span, splits=3)
    ]
    times, values = (np.concatenate(column) for column in zip(*swept, strict=True))
    final, largest = values[-1], float(np.abs(values).max())
    transient = np.abs(values - final)
    yardstick = max(abs(claim.value) / scale, _SMALLEST_SHARE * largest) or 1.0

    def last(active: NDArray[np.bool_]) -> float:
        """A little after the last sample at which this holds."""
        return min(1.25 * float(times[active].max(initial=stepper.base)), question.horizon)

    watched = np.append(question.outputs, claim.output)
    settled = last(transient[:, watched].max(axis=1) > 1e-8 * yardstick)
    calm = last(transient[:, watched].max(axis=1) > 2e-3 * largest)
    peak = deviation(values[:, watched], question.direction).max()
    reach = deviation(final[watched], question.direction) + 2 * transient[:, watched]
    eventful = min(last(reach.max(axis=1) > peak), settled)

    predicted = claim.time if claim.time <= settled or question.horizon < math.inf else settled
    if 0 < claim.time == predicted:
        shortest = min(3 * predicted, max(1.2 * predicted, calm))
        end = min(float(np.clip(min(2 * eventful, calm), shortest, 40 * predicted)), question.horizon)
        before = math.ceil(_SAMPLES * predicted / end)
        shown = predicted * (np.arange(int(before * (end / predicted) + 1e-9) + 1) / before)
    else:
        shown = np.linspace(0.0, calm, _SAMPLES + 1)
    if stepper.states > MOST_CONTROL_STATES:
        # Only python-control needs even times, and times on the stepper's own grid cost far less.
        spacing = stepper.length(math.ceil(math.log2(shown[1] / stepper.base)))
        shown = np.union1d(np.arange(0.0, shown[-1], spacing), shown[shown == predicted])
    return Schedule(
        predicted=predicted,
        until=min(max(eventful, 1.1 * predicted), question.horizon),
        times=shown,
        scale=scale,
        size=largest * (question.window or 1.0) or 1.0,
        yardstick=yardstick,
    )
