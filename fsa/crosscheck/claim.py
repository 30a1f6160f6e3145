"""A result of engine 1, read as statements that engine 2 can test."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fsa.crosscheck.checks import Check
from fsa.errors import InputError
from fsa.model.checks import Array, number, positive, vector
from fsa.model.models import COI, Model
from fsa.model.quantities import Quantity, quantity_of
from fsa.model.results import Certified, Extremum, TabulatedNadir
from fsa.model.sets import DisturbanceSet
from fsa.simulation.question import Question
from fsa.simulation.support import distance_outside

TOLERANCE = 1e-6
_SET_TOLERANCE = 1e-9


def compare(name: str, error: float, note: str, tolerance: float = TOLERANCE) -> Check:
    """A check that fails on a NaN too. Its error stays finite, as strict JSON needs."""
    error = max(float(error), 0.0) if math.isfinite(error) else 1e300
    return Check(name, error, tolerance, error <= tolerance, note)


def place(model: Model, output: int, time: float) -> str:
    name = model.outputs[output]
    where = "the centre of inertia" if name == COI else f"node {name}" if name in model.nodes else name
    return f"{where} in the steady state" if math.isinf(time) else f"{where} at {time:.6g} s"


@dataclass(frozen=True, eq=False, kw_only=True)
class Claim:
    """`step` gives `value` at `output` and `time`, and nothing in the set gives more than `ceiling`.

    Attributes:
        output: a position in `model.outputs`.
        nodes: how many of the model's outputs are nodes.
        faults: where the result contradicts itself or the model.
    """

    quantity: Quantity
    question: Question
    value: float
    ceiling: float
    output: int
    nodes: int
    time: float
    step: Array
    direction: str
    faults: tuple[str, ...]

    @property
    def unit(self) -> str:
        return self.quantity.unit_pu

    @property
    def comparable(self) -> NDArray[np.intp]:
        """The outputs whose sizes set the scale of an error: the nodes, and those monitored."""
        return np.union1d(np.arange(self.nodes), [*self.question.outputs, self.output])


def read_claim(model: Model, worst: Extremum) -> Claim:
    quantity = quantity_of(worst)
    window = positive("worst.window", quantity.window(worst)) if quantity.windowed else None
    value = number(f"worst.{quantity.name}", quantity.value(worst))
    step = vector("worst.disturbance", worst.disturbance)
    if step.size != len(model.inputs):
        raise InputError(
            f"worst.disturbance has {step.size} entries, but the model has {len(model.inputs)} inputs. "
            "Check a result against the model that it came from."
        )
    steady = quantity.steady
    # A table stands for the worst case of all time, however early it ends.
    unending = steady or isinstance(worst, TabulatedNadir) or worst.horizon == math.inf
    horizon = math.inf if unending else positive("worst.horizon", worst.horizon)
    question = Question(model.positions(worst.monitor), worst.searched, horizon, window, steady)
    output, faults = _output(model, worst, question)

    ceiling = value
    if isinstance(worst, Certified):
        # A converged result also says that the value is within rtol of the maximum, whatever its bound is.
        ceiling = min(worst.upper_bound, value * (1 + worst.rtol)) if worst.converged else worst.upper_bound
        if not worst.upper_bound >= value * (1 - 1e-12):
            faults.append(f"The upper bound {worst.upper_bound:.9g} is below the value {value:.9g}.")
    time = float(worst.time)
    if not (time == math.inf if steady else 0 <= time <= horizon * (1 + 1e-12)):
        faults.append(f"The time {time:g} s is not among those searched.")
        time = horizon if steady or time > horizon else 0.0
    if worst.searched not in ("both", worst.direction):
        faults.append(f"The result is a {worst.direction}, but the search was for a {worst.searched}.")
    return Claim(
        quantity=quantity,
        question=question,
        value=value,
        ceiling=ceiling,
        output=output,
        nodes=len(model.nodes),
        time=min(time, horizon),
        step=step,
        direction=worst.direction,
        faults=tuple(faults),
    )


def _output(model: Model, worst: Extremum, question: Question) -> tuple[int, list[str]]:
    if worst.node not in model.outputs:
        return int(question.outputs[0]), [f"The model has no node named {worst.node!r}."]
    output, faults = model.outputs.index(worst.node), []
    index, bus = output if worst.node in model.nodes else None, model.output_buses[output]
    if (worst.index, worst.bus) != (index, bus):
        faults.append(
            f"Node {worst.node} has index {index} and bus {bus}, not index {worst.index} and bus {worst.bus}."
        )
    if output not in question.outputs:
        faults.append(f"Node {worst.node} is not among those monitored.")
    return output, faults


def admissible(
    claims: list[Claim], disturbances: DisturbanceSet, faults: tuple[str, ...] = ()
) -> list[Check]:
    """The checks that need no simulation."""
    faults += tuple(fault for claim in claims for fault in claim.faults)
    agreed = "Name, index, bus, time and bracket agree with the model and the question."
    outside = np.max([distance_outside(disturbances, claim.step) for claim in claims])
    return [
        compare("result is consistent", len(faults), " ".join(faults[:4]) or agreed, tolerance=0.0),
        compare(
            "disturbance is in the set",
            outside,
            f"How far the worst step lies outside the set ({disturbances}).",
            _SET_TOLERANCE,
        ),
    ]
