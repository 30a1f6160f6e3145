"""Does any other disturbance, node or time do worse? Random draws, and a search of the whole set."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from fsa.crosscheck.checks import Attained, Check
from fsa.crosscheck.claim import TOLERANCE, Claim, compare, place
from fsa.model.checks import Array
from fsa.model.models import Model
from fsa.model.sets import DisturbanceSet
from fsa.simulation.question import Question
from fsa.simulation.search import affordable_outputs, sampled_peaks, search
from fsa.simulation.stepping import Progress, Stepper
from fsa.simulation.support import deviation

DRAWS = 200
FEWEST_RIVALS = 16
SMALLEST_SHARE = 1e-5  # a value below this share of the model's largest is judged against that share
PARTLY_SAMPLED = (
    "Resolving every ripple of the step responses would cost too much for this model, so the search refined "
    "the most promising stretches of time and sampled the others."
)


def search_seconds(stepper: Stepper) -> float:
    """The nominal time for one search: more for a large model, in step with its matrix exponentials."""
    return max(1.4, 2e-10 * stepper.equations.heft)


@dataclass(frozen=True, eq=False, kw_only=True)
class Rivals:
    check: Check
    largest: Attained
    tied: tuple[str, ...]
    replaced: list[str]
    error_scale: float


def every_input(
    model: Model, stepper: Stepper, disturbances: DisturbanceSet, claim: Claim, progress: Progress | None
) -> Rivals:
    """Search the monitored nodes' step responses to every input; in a large model, the likeliest nodes'."""
    question, seconds, replaced = claim.question, search_seconds(stepper), []
    overall = sampled_peaks(stepper, disturbances, question.horizon, "both")[claim.comparable].max()
    overall /= question.window or 1.0
    error_scale = max(abs(claim.value), SMALLEST_SHARE * overall) or 1.0

    monitored = len(question.outputs)
    most = max(affordable_outputs(stepper, question, seconds), FEWEST_RIVALS)
    if most < monitored and not question.steady:
        early = min(question.horizon, 4 * question.window if question.window else math.inf)
        rough = sampled_peaks(stepper, disturbances, early, "both" if question.window else question.direction)
        rough[claim.output] = math.inf
        question = replace(question, outputs=question.outputs[np.argsort(-rough[question.outputs])[:most]])
        replaced.append(
            f"Searching the step responses of all {monitored:,} nodes would cost too much at this size. All "
            f"were sampled once per doubling of time, and the {most} highest were searched with one adjoint "
            "run each."
        )
    found = search(
        stepper, disturbances, question, SMALLEST_SHARE * overall * TOLERANCE / 10, seconds, progress
    )
    if not found.complete:
        replaced.append(PARTLY_SAMPLED)

    best = int(found.values.argmax())
    value, output, time = float(found.values[best]), int(question.outputs[best]), float(found.times[best])
    tied = question.outputs[np.abs(found.values - claim.value) <= TOLERANCE * error_scale]
    if math.isinf(claim.time) and claim.output in tied and value <= claim.value + TOLERANCE * error_scale:
        output, time = claim.output, math.inf
    note = (
        f"The step responses of {len(question.outputs):,} of {monitored:,} monitored nodes to every input "
        f"give at most {value:.9g} {claim.unit} over the set, at {place(model, output, time)}; the result "
        f"allows {claim.ceiling:.9g}."
    )
    return Rivals(
        check=compare("no other disturbance or node is worse", (value - claim.ceiling) / error_scale, note),
        largest=Attained(value, model.outputs[output], time),
        tied=tuple(model.outputs[other] for other in np.sort(tied) if other != claim.output),
        replaced=replaced,
        error_scale=error_scale,
    )


def affordable_draws(stepper: Stepper, question: Question) -> int:
    return int(np.clip(_affordable_samples(stepper, question) / 8, FEWEST_RIVALS, DRAWS))


def _affordable_samples(stepper: Stepper, question: Question) -> float:
    """How many samples fit in each doubling of time, over all draws."""
    return search_seconds(stepper) / 3 / question.seconds_per_pass(stepper)


def draw_peaks(stepper: Stepper, question: Question, steps: Array) -> Array:
    """The largest sampled value under each step, with 8 to 64 samples for each doubling of time."""
    splits = int(np.clip(math.log2(_affordable_samples(stepper, question) / max(len(steps), 1)), 3, 6))
    scale = np.abs(steps).max(initial=0.0) or 1.0
    peaks = np.zeros(len(steps))
    for first in range(0, len(steps), DRAWS):
        batch = slice(first, first + DRAWS)
        for leg in question.legs(stepper, stepper.at_rest(steps[batch] / scale), adjoint=False):
            swept: Iterable[Array]
            if question.steady:
                swept = [stepper.outputs(stepper.advance(leg.start, math.inf, adjoint=False))[None]]
            else:
                swept = (outputs for _, outputs in stepper.sweep(leg.start, leg.span, splits))
            for outputs in swept:
                values = deviation(outputs[..., question.outputs], question.direction)
                peaks[batch] = np.maximum(peaks[batch], values.max(axis=(0, 2), initial=0.0))
    return scale * peaks


def under_the_bound(claim: Claim, peaks: Array, error_scale: float, seed: int) -> Check:
    note = (
        f"{len(peaks):,} random members of the set (seed {seed}) reach {peaks.max():.6g} {claim.unit} at "
        "most. Alone this is weak evidence, since random draws usually fall far short."
    )
    return compare("random draws stay under the bound", (peaks.max() - claim.ceiling) / error_scale, note)
