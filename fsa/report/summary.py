"""The first page of the validation report: the verdict and the figures behind it."""

import math

from fsa.devices.detailed import DetailedModel
from fsa.model.models import COI, MeteredModel, Model, NetworkModel, rotors_of
from fsa.model.quantities import NADIR
from fsa.model.results import Certified
from fsa.model.trip import shed_mw
from fsa.report.closing import add_first_warnings
from fsa.report.document import Document, Styled, Text, strong
from fsa.report.evidence import subject
from fsa.report.phrases import (
    ABSENT,
    brief,
    joined,
    number,
    percent,
    rounded,
    seconds,
    sentence,
    small,
    when,
)
from fsa.report.trips import VERDICT_TONES, trip_in_words
from fsa.study.findings import Margin
from fsa.study.result import StudyResult
from fsa.wording import absolute, counted, place

_MOST_LISTED = 3
_DIGITS, _MARGIN_DIGITS = 4, 3  # no grid's data hold more; the cross-check and result.json have them all
NADIR_COLUMNS = [("", "L1.4"), ("p.u.", "R0.65"), ("Hz", "R0.55"), ("Where", "R1.8"), ("Time (s)", "R0.6")]


def add_summary(document: Document, result: StudyResult) -> None:
    if result.confirmed is False:
        _disagreement(document, result)
    else:
        _verdict(document, result)
    if result.baseline is not None and result.baseline.moved:
        moved = joined([change.name for change in result.baseline.changes if change.moved])
        document.banner("bad", "The result has moved from its baseline", [f"What moved: {moved}."])
    add_first_warnings(document, other_warnings(result))
    _predicted_and_simulated(document, result)
    _centre_of_inertia(document, result)
    _limits(document, result)
    document.heading("What was studied")
    if result.description:
        document.paragraph(result.description)
    document.facts(
        [
            ("Model", _model_in_words(result.model)),
            *_measured(result.model),
            ("Disturbances", sentence(result.question)),
            ("Searched", _scope(result.nadir.worst)),
            *([("Headroom", str(result.headroom))] if result.headroom and not result.past_headroom else []),
        ]
    )


def other_warnings(result: StudyResult) -> list[str]:
    """All but those that stand in the verdict's banner."""
    in_banner = [
        *result.reasons,
        *([result.headroom.warning] if result.headroom and result.confirmed is not False else []),
    ]
    return [text for text in result.warnings if text not in in_banner]


def _measured(model: Model) -> list[tuple[str, str]]:
    if isinstance(model, MeteredModel):
        buses = counted(len(model.nodes), "bus", "buses")
        return [("Frequency", f"At {buses}, through a meter of {brief(model.lag)} s. These are the nodes.")]
    return [("Frequency", "The speed of each machine's rotor. These are the nodes.")] * (
        model.system is not None
    )


def _headline(result: StudyResult, remark: str = "") -> Text:
    worst = result.nadir.worst
    within = "" if worst.horizon == math.inf else f" within {brief(worst.horizon)} s"
    lead = f"The worst-case nadir{within}{remark} is "
    if worst.nadir == 0:
        return (lead, strong("0 Hz"), ": no step in the set moves the frequency.")
    return (
        lead,
        strong(f"{absolute(worst.nadir_hz, worst.direction, worst.f0)} Hz"),
        f", a {worst.direction} of ",
        strong(f"{number(worst.nadir_hz, _DIGITS)} Hz"),
        " on ",
        strong(result.model.where(worst.node)),
        f" {when(worst.time)}.",
    )


def _disagreement(document: Document, result: StudyResult) -> None:
    failed = [row for row in result.checks if not row.passed]
    listed = [
        f"“{row.name}” for {subject(result, row.quantity)} (error {small(row.error)}, tolerance "
        f"{small(row.tolerance)})"
        for row in failed
    ]
    lines = [
        _headline(result, ", as predicted but not confirmed,"),
        f"{len(failed)} of {counted(len(result.checks), 'check')} failed: {joined(listed, _MOST_LISTED)}. "
        "“Cross-check” has the details.",
        " ".join(
            [
                f"The verdict is “{result.verdict}”.",
                *(o.reason for o in result.objections if o.verdict == "insecure"),
            ]
        ),
    ]
    document.banner("bad", "The two engines disagree: do not rely on this result", lines)


def _verdict(document: Document, result: StudyResult) -> None:
    linear = "linear " * bool(result.reasons or result.detailed or result.trips)
    checked = "confirmed by simulation" if result.confirmed else "not checked by simulation"
    lines = [
        *map(strong, result.reasons),
        _headline(result, " of the linear model" * bool(linear)),
        _against_limits(result),
        *map(trip_in_words, result.trips[:_MOST_LISTED]),
    ]
    if result.headroom is not None and result.past_headroom:
        holds = "“Secure” holds" if result.verdict == "secure" else "These figures hold"
        lines.append((strong(f"{holds} for the linear model only. "), str(result.headroom)))
    if shed := max((shed_mw(run.finding.run.actions) for run in result.nonlinear_runs), default=0.0):
        lines.append(strong(f"A nonlinear run of a step in the set sheds {shed:,.0f} MW of load."))
    qualified = result.verdict == "secure" and (result.past_headroom or shed_mw(result.actions))
    title = f"{result.headline}. The {linear}worst case is {checked}."
    document.banner("warn" if qualified else VERDICT_TONES[result.verdict], title, lines)


def _against_limits(result: StudyResult) -> str:
    said = []
    for finding in result.limited:
        margin = finding.margin
        assert margin is not None
        limit = f"the {'default ' * (margin.source == 'default')}limit of {brief(margin.limit)} {margin.unit}"
        name = "It" if finding is result.nadir else f"The {finding.title}"
        if margin.linear_verdict == "secure":
            spare = rounded(margin.margin, up=False, digits=_MARGIN_DIGITS)
            where = "" if margin.verdict == "secure" else " in the linear model only"
            said.append(f"{name} stays within {limit}{where}, with a margin of {spare} {margin.unit}.")
        elif margin.linear_verdict == "insecure":
            excess = rounded(-margin.margin, up=True, digits=_MARGIN_DIGITS)
            said.append(f"{name} exceeds {limit} by {excess} {margin.unit}.")
        else:
            said.append(f"{name} is too close to {limit} to tell which side it is on.")
    margins = [finding.margin for finding in result.limited if finding.margin]
    if margins and not any(math.isnan(margin.scale) for margin in margins) and not result.reasons:
        tightest = min(margins, key=lambda margin: margin.scale)
        if math.isfinite(tightest.scale):
            said.append(sentence(f"The linear model is secure up to {tightest.secure_size}"))
    return " ".join(said + ["The nadir has no limit."] * (result.nadir.margin is None))


def _model_in_words(model: Model) -> str:
    noun, model = "machine" if isinstance(model, MeteredModel) else "node", rotors_of(model)
    size = f"{counted(len(model.nodes), noun)} at {brief(model.f0)} Hz"
    base = f", on a base of {brief(model.base_mva)} MVA" if model.base_mva else ""
    if isinstance(model, DetailedModel):
        return f"The detailed model, with {len(model.a):,} states and {size}{base}."
    if not isinstance(model, NetworkModel):
        return f"A state-space system with {size}{base}."
    governed = sum(bool(unit.governors) for unit in model.units)
    governors = f", {governed:,} with a governor" if governed else ""
    kind = "The classical model, with " * (model.system is not None)
    return f"{kind}{size}{governors}{base}."


def _scope(worst: Certified) -> str:
    watched = [place(name, None) for name in worst.monitor or ()]
    where = f"only {joined(watched)}" if watched else "every node"
    if worst.horizon == math.inf:
        return f"Every such step, {where}, and all time up to the steady state."
    return f"Every such step, {where}, and the first {brief(worst.horizon)} s. Later times are not covered."


def nadir_row(
    label: str, nadir: float, node: str, time: float, model: Model, digits: int = _DIGITS
) -> tuple[str, ...]:
    sizes = number(nadir, digits), number(nadir * model.f0, digits)
    return (label, *sizes, model.where(node).removeprefix("the "), seconds(time))


def _predicted_and_simulated(document: Document, result: StudyResult) -> None:
    worst, check, model = result.nadir.worst, result.nadir.check, result.model
    document.heading("Worst-case nadir")
    source = "from the modes" if worst.method == "modes" else "by Lanczos's method"
    rows = [nadir_row(f"Predicted {source}", worst.nadir, worst.node, worst.time, model)]
    for simulator, found in check.attained.items() if check else ():
        rows.append(nadir_row(f"Simulated, {simulator}", found.value, found.node, found.time, model))
    bounds = (rounded(worst.upper_bound, up=True), rounded(worst.upper_bound * worst.f0, up=True))
    rows.append(
        ("Certified upper bound", *bounds, "any node" if worst.monitor is None else "any monitored", "any")
    )
    for run in result.leading_runs:
        peak = run.finding.largest(NADIR.name)
        if run.finding.synchronism_lost:
            rows.append(
                (
                    sentence(run.label)[:-1],
                    ABSENT,
                    ABSENT,
                    "synchronism is lost",
                    seconds(run.finding.reached),
                )
            )
        elif peak is not None:
            rows.append(nadir_row(sentence(run.label)[:-1], peak.value, peak.node, peak.time, model))
    document.table(NADIR_COLUMNS, rows)
    notes = ["The nadir is the largest deviation from nominal frequency, as a magnitude."]
    if check is not None and worst.nadir:
        gap = small(abs(check.simulated / worst.nadir - 1))
        notes.append(f"Simulated and predicted differ by {gap} of it.")
    if worst.time == math.inf:
        notes.append("It is reached only in the limit, as the frequency settles.")
    if check is not None and check.tie:
        others = "later times come" if worst.time == math.inf else "another node or time comes"
        if check.tied_nodes:
            others = (
                f"node {check.tied_nodes[0]} comes"
                if len(check.tied_nodes) == 1
                else f"nodes {joined(check.tied_nodes)} come"
            )
        notes.append(f"This is a tie: {others} as high, so the engines were compared at the predicted point.")
    if check is not None and check.replaced:
        notes.append("Some checks were replaced by cheaper ones: see “Cross-check”.")
    document.note(" ".join(notes))


def _tolerable(margin: Margin) -> str:
    if not math.isfinite(margin.scale):
        return ABSENT
    if margin.tolerable_mw is not None:
        return f"{rounded(margin.tolerable_mw, up=False, digits=_MARGIN_DIGITS)} MW"
    return f"{rounded(margin.tolerable_pu, up=False, digits=_MARGIN_DIGITS)} p.u."


def _limits(document: Document, result: StudyResult) -> None:
    rows: list[tuple[Text, ...]] = []
    for finding in result.findings:
        worst, margin = finding.worst, finding.margin
        against: tuple[Text, ...] = (ABSENT,) * 4
        if margin is not None:
            spare = rounded(margin.margin, up=False, digits=_MARGIN_DIGITS)
            against = (
                brief(margin.limit),
                spare,
                _tolerable(margin),
                Styled(margin.verdict, VERDICT_TONES[margin.verdict]),
            )
        # The nodes of a connected network settle at one frequency.
        shared = (
            worst.time == math.inf and worst.node != COI and isinstance(rotors_of(result.model), NetworkModel)
        )
        where = ("all" if shared else worst.node, seconds(worst.time)) if finding.value else (ABSENT, ABSENT)
        label = f"{finding.title[0].upper()}{finding.title[1:]} ({finding.unit})"
        rows.append((label, number(finding.value_hz, _DIGITS), *where, *against))
    document.heading("Limits and margins")
    headers = ("Time (s)", "Limit", "Margin", "Kept up to", "Verdict")
    document.table([("", "l"), ("Worst", "r"), ("Node", "C1"), *((name, "r") for name in headers)], rows)
    margins = [finding.margin for finding in result.findings if finding.margin]
    notes = []
    if result.nadir.margin is not None and result.nadir.margin.source not in ("given", "default"):
        notes.append(f"The nadir's limit is that of {result.nadir.margin.source}.")
    if margins:
        notes.append(
            "The margin is the limit less the upper bound. “Kept up to” is the largest size of the "
            "disturbances that keeps the limit."
        )
    if result.headroom and any(margin.scale > result.headroom.scale for margin in margins):
        notes.append("Past the first governor's limit, that size holds for the linear model only.")
    if any(margin.verdict != margin.linear_verdict for margin in margins):
        notes.append("The figures are the linear model's, and the verdicts heed the simulations too.")
    notes += [finding.quantity.remark for finding in result.findings if finding.quantity.remark]
    document.note(" ".join(notes))


def _centre_of_inertia(document: Document, result: StudyResult) -> None:
    coi = result.coi.worst if result.coi else result.by_node.coi if result.by_node else None
    worst = result.nadir.worst
    if coi is None or worst.node == COI or len(result.model.nodes) == 1 or not worst.nadir:
        return
    lead = "The centre of inertia (COI), the inertia-weighted mean frequency, has a worst case of "
    lead += f"{number(coi.nadir_hz, _DIGITS)} Hz. "
    shortfall = 1 - coi.nadir / worst.nadir
    if abs(shortfall) < 1e-4:
        document.paragraph(lead, "That is the worst node's deviation too, so here it understates nothing.")
        return
    if shortfall < 0:
        document.paragraph(lead, f"That is {percent(-shortfall)} more than at any monitored node.")
        return
    factor = f", a factor of {number(worst.nadir / coi.nadir, 3)}" if 0.5 < shortfall < 1 else ""
    margin = result.nadir.margin
    hidden = margin and margin.linear_verdict == "insecure" and coi.upper_bound * coi.f0 <= margin.limit
    document.paragraph(
        lead,
        strong(f"It understates the worst node by {percent(shortfall)}{factor}."),
        " Judged by the centre of inertia alone, the grid would wrongly pass the limit." if hidden else "",
    )
