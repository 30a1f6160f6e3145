"""From any plan to a locally cheapest one, by linear programs within a trust region.

A worst case is the largest of many peaks, and so has kinks. Each peak is therefore a constraint of its own,
and a peak that spoils a step is remembered. A constraint is on the reserve, target / peak ≥ 1, which is
nearly linear in inertia and in damping. See Nocedal and Wright, Numerical Optimization, section 18.5.
"""

from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from fsa.model.checks import Array
from fsa.model.quantities import quantity_of
from fsa.model.results import Certified
from fsa.remedies.trials import Hertz, Trial, Trials

# The trust region's radius, in multiples of what each node has: at first, at most and at least.
_FIRST_RADIUS, _WIDEST, _NARROWEST = 2.0, 64.0, 1e-5
_POOR, _GOOD = 0.1, 0.7  # shares of the predicted gain: below the first a step is refused
_RELEVANT = 0.6  # of its target, below which a peak is no constraint
_MOST_PEAKS, _REMEMBERED = 200, 12
_RANKING_RTOL = 1e-2  # a peak that this misses spoils a step, and is then remembered
_AIM = 1 + 1e-6  # the reserve that is sought, so that the last step lands on the secure side
_GREED = 0.9  # of the gain within reach, where the targets are not; the last tenth is the dearest
_STALLED = 1e-4  # of the shortfall; a smaller gain that is also shrinking ends the search
_DUST = 1e-7  # of what a node has


class _Constraints(NamedTuple):
    """Each peak's reserve, and its slope in each candidate's amount."""

    reserve: Array
    slopes: Array


class _Step(NamedTuple):
    """A linear program's answer.

    Attributes:
        reserve: the least that it is predicted to leave.
        price: what a further unit of reserve would cost.
        length: as the trust region measures it.
    """

    amounts: Array
    reserve: float
    price: float
    length: float


def descend(trials: Trials, start: Trial, targets: Hertz, rtol: float = 1e-4, steps: int = 60) -> Trial:
    """The cheapest plan near `start`, to `rtol` of its cost, or else the one that comes closest."""
    current, radius, penalty, last_gain = start, _FIRST_RADIUS, 0.0, 0.0
    remembered: deque[Certified] = deque(maxlen=_REMEMBERED)
    constraints = None
    for _ in range(steps):
        if constraints is None:
            constraints = _linearised(trials, current, targets, [*_peaks(trials, current), *remembered])
        step = _best_step(trials, current, constraints, radius)
        if step is None:
            break
        shortfall, dearer = (
            _shortfall(current, targets),
            float(trials.means.cost @ step.amounts) - current.cost,
        )
        gain = shortfall - max(1 - step.reserve, 0.0)
        stalled = step.reserve < 1 and gain < min(_STALLED * shortfall, last_gain)
        # The merit is the cost plus the shortfall at a penalty, which must exceed the reserve's price.
        penalty = max(2 * step.price, 2 * current.cost, penalty / 2, 2 * dearer / gain if gain > 0 else 0.0)
        predicted = penalty * gain - dearer
        if stalled or predicted <= rtol * current.cost:
            break
        trial, achieved = trials(step.amounts), -np.inf
        if trial is not None:
            achieved = penalty * (shortfall - _shortfall(trial, targets)) - dearer
        spoilers = list(trial.worst.values()) if trial and achieved < _GOOD * predicted else []
        if trial is not None and achieved >= _POOR * predicted:
            remembered.extend(current.worst.values())
            current, constraints, last_gain = trial, None, gain
            radius = min(max(radius, 3 * step.length), _WIDEST) if not spoilers else step.length
        else:
            remembered.extend(spoilers)
            more = _linearised(trials, current, targets, spoilers, with_own=False)
            constraints = _Constraints(*map(np.concatenate, zip(constraints, more, strict=True)))
            radius = step.length / 3
        if radius < _NARROWEST:
            break
    return current


def _shortfall(trial: Trial, targets: Hertz) -> float:
    severity = trial.severity(targets)
    return 1 - 1 / severity if severity > 1 else 0.0


def _peaks(trials: Trials, trial: Trial) -> list[Certified]:
    steps = trials.judge.problem.disturbances
    return [
        own
        for worst in trial.worst.values()
        for own in trial.analysis.worst_of_each(worst, steps, _RANKING_RTOL)
    ]


def _linearised(
    trials: Trials, trial: Trial, targets: Hertz, peaks: Iterable[Certified], with_own: bool = True
) -> _Constraints:
    """A peak of another plan counts at its own time and step, where it is a true lower bound here too."""
    means, f0 = trials.means, trial.analysis.model.f0
    valued = [(worst, worst.upper_bound) for worst in trial.worst.values() if with_own]
    valued += [(peak, trial.analysis.attained(peak)) for peak in peaks]
    loaded = [(value * f0 / targets[quantity_of(peak).name], value, peak) for peak, value in valued]
    loaded = sorted((each for each in loaded if each[0] > _RELEVANT), key=lambda each: -each[0])[:_MOST_PEAKS]
    slopes = np.zeros((len(loaded), len(means.nodes)))
    for row, (load, value, peak) in zip(slopes, loaded, strict=True):
        inertia, damping = trial.slopes.of(peak)[:, means.rows]
        row[:] = -(means.each.inertia * inertia + means.each.damping * damping) / (load * value)
    return _Constraints(np.array([1 / load for load, _, _ in loaded]), slopes)


def _best_step(trials: Trials, trial: Trial, constraints: _Constraints, radius: float) -> _Step | None:
    """The cheapest step that meets the linearised targets, or else most of the way that the region allows."""
    means, amounts = trials.means, trial.amounts
    scale = means.telling + amounts
    # Shrinking acts far less linearly than growing, so no step takes away more than a node would have left.
    lower = np.maximum(-radius / (1 + radius), -amounts / scale)
    bounds = np.column_stack([lower, np.minimum(radius, (means.maximum - amounts) / scale)])
    prices, slopes = means.cost * scale, constraints.slopes * scale
    typical = float(np.exp(np.log(prices).mean()))

    level = _AIM
    found = linprog(prices / typical, -slopes, constraints.reserve - level, bounds=bounds)
    if not found.success:
        least = np.append(0 * prices, -1.0), np.column_stack([-slopes, np.ones(len(slopes))])
        reach = linprog(*least, constraints.reserve, bounds=[*bounds, (None, None)])
        now = constraints.reserve.min()
        if not reach.success or reach.x[-1] <= now:
            return None
        level = min(now + _GREED * (reach.x[-1] - now), _AIM)
        found = linprog(prices / typical, -slopes, constraints.reserve - level, bounds=bounds)
        if not found.success:
            return None
    moved = np.minimum(amounts + found.x * scale, means.maximum)
    moved[moved < _DUST * means.telling] = 0.0
    length = np.where(found.x < 0, -found.x / np.maximum(1 + found.x, 1 / _WIDEST), found.x).max()
    return _Step(moved, level, -typical * float(found.ineqlin.marginals.sum()), float(length))
