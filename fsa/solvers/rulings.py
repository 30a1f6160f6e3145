"""What `fsa check` returns."""

from dataclasses import asdict, dataclass
from typing import Any

from fsa.solvers.claims import Claim
from fsa.solvers.gap import relative_error
from fsa.study.findings import CheckRow, Provenance
from fsa.study.record import SCHEMA, closing_record
from fsa.study.result import StudyResult
from fsa.wording import counted

VERSION = 1
COLUMNS = (
    *("name", "passed", "claimed_pu", "nadir_pu", "upper_bound_pu", "error", "side"),
    *("node", "bus", "time_s", "confirmed", "wrong"),
)


@dataclass(frozen=True)
class Point:
    """One part of a claim: "nadir", "node", "time" or "disturbance". `error` is relative."""

    name: str
    error: float
    passed: bool
    note: str


@dataclass(frozen=True, eq=False)
class Ruling:
    """One claim against `reference`, fsa's own answer. `checks` compare the engines on the claim's points."""

    claim: Claim
    reference: StudyResult
    points: tuple[Point, ...]
    checks: tuple[CheckRow, ...]

    @property
    def claimed(self) -> float:
        return self.claim.nadir(self.reference.model.f0)

    @property
    def error(self) -> float:
        return relative_error(self.claimed, self.reference.nadir.value)

    @property
    def confirmed(self) -> bool:
        return bool(self.reference.confirmed) and all(row.passed for row in self.checks)

    @property
    def wrong(self) -> list[str]:
        return list(dict.fromkeys(point.name for point in self.points if not point.passed))

    @property
    def passed(self) -> bool:
        return self.confirmed and not self.wrong

    @property
    def outcome(self) -> str:
        if not self.confirmed:
            return "undecided"
        return f"wrong {', '.join(self.wrong)}" if self.wrong else "right"

    def row(self) -> dict[str, Any]:
        """By the names in `COLUMNS`."""
        worst = self.reference.nadir.worst
        side = "low" if self.error < 0 else "high" if self.error else "exact"
        figures = (self.claimed, worst.nadir, worst.upper_bound, self.error, side)
        values = (self.claim.name, self.passed, *figures, worst.node, worst.bus, worst.time, self.confirmed)
        return dict(zip(COLUMNS, (*values, " ".join(self.wrong)), strict=True))

    def record(self) -> dict[str, Any]:
        return self.row() | {
            "question": self.reference.question,
            "points": [asdict(point) for point in self.points],
            "checks": [asdict(row) for row in (*self.reference.checks, *self.checks)],
        }


@dataclass(frozen=True, eq=False, kw_only=True)
class Judgement:
    """Every claim of one file."""

    title: str
    rtol: float
    rulings: tuple[Ruling, ...]
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    provenance: Provenance

    @property
    def passed(self) -> bool:
        return all(ruling.passed for ruling in self.rulings)

    @property
    def headline(self) -> str:
        total, within = len(self.rulings), f"{100 * self.rtol:g}%"
        if not all(ruling.confirmed for ruling in self.rulings):
            return "The two engines disagree: do not rely on this result"
        if self.passed:
            return f"{'The claim is' if total == 1 else f'All {total:,} claims are'} right to {within}"
        wrong = sum(not ruling.passed for ruling in self.rulings)
        some = f"{wrong:,} of {counted(total, 'claim')} {'is' if wrong == 1 else 'are'}"
        return f"{'The claim is' if total == 1 else some} wrong by more than {within}"

    def record(self) -> dict[str, Any]:
        record = {"schema": SCHEMA, "check_version": VERSION, "title": self.title, "passed": self.passed}
        record |= {"rtol": self.rtol, "claims": [ruling.record() for ruling in self.rulings]}
        return record | closing_record(self.assumptions, self.warnings, self.provenance)
