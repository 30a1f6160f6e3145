"""Where the certificate ends: the size of the set at which the first governor meets a limit."""

import math
from dataclasses import dataclass

from fsa.devices.headroom import Limit
from fsa.errors import InputError, NoFiniteAnswerError
from fsa.modal import Analysis
from fsa.model.checks import Array
from fsa.model.models import Model
from fsa.model.sets import DisturbanceSet
from fsa.readers.case import Notes
from fsa.study.findings import CheckRow, size_in_words
from fsa.study.limits import size_of
from fsa.wording import at_most

_RTOL = 1e-4  # the scale is quoted to three digits


@dataclass(frozen=True, eq=False, kw_only=True)
class Headroom:
    """Up to `scale` times the set, no governor or fast response of the linear model meets a limit.

    Attributes:
        limit, time, disturbance: the first limit to be met, when, and under which step of the set.
        size_mw: the set's size at that scale, as `size` measures it.
    """

    scale: float
    limit: Limit
    time: float
    disturbance: Array
    size_mw: float
    size: str
    checks: tuple[CheckRow, ...] = ()

    @property
    def exceeded(self) -> bool:
        return self.scale < 1

    @property
    def warning(self) -> str:
        return f"These disturbances take the grid past the linear model, which can then be optimistic. {self}"

    def __str__(self) -> str:
        size = f"{at_most(self.size_mw)} MW{size_in_words(self.size)}"
        share = f"{at_most(100 * self.scale)}% of" if self.exceeded else f"{at_most(self.scale)} times"
        return f"Up to {size}, which is {share} the size studied, no limit is met. The first is {self.limit}."


def find_headroom(
    model: Model, disturbances: DisturbanceSet, horizon: float, confirm: bool
) -> tuple[Headroom | None, Notes]:
    """The headroom, if anything has a limit, and what the user must be told of it."""
    try:
        limiters = model.limiters() if model.limiters else None
        if limiters is None:
            return None, Notes()
        analysis = Analysis(limiters.model)
        monitor = limiters.nearer_sides if disturbances.symmetric else None
        worst = analysis.worst_nadir(disturbances, _RTOL, monitor=monitor, horizon=horizon, direction="rise")
    except (InputError, NoFiniteAnswerError) as error:
        return None, Notes(warnings=[f"It is not known whether a governor meets a limit in the set. {error}"])
    if worst.nadir == 0 or worst.index is None:
        return None, Notes(["No step of the set moves a governor towards a limit."])
    notes = [
        "The first limit is that of the devices on the full network, linearised. Governors that rest at a "
        "limit do not count."
    ]
    if worst.horizon < horizon:
        notes.append(
            f"The governors' signals never settle, so limits are sought for {worst.horizon:g} s only."
        )
    checks: tuple[CheckRow, ...] = ()
    if confirm:
        from fsa.crosscheck.headroom import check_headroom

        comparison = check_headroom(analysis, disturbances, worst)
        checks = tuple(CheckRow(quantity="headroom", **vars(check)) for check in comparison.checks)
        notes += comparison.replaced
    size, meaning = size_of(disturbances, worst.disturbance)
    headroom = Headroom(
        scale=1 / worst.upper_bound,
        limit=limiters.limits[worst.index],
        time=worst.time,
        disturbance=worst.disturbance,
        size_mw=size / worst.upper_bound * (model.base_mva or math.nan),
        size=meaning,
        checks=checks,
    )
    return headroom, Notes(notes)
