"""Turbine-governors, linearised: Δp_mech = −k(s) Δω, without limits or dead bands.

Parameters are on the machine's own base and in seconds, and time constants may be zero.
Polynomials list their coefficients from the highest power of s down.
"""

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fsa.errors import InputError
from fsa.model.checks import Array, non_negative, number, positive, vector


@dataclass(frozen=True)
class Governor:
    """The proper transfer function k(s) = numerator / denominator from speed to power withdrawn."""

    name: str
    numerator: tuple[float, ...]
    denominator: tuple[float, ...]

    def __post_init__(self) -> None:
        numerator = np.trim_zeros(vector("numerator", self.numerator), "f")
        denominator = np.trim_zeros(vector("denominator", self.denominator), "f")
        if denominator.size == 0 or numerator.size > denominator.size:
            raise InputError(
                f"The {self.name} governor has a lead with no lag, so its gain grows without limit. "
                "Give it a positive lag time constant, or set the lead to zero."
            )
        object.__setattr__(self, "numerator", tuple(numerator.tolist()) or (0.0,))
        object.__setattr__(self, "denominator", tuple(denominator.tolist()))

    @property
    def gain(self) -> float:
        """k(0), the inverse of the droop. It is infinite under integral action."""
        return self.numerator[-1] / self.denominator[-1] if self.denominator[-1] else float("inf")

    def scaled(self, factor: float) -> "Governor":
        return replace(self, numerator=tuple(factor * c for c in self.numerator))


def _lags(**times: float) -> Array:
    """The product of (1 + T s) over the named time constants."""
    return reduce(np.convolve, ([non_negative(name, t), 1.0] for name, t in times.items()), np.ones(1))


def _leads(**times: float) -> Array:
    """The same product for a numerator, where a negative T stands for a water column."""
    return reduce(np.convolve, ([number(name, t), 1.0] for name, t in times.items()), np.ones(1))


def _governor(name: str, numerator: ArrayLike, denominator: Array, damping: float = 0.0) -> Governor:
    total = np.polyadd(np.atleast_1d(numerator), damping * denominator)
    return Governor(name, tuple(total), tuple(denominator))


def first_order(r: float, t: float) -> Governor:
    """k = 1 / (R (1 + T s))."""
    return _governor("first-order", 1 / positive("R", r), _lags(T=t))


def tgov1(r: float, t1: float, t2: float, t3: float, dt: float = 0.0) -> Governor:
    """k = (1 + T2 s) / (R (1 + T1 s)(1 + T3 s)) + Dt."""
    return _governor("TGOV1", _leads(T2=t2) / positive("R", r), _lags(T1=t1, T3=t3), number("Dt", dt))


def ieeeg1(
    k: float,
    t1: float,
    t2: float,
    t3: float,
    t4: float,
    k1: float,
    t5: float = 0.0,
    k3: float = 0.0,
    t6: float = 0.0,
    k5: float = 0.0,
    t7: float = 0.0,
    k7: float = 0.0,
) -> Governor:
    """k = K (1 + T2 s) / ((1 + T1 s)(1 + T3 s)) times four turbine stages in series.

    The stages have lags T4 to T7 and deliver the shares K1, K3, K5 and K7 to one shaft.
    """
    shares, lags = _stages({"T4": (t4, k1), "T5": (t5, k3), "T6": (t6, k5), "T7": (t7, k7)})
    numerator = non_negative("K", k) * np.convolve(_leads(T2=t2), shares)
    return _governor("IEEEG1", numerator, np.convolve(_lags(T1=t1, T3=t3), lags))


def ieesgo(
    t1: float, t2: float, t3: float, t4: float, t5: float, t6: float, k1: float, k2: float, k3: float
) -> Governor:
    """k = K1 (1 + T2 s) / ((1 + T1 s)(1 + T3 s)) times three turbine stages in series.

    The stages have lags T4 to T6 and deliver the shares 1 − K2, K2 (1 − K3) and K2 K3.
    """
    k2, k3 = number("K2", k2), number("K3", k3)
    shares, lags = _stages({"T4": (t4, 1 - k2), "T5": (t5, k2 * (1 - k3)), "T6": (t6, k2 * k3)})
    numerator = non_negative("K1", k1) * np.convolve(_leads(T2=t2), shares)
    return _governor("IEESGO", numerator, np.convolve(_lags(T1=t1, T3=t3), lags))


def _stages(stages: dict[str, tuple[float, float]]) -> tuple[Array, Array]:
    """Numerator and denominator of lags in series, each tapped for a share of the power."""
    numerator: NDArray[np.floating] = np.zeros(1)
    denominator: NDArray[np.floating] = np.ones(1)
    for name, (time, share) in reversed(stages.items()):
        numerator = np.polyadd(numerator, number(f"the share after {name}", share) * denominator)
        if numerator.any():  # stages after the last tap have no effect, so they get no state
            denominator = np.convolve(denominator, _lags(**{name: time}))
    return numerator.astype(float), denominator.astype(float)


def hygov(
    r: float,
    r_temporary: float,
    tr: float,
    tf: float,
    tg: float,
    tw: float,
    at: float,
    dturb: float,
    qnl: float,
    power: float,
) -> Governor:
    """The hydro governor and its water column at rated head, delivering `power` (p.u.).

    With the gate at g = power / At + qNL,
    k = (1 + Tr s) / ((r Tr s (1 + Tf s) + R (1 + Tr s))(1 + Tg s))
        · At (1 − (g − qNL) Tw s) / (1 + g Tw s / 2) + Dturb g.
    """
    at, qnl, tw = positive("At", at), number("qNL", qnl), non_negative("Tw", tw)
    gate = non_negative("the gate opening, power / At + qNL,", number("power", power) / at + qnl)
    reset = _lags(Tr=tr)
    transient = non_negative("r", r_temporary) * tr * np.append(_lags(Tf=tf), 0.0)
    controller = np.polyadd(transient, non_negative("R", r) * reset)
    numerator = at * np.convolve(reset, [-(gate - qnl) * tw, 1.0])
    denominator = np.convolve(controller, _lags(Tg=tg, Tw=gate * tw / 2))
    return _governor("HYGOV", numerator, denominator, number("Dturb", dturb) * gate)


def gast(r: float, t1: float, t2: float, dt: float = 0.0) -> Governor:
    """k = 1 / (R (1 + T1 s)(1 + T2 s)) + Dt, with the exhaust-temperature limit not reached."""
    return _governor("GAST", 1 / positive("R", r), _lags(T1=t1, T2=t2), number("Dt", dt))


def pst_governor(gain: float, ts: float, tc: float, t3: float, t4: float, t5: float) -> Governor:
    """The Power System Toolbox's k = gain (1 + T3 s)(1 + T4 s) / ((1 + Ts s)(1 + Tc s)(1 + T5 s))."""
    return _governor("PST", non_negative("gain", gain) * _leads(T3=t3, T4=t4), _lags(Ts=ts, Tc=tc, T5=t5))
