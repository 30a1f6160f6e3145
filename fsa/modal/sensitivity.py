"""The slopes of a worst case, and whether another peak ties with it."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fsa.modal.analysis import RTOL, Analysis
from fsa.modal.products import dot
from fsa.modal.question import Monitor, Question
from fsa.modal.slopes import Slopes, swing_of
from fsa.modal.terms import random_signs
from fsa.model.checks import Array
from fsa.model.models import Model, require_model, rotors_of
from fsa.model.quantities import quantity_named, quantity_of
from fsa.model.results import Certified, Direction, Sensitivities
from fsa.model.sets import DisturbanceSet
from fsa.wording import place

_TIE = 1e-4  # a peak within this share of the worst one ties with it
_SAME_SLOPES = 1e-2  # of the largest slope; a tie whose slopes are closer than this does not matter
# A slope is as wrong as the peak's time, which is found again on ever finer grids around it.
_ZOOM, _ZOOMS, _FIRST_SPAN = np.linspace(-1, 1, 17), 7, 2e-2
_SAMPLES, _NEARLY = 128, 0.9  # of the search for equal peaks at other times, and which samples it follows up
_MOST_RIVALS = 3


def sensitivities(
    model: Model,
    disturbances: DisturbanceSet,
    quantity: str = "nadir",
    *,
    window: float | None = None,
    monitor: Monitor = None,
    horizon: float | None = None,
    direction: Direction = "both",
) -> Sensitivities:
    """The worst case's slope in every node's inertia m and damping d. See `worst_nadir` for the arguments.

    Args:
        quantity: "nadir", "rocof" or "settled".
        window: RoCoF's, 0.5 s by default.

    >>> import fsa
    >>> model = fsa.swing_model([[0]], inertia=4.0, damping=16.0)
    >>> round(float(fsa.sensitivities(model, fsa.Ball(0.5)).damping[0]), 9)  # of ρ / d, which is −ρ / d²
    -0.001953125
    """
    require_model(model)
    swing_of(model)
    asked, analysis = quantity_named(quantity), Analysis(model)
    worst = analysis.worst(
        asked, disturbances, RTOL, window=window, monitor=monitor, horizon=horizon, direction=direction
    )
    return sensitivities_of(analysis, Slopes(analysis), disturbances, worst)


def sensitivities_of(
    analysis: Analysis, slopes: Slopes, disturbances: DisturbanceSet, worst: Certified
) -> Sensitivities:
    quantity, question = quantity_of(worst), analysis.question_of(worst, disturbances)
    peak = _sharpened(question, worst, worst.time)
    own, warnings = slopes.of(peak), []
    rivals = _rivals(analysis, question, disturbances, peak) if quantity.value(worst) else ()
    for rival, words in rivals:
        ties = analysis.attained(rival) >= (1 - _TIE) * quantity.value(worst)
        if ties and (np.abs(slopes.of(rival) - own).max(axis=1) > _SAME_SLOPES * _sizes(own, peak)).any():
            warnings.append(
                f"The worst {quantity.title} ties with {words}, so it has no single slope. These slopes are "
                f"those of one peak, on {place(worst.node, worst.bus)}; lowering it may leave the other."
            )
            break
    tie = bool(warnings)
    if not slopes.resolved:
        warnings.append("The peak comes after too many swings to follow, so the slopes are not accurate.")
    own.flags.writeable = False
    return Sensitivities(
        nodes=rotors_of(analysis.model).nodes,
        inertia=own[0],
        damping=own[1],
        worst=worst,
        tie=tie,
        warnings=tuple(warnings),
    )


def _sizes(slopes: Array, peak: Certified) -> Array:
    """Each row's largest slope. One that vanishes, as inertia's does at t = ∞, is set against the other."""
    sizes = np.abs(slopes).max(axis=1)
    return np.maximum(sizes, _SAME_SLOPES * sizes.max()) if math.isinf(peak.time) else sizes


def _sharpened(question: Question, worst: Certified, time: float, span: float = _FIRST_SPAN) -> Certified:
    """The local peak of the question's one output near `time`. Only its place is meant, not its value."""
    expansion, span = question.expansion, span * time
    for _ in range(_ZOOMS if 0 < time < math.inf else 0):
        times = np.clip(time + span * _ZOOM, 0.0, question.horizon)
        values = question.support(expansion.rows(expansion.left * expansion.curves.values(times)))
        time, span = float(times[values.argmax()]), span * (_ZOOM[1] - _ZOOM[0])
    [(_, found)] = question.attained([0], [time])
    return replace(worst, time=time, disturbance=found["disturbance"], direction=found["direction"])


def _rivals(
    analysis: Analysis, question: Question, disturbances: DisturbanceSet, peak: Certified
) -> Iterator[tuple[Certified, str]]:
    """The peaks that may be as high: under another step, at another time, and on another node."""
    row = question.expansion.rows_at(peak.time)[0]
    for nudge in np.outer([1, -1], random_signs(row.size, 1)[:, 0] * np.linspace(0.5, 1, row.size)):
        step, sign = question.support.attain(row * (1 + _TIE / 2 * nudge))
        if not np.allclose(step, peak.disturbance, atol=_SAME_SLOPES * np.abs(step).max()):
            yield replace(peak, disturbance=step, direction="dip" if sign < 0 else "rise"), "another step's"
    quantity = quantity_of(peak)
    if quantity.steady:
        return
    for time, span in _other_times(question, peak):
        rival = _sharpened(question, peak, time, span)
        yield rival, "the steady state" if math.isinf(time) else f"the peak at {rival.time:.4g} s"
    others = [name for name in peak.monitor or analysis.model.nodes if name != peak.node]
    if others and peak.time < math.inf:  # in the steady state all nodes tie, and have the same slopes
        search = {"window": quantity.window(peak), "horizon": peak.horizon, "direction": peak.searched}
        rival = analysis.worst(quantity, disturbances, _TIE, monitor=others, **search)  # type: ignore[arg-type]
        if quantity.value(rival) >= (1 - _TIE) * quantity.value(peak):
            own = analysis.question_of(rival, disturbances)
            yield _sharpened(own, rival, rival.time), f"that of {place(rival.node, rival.bus)}"


def _other_times(question: Question, peak: Certified) -> list[tuple[float, float]]:
    """The other times at which the peak's own step nearly does as much, each with its relative doubt."""
    expansion = question.expansion
    rates = np.abs(expansion.curves.eigenvalues[expansion.curves.eigenvalues != 0])
    if not rates.size:
        return []
    first, last = 1 / rates.max(), min(question.horizon, 8 / rates.min())
    around = np.linspace(0, min(8 * peak.time, last), _SAMPLES)
    times = np.union1d(around, np.geomspace(min(first, last), last, _SAMPLES))
    times = np.append(times, question.horizon)
    gains = expansion.left[0] * dot(expansion.right, peak.disturbance)
    values = np.abs(dot(expansion.curves.values(times), gains).real)
    nearly = _NEARLY * quantity_of(peak).value(peak)
    crests = 1 + np.flatnonzero((values[1:-2] > values[:-3]) & (values[1:-2] >= values[2:-1]))
    found = [
        (float(times[at]), float(max(times[at + 1] - times[at], times[at] - times[at - 1]) / times[at]))
        for at in crests[np.argsort(-values[crests])]
        if values[at] > nearly and not times[at - 1] <= peak.time <= times[at + 1]
    ]
    at_the_end = values[-1] > nearly and peak.time < question.horizon
    return found[:_MOST_RIVALS] + [(question.horizon, 0.0)] * bool(at_the_end)
