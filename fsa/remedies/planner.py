"""The plans that the linear model calls for: the cheapest, the even one, and those for other limits."""

import math
from contextlib import suppress

import numpy as np
from scipy.optimize import brentq

from fsa.errors import NoFiniteAnswerError
from fsa.model.checks import Array
from fsa.model.quantities import NADIR, SETTLED
from fsa.remedies.descent import descend
from fsa.remedies.trials import Hertz, Trial, Trials
from fsa.wording import digits

_DIGITS = 4  # of each amount, which is rounded up
_SHRINKINGS = (0.95, 0.995)  # a plan that is still secure at one of these shares of itself is not finished
_MULTIPLE_RTOL = 2e-4
_WIDEST_STRIDE = 9.0  # while bracketing, a multiple grows by at most 1 + this
_LEAST_MULTIPLE = 1e-9
_NEAR_FLOOR = 1.01  # times a deviation that nothing can lower: the closest plan stops there
_NEAR_CLOSEST = 1.001  # the same for the least that any trial left, whose last digits may cost a fortune
# The curve's other limits, as the share of the way from the plan back to the grid as it is.
_OTHER_LIMITS = (0.75, 0.5, 0.25, -0.25)
_CURVE_SPAN = 3.0  # the curve covers limits up to this many times the plan's
_CURVE_RTOL, _CURVE_STEPS = 1e-2, 6


class Planner:
    """Each plan starts from the one before.

    Attributes:
        even: the least equal amount at every candidate that `spread` last found, if any.
    """

    def __init__(self, trials: Trials) -> None:
        self.trials, self._means = trials, trials.means
        self.even: Trial | None = None
        self._latest: Trial | None = None

    def cheapest(self, targets: Hertz) -> Trial | None:
        """A plan that meets the targets, and that no small change makes cheaper."""
        base, first = self.trials.base, self._latest is None
        if base is not None and base.severity(targets) <= 1:
            return base
        if self.floors(targets):
            return None
        plan = self._from(self._latest or base, targets)
        if first or plan is None:
            even = self.spread(targets, plan)
            # The problem is not convex, so a second start can find what the first did not.
            if even is not None and (plan is None or even.cost < plan.cost):
                plan = self._from(even, targets) or self._finished(even, targets)
            elif plan is None and self.trials.closest is not base:
                plan = self._from(self.trials.closest, targets)
        self._latest = plan or self._latest
        return plan

    def spread(self, targets: Hertz, plan: Trial | None) -> Trial | None:
        guess = plan.amounts.max() if plan else float(np.median(self._means.telling))
        self.even = self._least_multiple(np.full(len(self._means.nodes), guess), targets, 0.25)
        return self.even

    def floors(self, targets: Hertz) -> dict[str, float]:
        """The targets that lie below the settled deviation, where the addition cannot lower it, with it."""
        base, problem = self.trials.base, self.trials.judge.problem
        if base is None or self._means.each.damping:
            return {}
        with suppress(NoFiniteAnswerError):
            settled = base.analysis.worst_settled(problem.disturbances, monitor=problem.monitor).settled_hz
            bound = [
                q.name
                for q in (NADIR, SETTLED)
                if q.name in targets and base.worst[q.name].horizon == math.inf
            ]
            return {name: settled for name in bound if settled > targets[name]}
        return {}

    def closest(self, targets: Hertz) -> Trial | None:
        """Where no plan meets the targets: the cheapest that comes nearly as close as any did."""
        floors = self.floors(targets)
        eased = {**targets, **{name: _NEAR_FLOOR * floor for name, floor in floors.items()}}
        if floors and (plan := self.cheapest(eased)):
            return plan
        base, closest = self.trials.base, self.trials.closest
        if closest is None:
            return None
        eased = {name: max(eased[name], _NEAR_CLOSEST * value) for name, value in closest.values.items()}
        if base is not None and base.severity(eased) <= 1:
            return base
        return self._from(base, eased) or closest

    def curve(self, plan: Trial) -> list[Trial]:
        """The cheapest plans for other limits, all eased or tightened by one factor, by rising cost."""
        base, limits = self.trials.base, self.trials.judge.limits
        own = plan.severity(limits)
        span = _CURVE_SPAN if base is None else min(base.severity(limits) / own, _CURVE_SPAN)
        plans = [plan, *([base] if base else [])]
        for share in _OTHER_LIMITS if own <= 1 else _OTHER_LIMITS[:-1]:
            if start := self.trials(np.minimum(plan.amounts * (1 - share), self._means.maximum)):
                targets = {name: limit * own * span**share for name, limit in limits.items()}
                plans.append(descend(self.trials, start, targets, _CURVE_RTOL, _CURVE_STEPS))
        kept: list[Trial] = []
        for trial in sorted(plans, key=lambda trial: trial.cost):
            if trial is plan or not kept or trial.severity(limits) < kept[-1].severity(limits):
                kept.append(trial)
        return kept

    def _from(self, start: Trial | None, targets: Hertz) -> Trial | None:
        return None if start is None else self._finished(descend(self.trials, start, targets), targets)

    def _finished(self, plan: Trial, targets: Hertz) -> Trial | None:
        """The plan rounded up, secure, and no larger than it need be."""
        if not plan.amounts.any():
            return None
        rounded, start = self._rounded(plan, targets), plan.amounts
        if rounded is not None:
            smaller = (self.trials(share * rounded.amounts) for share in _SHRINKINGS)
            spare = next((trial for trial in smaller if trial and trial.severity(targets) <= 1), None)
            if spare is None:
                return rounded
            start = spare.amounts
        least = self._least_multiple(start, targets, 1e-3)
        return None if least is None else self._rounded(least, targets) or least

    def _rounded(self, plan: Trial, targets: Hertz) -> Trial | None:
        amounts = np.array([digits(amount, _DIGITS, "up") for amount in plan.amounts])
        trial = self.trials(np.minimum(amounts, self._means.maximum))
        return trial if trial and trial.severity(targets) <= 1 else None

    def _least_multiple(self, amounts: Array, targets: Hertz, stride: float) -> Trial | None:
        """The secure multiple of `amounts` at the nearest edge of the secure ones, within the maxima."""
        least: Trial | None = None
        known: dict[float, float] = {}

        def reserve(multiple: float) -> float:
            nonlocal least
            if multiple not in known:
                trial = self.trials(np.minimum(multiple * amounts, self._means.maximum))
                known[multiple] = -1.0 if trial is None else 1 / trial.severity(targets) - 1
                if trial and known[multiple] >= 0 and (least is None or trial.cost < least.cost):
                    least = trial
            return known[multiple]

        used = amounts > 0
        most, near = float((self._means.maximum[used] / amounts[used]).max()), 1.0
        secure = reserve(near) >= 0
        while near > _LEAST_MULTIPLE and (secure or near < most):
            far = near / (1 + stride) if secure else near * (1 + stride)
            if (reserve(far) >= 0) != secure:
                brentq(reserve, near, far, rtol=_MULTIPLE_RTOL)
                break
            near, stride = far, min(4 * stride, _WIDEST_STRIDE)
        return least
