"""Sets of step disturbances, in p.u. on the system base. A positive step adds power.

These hold data only: each engine has its own support functions.
"""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from fsa.errors import InputError
from fsa.model.checks import Array, count, positive, real_array, vector
from fsa.wording import quoted

_NORMS = {1: 1.0, 2: 2.0, math.inf: math.inf, "1": 1.0, "2": 2.0, "inf": math.inf}


@dataclass(frozen=True, eq=False)
class Ball:
    """All steps u with ‖u / weights‖ ≤ rho, and |u_j| ≤ cap_j if there is a cap.

    An input whose weight or cap is zero is not disturbed. The cap is one number or one per input, in p.u.
    """

    rho: float
    norm: float = 2.0
    weights: Array | None = None
    cap: Array | None = None

    if TYPE_CHECKING:

        def __init__(
            self,
            rho: float,
            norm: float | Literal["inf"] = 2,
            weights: ArrayLike | None = None,
            cap: ArrayLike | None = None,
        ) -> None: ...

    def __post_init__(self) -> None:
        object.__setattr__(self, "rho", positive("rho", self.rho))
        try:
            object.__setattr__(self, "norm", _NORMS[self.norm])
        except (KeyError, TypeError):
            raise InputError(f'norm must be 1, 2 or "inf", not {self.norm!r}.') from None
        if self.weights is not None:
            weights = vector("weights", self.weights)
            if weights.min() < 0 or weights.max() == 0:
                raise InputError("weights must not be negative, and at least one must be positive.")
            object.__setattr__(self, "weights", weights)
        reach = self.rho * (1.0 if self.weights is None else float(self.weights.max()))
        _require_ordinary("rho", reach)
        if self.cap is not None:
            object.__setattr__(self, "cap", _checked_cap(self.cap, self.weights, reach))

    @property
    def size(self) -> int | None:
        """The number of inputs that the set is for, or None if it fits any."""
        return next((each.size for each in (self.weights, self.cap) if each is not None and each.ndim), None)

    @property
    def symmetric(self) -> bool:
        return True

    def scaled(self, factor: float) -> "Ball":
        return Ball(
            self.rho * factor, self.norm, self.weights, None if self.cap is None else self.cap * factor
        )

    def __str__(self) -> str:
        norm = "∞" if self.norm == math.inf else f"{self.norm:g}"
        kind = "capped " * (self.cap is not None) + "weighted " * (self.weights is not None)
        return f"{kind}{norm}-norm ball of radius {self.rho:g} p.u."


@dataclass(frozen=True, eq=False)
class Box:
    """All steps u with lower ≤ u ≤ upper, one entry per input. It may be one-sided."""

    lower: Array
    upper: Array

    if TYPE_CHECKING:

        def __init__(self, lower: ArrayLike, upper: ArrayLike) -> None: ...

    def __post_init__(self) -> None:
        lower, upper = vector("lower", self.lower), vector("upper", self.upper)
        if lower.size != upper.size:
            raise InputError(
                f"lower has {lower.size} entries and upper has {upper.size}; give one per input."
            )
        if (lower > upper).any():
            at = int(np.argmax(lower > upper))
            raise InputError(f"lower[{at}] = {lower[at]:g} is above upper[{at}] = {upper[at]:g}.")
        if not (lower.any() or upper.any()):
            raise InputError("The box holds no disturbance: lower and upper are all zero.")
        _require_ordinary("The box's largest step", max(-lower.min(), upper.max()))
        object.__setattr__(self, "lower", lower)
        object.__setattr__(self, "upper", upper)

    @property
    def size(self) -> int:
        return self.lower.size

    @property
    def symmetric(self) -> bool:
        return bool(np.array_equal(self.lower, -self.upper))

    def scaled(self, factor: float) -> "Box":
        return Box(self.lower * factor, self.upper * factor)

    def __str__(self) -> str:
        return f"box of steps between {self.lower.min():g} and {self.upper.max():g} p.u."


@dataclass(frozen=True, eq=False)
class Budget:
    """Any k, or fewer, of these signed steps, one per input."""

    steps: Array
    k: int = 1

    if TYPE_CHECKING:

        def __init__(self, steps: ArrayLike, k: int = 1) -> None: ...

    def __post_init__(self) -> None:
        object.__setattr__(self, "steps", vector("steps", self.steps))
        object.__setattr__(self, "k", count("k", self.k))
        if not self.steps.any():
            raise InputError("The budget holds no disturbance: all steps are zero.")
        _require_ordinary("The budget's largest step", abs(self.steps).max())

    @property
    def size(self) -> int:
        return self.steps.size

    @property
    def symmetric(self) -> bool:
        return False

    def scaled(self, factor: float) -> "Budget":
        return Budget(self.steps * factor, self.k)

    def __str__(self) -> str:
        return f"any {self.k} of {np.count_nonzero(self.steps)} steps of up to {abs(self.steps).max():g} p.u."


DisturbanceSet = Ball | Box | Budget


def _checked_cap(given: Any, weights: Array | None, reach: float) -> Array:
    """An infinite cap is none, so it becomes the ball's own `reach`."""
    if isinstance(given, str):
        raise InputError(
            f"A Ball's cap must be numbers, such as abs(model.input_power), not {quoted(given)}. "
            "The option `cap` of fsa.assess takes a word."
        )
    with suppress(TypeError, ValueError):  # whatever is no array of numbers is refused below
        given = np.where(np.isposinf(given), reach, given)
    cap = real_array("cap", given)
    if cap.ndim or weights is not None:
        cap = vector("cap", cap, None if weights is None else weights.size)
    if cap.min() < 0:
        raise InputError(
            f"cap must not be negative, but holds {cap.min():g}. It bounds a step of either sign."
        )
    largest = float((cap if weights is None else cap[weights > 0]).max())
    if largest == 0:
        raise InputError("The ball holds no disturbance: the cap is zero wherever a step may strike.")
    _require_ordinary("The largest cap", min(largest, reach))
    cap.flags.writeable = False
    return cap


def _require_ordinary(name: str, largest: float) -> None:
    """Refuse sizes whose squares would leave the range of floating-point numbers."""
    if not 1e-100 <= largest <= 1e100:
        raise InputError(f"{name} must be between 1e-100 and 1e100 p.u., not {largest:g}.")


def require_fit(disturbances: DisturbanceSet, inputs: int) -> None:
    """Refuse a set that is not for a model with this many inputs."""
    if not isinstance(disturbances, DisturbanceSet):
        raise InputError(
            f"disturbances must be a Ball, a Box or a Budget, not {type(disturbances).__name__}."
        )
    if disturbances.size not in (None, inputs):
        raise InputError(
            f"The disturbance set has {disturbances.size} entries, but the model has {inputs} inputs. "
            "Give one entry per name in model.inputs."
        )
