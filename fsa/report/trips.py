"""One simulated trip in a report: its figures, what acted, and its curves."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fsa.model.quantities import NADIR, QUANTITIES
from fsa.model.trip import LOAD_SHEDDING
from fsa.report.document import Document, Styled, Text, Tone, strong
from fsa.report.phrases import ABSENT, brief, number, sentence, shortened
from fsa.report.responses import draw_run, thinned
from fsa.report.style import BLUE, GREEN, GREY, INK, ORANGE, RED, house_style, mark_point, new_figure
from fsa.study.findings import overall
from fsa.study.trips import TripResult
from fsa.wording import absolute, place

VERDICT_TONES: dict[str, Tone] = {"secure": "good", "undecided": "warn", "insecure": "bad"}
_PURPLE = "#cc79a7"  # from the same palette
# A source of power looks the same in every figure.
_SOURCE_LOOKS = {
    "steam turbines": (RED, "-"),
    "gas turbines": (ORANGE, "-"),
    "hydro turbines": (BLUE, "-"),
    "inverters": (_PURPLE, "-"),
    "fast response": (GREEN, "-"),
    "rotors' stored energy": (GREY, "-"),
    "machines' damping": (_PURPLE, "--"),
    "lower load and losses": (INK, "--"),
    "load shed": (BLUE, "--"),
}
_LEAST_DRAWN = 0.005  # of the largest source; a smaller one would lie on the axis
_IN_VIEW = 3.0  # times the nadir; a threshold further out would flatten the curves, and goes to the caption
_MOST_ACTIONS = 12


def trip_in_words(trip: TripResult) -> tuple[str | Styled, ...]:
    run = trip.run
    lead = f"After the trip of {trip.label}{loss_in_words(run.lost_mw)}, "
    if run.synchronism:
        return (lead, strong(f"synchronism is lost by {run.reached:.3g} s"), ", as simulated.")
    where = f" on {trip.where(run.nadir)} at {run.nadir.time:.2f} s."
    shed = f" {trip.shed_mw:,.0f} MW of load is shed." * bool(trip.shed_mw)
    return (f"{lead}the simulated frequency reaches ", strong(trip.nadir_in_words), where + shed)


def loss_in_words(lost_mw: float | None) -> str:
    if not lost_mw or abs(lost_mw) < 0.05:
        return ""
    return f" ({abs(lost_mw):,.{0 if abs(lost_mw) >= 10 else 1}f} MW{' of load' * (lost_mw < 0)})"


def add_trip(document: Document, trip: TripResult) -> None:
    run, f0 = trip.run, trip.run.curves.f0
    document.heading(f"The trip of {shortened(trip.label, 70)}, simulated")
    model = "detailed" if trip.detailed else "classical"
    text = f"The {model} nonlinear model was followed for {run.reached:.3g} s."
    if run.centre is not None and not run.synchronism:
        centre = absolute(run.centre.value * f0, run.centre.direction, f0)
        text += f" Its centre of inertia reaches {centre} Hz at {run.centre.time:.2f} s."
    document.paragraph(" ".join([text, *filter(None, [run.synchronism]), *run.notes]), lead_in=True)
    if run.curves.times.size > 1:
        drawn, beyond = _thresholds(trip)
        caption = "(a) The frequency, and the thresholds. " + "".join(f"{sentence(e)} " for e in beyond)
        caption += "(b) The change in each kind of unit's power, which is at the shaft for a turbine. "
        document.figure(_curves(trip, drawn), f"{caption}At every time the curves sum to the loss.")
    _quantities(document, trip)
    if run.actions:
        rows = [
            (
                sentence(each.name)[:-1],
                f"{each.time:.2f}",
                f"{each.full_time:.2f}",
                f"{number(each.power_mw, 4)} {'shed' if each.kind == LOAD_SHEDDING else 'at most'}",
            )
            for each in run.actions[:_MOST_ACTIONS]
        ]
        document.table(
            [("What acted", "L2"), ("From (s)", "R1"), ("In full by (s)", "R1"), ("MW", "R1")], rows
        )
        if len(run.actions) > _MOST_ACTIONS:
            document.note(
                f"These are the first {_MOST_ACTIONS} of {len(run.actions):,}; result.json has all."
            )
    elif trip.thresholds:
        document.note("No relay acted.")


def _quantities(document: Document, trip: TripResult) -> None:
    run, f0 = trip.run, trip.run.curves.f0
    rows: list[tuple[Text, ...]] = []
    for quantity in QUANTITIES:
        if quantity.steady and run.synchronism:
            continue
        found, value = run.extremes[quantity.name], trip.value_hz(quantity.name)
        title = sentence(quantity.title)[:-1] + f" over {run.window:g} s" * quantity.windowed
        against: tuple[Text, ...] = (ABSENT, ABSENT)
        if quantity.name in trip.limits:
            verdict = overall(
                ["secure", *(o.verdict for o in trip.objections if o.against in (None, quantity.name))]
            )
            against = (brief(trip.limits[quantity.name]), Styled(verdict, VERDICT_TONES[verdict]))
        rows.append(
            (
                f"{title} ({quantity.unit})",
                number(value, 4),
                ABSENT if quantity.windowed else absolute(value, found.direction, f0),
                trip.where(found),
                f"{found.time:.2f}",
                *against,
            )
        )
    numbers = [(name, "r") for name in ("Time (s)", "Limit", "Verdict")]
    document.table([("", "l"), ("Worst", "r"), ("Frequency (Hz)", "r"), ("Where", "C1"), *numbers], rows)
    if not (run.has_settled or run.synchronism):
        document.note(
            f"The frequency has not come to rest: it moves by {number(run.spread * f0, 2)} Hz over the last "
            "third of the run."
        )


def _thresholds(trip: TripResult) -> tuple[list[tuple[str, float]], list[str]]:
    """Those to draw, in Hz, and a sentence on those that lie far outside the curves."""
    run, f0 = trip.run, trip.run.curves.f0
    levels = list(trip.thresholds.items())
    if (limit := trip.limits.get(NADIR.name)) is not None:
        sides = [
            side for side in (run.dip, run.rise) if side is run.dip or side.value * _IN_VIEW > run.nadir.value
        ]
        levels[:0] = [("limit", f0 + limit * (-1 if side is run.dip else 1)) for side in sides]
    drawn = [(name, hz) for name, hz in levels if abs(hz - f0) <= _IN_VIEW * run.nadir.value * f0]
    beyond = [f"{name} ({hz:g} Hz)" for name, hz in levels if (name, hz) not in drawn]
    return drawn, [f"beyond the scale: {'; '.join(beyond[:4])}{'; and more' * (len(beyond) > 4)}"] * bool(
        beyond
    )


@house_style()
def _curves(trip: TripResult, thresholds: Sequence[tuple[str, float]]) -> Figure:
    run, f0 = trip.run, trip.run.curves.f0
    figure = new_figure(3.1)
    frequency, power = figure.subplots(1, 2)
    live = ~np.isnan(run.curves.omega[:, 0])
    curves = replace(run.curves, omega=run.curves.omega[live], nodes=tuple(np.array(run.curves.nodes)[live]))
    label = shortened(place(run.nadir.node, run.nadir.bus), 30)
    draw_run(frequency, curves, run.nadir.node, RED, f0, label, offset=f0, centre=run.centre is not None)
    mark_point(frequency, run.nadir.time, run.nadir.frequency(f0), "")
    for name, hz in thresholds:
        colour = INK if name == "limit" else BLUE
        frequency.axhline(hz, color=colour, ls=":", lw=0.9)
        frequency.annotate(
            f"{name}, {hz:g} Hz",
            (1, hz),
            (0, -1.5),
            xycoords=frequency.get_yaxis_transform(),
            textcoords="offset points",
            annotation_clip=False,
            ha="right",
            va="top",
            bbox={"boxstyle": "square,pad=0.1", "fc": "white", "ec": "none", "alpha": 0.8},
            color=colour,
            fontsize=6,
            zorder=7,
        )
    frequency.margins(y=0.08)
    frequency.set(title="(a) Frequency", xlabel="time after the trip (s)", ylabel="frequency (Hz)")
    _draw_sources(power, trip)
    for ax in (frequency, power):
        handles, labels = ax.get_legend_handles_labels()
        entries = dict(zip(labels, handles, strict=True))
        ax.legend(entries.values(), entries, loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=2)
    return figure


def _draw_sources(ax: Axes, trip: TripResult) -> None:
    times, response = trip.run.curves.times, trip.run.response
    largest = max((np.abs(power).max() for power in response.values()), default=0.0)
    for name, power in response.items():
        colour, line = _SOURCE_LOOKS.get(name, (INK, "-"))
        if np.abs(power).max() > _LEAST_DRAWN * largest:
            kept = thinned(power)
            ax.plot(
                times[kept],
                power[kept],
                color=colour,
                ls=line,
                lw=0.9,
                label=name,
                zorder=2 + (colour != GREY),
            )
    ax.axhline(trip.run.lost_mw, color=INK, ls=":", lw=0.9, label="the loss")
    ax.axhline(0, color=INK, lw=0.5)
    ax.set(title="(b) Who makes up the loss", xlabel="time after the trip (s)", ylabel="added power (MW)")
    ax.set_xlim(0, times[-1])
