"""The loss of generators or branches, and what acts after an event."""

from collections.abc import Iterable
from dataclasses import dataclass

from fsa.errors import InputError
from fsa.wording import quoted

FAST_RESPONSE, LOAD_SHEDDING = "fast response", "load shedding"


@dataclass(frozen=True, init=False)
class Trip:
    """These elements are disconnected together at t = 0. Only a nonlinear run can follow that.

    Args:
        labels: outage labels, such as "generator 102:SW" or "line 101-102:1". "plant 102" stands for every
            generator at that bus.
    """

    labels: tuple[str, ...]

    def __init__(self, *labels: str | Iterable[str]) -> None:
        given = [each for item in labels for each in (item if isinstance(item, list | tuple) else [item])]
        if not given or not all(isinstance(label, str) and label.strip() for label in given):
            raise InputError(f'A Trip needs outage labels, such as "generator 2:1", not {quoted(given)}.')
        object.__setattr__(self, "labels", tuple(dict.fromkeys(str(label).strip() for label in given)))

    def __str__(self) -> str:
        return " + ".join(self.labels)


@dataclass(frozen=True)
class Action:
    """What one stage of load shedding, or one fast response, did in a nonlinear run.

    Attributes:
        kind: "load shedding" or "fast response".
        time: in seconds, when it began: a stage's first relay, or a hundredth of a reserve's size.
        full_time: when it had reached `power_mw`.
        power_mw: the load that it shed, or its largest output. That is negative where it drew power.
    """

    name: str
    kind: str
    time: float
    full_time: float
    power_mw: float

    def __str__(self) -> str:
        verb = "shed" if self.kind == LOAD_SHEDDING else "gave up to" if self.power_mw > 0 else "drew up to"
        return f"{self.name.capitalize()}, {verb} {abs(self.power_mw):,.1f} MW from {self.time:.2f} s on."


def shed_mw(actions: Iterable[Action]) -> float:
    return sum((action.power_mw for action in actions if action.kind == LOAD_SHEDDING), 0.0)
