"""Engine 2's tests of engine 1's results."""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from fsa.crosscheck import rivals
from fsa.crosscheck.attainment import judge
from fsa.crosscheck.checks import Comparison, CrossCheck, NonlinearFinding
from fsa.crosscheck.claim import Claim, admissible, read_claim
from fsa.crosscheck.linearisation import LinearSide, run_nonlinear
from fsa.crosscheck.ranking import endless, judge_ranking
from fsa.crosscheck.schedule import MOST_CONTROL_STATES, Schedule, schedule
from fsa.crosscheck.simulators import Outcome, by_exact_steps, by_solver
from fsa.errors import InputError
from fsa.modal import Analysis
from fsa.model.limits import DRAWS, MAX_TABLE_ENTRIES, SEED, WINDOW, require_within
from fsa.model.models import Model, require_model
from fsa.model.results import Extremum, NodeRanking
from fsa.model.sets import DisturbanceSet, require_fit
from fsa.simulation.formulations import Formulation, formulate
from fsa.simulation.stepping import Progress, Stepper
from fsa.simulation.support import random_steps
from fsa.simulation.trajectory import trajectory

# python-control's exponential loses about 1e-16 for each unit of rate × time.
_MOST_CONTROL_STIFFNESS = 1e8


class Checker:
    """Checks any number of results for one model, and assembles and exponentiates that model only once.

    Args:
        analysis: engine 1's decomposition of the same model. The check of whole trajectories compares the
            simulated ones with its modal ones, so without it the model is decomposed once more.
    """

    def __init__(self, model: Model, analysis: Analysis | None = None) -> None:
        require_model(model)
        self.model, self._analysis, self._formulation = model, analysis, formulate(model)

    @cached_property
    def _stepper(self) -> Stepper:
        return self._formulation.stepper()

    def cross_check(
        self,
        disturbances: DisturbanceSet,
        worst: Extremum,
        *,
        seed: int = 0,
        draws: int | None = None,
        progress: Progress | None = None,
    ) -> CrossCheck:
        """As `fsa.cross_check`."""
        model = self.model
        require_fit(disturbances, len(model.inputs))
        _require_draws(seed, draws, len(model.inputs))
        claim, stepper = read_claim(model, worst), self._stepper
        checks = admissible([claim], disturbances)
        stepper.reach(claim.question.horizon, progress)
        if not stepper.covers(claim.question.horizon):
            checks.append(endless())
            claim = self._cut_short(claim)

        plan = schedule(stepper, claim)
        outcomes, replaced = self._simulate(claim, plan, progress)
        self._analysis = self._analysis or Analysis(model)
        attainment = judge(model, claim, plan, outcomes, self._analysis.step_response(claim.step, plan.times))
        others = rivals.every_input(model, stepper, disturbances, claim, progress)
        checks += attainment.checks
        replaced += others.replaced

        if draws is None:
            draws = rivals.affordable_draws(stepper, claim.question)
            if draws < rivals.DRAWS:
                replaced.append(f"The usual {rivals.DRAWS} random draws were cut to {draws} at this size.")
        steps = random_steps(disturbances, len(model.inputs), max(draws, 1), seed)
        peaks = rivals.draw_peaks(stepper, claim.question, steps[:draws])
        if draws:
            checks.append(rivals.under_the_bound(claim, peaks, others.error_scale, seed))

        engine, whole = next((n, o.omega) for n, o in outcomes.items() if o.omega.shape[1] == len(plan.times))
        random_omega = stepper.response(steps[0], plan.times)
        return CrossCheck(
            checks=(*checks, others.check),
            replaced=tuple(replaced),
            quantity=claim.quantity.name,
            predicted=claim.value,
            simulated=attainment.simulated.value,
            node=attainment.simulated.node,
            time=attainment.simulated.time,
            tie=attainment.tie or bool(others.tied and others.check.passed),
            tied_nodes=others.tied if others.check.passed else (),
            attained=attainment.attained,
            largest=others.largest.value,
            largest_node=others.largest.node,
            largest_time=others.largest.time,
            seed=seed,
            worst_run=trajectory(model, claim.step, plan.times, plan.scale * whole, engine),
            random_run=trajectory(model, steps[0], plan.times, random_omega, "matrix exponential"),
            draw_peaks=peaks,
            differences=attainment.differences,
        )

    def check_ranking(
        self, disturbances: DisturbanceSet, ranking: NodeRanking, *, progress: Progress | None = None
    ) -> Comparison:
        """As `check_ranking`."""
        require_fit(disturbances, len(self.model.inputs))
        return judge_ranking(self.model, self._stepper, disturbances, ranking, progress)

    def deviation(self, peak: Extremum) -> float:
        """The simulated size of the deviation under the step of `peak`, at its node and time."""
        response = self._stepper.response(peak.disturbance, np.array([peak.time]))
        return abs(float(response[self.model.positions(peak.node)[0], 0]))

    def nonlinear_finding(
        self, worst: Extremum, *, window: float | None = None, on: Model | None = None
    ) -> NonlinearFinding | None:
        """As `nonlinear_finding`."""
        claim = read_claim(self.model, worst)
        window = claim.question.window or (None if window is None else WINDOW.check("window", window))
        other = self._formulation if on is None or on is self.model else _alike(self.model, on)
        if not other.has_nonlinear:
            return None
        if not self._stepper.covers(claim.question.horizon):
            claim = self._cut_short(claim)
        return run_nonlinear(LinearSide(self.model, self._stepper, claim), other, worst.monitor, window)

    def _cut_short(self, claim: Claim) -> Claim:
        """The claim over a time on which a response with no end is still finite, so that it can be shown."""
        stepper = self._stepper
        horizon = min(stepper.length(stepper.reach(claim.question.horizon) - 4), stepper.length(12))
        question = replace(claim.question, horizon=horizon, steady=False)
        return replace(claim, question=question, time=min(claim.time, horizon))

    def _simulate(
        self, claim: Claim, plan: Schedule, progress: Progress | None
    ) -> tuple[dict[str, Outcome], list[str]]:
        """Two independent runs under u0* where that can be afforded, and sentences on what was replaced."""
        equations, replaced = self._stepper.equations, []
        solver = by_solver(equations, claim, plan, progress)
        outcomes = {"solve_ivp": solver}
        if solver.reached < plan.until:
            rest = "the predicted time and all" if solver.value is None else "all"
            replaced.append(
                f"solve_ivp stopped at {solver.reached:.3g} s of {plan.until:.3g} s, because following the "
                f"fastest swings further would cost too much. Matrix-exponential stepping covers {rest} "
                "later times."
            )
        if equations.a.size > MOST_CONTROL_STATES:
            reason = f"would cost too much with {equations.a.size:,} states"
        elif equations.rate * max(plan.predicted, plan.times[-1]) > _MOST_CONTROL_STIFFNESS:
            reason = "would lose its accuracy on time scales this far apart"
        else:
            from fsa.simulation import diagram

            if progress:
                progress("python-control", 0, 1)
            outcomes["python-control"] = by_exact_steps(
                partial(diagram.response, self._formulation.closed_loop), claim, plan
            )
        if "python-control" not in outcomes:
            replaced.append(f"python-control {reason}, so matrix-exponential stepping took its place.")
        if solver.value is None or "python-control" not in outcomes:
            outcomes["matrix exponential"] = by_exact_steps(self._stepper.response, claim, plan)
        return outcomes, replaced


def _alike(model: Model, other: Model) -> Formulation:
    """The formulation of another model, in which a step means the same."""
    require_model(other)
    if other.inputs != model.inputs or other.base_mva != model.base_mva:
        raise InputError(
            "on: the other model must have the same inputs, in the same order and on the same base. "
            "Load both from one case, with the same `at`."
        )
    return formulate(other)


def _require_draws(seed: int, draws: int | None, inputs: int) -> None:
    for name, value in (("seed", seed), ("draws", 0 if draws is None else draws)):
        if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < 0:
            raise InputError(f"{name} must be a whole number of at least 0, not {value!r}.")
    entries = (draws or 0) * inputs
    require_within(entries, MAX_TABLE_ENTRIES, "random numbers", 24.0 * entries, "Ask for fewer draws.")
    DRAWS.check("draws", draws or 0)
    SEED.check("seed", seed)


def cross_check(
    model: Model,
    disturbances: DisturbanceSet,
    worst: Extremum,
    *,
    seed: int = 0,
    draws: int | None = None,
    progress: Progress | None = None,
) -> CrossCheck:
    """Confirm or refute a worst case by simulation.

    `confirmed` means that u0* is in the set, that it gives the value at the node and time to 1e-6, and that
    no other disturbance, node or time was found above the bracket. Algorithm 1's answer is held to the
    same standard, so it is refuted where its grid misses the peak. The simulations make no use of the modes;
    engine 1's modal trajectories are computed too, only to be compared with them.

    Args:
        worst: the result of a search, such as `worst_nadir` or `algorithm1`. Its monitored nodes,
            horizon and direction are honoured.
        seed, draws: of the random disturbances. By default 200 are drawn, and fewer for a large model.
        progress: called with a stage's name, the work done and the total.
    """
    return Checker(model).cross_check(disturbances, worst, seed=seed, draws=draws, progress=progress)


def check_ranking(
    model: Model, disturbances: DisturbanceSet, ranking: NodeRanking, *, progress: Progress | None = None
) -> Comparison:
    """Confirm or refute `worst_by_node`: each row is attained, none is exceeded, and the order is right."""
    return Checker(model).check_ranking(disturbances, ranking, progress=progress)


def nonlinear_finding(
    model: Model, worst: Extremum, *, window: float | None = None, on: Model | None = None
) -> NonlinearFinding | None:
    """The nonlinear equations under u0*, or None if no grid is behind the model.

    Args:
        window: also find the largest rate over this many seconds, where `worst` has no window of its own.
        on: make the run on this model of the same grid, such as the detailed one. It needs the same inputs.
    """
    return Checker(model).nonlinear_finding(worst, window=window, on=on)
