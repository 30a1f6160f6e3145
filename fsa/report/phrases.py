"""Numbers and names as the reports print them."""

import math
import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal

from fsa import wording
from fsa.report.fonts import has_glyph

ABSENT = "–"
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def printable(text: str) -> str:
    """`text` on one line. A control character, or one that the fonts lack, is shown by its code."""
    if text.isascii() and text.isprintable():
        return text
    shown = []
    for character in text:
        if character in "\t\n\r":
            shown.append(" ")
        elif unicodedata.category(character)[0] == "C" or not has_glyph(character):
            shown.append(f"[U+{ord(character):04X}]")
        else:
            shown.append(character)
    return "".join(shown)


def shortened(text: str, most: int = 18) -> str:
    """A name for a plot or a narrow column. The middle goes, since names often differ only at the end."""
    text = printable(text)
    return text if len(text) <= most else f"{text[: most - 1 - most // 3]}…{text[-(most // 3) :]}"


def power_of_ten(exponent: int) -> str:
    return "10" + str(exponent).translate(_SUPERSCRIPTS)


def scientific(text: str) -> str:
    """fsa's own prose, with each 1e-06 as 1×10⁻⁶. Not for text that may hold names."""
    return re.sub(r"(?<=\d)e([-+]\d\d)\b", lambda found: f"×{power_of_ten(int(found[1]))}", text)


def number(value: float | None, digits: int = 6, *, zeros: bool = True) -> str:
    """`value` to this many significant digits, with or without trailing zeros."""
    if value is None or math.isnan(value):
        return ABSENT
    if value < 0:
        return "−" + number(-value, digits, zeros=zeros)
    if value in (0, math.inf):
        return "∞" if value else "0"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    fixed = -4 <= int(exponent) <= 6
    figures = f"{Decimal(mantissa).scaleb(int(exponent)):,f}" if fixed else mantissa
    if not zeros and "." in figures:
        figures = figures.rstrip("0").rstrip(".")
    return figures if fixed else f"{figures}×{power_of_ten(int(exponent))}"


def brief(value: float | None, digits: int = 6) -> str:
    """A setting or a limit, as its author would have typed it."""
    return number(value, digits, zeros=False)


def small(value: float | None) -> str:
    """An error or a tolerance, to two digits."""
    if value is None or not 0 < value < 0.01:
        return brief(value, 2)
    mantissa, exponent = f"{value:.1e}".split("e")
    return f"{mantissa.removesuffix('.0')}×{power_of_ten(int(exponent))}"


def rounded(value: float, *, up: bool, digits: int = 4) -> str:
    """A bound, rounded away from what it bounds so that the printed figure is still one."""
    if not math.isfinite(value):
        return number(value)
    return number(wording.digits(value, digits, "up" if up else "down"), digits)


def seconds(time: float | None) -> str:
    """A time without its unit: to the millisecond, and to three significant digits at least."""
    if time is None or not 0.1 <= time < math.inf:
        return number(time, 3)
    return f"{time:,.3f}" if time < 10 else number(time, 4)


def when(time: float) -> str:
    return "in the steady state (t → ∞)" if time == math.inf else f"at {seconds(time)} s"


def percent(share: float) -> str:
    size = abs(100 * share)
    return f"{number(100 * share, 3 if size >= 1 else 2)}%"


def joined(names: Sequence[str], most: int = 6) -> str:
    """A list for a sentence: "a, b and c", or "a, b and 7 more"."""
    shown = list(names) if len(names) <= most else [*names[: most - 1], f"{len(names) - most + 1:,} more"]
    return f"{', '.join(shown[:-1])} and {shown[-1]}" if len(shown) > 1 else "".join(shown)


def sentence(text: str) -> str:
    """`text` with a capital and a full stop."""
    return text[:1].upper() + text[1:] + ("" if text.endswith((".", "?", "!")) or not text else ".")
