"""The linear model's worst cases under a trial change, which is all that the searches for a remedy see."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from fsa.errors import NoFiniteAnswerError
from fsa.modal import Analysis
from fsa.modal.question import Monitor
from fsa.modal.slopes import Slopes
from fsa.model.additions import reinforced
from fsa.model.checks import Array
from fsa.model.models import Model
from fsa.model.quantities import quantity_named
from fsa.model.results import Certified
from fsa.remedies.means import Means
from fsa.study.clock import Progress
from fsa.study.limits import limits
from fsa.study.problem import Problem

Hertz = Mapping[str, float]  # a figure for each limited quantity, by its name and in its unit
_RTOL = 1e-8  # far below the least excess over a limit that is worth a plan
_SAME_GROWTH = 1.05  # a mode that grew before may grow this much faster, as any change moves it a little


def severity(values: Hertz, targets: Hertz) -> float:
    """The largest value as a multiple of its target. All are met up to 1."""
    return max(values[name] / target for name, target in targets.items())


def bounds_hz(worst: Mapping[str, Certified]) -> dict[str, float]:
    return {name: each.upper_bound * each.f0 for name, each in worst.items()}


class Judge:
    """Asks a problem's question of other models of its grid.

    Attributes:
        limits: the scenario's.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.limits = {name: limit.value for name, limit in limits(problem.scenario.limits).items()}
        self._growth = -math.inf

    def tolerate(self, analysis: Analysis) -> None:
        """A mode of this model that does not decay is then no fault of a change."""
        self._growth = analysis.growth_rate

    def stable(self, model: Model) -> Analysis | None:
        analysis = Analysis(model)
        return (
            analysis
            if analysis.growth_rate < 0 or analysis.growth_rate <= _SAME_GROWTH * self._growth
            else None
        )

    def worst(self, analysis: Analysis, monitor: Monitor) -> dict[str, Certified] | None:
        """Of each limited quantity, or None if one has no finite answer."""
        search, steps, found = self.problem.scenario.search, self.problem.disturbances, {}
        for quantity in map(quantity_named, self.limits):
            window = getattr(search, quantity.window_key) if quantity.window_key else None
            try:
                found[quantity.name] = analysis.worst(
                    quantity, steps, _RTOL, window=window, monitor=monitor, horizon=search.horizon
                )
            except NoFiniteAnswerError:
                return None
        return found


@dataclass(frozen=True, eq=False)
class Trial:
    """The grid with these amounts at the candidates. It is stable."""

    amounts: Array
    cost: float
    analysis: Analysis
    worst: dict[str, Certified]

    @property
    def values(self) -> dict[str, float]:
        return bounds_hz(self.worst)

    def severity(self, targets: Hertz) -> float:
        return severity(self.values, targets)

    @cached_property
    def slopes(self) -> Slopes:
        return Slopes(self.analysis)


class Trials:
    """Makes trials, and counts them.

    Attributes:
        base: the grid as it is, unless it has no finite answer.
        unstable: how many were refused.
        closest: the one that came closest to the limits.
    """

    def __init__(self, judge: Judge, means: Means, own: Analysis, progress: Progress | None) -> None:
        self.judge, self.means, self._progress = judge, means, progress
        self.count = self.unstable = 0
        worst = judge.worst(own, judge.problem.monitor)
        self.base = self.closest = None if worst is None else Trial(0 * means.cost, 0.0, own, worst)
        if worst is not None:
            judge.tolerate(own)

    def __call__(self, amounts: Array) -> Trial | None:
        """None if these amounts leave the grid unstable."""
        if not amounts.any():
            return self.base
        self.count += 1
        if self._progress is not None:
            self._progress(f"seeking a plan, trial {self.count}", 0, 1)
        judge = self.judge
        analysis = judge.stable(reinforced(judge.problem.model, self.means.entries(amounts)))
        worst = None if analysis is None else judge.worst(analysis, judge.problem.monitor)
        if analysis is None or worst is None:
            self.unstable += 1
            return None
        trial = Trial(amounts, float(self.means.cost @ amounts), analysis, worst)
        if self.closest is None or trial.severity(judge.limits) < self.closest.severity(judge.limits):
            self.closest = trial
        return trial
