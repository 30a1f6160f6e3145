"""The report of one study: report.pdf, result.json and the CSV tables."""

import math
import os
from pathlib import Path

import numpy as np

from fsa.model.models import COI
from fsa.report import figures, responses
from fsa.report.closing import add_assumptions, add_provenance, new_document
from fsa.report.document import Document, Styled, Text
from fsa.report.summary import add_summary
from fsa.report.tables import TABLE_NAMES, study_tables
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
    shortened,
    small,
)
from fsa.study.files import staged, write_csv
from fsa.study.record import to_json
from fsa.study.results import StudyResult

_RANKED = 10


def write_report(result: StudyResult, folder: str | os.PathLike[str]) -> Path:
    """Write report.pdf, result.json and the CSV tables: all of them or none. Returns the PDF's path."""
    tables = study_tables(result)
    with staged(Path(folder), result.input_paths, stale=TABLE_NAMES) as scratch:
        (scratch / "report.pdf").write_bytes(_document(result, ["result.json", *tables]).pdf())
        (scratch / "result.json").write_bytes(to_json(result).encode())
        for name, (header, rows) in tables.items():
            write_csv(scratch / name, header, rows)
    return Path(folder) / "report.pdf"


def _document(result: StudyResult, data_files: list[str]) -> Document:
    document = new_document(result.title, "Frequency security assessment", result.provenance)
    add_summary(document, result)
    add_trajectories(document, result)
    for section in (_worst_step, _modes, _nodes, _algorithm_1, _cross_check, _nonlinear, _baseline):
        section(document, result)
    replaced = _replaced(result)
    add_assumptions(document, [text for text in result.assumptions if text not in replaced])
    add_provenance(document, result.provenance, data_files)
    return document


def _limit(result: StudyResult) -> float | None:
    return result.nadir.margin.limit if result.nadir.margin else None


def add_trajectories(document: Document, result: StudyResult, case: str = "") -> None:
    if result.nadir.check is not None:
        document.figure(
            responses.worst_and_random(result.nadir.check, result.nadir.worst, _limit(result)),
            f"Simulated frequencies{case} under the worst step and under a random step from the same set. "
            "The marker is the prediction from the modes.",
        )


def _worst_step(document: Document, result: StudyResult) -> None:
    worst, base = result.nadir.worst, result.model.base_mva
    steps, unit = worst.disturbance * (base or 1.0), "MW" if base else "p.u."
    document.heading("The worst step")
    sizes = np.abs(steps)
    if sizes.max() == 0:
        document.paragraph("No step in the set moves the frequency at the searched nodes.")
        return
    largest = [at for at in np.argsort(-sizes, kind="stable")[:3] if sizes[at] > 0]
    named = joined([f"{number(steps[at], 4)} {unit} at {worst.inputs[at]}" for at in largest])
    struck = np.count_nonzero(steps)
    if struck <= len(largest):
        text = f"It is {named}."
    elif np.ptp(sizes[sizes > 0]) <= 1e-6 * sizes.max():
        text = f"It has the same size, {number(sizes.max(), 4)} {unit}, at {counted(struck, 'input')}."
    else:
        text = f"Its largest entries are {named}."
    if struck > 1:
        text += f" Its net sum is {number(steps.sum(), 4)} {unit.rstrip('.')}."
    mirrored = " Reversing every sign gives a rise of the same size." * result.disturbances.symmetric
    document.paragraph(text + mirrored, lead_in=True)
    caption = "The worst step at each input, the places where a step can strike. "
    caption += "Negative is a loss of generation or a gain of load."
    document.figure(figures.worst_step(worst, base), caption)


def _modes(document: Document, result: StudyResult) -> None:
    if result.modes:
        document.heading("The modes behind it")
        rows = []
        for mode in result.modes:
            leading, opposing = (", ".join(map(shortened, side)) for side in (mode.leading, mode.opposing))
            rows.append(
                (
                    ABSENT if mode.share is None else f"{100 * mode.share:z.1f}%".replace("-", "−"),
                    number(mode.frequency_hz, 4),
                    number(mode.damping_ratio, 3) if mode.frequency_hz else ABSENT,
                    number(-mode.eigenvalue.real, 3),
                    leading,
                    opposing or "none",
                )
            )
        numbers = ("Share", "Frequency (Hz)", "Damping ratio", "Decay (1/s)")
        sides = [("Nodes that move most", "L1"), ("Nodes against them", "L1")]
        document.table([*((name, "r") for name in numbers), *sides], rows)
        document.note(
            "A share is the mode's part of the nadir; those of all modes sum to 100%, and a negative one works "
            "against it. A mode of 0 Hz does not oscillate."
        )
    if result.approximation is not None:
        stand_in, error = result.approximation.worst, result.approximation.error
        side = "too low, on the unsafe side" if error < 0 else "too high"
        document.heading("The proportional approximation")
        document.paragraph(
            "The paper needs every unit's damping to be proportional to its inertia, on a symmetric network. "
            "This model is not of that kind, and was solved as it is. Sharing the same total damping out by "
            f"inertia, on the symmetric part of the coupling, would have given {number(stand_in.nadir_hz)} Hz for "
            f"{place(stand_in.node, stand_in.bus)}: {percent(abs(error))} {side}."
        )


def _nodes(document: Document, result: StudyResult) -> None:
    ranking, limit = result.by_node, _limit(result)
    if ranking is None or not ranking.nodes or len(result.model.nodes) == 1:
        return
    document.heading("Every node's own worst case")
    text = "Each node has its own worst step and time."
    if limit is not None:
        over = sum(worst.upper_bound * worst.f0 > limit for worst in ranking.nodes)
        text += f" The upper bound is past the limit of {brief(limit)} Hz at {over or 'none'} of the "
        text += f"{counted(len(ranking.nodes), 'node')} searched."
    if len(ranking.nodes) > _RANKED:
        text += f" These are the worst {_RANKED}; nodes.csv has all."
    text += f" Values are certified to {brief(100 * ranking.coi.rtol)}%."
    document.paragraph(text, lead_in=True)
    ranks = [*enumerate(ranking.nodes[:_RANKED], 1), ("", ranking.coi)]
    document.table(
        [("Rank", "r"), ("Node", "L1.4"), ("Bus", "r")]
        + [(name, "R1") for name in ("Nadir (Hz)", "Bound (Hz)", "Time (s)", "Direction")],
        [
            (
                str(rank),
                "centre of inertia" if worst.node == COI else worst.node,
                ABSENT if worst.bus is None else str(worst.bus),
                number(worst.nadir_hz, 4),
                rounded(worst.upper_bound * worst.f0, up=True, digits=4),
                seconds(worst.time),
                "either" if result.disturbances.symmetric else worst.direction,
            )
            for rank, worst in ranks
        ],
    )
    caption = "Every node's own worst case beside the centre of inertia's."
    if figures.has_map(result.model):
        caption += (
            " The map is not geographic. It shows the strongest links only: a longer edge means a weaker coupling, "
            "as far as a plane allows, and a larger node has more inertia."
        )
        caption += " White nodes were not searched." * (len(ranking.nodes) < len(result.model.nodes))
    document.figure(figures.ranking_and_map(result.model, ranking, limit), caption)


def _algorithm_1(document: Document, result: StudyResult) -> None:
    table, worst = result.table, result.nadir.worst
    if table is None:
        return
    document.heading("Algorithm 1 beside the certified value")
    shortfall = 1 - table.nadir / worst.nadir if worst.nadir else 0.0
    text = (
        f"The paper's Algorithm 1 samples time, here every {brief(table.times[0])} s up to "
        f"{brief(table.times[-1])} s, so it gives a lower bound. "
    )
    if abs(shortfall) <= worst.rtol:
        text += "Here it finds the certified value."
    elif shortfall < 0:
        text += f"Yet it is {percent(-shortfall)} higher than the search's value."
    else:
        late = "after its last sample" if worst.time > table.times[-1] else "between its samples"
        text += f"It is {percent(shortfall)} low, as the peak comes {late}."
    if len(table.nodes) < len(worst.monitor or result.model.nodes):
        text += f" At this size it was computed for {counted(len(table.nodes), 'node')} only."
    document.paragraph(text, lead_in=True)
    document.table(
        [("", "L1.3"), ("p.u.", "R0.7"), ("Hz", "R0.7"), ("Where", "R1.3"), ("Time (s)", "R0.6")],
        [
            (
                name,
                number(found.nadir),
                number(found.nadir_hz),
                place(found.node, found.bus),
                seconds(found.time),
            )
            for name, found in (("Algorithm 1", table), ("Certified search", worst))
        ],
    )
    caption = (
        "Algorithm 1's table: the largest deviation that any step in the set causes at each node and time."
    )
    if len(table.nodes) > figures.MOST_ROWS:
        caption += f" These are the {figures.MOST_ROWS // 2} highest of its {len(table.nodes):,} rows."
    document.figure(figures.heat_map(table, worst), caption)


def _cross_check(document: Document, result: StudyResult) -> None:
    check, worst = result.nadir.check, result.nadir.worst
    if check is None:
        return
    document.heading("Cross-check")
    passed = sum(row.passed for row in result.checks)
    document.paragraph(
        "The prediction comes from the modes. The simulation integrates the coupled equations, and shares no "
        f"numerical code with it. {passed} of {counted(len(result.checks), 'check')} passed. Errors are relative.",
        lead_in=True,
    )
    titles = {finding.name: finding.title for finding in result.findings}
    rows: list[tuple[Text, ...]] = []
    for row in result.checks:
        if row.quantity == "nadir" or not row.passed:
            name = (
                row.name
                if row.quantity == "nadir"
                else f"{row.name} ({titles.get(row.quantity, row.quantity)})"
            )
            rows.append((name, row.note, small(row.error), small(row.tolerance), outcome(row.passed)))
    for quantity in dict.fromkeys(row.quantity for row in result.checks if row.quantity != "nadir"):
        group = [row for row in result.checks if row.quantity == quantity and row.passed]
        if group:
            tightest = max(group, key=lambda row: row.error / (row.tolerance or math.inf))
            note = (
                f"{counted(len(group), 'check')}, in checks.csv. Closest to its tolerance: {tightest.name}."
            )
            figures_ = (small(tightest.error), small(tightest.tolerance))
            rows.append((titles.get(quantity, quantity), note, *figures_, outcome(True)))
    document.table(
        [("Check", "L1"), ("What was compared", "L3"), ("Error", "r"), ("Tolerance", "r"), ("", "l")], rows
    )
    if replaced := _replaced(result):
        document.paragraph("Some checks were too costly for this model, and were replaced:", lead_in=True)
        document.bullets(replaced)
    reach = percent(check.draw_peaks.max(initial=0.0) / (worst.nadir or math.inf))
    document.figure(
        figures.draws_and_differences(check, worst),
        f"(a) The largest of {counted(check.draw_peaks.size, 'random step')} reaches {reach} of the worst case. "
        "Staying under the bound is weak evidence by itself. (b) Each simulator's largest distance from the "
        "modal response, over all nodes, under the worst step.",
    )


def _replaced(result: StudyResult) -> list[str]:
    return list(dict.fromkeys(text for f in result.findings if f.check for text in f.check.replaced))


def outcome(passed: bool) -> Styled:
    return Styled("passed", "good") if passed else Styled("failed", "bad")


def _nonlinear(document: Document, result: StudyResult) -> None:
    finding, check = result.nonlinear, result.nadir.check
    if finding is None:
        return
    document.heading("Linearisation error")
    document.paragraph(
        f"{finding.note} This is a finding about the model, apart from the engines' agreement.", lead_in=True
    )
    if (
        check is not None
        and (finding.synchronism_lost or abs(finding.error) > 0.01)
        and finding.run.times.size > 1
    ):
        document.figure(
            responses.linear_and_nonlinear(check.worst_run, finding, result.nadir.worst.node),
            "The nonlinear (sine) swing equations under the worst step, beside the linear response.",
        )


def _baseline(document: Document, result: StudyResult) -> None:
    if result.baseline is None:
        return

    def shown(value: float | str | None) -> str:
        return value if isinstance(value, str) else brief(value, 8)

    document.heading("Against the baseline")
    document.table(
        [("Figure", "L1.2"), ("Baseline", "R1"), ("Now", "R1"), ("Tolerance", "r"), ("", "l")],
        [
            (
                c.name,
                shown(c.old),
                shown(c.new),
                small(c.tolerance),
                Styled("moved", "bad") if c.moved else "same",
            )
            for c in result.baseline.changes
        ],
    )
    document.note(" ".join([f"The baseline is {result.baseline.path.name}.", *result.baseline.notes]))
