"""The report of a remedy, or of the least inertia: report.pdf, result.json and remedied.toml."""

import os
from pathlib import Path

from fsa.model.models import rotors_of
from fsa.model.quantities import quantity_named
from fsa.remedies.results import LeastInertia, Outlay, Plan
from fsa.report import remedy_figures
from fsa.report.closing import (
    add_assumptions,
    add_first_warnings,
    add_other_warnings,
    add_provenance,
    new_document,
)
from fsa.report.document import Document, Styled, Text
from fsa.report.evidence import add_cross_check, add_nonlinear, replacements
from fsa.report.phrases import ABSENT, brief, joined, number, sentence
from fsa.report.trips import VERDICT_TONES
from fsa.report.validation import add_trajectories, add_trips
from fsa.scenario.template import scenario_file
from fsa.study.folders import Kind, staged
from fsa.study.record import to_json
from fsa.study.result import StudyResult
from fsa.wording import counted

SCENARIO = "remedied.toml"
_LISTED = 15


def write_remedy_report(answer: Plan | LeastInertia, folder: str | os.PathLike[str]) -> Path:
    """Write report.pdf, result.json and, for a secure plan, remedied.toml. Returns the PDF's path."""
    folder, files = Path(folder), {"result.json": to_json(answer)}
    if isinstance(answer, Plan) and answer.scenario is not None and answer.verdict == "secure":
        files[SCENARIO] = scenario_file(answer.scenario, folder)
    document = _plan(answer) if isinstance(answer, Plan) else _least_inertia(answer)
    result = answer.result
    add_trajectories(document, result, _case(answer))
    add_trips(document, result)
    add_cross_check(document, result, "result.json")
    add_nonlinear(document, result)
    add_other_warnings(document, answer.other_warnings)
    replaced = replacements(result)
    add_assumptions(document, [text for text in answer.assumptions if text not in replaced])
    add_provenance(document, answer.provenance, list(files))
    with staged(folder, Kind.REMEDY, [file.path for file in answer.provenance.files]) as scratch:
        (scratch / "report.pdf").write_bytes(document.pdf())
        for name, text in files.items():
            (scratch / name).write_bytes(text.encode(errors="replace"))
    return folder / "report.pdf"


def _case(answer: Plan | LeastInertia) -> str:
    if isinstance(answer, Plan):
        return " of the remedied grid" if answer.additions else " of the grid as it is"
    return " of the grid as it is" if answer.scale is None else f" at a scale of {answer.scale:g}"


def _opening(answer: Plan | LeastInertia, subtitle: str, lines: list[str]) -> Document:
    document, result = new_document(answer.title, subtitle, answer.provenance), answer.result
    lines = [*answer.reasons, *result.reasons, *lines]
    if result.confirmed:
        lines.append(f"The worst case{_case(answer)} is certified afresh, and confirmed by simulation.")
        qualified = answer.verdict == "secure" and result.past_headroom
        document.banner("warn" if qualified else VERDICT_TONES[answer.verdict], f"{answer.headline}.", lines)
    else:
        document.banner("bad", "The two engines disagree: do not rely on this result", lines)
    add_first_warnings(document, answer.other_warnings)
    limits = [
        f"{quantity_named(name).title} {brief(limit)} {quantity_named(name).unit}"
        for name, limit in answer.limits.items()
    ]
    document.facts([("Disturbances", sentence(result.question)), ("Limits", sentence(joined(limits)))])
    return document


def _plan(plan: Plan) -> Document:
    document = _opening(plan, f"The least {plan.add} that makes the grid secure", plan.remarks())
    if (outlay := plan.outlay or plan.closest) and outlay.additions:
        document.heading("The plan" if plan.found else "The closest plan, which is not enough")
        _amounts(document, plan, outlay)
    document.heading("Before and after" if plan.additions else "The grid as it is")
    _figures(
        document, {"Before": plan.before, "After": plan.result} if plan.additions else {"Worst": plan.result}
    )
    if plan.additions and plan.before is None:
        document.note("Before the remedy, the grid has no finite worst case.")
    if plan.additions:
        network = remedy_figures.network_of(plan.model)
        caption = "Every node's own worst nadir, before and after."
        if network is not None:
            caption += (
                " The map is not geographic: a longer edge means a weaker coupling, and a larger node has "
                "more inertia. White nodes get nothing."
            )
        document.figure(remedy_figures.ranking_and_map(plan, network), caption)
    if len(plan.curve) > 1:
        document.figure(
            remedy_figures.cost_against_limit(plan),
            "Cost against limit. Each point is a plan of its own, certified on the linear model alone.",
        )
    return document


def _amounts(document: Document, plan: Plan, outlay: Outlay) -> None:
    machines, (factor, unit) = rotors_of(plan.model), plan.physical
    units = {unit: factor, plan.unit: 1.0}

    def row(label: str, amount: float) -> list[Text]:
        return [label, *(brief(amount * scale, 5) for scale in units.values())]

    largest = outlay.largest_first
    rows = [row(sentence(machines.where(node))[:-1], amount) for node, amount in largest[:_LISTED]]
    if rest := largest[_LISTED:]:
        rows.append(row(f"{counted(len(rest), 'more place')}, in result.json", sum(size for _, size in rest)))
    rows.append([Styled(str(cell), "strong") for cell in row("Total", outlay.total)])
    if plan.even is not None and len(plan.even.additions) > 1:
        rows.append(row(f"An even spread over {counted(len(plan.even.additions), 'place')}", plan.even.total))
    document.table([("Where", "L2"), *((f"{plan.add.capitalize()} ({name})", "R1") for name in units)], rows)
    meanings = {
        "inertia": "MW s are stored energy, H times the rating. Seconds are m = 2 H on the system base.",
        "damping": "Damping is power in proportion to the frequency's deviation, with no delay.",
        "storage": "“Assumptions” gives the storage's design.",
    }
    document.note(meanings[plan.add])


def _figures(document: Document, results: dict[str, StudyResult | None]) -> None:
    """Each finding of the last result, beside the same of the others."""
    final = [*results.values()][-1]
    assert final is not None
    rows = []
    for finding in final.findings:
        cells: list[Text] = [f"{sentence(finding.title)[:-1]} ({finding.unit})"]
        for result in results.values():
            own = getattr(result, finding.name, None)
            shared = own is None or own.name == "coi" or own.quantity.steady or not own.value
            cells += [number(own and own.value_hz, 4), ABSENT if shared or own is None else own.worst.node]
        margin = finding.margin
        verdict = Styled(margin.verdict, VERDICT_TONES[margin.verdict]) if margin else ABSENT
        rows.append([*cells, brief(margin.limit) if margin else ABSENT, verdict])
    columns = [column for name in results for column in ((name, "R1"), ("Node", "C1"))]
    document.table([("", "l"), *columns, ("Limit", "r"), ("Verdict", "r")], rows)


def _least_inertia(answer: LeastInertia) -> Document:
    document = _opening(answer, "The least inertia that keeps the grid secure", answer.remarks())
    document.figure(
        remedy_figures.against_inertia(answer),
        "The linear model's certified worst case at each scale. Damping and governors are not scaled.",
    )
    document.heading(f"The worst case{_case(answer)}")
    _figures(document, {"Worst": answer.result})
    return document
