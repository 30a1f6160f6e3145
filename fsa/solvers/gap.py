"""How far a solver's nadir lies from the certified one."""

from fsa.model.limits import Range

# Well above what a careful search over time leaves, and well below what a grid of 10 ms does.
DEFAULT_RTOL = 1e-4
RTOL = Range(1e-9, 0.999)


def checked_rtol(rtol: float | None) -> float:
    return DEFAULT_RTOL if rtol is None else RTOL.check("rtol", rtol)


def relative_error(value: float, truth: float) -> float:
    """Negative is optimistic. Against a truth of zero, any other value is wrong by all of itself."""
    return value / truth - 1 if truth else float(value != 0)


def gap_in_words(error: float) -> str:
    """As in "0.31% too low, on the unsafe side"."""
    if abs(error) < RTOL.low:
        return "exact to nine digits"
    size = f"{100 * abs(error):.3g}%"
    return f"{size} too low, on the unsafe side" if error < 0 else f"{size} too high, on the safe side"
