"""A small invented grid, and a brute-force response that shares nothing with fsa's engines."""

import numpy as np
from scipy.linalg import expm

LOADS = {4: 120, 5: 100, 7: 150}  # MW
GENERATORS = {1: 0, 2: 110, 3: 40, 6: 70}  # bus 1 is the slack
INERTIA = {1: 40.0, 2: 24.0, 3: 6.0, 6: 12.0}
# Out of service, SPUR cuts a generator off, FEEDER leaves a load on a line that cannot carry it,
# and INDUCTOR leaves a generator on a series capacitor alone.
BRANCHES = [
    (1, 4, 0.08),
    (2, 5, 0.10),
    (4, 5, 0.12),
    (1, 2, 0.20),
    (5, 6, 0.15),
    (4, 7, 0.05),
    (5, 7, 2.00),
    (3, 4, 0.10),
    (3, 5, -0.9),
]
SPUR, FEEDER, INDUCTOR = 4, 5, 7


def write_case(path, *, branch_out=None, generator_out=None):
    kinds = {1: 3} | {bus: 2 for bus in GENERATORS if bus not in (1, generator_out)}
    buses = [
        f"{bus} {kinds.get(bus, 1)} {LOADS.get(bus, 0)} {LOADS.get(bus, 0) / 10} 0 0 1 1 0 230 1 1.1 0.9;"
        for bus in range(1, 8)
    ]
    generators = [
        f"{bus} {power} 0 300 -300 1.02 200 {int(bus != generator_out)} 400 0;"
        for bus, power in GENERATORS.items()
    ]
    branches = [
        f"{a} {b} 0 {x} 0 0 0 0 0 0 {int(at != branch_out)} -360 360;"
        for at, (a, b, x) in enumerate(BRANCHES)
    ]
    lines = ["function mpc = seven", "mpc.version = '2';", "mpc.baseMVA = 100;"]
    for name, rows in (("bus", buses), ("gen", generators), ("branch", branches)):
        lines += [f"mpc.{name} = [", *rows, "];"]
    path.write_text("\n".join(lines) + "\n")
    return path


def write_scenario(folder, rest="[disturbance]\nrho = 0.5\nnorm = 2\n", **outages):
    """The case, its units table and a scenario that names both."""
    folder.mkdir(parents=True, exist_ok=True)
    write_case(folder / "seven.m", **outages)
    rows = [f"{bus},{m},{2 * m}" for bus, m in INERTIA.items() if bus != outages.get("generator_out")]
    (folder / "units.csv").write_text("\n".join(["bus,inertia,damping", *rows]) + "\n")
    path = folder / "seven.toml"
    path.write_text(f'version = 1\n[grid]\ncase = "seven.m"\nunits = "units.csv"\nf0 = 50\n{rest}')
    return path


def write_pair(folder, rest="", damping="[8, 8]"):
    """A scenario with two nodes inline."""
    path = folder / "pair.toml"
    path.write_text(
        "version = 1\n[grid]\nlaplacian = [[400, -400], [-400, 400]]\n"
        f"inertia = [4, 4]\ndamping = {damping}\nf0 = 50\nbase_mva = 100\n{rest}"
    )
    return path


def step_responses(model, dt=1e-3, end=12.0):
    """G(t) of swing units, of shape (times, nodes, inputs), by stepping with the matrix exponential."""
    n, inverse = len(model.nodes), np.diag(1 / model.inertia)
    inputs = np.eye(n) if model.input_map is None else model.input_map
    system = np.zeros((2 * n + inputs.shape[1],) * 2)
    system[:n] = inverse @ np.hstack([-np.diag(model.damping), -model.coupling, inputs])
    system[n : 2 * n, :n] = np.eye(n)
    step, state = expm(system * dt), np.eye(len(system))[:, 2 * n :]
    responses = [state[:n]]
    for _ in range(round(end / dt)):
        state = step @ state
        responses.append(state[:n])
    return np.array(responses)
