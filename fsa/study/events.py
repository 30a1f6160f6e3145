"""From a scenario's [disturbance] section to a set of steps for one model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fsa.errors import InputError
from fsa.model.checks import Array
from fsa.model.models import Model
from fsa.model.results import Direction
from fsa.model.sets import Ball, Box, Budget, DisturbanceSet
from fsa.scenario.schema import SET_KEYS, DisturbanceSection, PerInput
from fsa.wording import counted, listing

DEFAULT_RHO = 0.5  # the paper's
_OVERLOAD = 1.05  # times the rating; a real unit may run a little above it


@dataclass(frozen=True)
class Events:
    """A disturbance set, the same in words, and what was assumed to make it."""

    disturbances: DisturbanceSet
    question: str
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...] = ()


def as_options(disturbances: DisturbanceSet) -> dict[str, Any]:
    """The scenario keys that describe a ready set."""
    if not isinstance(disturbances, DisturbanceSet):
        raise InputError(
            f"disturbances must be a Ball, a Box or a Budget, not {type(disturbances).__name__}."
        )
    return {name: value for name, value in vars(disturbances).items() if value is not None}


def events(section: DisturbanceSection, model: Model, intact: Sequence[str] | None = None) -> Events:
    """The set that `section` describes.

    Args:
        intact: the inputs that the section was written for, where an outage has taken some away.
    """
    reader = _Reader(section, model, model.inputs if intact is None else intact)
    build = {"ball": _ball, "box": _box, "budget": _budget, "generation loss": _generation_loss}
    disturbances, question = build[_kind(section)](reader)
    return Events(disturbances, question, tuple(reader.notes), tuple(reader.warnings))


def direction(section: DisturbanceSection) -> Direction | None:
    """The way that every step in the set pushes the frequency, or None if they push both ways."""
    if section.lose_generators is not None:
        return "dip"
    ends = (section.lower, section.lower_mw, section.upper, section.upper_mw, section.steps, section.steps_mw)
    given = [list(sizes.values()) if isinstance(sizes, dict) else sizes for sizes in ends if sizes]
    sizes = np.hstack([0.0, *given])
    if sizes.min() < 0 == sizes.max():
        return "dip"
    return "rise" if sizes.max() > 0 == sizes.min() else None


def _kind(section: DisturbanceSection) -> str:
    return next((kind for kind, keys in SET_KEYS.items() if section.given().keys() & keys), "ball")


class _Reader:
    """Reads sizes from the section, in p.u. and in the order of the model's inputs."""

    def __init__(self, section: DisturbanceSection, model: Model, written_for: Sequence[str]) -> None:
        self.section, self.model, self.written_for = section, model, written_for
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def base(self, name: str) -> float:
        if self.model.base_mva is None:
            raise InputError(f"{name} is in MW, but the system base is not known. Give base_mva, or use p.u.")
        return self.model.base_mva

    def power(self, name: str) -> Array:
        if self.model.input_power is None:
            raise InputError(
                f"{name} needs each input's power, which only a case file gives. List the sizes yourself."
            )
        return self.model.input_power

    def per_input(
        self, name: str, in_pu: PerInput | None, in_mw: PerInput | None = None, unnamed: float = 0.0
    ) -> Array | None:
        """The key `name` or its twin in MW, or None if neither is set. A table may leave inputs `unnamed`."""
        if in_mw is not None:
            return self._spread(f"{name}_mw", in_mw, unnamed) / self.base(f"{name}_mw")
        return None if in_pu is None else self._spread(name, in_pu, unnamed)

    def _spread(self, name: str, value: PerInput, unnamed: float) -> Array:
        inputs = self.written_for
        if isinstance(value, list):
            if len(value) != len(inputs):
                raise InputError(
                    f"{name} has {len(value)} entries, but the model has {len(inputs)} inputs "
                    f"({listing(inputs)}). Give one for each, or a table by name."
                )
            value = dict(zip(inputs, value, strict=True))
        if not isinstance(value, dict):
            return np.full(len(self.model.inputs), float(value))
        if unknown := sorted(value.keys() - set(inputs)):
            raise InputError(
                f"{name}: there is no input named {listing(map(repr, unknown))}. The inputs are "
                f"{listing(inputs)}. To strike other buses, set `at`."
            )
        return np.array([value.get(place, unnamed) for place in self.model.inputs], float)

    def size(self, value: float) -> str:
        base = self.model.base_mva
        return f"{value:.6g} p.u." + ("" if base is None else f" ({value * base:,.6g} MW)")

    def places(self, struck: Array | None = None) -> str:
        count = len(self.model.inputs) if struck is None else int(np.count_nonzero(struck))
        at = self.section.at
        if count == 1 and struck is not None and at != "all":
            name = self.model.inputs[struck.nonzero()[0][0]]
            noun = "node" if at in (None, "generators") else "unit" if at == "units" else "bus"
            return f"{noun} {name}"
        if isinstance(at, list):
            buses = self.model.inputs if struck is None else np.array(self.model.inputs)[struck != 0]
            return f"{'the buses' if count > 1 else 'bus'} {listing(buses)}"
        if at in ("loads", "all"):
            return f"{count} {'load buses' if at == 'loads' else 'nodes and buses'}"
        noun = "unit" if at == "units" else "node" if self.model.inputs == self.model.nodes else "input"
        return counted(count, noun)


def _ball(reader: _Reader) -> tuple[DisturbanceSet, str]:
    section = reader.section
    relative = section.weights == "power"
    if relative and section.rho is None:
        raise InputError('With weights = "power", give rho as a share of each power, such as 0.1 for 10%.')
    rho = section.rho if section.rho_mw is None else section.rho_mw / reader.base("rho_mw")
    if rho is None:
        rho = DEFAULT_RHO
        reader.notes.append(
            f"No disturbance size was given, so ρ is the paper's {DEFAULT_RHO} p.u. "
            "The deviations scale in proportion to it."
        )
    if section.norm is None:
        reader.notes.append("No norm was given, so the steps are bounded in the 2-norm, as in the paper.")
    weights = (
        np.abs(reader.power('weights = "power"'))
        if isinstance(section.weights, str)
        else reader.per_input("weights", section.weights)
    )
    cap, capped = _cap(reader)
    ball = Ball(rho, float(section.norm or 2), weights, cap)
    norm = f"{'' if weights is None else 'weighted '}{'∞' if ball.norm == math.inf else int(ball.norm)}-norm"
    size = f"{rho:g}, relative to each input's own power" if relative else reader.size(rho)
    article = "an" if norm.startswith("∞") else "a"
    return ball, f"Any power step at {reader.places(weights)} with {article} {norm} of up to {size}{capped}"


def _cap(reader: _Reader) -> tuple[Array | None, str]:
    """A ball's caps, and the words that they add to the question."""
    section, model = reader.section, reader.model
    if not isinstance(section.cap, str):
        cap = reader.per_input("cap", section.cap, section.cap_mw, unnamed=math.inf)
        if cap is None:
            return None, ""
        if np.isinf(cap).any():
            reader.notes.append("The inputs that the table of caps does not name have no cap.")
        alike = cap.min() == cap.max() < math.inf
        return cap, f", and at each place no more than {reader.size(cap[0]) if alike else 'its own cap'}"
    net = np.abs(reader.power(f'cap = "{section.cap}"'))
    there = net if model.input_gross is None else model.input_gross
    if not np.allclose(there, net):
        reader.notes.append("At a bus with both generation and load, the cap is the larger of the two.")
    if section.cap == "power" or model.input_rating is None:
        return there, ", and at each place no more than the power that is there"
    unrated = np.isnan(model.input_rating)
    if unrated.any():
        reader.notes.append("A bus has no rating, so its cap is the power that is there.")
    cap = np.where(unrated, there, model.input_rating)
    if overloaded := np.array(model.inputs)[there > _OVERLOAD * cap].tolist():
        reader.warnings.append(
            f"The output of unit {listing(overloaded)} exceeds its rating, so the cap keeps the loss of that "
            'output out of the set. Check the rating, or use cap = "power".'
        )
    return cap, ", and at each place no more than its rating"


def _box(reader: _Reader) -> tuple[DisturbanceSet, str]:
    section, ends = reader.section, []
    for name, in_pu, in_mw in (
        ("lower", section.lower, section.lower_mw),
        ("upper", section.upper, section.upper_mw),
    ):
        end = reader.per_input(name, in_pu, in_mw)
        if end is None:
            reader.notes.append(f"The box has no {name} ends, so they are 0.")
        ends.append(np.zeros(len(reader.model.inputs)) if end is None else end)
    box = Box(*ends)
    own = "each " if np.ptp(box.lower) == np.ptp(box.upper) == 0 else "each in its own range "
    return box, (
        f"Any power steps at {reader.places(abs(box.lower) + abs(box.upper))}, all at once, {own}"
        f"between {reader.size(box.lower.min())} and {reader.size(box.upper.max())}"
    )


def _budget(reader: _Reader) -> tuple[DisturbanceSet, str]:
    section = reader.section
    steps = reader.per_input("steps", section.steps, section.steps_mw)
    if steps is None:
        raise InputError("k counts a budget's steps, but there are none. Give steps or steps_mw.")
    if section.k is None and np.count_nonzero(steps) > 1:
        reader.notes.append("No k was given, so one of the listed steps strikes at a time.")
    budget = Budget(steps, section.k or 1)
    largest = reader.size(steps[np.abs(steps).argmax()])
    if np.count_nonzero(steps) == 1:
        return budget, f"A power step of {largest} at {reader.places(steps)}"
    where = f"at any {min(budget.k, np.count_nonzero(steps))} of {reader.places(steps)}"
    alike = np.unique(steps[steps != 0]).size == 1
    return (
        budget,
        f"A power step of {largest} {where}" if alike else f"The listed steps {where}, up to {largest}",
    )


def _generation_loss(reader: _Reader) -> tuple[DisturbanceSet, str]:
    output = np.maximum(reader.power("lose_generators"), 0.0)
    if not output.any():
        raise InputError("lose_generators: no generator has any output to lose. Give steps_mw instead.")
    reader.notes.append(
        "A lost generator is a power step of minus its output. Its inertia, damping and governor stay in "
        "the model, and its own swing still counts."
    )
    reader.warnings.append(
        "lose_generators takes each loss as a step, not as a trip, so the answer can be far too low or far "
        "too high. `fsa sweep --trips generators` simulates each real trip."
    )
    budget = Budget(-output, reader.section.lose_generators or 1)
    return budget, (
        f"Loss of the output of any {budget.k} of {np.count_nonzero(output)} generators; "
        f"the largest is {reader.size(output.max())}"
    )
