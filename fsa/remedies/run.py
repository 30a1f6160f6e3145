"""`fsa.remedy`: the cheapest addition that meets all of a scenario's limits."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from fsa.errors import NoFiniteAnswerError
from fsa.grid import Grid
from fsa.modal import Analysis
from fsa.model.additions import reinforced
from fsa.model.models import MeteredModel
from fsa.model.quantities import quantity_named
from fsa.remedies.means import UNITS, Means, read_means
from fsa.remedies.planner import Planner
from fsa.remedies.results import Outlay, Plan
from fsa.remedies.trials import Hertz, Judge, Trial, Trials
from fsa.remedies.verification import Proposal, Tried, simulated, verify
from fsa.scenario.loading import with_options
from fsa.scenario.schema import RemedySection, Scenario
from fsa.study.assessment import Assessment
from fsa.study.clock import Clock, Progress
from fsa.study.findings import Provenance
from fsa.study.nonlinear import scenario_trips
from fsa.study.problem import Input, Study, open_study, pose, varied
from fsa.study.provenance import provenance, python_call
from fsa.study.result import StudyResult
from fsa.wording import listing

_LOCAL = (
    "The problem is not convex, so the optimum is local. The plan's security rests on the fresh search and "
    "the simulation, not on the optimiser."
)
_INSTANT = 1e-4  # seconds; over this window RoCoF is what an inverter's inertia responds to
_AT_MAXIMUM = 0.9  # the closest plan stops a little short


def remedy(input: Input, *, progress: Progress | None = None, **options: Any) -> Plan:
    """The cheapest addition that makes a grid secure, validated afresh. The optimum is local.

    Args:
        input, progress: as in `assess`.
        options: any scenario key. `add` is "inertia", "damping" or "storage"; `candidates`, `cost` and
            `maximum` say where it may go.

    Raises:
        NoFiniteAnswerError: the grid is unstable or drifts, and no addition was found that makes it secure.
    """
    clock = Clock(progress)
    with clock.stage("reading"):
        study = open_study(input, **options)
        origin = provenance(python_call("remedy", input, options), study.scenario, study.files, brief=False)
        problem = pose(study)
    means = read_means(study.scenario.remedy, problem.model)
    scenario_trips(problem)
    own = Assessment(problem, clock, everything=True)
    judge, before = Judge(problem), _as_it_is(own, origin)
    planner = Planner(Trials(judge, means, own.analysis, progress))

    def propose(targets: Hertz) -> Proposal[Trial] | None:
        with clock.stage("seeking a plan"):
            plan = planner.cheapest(targets)
        return Proposal(plan, plan.cost, _changed(study, means, plan), plan.values) if plan else None

    tried = verify(propose, judge.limits, clock, origin)
    chosen = tried[-1] if tried and tried[-1].result.verdict != "insecure" else None
    with clock.stage("seeking a plan"):
        best = tried[-1].proposal.change if tried else planner.closest(judge.limits)
        changes = best is not None and bool(best.amounts.any())
        curve = planner.curve(best) if best and changes else []
        even = planner.even if chosen and changes else None
        if chosen and changes and chosen.targets != judge.limits:
            even = planner.spread(chosen.targets, even or best)
    assessment = chosen.assessment if chosen else simulated(study, clock)
    assessment.confirm()
    result = assessment.result(origin)

    def outlay(trial: Trial) -> Outlay:
        return Outlay(means.by_node(trial.amounts), trial.cost, trial.values)

    notes = [
        *([_LOCAL] if chosen and changes else []),
        *_tightening(chosen, judge.limits),
        *means.assumptions,
    ]
    overloaded = _overloaded(assessment, means, best) if chosen and best and changes else []
    return Plan(
        title=study.title,
        limits=judge.limits,
        result=result,
        reasons=() if chosen else tuple(_obstacles(planner, best, tried)),
        assumptions=(*notes, *result.assumptions),
        warnings=(*overloaded, *result.warnings),
        provenance=origin,
        add=means.kind,
        outlay=outlay(best) if chosen and best else None,
        closest=outlay(best) if best and not chosen else None,
        before=before,
        even=outlay(even) if even else None,
        curve=tuple(map(outlay, curve)),
        scenario=_remedied(chosen.proposal.study, study, changes) if chosen else None,
        trials=planner.trials.count,
    )


def _as_it_is(assessment: Assessment, origin: Provenance) -> StudyResult | None:
    try:
        assessment.search()
        assessment.explain()
    except NoFiniteAnswerError:  # damping may yet cure that
        return None
    return assessment.result(origin)


def _changed(study: Study, means: Means, plan: Trial) -> Study:
    """The same study as its remedied scenario would give."""
    if not (entries := means.entries(plan.amounts)):
        return study
    options = {"additions": [*(study.scenario.grid.additions or ()), *entries]}
    if isinstance(study.subject, Grid):
        return varied(study, options)
    source = with_options(study.source, options) if study.read else study.source
    return replace(study, source=source, subject=reinforced(study.subject, entries))


def _remedied(changed: Study, original: Study, changes: bool) -> Scenario | None:
    if not (isinstance(changed.subject, Grid) or changed.read):
        return None
    update: dict[str, Any] = {"remedy": RemedySection(), "title": original.title + ", remedied" * changes}
    if changes and (description := original.scenario.description):
        update["description"] = f"Before the remedy: {description}"
    return changed.scenario.model_copy(update=update)


def _tightening(chosen: Tried[Trial] | None, limits: Hertz) -> Iterator[str]:
    for name, target in chosen.targets.items() if chosen else ():
        if target < limits[name]:
            quantity = quantity_named(name)
            yield (
                f"A nonlinear run or a trip exceeds the linear {quantity.title}, so the plan holds that to "
                f"{target:.5g} {quantity.unit}. Its places are chosen for the linear model."
            )


def _obstacles(planner: Planner, closest: Trial | None, tried: list[Tried[Trial]]) -> Iterator[str]:
    """Why there is no plan."""
    trials = planner.trials
    means, limits = trials.means, trials.judge.limits
    if tried:
        yield (
            "The linear model can be brought within its limits, but no plan that was tried passes the "
            f"nonlinear runs. With the last of them: {' '.join(tried[-1].result.reasons)}"
        )
        return
    floors = planner.floors(limits)
    for name, value in closest.values.items() if closest else ():
        quantity = quantity_named(name)
        limit = f"The limit of {limits[name]:g} {quantity.unit} on the {quantity.title}"
        if name in floors:
            yield (
                f"{limit} cannot be met: the frequency settles {floors[name]:.4g} Hz from nominal, and "
                "inertia cannot lower a settled deviation. Add damping or storage instead."
            )
        elif value > limits[name]:
            yield f"{limit} was not met."
    if closest is None or all(
        name in floors or value <= limits[name] for name, value in closest.values.items()
    ):
        return
    full = means.by_node(closest.amounts * (closest.amounts >= _AT_MAXIMUM * means.maximum))
    if full and means.limited:
        yield f"The maximum holds it back at {listing(full)}. Raise the maxima, or name more candidates."
    elif not means.maximum.any():
        yield f"Every candidate's maximum is 0 {UNITS[means.kind]}."
    else:
        worst = max(closest.worst, key=lambda name: closest.values[name] / limits[name])
        yield (
            f"More {means.kind} at the candidates does not lower the peak that remains, on node "
            f"{closest.worst[worst].node}. The search is local, so this is no proof that no plan exists."
        )
    if trials.unstable:
        yield f"{trials.unstable} of the {trials.count} plans that were tried make the grid unstable."


def _overloaded(assessment: Assessment, means: Means, plan: Trial) -> list[str]:
    """A warning for storage that the set may ask for more than its rating."""
    if means.kind != "storage":
        return []
    problem = assessment.problem
    model, steps, horizon = problem.model, problem.disturbances, assessment.nadir.worst.horizon
    analysis = Analysis(model.rotors) if isinstance(model, MeteredModel) else assessment.analysis
    asked = {}
    for node in means.by_node(plan.amounts):
        rate = analysis.worst_rocof(steps, _INSTANT, 1e-3, monitor=node, horizon=horizon).upper_bound
        deviation = analysis.worst_nadir(steps, 1e-3, monitor=node, horizon=horizon).upper_bound
        asked[node] = 2 * means.design["storage_h"] * rate + deviation / means.design["storage_droop"]
    over = [f"{share:.0%} at {node}" for node, share in asked.items() if share > 1]
    return [
        f"A step in the set may ask the storage for more than its rating: up to {listing(over)}. The plan "
        "counts on that power. Choose a smaller storage_h or a larger storage_droop, or buy that overload."
    ] * bool(over)
