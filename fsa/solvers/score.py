"""Running a solver on the conformance cases, and how it fared."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from fsa.errors import InputError
from fsa.model.checks import Array
from fsa.model.display import Displayed, Summary
from fsa.solvers.cases import Case, conformance_cases
from fsa.solvers.gap import DEFAULT_RTOL, RTOL, gap_in_words, relative_error
from fsa.wording import columns, counted, quoted

if TYPE_CHECKING:
    import pandas as pd

Solver = Callable[[Array, Array, Array, float, float], Any]


@dataclass(frozen=True, eq=False)
class Attempt:
    """A solver's nadir on one case. Where it gave none, that is NaN and `fault` says why."""

    case: Case
    nadir: float
    fault: str = ""

    @property
    def error(self) -> float:
        return relative_error(self.nadir, self.case.nadir)

    @property
    def severity(self) -> float:
        return math.inf if self.fault else abs(self.error)

    def __str__(self) -> str:
        return f"{self.case.name}: {self.fault or gap_in_words(self.error)}"


@dataclass(frozen=True, eq=False, repr=False)
class Score(Displayed):
    """A solver's attempt on each case. Printing it gives the table by trait."""

    attempts: tuple[Attempt, ...]
    rtol: float

    @property
    def passed(self) -> bool:
        return not self.failures

    @property
    def failures(self) -> tuple[Attempt, ...]:
        return tuple(attempt for attempt in self.attempts if attempt.severity > self.rtol)

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        title, header, rows, _ = self._summary()
        return "\n".join([title, *columns([header, *rows])])

    def to_pandas(self) -> "pd.DataFrame":
        """One row per trait."""
        import pandas as pd

        return pd.DataFrame(self._by_trait()).set_index("trait")

    def _by_trait(self) -> list[dict[str, Any]]:
        rows = []
        for trait in dict.fromkeys(attempt.case.trait for attempt in self.attempts):
            own = [attempt for attempt in self.attempts if attempt.case.trait == trait]
            failed, worst = sum(each in self.failures for each in own), max(own, key=lambda a: a.severity)
            counts = {"trait": trait, "passed": not failed, "cases": len(own), "failed": failed}
            rows.append(counts | {"worst_error": worst.error, "worst_case": str(worst) * bool(failed)})
        return rows

    def _summary(self) -> Summary:
        total, failed = counted(len(self.attempts), "case"), len(self.failures)
        outcome = f"fails {failed} of {total}" if failed else f"passes all {total}"
        rows = [
            (row["trait"], f"{row['cases'] - row['failed']} of {row['cases']}", row["worst_case"])
            for row in self._by_trait()
        ]
        title = f"The solver {outcome}, at a tolerance of {100 * self.rtol:g}%."
        return Summary(title, ("Trait", "passed", "worst failure"), rows)


def check_solver(solver: Solver, rtol: float = DEFAULT_RTOL, *, seed: int = 0) -> Score:
    """Run your solver on seeded grids that break real ones, and score it by trait.

    Args:
        solver: called as solver(laplacian, inertia, damping, rho, norm), with the arrays of `swing_model`
            and a norm of 1, 2 or math.inf. It returns the worst nadir over the ball, all nodes and all time,
            as a magnitude in p.u. An exception fails that case alone.
        rtol: the relative error that passes, on either side.
        seed: another gives other grids with the same traits.
    """
    if not callable(solver):
        raise InputError(f"solver must be a function, not {quoted(solver)}.")
    rtol = RTOL.check("rtol", rtol)
    return Score(tuple(_run(solver, case) for case in conformance_cases(seed)), rtol)


def attempt(case: Case, answer: Any) -> Attempt:
    value = np.asarray(answer if isinstance(answer, np.ndarray | np.generic | float | int) else None)
    if value.size == 1 and value.dtype.kind in "fiu" and 0 <= value.item() < math.inf:
        return Attempt(case, float(value.item()))
    return Attempt(case, math.nan, f"it gave {quoted(answer)}, which is no finite magnitude")


def _run(solver: Solver, case: Case) -> Attempt:
    arrays = case.laplacian.copy(), case.inertia.copy(), case.damping.copy()
    try:
        answer = solver(*arrays, case.rho, case.norm if math.isinf(case.norm) else int(case.norm))
    except Exception as error:
        return Attempt(case, math.nan, f"it raised {type(error).__name__}: {quoted(error)}")
    return attempt(case, answer)
