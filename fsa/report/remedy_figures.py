"""The figures of a remedy and of the least inertia."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from fsa.errors import InputError
from fsa.model.models import Model, NetworkModel, rotors_of
from fsa.model.quantities import NADIR, quantity_named
from fsa.remedies.results import Answer, LeastInertia, Outlay, Plan
from fsa.remedies.trials import Hertz, severity
from fsa.report.layout import network_layout
from fsa.report.network import draw_network, label_nodes
from fsa.report.style import BLUE, GREY, INK, RED, house_style, legend_below, mark_point, new_figure

_NAMED = 10  # places that are labelled on the map
_HIGHEST_LOAD = 2.0  # times the limit, where the axis of the least inertia ends


def network_of(model: Model) -> NetworkModel | None:
    """What the map is drawn from. A detailed model borrows the coupling of its classical one."""
    network = rotors_of(model)
    if not isinstance(network, NetworkModel) and model.rebuild is not None:
        plain = dict.fromkeys(("load_shares", "load_damping", "measure", "fast_response", "at"))
        try:
            network = model.rebuild(dynamics="classical", nodes="internal", **plain)
        except InputError:
            return None
    return network if isinstance(network, NetworkModel) and len(network.nodes) > 1 else None


@house_style()
def ranking_and_map(plan: Plan, network: NetworkModel | None) -> Figure:
    figure = new_figure(2.5)
    ax = figure.add_subplot(*((1, 5, (1, 2)) if network else ()))
    for name, result, colour in (("before", plan.before, RED), ("after", plan.result, BLUE)):
        if result is not None:
            ranked = result.by_node.nodes if result.by_node else (result.nadir.worst,)
            nadirs = [worst.nadir_hz for worst in ranked or (result.nadir.worst,)]
            marker = "o" if len(nadirs) <= 60 else ""
            ax.plot(
                np.arange(1, len(nadirs) + 1), nadirs, color=colour, marker=marker, ms=2.5, lw=1, label=name
            )
    if NADIR.name in plan.limits:
        ax.axhline(plan.limits[NADIR.name], color=INK, ls=":", lw=0.9, label="limit")
    ax.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)  # type: ignore[call-arg]
    ax.set(xlabel="node, by rank", ylabel="own worst nadir (Hz)", ylim=(0, 1.04 * ax.get_ylim()[1]))
    legend_below(figure)
    if network is not None:
        ax.set(title="(a) By rank")
        chart = figure.add_subplot(1, 5, (3, 5), title="(b) The plan on the network")
        factor, unit = plan.physical
        added = factor * np.array([plan.additions.get(node, np.nan) for node in network.nodes])
        layout = network_layout(network.coupling)
        dots = draw_network(
            chart, layout, network.coi_weights, added, "Blues", Normalize(-0.3 * np.nanmax(added))
        )
        bar = figure.colorbar(dots, ax=chart, label=f"{plan.add} added ({unit})", pad=0.01, aspect=28)
        bar.ax.set_ylim(bottom=0)
        largest = np.argsort(-added)[: min(len(plan.additions), _NAMED)]
        label_nodes(chart, layout, {at: network.nodes[at] for at in largest.tolist()})
    return figure


@house_style()
def cost_against_limit(plan: Plan) -> Figure:
    figure = new_figure(1.9)
    ax = figure.subplots()
    factor, unit = plan.physical
    priced = any(each.is_priced for each in plan.curve)

    def point(outlay: Outlay) -> tuple[float, float]:
        return _against_limits(plan, outlay.values), outlay.cost if priced else factor * outlay.total

    ax.plot(*zip(*map(point, plan.curve), strict=True), "o-", color=BLUE, ms=3, label="cheapest plan found")
    if own := plan.outlay or plan.closest:
        mark_point(ax, *point(own), "this plan" if plan.found else "the closest plan")
    ax.axvline(_against_limits(plan, plan.limits), color=INK, ls=":", lw=0.9, label="limit")
    ax.set(xlabel=_label(plan, "limit on the "), ylabel="cost" if priced else f"{plan.add} added ({unit})")
    ax.set_ylim(bottom=0)
    legend_below(figure)
    return figure


@house_style()
def against_inertia(answer: LeastInertia) -> Figure:
    figure = new_figure(2.5)
    ax = figure.subplots()
    limit = _against_limits(answer, answer.limits)
    scales = np.array([sample.scale for sample in answer.samples])
    for name, label, colour in (("worst", "worst node", RED), ("coi", "centre of inertia", BLUE)):
        found = [getattr(sample, name) for sample in answer.samples]
        values = [np.nan if each is None else _against_limits(answer, each) for each in found]
        ax.plot(scales, values, "o-", color=colour, ms=2, lw=1, label=label)
        floor = getattr(answer, name)
        if floor.cause is not None:
            ax.axvline(
                floor.scale, color=colour, ls=(0, (4, 2)), lw=0.8, label=f"its least scale, {floor.scale:g}"
            )
    unstable = scales[[sample.worst is None for sample in answer.samples]]
    if unstable.size:
        ax.plot(unstable, 0 * unstable, "x", color=GREY, ms=4, clip_on=False, label="not stable")
    ax.axhline(limit, color=INK, ls=":", lw=0.9, label="limit")
    _scale_axis(ax)
    ax.set(ylabel=_label(answer, "worst "), ylim=(0, min(ax.get_ylim()[1], _HIGHEST_LOAD * limit)))
    legend_below(figure)
    return figure


def _scale_axis(ax: Axes) -> None:
    ax.set(xscale="log", xlabel="scale of the machines' inertia")
    low, high = ax.get_xlim()
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 10 * low else range(1, 10)))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    ax.xaxis.set_minor_formatter(NullFormatter())


def _against_limits(answer: Answer, values: Hertz) -> float:
    """The value itself where there is one limit, and else the largest share of a limit."""
    return next(iter(values.values())) if len(answer.limits) == 1 else severity(values, answer.limits)


def _label(answer: Answer, lead: str) -> str:
    if len(answer.limits) > 1:
        return "largest multiple of a limit"
    quantity = quantity_named(next(iter(answer.limits)))
    return f"{lead}{quantity.title} ({quantity.unit})"
