"""The cases of a sweep, and the row that each of them gives."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

from fsa.errors import InputError, IslandError, NoFiniteAnswerError, PowerFlowError
from fsa.grid import Grid
from fsa.scenario.loading import with_options
from fsa.scenario.schema import Scenario
from fsa.study.assessment import Assessment
from fsa.study.clock import Clock
from fsa.study.findings import Provenance
from fsa.study.problem import Problem, Study, pose, varied
from fsa.study.result import StudyResult
from fsa.sweeps.parameters import setting
from fsa.sweeps.results import SweepRow

BASE = "base case"


class RowSource(Protocol):
    """What a worker is sent. Whatever happens in a case, it gives a row."""

    def row(self, label: str) -> SweepRow: ...


@dataclass(frozen=True, eq=False)
class Job:
    """All that a worker needs to compute any row. It is sent to each worker once.

    Attributes:
        values: the parameter's value by label, in a parameter sweep.
        intact: the base case's nodes and inputs, in an outage sweep.
        common_warnings: those of the sweep as a whole, which the rows do not repeat.
    """

    study: Study
    origin: Provenance
    values: dict[str, float] = field(default_factory=dict)
    intact: tuple[tuple[str, ...], tuple[str, ...]] | None = None
    common_warnings: tuple[str, ...] = ()

    def scenario(self, label: str) -> Scenario:
        """A case's own settings."""
        if label not in self.values:
            return self.study.scenario
        return with_options(self.study.source, setting(self.study, self.values[label])).scenario

    def problem(self, label: str) -> Problem:
        study = self.study
        if label == BASE:
            return pose(study)
        if label in self.values:
            return pose(varied(study, setting(study, self.values[label])))
        assert isinstance(study.subject, Grid)
        return pose(replace(study, subject=study.subject.without(label)), self.intact)

    def searched(self, label: str) -> Assessment:
        run = Assessment(self.problem(label), Clock())
        run.search()
        return run

    def assess(self, label: str) -> StudyResult:
        return self.searched(label).result(self.origin)

    def row(self, label: str) -> SweepRow:
        return self.attempt(label)[0]

    def attempt(self, label: str) -> tuple[SweepRow, StudyResult | None]:
        """Whatever happens in a case, it gives a row."""
        try:
            result = self.assess(label)
            return self.row_of(label, result), result
        except Exception as error:
            return failed_row(label, error), None

    def row_of(self, label: str, result: StudyResult) -> SweepRow:
        worst = result.nadir.worst
        margins = [finding.margin for finding in result.findings if finding.margin]
        tightest = min(margins, key=lambda margin: margin.scale)
        known = not any(math.isnan(margin.scale) for margin in margins)
        values: dict[str, Any] = {f.quantity.key_hz: float(f.value_hz) for f in result.findings}
        return SweepRow(
            outage=label,
            status="ok",
            nadir_pu=float(worst.nadir),
            upper_bound_pu=float(worst.upper_bound),
            node=worst.node,
            bus=None if worst.bus is None else int(worst.bus),
            time_s=float(worst.time),
            direction=worst.direction,
            verdict=result.verdict,
            tolerable_mw=tightest.tolerable_mw if known and math.isfinite(tightest.scale) else None,
            message=" ".join(text for text in result.warnings if text not in self.common_warnings),
            horizon_s=float(result.horizon),
            confirmed=result.confirmed,
            **values,
        )


def failed_row(label: str, error: Exception) -> SweepRow:
    if isinstance(error, NoFiniteAnswerError):
        return SweepRow(outage=label, status=error.kind, message=str(error))
    for kind, status in (
        (IslandError, "islanded"),
        (PowerFlowError, "not_converged"),
        (InputError, "invalid"),
    ):
        if isinstance(error, kind):
            return SweepRow(outage=label, status=status, message=str(error))
    return SweepRow(outage=label, status="failed", message=f"{type(error).__name__}: {error}")
