"""Engine 2's test of every node's own worst case."""

from itertools import pairwise

import numpy as np

from fsa.crosscheck.checks import Check, Comparison
from fsa.crosscheck.claim import Claim, admissible, compare, place, read_claim
from fsa.crosscheck.rivals import FEWEST_RIVALS, PARTLY_SAMPLED, SMALLEST_SHARE, search_seconds
from fsa.errors import InputError
from fsa.model.models import COI, Model
from fsa.model.results import NodeRanking
from fsa.model.sets import DisturbanceSet
from fsa.simulation.question import Question
from fsa.simulation.search import affordable_outputs, sampled_peaks, search
from fsa.simulation.stepping import Progress, Stepper
from fsa.simulation.support import deviation


def judge_ranking(
    model: Model,
    stepper: Stepper,
    disturbances: DisturbanceSet,
    ranking: NodeRanking,
    progress: Progress | None,
) -> Comparison:
    if not isinstance(ranking, NodeRanking):
        raise InputError(f"ranking must come from fsa.worst_by_node, not be a {type(ranking).__name__}.")
    claims = [read_claim(model, worst) for worst in (ranking.coi, *ranking.nodes)]
    checks, replaced = admissible(claims, disturbances, _order_faults(ranking)), []
    asked = claims[0].question
    stepper.reach(asked.horizon, progress)
    if not stepper.covers(asked.horizon):
        return Comparison(checks=(*checks, endless()), replaced=())

    rough = sampled_peaks(stepper, disturbances, asked.horizon, asked.direction)
    floor = SMALLEST_SHARE * rough[claims[0].comparable].max()
    seconds = 2 * search_seconds(stepper)
    most = max(affordable_outputs(stepper, asked, seconds), FEWEST_RIVALS)
    if most < len(claims):
        replaced.append(
            f"Searching all {len(claims):,} rows of the ranking would cost too much at this size. All were "
            f"sampled once per doubling of time. The first {most // 2}, and the {most - most // 2} others "
            "whose samples came closest to their bounds, were checked with one adjoint run each."
        )
        rest = sorted(claims[most // 2 :], key=lambda c: -rough[c.output] / (max(c.ceiling, floor) or 1.0))
        claims = claims[: most // 2] + rest[: most - most // 2]

    outputs = np.array([claim.output for claim in claims])
    error_scales = np.array([max(claim.value, floor) or 1.0 for claim in claims])
    ceilings = np.array([claim.ceiling for claim in claims])
    question = Question(outputs, asked.direction, asked.horizon)
    found = search(stepper, disturbances, question, np.maximum(ceilings, 1e-7 * floor), seconds, progress)
    if not found.complete:
        replaced.append(PARTLY_SAMPLED)
    excess = (found.values - ceilings) / error_scales
    at = int(excess.argmax())
    note = (
        f"Searched {len(claims):,} rows over the set. Closest to its bound of {ceilings[at]:.9g} p.u., or "
        f"furthest past it: {found.values[at]:.9g} p.u. at {place(model, outputs[at], found.times[at])}."
    )
    checks.append(_attained(model, stepper, claims, error_scales))
    checks.append(compare("no node exceeds its own bound", excess[at], note))
    return Comparison(checks=tuple(checks), replaced=tuple(replaced))


def endless() -> Check:
    note = "The simulated response grows without limit or never settles, so it has no finite worst case."
    return compare("response is finite", 1.0, note, tolerance=0.0)


def _order_faults(ranking: NodeRanking) -> tuple[str, ...]:
    faults = [
        f"Node {lower.node} is ranked below node {higher.node}, but its nadir is larger."
        for higher, lower in pairwise(ranking.nodes)
        if lower.nadir > higher.nadir
    ]
    if len({worst.node for worst in ranking.nodes}) < len(ranking.nodes):
        faults.append("A node is ranked twice.")
    if ranking.coi.node != COI:
        faults.append(f"Node {ranking.coi.node} stands in for the centre of inertia.")
    return tuple(faults)


def _attained(model: Model, stepper: Stepper, claims: list[Claim], error_scales: np.ndarray) -> Check:
    rows = stepper.rows(np.array([c.output for c in claims]), np.array([c.time for c in claims]))
    values = [deviation(row @ claim.step, claim.direction) for row, claim in zip(rows, claims, strict=True)]
    errors = np.abs(np.subtract(values, [claim.value for claim in claims])) / error_scales
    at = int(errors.argmax())
    note = (
        f"Stepped {len(claims):,} rows, each under its own step. Furthest off: {values[at]:.9g} p.u. at "
        f"{place(model, claims[at].output, claims[at].time)}; {claims[at].value:.9g} predicted."
    )
    return compare("each node attains its nadir", errors[at], note)
