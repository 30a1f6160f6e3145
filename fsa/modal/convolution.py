"""The two integrals behind every slope, by adaptive polynomial panels.

A double sum over the modes would cancel wherever two eigenvalues meet. Samples of the responses do not.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from fsa.model.checks import Array

Signals = Callable[[Array], Array]  # from times to values of shape (times, signals)

_DEGREE = 24  # a panel then holds two swings of a mode
_RESOLVED = 1e-8  # the highest coefficients of a finished panel, as a share of the signals' size
_MOST_PANELS = 4096
_BATCH = 32  # panels sampled together, which bounds the memory
# Chebyshev's extrema include both ends, so a transient at an end cannot hide.
_POINTS = -np.cos(np.linspace(0, np.pi, _DEGREE + 1))
_TO_COEFFICIENTS = np.linalg.inv(legendre.legvander(_POINTS, _DEGREE))
_DERIVATIVE = np.vstack([legendre.legder(np.eye(_DEGREE + 1)), np.zeros(_DEGREE + 1)])
_SQUARED_NORMS = 2 / (2 * np.arange(_DEGREE + 1) + 1)  # of the Legendre polynomials


class Convolutions(NamedTuple):
    """For each pair of signals, ∫ G(T − τ) ω'(τ) dτ and ∫ G'(T − τ) ω'(τ) dτ over [0, T]."""

    of_value: Array
    of_rate: Array
    resolved: bool


def convolve(adjoint: Signals, forward: Signals, end: float, noise: tuple[float, float]) -> Convolutions:
    """G is `adjoint` and ω is `forward`. `noise` is the error that each may have anyway."""
    starts, width, sizes = np.zeros(1), end, np.zeros(2)
    of_value = of_rate = np.zeros(1)
    spent, resolved = 0, True
    while starts.size:
        spent += starts.size
        last = spent + 2 * starts.size > _MOST_PANELS
        rough = []
        for batch in np.array_split(starts, -(-starts.size // _BATCH)):
            times = (batch[:, None] + width * (_POINTS + 1) / 2).ravel()
            samples = adjoint(np.maximum(end - times, 0.0)), forward(times)
            sizes = np.maximum(sizes, [np.abs(each).max() for each in samples])
            g, omega = (_TO_COEFFICIENTS @ each.reshape(batch.size, _DEGREE + 1, -1) for each in samples)
            tails = np.array([np.abs(each[:, -2:]).max(axis=(1, 2)) for each in (g, omega)])
            done = (np.maximum(_RESOLVED * sizes, noise) >= tails.T).all(axis=1)
            if last:
                resolved, done = resolved and bool(done.all()), np.ones_like(done)
            weighted = _SQUARED_NORMS[:, None] * (_DERIVATIVE @ omega[done])
            of_value = of_value + (g[done] * weighted).sum(axis=(0, 1))
            of_rate = of_rate - (_DERIVATIVE @ g[done] * weighted).sum(axis=(0, 1)) * 2 / width
            rough.append(batch[~done])
        width /= 2
        starts = np.add.outer(np.concatenate(rough), [0.0, width]).ravel()
    return Convolutions(of_value, of_rate, resolved)
