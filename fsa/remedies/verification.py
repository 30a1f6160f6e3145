"""Holding a change to the verdict that `fsa validate` would give, with its nonlinear runs and trips.

A change that puts the linear model exactly on its limit leaves no room for them. So the linear targets are
tightened by what those runs show, until the verdict is "secure".
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from fsa.remedies.trials import Hertz, severity
from fsa.study.assessment import Assessment
from fsa.study.clock import Clock
from fsa.study.findings import Provenance
from fsa.study.problem import Study, pose
from fsa.study.result import StudyResult

Change = TypeVar("Change")
_ROUNDS = 7
_ROOM = 1 - 5e-5  # of a limit, which the runs aim for; a smaller room is lost in the solver's tolerance
_WASTE = 0.02  # of what the first runs exceeded a limit by; with more room than this, ease the targets again
_LEAST_WASTE, _MOST_EXCESS = 5e-4, 0.25
_OUT_OF_STEP = 1.25  # a loss of synchronism counts as this multiple of every limit
_RESPONSE = (0.2, 2.0)  # how strongly a simulated figure is taken to follow the linear one, as a power


@dataclass(frozen=True, eq=False)
class Proposal(Generic[Change]):
    """A change, the study of the changed grid, and its linear model's bounds."""

    change: Change
    cost: float
    study: Study
    values: Hertz


@dataclass(frozen=True, eq=False)
class Tried(Generic[Change]):
    """A proposal that was made for `targets`, after its nonlinear runs."""

    proposal: Proposal[Change]
    targets: Hertz
    assessment: Assessment
    result: StudyResult


def simulated(study: Study, clock: Clock) -> Assessment:
    """All of a validation that bears on its verdict, short of the cross-check."""
    assessment = Assessment(pose(study), clock, everything=True)
    assessment.search()
    assessment.explain()
    assessment.find_headroom(confirm=True)
    assessment.try_nonlinear()
    assessment.try_trips()
    return assessment


def verify(
    propose: Callable[[Hertz], Proposal[Change] | None], limits: Hertz, clock: Clock, origin: Provenance
) -> list[Tried[Change]]:
    """The proposals that were tried. The last is the cheapest secure one, if any is secure."""
    tried: list[Tried[Change]] = []
    targets = limits
    while len(tried) < _ROUNDS and (proposal := propose(targets)):
        assessment = simulated(proposal.study, clock)
        tried.append(Tried(proposal, targets, assessment, assessment.result(origin)))
        first, now = (severity(_seen(each, limits), limits) for each in (tried[0], tried[-1]))
        if tried[-1].result.verdict == "secure":
            if targets == limits or 1 - now <= max(_WASTE * min(first - 1, _MOST_EXCESS), _LEAST_WASTE):
                break
        elif now <= 1:  # no tighter target answers its objection
            break
        targets = {name: _next_target(name, limits, tried[-2:]) for name in limits}
    secure = [each for each in tried if each.result.verdict == "secure"]
    return [*tried, min(secure, key=lambda each: each.proposal.cost)] if secure else tried


def _seen(tried: Tried[Change], limits: Hertz) -> dict[str, float]:
    """The most that any model shows of each quantity, with the doubt that a trip's figure has."""
    from fsa.crosscheck.trips import ACCURACY

    result, seen = tried.result, dict(tried.proposal.values)
    f0 = result.model.f0
    for finding in result.limited:
        name = finding.name
        figures = [found.value * f0 for run in result.nonlinear_runs if (found := run.largest(finding))]
        for trip in result.trips:
            moving = finding.quantity.steady and not trip.run.has_settled
            figures.append(trip.value_hz(name) * (1 + ACCURACY) + moving * trip.run.spread * f0)
        seen[name] = max([seen[name], *figures])
    lost = [run.finding.synchronism_lost for run in result.nonlinear_runs]
    if any(lost) or any(trip.run.synchronism for trip in result.trips):
        return {name: _OUT_OF_STEP * limit for name, limit in limits.items()}
    return seen


def _next_target(name: str, limits: Hertz, latest: list[Tried[Change]]) -> float:
    """By the secant through the latest two, on logarithmic scales."""
    linear = [each.proposal.values[name] for each in latest]
    seen = [_seen(each, limits)[name] for each in latest]
    if min(linear) <= 0:
        return limits[name]
    moved = math.log(linear[-1] / linear[0])
    power = math.log(seen[-1] / seen[0]) / moved if abs(moved) > _WASTE else 1.0
    power = min(max(power, _RESPONSE[0]), _RESPONSE[1])
    return min(limits[name], linear[-1] * (_ROOM * limits[name] / seen[-1]) ** (1 / power))
