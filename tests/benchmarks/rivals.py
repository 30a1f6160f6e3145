"""What a user would do instead. Each fills Algorithm 1's table for the 2-ball on the paper's time grid."""

import control
import numpy as np
from scipy import linalg

from fsa.modal.swing import swing_response

RHO, DT, STEPS = 0.5, 0.01, 100
TIMES = DT * np.arange(1, STEPS + 1)


def printed_algorithm(laplacian, inertia, damping):
    """Algorithm 1 as printed: a loop over buses and times."""
    root = np.sqrt(inertia / inertia.mean())
    eigenvalues, vectors = linalg.eigh(laplacian / np.outer(root, root), driver="evd")
    eigenvalues[0] = 0
    responses = swing_response(eigenvalues, inertia.mean(), damping.mean(), TIMES)
    scaled = vectors / root[:, None]
    table = np.zeros((len(inertia), STEPS))
    for bus in range(len(inertia)):
        for step in range(STEPS):
            table[bus, step] = RHO / root[bus] * np.linalg.norm(scaled @ (vectors[bus] * responses[step]))
    return table


def state_space(laplacian, inertia, damping):
    n = len(inertia)
    a = np.block(
        [[np.diag(-damping / inertia), -laplacian / inertia[:, None]], [np.eye(n), np.zeros((n, n))]]
    )
    return a, np.eye(2 * n, n) / inertia, np.eye(n, 2 * n)


def exponential_stepping(laplacian, inertia, damping, dt=DT, steps=STEPS):
    """The exact discretisation, with all inputs stepped at once."""
    a, b, _ = state_space(laplacian, inertia, damping)
    n = len(inertia)
    jump = linalg.expm(dt * np.block([[a, b], [np.zeros((n, 3 * n))]]))[: 2 * n]
    advance, push = jump[:, : 2 * n].copy(), jump[:, 2 * n :].copy()
    states, table = np.zeros_like(b), np.zeros((n, steps))
    for step in range(steps):
        states = advance @ states + push
        table[:, step] = RHO * np.linalg.norm(states[:n], axis=1)
    return table


def control_response(laplacian, inertia, damping, node):
    """python-control's step response to one input. G(t) is symmetric, so this gives one row of the table."""
    system = control.ss(*state_space(laplacian, inertia, damping), 0)
    response = control.step_response(system, np.append(0, TIMES), input=node, squeeze=False)
    return RHO * np.linalg.norm(response.outputs[:, 0, 1:], axis=0)
