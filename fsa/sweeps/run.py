"""Sweeps: one assessment per outage, or per value of a parameter, or one nonlinear run per trip."""

import os
import uuid
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from fsa.errors import InputError
from fsa.model.limits import JOBS
from fsa.model.quantities import quantity_named
from fsa.scenario.schema import HOMES
from fsa.study.clock import Progress
from fsa.study.findings import Provenance
from fsa.study.folders import require_own
from fsa.study.limits import limits
from fsa.study.problem import Input, Study, open_study
from fsa.study.provenance import provenance, python_call
from fsa.study.result import StudyResult
from fsa.sweeps.fingerprint import fingerprint, released_fingerprint
from fsa.sweeps.jobs import BASE, Job, RowSource
from fsa.sweeps.journal import Journal
from fsa.sweeps.parameters import displaced, outage_labels, parameter_values, swept_key
from fsa.sweeps.results import SweepResult, SweepRow
from fsa.sweeps.simulated import confirm_worst, same_nadir, try_the_secure
from fsa.sweeps.trips import TripPlan, TripRow, conclude_trips, plan_trips
from fsa.sweeps.workers import Rows, in_this_process, in_workers
from fsa.wording import counted

_WITHOUT_ANSWER = {
    "islanded": "the grid falls into islands",
    "not_converged": "the power flow does not converge",
    "unstable": "the model is unstable",
    "drift": "the frequency drifts without end",
    "undamped": "an oscillation is undamped",
    "invalid": "the case cannot be modelled",
    "failed": "the computation failed (the same command tries these again)",
}


@dataclass(frozen=True, eq=False)
class Plan:
    """A sweep before its rows are computed.

    Attributes:
        subject: the cases' kind, in words.
        examples: by label, the results that describe the rows: the intact grid's, or those of the
            parameter's least and greatest value.
    """

    job: Job
    labels: list[str]
    subject: str
    base: SweepRow
    examples: dict[str, StudyResult]


def sweep(
    input: Input,
    folder: str | os.PathLike[str] | None = None,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> SweepResult:
    """One assessment per outage or per value, with the worst few confirmed by simulation.

    Args:
        input, progress, options: as in `assess`. Give `outages="lines"`, `"generators"` or a list of
            labels; or `trips=` likewise, to simulate each loss itself; or `parameter="scale_inertia"` with
            `values=[...]`.
        folder: where rows are saved as they arrive, and outages.csv at the end. The same call resumes.
        jobs: the number of local processes.
        scheduler: a Dask scheduler's address, in place of local processes.
    """
    jobs = int(JOBS.check("jobs", jobs))
    if scheduler is not None and jobs > 1:
        raise InputError("jobs cannot stand beside scheduler: the cluster has its own workers. Keep one.")
    if scheduler is not None and find_spec("distributed") is None:
        raise InputError('A scheduler needs Dask. Install the cluster extra: pip install ".[cluster]"')
    if folder is not None:
        require_own(Path(folder), [])
    announce = progress or (lambda stage, done, total: None)
    announce("the base case", 0, 1)
    study = open_study(input, **options)
    command = python_call("sweep", input, {"folder": folder} | options)
    origin = provenance(command, study.scenario, study.files, brief=False)
    with threadpool_limits(1):
        plan = _plan(study, origin) if study.scenario.sweep.trips is None else plan_trips(study, origin)
    job, labels = plan.job, plan.labels
    keys = ("", "") if folder is None else _keys(plan)
    kind = TripRow if isinstance(plan, TripPlan) else SweepRow
    journal = None if folder is None else Journal(Path(folder), *keys, study.files, kind)
    done, notes = ({}, []) if journal is None else _resume(plan, journal)
    resumed, missing = len(done), [label for label in labels if label not in done]
    announce(plan.subject, resumed, len(labels))
    with closing(_rows(job, missing, jobs, scheduler, keys[0] or uuid.uuid4().hex)) as rows:
        for row in rows:
            done[row.outage] = row
            if journal is not None:
                journal.add(row)
            announce(plan.subject, len(done), len(labels))
    ending = ([done[label] for label in labels], notes, announce)
    result = conclude_trips(plan, *ending) if isinstance(plan, TripPlan) else _concluded(plan, *ending)
    if journal is not None:
        journal.write_table(result.rows, result.columns)
    return replace(result, resumed=resumed)


def _plan(study: Study, origin: Provenance) -> Plan:
    section, job = study.scenario.sweep, Job(study, origin)
    if section.outages is not None:
        labels, subject = outage_labels(study)
        intact = job.assess(BASE)
        job = replace(job, intact=(intact.model.nodes, intact.model.inputs), common_warnings=intact.warnings)
        return Plan(job, labels, subject, job.row_of(BASE, intact), {BASE: intact})
    if section.parameter is None:
        raise InputError(
            "Nothing to sweep. Give outages or trips, such as generators or lines, or a parameter and values."
        )
    job = replace(job, values=parameter_values(study))
    ordered = sorted(job.values, key=job.values.__getitem__)
    tried = {label: job.attempt(label) for label in dict.fromkeys([BASE, ordered[0], ordered[-1]])}
    base, unchanged = tried.pop(BASE)
    # The parameter may be just what the base case lacks, so only a fault that it leaves is bad input.
    remains = all(row.message == base.message for row, _ in tried.values())
    if base.status in ("invalid", "islanded", "not_converged") and remains:
        raise InputError(base.message)
    examples = {label: result for label, (_, result) in tried.items() if result is not None}
    if unchanged is not None:
        job = replace(job, common_warnings=_shared([r.warnings for r in (unchanged, *examples.values())]))
        base = job.row_of(BASE, unchanged)
    return Plan(job, list(job.values), f"values of {section.parameter}", base, examples)


def _keys(plan: Plan | TripPlan) -> tuple[str, str]:
    # A trip has the label of the outage of the same element, so one more tells the two kinds apart.
    input = (plan.job.study, plan.job.origin, ["trips"] * isinstance(plan, TripPlan) + plan.labels)
    return fingerprint(*input), released_fingerprint(*input)


def _resume(plan: Plan | TripPlan, journal: Journal) -> tuple[dict[str, SweepRow], list[str]]:
    """The saved rows that still hold, and what to say of the others."""
    notes = ["The folder held a sweep of another input. None of its rows was used."] * journal.input_changed
    saved = journal.saved()
    released = {label: row for label, row in journal.saved(released=True).items() if label not in saved}
    released = {label: released[label] for label in plan.labels if label in released}
    if released and isinstance(plan, Plan):
        # That release read some files otherwise, so its worst row is computed again as a test of all.
        then = max(released.values(), key=lambda row: row.nadir_pu or 0.0)
        with threadpool_limits(1):
            now = plan.job.row(then.outage)
        if now.status == then.status and same_nadir(now, then):
            for label, row in released.items():
                horizon = plan.job.scenario(label).search.horizon or now.horizon_s
                saved[label] = replace(row, horizon_s=horizon) if row.status == "ok" else row
        else:
            notes.append(f"The rows of an earlier release were not used, as {then.outage} differs now.")
    return {label: saved[label] for label in plan.labels if label in saved}, notes


def _rows(job: RowSource, labels: Sequence[str], jobs: int, scheduler: str | None, key: str) -> Rows:
    if scheduler is not None and labels:
        from fsa.sweeps.cluster import on_cluster

        return on_cluster(job, labels, scheduler, key)
    return in_workers(job, labels, jobs) if min(jobs, len(labels)) > 1 else in_this_process(job, labels)


def _concluded(plan: Plan, rows: list[SweepRow], notes: list[str], announce: Progress) -> SweepResult:
    """Simulate the worst rows, and describe the sweep by what holds for its rows."""
    job, study = plan.job, plan.job.study
    worst = confirm_worst(job, rows, announce)
    simulated = worst | try_the_secure(job, rows if job.values else [plan.base, *rows], worst, announce)
    base, *rows = (_after(row, simulated.get(row.outage)) for row in (plan.base, *rows))
    reasons = [f"{label}: {text}" for label, result in simulated.items() for text in result.reasons]
    doubts = [text for result in simulated.values() for text in result.nonlinear_warnings]
    past = {label: e.headroom for label, e in simulated.items() if e.headroom and e.past_headroom}
    doubts += [f"{label}: {headroom.warning}" for label, headroom in past.items()][:1]
    answered = [row.outage for row in rows if row.status == "ok"]
    examples = plan.examples or {label: job.assess(label) for label in answered[:1]}
    own_limits = limits(job.scenario(plan.labels[0]).limits)
    swept = swept_key(study)
    warnings = [*reasons, *displaced(study), *_warnings(rows), *doubts, *job.common_warnings]
    assumptions = _shared([example.assumptions for example in examples.values()])
    return SweepResult(
        name=study.source.name,
        title=study.title,
        description=study.scenario.description or "",
        question=_question(examples, job),
        subject=plan.subject,
        parameter=study.scenario.sweep.parameter,
        values=tuple(job.values.values()),
        base=base,
        rows=tuple(rows),
        worst=worst,
        limits={name: it.value for name, it in own_limits.items() if quantity_named(name).limit_key != swept},
        swept_limit=next((name for name in own_limits if quantity_named(name).limit_key == swept), None),
        assumptions=(*assumptions, *_method(job, plan.subject), *_coverage(simulated, rows), *notes),
        warnings=tuple(dict.fromkeys(warnings)),
        provenance=job.origin,
        reasons=tuple(reasons),
        bus_names=study.bus_names,
    )


def _after(row: SweepRow, simulated: StudyResult | None) -> SweepRow:
    """The row, with what the simulation of its case found."""
    if simulated is None:
        return row
    row = replace(row, confirmed=simulated.confirmed, verdict=simulated.verdict)
    if not simulated.reasons:
        return row
    return replace(row, message=" ".join([*simulated.reasons, row.message]).strip(), tolerable_mw=None)


def _shared(lists: Sequence[Sequence[str]]) -> tuple[str, ...]:
    """The sentences that are in every list."""
    return tuple(text for first in lists[:1] for text in first if all(text in other for other in lists))


def _question(examples: Mapping[str, StudyResult], job: Job) -> str:
    questions = {label: result.question for label, result in examples.items()}
    about_the_set = HOMES.get(swept_key(job.study) or "") == "disturbance" and len(job.values) > 1
    if not about_the_set and len(set(questions.values())) <= 1:
        return next(iter(questions.values()), "")
    return "; ".join(
        f"with {label}, {text[:1].lower()}{text[1:].rstrip('.')}" for label, text in questions.items()
    )


def _coverage(simulated: Mapping[str, StudyResult], rows: Sequence[SweepRow]) -> list[str]:
    untried = sum(row.verdict == "secure" and row.outage not in simulated for row in rows)
    if not untried:
        return []
    return [
        f"In {untried:,} of {counted(len(rows), 'case')}, “secure” is the linear model's verdict alone. "
        "Raise confirm to simulate more."
    ]


def _method(job: Job, subject: str) -> list[str]:
    notes = []
    if job.values:
        parameter = job.study.scenario.sweep.parameter
        notes.append(f"Each row has its own {parameter}, which its label gives.")
    else:
        notes.append(
            "Each outage is a new operating point, with the power flow solved again. The disturbance strikes "
            "after that; the outage's own transient is not part of the row."
        )
    if not job.values and subject != "line outages":
        notes.append(
            "A generator that is out takes its inertia, damping and governor with it. Where its node goes "
            "too, no step strikes there."
        )
    return notes


def _warnings(rows: Sequence[SweepRow]) -> list[str]:
    counts = Counter(row.status for row in rows)
    gaps = [
        f"No answer in {counts[status]} of {len(rows)} cases: {cause}. Security is not shown there."
        for status, cause in _WITHOUT_ANSWER.items()
        if counts[status]
    ]
    warned = [row for row in rows if row.status == "ok" and row.message]
    if warned:
        gaps.append(
            f"There are further warnings in {len(warned)} of {len(rows)} cases, in the table's message "
            f"column. That of {warned[0].outage} is: {warned[0].message}"
        )
    return gaps
