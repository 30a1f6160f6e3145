"""What all turbine-governors share."""

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

import numpy as np

from fsa.devices.blocks import Diagram, Signal
from fsa.devices.device import Device, Kind, Outputs, Signals
from fsa.devices.fields import UNLIMITED, parameter
from fsa.errors import InputError
from fsa.model.checks import positive


def droop(label: str, check: Any = positive, **more: Any) -> Any:
    """A permanent droop. One above 1 was probably meant in percent."""
    return parameter(label, "a droop", check, usual=(0.0, 1.0), **more)


class TurbineGovernor(Device):
    """From speed to shaft power. Fields are in p.u. of `turbine_mva`.

    Attributes:
        table: the attributes that a units table or the option `governor` gives; none if only files do.
        series: blocks in series, as each lag's attribute and its lead's, if it has one.
        drives: the kind of unit that it is meant for, as a report names it.
        turbine_mva: the machine's rating, unless the turbine drives two machines.
        can_raise, can_lower: the case lets it move that way.
    """

    kind = Kind.GOVERNOR
    table: ClassVar[str] = ""
    series: ClassVar[Mapping[str, str | None]] = {}
    drives: ClassVar[str] = "other turbines"

    turbine_mva: Signal
    can_raise: Signal
    can_lower: Signal

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        """A lead whose own lag is zero takes a spare one from the same series, since such blocks commute."""
        values = super().checked(given)
        for lag, lead in cls.series.items():
            if lead and values[lead] and not values[lag]:
                spare = [own for own, its in cls.series.items() if values[own] and not (its and values[its])]
                if not spare:
                    raise InputError(
                        f"The {cls.name} governor has a lead with no lag, so its gain grows without limit. "
                        "Give it a positive lag time constant, or set the lead to zero."
                    )
                values[lag], values[spare[0]] = values[spare[0]], 0.0
        return values

    @classmethod
    def shafts(cls, values: Mapping[str, Any]) -> Iterable[tuple[str | None, Mapping[str, Any]]]:
        """For each machine that it drives: "BUS:ID", or None for its own, and the values for that shaft."""
        return [(None, values)]

    def initialise(self, d: Diagram, u: Signals) -> None:
        self.scale = self.rating() / self.mva
        needed = u.shaft_power / self.scale
        self.unmet = needed - self.set_point(d, needed)
        d.remark(~self.can_raise, "the case's baseload flag keeps it from raising its output")
        d.remark(~self.can_lower, "the case's baseload flag keeps it from lowering its output")

    def equations(self, d: Diagram, u: Signals) -> Outputs:
        return {"shaft_power": self.scale * (self.power(d, u) + self.unmet)}

    def rating(self) -> Signal:
        return self.turbine_mva

    def set_point(self, d: Diagram, power: Signal) -> Signal:
        """Find its rest position for this power, and return the part of the power that it then delivers."""
        raise NotImplementedError

    def power(self, d: Diagram, u: Signals) -> Signal:
        raise NotImplementedError

    def rest_at(self, position: Signal, low: Signal = -UNLIMITED, high: Signal = UNLIMITED) -> None:
        """Set the valve's rest position, and the travel that its limits and the case leave it."""
        self.rest = position
        self.low, self.high = (
            np.where(self.can_lower, low, position),
            np.where(self.can_raise, high, position),
        )

    def servo(
        self, d: Diagram, order: Signal, time: Signal, closing: Signal, opening: Signal, lost: Signal = 0.0
    ) -> Signal:
        """The valve's position behind limits on its rate and travel. `lost` is its lead over its feedback."""
        if d.when(time == 0):
            low = np.where(closing < 0, self.low, self.rest)
            return d.limit("valve", order, low, np.where(opening > 0, self.high, self.rest))
        valve = d.state("valve", self.rest)
        rate = d.limit("valve's rate", (order - valve + lost) / time, closing, opening)
        d.rate("valve", rate, self.low, self.high)
        return valve
