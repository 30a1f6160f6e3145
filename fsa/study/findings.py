"""The parts of a study's result, as plain data."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, Literal, TypeVar

from fsa.model.quantities import NADIR, QUANTITIES, Quantity, quantity_of
from fsa.model.results import Certified, WorstNadir
from fsa.wording import at_most

if TYPE_CHECKING:
    from fsa.crosscheck.checks import CrossCheck

Verdict = Literal["secure", "insecure", "undecided"]
Worst = TypeVar("Worst", bound=Certified, covariant=True)

# The nadir over a part of the question, by name. These findings have no limit of their own.
_PARTIAL_NADIRS = {"dip": "lowest dip", "rise": "highest rise", "coi": "centre of inertia"}
# Every finding's name, in the order of a report, with the quantity that it is about.
FINDINGS = dict.fromkeys([NADIR.name, *_PARTIAL_NADIRS], NADIR) | {q.name: q for q in QUANTITIES}
# What a set's size measures, as result.json has it.
RADIUS, TOTAL = "the ball's radius", "the worst event's total"
CAPPED_RADIUS = f"{RADIUS} (its caps scale with it)"


def bracket_verdict(value: float, upper_bound: float, limit: float) -> Verdict:
    """Secure if the upper bound is inside the limit, and insecure if the attained value is outside."""
    if upper_bound <= limit:
        return "secure"
    return "insecure" if value > limit else "undecided"


def size_in_words(measure: str) -> str:
    """What follows a set's size in MW. A ball's needs nothing, since the question states it in that way."""
    return {RADIUS: "", CAPPED_RADIUS: ", with the caps in proportion", TOTAL: " in all"}.get(measure, "")


def overall(verdicts: Iterable[Verdict]) -> Verdict:
    """The worst of several verdicts."""
    return min(verdicts, key=("insecure", "undecided", "secure").index)


@dataclass(frozen=True, kw_only=True)
class Margin:
    """A certified quantity against its limit.

    Attributes:
        limit, value, upper_bound: in `unit`, such as "Hz".
        source: where the limit is from: "given", a preset's title, or "default".
        verdict: `linear_verdict`, unless simulation overrules it.
        scale: limit / upper bound, the largest factor on the whole set that the linear model shows to be
            secure. NaN where a nonlinear run has failed at a smaller size.
        tolerable_pu, tolerable_mw: the set's size at that scale. MW needs the system base.
        size: what that size measures, such as "the ball's radius".
    """

    limit: float
    value: float
    upper_bound: float
    unit: str
    source: str
    verdict: Verdict
    scale: float
    tolerable_pu: float
    tolerable_mw: float | None
    size: str

    @property
    def margin(self) -> float:
        """Limit minus upper bound, in `unit`. It is negative where security is not shown."""
        return self.limit - self.upper_bound

    @property
    def secure_size(self) -> str:
        """As in "75.8 MW". It needs a finite `scale`."""
        if self.tolerable_mw is None:
            return f"{at_most(self.tolerable_pu)} p.u.{size_in_words(self.size)}"
        return f"{at_most(self.tolerable_mw)} MW{size_in_words(self.size)}"

    @property
    def linear_verdict(self) -> Verdict:
        """What the certified bracket alone says."""
        return bracket_verdict(self.value, self.upper_bound, self.limit)


@dataclass(frozen=True, eq=False, kw_only=True)
class Finding(Generic[Worst]):
    """One certified quantity, its cross-check (from `validate`) and its margin (where it has a limit).

    Attributes:
        name: a quantity's name, or "dip", "rise" or "coi".
    """

    name: str
    worst: Worst
    check: "CrossCheck | None" = None
    margin: Margin | None = None

    @property
    def quantity(self) -> Quantity:
        return quantity_of(self.worst)

    @property
    def window(self) -> float | None:
        return self.quantity.window(self.worst)

    @property
    def title(self) -> str:
        over = "" if self.window is None else f" over {self.window:g} s"
        return _PARTIAL_NADIRS.get(self.name, self.quantity.title + over)

    @property
    def value(self) -> float:
        """In p.u., or p.u./s for a rate."""
        return self.quantity.value(self.worst)

    @property
    def value_hz(self) -> float:
        return self.value * self.worst.f0

    @property
    def unit(self) -> str:
        """Of `value_hz`."""
        return self.quantity.unit


@dataclass(frozen=True, kw_only=True)
class CheckRow:
    """One comparison of the engines, and the finding that it is about."""

    quantity: str
    name: str
    error: float
    tolerance: float
    passed: bool
    note: str


@dataclass(frozen=True, eq=False, kw_only=True)
class Approximation:
    """The answer that the paper's proportional stand-in gives for unlike swing units.

    Attributes:
        error: its nadir over the true one, minus 1. Negative is optimistic.
    """

    worst: WorstNadir
    error: float


@dataclass(frozen=True, kw_only=True)
class Change:
    """One figure of a baseline beside the present one. `moved` is judged against `tolerance` (relative)."""

    name: str
    old: float | str | None
    new: float | str | None
    tolerance: float | None
    moved: bool


@dataclass(frozen=True, kw_only=True)
class Baseline:
    """The comparison with an earlier result.json. `notes` names the inputs and versions that differ."""

    path: Path
    changes: tuple[Change, ...]
    notes: tuple[str, ...] = ()

    @property
    def moved(self) -> bool:
        return any(change.moved for change in self.changes)


@dataclass(frozen=True, kw_only=True)
class InputFile:
    path: Path
    sha256: str


@dataclass(frozen=True, kw_only=True)
class Provenance:
    """What is needed to repeat a run.

    Attributes:
        command: the shell command, or the Python call, that repeats it.
        files: every file that was read.
        versions: of fsa, Python and the numerical libraries.
        seed: of the random disturbances.
        settings: the scenario after all options were applied, as plain data.
        created: in UTC, as ISO 8601.
    """

    command: str
    files: tuple[InputFile, ...]
    versions: Mapping[str, str]
    seed: int
    settings: Mapping[str, Any]
    created: str
