"""The ranked report of a sweep."""

import math
import os
from collections import Counter
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fsa.model.quantities import NADIR, QUANTITIES
from fsa.report.closing import (
    METHOD,
    add_assumptions,
    add_first_warnings,
    add_other_warnings,
    add_provenance,
    new_document,
)
from fsa.report.document import Document, Styled, Text, strong
from fsa.report.evidence import outcome
from fsa.report.phrases import (
    ABSENT,
    joined,
    number,
    rounded,
    seconds,
    sentence,
    small,
    when,
)
from fsa.report.style import BLUE, INK, RED, house_style, legend_below, log_scale, new_figure
from fsa.report.summary import other_warnings
from fsa.report.trip_sweep import trip_sweep_document
from fsa.report.trips import VERDICT_TONES
from fsa.report.validation import add_trajectories
from fsa.study.folders import Kind, staged
from fsa.study.record import to_json
from fsa.sweeps.results import SweepResult, SweepRow
from fsa.sweeps.trips import TripSweep
from fsa.wording import absolute, counted

_RANKED, _NAMED = 15, 30
_STATUSES = {
    "unstable": "unstable",
    "drift": "drifts without end",
    "undamped": "undamped",
    "not_converged": "no power flow solution",
    "failed": "failed",
    "invalid": "invalid input",
    "islanded": "splits the grid",
}


def write_sweep_report(sweep_result: SweepResult, folder: str | os.PathLike[str]) -> Path:
    """Write report.pdf and result.json: both or neither. Returns the PDF's path."""
    with staged(Path(folder), Kind.SWEEP, sweep_result.input_paths, add=True) as scratch:
        document = (
            trip_sweep_document(sweep_result)
            if isinstance(sweep_result, TripSweep)
            else _document(sweep_result)
        )
        (scratch / "report.pdf").write_bytes(document.pdf())
        (scratch / "result.json").write_bytes(to_json(sweep_result).encode())
    return Path(folder) / "report.pdf"


def _document(sweep: SweepResult) -> Document:
    document = new_document(
        sweep.title, f"Frequency security over {sweep.subject} · {METHOD}", sweep.provenance
    )
    _verdict(document, sweep)
    add_first_warnings(document, sweep.warnings)
    if sweep.description:
        document.paragraph(sweep.description)
    base = sweep.base
    # In a sweep of a parameter, the base case may have other limits than the rows, and has no say.
    judged = ". It is not among the cases" if sweep.parameter else f": {base.verdict}"
    unchanged = f"{_found(base, sweep)}{judged}." if base.status == "ok" else sentence(base.message)
    document.facts(
        [
            ("Disturbances", sentence(sweep.question)),
            ("Limits", sentence(joined(sweep.limits_in_words))),
            ("Base case", unchanged),
        ]
    )
    if sweep.ranked:
        caption = (
            f"against {sweep.parameter}"
            if sweep.parameter
            else "after each outage that has an answer, by rank"
        )
        document.figure(_nadirs(sweep), f"The worst-case nadir {caption}. The base case has nothing changed.")
        _ranking(document, sweep)
    _unanswered(document, sweep)
    _confirmation(document, sweep)
    add_other_warnings(document, sweep.warnings)
    add_assumptions(document, sweep.assumptions)
    add_provenance(document, sweep.provenance, ["outages.csv", "result.json"])
    return document


def _found(row: SweepRow, sweep: SweepResult) -> str:
    found = f"{number(row.nadir_hz, 4)} Hz for {sweep.where(row)} {when(row.time_s or 0.0)}"
    if not (row.nadir_pu and row.nadir_hz and row.direction):
        return found
    f0 = row.nadir_hz / row.nadir_pu
    return f"{found}, a {row.direction} to {absolute(row.nadir_hz, row.direction, f0)} Hz"


def _verdict(document: Document, sweep: SweepResult) -> None:
    counts = Counter(row.verdict if row.status == "ok" else row.status for row in sweep.rows)
    order = ("secure", "insecure", "undecided", *_STATUSES)
    tally = "; ".join(f"{_STATUSES.get(name, name)}: {counts[name]:,}" for name in order if counts[name])
    lines: list[Text] = [f"{counted(len(sweep.rows), 'case')}. {sentence(tally)}"]
    if sweep.ranked:
        first = sweep.ranked[0]
        lines.insert(0, ("The largest nadir comes with ", strong(first.outage), f": {_found(first, sweep)}."))
    if sweep.confirmed is False:
        failed = joined([label for label, result in sweep.worst.items() if not result.confirmed])
        lines.insert(0, f"Simulation does not confirm {failed}.")
        lines.append(f"The verdict is “{sweep.verdict}”.")
        document.banner("bad", "The two engines disagree: do not rely on this result", lines)
        return
    unshown = ": no case is shown to be insecure, but not all are shown to be secure"
    title = f"{sweep.headline}{unshown * (sweep.verdict == 'undecided')}."
    if sweep.confirmed:
        few = len(sweep.worst)
        cases = "The worst case is" if few == 1 else f"{few} of the worst cases are"
        lines.append(f"{cases} confirmed by simulation.")
    else:
        lines.append("No case was checked by simulation.")
    document.banner(VERDICT_TONES[sweep.verdict], title, lines)


@house_style()
def _nadirs(sweep: SweepResult) -> Figure:
    figure = new_figure(2.0)
    ax = figure.subplots()
    rows = sweep.rows if sweep.parameter else sweep.ranked
    places = np.array(sweep.values if sweep.parameter else range(1, len(rows) + 1), float)
    order = np.argsort(places)
    nadirs = np.array([math.nan if row.nadir_hz is None else row.nadir_hz for row in rows])[order]
    places = places[order]
    ax.plot(places, nadirs, color=RED, marker="o" if len(rows) <= 60 else "", ms=3, label="worst-case nadir")
    gaps = places[np.isnan(nadirs)]
    if gaps.size:
        ax.plot(
            gaps,
            0 * gaps,
            "x",
            color=INK,
            transform=ax.get_xaxis_transform(),
            clip_on=False,
            label="no answer",
        )
    if sweep.base.nadir_hz is not None:
        ax.axhline(sweep.base.nadir_hz, color=BLUE, ls=(0, (4, 2)), lw=0.9, label="base case")
    if sweep.limits.get("nadir", math.inf) <= 2 * np.nanmax(nadirs):
        ax.axhline(sweep.limits["nadir"], color=INK, ls=":", lw=0.9, label="limit")
    if places[0] > 0 and places[-1] >= 100 * places[0]:
        log_scale(ax, "x")
    elif not sweep.parameter:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set(xlabel=sweep.parameter or "outage, by rank", ylabel="nadir (Hz)")
    ax.set_ylim(0, 1.08 * ax.get_ylim()[1])
    legend_below(figure)
    return figure


def _ranking(document: Document, sweep: SweepResult) -> None:
    ranked = list(enumerate(sweep.ranked, 1))
    # A case can break another limit with a modest nadir.
    flagged = [pair for pair in ranked[_RANKED:] if pair[1].verdict != "secure"]
    shown = ranked[:_RANKED] + (flagged[:_RANKED] if ranked[:_RANKED][-1][1].verdict == "secure" else [])
    extras = {q.key_hz: f"{q.heading} ({q.unit})" for q in QUANTITIES if q is not NADIR}
    extras["tolerable_mw"] = "Secure up to (MW)"
    extras = {name: text for name, text in extras.items() if any(getattr(row, name) for _, row in shown)}
    rows: list[tuple[Text, ...]] = []
    for rank, row in shown:
        figures = [
            rounded(getattr(row, name), up=name != "tolerable_mw", digits=3) if getattr(row, name) else ABSENT
            for name in extras
        ]
        verdict = Styled(row.verdict, VERDICT_TONES[row.verdict]) if row.verdict else ABSENT
        found = (number(row.nadir_hz, 4), row.node or ABSENT, seconds(row.time_s))
        rows.append((str(rank), row.outage, *found, *figures, verdict))
    document.heading("Ranking")
    columns = [("", "r"), ("Case", "L2"), ("Nadir (Hz)", "r"), ("Node", "C1"), ("Time (s)", "r")]
    document.table([*columns, *((header, "r") for header in extras.values()), ("Verdict", "r")], rows)
    notes = [f"These are {len(shown)} of {len(ranked):,}; outages.csv has all."] * (len(shown) < len(ranked))
    if "tolerable_mw" in extras:
        notes.append("“Secure up to” is the largest size of the disturbances that keeps every limit.")
    if warned := sum(bool(row.message) for _, row in ranked):
        notes.append(f"outages.csv has warnings for {counted(warned, 'case')}.")
    if notes:
        document.note(" ".join(notes))


def _unanswered(document: Document, sweep: SweepResult) -> None:
    groups = {status: [row for row in sweep.rows if row.status == status] for status in _STATUSES}
    rows = [
        (
            _STATUSES[status],
            f"{len(group):,}",
            joined([row.outage for row in group], _NAMED),
            group[0].message,
        )
        for status, group in groups.items()
        if group
    ]
    if rows:
        document.heading("Cases with no answer")
        document.paragraph(
            "None of these is shown to be secure, and one that is unstable or drifts counts as insecure. "
            "outages.csv has each case with its cause.",
            lead_in=True,
        )
        columns = [("Status", "L0.7"), ("Count", "r"), ("Cases", "L1.3"), ("Cause of the first", "L2.7")]
        document.table(columns, rows, breakable=True)


def _confirmation(document: Document, sweep: SweepResult) -> None:
    if not sweep.worst:
        return
    document.heading("The worst cases, simulated")
    rows: list[tuple[Text, ...]] = []
    remarks = []
    for label, result in sweep.worst.items():
        worst, check = result.nadir.worst, result.nadir.check
        simulated = None if check is None else check.simulated * worst.f0
        passed = f"{sum(row.passed for row in result.checks)} of {len(result.checks)}"
        farthest = max((run.severity for run in result.nonlinear_runs), default=math.nan) * worst.f0
        nonlinear = "out of step" if farthest == math.inf else number(farthest)
        figures = (number(worst.nadir_hz), number(simulated), nonlinear)
        rows.append((label, *figures, passed, outcome(bool(result.confirmed))))
        remarks += [
            f"{label}: the check “{row.name}” ({row.quantity}) failed, with an error of {small(row.error)} "
            f"against a tolerance of {small(row.tolerance)}. {row.note}"
            for row in result.checks
            if not row.passed
        ]
        remarks += [f"{label}: {text}" for text in other_warnings(result) if text not in sweep.warnings]
        remarks += [
            text
            for f in result.findings
            if f.check
            for text in f.check.replaced
            if text not in sweep.assumptions
        ]
    columns = [
        ("Case", "L2"),
        ("Predicted (Hz)", "R1"),
        ("Simulated (Hz)", "R1"),
        ("Nonlinear (Hz)", "R1"),
        ("Checks passed", "R1"),
        ("", "r"),
    ]
    document.table(columns, rows)
    if remarks:
        document.bullets(dict.fromkeys(remarks))
    label, result = next(iter(sweep.worst.items()))
    add_trajectories(document, result, f" with {label},")
