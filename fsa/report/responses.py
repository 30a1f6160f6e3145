"""Frequency against time, for any number of nodes."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from fsa.crosscheck.checks import CrossCheck, NonlinearFinding
from fsa.model.checks import Array
from fsa.model.models import COI
from fsa.model.results import WorstNadir
from fsa.report.phrases import shortened
from fsa.report.style import BLUE, GREY, INK, RED, house_style, legend_below, mark_point, new_figure
from fsa.simulation.trajectory import Trajectory

MOST_LINES = 50  # with more nodes than this, a band stands for most of them
_BINS = 400  # about two to a printed point


def thinned(values: Array) -> NDArray[np.intp]:
    """The samples to draw: the lowest and highest of each short stretch, so that no peak is lost."""
    if values.size <= 2 * _BINS:
        return np.arange(values.size)
    width = math.ceil(values.size / _BINS)
    bins = np.pad(values, (0, -values.size % width), mode="edge").reshape(-1, width)
    starts = width * np.arange(len(bins))
    return np.unique(np.r_[0, starts + bins.argmin(axis=1), starts + bins.argmax(axis=1), values.size - 1])


def series(run: Trajectory, output: str) -> Array:
    others = {COI: run.coi, **run.further_outputs}
    return others[output] if output in others else run.omega[run.nodes.index(output)]


def farthest(run: Trajectory, monitor: tuple[str, ...] | None = None) -> str:
    """The monitored output that deviates most."""
    if monitor is None:
        return run.nodes[int(np.abs(run.omega).max(axis=1).argmax())]
    return max(monitor, key=lambda output: np.abs(series(run, output)).max())


def draw_run(
    ax: Axes,
    run: Trajectory,
    node: str,
    colour: str,
    scale: float,
    label: str,
    rest: str = "nodes",
    *,
    offset: float = 0.0,
    centre: bool = True,
) -> None:
    """One node in colour, the others in grey and the centre of inertia dashed, as offset + scale · ω."""

    def line(values: Array, **look: object) -> None:
        kept = thinned(values)
        ax.plot(run.times[kept], offset + scale * values[kept], **look)  # type: ignore[arg-type]

    others = [at for at in np.argsort(-np.abs(run.omega).max(axis=1)) if run.nodes[at] != node]
    if len(run.nodes) > MOST_LINES:
        low, high = run.omega[others].min(axis=0), run.omega[others].max(axis=0)
        kept = np.union1d(thinned(low), thinned(high))
        band = (run.times[kept], offset + scale * low[kept], offset + scale * high[kept])
        ax.fill_between(*band, color=GREY, alpha=0.35, lw=0, label=f"range of all other {rest}")
        others = others[:8]
    for at in others:
        line(run.omega[at], color=GREY, lw=0.55 if len(run.nodes) > 6 else 1.0, label=f"other {rest}")
    line(series(run, node), color=colour, label=label, zorder=3)
    if centre and node != COI and len(run.nodes) > 1:
        line(run.coi, color=INK, ls=(0, (4, 2)), lw=0.9, label="centre of inertia", zorder=4)
    ax.set(xlabel="time after the step (s)", xlim=(0, run.times[-1]))


def signed(worst: WorstNadir) -> float:
    return -worst.nadir if worst.direction == "dip" else worst.nadir


def _name(node: str, noun: str = "node") -> str:
    return "centre of inertia" if node == COI else f"{noun} {shortened(node)}"


def draw_worst_and_random(
    panels: Sequence[Axes], check: CrossCheck, worst: WorstNadir, letters: str, *, in_hz: bool, noun: str
) -> None:
    """The simulated response to u0* beside that to a random step, with the predicted point marked."""
    left, right = panels
    scale = worst.f0 if in_hz else 1.0
    rest = "buses" if noun == "bus" else "nodes"
    rival = farthest(check.random_run, worst.monitor)
    draw_run(left, check.worst_run, worst.node, RED, scale, f"{_name(worst.node, noun)} (worst step)", rest)
    draw_run(right, check.random_run, rival, BLUE, scale, f"{_name(rival, noun)} (random step)", rest)
    if worst.time == math.inf:
        mark_point(left, check.worst_run.times[-1], scale * signed(worst), "predicted, as t → ∞", ">")
    else:
        mark_point(left, worst.time, scale * signed(worst), "predicted")
        for ax in panels:
            ax.set_xlim(0, max(worst.time, check.worst_run.times[-1]))
    left.set(
        title=f"({letters[0]}) Under the worst step",
        ylabel=f"deviation ({'Hz' if in_hz else 'p.u.'})",
    )
    right.set(title=f"({letters[1]}) Under a random step")


@house_style()
def worst_and_random(check: CrossCheck, worst: WorstNadir, limit_hz: float | None) -> Figure:
    figure = new_figure(2.25)
    panels = figure.subplots(1, 2, sharey=True)
    draw_worst_and_random(panels, check, worst, "ab", in_hz=True, noun="node")
    if limit_hz is not None and limit_hz <= 2 * worst.nadir_hz:
        for ax in panels:
            ax.axhline(math.copysign(limit_hz, signed(worst)), color=INK, ls=":", lw=0.9, label="limit")
    legend_below(figure)
    return figure


@house_style()
def linear_and_nonlinear(linear: Trajectory, finding: NonlinearFinding, node: str) -> Figure:
    figure = new_figure(1.9)
    ax = figure.subplots()
    draw_run(ax, finding.run, node, BLUE, linear.f0, f"{_name(node)}, nonlinear")
    values = series(linear, node)
    kept = thinned(values)
    label = f"{_name(node)}, linear"
    ax.plot(linear.times[kept], linear.f0 * values[kept], color=RED, ls=(0, (2, 2)), label=label, zorder=5)
    ax.set(ylabel="deviation (Hz)")
    legend_below(figure)
    return figure
