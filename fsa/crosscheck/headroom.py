"""Engine 2's test of where the first limit is met."""

import numpy as np

from fsa.crosscheck import rivals
from fsa.crosscheck.checks import Check, Comparison
from fsa.crosscheck.claim import admissible, compare, read_claim
from fsa.crosscheck.schedule import MOST_CONTROL_STATES
from fsa.modal import Analysis
from fsa.model.results import Certified
from fsa.model.sets import DisturbanceSet
from fsa.simulation.formulations import formulate
from fsa.simulation.run import simulate
from fsa.simulation.stepping import Stepper

_LONGEST_RUN = 30.0  # seconds; a limit that is met later is compared at this time
_UNSEARCHED = (
    "Searching every governor's signals would cost too much at this size, so simulation confirms only that "
    "the first limit is met as predicted."
)


def check_headroom(analysis: Analysis, disturbances: DisturbanceSet, worst: Certified) -> Comparison:
    """`worst` is the largest output of `analysis.model`, whose outputs are shares of the way to a limit."""
    model, claim = analysis.model, read_claim(analysis.model, worst)
    checks: list[Check] = admissible([claim], disturbances)
    time = np.array([min(claim.time, _LONGEST_RUN)])
    predicted = analysis.step_response(claim.step, time)[claim.output, 0]
    simulated = simulate(model, claim.step, time).omega[claim.output, 0]
    note = f"At {time[0]:.4g} s, {simulated:.7g} of the way to {worst.node}; {predicted:.7g} predicted."
    checks.append(compare("solve_ivp: share of the limit", abs(simulated - predicted) / claim.value, note))
    equations = formulate(model).equations
    if equations.a.size > MOST_CONTROL_STATES:
        return Comparison(checks=tuple(checks), replaced=(_UNSEARCHED,))
    others = rivals.every_input(model, Stepper(equations), disturbances, claim, None)
    note = f"Engine 2's own search gets {others.largest.value:.7g} of the way to {others.largest.node}."
    checks.append(compare("no limit is met sooner", others.check.error, note))
    return Comparison(checks=tuple(checks), replaced=())
