"""The figures' shared look. They are made without pyplot, so they need no display and leave no state."""

import io
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Literal

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, NullFormatter

from fsa.report.fonts import family_of, further_fonts
from fsa.report.phrases import power_of_ten, shortened

WIDTH = 6.69  # inches: the text width of template.typ

# From Okabe and Ito's palette, which readers with a colour-vision deficiency can tell apart.
RED, BLUE, GREEN, ORANGE = "#d55e00", "#0072b2", "#009e73", "#e69f00"
GREY, INK = "#b4bac2", "#1a1a1a"

_FONT = "DejaVu Sans"
_STYLE = {
    "font.family": _FONT,
    "font.size": 7.5,
    "axes.titlesize": 8,
    "axes.titlelocation": "left",
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "lines.linewidth": 1.2,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "legend.columnspacing": 1.4,
    "text.parse_math": False,  # names may hold dollar signs; a formula must ask for parsing
    "mathtext.fontset": "stix",
    "pdf.fonttype": 42,  # publishers refuse Type 3
    "svg.fonttype": "none",  # typst then embeds the font once, and far sooner than matplotlib does
}


@contextmanager
def house_style() -> Iterator[None]:
    """Draw inside this, or under it as a decorator. It also sets aside the user's matplotlibrc."""
    with matplotlib.style.context(["default", _STYLE]):
        yield


def new_figure(height: float, width: float = WIDTH) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def choose_fonts(figure: Figure) -> None:
    """Give each label the fonts that it needs. Do this before anything measures the labels."""
    for label in figure.findobj(Text):
        if fonts := further_fonts(label.get_text()):
            label.set_fontfamily([_FONT, *(family_of(font.path) for font in fonts)])


@house_style()
def rendered(figure: Figure, kind: Literal["pdf", "png", "svg"]) -> bytes:
    choose_fonts(figure)
    buffer = io.BytesIO()
    undated = {"CreationDate": None} if kind == "pdf" else None
    figure.savefig(buffer, format=kind, dpi=200, metadata=undated)
    return buffer.getvalue()


def legend_below(figure: Figure) -> None:
    """One legend for all panels, where it can hide nothing, in as few rows as fit."""
    entries: dict[str, Any] = {}
    for ax in figure.axes:
        handles, labels = ax.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    widths = np.array([30 + 3.8 * len(label) for label in entries])  # in points

    def width(columns: int) -> float:
        return sum(column.max() for column in np.array_split(widths, columns))

    choices = (math.ceil(len(entries) / rows) for rows in range(1, len(entries) + 1))
    columns = next((count for count in choices if width(count) <= 72 * figure.get_figwidth()), 1)
    figure.legend(list(entries.values()), list(entries), loc="outside lower center", ncols=columns)


def name_ticks(axis: Axis, names: Sequence[str], most: int, room: float = math.inf, anchor: int = 0) -> None:
    """Label up to `most` positions by name, `anchor` among them; on end if they exceed `room` characters."""
    stride = math.ceil(len(names) / most)
    shown = range(anchor % stride, len(names), stride)
    labels = [shortened(names[at], 14) for at in shown]
    crowded = len(labels) * max(map(len, labels)) > room
    axis.set_ticks(list(shown), labels, rotation=90 * crowded, fontsize=6.5)


def log_scale(ax: Axes, which: Literal["x", "y"]) -> None:
    """A logarithmic axis whose labels need no formula parser."""
    ax.set(**{f"{which}scale": "log"})
    axis = ax.xaxis if which == "x" else ax.yaxis
    axis.set_major_formatter(FuncFormatter(lambda value, _: _decade(value)))
    axis.set_minor_formatter(NullFormatter())


def _decade(value: float) -> str:
    exponent = round(np.log10(value))
    return f"{value:g}" if -3 <= exponent <= 3 else power_of_ten(exponent)


def mark_point(ax: Axes, x: float, y: float, label: str, marker: str = "o", colour: str = INK) -> None:
    ax.plot(x, y, marker, ms=6.5, mfc="none", mec=colour, mew=1.1, label=label, clip_on=False, zorder=6)
