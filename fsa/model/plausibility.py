"""Answers that are right for the model, but that no engineer should take for the grid's."""

import numpy as np

from fsa.model.models import Model
from fsa.model.quantities import quantity_of
from fsa.model.results import Extremum
from fsa.wording import counted

# 47.5 Hz of 50, or 57 Hz of 60: about where generators trip, well after load shedding has begun.
LARGEST_MEANINGFUL_DEVIATION = 0.05  # p.u.
_ROUNDING = 1e-9  # a step of just the unit's rating does not exceed it


def doubts(model: Model, worst: Extremum) -> tuple[str, ...]:
    """Warnings that the question was not a sensible one, ending in a better one."""
    found = [text for text in (_oversized_step(model, worst), _beyond_linear(model, worst)) if text]
    if found:
        found[-1] += f" {_better_question(model)}"
    return tuple(found)


def _oversized_step(model: Model, worst: Extremum) -> str | None:
    if model.input_rating is None:
        return None
    steps = np.abs(worst.disturbance)
    excess = steps - model.input_rating * (1 + _ROUNDING)
    oversized = np.count_nonzero(excess > 0)
    if not oversized:
        return None
    at = int(np.nanargmax(excess))
    others = f", and it exceeds {counted(int(oversized) - 1, 'other unit')} too" if oversized > 1 else ""
    return (
        f"The worst step exceeds the unit that it strikes: it puts {_power(model, steps[at], 'MW')} on "
        f"unit {model.inputs[at]}, which is rated at {_power(model, model.input_rating[at], 'MVA')}{others}. "
        "No event at a unit can be that large."
    )


def _beyond_linear(model: Model, worst: Extremum) -> str | None:
    quantity = quantity_of(worst)
    value = quantity.value(worst)
    if quantity.windowed or value <= LARGEST_MEANINGFUL_DEVIATION:
        return None
    rating = np.nan
    if model.input_rating is not None and worst.node in model.inputs:
        rating = model.input_rating[model.inputs.index(worst.node)]
    unit = "" if np.isnan(rating) else f" at unit {worst.node} ({_power(model, rating, 'MVA')})"
    return (
        f"A {quantity.title} of {value * model.f0:,.4g} Hz{unit} is beyond anything that a linear model can "
        f"mean: generators trip before the frequency is {LARGEST_MEANINGFUL_DEVIATION:.0%} off nominal."
    )


def _better_question(model: Model) -> str:
    if model.input_power is None:
        return "Ask about smaller steps, or give a ball caps or weights that suit the size of each input."
    return (
        "Cap each step by what is there (--cap power or --cap rating), and watch the frequency at the buses "
        "(--measure buses). Or ask for load steps (--at loads), for steps in proportion to each input's "
        "power (--weights power --rho 0.1), or for real trips (fsa sweep --trips generators)."
    )


def _power(model: Model, value: float, unit: str) -> str:
    if model.base_mva is None:
        return f"{value:.4g} p.u."
    return f"{float(f'{value * model.base_mva:.4g}'):,.10g} {unit}"
