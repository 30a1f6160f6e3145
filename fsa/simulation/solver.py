"""`solve_ivp` in short pieces, so that memory stays flat and the method and tolerance follow the response."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.integrate import DOP853, OdeSolver, Radau, solve_ivp

from fsa.model.checks import Array
from fsa.simulation.equations import Equations
from fsa.simulation.implicit import SparseRadau

_RTOL = 1e-11  # errors add up over many steps, and the sum must stay well within the checks' 1e-6
_RADAU_SLACK = 100  # on the tolerance: Radau's error estimate is of lower order than its result
_STEPS_PER_PIECE = 64
_MOST_EVALUATIONS = 30 * _STEPS_PER_PIECE * 15  # in one piece: 30 times what DOP853 is expected to take
_MOST_NOT_FINITE = 100  # evaluations in one piece; so many mean that the solution ends there
_MOST_FAILURES = 6  # each failure cuts the step to a quarter, to get closer to where the solution ends
_MOST_GROWTH = 8  # of the expected step from one piece to the next

# Steps, in units of 1 / rate:
_FIRST_STEP = 0.25
_STIFF_STEP = 2.0  # an explicit step this long is held back by stability, not by accuracy
_LONGEST_STEP = 4.0  # beyond this, DOP853's interpolant magnifies fast states that its error control passes

_MOST_IMPLICIT_STATES = 2000  # past this, Radau's dense factors outweigh everything else in memory
_FACTORS_TO_START = 200  # Radau is tried only if the rest of the run would cost more than this many LUs


@dataclass(frozen=True, eq=False)
class Piece:
    """The continuous solution between two times.

    Attributes:
        steps: the solver's own times.
        states: from times to states, one column each.
        outputs: from times to the model's outputs, one row each.
        seconds: the nominal cost of this piece. Work caps count this, so results ignore the clock.
    """

    steps: Array
    states: Callable[[Any], Array]
    outputs: Callable[[Array], Array]
    method: str
    seconds: float

    @property
    def start(self) -> float:
        return float(self.steps[0])

    @property
    def end(self) -> float:
        return float(self.steps[-1])


class _Listed:
    """Enters the solver that `solve_ivp` makes in the list `solvers`, so that its memory can be freed."""

    def __init__(self, *arguments: Any, solvers: list[Any], **options: Any) -> None:
        solvers.append(self)
        super().__init__(*arguments, **options)


class _Explicit(_Listed, DOP853):
    name = "DOP853"


class _Implicit(_Listed, Radau):
    name = "Radau"


class _SparseImplicit(_Listed, SparseRadau):
    pass


class _Stalled(Exception):
    """One piece took far more work than any smooth solution needs."""


@dataclass(frozen=True)
class _Cost:
    """Nominal seconds for the solver's operations, as fitted on one core."""

    evaluation: float
    factorisation: float
    substitution: float

    @classmethod
    def of(cls, equations: Equations, extra_seconds: float) -> "_Cost":
        size, whole = equations.a.size, equations.a.whole
        evaluation = 1.2e-5 + 2e-10 * equations.a.entries + 2e-8 * size + extra_seconds
        if whole is not None:
            return cls(
                evaluation, factorisation=5e-4 + 4e-7 * whole.nnz, substitution=3e-5 + 1e-8 * whole.nnz
            )
        return cls(
            evaluation,
            factorisation=1e-4 + 1e-10 * size**3 + 1e-8 * size**2,
            substitution=3e-5 + 3e-9 * size**2,
        )

    def seconds(self, run: Any, implicit: bool) -> float:
        return (
            run.nfev * self.evaluation
            + run.nlu * self.factorisation
            + implicit * run.nfev * self.substitution
        )


@dataclass
class _Strategy:
    """Which method takes the next piece, and with what step.

    The explicit method runs until stability holds its step back. The implicit one is then tried, and runs
    for as long as it gets further for the same work.

    Attributes:
        explicit_pace: simulated seconds per nominal second, when the explicit method last gave way.
        next_trial: the implicit method is not tried again before this time.
    """

    equations: Equations
    step: float
    implicit: bool = False
    explicit_pace: float = 0.0
    next_trial: float = 0.0

    @property
    def method(self) -> type[_Explicit | _Implicit | _SparseImplicit]:
        if not self.implicit:
            return _Explicit
        return _Implicit if self.equations.a.whole is None else _SparseImplicit

    def options(self, rtol: float, state_size: float, span: float) -> dict[str, Any]:
        rtol *= _RADAU_SLACK if self.implicit else 1
        shared = {"rtol": rtol, "atol": rtol * state_size, "first_step": min(self.step, span)}
        a = self.equations.a
        if self.implicit:
            return shared | ({"jac": a.dense()} if a.whole is None else {"whole": lambda _: a.whole})
        return shared | {"max_step": _LONGEST_STEP / self.equations.rate}

    def adapt(self, piece: Piece, until: float, cost: _Cost) -> None:
        length, stiff_step = piece.end - piece.start, _STIFF_STEP / self.equations.rate
        pace = length / piece.seconds
        self.step = min(length / (len(piece.steps) - 1), _MOST_GROWTH * self.step)
        if self.implicit:
            at_full_step = len(piece.steps) > _STEPS_PER_PIECE / 2  # or else it is still gathering pace
            if at_full_step and pace < self.explicit_pace:
                self.implicit, self.next_trial, self.step = False, 2 * piece.end, min(self.step, stiff_step)
        elif self.step > stiff_step and piece.end >= self.next_trial:
            worth_it = (until - piece.end) / pace > _FACTORS_TO_START * cost.factorisation
            a = self.equations.a
            if worth_it and (a.size <= _MOST_IMPLICIT_STATES or a.whole is not None):
                self.implicit, self.explicit_pace, self.step = True, pace, 4 * self.step


def pieces(
    equations: Equations,
    start: Array,
    drive: Array,
    until: float,
    *,
    rtol: float = _RTOL,
    nonlinear: Callable[[Array], Array] | None = None,
    extra_seconds: float = 0.0,
) -> Iterator[Piece]:
    """Integrate x' = A x + drive from x(0) = start. It ends early only if the solver fails.

    `nonlinear` takes the place of A x, at `extra_seconds` more of nominal cost for each call.
    """
    a, c = equations.a, equations.c

    def derivative(x: Array) -> Array:
        return (nonlinear or a.times)(x) + drive

    cost, strategy = _Cost.of(equations, extra_seconds), _Strategy(equations, _FIRST_STEP / equations.rate)
    # The absolute tolerance starts well below the first step's change. It then follows the largest output
    # so far, as the most sensitive output sees a state.
    state_size = max(np.abs(start).max(), np.abs(drive).max() / equations.rate) * 1e-3 or 1.0
    sensitivity = abs(c).max()
    time, state, failures = 0.0, start, 0
    while time < until and failures < _MOST_FAILURES:
        end = time + _STEPS_PER_PIECE * strategy.step
        end = until if end > until - strategy.step else end
        options = strategy.options(rtol, state_size, end - time)
        run = _solve(derivative, (time, end), state, strategy.method, options)
        if run is None:
            strategy.step, failures = strategy.step / 4, failures + 1
            continue
        seconds = cost.seconds(run, strategy.implicit)
        piece = Piece(run.t, run.sol, partial(_observed, c, run.sol), strategy.method.name, seconds)
        yield piece
        strategy.adapt(piece, until, cost)
        time, state = end, run.y[:, -1]
        some_states = run.y[:, :: len(run.t) // 8 + 1]
        state_size = max(state_size, np.abs(c @ some_states).max() / sensitivity)


def _observed(c: Any, states: Callable[[Array], Array], times: Array) -> Array:
    return c @ states(times)


def _solve(
    derivative: Callable[[Array], Array],
    span: tuple[float, float],
    start: Array,
    method: type[OdeSolver],
    options: dict[str, Any],
) -> Any:
    """One call of `solve_ivp`, or None if it does not get through."""
    work = 0
    solvers: list[OdeSolver] = []

    def counted(_: float, state: Array) -> Array:
        nonlocal work
        slope = derivative(state)
        work += 1 if math.isfinite(slope[0]) else _MOST_EVALUATIONS // _MOST_NOT_FINITE
        if work > _MOST_EVALUATIONS:
            raise _Stalled
        return slope

    try:
        with np.errstate(over="ignore", invalid="ignore"):
            run = solve_ivp(counted, span, start, method, dense_output=True, solvers=solvers, **options)
    except (_Stalled, ValueError):  # the implicit method refuses a state that is not finite
        return None
    finally:
        # A solver refers to itself, so its matrices would pile up until the garbage collector's next visit.
        for solver in solvers:
            vars(solver).clear()
    return run if run.success and np.isfinite(run.y).all() else None
