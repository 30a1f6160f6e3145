"""`fsa.least_inertia`: how far `scale_inertia` can fall before a limit is met.

A worst case need not grow as the inertia falls, since peaks and resonances come and go. So the search never
bisects a long range. It walks down in short steps, looks into every crest, and stops at the first limit.
"""

import math
from collections.abc import Callable
from typing import Any

from scipy.optimize import brentq, minimize_scalar

from fsa.errors import InputError
from fsa.grid import Grid
from fsa.model.models import COI
from fsa.remedies.results import Floor, LeastInertia, Sample
from fsa.remedies.trials import Hertz, Judge, bounds_hz, severity
from fsa.remedies.verification import Proposal, simulated, verify
from fsa.study.assessment import Assessment
from fsa.study.clock import Clock, Progress
from fsa.study.nonlinear import scenario_trips
from fsa.study.problem import Input, Study, model_of, open_study, pose, varied
from fsa.study.provenance import provenance, python_call
from fsa.wording import digits

LOWEST, HIGHEST = 0.01, 100.0  # the scales that are searched
SHORTEST_STEP, LONGEST_STEP = 0.02, 0.15  # in the scale's logarithm
_STEEPEST = 3.0  # a step is short enough for a worst case that goes as the scale to this power
_CREST = 0.8  # of the limit, above which a crest between samples is looked into
_FLAT = 1 + 1e-6  # a crest must stand out from the brackets' own width
_DIGITS = 3


def least_inertia(input: Input, *, progress: Progress | None = None, **options: Any) -> LeastInertia:
    """The least `scale_inertia` that is secure, for the worst node and for the centre of inertia.

    It falls from 1, or from the scenario's own if that is larger. The arguments are those of `assess`.
    """
    clock = Clock(progress)
    with clock.stage("reading"):
        study = open_study(input, **options)
        call = python_call("least_inertia", input, options)
        origin = provenance(call, study.scenario, study.files, brief=False)
    if not isinstance(study.subject, Grid):
        raise InputError("least_inertia needs a case or a scenario: a finished model has no scale_inertia.")
    if not any(unit.machine and unit.machine.synchronous for unit in study.subject.case.generators):
        raise InputError("scale_inertia acts on synchronous machines, and this grid has none.")
    start = max(study.scenario.grid.scale_inertia or 1.0, 1.0)
    own = Assessment(pose(_scaled(study, start)), clock)
    own.search()  # a grid with no finite answer at the start has no least inertia
    scenario_trips(own.problem)
    judge = Judge(own.problem)
    judge.tolerate(own.analysis)
    samples: dict[float, Sample] = {}

    def sample(scale: float) -> Sample:
        if scale not in samples:
            with clock.stage("scaling the inertia"):
                analysis = judge.stable(model_of(_scaled(study, scale)))
                found = [
                    analysis and judge.worst(analysis, watched) for watched in (own.problem.monitor, COI)
                ]
            samples[scale] = Sample(scale, *(bounds_hz(worst) if worst else None for worst in found))
        return samples[scale]

    def propose(targets: Hertz) -> Proposal[Floor] | None:
        floor = find_floor(lambda scale: sample(scale).worst, targets, start)
        if floor.scale is None:
            return None
        return Proposal(floor, floor.scale, _scaled(study, floor.scale), sample(floor.scale).worst or {})

    tried = verify(propose, judge.limits, clock, origin)
    chosen = tried[-1] if tried and tried[-1].result.verdict != "insecure" else None
    coi = find_floor(lambda scale: sample(scale).coi, judge.limits, start)
    assessment = chosen.assessment if chosen else simulated(study, clock)
    assessment.confirm()
    result = assessment.result(origin)
    notes = [
        f"The scale was searched from {start:g} in steps of {SHORTEST_STEP:.0%} to {LONGEST_STEP:.0%}, which "
        "are shorter near a limit. Each step is certified, but a range of insecure scales that lies wholly "
        "between two could be missed."
    ]
    if chosen and chosen.targets != judge.limits:
        notes.append(
            f"The linear model alone would allow a scale of {tried[0].proposal.cost:g}, but a nonlinear run "
            "breaks a limit there."
        )
    reasons = [f"No scale up to {HIGHEST:g} brings the linear model within its limits."]
    if tried:
        reasons = [f"At a scale of {tried[-1].proposal.cost:g}: {text}" for text in tried[-1].result.reasons]
    return LeastInertia(
        title=study.title,
        limits=judge.limits,
        result=result,
        reasons=() if chosen else tuple(reasons),
        assumptions=(*notes, *result.assumptions),
        warnings=result.warnings,
        provenance=origin,
        worst=chosen.proposal.change if chosen else Floor(None, None),
        coi=coi,
        samples=tuple(samples[scale] for scale in sorted(samples)),
    )


def _scaled(study: Study, scale: float) -> Study:
    return varied(study, {"scale_inertia": scale})


def find_floor(values: Callable[[float], Hertz | None], targets: Hertz, start: float) -> Floor:
    """The first edge of the secure scales below `start`, or above it if `start` is not secure itself."""

    def load(scale: float) -> float:
        found = values(float(scale))
        return math.inf if found is None else severity(found, targets)

    bracket = _first_below(load, start) if load(start) <= 1 else _first_above(load, start)
    if bracket is None:
        return Floor(LOWEST if load(start) <= 1 else None, None)
    insecure, secure = bracket
    edge = brentq(lambda scale: min(load(scale), 2.0) - 1, insecure, secure, rtol=1e-5)
    above = (digits(edge * factor, _DIGITS, "up") for factor in (1, 1.001))
    scale = next((scale for scale in above if load(scale) <= 1), secure)
    broken = values(insecure)
    return Floor(scale, "stability" if broken is None else max(targets, key=lambda q: broken[q] / targets[q]))


def _step(load: float) -> float:
    return math.exp(min(max(abs(math.log(load or 1e-300)) / _STEEPEST, SHORTEST_STEP), LONGEST_STEP))


def _first_below(load: Callable[[float], float], start: float) -> tuple[float, float] | None:
    """An insecure scale and a secure one above it, with only secure samples above that."""
    above = here = start
    while here > LOWEST:
        below = max(here / _step(load(here)), LOWEST)
        if load(below) > 1:
            return below, here
        if load(here) > max(_CREST, _FLAT * load(below), _FLAT * load(above) * (above > here)):
            crest = minimize_scalar(
                lambda scale: -min(load(scale), 2.0), bounds=(below, above), options={"xatol": 1e-3 * here}
            ).x
            if load(crest) > 1:
                return float(crest), here if crest < here else above
        above, here = here, below
    return None


def _first_above(load: Callable[[float], float], start: float) -> tuple[float, float] | None:
    here = start
    while here < HIGHEST:
        above = min(here * math.exp(LONGEST_STEP), HIGHEST)
        if load(above) <= 1:
            return here, above
        here = above
    return None
