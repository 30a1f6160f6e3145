"""The power flow, the two reductions, the input maps and outages, against closed forms and dense algebra."""

import math
import pickle
import tracemalloc

import numpy as np
import pytest
from pypower.api import case39, ppoption, runpf
from scipy import sparse

import fsa
from fsa.errors import IslandError, PowerFlowError
from fsa.grid import load_grid
from fsa.grid.powerflow import solve
from fsa.grid.reduction import kron
from tests.grid.files import (
    BUSES,
    DYR,
    LINES,
    TABLE,
    UNITS,
    assert_same,
    changed,
    matpower,
    raw,
    refused,
    said,
)

OMEGA = 2 * math.pi * 60
TWO_BUSES = """mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0; 2 2 0 0 0 0 1 1 0];
mpc.gen = [1 0 0 0 0 1 100 1; 2 100 0 0 0 1 100 1];
mpc.branch = [1 2 0 0.5 0 0 0 0 0 0 1];
"""


def test_two_buses_in_closed_form(load_m):
    table = "bus,inertia,reactance\n1,5,0.2\n2,5,0.3"
    pair = np.array([[1, -1], [-1, 1]])
    # 1 p.u. over x = 0.5 takes 30°.
    np.testing.assert_allclose(
        load_m(TWO_BUSES, table, nodes="terminal").coupling, OMEGA * math.sqrt(3) * pair
    )
    far = np.exp(1j * math.pi / 6)
    current = (far - 1) / 0.5j
    first, second = 1 - 0.2j * current, far + 0.3j * current
    np.testing.assert_allclose(load_m(TWO_BUSES, table).coupling, OMEGA * (first * second.conj()).real * pair)


def test_one_machine_is_a_model(load_m):
    model = load_m(TWO_BUSES, "bus,inertia,damping\n2,5,4", at=[1])
    assert model.coupling.tolist() == [[0]]
    assert model.input_map == pytest.approx(1)


def test_the_power_flow_is_pypowers():
    expected = runpf(case39(), ppoption(VERBOSE=0, OUT_ALL=0))[0]
    flow = solve(load_grid("powerfulcases:ieee39/ieee39.m").case)
    np.testing.assert_allclose(
        flow.voltage, expected["bus"][:, 7] * np.exp(1j * np.radians(expected["bus"][:, 8])), atol=1e-7
    )
    np.testing.assert_allclose(
        flow.power * 100, expected["gen"][:, 1] + 1j * expected["gen"][:, 2], atol=1e-3
    )


def test_stored_voltages_that_are_no_solution_are_solved_and_reported(load_m, clean):
    assert "moved them by up to 0 p.u. and 30°" in said(load_m(TWO_BUSES, "bus,inertia\n1,5"))
    assert_same(load_m(matpower() + "mpc.bus(2:5,9) = [170; -120; 95; 180]; mpc.bus(4,8) = 0.05;"), clean)


def test_a_power_flow_without_a_solution(load_m):
    with refused("does not converge", "bus 40", kind=PowerFlowError):
        load_m(matpower() + "mpc.bus(4,3) = 9000;")


def angle_jacobian(network):
    """Central differences of the nonlinear network's power."""
    admittance = network.admittance.toarray() if sparse.issparse(network.admittance) else network.admittance

    def power(angles):
        voltage = network.voltage * np.exp(1j * angles)
        return (voltage * (admittance @ voltage).conj()).real

    return np.array([power(step) - power(-step) for step in 1e-5 * np.eye(len(admittance))]).T / 2e-5


@pytest.mark.parametrize(
    "options", [{}, {"losses": False}, {"nodes": "terminal"}, {"scale_coupling": 0.3}], ids=str
)
def test_the_sine_network_linearises_to_the_coupling(load_m, options):
    shifted = matpower() + "mpc.branch(3,9:10) = [1.02 4];"
    model = load_m(shifted, **options)
    full, kept = angle_jacobian(model.network), model.network.node_points
    rest = np.setdiff1d(range(len(full)), kept)
    reduced = full[np.ix_(kept, kept)] - full[np.ix_(kept, rest)] @ np.linalg.solve(
        full[np.ix_(rest, rest)], full[np.ix_(rest, kept)]
    )
    np.testing.assert_allclose(model.coupling, OMEGA * reduced, rtol=1e-7)
    assert np.array_equal(model.coupling, model.coupling.T) == ("losses" in options or "nodes" in options)


def test_internal_nodes_deliver_the_power_flows_output(clean):
    network = clean.network
    power = (network.voltage * (network.admittance @ network.voltage).conj()).real
    np.testing.assert_allclose(power[1:], [0.7, 0.5, 0.6], rtol=1e-7)
    np.testing.assert_allclose(power, clean.input_power, rtol=1e-7)


def test_steps_at_buses_with_terminal_nodes(load_m):
    model = load_m(nodes="terminal", at="loads")
    assert model.inputs == ("35", "40", "57")
    np.testing.assert_allclose(model.input_power, [-0.2, -1.5, -0.9])
    full = angle_jacobian(model.network)
    np.testing.assert_allclose(
        model.input_map, np.c_[[0, 0, 1], -full[:3, 3:] @ np.linalg.inv(full[3:, 3:])], atol=1e-8
    )


def test_steps_at_buses_with_internal_nodes(write):
    grid = load_grid(write("case.m", matpower()), units=write("units.csv", TABLE), at=[57, 20])
    model, flow = grid.model(), solve(grid.case)
    voltage, emf, hosts = flow.voltage, model.network.voltage, [0, 1, 1, 2]
    stator = np.array([mva / (100j * x) for *_, mva, _, _, x in UNITS])
    admittance = flow.network.admittance.toarray() + np.diag(grid.case.buses.load.conj() / abs(voltage) ** 2)
    np.add.at(admittance, (hosts, hosts), stator)
    for column, bus in enumerate([4, 1]):
        change = np.linalg.solve(admittance, np.eye(5)[bus] / voltage[bus].conj())
        np.testing.assert_allclose(
            model.input_map[:, column], (emf * (stator * change[hosts]).conj()).real, rtol=1e-6
        )


def test_all_places_hold_the_nodes_and_every_other_bus(load_m):
    assert load_m(at="all", nodes="terminal").inputs == ("10", "20", "35", "bus 40", "bus 57")
    model = load_m(at="all")
    assert model.inputs == (*model.nodes, *(f"bus {bus[0]}" for bus in BUSES))
    np.testing.assert_array_equal(model.input_map[:, :4], np.eye(4))
    np.testing.assert_allclose(model.input_map[:, -3:], load_m(at="loads").input_map)


def test_each_generator_singly(load_raw):
    dyr = changed(DYR, "20 'GENCLS' 2 3.0 1.0 /\n", "")
    model = load_raw(dyr=dyr, at="units")
    assert model.inputs == ("10", "20", "20:2", "35")
    np.testing.assert_allclose(model.input_power[1:], [0.7, 0.5, 0.6], rtol=1e-7)
    np.testing.assert_allclose(model.input_map[:, 2:3], load_raw(dyr=dyr, at=[20]).input_map)
    np.testing.assert_array_equal(
        load_raw(at="units", nodes="terminal").input_map, np.eye(3)[:, [0, 1, 1, 2]]
    )


def test_kron_reduction_of_a_long_chain_needs_no_dense_matrix():
    size, kept = 20_000, np.arange(0, 20_000, 100)
    chain = sparse.diags(
        [np.r_[1, np.full(size - 2, 2.0), 1], -np.ones(size - 1), -np.ones(size - 1)], [0, 1, -1]
    )
    tracemalloc.start()
    reduced, transfer = kron(chain, kept, np.array([125]))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_allclose(np.diag(reduced, 1), -0.01)
    np.testing.assert_allclose(transfer[:4, 0], [0, 0.75, 0.25, 0], atol=1e-12)
    assert peak < 8 * size * len(kept) / 2


@pytest.fixture
def grid(write):
    return load_grid(write("case.m", matpower()), units=write("units.csv", TABLE), f0=60)


def test_outage_labels(grid, write):
    lines = (
        "line 10-40:1",
        "line 20-40:1",
        "line 20-57:1",
        "line 40-57:1",
        "line 40-57:2",
        "transformer 35-57:1",
    )
    assert grid.outages("lines") == load_grid(write("case.raw", raw())).outages("lines") == lines
    assert grid.outages("generators") == (
        "generator 10:1",
        "generator 20:1",
        "generator 20:2",
        "generator 35:1",
    )
    for short, full in {
        "57-20": lines[2],
        "Line 57-40:2": lines[4],
        "generator 35": "generator 35:1",
    }.items():
        assert grid.without(short).removed == (full,)
    with refused("could be", *lines[3:5]):
        grid.without("40-57")
    with refused("Nothing in service"):
        grid.without("line 10-57:1")


@pytest.mark.parametrize("line", range(1, 5))
def test_a_line_outage_is_the_case_without_that_line(grid, load_m, line):
    sent = pickle.loads(pickle.dumps(grid))  # as to a worker
    assert_same(
        sent.without(grid.outages("lines")[line]).model(),
        load_m(matpower(lines=LINES[:line] + LINES[line + 1 :])),
    )


@pytest.mark.parametrize("unit", range(4))
def test_a_generator_outage_takes_its_inertia_and_keeps_the_names(grid, load_m, clean, unit):
    model = grid.without(grid.outages("generators")[unit]).model()
    expected = load_m(matpower() + f"mpc.gen({unit + 1},8) = 0;")
    assert model.nodes == clean.nodes[:unit] + clean.nodes[unit + 1 :]
    np.testing.assert_allclose(model.inertia, np.delete(clean.inertia, unit))
    np.testing.assert_allclose(model.coupling, expected.coupling, rtol=1e-7)


def test_an_outage_may_island_the_grid_or_have_no_solution(grid, write):
    with refused("transformer 35-57:1", "bus 35", "60.0 MW", kind=IslandError):
        grid.without("35-57").model()
    heavy = load_grid(
        write("two.m", TWO_BUSES + "mpc.branch = [mpc.branch; mpc.branch]; mpc.gen(2,2) = 300;"), uniform_h=4
    )
    assert heavy.model().nodes == ("1", "2")
    with refused("does not converge", kind=PowerFlowError):
        heavy.without("1-2:2").model()


def test_a_three_winding_transformer_trips_as_one(write, clean):
    three = "10,40,57,'1',1,1,1,0,0,2,'',1\n0,0.3,100,0,0.5,100,0,0.4,100,1,0\n1,0,0\n1,0,0\n1,0,0"
    grid = load_grid(write("case.raw", raw(transformer=three)), dyr=write("case.dyr", DYR))
    assert grid.outages("lines")[-1] == "transformer 10-40-57:1"
    assert_same(grid.without("transformer 10-40-57:1").model(), clean)


def test_summary(write):
    dyr = DYR + "10 'TGOV1' 1 0.05 0.5 1.0 0.0 2.1 7.0 0.0 /\n10 'SEXS' 1 1 2 /"
    grid = load_grid(write("case.raw", raw()), dyr=write("case.dyr", dyr))
    summary = grid.summary()
    assert [path.name for path in grid.files] == ["case.raw", "case.dyr"]
    assert (summary.title, summary.buses, summary.branches, summary.loads, summary.generators) == (
        "Five buses",
        5,
        6,
        3,
        4,
    )
    assert (summary.total_inertia, summary.load_mw, summary.droop) == pytest.approx(
        (51.2, 260, 0.05 * 550 / 200)
    )
    assert summary.mismatch < 1e-8 < 1 < summary.stored_mismatch
    assert "1 SEXS (200 MVA)" in summary.ignored[0]
    assert summary.problem is None


def test_a_grid_without_a_model_still_has_a_summary(write):
    assert "no dynamic data" in load_grid(write("case.m", matpower())).summary().problem
    summary = load_grid(write("case.m", matpower() + "mpc.bus(4,3) = 9000;"), uniform_h=4).summary()
    assert "does not converge" in summary.problem
    assert (summary.mismatch, len(summary.units)) == (None, 4)


def test_the_public_loader_takes_the_options_of_load_grid():
    assert fsa.load_model.__kwdefaults__ == load_grid.__kwdefaults__
