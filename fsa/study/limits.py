"""Limits, and what a certified bracket says about them."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fsa.modal.analysis import FINEST_RTOL, RTOL
from fsa.model.checks import Array
from fsa.model.quantities import NADIR, QUANTITIES
from fsa.model.sets import Ball, DisturbanceSet
from fsa.scenario.schema import LimitsSection
from fsa.study.findings import CAPPED_RADIUS, RADIUS, TOTAL, Finding, Margin, Worst, bracket_verdict

# The paper's two nadir limits, in Hz.
PRESETS = {"great-britain": ("Great Britain", 0.5), "continental-europe": ("Continental Europe", 0.8)}
DEFAULT_NOTE = "No limit was given, so the nadir is set against 0.5 Hz, the stricter of the paper's two."
_TIGHTENING = 1e-3  # of the bracket, for each new search while the limit lies inside it


@dataclass(frozen=True)
class Limit:
    value: float  # in its quantity's unit
    source: str


def limits(section: LimitsSection) -> dict[str, Limit]:
    """The limit of each quantity that has one. With none at all, the nadir gets the default."""
    given = {quantity.name: getattr(section, quantity.limit_key) for quantity in QUANTITIES}
    found = {name: Limit(value, "given") for name, value in given.items() if value is not None}
    if section.preset is not None:
        title, value = PRESETS[section.preset]
        found = {NADIR.name: Limit(value, title)} | found
    return found or {NADIR.name: Limit(PRESETS["great-britain"][1], "default")}


def judge(
    name: str,
    search: Callable[[float], Worst],
    rtol: float,
    limit: Limit | None,
    disturbances: DisturbanceSet,
    base_mva: float | None,
) -> Finding[Worst]:
    """Search at `rtol`, and again with a tighter bracket for as long as the limit lies inside it."""

    def judged(rtol: float) -> Finding[Worst]:
        bare = Finding(name=name, worst=search(rtol))
        margin = None if limit is None else _margin(bare, limit, disturbances, base_mva)
        return Finding(name=name, worst=bare.worst, margin=margin)

    best = judged(rtol)
    while best.margin and best.margin.verdict == "undecided" and best.worst.converged and rtol > FINEST_RTOL:
        rtol = max(min(rtol * _TIGHTENING, RTOL), FINEST_RTOL)
        tighter = judged(rtol)
        if tighter.worst.upper_bound - tighter.value > best.worst.upper_bound - best.value:
            break
        best = tighter
    return best


def size_of(disturbances: DisturbanceSet, worst_step: Array) -> tuple[float, str]:
    """One number for the set's size in p.u., and what it measures."""
    if isinstance(disturbances, Ball) and disturbances.weights is None:
        return disturbances.rho, RADIUS if disturbances.cap is None else CAPPED_RADIUS
    return float(np.abs(worst_step).sum()), TOTAL


def _margin(
    finding: Finding[Worst], limit: Limit, disturbances: DisturbanceSet, base_mva: float | None
) -> Margin:
    worst = finding.worst
    value, bound = float(finding.value_hz), float(worst.upper_bound * worst.f0)
    size, meaning = size_of(disturbances, worst.disturbance)
    scale = limit.value / bound if bound > 0 else math.inf
    tolerable = size * scale if bound > 0 else math.inf
    return Margin(
        limit=limit.value,
        value=value,
        upper_bound=bound,
        unit=finding.unit,
        source=limit.source,
        verdict=bracket_verdict(value, bound, limit.value),
        scale=scale,
        tolerable_pu=tolerable,
        tolerable_mw=None if base_mva is None else float(tolerable * base_mva),
        size=meaning,
    )
