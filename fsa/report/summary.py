"""The first page of the validation report: the verdict and the figures behind it."""

import math
from typing import Any

from fsa.model.models import COI, Model, NetworkModel
from fsa.model.results import Certified
from fsa.report.document import Document, Styled, Text, Tone, strong
from fsa.report.text import (
    ABSENT,
    brief,
    counted,
    joined,
    number,
    percent,
    place,
    rounded,
    seconds,
    sentence,
    small,
    when,
)
from fsa.study.results import Finding, Margin, StudyResult

VERDICT_TONES: dict[str, Tone] = {"secure": "good", "undecided": "warn", "insecure": "bad"}
_MOST_LISTED = 4


def add_summary(document: Document, result: StudyResult) -> None:
    _verdict(document, result)
    if result.baseline is not None and result.baseline.moved:
        moved = joined([change.name for change in result.baseline.changes if change.moved])
        document.banner("bad", "The result has moved from its baseline", [f"What moved: {moved}."])
    if result.nonlinear is not None and result.nonlinear.synchronism_lost:
        lines = [result.nonlinear.note]
        document.banner("bad", "Synchronism is lost in the nonlinear simulation", lines)
    add_warnings(document, [text for text in result.warnings if not _is_nonlinear_loss(result, text)])
    if result.description:
        document.paragraph(result.description)
    document.facts(
        [
            ("Model", _model_in_words(result.model, result.nadir.worst.form)),
            ("Disturbances", sentence(result.question)),
            ("Searched", _scope(result.nadir.worst)),
        ]
    )
    _predicted_and_simulated(document, result)
    _limits(document, result)
    _centre_of_inertia(document, result)


def add_warnings(document: Document, warnings: list[str]) -> None:
    if warnings:
        document.banner("warn", "Warning" if len(warnings) == 1 else "Warnings", warnings)


def _is_nonlinear_loss(result: StudyResult, text: str) -> bool:
    return (
        result.nonlinear is not None and result.nonlinear.synchronism_lost and result.nonlinear.note in text
    )


def headline(worst: Any) -> tuple[str | Styled, ...]:
    """The worst nadir as the end of a sentence."""
    value = strong(f"{number(worst.nadir)} p.u. ({number(worst.nadir_hz)} Hz)")
    return (
        value,
        f": a {worst.direction} of ",
        strong(place(worst.node, worst.bus)),
        f" {when(worst.time)}.",
    )


def _verdict(document: Document, result: StudyResult) -> None:
    worst = result.nadir.worst
    within = "" if worst.horizon == math.inf else f" within {brief(worst.horizon)} s"
    if result.confirmed is False:
        failed = [row for row in result.checks if not row.passed]
        lines: list[Text] = [
            (f"The predicted worst-case nadir{within}, which is not confirmed, is ", *headline(worst)),
            f"{len(failed)} of {counted(len(result.checks), 'check')} failed:",
            *(
                (
                    strong(f"{sentence(row.name)[:-1]} ({row.quantity})"),
                    f": error {small(row.error)}, tolerance {small(row.tolerance)}. {row.note}",
                )
                for row in failed[:_MOST_LISTED]
            ),
        ]
        if len(failed) > _MOST_LISTED:
            lines.append("The others are under “Cross-check”.")
        document.banner("bad", "The two engines disagree: do not rely on this result", lines)
        return
    security = sentence(result.verdict)[:-1] + (
        f" up to {brief(worst.horizon)} s" * (result.verdict == "secure") if within else ""
    )
    tone = VERDICT_TONES[result.verdict]
    checked = "confirmed by simulation" if result.confirmed else "not checked by simulation"
    if result.nonlinear is not None and result.nonlinear.synchronism_lost:
        security, tone = f"{security} in the linear model", "warn" if tone == "good" else tone
    lines = [(f"The worst-case nadir{within} is ", *headline(worst)), _against_limits(result)]
    document.banner(tone, f"{security}. The worst case is {checked}.", lines)


def _against_limits(result: StudyResult) -> str:
    said = []
    for finding in _limited(result):
        margin = finding.margin
        assert margin is not None
        limit = f"the limit of {brief(margin.limit)} {margin.unit}"
        subject = f"The {finding.title}" if finding is not result.nadir else "It"
        if margin.verdict == "secure":
            spare = rounded(margin.margin, up=False)
            said.append(f"{subject} stays within {limit}, with a margin of {spare} {margin.unit}.")
        elif margin.verdict == "insecure":
            said.append(f"{subject} exceeds {limit} by {number(margin.value - margin.limit)} {margin.unit}.")
        else:
            said.append(f"{subject} is too close to {limit} to tell which side it is on.")
    return " ".join(said)


def _limited(result: StudyResult) -> list[Finding[Any]]:
    return [f for f in (result.nadir, result.rocof, result.settled) if f is not None and f.margin is not None]


def _model_in_words(model: Model, form: str) -> str:
    size = f"{counted(len(model.nodes), 'node')} at {brief(model.f0)} Hz"
    base = f", on a base of {brief(model.base_mva)} MVA" if model.base_mva else ""
    if not isinstance(model, NetworkModel):
        return f"A state-space system with {size}{base}. Solved in the {form} modal form."
    governed = sum(bool(unit.governors) for unit in model.units)
    governors = f", {governed:,} with a governor" if governed else ""
    return f"{size}{governors}{base}. Linear, and solved in the {form} modal form."


def _scope(worst: Certified) -> str:
    watched = [name if name != COI else "the centre of inertia" for name in worst.monitor or ()]
    where = f"only {joined(watched)}" if watched else "every node"
    if worst.horizon == math.inf:
        return f"Every such step, {where}, and all time up to the steady state."
    return f"Every such step, {where}, and the first {brief(worst.horizon)} s. Later times are not covered."


def _predicted_and_simulated(document: Document, result: StudyResult) -> None:
    worst, check = result.nadir.worst, result.nadir.check
    document.heading("Worst-case nadir")
    rows: list[tuple[Text, ...]] = [
        (
            "Predicted from the modes",
            number(worst.nadir),
            number(worst.nadir_hz),
            place(worst.node, worst.bus),
            seconds(worst.time),
        )
    ]
    if check is not None:
        buses = dict(zip(result.model.nodes, result.model.buses, strict=True))
        for simulator, found in check.attained.items():
            values = (number(found.value), number(found.value * worst.f0))
            where = place(found.node, buses.get(found.node))
            rows.append((f"Simulated, {simulator}", *values, where, seconds(found.time)))
    bounds = (rounded(worst.upper_bound, up=True), rounded(worst.upper_bound * worst.f0, up=True))
    rows.append(("Certified upper bound", *bounds, "any searched", "any"))
    columns = [("", "L1.3"), ("p.u.", "R0.7"), ("Hz", "R0.7"), ("Where", "R1.3"), ("Time (s)", "R0.6")]
    document.table(columns, rows)
    notes = ["The nadir is the largest deviation from nominal frequency, as a magnitude."]
    if check is not None and worst.nadir:
        gap = small(abs(check.simulated / worst.nadir - 1))
        notes.append(f"Simulated and predicted differ by {gap} of it.")
    if worst.time == math.inf:
        notes.append("It is reached only in the limit, as the frequency settles.")
    if check is not None and check.tie:
        rivals = f"with {joined(check.tied_nodes)}" if check.tied_nodes else "with another node or time"
        notes.append(f"There is a tie {rivals}, so the engines were compared at the predicted node and time.")
    document.note(" ".join(notes))


def _tolerable(margin: Margin) -> str:
    if margin.tolerable_mw is not None:
        return f"{rounded(margin.tolerable_mw, up=False, digits=4)} MW"
    return f"{rounded(margin.tolerable_pu, up=False, digits=4)} p.u."


def _limits(document: Document, result: StudyResult) -> None:
    rows: list[tuple[Text, ...]] = []
    for finding in result.findings:
        worst, margin = finding.worst, finding.margin
        label = f"{finding.title[0].upper()}{finding.title[1:]} ({finding.unit})"
        against: tuple[Text, ...] = (ABSENT,) * 4
        if margin is not None:
            verdict: Text = Styled(margin.verdict, VERDICT_TONES[margin.verdict])
            if result.confirmed is False:
                verdict = "unconfirmed"
            elif finding is result.coi and margin.verdict == "secure":
                verdict = "within"
            spare = rounded(margin.margin, up=False, digits=4)
            against = (brief(margin.limit), spare, _tolerable(margin), verdict)
        found = (
            (number(finding.value_hz), worst.node, seconds(worst.time))
            if finding.value
            else ("0", ABSENT, ABSENT)
        )
        rows.append((label, *found, *against))
    document.heading("Limits and margins")
    headers = ("Time (s)", "Limit", "Margin", "Tolerable", "Verdict")
    document.table([("", "l"), ("Worst", "r"), ("Node", "R1"), *((name, "r") for name in headers)], rows)
    margins = [finding.margin for finding in _limited(result) if finding.margin]
    notes = []
    if result.nadir.margin is not None:
        source = result.nadir.margin.source
        origins = {"given": "", "default": "No limit was given, so the nadir's is fsa's default. "}
        notes.append(origins.get(source, f"The nadir's limit is that of {source}. "))
    if margins:
        notes.append(
            "The margin is the limit less the upper bound. “Tolerable” is the largest value of "
            f"{margins[0].size} that keeps the limit."
        )
    if result.rocof is not None:
        notes.append(" RoCoF is the rate of change of frequency, timed at its window's end.")
    document.note("".join(notes))


def _centre_of_inertia(document: Document, result: StudyResult) -> None:
    coi = result.coi.worst if result.coi else result.by_node.coi if result.by_node else None
    worst = result.nadir.worst
    if coi is None or worst.node == COI or len(result.model.nodes) == 1 or not worst.nadir:
        return
    lead = "The centre of inertia (COI), the inertia-weighted mean frequency, deviates by at most "
    lead += f"{number(coi.nadir)} p.u. ({number(coi.nadir_hz)} Hz). "
    shortfall = 1 - coi.nadir / worst.nadir
    if abs(shortfall) < 1e-4:
        document.paragraph(lead, "That is the worst node's deviation too, so here it understates nothing.")
        return
    if shortfall < 0:
        document.paragraph(lead, f"That is {percent(-shortfall)} more than at any monitored node.")
        return
    factor = f", a factor of {number(worst.nadir / coi.nadir, 3)}" if 0.5 < shortfall < 1 else ""
    margin = result.nadir.margin
    hidden = margin and margin.verdict == "insecure" and coi.upper_bound * coi.f0 <= margin.limit
    document.paragraph(
        lead,
        strong(f"It understates the worst node by {percent(shortfall)}{factor}."),
        " Judged by the centre of inertia alone, the grid would wrongly pass the limit." if hidden else "",
    )
