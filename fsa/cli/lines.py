"""Results as lines of text."""

import math
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from fsa.cli.terminal import assumed, bullets, notes, table
from fsa.model.models import Model
from fsa.study.findings import Baseline, Finding, Margin
from fsa.study.result import StudyResult
from fsa.study.trips import TripResult
from fsa.study.verdict import WORST_STEP, NonlinearRun
from fsa.sweeps.results import SweepResult, SweepRow
from fsa.sweeps.trips import TripSweep
from fsa.wording import at_most, counted, digits, frequency, moment

_ROWS_SHOWN = 10


def study_lines(result: StudyResult, verbose: bool) -> list[str]:
    """The answer and its warnings, and then the evidence."""
    warnings = [text for text in result.warnings if text not in result.reasons]
    failed = [
        f"{r.quantity}, {r.name}: {r.error:.2g} > {r.tolerance:.2g}. {r.note}"
        for r in result.checks
        if not r.passed
    ]
    lines = [result.title, result.question, "", *table(_answer(result)), *bullets("Failed checks", failed)]
    if result.baseline is not None:
        lines += _baseline(result.baseline)
    lines += [*bullets("Warnings", warnings), "", *table(_evidence(result))]
    if len(result.findings) > 1:
        rows = [_finding(finding, result.model) for finding in result.findings[1:]]
        lines += ["", *table([("Also", "worst case", "where", "when"), *rows])]
    if result.by_node is not None and result.by_node.nodes:
        ranked = [
            (result.model.where(own.node), f"{own.nadir_hz:.4g} Hz", moment(own.time))
            for own in result.by_node.nodes[: 5 if result.nadir.check else None]
        ]
        lines += ["", *table([("Worst nodes", "own nadir", "when"), *ranked])]
    return lines + assumed(result.assumptions, verbose)


def _answer(result: StudyResult) -> list[tuple[str, str]]:
    worst = result.nadir.worst
    facts = [("Verdict", _lower(result.headline)), *(("", reason) for reason in result.reasons)]
    facts += [
        ("Worst nadir", frequency(worst.nadir_hz, worst.direction, worst.f0)),
        ("Where, when", f"{result.model.where(worst.node)}, {moment(worst.time)}"),
        ("Worst step", _step(result)),
    ]
    facts += [
        ("Limit", _limit(finding, finding.margin, result)) for finding in result.findings if finding.margin
    ]
    for trip in result.trips[:_ROWS_SHOWN]:
        facts += [("Real trip", _trip(trip)), *(("", str(action)) for action in trip.run.actions)]
    return facts + [("Cross-check", agreement(result))] * (result.nadir.check is not None)


def _evidence(result: StudyResult) -> list[tuple[str, str]]:
    """The figures in p.u. have the six digits to which the engines are compared."""
    worst, check, where = result.nadir.worst, result.nadir.check, result.model.where
    facts = [("Certified", f"{worst.nadir:.6g} p.u., and at most {digits(worst.upper_bound, 6, 'up'):.6g}")]
    if check is not None:
        simulated = f"{check.simulated:.6g} p.u., {where(check.node)}, {moment(check.time)}"
        facts.append(("Simulated", simulated + " (a tie)" * check.tie))
    if (grid := result.table) is not None:
        facts.append(("Algorithm 1", f"{grid.nadir:.6g} p.u., {where(grid.node)}, {moment(grid.time)}"))
    facts += [("Detailed" if run.detailed else "Nonlinear", _run(run, result)) for run in result.leading_runs]
    facts += [("", str(action)) for run in result.leading_runs[-1:] for action in run.finding.run.actions]
    return facts + [("Headroom", str(result.headroom))] * (result.headroom is not None)


def trip_lines(result: TripSweep, verbose: bool) -> list[str]:
    resumed = f" ({result.resumed} from an earlier run)" if result.resumed else ""
    counts = ", ".join(f"{n} {name}" for name, n in Counter(row.counts_as for row in result.rows).items())
    header = ("Worst trips", "lost", "frequency", "where", "when", "RoCoF", "verdict", "")
    checked = {
        True: "a second integration confirms the worst",
        False: "NOT CONFIRMED: the two integrations disagree",
        None: "none was integrated twice",
    }[result.confirmed]
    actions = [f"{label}: {action}" for label, trip in result.trips.items() for action in trip.run.actions]
    return [
        result.title,
        f"{counted(len(result.rows), 'trip')}, simulated{resumed}: {counts}",
        f"Frequency: {result.measured}",
        f"Limits: {'; '.join(result.limits_in_words)}",
        "",
        *table([header, *(_trip_row(row, result) for row in result.ranked[:_ROWS_SHOWN])]),
        "",
        f"Verdict: {_lower(result.headline)}, as simulated; {checked}.",
        *bullets("What acted", actions),
        *notes(result.warnings, result.assumptions, verbose),
    ]


def _trip_row(row: SweepRow, sweep: TripSweep) -> tuple[str, ...]:
    own, f0 = vars(row), sweep.f0
    figures = ["synchronism is lost", "", "", ""]
    if row.status == "ok":
        where = (sweep.where(row), moment(row.time_s))
        figures = [frequency(own["nadir_hz"], own["direction"], f0), *where, f"{row.rocof_hz_s:.3g} Hz/s"]
    checked = {True: "confirmed", False: "DISAGREES", None: ""}[row.confirmed]
    return row.outage, f"{own['lost_mw']:z,.0f} MW", *figures, row.counts_as, checked


def _trip(trip: TripResult) -> str:
    nadir, shed = trip.run.nadir, f", {trip.shed_mw:,.0f} MW shed" * bool(trip.shed_mw)
    found = f"{trip.nadir_in_words}, {trip.where(nadir)}, {moment(nadir.time)}{shed}"
    return (
        f"{trip.label}, simulated: {'synchronism is lost' if trip.run.synchronism else found}: {trip.verdict}"
    )


def sweep_lines(result: SweepResult, verbose: bool) -> list[str]:
    if isinstance(result, TripSweep):
        return trip_lines(result, verbose)
    counts = ", ".join(f"{n} {status}" for status, n in Counter(row.status for row in result.rows).items())
    resumed = f" ({result.resumed} from an earlier run)" if result.resumed else ""
    shown = result.rows[: 3 * _ROWS_SHOWN] if result.parameter else result.ranked[:_ROWS_SHOWN]
    header = (
        "Case" if result.parameter else "Worst cases",
        "nadir",
        "where",
        "when",
        "verdict",
        "simulation",
    )
    # In a sweep of a parameter, the base case may have other limits than the rows, and has no say.
    base = replace(result.base, verdict=None) if result.parameter else result.base
    checked = {
        True: "the worst are confirmed by simulation",
        False: "NOT CONFIRMED: the engines disagree",
        None: "nothing was simulated",
    }[result.confirmed]
    return [
        result.title,
        result.question,
        f"{len(result.rows)} {result.subject}{resumed}: {counts}",
        f"Limits: {'; '.join(result.limits_in_words)}",
        "",
        *table([header, *(_sweep_row(row, result) for row in (base, *shown))]),
        "",
        f"Verdict: {_lower(result.headline)}; {checked}.",
        *_tolerated(result),
        *notes(result.warnings, result.assumptions, verbose),
    ]


def _lower(headline: str) -> str:
    return headline[0].lower() + headline[1:]


def _run(run: NonlinearRun, result: StudyResult) -> str:
    step = "" if run.step == WORST_STEP else f", under {run.step}"
    if run.finding.synchronism_lost:
        return f"synchronism is lost after {moment(run.finding.reached)}{step}"
    # The run's own comparison allows for one that ended before the predicted time.
    alike = run.step == WORST_STEP and run.severity == run.finding.nonlinear
    error = run.finding.error if alike or not result.nadir.value else run.severity / result.nadir.value - 1
    return f"{run.severity * result.model.f0:.4g} Hz ({error:+.2%}){step}"


def _tolerated(result: SweepResult) -> list[str]:
    rows = [row for row in (result.base, *result.rows) if row.tolerable_mw is not None]
    if result.parameter or result.reasons or not rows:
        return []
    least = min(rows, key=lambda row: row.tolerable_mw or 0.0)
    size = at_most(least.tolerable_mw or 0.0)
    return [f"In the linear model, every case with an answer is secure up to {size} MW ({least.outage})."]


def _sweep_row(row: SweepRow, sweep: SweepResult) -> tuple[str, ...]:
    if row.status != "ok":
        return row.outage, row.status, "", "", "", ""
    simulation = {True: "confirmed", False: "DISAGREES", None: ""}[row.confirmed]
    where = sweep.where(row)
    return row.outage, f"{row.nadir_hz:.4g} Hz", where, moment(row.time_s), row.verdict or "", simulation


def _finding(finding: Finding[Any], model: Model) -> tuple[str, ...]:
    worst = finding.worst
    if finding.value == 0:
        return finding.title, "none", "", ""
    where = "" if finding.name == "coi" or finding.quantity.steady else model.where(worst.node)
    return finding.title, f"{finding.value_hz:.4g} {finding.unit}", where, moment(worst.time)


def _step(result: StudyResult) -> str:
    worst, base = result.nadir.worst, result.model.base_mva
    struck = np.count_nonzero(worst.disturbance)
    order = np.argsort(-np.abs(worst.disturbance), kind="stable")[: min(struck, 3)]
    scale, unit = (1.0, "p.u.") if base is None else (base, "MW")
    largest = ", ".join(f"{worst.disturbance[at] * scale:+.4g} {unit} at {worst.inputs[at]}" for at in order)
    return (largest or "none") + (f", and {struck - 3} more" if struck > 3 else "")


def agreement(result: StudyResult) -> str:
    checks = result.checks
    if result.confirmed:
        return f"confirmed by simulation: all {len(checks)} checks pass"
    return (
        f"NOT CONFIRMED: the engines disagree in {sum(not c.passed for c in checks)} of {len(checks)} checks"
    )


def _limit(finding: Finding[Any], margin: Margin, result: StudyResult) -> str:
    source = "" if margin.source == "given" else f" ({margin.source})"
    text = f"{finding.title} {margin.limit:g} {margin.unit}{source}: "
    if margin.linear_verdict == "secure":
        text += f"kept by {at_most(margin.margin)} {margin.unit}"
    elif margin.linear_verdict == "insecure":
        text += f"exceeded by {digits(-margin.margin, 3, 'up'):g} {margin.unit}"
    else:
        text += "too close to tell"
    if margin.verdict != margin.linear_verdict:
        text += f" in the linear model, but {margin.verdict}"
    if result.confirmed is False or not math.isfinite(margin.scale):
        return text
    past_limits = result.headroom is not None and margin.scale > result.headroom.scale
    return f"{text}; secure up to {margin.secure_size}" + ", in the linear model only" * past_limits


def _baseline(baseline: Baseline) -> list[str]:
    def shown(value: object) -> str:
        return f"{value:.9g}" if isinstance(value, float) else "none" if value is None else str(value)

    def shift(old: object, new: object) -> str:
        return f"{new / old - 1:+.3e}" if isinstance(old, float) and isinstance(new, float) and old else ""

    moved = [(c.name, shown(c.old), shown(c.new), shift(c.old, c.new)) for c in baseline.changes if c.moved]
    if not moved:
        return ["", f"Baseline {baseline.path}: none of {len(baseline.changes)} figures moved."]
    return [
        "",
        f"Baseline {baseline.path}: {len(moved)} of {len(baseline.changes)} figures MOVED.",
        *table([("", "baseline", "now", "relative change"), *moved], "  "),
        *(f"  {note}" for note in baseline.notes),
    ]
