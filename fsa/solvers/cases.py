"""Seeded grids on which solvers go wrong. All are of the paper's kind: symmetric and proportional."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from fsa.modal import worst_nadir
from fsa.model.build import swing_model
from fsa.model.checks import Array
from fsa.model.limits import SEED
from fsa.model.sets import Ball

CASES_PER_TRAIT = 3
_REFERENCE_RTOL = 1e-10
_NORMS = (2, 1, math.inf)
# In rad/s. Such a swing peaks within the paper's first second, and so broadly that its grid of 10 ms finds
# the top. A solver then fails a case for the case's own trait, and not for its sampling.
_GENTLE = (2.3, 2.7)


@dataclass(frozen=True, eq=False)
class Case:
    """One question and its certified answer. `time` is math.inf for the steady state."""

    name: str
    trait: str
    laplacian: Array
    inertia: Array
    damping: Array
    rho: float
    norm: float
    nadir: float
    node: str
    time: float


class _Grid(NamedTuple):
    """`rate` is d / m in 1/s. Without a norm of its own, the cases of a trait take each in turn."""

    laplacian: Array
    inertia: Array
    rate: float
    norm: float | None = None


def _laplacian(weights: Array) -> Array:
    weights = np.triu(weights, 1) + np.triu(weights, 1).T
    return np.diag(weights.sum(axis=1)) - weights


def _meshed(random: Generator, nodes: int) -> Array:
    """A chain with some further lines."""
    lines = np.eye(nodes, k=1) + (random.random((nodes, nodes)) < 0.3)
    return _laplacian(np.minimum(lines, 1) * random.uniform(0.5, 2, (nodes, nodes)))


def _swinging_at(laplacian: Array, inertia: Array, mode: int, radians_per_second: float) -> Array:
    """The Laplacian, scaled so that this mode has this natural frequency. Mode 1 is the slowest swing."""
    eigenvalues = np.linalg.eigvalsh(laplacian / np.sqrt(np.outer(inertia, inertia)))
    return laplacian * radians_per_second**2 / eigenvalues[mode]


def _with_a_light_node(random: Generator, fastest: float) -> _Grid:
    """The light node's first swing is the worst case. `fastest` is the highest natural frequency in rad/s."""
    inertia = random.uniform(20, 60, 6)
    inertia[random.integers(6)] = random.uniform(0.2, 0.4)
    return _Grid(_swinging_at(_meshed(random, 6), inertia, -1, fastest), inertia, 0.25 * fastest)


def _between_samples(random: Generator) -> _Grid:
    return _with_a_light_node(random, random.uniform(95, 115))  # it peaks near 14 ms


def _late_peak(random: Generator) -> _Grid:
    return _with_a_light_node(random, random.uniform(0.04, 0.12))  # it peaks after 10 to 40 s


def _steady_state(random: Generator) -> _Grid:
    """Equal units on strong lines, as in the paper's Theorem 2. They take minutes to settle."""
    inertia = np.full(5, random.uniform(4, 12))
    laplacian, rate = _swinging_at(_meshed(random, 5), inertia, 1, 20.0), random.uniform(0.02, 0.06)
    return _Grid(laplacian, inertia, rate, random.choice([2, math.inf]))  # the 1-ball has a late ripple


def _critical_damping(random: Generator) -> _Grid:
    """Two nodes whose one swing has λ = d² / 4 m to the last digit, as their sizes are powers of two."""
    light, rate = 2.0 ** random.integers(-2, 3), 4.0
    inertia = light * np.array([1.0, 2.0 ** random.integers(3, 7) - 1])
    line = rate**2 / 4 * inertia.prod() / inertia.sum()
    return _Grid(line * np.array([[1.0, -1.0], [-1.0, 1.0]]), inertia, rate)


def _repeated_modes(random: Generator) -> _Grid:
    """Equal light units around one heavy hub."""
    nodes = int(random.integers(5, 9))
    spokes, inertia = np.zeros((nodes, nodes)), np.full(nodes, random.uniform(1, 2))
    spokes[0], inertia[0] = 1.0, random.uniform(200, 400)
    fastest = random.uniform(*_GENTLE)
    return _Grid(_swinging_at(_laplacian(spokes), inertia, -1, fastest), inertia, 0.5 * fastest)


def _inertias_over_decades(random: Generator) -> _Grid:
    inertia = random.permutation(np.logspace(-3, 3, 7) * random.uniform(0.8, 1.25, 7))
    return _Grid(1000 * _meshed(random, 7), inertia, random.uniform(2, 5))


def _ties(random: Generator) -> _Grid:
    """A chain that is its own mirror image, with a light unit at each end."""
    half, lines = np.array([random.uniform(0.5, 1), *random.uniform(30, 60, 2)]), random.uniform(0.5, 2, 3)
    inertia, chain = np.concatenate([half, half[::-1]]), np.diag([*lines, *lines[1::-1]], 1)
    fastest = random.uniform(*_GENTLE)
    return _Grid(_swinging_at(_laplacian(chain), inertia, -1, fastest), inertia, 0.4 * fastest)


def _in_the_norm(norm: float) -> Callable[[Generator], _Grid]:
    """A gentle grid, on which only the dual norm and the worst step can go wrong."""

    def grid(random: Generator) -> _Grid:
        inertia = np.array([1.0, 30.0, 40.0, 60.0, 80.0]) * random.uniform(0.8, 1.25, 5)
        return _Grid(_swinging_at(_meshed(random, 5), inertia, -1, _GENTLE[1]), inertia, 2.5, norm)

    return grid


TRAITS: dict[str, Callable[[Generator], _Grid]] = {
    "peak between samples": _between_samples,
    "late peak": _late_peak,
    "steady state": _steady_state,
    "critical damping": _critical_damping,
    "repeated modes": _repeated_modes,
    "inertias over decades": _inertias_over_decades,
    "ties": _ties,
    "1-norm": _in_the_norm(1),
    "2-norm": _in_the_norm(2),
    "inf-norm": _in_the_norm(math.inf),
}


def conformance_cases(seed: int) -> list[Case]:
    SEED.check("seed", seed)
    cases = []
    for position, (trait, draw) in enumerate(TRAITS.items()):
        for number in range(CASES_PER_TRAIT):
            random = np.random.default_rng([int(seed), position, number])
            laplacian, inertia, rate, norm = draw(random)
            ball = Ball(round(random.uniform(0.2, 2), 2), norm or _NORMS[number % len(_NORMS)])
            worst = worst_nadir(swing_model(laplacian, inertia, rate * inertia), ball, _REFERENCE_RTOL)
            question = (laplacian, inertia, rate * inertia, ball.rho, ball.norm)
            name = f"{trait.replace(' ', '-')}-{number + 1}"
            cases.append(Case(name, trait, *question, worst.nadir, worst.node, worst.time))
    return cases
