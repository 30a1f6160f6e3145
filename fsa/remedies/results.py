"""What `remedy` and `least_inertia` return."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from fsa.model.display import Displayed, Summary
from fsa.model.models import Model, rotors_of
from fsa.model.quantities import quantity_named
from fsa.remedies.means import UNITS
from fsa.scenario.schema import Scenario
from fsa.study.findings import Provenance, Verdict
from fsa.study.record import closing_record, study_record
from fsa.study.result import StudyResult
from fsa.wording import counted, digits

if TYPE_CHECKING:
    import pandas as pd

VERSION = 1  # of the keys that these results add to result.json


def _keyed(values: Mapping[str, float]) -> dict[str, float]:
    return {quantity_named(name).key_hz: value for name, value in values.items()}


@dataclass(frozen=True)
class Outlay:
    """Amounts by node, and the linear model's bound on each limited quantity that they leave."""

    additions: Mapping[str, float]
    cost: float
    values: Mapping[str, float]

    @property
    def total(self) -> float:
        return float(f"{sum(self.additions.values()):.12g}")  # without the dust of binary fractions

    @property
    def is_priced(self) -> bool:
        """Some place has a cost other than 1, so that the cost says more than the total."""
        return abs(self.cost - self.total) > 1e-9 * self.total

    @property
    def largest_first(self) -> list[tuple[str, float]]:
        return sorted(self.additions.items(), key=lambda item: -item[1])

    def record(self) -> dict[str, Any]:
        return {"total": self.total, "cost": self.cost, "additions": self.additions} | _keyed(self.values)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Answer(Displayed):
    """What both results have.

    Attributes:
        title: of the grid as it was given.
        limits: by the name of their quantity, and in its unit.
        result: the validation of the grid that the answer leads to.
        reasons: why there is no answer of the kind that was sought.
    """

    title: str
    limits: Mapping[str, float]
    result: StudyResult
    reasons: tuple[str, ...]
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    provenance: Provenance

    @property
    def model(self) -> Model:
        return self.result.model

    @property
    def verdict(self) -> Verdict:
        return self.result.verdict

    @property
    def other_warnings(self) -> list[str]:
        """All but the validation's reasons, which stand beside the headline."""
        return [text for text in self.warnings if text not in self.result.reasons]

    def _record(self, own: dict[str, Any]) -> dict[str, Any]:
        """That of the validation, so that it can serve as a baseline, and then the answer's own keys."""
        record = study_record(self.result) | {"remedy_version": VERSION, "limits": _keyed(self.limits)} | own
        record["reasons"] = (*self.reasons, *self.result.reasons)
        return record | closing_record(self.assumptions, self.warnings, self.provenance)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Plan(Answer):
    """The cheapest addition that was found. Without one, `result` and `model` are the grid's as it is.

    Attributes:
        add: "inertia", in seconds of m on the system base, "damping", in p.u., or "storage", in MW.
        outlay: the plan, or None if there is none. A secure grid's is empty.
        closest: where there is none, what came closest.
        before: the assessment of the grid as it is, unless that has no finite answer.
        even: the same amount at every candidate, if that can meet the limits.
        curve: the cheapest plans for other limits, by rising cost.
        scenario: that of the remedied grid, where the input was no finished model.
        trials: how many models were assessed on the way.
    """

    add: str
    outlay: Outlay | None
    closest: Outlay | None
    before: StudyResult | None
    even: Outlay | None
    curve: tuple[Outlay, ...]
    scenario: Scenario | None
    trials: int

    def __repr__(self) -> str:
        return f"<fsa plan: {self.headline}>"

    def _summary(self) -> Summary:
        largest = self.outlay.largest_first if self.outlay else []
        rows = [(rotors_of(self.model).where(node), self.in_words(amount)) for node, amount in largest]
        return Summary(self.headline, ("Add at", self.add), rows, (*self.reasons, *self.warnings))

    @property
    def found(self) -> bool:
        return self.outlay is not None

    @property
    def additions(self) -> dict[str, float]:
        """By node name, in `unit`."""
        return dict(self.outlay.additions) if self.outlay else {}

    @property
    def total(self) -> float | None:
        return self.outlay.total if self.outlay else None

    @property
    def cost(self) -> float | None:
        return self.outlay.cost if self.outlay else None

    @property
    def unit(self) -> str:
        return UNITS[self.add]

    @property
    def physical(self) -> tuple[float, str]:
        """The factor from `unit` to what a planner buys, and that unit. It needs the system base."""
        base = self.model.base_mva
        if base is None or self.add == "storage":
            return 1.0, self.unit
        return (base / 2, "MW s") if self.add == "inertia" else (base / self.model.f0, "MW/Hz")

    def in_words(self, amount: float) -> str:
        """As in "410.8 MW s (8.215 s)"."""
        factor, unit = self.physical
        own = f" ({_figure(amount)} {self.unit})" * (unit != self.unit)
        return f"{_figure(amount * factor)} {unit}{own}"

    @property
    def headline(self) -> str:
        if self.outlay is None:
            return f"No plan: no {self.add} was found that makes the grid secure"
        if not self.additions:
            return f"{self.result.headline} as it is: nothing need be added"
        places = counted(len(self.additions), "place")
        return f"{self.result.headline}, with {self.in_words(self.outlay.total)} of {self.add} at {places}"

    def remarks(self) -> list[str]:
        """What follows the headline."""
        if self.closest is not None and self.closest.additions:
            left = [
                f"a {quantity_named(name).title} of {value:.4g} {quantity_named(name).unit}"
                for name, value in self.closest.values.items()
            ]
            added = f"The closest plan adds {self.in_words(self.closest.total)}"
            return [f"{added}, and leaves {' and '.join(left)} in the linear model."]
        if self.outlay is None or not self.additions:
            return []
        priced = self.outlay.is_priced
        remarks = [f"It costs {_figure(self.outlay.cost)}."] * priced
        if self.even is None:
            remarks.append("No equal amount at every candidate was found that meets the limits.")
        elif len(self.even.additions) > 1:
            price = f", at a cost of {_figure(self.even.cost)}" * priced
            remarks.append(
                f"The same amount at every candidate would need {self.in_words(self.even.total)}{price}."
            )
        return [*remarks, "The optimum is local, so a cheaper plan may exist."]

    def to_pandas(self) -> "pd.DataFrame":
        """One row per node that gets something."""
        import pandas as pd

        return pd.DataFrame({self.add: pd.Series(self.additions, dtype=float)}).rename_axis("node")

    def record(self) -> dict[str, Any]:
        before = None if self.before is None else {f.quantity.key_hz: f.value_hz for f in self.before.limited}
        own = {
            "add": self.add,
            "unit": self.unit,
            "found": self.found,
            "total": self.total,
            "cost": self.cost,
        }
        return self._record(
            own
            | {
                "additions": self.additions,
                "before": before,
                "closest": self.closest and self.closest.record(),
                "even_spread": self.even and self.even.record(),
                "cost_curve": [outlay.record() for outlay in self.curve],
                "trials": self.trials,
            }
        )


class Sample(NamedTuple):
    """The bounds at one scale of the inertia. They are None where the grid is not stable."""

    scale: float
    worst: Mapping[str, float] | None
    coi: Mapping[str, float] | None


@dataclass(frozen=True)
class Floor:
    """The least `scale_inertia`, or None if none is secure, and what is met there.

    Attributes:
        cause: a quantity's name, "stability", or None where nothing is met down to the end of the search.
    """

    scale: float | None
    cause: str | None

    def __str__(self) -> str:
        if self.scale is None:
            return "no scale of the inertia that was tried is secure"
        if self.cause is None:
            return f"no limit is met down to a scale of {self.scale:g}, where the search ends"
        what = (
            self.cause
            if self.cause == "stability"
            else f"the limit on the {quantity_named(self.cause).title}"
        )
        return f"the least scale is {self.scale:g}, set by {what}"


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class LeastInertia(Answer):
    """How far `scale_inertia` can fall. `result` is at that scale, or at the scenario's if none is secure.

    Attributes:
        worst, coi: for every watched node, and for the centre of inertia of the linear model alone.
        samples: by rising scale.
    """

    worst: Floor
    coi: Floor
    samples: tuple[Sample, ...]

    def __repr__(self) -> str:
        return f"<fsa least inertia: {self.headline}>"

    def _summary(self) -> Summary:
        rows = [("Worst node", str(self.worst)), ("Centre of inertia", str(self.coi))]
        return Summary(self.headline, (), rows, (*self.reasons, *self.warnings))

    @property
    def scale(self) -> float | None:
        return self.worst.scale

    @property
    def coi_scale(self) -> float | None:
        return self.coi.scale

    @property
    def headline(self) -> str:
        if self.scale is None:
            return "No scale of the inertia was found that is secure"
        if self.scale > 1:
            return f"{self.result.headline}, but only with {self.scale:g} times the inertia"
        return f"{self.result.headline}, with as little as {100 * self.scale:g}% of the inertia"

    def remarks(self) -> list[str]:
        """What follows the headline."""
        return [f"For the worst node, {self.worst}.", f"For the centre of inertia alone, {self.coi}."]

    def record(self) -> dict[str, Any]:
        samples = [
            {
                "scale_inertia": each.scale,
                "worst": each.worst and _keyed(each.worst),
                "coi": each.coi and _keyed(each.coi),
            }
            for each in self.samples
        ]
        floors = {"worst": asdict(self.worst), "coi": asdict(self.coi)}
        return self._record({"least_inertia": floors | {"samples": samples}})


def _figure(amount: float) -> str:
    """Four digits, rounded up, so that the amount as printed is still enough."""
    return f"{digits(float(f'{amount:.12g}'), 4, 'up'):,.10g}"
