"""The blocks that block diagrams are made of, on arrays over a device's instances.

Branches are chosen by real parts, so that a complex step passes through the branch taken.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fsa.errors import InputError

Signal = Any  # an array whose last axis runs over instances, real or complex; or a plain number

# A limited state meets its limit with this time constant in seconds, which keeps every rate continuous.
# It also stands in for a zero time constant that would close an algebraic loop.
SHORT_LAG = 1e-3
# A bus's frequency is its angle's rate through this lag in seconds: four of PSS/E's usual half-cycle steps.
FREQUENCY_FILTER = 1 / 30


def minimum(first: Signal, second: Signal) -> Signal:
    """The low-value gate. NumPy orders complex numbers by real part first, as a complex step needs."""
    return np.minimum(first, second)


def maximum(first: Signal, second: Signal) -> Signal:
    """The high-value gate."""
    return np.maximum(first, second)


def clip(value: Signal, low: Signal, high: Signal) -> Signal:
    """A limit that may be active at rest. `Diagram.limit` is for one that must not be."""
    return np.minimum(np.maximum(value, low), high)


def magnitude(real: Signal, imaginary: Signal) -> Signal:
    return np.sqrt(real * real + imaginary * imaginary)


def curve(value: Signal, inputs: Sequence[Signal], outputs: Sequence[Signal]) -> Signal:
    """Straight lines through points with rising inputs, continued past both ends. A repeat is skipped."""
    result = outputs[0] + 0 * value
    started = np.zeros(np.shape(inputs[0]), bool)
    for x0, x1, y0, y1 in zip(inputs, inputs[1:], outputs, outputs[1:], strict=False):
        rises = x1 > x0
        line = y0 + (value - x0) * ((y1 - y0) / np.where(rises, x1 - x0, 1.0))
        result = np.where(rises & ((value.real >= x0) | ~started), line, result)
        started = started | rises
    return result


class Diagram:
    """One evaluation of a device's equations: it gives them their states, and collects those states' rates.

    Blocks with a state take a name that is unique within the device. They start at rest on their input, and
    have no state where a zero time constant makes them algebraic.

    Args:
        widened: for each limit that the operating point lies beyond, how far it is moved down and up.
    """

    def __init__(self, states: dict[str, Signal], widened: dict[str, tuple[Signal, Signal]]) -> None:
        self.states, self.widened = states, widened
        self.rates: dict[str, Signal] = {}

    def when(self, condition: Signal) -> bool:
        """Branch on parameters. Instances that differ in the condition are run as separate groups."""
        return bool(condition[0])

    def remark(self, where: Signal, text: str, warning: bool = True) -> None:
        """Tell the user of these instances. `text` follows "The TGOV1 governor of generator 1:1: "."""

    def state(self, name: str, rest: Signal = None, angle: bool = False) -> Signal:
        """A state that is read before its rate is known. Its first reading gives its rest value.

        Args:
            angle: it is measured in the grid's rotating frame, in radians.
        """
        return self.states[name]

    def rate(self, name: str, rate: Signal, low: Signal = None, high: Signal = None) -> None:
        """Give a state its rate, between non-windup limits if there are any."""
        if low is not None or high is not None:
            rate = self._confined(name, rate, *self._limits(name, self.states[name], low, high))
        self.rates[name] = rate

    def limit(self, name: str, value: Signal, low: Signal = None, high: Signal = None) -> Signal:
        """A windup limit. If the rest value lies beyond it, it is widened and the user is told."""
        low, high = self._limits(name, value, low, high)
        if low is not None:
            value = np.maximum(value, low)
        return value if high is None else np.minimum(value, high)

    def dead_band(self, name: str, value: Signal, low: Signal, high: Signal, primary: bool = False) -> Signal:
        """Zero between `low` and `high`, and rising with slope 1 from there on.

        Args:
            primary: it delays the response to frequency, so the option `dead_bands` applies to it.
        """
        if self.when((low == 0) & (high == 0)):
            return value
        return value - clip(value, low, high)

    def only_nonlinear(self, value: Signal, linear: Signal) -> Signal:
        """`value` in a nonlinear run, and `linear` in the linear model."""
        return value

    def droop(self, dip: Signal, for_dip: Signal, for_rise: Signal) -> Signal:
        """The answer to a frequency that is `dip` below nominal, with a gain of its own for each side."""
        return np.where(dip.real > 0, for_dip, for_rise) * dip

    def follow(
        self, name: str, target: Signal, time: Signal, low: Signal = None, high: Signal = None
    ) -> None:
        """Make a state that was read earlier a lag of `target`, which closes a loop."""
        if self.when(time == 0):
            self.remark(True, f"the {name} has no lag inside a loop, so it gets {SHORT_LAG:g} s", False)
            time = SHORT_LAG
        self.rate(name, (target - self.states[name]) / time, low, high)

    def lag(self, name: str, value: Signal, time: Signal, low: Signal = None, high: Signal = None) -> Signal:
        """1 / (1 + time s), with non-windup limits."""
        if self.when(time == 0):
            return self.limit(name, value, low, high)
        state = self.state(name, value)
        self.rate(name, (value - state) / time, low, high)
        return state

    def lead_lag(self, name: str, value: Signal, lead: Signal, lag: Signal) -> Signal:
        """(1 + lead s) / (1 + lag s). Without a lag the block is bypassed, as in PSS/E."""
        if self.when((lead == lag) | (lag == 0)):
            self.remark(lead != lag, f"the {name} has a lead with no lag, so it is bypassed")
            return value
        state = self.state(name, value)
        self.rates[name] = rate = (value - state) / lag
        return state + lead * rate

    def derivative(self, name: str, value: Signal, gain: Signal, time: Signal) -> Signal:
        """gain s / (1 + time s): a washout, or a rate feedback."""
        if self.when((gain == 0) | (time == 0)):
            self.remark(gain != 0, f"the {name} has a gain but no time constant, so it gives nothing")
            return 0.0 * value
        self.rates[name] = rate = (value - self.state(name, value)) / time
        return gain * rate

    def integrator(
        self, name: str, value: Signal, gain: Signal, rest: Signal, low: Signal = None, high: Signal = None
    ) -> Signal:
        """gain / s, with non-windup limits."""
        if self.when(gain == 0):
            return rest
        state = self.state(name, rest)
        self.rate(name, gain * value, low, high)
        return state

    def pi(
        self,
        name: str,
        error: Signal,
        proportional: Signal,
        integral: Signal,
        rest: Signal,
        low: Signal = None,
        high: Signal = None,
    ) -> Signal:
        """proportional + integral / s, whose integral starts at `rest`. Both it and the sum are limited."""
        held = self.integrator(f"{name}'s integral", error, integral, rest, low, high)
        return self.limit(name, proportional * error + held, low, high)

    def transfer(
        self, name: str, value: Signal, numerator: Sequence[Signal], denominator: Sequence[Signal]
    ) -> Signal:
        """A ratio of polynomials in s, each with its coefficients from the constant one up."""
        numerator, denominator = self._trimmed(numerator), self._trimmed(denominator)
        order = len(denominator) - 1
        if len(numerator) > len(denominator):
            raise InputError(f"the {name} has a lead with no lag, so its gain grows without limit.")
        # The states are w and its derivatives, where denominator(s) w = value.
        rest = value / np.where(denominator[0] == 0, 1.0, denominator[0])
        chain = [self.state(f"{name} {power}", 0.0 if power else rest) for power in range(order)]
        chain.append((value - sum(c * w for c, w in zip(denominator, chain, strict=False))) / denominator[-1])
        for power in range(order):
            self.rates[f"{name} {power}"] = chain[power + 1]
        return sum(c * w for c, w in zip(numerator, chain, strict=False))

    def delay(self, name: str, value: Signal, time: Signal) -> Signal:
        """e^(−time s), as its Padé approximant of second order."""
        self.remark(time > 0, f"the {name} is a Padé approximant of second order", False)
        return self.transfer(name, value, (1.0, -time / 2, time**2 / 12), (1.0, time / 2, time**2 / 12))

    def frequency(self, name: str, real: Signal, imaginary: Signal, omega0: Signal) -> Signal:
        """A voltage's frequency deviation in p.u.: the rate of its angle, through `FREQUENCY_FILTER`."""
        angle = self.state(name, np.arctan2(imaginary.real, real.real), angle=True)
        cos, sin = np.cos(angle), np.sin(angle)
        ahead = np.arctan((imaginary * cos - real * sin) / (real * cos + imaginary * sin))
        self.rates[name] = rate = ahead / FREQUENCY_FILTER
        return rate / omega0

    def _trimmed(self, coefficients: Sequence[Signal]) -> Sequence[Signal]:
        while len(coefficients) > 1 and self.when(np.atleast_1d(coefficients[-1] == 0)):
            coefficients = coefficients[:-1]
        return coefficients

    def _limits(self, name: str, value: Signal, low: Signal, high: Signal) -> tuple[Signal, Signal]:
        if name not in self.widened:
            return low, high
        down, up = self.widened[name]
        return None if low is None else low - down, None if high is None else high + up

    def _confined(self, name: str, rate: Signal, low: Signal, high: Signal) -> Signal:
        state = self.states[name]
        if low is not None:
            rate = np.maximum(rate, (low - state) / SHORT_LAG)
        return rate if high is None else np.minimum(rate, (high - state) / SHORT_LAG)
