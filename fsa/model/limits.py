"""Size limits and the ranges of numbers. Input past one is refused before anything is allocated."""

from dataclasses import dataclass

from fsa.errors import InputError
from fsa.model.checks import number

MAX_FILE_BYTES = 256 * 2**20
MAX_NODES = 35_000  # a nadir without the modes then takes as much memory as the modes do at their limit
MAX_MODAL_NODES = 20_000
MAX_STATES = 12_000  # of a model that needs the general modal form
MAX_TABLE_ENTRIES = 200_000_000


def require_within(count: int, limit: int, what: str, bytes_needed: float, advice: str) -> None:
    """Refuse `count` of `what` above `limit`, saying how much memory it would take."""
    if count > limit:
        raise InputError(
            f"{count:,} {what} is past the limit of {limit:,} and would need about "
            f"{bytes_needed / 2**30:,.1f} GiB of memory. {advice}"
        )


@dataclass(frozen=True)
class Range:
    """The numbers that are accepted, ends included. The ends lie far beyond any real study's values.

    Attributes:
        usual: the ends of what makes physical sense. A value outside them brings a warning.
    """

    low: float
    high: float
    whole: bool = False
    usual: tuple[float, float] | None = None

    def __str__(self) -> str:
        return f"from {_plain(self.low)} to {_plain(self.high)}"

    def check(self, name: str, value: object) -> float:
        """`value` as a float, or an error that names it and states the range."""
        if isinstance(value, int) and value.bit_length() > 1000:  # too large for a float, or to print
            raise InputError(f"{name} must be {self}, not a number of over 300 digits.")
        found = number(name, value)
        if not self.low <= found <= self.high or (self.whole and found != int(found)):
            sign = "positive, " if self.low > 0 >= found and not self.whole else ""
            kind = "a whole number " if self.whole else sign
            raise InputError(f"{name} must be {kind}{self}, not {found:.12g}.")
        return found

    def doubt(self, name: str, value: float) -> str | None:
        """The warning for a value that no real grid has."""
        if self.usual is None or self.usual[0] <= value <= self.usual[1]:
            return None
        return (
            f"{name} = {value:g} is far outside its physical range, {_plain(self.usual[0])} to "
            f"{_plain(self.usual[1])}. Check its unit and its base."
        )


def _plain(value: float) -> str:
    """As a user would type it: 0.001, 100000, 1e-9 or 1e12."""
    if value == 0 or 1e-4 <= abs(value) < 1e6:
        return f"{value:g}"
    mantissa, exponent = f"{value:e}".split("e")
    return f"{float(mantissa):g}e{int(exponent)}"


# The ranges that a scenario's keys share with the arguments of models and engines. Times are in seconds.
F0 = Range(1e-3, 1e6, usual=(16, 400))
BASE_MVA = Range(1e-6, 1e9)
OSCILLATION_DAMPING = Range(0, 1e6, usual=(0, 20))
HORIZON = Range(1e-9, 1e9)
RTOL = Range(1e-12, 0.999)
WINDOW = Range(1e-6, 1e4, usual=(0, 10))  # a shorter one is lost in the rounding of its two ends
TABLE_DT = Range(1e-9, 1e6)
TABLE_STEPS = Range(1, 1_000_000, whole=True)
DRAWS = Range(0, 100_000, whole=True)
SEED = Range(0, 1e39, whole=True)  # NumPy's own seeds have 128 bits
JOBS = Range(1, 1024, whole=True)
