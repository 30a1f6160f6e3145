"""What `assess` and `validate` return."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fsa.model.display import Displayed, Summary
from fsa.model.models import Model
from fsa.model.results import (
    Mode,
    NodeRanking,
    Sensitivities,
    TabulatedNadir,
    WorstNadir,
    WorstRocof,
    WorstSettled,
)
from fsa.model.sets import DisturbanceSet
from fsa.model.trip import LOAD_SHEDDING, Action
from fsa.study.findings import (
    FINDINGS,
    Approximation,
    Baseline,
    CheckRow,
    Finding,
    Provenance,
    Verdict,
    overall,
)
from fsa.study.headroom import Headroom
from fsa.study.trips import TripResult
from fsa.study.verdict import DISAGREEMENT, NonlinearRun, Objection, coverage, nonlinear_objections, overruled
from fsa.wording import moment

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from fsa.crosscheck.checks import NonlinearFinding


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class StudyResult(Displayed):
    """One assessment. `assess` fills what was asked for; `validate` fills all that applies to the model.

    Attributes:
        name: fit for a folder's name. `title` and `description` are the user's text.
        question: the disturbance set and where it strikes, in words.
        nadir: the worst deviation in either direction. `nadir.worst` is the WorstNadir.
        dip, rise: the two directions apart, where the set is not symmetric. One of them is `nadir` again.
        coi: the worst deviation of the centre of inertia, over the same set.
        by_node, by_node_check: every node's own worst case, and its comparison with simulation.
        table: Algorithm 1's answer.
        modes: those behind the worst case, largest share first.
        nonlinear: the model's nonlinear equations under u0*, where a grid is behind it.
        detailed: the detailed nonlinear model under u0*, for a classical model whose files hold more.
        further_runs: nonlinear runs under the other worst steps, made while the verdict was "secure".
        nonlinear_warnings: those of `warnings` that say what the nonlinear runs left untried.
        headroom: where the first governor meets a limit, if one has any.
        sensitivities: of the nadir and of each quantity that has a limit, by name.
        trips: the real trips that were simulated beside the set.
        seconds: the wall time of each stage.
    """

    name: str
    title: str
    description: str
    question: str
    model: Model
    disturbances: DisturbanceSet
    nadir: Finding[WorstNadir]
    dip: Finding[WorstNadir] | None = None
    rise: Finding[WorstNadir] | None = None
    coi: Finding[WorstNadir] | None = None
    rocof: Finding[WorstRocof] | None = None
    settled: Finding[WorstSettled] | None = None
    by_node: NodeRanking | None = None
    by_node_check: tuple[CheckRow, ...] = ()
    table: TabulatedNadir | None = None
    modes: tuple[Mode, ...] = ()
    approximation: Approximation | None = None
    nonlinear: "NonlinearFinding | None" = None
    detailed: "NonlinearFinding | None" = None
    further_runs: tuple[NonlinearRun, ...] = ()
    nonlinear_warnings: tuple[str, ...] = ()
    headroom: Headroom | None = None
    sensitivities: Mapping[str, Sensitivities] = field(default_factory=dict)
    trips: tuple[TripResult, ...] = ()
    baseline: Baseline | None = None
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    provenance: Provenance
    seconds: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        # Done here, so that no result can hold a margin that calls secure what its own simulations refute.
        objections = self.objections
        for finding in self.limited:
            object.__setattr__(self, finding.name, overruled(finding, objections))

    def __repr__(self) -> str:
        checked = {None: "", True: ", confirmed", False: ", NOT confirmed"}[self.confirmed]
        nadir = f"{self.nadir.value_hz:.4g} Hz at node {self.nadir.worst.node}"
        return f"<fsa study {self.name}: {nadir}, {self.verdict}{checked}>"

    def _summary(self) -> Summary:
        rows = []
        for finding in self.findings:
            worst, margin = finding.worst, finding.margin
            found = (
                f"{finding.value_hz:.4g} {finding.unit}",
                self.model.where(worst.node),
                moment(worst.time),
            )
            against = (f"{margin.limit:g} {margin.unit}", margin.verdict) if margin else ("", "")
            rows.append((finding.title, *found, *against))
        for trip in self.trips:
            found = (
                f"{trip.value_hz('nadir'):.4g} Hz",
                trip.where(trip.run.nadir),
                moment(trip.run.nadir.time),
            )
            rows.append((f"trip of {trip.label}", *found, "", trip.verdict))
        checked = {None: "", True: ", confirmed by simulation", False: ", NOT confirmed"}[self.confirmed]
        header = ("", "worst case", "where", "when", "limit", "verdict")
        return Summary(f"{self.title}: {self.headline}{checked}", header, rows, self.warnings)

    @property
    def findings(self) -> tuple[Finding[Any], ...]:
        """Those that were computed, the nadir first."""
        return tuple(finding for name in FINDINGS if (finding := getattr(self, name)) is not None)

    @property
    def limited(self) -> tuple[Finding[Any], ...]:
        """The findings that have a limit."""
        return tuple(finding for finding in self.findings if finding.margin is not None)

    @property
    def nonlinear_runs(self) -> tuple[NonlinearRun, ...]:
        first = ((self.nonlinear, False), (self.detailed, True))
        return (*(NonlinearRun(run, detailed) for run, detailed in first if run), *self.further_runs)

    @property
    def leading_runs(self) -> tuple[NonlinearRun, ...]:
        """Of each nonlinear model, the run under u0*, and the run that went farthest if that is another."""
        leading: list[NonlinearRun] = []
        for detailed in (False, True):
            if runs := [run for run in self.nonlinear_runs if run.detailed == detailed]:
                leading += dict.fromkeys([runs[0], max(runs, key=lambda run: run.severity)])
        return tuple(leading)

    @property
    def checks(self) -> tuple[CheckRow, ...]:
        """Every comparison of the engines. A dip or rise that is the nadir itself is not repeated."""
        rows = [
            CheckRow(
                quantity=finding.name,
                name=check.name,
                error=float(check.error),
                tolerance=float(check.tolerance),
                passed=bool(check.passed),
                note=check.note,
            )
            for finding in self.findings
            if finding.check is not None and (finding is self.nadir or finding.check is not self.nadir.check)
            for check in finding.check.checks
        ]
        rows += [*self.by_node_check, *(self.headroom.checks if self.headroom else ())]
        return (*rows, *(row for trip in self.trips for row in trip.checks))

    @property
    def confirmed(self) -> bool | None:
        """The engines agree on every finding. None if nothing was simulated."""
        return None if self.nadir.check is None else all(row.passed for row in self.checks)

    @property
    def objections(self) -> tuple[Objection, ...]:
        """What simulation holds against the linear model's verdict."""
        disagreement = (DISAGREEMENT,) if self.confirmed is False else ()
        of_trips = [
            Objection(
                own.verdict,
                f"After the real trip of {trip.label}, {own.reason[0].lower()}{own.reason[1:]}",
                own.against if trip.in_the_set else trip.label,  # another trip leaves the set's margins alone
            )
            for trip in self.trips
            for own in trip.objections
        ]
        return (*disagreement, *nonlinear_objections(self.nonlinear_runs, self.limited), *of_trips)

    @property
    def reasons(self) -> tuple[str, ...]:
        """The objections, in words."""
        return tuple(objection.reason for objection in self.objections)

    @property
    def verdict(self) -> Verdict:
        """Against all limits together, and after all that was simulated."""
        margins = [finding.margin.verdict for finding in self.findings if finding.margin]
        return overall([*margins, *(trip.verdict for trip in self.trips)])

    @property
    def horizon(self) -> float:
        """The last time that the verdict covers. A model that does not settle may have imposed it."""
        return min(finding.worst.horizon for finding in (self.nadir, *self.limited))

    @property
    def headline(self) -> str:
        """The verdict with what it is limited to, as in "Secure up to 30 s"."""
        if self.verdict != "secure":
            return self.verdict.capitalize()
        headline = "Secure" + coverage([self.horizon], self.nadir.worst.monitor is not None)
        headline += ", for the linear model only" * self.past_headroom
        return headline + ", with load shed" * any(action.kind == LOAD_SHEDDING for action in self.actions)

    @property
    def past_headroom(self) -> bool:
        """A governor meets a limit within the set."""
        return self.headroom is not None and self.headroom.exceeded

    @property
    def actions(self) -> tuple[Action, ...]:
        """What fast response and load shedding did, over all nonlinear runs and trips."""
        runs = [*(run.finding.run for run in self.nonlinear_runs), *(trip.run.curves for trip in self.trips)]
        return tuple(action for run in runs for action in run.actions)

    @property
    def input_paths(self) -> tuple[Path, ...]:
        """The files that no output may replace."""
        baseline = () if self.baseline is None else (self.baseline.path,)
        return (*(file.path for file in self.provenance.files), *baseline)

    def to_pandas(self) -> "pd.DataFrame":
        """One row per finding. A rate is per second."""
        import pandas as pd

        rows = [
            {
                "quantity": f.name,
                "value_pu": f.value,
                "value_hz": f.value_hz,
                "upper_bound_pu": f.worst.upper_bound,
                "node": f.worst.node,
                "time_s": f.worst.time,
                "limit_hz": f.margin.limit if f.margin else None,
                "verdict": f.margin.verdict if f.margin else None,
                "confirmed": f.check.confirmed if f.check else None,
            }
            for f in self.findings
        ]
        return pd.DataFrame(rows).set_index("quantity")

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the nodes' ranking if there is one, or else the worst disturbance."""
        return (self.by_node or self.nadir.worst).plot(ax)
