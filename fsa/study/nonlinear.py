"""Which nonlinear runs a validation makes, on which models."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from fsa.devices.detailed import DetailedModel
from fsa.errors import InputError
from fsa.grid import Grid
from fsa.grid.outages import full_labels, named_trips
from fsa.model.models import Model, NetworkModel, rotors_of
from fsa.model.results import Certified
from fsa.model.trip import Trip
from fsa.readers.case import Notes
from fsa.study.findings import Finding
from fsa.study.problem import Problem, detailed_twin
from fsa.study.trips import TripQuestion, TripResult
from fsa.study.verdict import REVERSED_STEP, NonlinearRun, nonlinear_objections

if TYPE_CHECKING:
    from fsa.crosscheck import Checker


@dataclass
class NonlinearEvidence:
    """The runs under u0*, those under further steps, and warnings on what could not be run.

    Attributes:
        twin: the detailed model of a grid that is assessed as classical, if it could be built.
    """

    own: NonlinearRun | None = None
    detailed: NonlinearRun | None = None
    further: list[NonlinearRun] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    twin: Model | None = None


def run_nonlinear(
    problem: Problem, checker: "Checker", findings: Sequence[Finding[Any]], past_limits: bool
) -> NonlinearEvidence:
    """Run u0*, and then the other worst steps for as long as they could still overturn "secure".

    Args:
        past_limits: a governor meets a limit within the set, so no run may take the governors as linear.
    """
    own = problem.model
    if past_limits and isinstance(own, NetworkModel) and own.system is not None:
        own = replace(own, network=None)
    evidence = NonlinearEvidence()
    limited = [finding for finding in findings if finding.margin is not None]
    window = next((finding.window for finding in findings if finding.window is not None), None)

    def run(worst: Certified, on: Model) -> NonlinearRun | None:
        found = checker.nonlinear_finding(worst, window=window, on=on)
        return None if found is None else NonlinearRun(found, detailed=on is not own)

    evidence.own = run(findings[0].worst, own)
    runs = [] if evidence.own is None else [evidence.own]
    models = [own] * len(runs)
    try:
        if (twin := detailed_twin(problem)) and (detailed := run(findings[0].worst, twin)):
            evidence.detailed, evidence.twin = detailed, twin
            runs.append(detailed)
            models.append(twin)
    except InputError as error:
        evidence.warnings.append(f"The worst step could not be tried on the detailed model. {error}")
    if all(finding.margin.verdict == "secure" for finding in findings if finding.margin):
        for words, worst in _other_steps(findings, problem.disturbances.symmetric):
            for model in models:
                if not any(nonlinear_objections(runs, limited)) and (further := run(worst, model)):
                    runs.append(replace(further, step=words))
                    evidence.further.append(runs[-1])
    evidence.warnings += _gaps(runs, limited)
    return evidence


def scenario_trips(problem: Problem) -> dict[str, Trip]:
    grid, wanted = problem.study.subject, problem.scenario.check.trip
    if not wanted:
        return {}
    if not (isinstance(grid, Grid) and problem.model.system):
        raise InputError("trip needs a power-flow case: a finished model or a Laplacian has nothing to trip.")
    equations = grid.equations()
    return named_trips(equations.case, equations.flow.power.real, wanted)


def run_trips(problem: Problem, worst: Certified, twin: Model | None) -> tuple[list[TripResult], Notes]:
    """The scenario's own trips, and the worst event of `lose_generators`, on the most detailed model."""
    model, grid, notes, trips = twin or problem.model, problem.study.subject, Notes(), scenario_trips(problem)
    lost: tuple[str, ...] = ()
    if problem.scenario.disturbance.lose_generators is not None:
        lost = tuple(name for name, step in zip(worst.inputs, worst.disturbance, strict=True) if step)
        lost = full_labels(grid.case, lost) if isinstance(grid, Grid) else lost
    if not (trips or lost) or model.system is None:
        return [], notes
    detailed = isinstance(rotors_of(model), DetailedModel)
    question = TripQuestion(model.system, problem.scenario, problem.monitor, detailed, model.bus_names)
    results = {label: question.answer(label, trip, confirm=True) for label, trip in trips.items()}
    try:
        if lost:
            label = str(Trip(*lost))
            own = results.get(label) or question.answer(label, Trip(*lost), confirm=True)
            results[label] = replace(own, in_the_set=True)
    except InputError as error:
        notes.warnings.append(f"The worst loss could not be tried as a real trip. {error}")
    notes.assumptions += question.method()
    notes.warnings += [f"After the trip of {e.label}: {text}" for e in results.values() for text in e.remarks]
    return list(results.values()), notes


def _other_steps(findings: Sequence[Finding[Any]], symmetric: bool) -> Iterator[tuple[str, Certified]]:
    """The worst step of each limit, and that of the other direction, which only a linear model mirrors."""
    nadir = findings[0].worst
    opposite = "rise" if nadir.direction == "dip" else "dip"
    if symmetric:
        yield REVERSED_STEP, replace(nadir, disturbance=-nadir.disturbance, direction=opposite)
    for finding in findings[1:]:
        if finding.value > 0 and (finding.margin is not None or finding.name == opposite):
            yield f"the worst step for the {finding.title}", finding.worst


def _gaps(runs: Sequence[NonlinearRun], limited: Sequence[Finding[Any]]) -> Iterator[str]:
    """Warnings for the limits that a nonlinear model was never held to."""
    if any(run.finding.synchronism_lost for run in runs):
        return
    secure = [finding for finding in limited if finding.margin and finding.margin.verdict == "secure"]
    for model in dict.fromkeys(run.model for run in runs):
        own = [run for run in runs if run.model == model]
        if secure and (stopped := [run.finding.reached for run in own if not run.finding.complete]):
            yield f"The {model} is costly to follow, so it was run for {min(stopped):.3g} s only."
        for finding in secure:
            if all(run.largest(finding) is None for run in own):
                yield (
                    f"The {model} had not settled when its run ended, so it was not held to the limit on "
                    f"the {finding.title}."
                )
