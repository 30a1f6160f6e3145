"""Worst cases by matrix-exponential stepping, with no code from either engine."""

import math

import numpy as np
from scipy import linalg, optimize, signal

import fsa

ROUNDING = 1e-8  # of stepping, on the stiffest test models


def state_matrices(model):
    """A, B, C with absolute angles, so A keeps the common-angle zero."""
    if hasattr(model, "a"):
        return model.a, model.b, model.c
    blocks = []
    for unit in model.units:
        numerator, denominator = np.ones(1), np.array([*unit.higher[::-1], unit.inertia, unit.damping])
        for governor in unit.governors:
            denominator = np.polyadd(
                np.convolve(denominator, governor.denominator), np.convolve(numerator, governor.numerator)
            )
            numerator = np.convolve(numerator, governor.denominator)
        blocks.append(signal.tf2ss(numerator / numerator[0], denominator / denominator[0])[:3])
        blocks[-1][1][:] *= numerator[0] / denominator[0]
    a, b, c = (linalg.block_diag(*part) for part in zip(*blocks, strict=True))
    n, m = len(model.nodes), model.inertia
    slip = np.diag(m) - (0 if model.grounded else np.outer(m, m) / m.sum())
    a = np.block([[a - model.oscillation_damping * b @ slip @ c, -b @ model.coupling], [c, np.zeros((n, n))]])
    b = np.vstack([b, np.zeros((n, n))])
    return a, b if model.input_map is None else b @ model.input_map, np.hstack([c, np.zeros((n, n))])


def support(disturbances, rows):
    """The largest |x · u| for each row x."""
    if isinstance(disturbances, fsa.Ball):
        weights = 1 if disturbances.weights is None else disturbances.weights
        dual = {1: np.inf, 2: 2, math.inf: 1}[disturbances.norm]
        return disturbances.rho * np.linalg.norm(rows * weights, dual, axis=-1)
    if isinstance(disturbances, fsa.Box):
        ends = np.array([rows * disturbances.lower, rows * disturbances.upper])
        return np.maximum(ends.max(axis=0).sum(axis=-1), -ends.min(axis=0).sum(axis=-1))
    gains = np.sort(rows * disturbances.steps, axis=-1)
    k = disturbances.k
    return np.maximum(gains[..., -k:].clip(0).sum(axis=-1), (-gains[..., :k]).clip(0).sum(axis=-1))


class Stepper:
    def __init__(self, model):
        a, b, c = state_matrices(model)
        a, (scale, _) = linalg.matrix_balance(a, permute=False, separate=True)
        b, c = b / scale[:, None], c * scale
        states, inputs = b.shape
        self.size = np.abs(b).max()
        self.generator = np.block([[a, b / self.size], [np.zeros((inputs, states + inputs))]])
        self.c = self.size * np.hstack([c, np.zeros((len(c), inputs))])
        self.start = np.eye(states + inputs)[:, states:]
        eigenvalues = linalg.eigvals(a)
        if not hasattr(model, "a") and not model.grounded:
            eigenvalues = np.delete(eigenvalues, np.abs(eigenvalues).argmin())
        self.fastest = np.abs(eigenvalues).max()
        self.decay = -eigenvalues.real.max()

    def gain(self, time):
        """G(t), of shape (nodes, inputs)."""
        if time < 0:
            return np.zeros((len(self.c), self.start.shape[1]))
        time = 25 / self.decay if math.isinf(time) else time
        return self.c @ linalg.expm(self.generator * time) @ self.start

    def samples(self, end, per_octave=64):
        """Times up to `end`, and G at each. The step doubles every `per_octave` samples."""
        doublings = max(math.ceil(math.log2(end * self.fastest * 4 / per_octave)), 1)
        step = end / 2**doublings / per_octave
        times, states = [0.0], [self.start]
        for octave in range(doublings + 1):
            step *= 2 if octave > 1 else 1
            advance = linalg.expm(self.generator * step)
            for _ in range(per_octave):
                times.append(times[-1] + step)
                states.append(advance @ states[-1])
        return np.minimum(times, end), self.c @ np.array(states)

    def worst(self, disturbances, horizon=None, rows=slice(None)):
        """A lower bound on the worst nadir: the best sample, refined."""
        times, gains = self.samples(horizon or 25 / self.decay)
        values = support(disturbances, gains[:, rows]).max(axis=1)
        at = values.argmax()
        low, high = times[max(at - 1, 0)], times[min(at + 1, len(times) - 1)]
        refined = optimize.minimize_scalar(
            lambda t: -support(disturbances, self.gain(t)[rows]).max(),
            bounds=(low, high),
            options={"xatol": 1e-5 * (high - low)},
        )
        return max(values[at], -refined.fun)


def assert_true_bracket(model, disturbances, worst, horizon=None):
    """The nadir is attained, and nothing that stepping finds exceeds the bound."""
    stepper = Stepper(model)
    deviation = stepper.gain(worst.time)[worst.index] @ worst.disturbance
    sign = -1 if worst.direction == "dip" else 1
    assert abs(sign * deviation - worst.nadir) <= 10 * ROUNDING * worst.nadir
    assert stepper.worst(disturbances, horizon) <= worst.upper_bound * (1 + ROUNDING)
    assert worst.converged
    assert worst.nadir <= worst.upper_bound <= worst.nadir * (1 + worst.rtol)
