"""What a sweep returns."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from fsa.model.display import Displayed, Summary
from fsa.model.quantities import NADIR, QUANTITIES
from fsa.model.results import axes
from fsa.study.findings import Provenance, Verdict, overall
from fsa.study.record import SCHEMA, closing_record
from fsa.study.result import StudyResult
from fsa.study.verdict import coverage
from fsa.wording import counted, moment, place

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_WORST_SHOWN = 5  # in a notebook, before the cases that have no answer


@dataclass(frozen=True, kw_only=True)
class SweepRow:
    """One outage or one parameter value. The fields up to `message` are the columns of outages.csv.

    Attributes:
        outage: the outage's label, or "PARAMETER=VALUE".
        status: "ok"; or why there are no figures: "islanded", "not_converged", "unstable", "drift",
            "undamped", "invalid" or "failed". `message` then gives the cause, and otherwise any warnings.
        time_s: math.inf for the steady state.
        tolerable_mw: the set's largest size that is within all limits.
        verdict: the linear model's, unless the case was simulated and that overruled it.
        confirmed: for the worst few, which are simulated.
        horizon_s: the last time that the row's verdict covers.
    """

    outage: str
    status: str
    nadir_pu: float | None = None
    nadir_hz: float | None = None
    upper_bound_pu: float | None = None
    node: str | None = None
    bus: int | None = None
    time_s: float | None = None
    direction: str | None = None
    rocof_hz_s: float | None = None
    settled_hz: float | None = None
    verdict: Verdict | None = None
    tolerable_mw: float | None = None
    confirmed: bool | None = None
    message: str = ""
    horizon_s: float = math.inf

    @property
    def counts_as(self) -> Verdict:
        """A case that is unstable or drifts is insecure. Any other case with no answer is undecided."""
        return self.verdict or ("insecure" if self.status in ("unstable", "drift") else "undecided")


COLUMNS = tuple(each.name for each in fields(SweepRow) if each.name != "horizon_s")


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class SweepResult(Displayed):
    """One assessment per outage, or per value of a parameter.

    Attributes:
        subject: what was swept, in words: "line outages", "generator outages", "values of scale_inertia".
        parameter, values: the swept setting and each row's value of it; None and () for outages.
        base: the case with nothing changed. It is not among `rows`.
        rows: in the order of the case file, or as listed.
        worst: the worst few by label, worst first, each with its findings cross-checked.
        limits: those that hold in every row, by the name of their quantity and in its unit.
        swept_limit: the quantity whose limit is the parameter, if any.
        resumed: how many rows an earlier run had saved.
        reasons: what simulation holds against the linear model's verdicts, case by case.
    """

    columns: ClassVar[tuple[str, ...]] = COLUMNS
    name: str
    title: str
    description: str
    question: str
    subject: str
    parameter: str | None
    values: tuple[float, ...]
    base: SweepRow
    rows: tuple[SweepRow, ...]
    worst: Mapping[str, StudyResult]
    limits: Mapping[str, float]
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    provenance: Provenance
    resumed: int = 0
    swept_limit: str | None = None
    reasons: tuple[str, ...] = ()
    bus_names: Mapping[int, str] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<fsa sweep {self.name}: {len(self.rows)} {self.subject}, {self.verdict}>"

    def _summary(self) -> Summary:
        unanswered = [
            (row.outage, row.status, "", "", row.counts_as) for row in self.rows if row.status != "ok"
        ]
        answered = [
            (row.outage, f"{row.nadir_hz:.4g} Hz", self.where(row), moment(row.time_s), row.counts_as)
            for row in (self.rows if self.parameter else self.ranked)
            if row.status == "ok"
        ]
        header = ("Case", "nadir", "where", "when", "verdict")
        shown = len(answered) if self.parameter else _WORST_SHOWN
        rows = [*answered[:shown], *unanswered, *answered[shown:]]
        return Summary(f"{self.title}: {self.headline}", header, rows, self.warnings)

    def where(self, row: SweepRow) -> str:
        return place(row.node, row.bus, self.bus_names)

    @property
    def ranked(self) -> tuple[SweepRow, ...]:
        """The rows that have an answer, by falling nadir."""
        return tuple(sorted((r for r in self.rows if r.status == "ok"), key=lambda r: -(r.nadir_pu or 0.0)))

    @property
    def confirmed(self) -> bool | None:
        """The engines agree on the worst few. None if none was simulated."""
        return all(result.confirmed for result in self.worst.values()) if self.worst else None

    @property
    def verdict(self) -> Verdict:
        """The worst of the rows', and of the intact grid's in a sweep of outages."""
        simulated = (result.verdict for result in self.worst.values())
        return overall([*(row.counts_as for row in self._judged), *simulated])

    @property
    def horizon(self) -> float:
        """The last time that the verdict covers in every case."""
        return min(row.horizon_s for row in self._judged)

    @property
    def headline(self) -> str:
        """The verdict with what it is limited to, as in "Secure in every case up to 30 s"."""
        if self.verdict == "secure":
            monitored = "monitor" in self.provenance.settings.get("search", {})
            linear = ", for the linear model only" * any(each.past_headroom for each in self.worst.values())
            return "Secure in every case" + coverage([r.horizon_s for r in self._judged], monitored) + linear
        if self.verdict == "undecided":
            return "Undecided"
        if insecure := sum(row.counts_as == "insecure" for row in self.rows):
            return f"Insecure in {insecure:,} of {counted(len(self.rows), 'case')}"
        return "Insecure in the base case"

    @property
    def limits_in_words(self) -> list[str]:
        """What the rows were held to. A nadir stands in every row, so it is said if it has no limit."""
        words = []
        for quantity in QUANTITIES:
            if quantity.name == self.swept_limit:
                words.append(f"each row's own on the {quantity.title}")
            elif quantity.name in self.limits:
                words.append(f"{quantity.title} {self.limits[quantity.name]:g} {quantity.unit}")
        return words + ["none on the nadir"] * (NADIR.name not in (*self.limits, self.swept_limit))

    @property
    def _judged(self) -> tuple[SweepRow, ...]:
        return self.rows if self.parameter else (self.base, *self.rows)

    @property
    def input_paths(self) -> tuple[Path, ...]:
        """The files that no output may replace."""
        return tuple(file.path for file in self.provenance.files)

    def to_pandas(self) -> "pd.DataFrame":
        """One row per outage or value."""
        import pandas as pd

        return (
            pd.DataFrame(map(vars, self.rows), columns=self.columns)
            .astype({"bus": "Int64"})
            .set_index("outage")
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the nadir against the parameter, or against the outages' rank."""
        ax = axes(ax)
        rows = self.rows if self.parameter else self.ranked
        nadirs = [float("nan") if row.nadir_hz is None else row.nadir_hz for row in rows]
        ax.plot(self.values or range(1, len(rows) + 1), nadirs, marker=".")
        if "nadir" in self.limits:
            ax.axhline(self.limits["nadir"], color="black", linestyle="--", label="limit")
            ax.legend()
        ax.set(xlabel=self.parameter or "outage, by rank", ylabel="worst nadir (Hz)")
        return ax

    def record(self) -> dict[str, Any]:
        """The content of result.json."""
        return {
            "schema": SCHEMA,
            "name": self.name,
            "title": self.title,
            "question": self.question,
            "subject": self.subject,
            "verdict": self.verdict,
            "reasons": self.reasons,
            "horizon_s": self.horizon,
            "confirmed": self.confirmed,
            "limits": self.limits,
            "base": vars(self.base),
            "rows": [vars(row) for row in self.rows],
            "checks": {label: [asdict(row) for row in worst.checks] for label, worst in self.worst.items()},
        } | closing_record(self.assumptions, self.warnings, self.provenance)
