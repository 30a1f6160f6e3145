"""Seeded random networks, models and sets."""

import math

import control
import numpy as np
from scipy import linalg

import fsa
from fsa import units

NORMS = (1, 2, math.inf)
SHAPES = ("ring", "star", "barbell", "mesh", "complete")
REGIMES = ("under", "over", "critical", "wide", "repeated")


def laplacian(shape, n, rng=None):
    """Equal weights without `rng`, which repeats eigenvalues."""
    links = np.zeros((n, n))
    index = np.arange(n)
    if shape == "star":
        links[0] = 1
    elif shape == "complete":
        links[:] = 1
    elif shape == "barbell":
        links[: n // 2, : n // 2] = links[n // 2 :, n // 2 :] = 1
        links[0, -1] = 1e-3
    else:
        links[index, (index + 1) % n] = 1
        if shape == "mesh" and rng is not None:
            links[rng.random((n, n)) < 0.3] = 1
    weights = np.triu(np.maximum(links, links.T), 1)
    if rng is not None:
        weights *= rng.uniform(0.3, 3, (n, n))
    weights += weights.T
    return np.diag(weights.sum(axis=1)) - weights


def proportional_arrays(seed):
    """L_B, m and d. Successive seeds go through every shape in every damping regime."""
    rng = np.random.default_rng(seed)
    shape, regime = SHAPES[seed % 5], REGIMES[seed // 5 % 5]
    n = int(rng.integers(3, 9))
    coupling = 10 ** rng.uniform(1, 3) * laplacian(shape, n, None if regime == "repeated" else rng)
    inertia = {"wide": 10 ** rng.permutation(np.linspace(-2, 4, n)), "repeated": np.full(n, 4.0)}.get(
        regime, rng.uniform(1, 20, n)
    )
    natural = np.sqrt(linalg.eigvalsh(coupling, np.diag(inertia))[1:])
    ratio = {"over": 1.5 * natural[-1], "critical": rng.choice(natural)}
    return coupling, inertia, 2 * inertia * ratio.get(regime, rng.uniform(0.05, 0.5) * natural[0])


def random_governor(rng):
    t = rng.uniform(0.1, 3, 6) * (rng.random(6) < 0.8)
    return [
        lambda: units.first_order(0.05, t[0]),
        lambda: units.tgov1(0.05, 0.3, t[1], 6.0, 0.2),
        lambda: units.tgov1(0.05, 0.5, 0.0, 0.5),
        lambda: units.ieeeg1(20, 0.2, 0.1 * t[0], 0.2, 0.2, 0.3, 3 * t[1], 0.4, 0.1 * t[2], 0.3),
        lambda: units.gast(0.05, 0.4, 0.1 * t[0]),
    ][rng.integers(5)]()


def general_model(seed):
    """Successive seeds go through the ways to be hard to diagonalise. A model may be unstable."""
    rng = np.random.default_rng(seed)
    kind, n = seed % 10, int(rng.integers(2, 7))
    coupling = 10 ** rng.uniform(1, 3) * laplacian(SHAPES[seed // 10 % 5], n, rng if kind < 5 else None)
    inertia = rng.uniform(2, 20, n)
    if kind == 0:  # unlike damping
        return fsa.swing_model(coupling, inertia, rng.uniform(0, 30, n))
    if kind == 1:  # lossy coupling and κ
        coupling *= rng.uniform(0.9, 1.1, (n, n))
        coupling -= np.diag(coupling.sum(axis=1))
        return fsa.swing_model(coupling, inertia, inertia, oscillation_damping=0.5)
    if kind == 2:  # unlike governors
        machines = [units.swing(m, 2.0, random_governor(rng)) for m in inertia]
        return fsa.unit_model(coupling, machines, oscillation_damping=0.5)
    if kind == 3:  # proportional governors
        machine = units.swing(8.0, 2.0, random_governor(rng))
        return fsa.unit_model(coupling, [machine.scaled(m / 8) for m in inertia], oscillation_damping=0.3)
    if kind == 4:  # inverters and a transfer function of relative degree 2
        kinds = [units.droop_inverter(0.05, 0.1), units.virtual_machine(4, 20, 0.05, 0.1)]
        kinds.append(control.tf([0.5, 1], np.convolve([0.5, 2], [0.02, 6, 30])))
        return fsa.unit_model(coupling, [kinds[at % 3] for at in range(n)])
    if kind == 5:  # identical units but for one, with a repeated mode at critical damping
        n = max(n, 4)
        damping = np.append(rng.uniform(1, 30), np.full(n - 1, 2 * math.sqrt(100 * 4.0)))
        return fsa.swing_model(100 * laplacian("star", n), 4.0, damping)
    if kind == 6:  # nearly proportional, nearly critical
        critical = 2 * math.sqrt(4.0 * rng.choice(linalg.eigvalsh(coupling)[1:]))
        return fsa.swing_model(coupling, 4.0, critical * (1 + 10 ** rng.uniform(-12, -3) * rng.random(n)))
    if kind == 7:  # identical governors on unlike machines
        governor = random_governor(rng)
        return fsa.unit_model(coupling, [units.swing(m, 4.0, governor) for m in (3.0, *[9.0] * (n - 1))])
    if kind == 8:  # proportional units with a triple pole
        return fsa.unit_model(coupling, control.tf([1, 3, 2.5], 5 * np.poly([-2.0, -2.0, -2.0])))
    # Jordan blocks, real and complex, in a random basis
    real = -rng.uniform(0.5, 3) * np.eye(n) + 2 * np.eye(n, k=1)
    pair = np.kron(np.eye(2), [[-0.4, 3], [-3, -0.4]]) + np.eye(4, k=2)
    a = linalg.block_diag(real, pair, [[-7.0]])
    basis = np.linalg.qr(rng.normal(size=a.shape))[0] if seed % 20 < 10 else np.eye(len(a))
    b, c = rng.normal(size=(len(a), 3)), rng.normal(size=(4, len(a)))
    return fsa.state_space_model(control.ss(basis @ a @ basis.T, b, c, 0))


def random_set(seed, inputs):
    rng = np.random.default_rng(seed)
    sizes = rng.uniform(0.1, 1, inputs)
    return [
        fsa.Ball(0.5),
        fsa.Ball(0.5, 1),
        fsa.Ball(0.5, "inf"),
        fsa.Ball(0.5, NORMS[rng.integers(3)], sizes),
        fsa.Box(-sizes, 0 * sizes),
        fsa.Box(-sizes, rng.uniform(-0.1, 1, inputs)),
        fsa.Budget(sizes * rng.choice([-1, -1, 1], inputs), 2),
    ][seed % 7]
