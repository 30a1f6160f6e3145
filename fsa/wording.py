"""The pieces that messages are made of."""

import difflib
import math
from collections.abc import Iterable, Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Literal

COI = "COI"  # the name of the centre of inertia among a model's outputs


def listing(items: Iterable[object], most: int = 8) -> str:
    """The first few of `items`, for a message."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def alternatives(items: Sequence[str]) -> str:
    """As in "a, b or c"."""
    return " or ".join(filter(None, (", ".join(items[:-1]), items[-1])))


def quoted(value: object) -> str:
    """A user's value for a message: short, with control characters escaped."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def hint(word: str, known: Iterable[str]) -> str:
    """A question about the closest known word, to append to a sentence. It is empty if none is close."""
    choices = {choice.casefold(): choice for choice in known}
    close = difflib.get_close_matches(word[:100].casefold(), choices, n=1)
    return f" Did you mean {choices[close[0]]!r}?" if close else ""


def suggestion(word: str, known: Iterable[str], most: int = 12) -> str:
    """The sentence that follows "there is no such thing": a hint, or else the choices."""
    choices = list(known)
    return hint(word, choices).lstrip() or f"Choose from {listing(choices, most)}."


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def columns(rows: Sequence[Sequence[object]], indent: str = "") -> list[str]:
    """A table as lines of text."""
    cells = [[str(value) for value in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [(indent + "  ".join(map(str.ljust, row, widths))).rstrip() for row in cells]


def place(node: str | None, bus: int | None, names: Mapping[int, str] | None = None) -> str:
    """A node as a reader would look for it. `names` are the buses', where the case has any."""
    if node == COI:
        return "the centre of inertia"
    if bus is None:
        return f"node {node}"
    named = f"bus {bus} ({names[bus]})" if names and bus in names else f"bus {bus}"
    return named if node == str(bus) else f"unit {node} at {named}"


def moment(time: float | None) -> str:
    return "steady state" if time is None or time == math.inf else f"{time:.{3 if time < 0.1 else 4}g} s"


def digits(value: float, count: int, toward: Literal["up", "down"]) -> float:
    """A bound cut to `count` significant digits, away from what it bounds, so that it still is one."""
    context = Context(prec=count, rounding=ROUND_CEILING if toward == "up" else ROUND_FLOOR)
    return float(context.create_decimal(repr(float(value))))


def at_most(value: float, count: int = 3) -> str:
    """Rounded down, so that a margin or a secure size holds as printed."""
    return f"{digits(value, count, 'down'):,.10g}"


def absolute(deviation_hz: float, direction: str, f0: float) -> str:
    """The frequency itself, to the millihertz or to three digits of a smaller deviation. It has no unit."""
    decimals = 3 if deviation_hz == 0 else min(max(3, 2 - math.floor(math.log10(abs(deviation_hz)))), 9)
    return f"{f0 - deviation_hz if direction == 'dip' else f0 + deviation_hz:.{decimals}f}"


def frequency(deviation_hz: float, direction: str, f0: float) -> str:
    """As engineers quote it: "49.670 Hz (a dip of 0.3296 Hz)"."""
    return f"{absolute(deviation_hz, direction, f0)} Hz (a {direction} of {deviation_hz:.4g} Hz)"
