"""The report of one study: report.pdf, result.json and the CSV tables."""

import os
from itertools import compress
from pathlib import Path

import numpy as np

from fsa.report import figures, responses
from fsa.report.closing import METHOD, add_assumptions, add_other_warnings, add_provenance, new_document
from fsa.report.document import Document
from fsa.report.evidence import add_baseline, add_cross_check, add_nonlinear, replacements
from fsa.report.phrases import (
    ABSENT,
    brief,
    joined,
    number,
    percent,
    rounded,
    seconds,
    shortened,
)
from fsa.report.slopes import add_slopes
from fsa.report.summary import NADIR_COLUMNS, add_summary, nadir_row, other_warnings
from fsa.report.tables import study_tables
from fsa.report.trips import add_trip
from fsa.study.files import write_csv
from fsa.study.folders import Kind, staged
from fsa.study.record import to_json
from fsa.study.result import StudyResult
from fsa.wording import absolute, counted

_RANKED, _TRIPS = 10, 3
_LEAST_SHARE = 5e-4  # a smaller one would print as 0.0%


def write_report(result: StudyResult, folder: str | os.PathLike[str]) -> Path:
    """Write report.pdf, result.json and the CSV tables: all of them or none. Returns the PDF's path."""
    tables = study_tables(result)
    read = [file.path for file in result.provenance.files]
    with staged(Path(folder), Kind.VALIDATION, read, keep=result.input_paths) as scratch:
        (scratch / "report.pdf").write_bytes(_document(result, ["result.json", *tables]).pdf())
        (scratch / "result.json").write_bytes(to_json(result).encode())
        for name, (header, rows) in tables.items():
            write_csv(scratch / name, header, rows)
    return Path(folder) / "report.pdf"


def _document(result: StudyResult, data_files: list[str]) -> Document:
    document = new_document(result.title, f"Frequency security assessment · {METHOD}", result.provenance)
    add_summary(document, result)
    add_trajectories(document, result)
    add_trips(document, result)
    for section in (_worst_step, _modes, _nodes, add_slopes, _algorithm_1):
        section(document, result)
    for section in (add_cross_check, add_nonlinear, add_baseline):
        section(document, result)
    add_other_warnings(document, other_warnings(result))
    replaced = replacements(result)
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


def add_trips(document: Document, result: StudyResult) -> None:
    for trip in sorted(result.trips, key=lambda trip: (trip.verdict == "secure", -trip.run.nadir.value))[
        :_TRIPS
    ]:
        add_trip(document, trip)
        if trip.in_the_set and trip.run.nadir.value and not trip.run.synchronism:
            gap = result.nadir.value / trip.run.nadir.value - 1
            document.paragraph(
                f"As a step in the linear model, this loss gives {number(result.nadir.value_hz, 4)} Hz, "
                f"which is {percent(abs(gap))} {'above' if gap > 0 else 'below'} the real trip's nadir. "
                "Another unit's trip may be worse."
            )
    if len(result.trips) > _TRIPS:
        document.note(f"These are the worst {_TRIPS} of {len(result.trips):,} trips; result.json has all.")


def _worst_step(document: Document, result: StudyResult) -> None:
    worst, base = result.nadir.worst, result.model.base_mva
    steps, unit = worst.disturbance * (base or 1.0), "MW" if base else "p.u."
    document.heading("The worst step")
    sizes = np.abs(steps)
    if sizes.max() == 0:
        document.paragraph("No step in the set moves the frequency at the searched nodes.")
        return
    largest = [at for at in np.argsort(-sizes, kind="stable")[:3] if sizes[at] > 0]
    struck_at = result.provenance.settings.get("disturbance", {}).get("at")
    noun, plural = ("node", None) if worst.inputs == result.model.nodes else ("input", None)
    if struck_at == "loads" or isinstance(struck_at, list):
        noun, plural = "bus", "buses"
    named = joined([f"{number(steps[at], 4)} {unit} at {noun} {worst.inputs[at]}" for at in largest])
    struck = int(np.count_nonzero(steps))
    if struck <= len(largest):
        text = f"It is {named}."
    elif np.ptp(sizes[sizes > 0]) <= 1e-6 * sizes.max():
        text = f"It has the same size, {number(sizes.max(), 4)} {unit}, at {counted(struck, noun, plural)}."
    else:
        text = f"Its largest entries are {named}."
    if struck > len(largest):
        text += f" All its entries sum to {number(steps.sum(), 4)} {unit.rstrip('.')}."
    mirrored = " Reversing every sign gives a rise of the same size." * result.disturbances.symmetric
    document.paragraph(text + mirrored, lead_in=True)
    caption = "The worst step at each place where one can strike. "
    caption += "Negative is a loss of generation or a gain of load."
    document.figure(figures.worst_step(worst, base), caption)


def _modes(document: Document, result: StudyResult) -> None:
    if result.modes:
        document.heading("The modes behind it")
        rows = []
        for mode in [m for m in result.modes if abs(m.share or 0) >= _LEAST_SHARE] or result.modes[:1]:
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
            "A share is the mode's part of the nadir; those of all modes sum to 100%, and a negative one "
            "works against it. A mode of 0 Hz does not oscillate."
        )
    if result.approximation is not None:
        stand_in, error = result.approximation.worst, result.approximation.error
        side = "too low, on the unsafe side" if error < 0 else "too high"
        gap = "the same" if abs(error) <= stand_in.rtol else f"{percent(abs(error))} {side}"
        document.heading("The proportional approximation")
        document.paragraph(
            "The paper needs every unit's damping to be proportional to its inertia, on a symmetric network. "
            "This model is not of that kind, and was solved as it is. Sharing the same total damping out by "
            f"inertia, on the symmetric part of the coupling, would have given "
            f"{number(stand_in.nadir_hz, 4)} Hz for {result.model.where(stand_in.node)}: {gap}."
        )


def _nodes(document: Document, result: StudyResult) -> None:
    ranking, limit = result.by_node, _limit(result)
    if ranking is None or not ranking.nodes or len(result.model.nodes) == 1:
        return
    document.heading("Every node's own worst case")
    narrow = all(worst.converged for worst in ranking.nodes)
    width = f"to {brief(100 * ranking.coi.rtol)}%" if narrow else "by the bound beside it"
    text = f"Each node has its own worst step and time, certified {width}."
    if limit is not None:
        within = sum(worst.upper_bound * worst.f0 <= limit for worst in ranking.nodes)
        text += (
            f" Certain to stay within {brief(limit)} Hz: {within:,} of {counted(len(ranking.nodes), 'node')}."
        )
    if len(ranking.nodes) > _RANKED:
        text += f" The table has the worst {_RANKED}, and nodes.csv has all."
    document.paragraph(text, lead_in=True)
    columns = [("Rank", "r"), ("Node", "L1"), ("Bus", "r"), ("Name", "L2")]
    columns += [
        (name, "r") for name in ("Nadir (Hz)", "Bound (Hz)", "Frequency (Hz)", "Time (s)", "Direction")
    ]
    idle = {"Bus": set(result.model.buses) == {None}, "Direction": result.disturbances.symmetric}
    idle["Node"] = all(worst.node == str(worst.bus) for worst in ranking.nodes)
    names = result.model.bus_names
    idle["Name"] = not any(worst.bus in names for worst in ranking.nodes[:_RANKED])
    kept = [not idle.get(header) for header, _ in columns]
    rows = [
        (
            str(rank),
            worst.node,
            (worst.node if idle["Node"] else ABSENT) if worst.bus is None else str(worst.bus),
            names.get(worst.bus or 0, ""),
            number(worst.nadir_hz, 4),
            rounded(worst.upper_bound * worst.f0, up=True, digits=4),
            absolute(worst.nadir_hz, worst.direction, worst.f0),
            seconds(worst.time),
            worst.direction,
        )
        for rank, worst in [*enumerate(ranking.nodes[:_RANKED], 1), ("", ranking.coi)]
    ]
    caption = "Every node's own worst case beside the centre of inertia's."
    if figures.has_map(result.model):
        caption += (
            " The map is not geographic. It shows the strongest links only: a longer edge means a weaker "
            "coupling, as far as a plane allows, and a larger node has more inertia."
        )
        caption += " White nodes were not searched." * (len(ranking.nodes) < len(result.model.nodes))
    document.figure(figures.ranking_and_map(result.model, ranking, limit), caption)
    document.table(list(compress(columns, kept)), [list(compress(row, kept)) for row in rows])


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
    answers = (("Algorithm 1", table), ("Certified search", worst))
    rows = [nadir_row(name, found.nadir, found.node, found.time, result.model, 6) for name, found in answers]
    document.table(NADIR_COLUMNS, rows)
    caption = (
        "Algorithm 1's table: the largest deviation that any step in the set causes at each node and time."
    )
    if len(table.nodes) > figures.MOST_ROWS:
        caption += f" These are the {figures.TOP_ROWS} highest of its {len(table.nodes):,} rows."
    document.figure(figures.heat_map(table, worst), caption)
