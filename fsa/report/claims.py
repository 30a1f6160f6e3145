"""The report of `fsa check`: report.pdf, result.json and claims.csv."""

import math
from pathlib import Path

from matplotlib.figure import Figure

from fsa.report.closing import (
    METHOD,
    add_assumptions,
    add_first_warnings,
    add_other_warnings,
    add_provenance,
    new_document,
)
from fsa.report.document import Document, Styled, Text
from fsa.report.evidence import add_cross_check, outcome
from fsa.report.phrases import brief, number, percent, seconds, sentence, shortened, small, when
from fsa.report.responses import series
from fsa.report.style import BLUE, INK, RED, house_style, legend_below, mark_point, new_figure
from fsa.solvers.gap import gap_in_words
from fsa.solvers.rulings import COLUMNS, Judgement, Ruling
from fsa.study.files import write_csv
from fsa.study.folders import Kind, staged
from fsa.study.record import to_json
from fsa.wording import counted

FILES = ("report.pdf", "result.json", "claims.csv")
_LISTED, _DETAILED = 40, 3


def write_check_report(judgement: Judgement, folder: Path) -> Path:
    with staged(folder, Kind.CHECK, [file.path for file in judgement.provenance.files]) as scratch:
        (scratch / "report.pdf").write_bytes(_document(judgement).pdf())
        (scratch / "result.json").write_bytes(to_json(judgement).encode())
        write_csv(scratch / "claims.csv", COLUMNS, [ruling.row().values() for ruling in judgement.rulings])
    return folder / "report.pdf"


def _document(judgement: Judgement) -> Document:
    document = new_document(
        judgement.title, f"Another solver's answer, checked · {METHOD}", judgement.provenance
    )
    ranked = sorted(
        judgement.rulings, key=lambda ruling: (ruling.confirmed, ruling.passed, -abs(ruling.error))
    )
    first, several = ranked[0], len(ranked) > 1
    worst = first.reference.nadir.worst
    subject = f"The nadir of {first.claim.name}" if several else "The claimed nadir"
    lines = [
        f"{subject}, {brief(first.claimed * worst.f0)} Hz, is {gap_in_words(first.error)}.",
        f"The worst case is {number(worst.nadir_hz)} Hz, on {first.reference.model.where(worst.node)} "
        f"{when(worst.time)}. Simulation {'confirms' if first.confirmed else 'does not confirm'} it.",
    ]
    if others := [name for name in first.wrong if name != "nadir"]:
        lines.insert(1, f"Its {' and its '.join(others)} {'is' if len(others) == 1 else 'are'} wrong.")
    document.banner("good" if judgement.passed else "bad", f"{judgement.headline}.", lines)
    add_first_warnings(document, judgement.warnings)
    if several:
        _table(document, ranked)
    for ruling in [ruling for ruling in ranked if not ruling.passed][:_DETAILED] or [first]:
        _details(
            document, ruling, f"In detail: {shortened(ruling.claim.name, 60)}" if several else "The claim"
        )
    add_cross_check(document, first.reference, "result.json")
    add_other_warnings(document, judgement.warnings)
    add_assumptions(document, judgement.assumptions)
    add_provenance(document, judgement.provenance, FILES[1:])
    return document


def _table(document: Document, ranked: list[Ruling]) -> None:
    rows: list[tuple[Text, ...]] = [
        (
            ruling.claim.name,
            number(ruling.claimed),
            number(ruling.reference.nadir.value),
            percent(ruling.error),
            Styled(ruling.outcome, "good" if ruling.passed else "bad"),
        )
        for ruling in ranked[:_LISTED]
    ]
    document.heading("The claims, worst first")
    figures = [(name, "r") for name in ("Claimed (p.u.)", "Certified (p.u.)", "Error")]
    document.table([("Claim", "L1"), *figures, ("", "R0.8")], rows)
    rest = f" These are {_LISTED} of {counted(len(ranked), 'claim')}; claims.csv has all."
    document.note("A negative error is on the unsafe side." + rest * (len(ranked) > _LISTED))


def _details(document: Document, ruling: Ruling, heading: str) -> None:
    document.heading(heading)
    document.paragraph(sentence(ruling.reference.question), lead_in=True)
    rows: list[tuple[Text, ...]] = [
        (point.name.capitalize(), point.note, outcome(point.passed)) for point in ruling.points
    ]
    rows += [(f"Engines, {row.name}", row.note, outcome(False)) for row in ruling.checks if not row.passed]
    document.table([("", "l"), ("What was found", "L1"), ("", "r")], rows)
    if ruling.checks:
        document.note(
            "A node, a time or a disturbance is right if the worst case can be reached with it, so a tie is "
            f"no error. The engines agree on these figures to {small(max(r.error for r in ruling.checks))}."
        )
    document.figure(
        _claim_and_response(ruling), "The worst node under the worst step, simulated, beside the claim."
    )


@house_style()
def _claim_and_response(ruling: Ruling) -> Figure:
    check, worst, time = ruling.reference.nadir.check, ruling.reference.nadir.worst, ruling.claim.time
    assert check is not None
    figure = new_figure(2.1)
    ax, run = figure.subplots(), check.worst_run
    label = shortened(ruling.reference.model.where(worst.node), 40)
    ax.plot(run.times, abs(series(run, worst.node)) * worst.f0, color=RED, label=label)
    ax.axhline(ruling.claimed * worst.f0, color=BLUE, ls=(0, (4, 2)), lw=0.9, label="claimed nadir")
    if time is not None and time <= run.times[-1]:
        mark_point(ax, time, ruling.claimed * worst.f0, f"claimed, at {seconds(time)} s", "s", BLUE)
    if math.isfinite(worst.time):
        mark_point(ax, worst.time, worst.nadir_hz, f"certified, at {seconds(worst.time)} s", colour=INK)
    ax.set(xlabel="time (s)", ylabel="size of the deviation (Hz)", xlim=(0, None))
    ax.set_ylim(0, 1.1 * max(ruling.claimed, worst.nadir) * worst.f0 or 1.0)
    legend_below(figure)
    return figure
