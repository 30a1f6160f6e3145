"""The ranked report of a sweep of trips. Its figures are simulated, and it says so."""

from collections import Counter

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fsa.model.quantities import NADIR
from fsa.report.closing import (
    add_assumptions,
    add_first_warnings,
    add_other_warnings,
    add_provenance,
    new_document,
)
from fsa.report.document import Document, Styled, Text
from fsa.report.evidence import outcome
from fsa.report.phrases import ABSENT, joined, number, sentence, small
from fsa.report.style import BLUE, INK, RED, house_style, legend_below, new_figure
from fsa.report.trips import VERDICT_TONES, add_trip, loss_in_words, trip_in_words
from fsa.sweeps.results import SweepRow
from fsa.sweeps.trips import TripSweep
from fsa.wording import absolute, counted

_RANKED, _NAMED, _DRAWN = 15, 30, 3


def trip_sweep_document(sweep: TripSweep) -> Document:
    document = new_document(
        sweep.title, f"Frequency security against {sweep.subject}, simulated", sweep.provenance
    )
    _verdict(document, sweep)
    add_first_warnings(document, sweep.warnings)
    if sweep.description:
        document.paragraph(sweep.description)
    document.facts(
        [
            ("Events", sentence(sweep.question)),
            ("Frequency", f"It is {sweep.measured}."),
            ("Limits", sentence(joined(sweep.limits_in_words))),
        ]
    )
    if len(sweep.ranked) > 1:
        _ranking(document, sweep)
    for trip in list(sweep.trips.values())[:_DRAWN]:
        add_trip(document, trip)
    _unanswered(document, sweep)
    _confirmation(document, sweep)
    add_other_warnings(document, sweep.warnings)
    add_assumptions(document, sweep.assumptions, bounded=False)
    add_provenance(document, sweep.provenance, ["outages.csv", "result.json"])
    return document


def _verdict(document: Document, sweep: TripSweep) -> None:
    lines: list[Text] = []
    if sweep.trips:
        lines.append(trip_in_words(next(iter(sweep.trips.values()))))
    elif sweep.ranked:
        first = sweep.ranked[0]
        found = f"{number(first.nadir_hz, 4)} Hz on {sweep.where(first)}"
        lines.append(
            f"The worst is the trip of {first.outage}{loss_in_words(vars(first)['lost_mw'])}: {found}."
        )
    counts = Counter("synchronism lost" if row.status == "unstable" else row.counts_as for row in sweep.rows)
    if len(sweep.rows) > 1:
        lines.append(
            f"{counted(len(sweep.rows), 'trip')}: {joined([f'{n:,} {k}' for k, n in counts.items()])}."
        )
    if sweep.confirmed is False:
        failed = joined([label for label, result in sweep.trips.items() if not result.confirmed])
        lines += [f"A second integration does not confirm {failed}.", f"The verdict is “{sweep.verdict}”."]
        document.banner("bad", "The two integrations disagree: do not rely on this result", lines)
        return
    checked = f"A second integration confirms the worst {counted(len(sweep.trips), 'trip')}."
    lines.append(
        "These figures are simulated, so they cover the listed trips and no other event. "
        + (checked.replace(" 1 trip", " trip") if sweep.confirmed else "None was integrated a second time.")
    )
    shed = sweep.verdict == "secure" and any(vars(row).get("shed_mw") for row in sweep.rows)
    document.banner(
        "warn" if shed else VERDICT_TONES[sweep.verdict], f"{sweep.headline}, as simulated.", lines
    )


def _ranking(document: Document, sweep: TripSweep) -> None:
    ranked = list(enumerate(sweep.ranked, 1))
    # A trip can break another limit with a modest nadir.
    flagged = [pair for pair in ranked[_RANKED:] if pair[1].verdict != "secure"]
    shown = ranked[:_RANKED] + (flagged[:_RANKED] if ranked[:_RANKED][-1][1].verdict == "secure" else [])
    shedding = any(vars(row)["shed_mw"] for _, row in shown)
    document.heading("Ranking")
    columns = [
        ("", "r"),
        ("Trip", "L1.6"),
        ("Lost (MW)", "R0.7"),
        ("Frequency (Hz)", "R1"),
        ("Nadir (Hz)", "R0.8"),
    ]
    columns += [("Node", "C0.8"), ("Time (s)", "R0.6"), ("RoCoF (Hz/s)", "R0.8"), ("Settled (Hz)", "R0.9")]
    columns += [("Shed (MW)", "R0.7")] * shedding + [("Verdict", "r")]
    document.table(columns, [(str(rank), *_cells(row, sweep.f0, shedding)) for rank, row in shown])
    notes = [f"These are {len(shown)} of {len(ranked):,}; outages.csv has all."] * (len(shown) < len(ranked))
    notes.append("The nadir and the settled value are deviations from nominal, in either direction.")
    if any(row.status == "ok" and not vars(row)["has_settled"] for _, row in shown):
        notes.append("A value marked ≈ had not come to rest by the end of the run.")
    document.note(" ".join(notes))
    if sum(row.status == "ok" for row in sweep.rows) > 1:
        document.figure(_nadirs(sweep), "The simulated nadir of each trip that keeps synchronism.")


def _cells(row: SweepRow, f0: float, shedding: bool) -> tuple[Text, ...]:
    own, verdict = vars(row), row.counts_as
    figures = ["out of step", ABSENT, ABSENT, ABSENT, ABSENT, ABSENT]
    if row.status == "ok":
        figures = [
            absolute(own["nadir_hz"], own["direction"], f0),
            number(row.nadir_hz, 4),
            row.node or ABSENT,
            f"{row.time_s:.2f}",
            number(row.rocof_hz_s, 3),
            "≈" * (not own["has_settled"]) + f"{row.settled_hz:.3f}",
        ]
    label = row.outage + " (split)" * (own["islands"] > 1)
    shed = [f"{own['shed_mw']:,.0f}"] * shedding
    lost = f"{own['lost_mw']:z,.0f}".replace("-", "−")
    return (label, lost, *figures, *shed, Styled(verdict, VERDICT_TONES[verdict]))


@house_style()
def _nadirs(sweep: TripSweep) -> Figure:
    figure = new_figure(2.0)
    by_rank, by_size = figure.subplots(1, 2, sharey=True)
    ranks, rows = zip(
        *((at, row) for at, row in enumerate(sweep.ranked, 1) if row.status == "ok"), strict=True
    )
    nadirs = [row.nadir_hz for row in rows]
    by_rank.plot(ranks, nadirs, color=RED, marker="o" if len(rows) <= 60 else "", ms=3, label="nadir")
    by_size.plot([vars(row)["lost_mw"] for row in rows], nadirs, "o", color=BLUE, ms=3, alpha=0.7, mew=0)
    for ax in (by_rank, by_size):
        if sweep.limits.get(NADIR.name, float("inf")) <= 2 * max(nadirs):
            ax.axhline(sweep.limits[NADIR.name], color=INK, ls=":", lw=0.9, label="limit")
    by_rank.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    by_rank.set(title="(a) By rank", xlabel="trip, by rank", ylabel="nadir (Hz)")
    by_rank.set_ylim(0, 1.08 * by_rank.get_ylim()[1])
    by_size.set(title="(b) By size", xlabel="generation lost, less load lost (MW)")
    legend_below(figure)
    return figure


def _unanswered(document: Document, sweep: TripSweep) -> None:
    if rows := [row for row in sweep.rows if row.nadir_pu is None]:
        document.heading("Trips with no answer")
        document.paragraph(
            f"None of these is shown to be secure: {joined([row.outage for row in rows], _NAMED)}. "
            f"outages.csv has each cause. The first is: {rows[0].message}"
        )


def _confirmation(document: Document, sweep: TripSweep) -> None:
    if not sweep.trips:
        return
    document.heading("The second integration")
    document.paragraph(
        "Every row comes from Radau's method. The worst trips were integrated again by the multistep method "
        "BDF, at a hundredth of the tolerance. The two share the devices' equations. Errors are relative.",
        lead_in=True,
    )
    rows = [
        (
            label if at == 0 else "",
            row.name,
            row.note,
            small(row.error),
            small(row.tolerance),
            outcome(row.passed),
        )
        for label, trip in sweep.trips.items()
        for at, row in enumerate(trip.checks)
    ]
    columns = [
        ("Trip", "L1.2"),
        ("Check", "L1.2"),
        ("What was found", "L3"),
        ("Error", "r"),
        ("Tolerance", "r"),
    ]
    document.table([*columns, ("", "l")], rows, breakable=True)
