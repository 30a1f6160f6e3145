"""A network drawn on its layout: size for inertia, colour for a value at each node."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import Normalize

from fsa.model.checks import Array
from fsa.report.layout import Layout
from fsa.report.phrases import shortened
from fsa.report.style import GREY, INK, choose_fonts

_LABEL_SIZE = 6.5  # points


def draw_network(
    ax: Axes, layout: Layout, inertia: Array, values: Array, colours: str, scale: Normalize
) -> PathCollection:
    """Draw the edges and nodes, the largest values on top. A node whose value is NaN stays white."""
    points = layout.points
    crowding = min(1.0, (40 / len(points)) ** 0.7)
    ax.add_collection(LineCollection(list(points[layout.edges]), colors=GREY, linewidths=0.7 * crowding**0.4))
    areas = 24 * crowding**0.6 + 105 * crowding**1.3 * np.sqrt(inertia / inertia.max())
    rim: dict[str, Any] = {
        "edgecolors": (INK, crowding**0.6),
        "linewidths": 0.45 * crowding**0.5,
        "clip_on": False,
    }
    x, y = points.T
    blank = np.isnan(values)
    ax.scatter(x[blank], y[blank], areas[blank], "white", zorder=2, **rim)
    order = np.argsort(np.abs(values))[: np.count_nonzero(~blank)]
    dots = ax.scatter(
        x[order], y[order], areas[order], values[order], cmap=colours, norm=scale, zorder=3, **rim
    )
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.06)
    ax.set_axis_off()
    return dots


def label_nodes(ax: Axes, layout: Layout, labels: Mapping[int, str]) -> None:
    """Name nodes where the text covers least, each with a leader line. Call it when the figure is whole."""
    figure = ax.get_figure(root=True)
    assert figure is not None
    if figure.get_layout_engine() is not None:
        choose_fonts(figure)
        figure.draw_without_rendering()
        figure.set_layout_engine("none")
    to_points = 72 / figure.dpi
    spots = ax.transData.transform(layout.points) * to_points
    obstacles = np.vstack([spots, spots[layout.edges].mean(axis=1)])
    corner, far_corner = ax.bbox.get_points() * to_points
    turns = np.exp(2j * np.pi * (np.arange(16) + 0.5) / 16)
    bearings = np.tile(np.column_stack([turns.real, turns.imag]), (3, 1))
    reaches = np.repeat([10.0, 18.0, 30.0], 16)[:, None]
    taken: list[tuple[Array, Array]] = []
    for node, name in labels.items():
        label = shortened(name)
        half = np.array([0.33 * _LABEL_SIZE * len(label) + 1, 0.6 * _LABEL_SIZE])
        offsets = bearings * (reaches + half)
        centres = spots[node] + offsets
        cost = reaches.ravel() / 20 + (np.abs(centres[:, None] - obstacles) < half + 4).all(axis=2).sum(
            axis=1
        )
        cost += 1000 * ((centres - half < corner) | (centres + half > far_corner)).any(axis=1)
        for centre, size in taken:
            cost += 100 * (np.abs(centres - centre) < half + size).all(axis=1)
        best = int(cost.argmin())
        taken.append((centres[best], half))
        ax.annotate(
            label,
            tuple(layout.points[node]),
            tuple(offsets[best]),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=_LABEL_SIZE,
            bbox={"boxstyle": "round,pad=0.12", "fc": "white", "ec": "none", "alpha": 0.85},
            arrowprops={"arrowstyle": "-", "lw": 0.5, "color": INK, "shrinkA": 0, "shrinkB": 2},
            zorder=5,
        )
