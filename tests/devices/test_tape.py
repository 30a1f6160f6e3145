"""The replayed tapes against the block diagrams that they were recorded from."""

import numpy as np
import pytest

from fsa.devices import system as systems
from fsa.devices.tape import Tape
from tests.devices.test_on_a_grid import IN_DYR, VARIANTS, grid


def replayed(tape, inputs, results):
    found = np.full((results, *inputs.shape[1:]), np.nan)
    for call in tape.bind(inputs, found):
        call()
    return found


@pytest.mark.parametrize(("name", "changes"), [*((name, "") for name in IN_DYR), *VARIANTS])
def test_a_tape_gives_its_diagram_s_very_numbers_on_both_sides_of_every_limit(tmp_path, name, changes):
    wiring, rng = grid(tmp_path, name, changes).system().wiring, np.random.default_rng(0)
    for each in (each for passes in wiring.passes.values() for each in passes):
        stage, rest = (
            each.stage,
            np.vstack([wiring.rest_states[each.states], wiring.rest_signals[each.inputs]]),
        )
        inputs = rest[:, None] + np.geomspace(1e-4, 3, 40)[:, None] * rng.normal(size=(len(rest), 40, 1))
        states = dict(zip(each.group.rest, inputs, strict=False))
        with np.errstate(all="ignore"):
            rates, outputs = each.group.run(
                stage, states, dict(zip(stage.inputs, inputs[len(states) :], strict=True))
            )
            expected = [*map(rates.get, stage.moves), *map(outputs.get, stage.outputs)]
            for ours, theirs in zip(replayed(each.tape, inputs, len(expected)), expected, strict=True):
                np.testing.assert_allclose(ours, np.broadcast_to(theirs, ours.shape), rtol=1e-13)


def test_a_result_may_be_an_input_a_constant_a_condition_or_another_result():
    tape = Tape(lambda x: [x[0], 2.0, x[0] > 1, x[0] * 3, x[0] * 3], 1)
    assert replayed(tape, np.array([[[1.0, 2.0]]]), 5)[:, 0].tolist() == [
        [1, 2],
        [2, 2],
        [0, 1],
        [3, 6],
        [3, 6],
    ]


@pytest.mark.parametrize("diagram", [lambda x: [1.0 if x[0] > 0 else 2.0], lambda x: [np.sum(x[0])]])
def test_what_a_tape_could_not_repeat_is_refused(diagram):
    with pytest.raises(TypeError):
        Tape(diagram, 1)


@pytest.mark.parametrize("name", ["GENROU", "GENTPJ1", "REECA1"])
def test_several_points_at_once_equal_each_alone_by_sparse_solves(tmp_path, monkeypatch, name):
    model = grid(tmp_path, name)
    system = model.system()
    states = system.rest + 0.01 * np.random.default_rng(1).normal(size=(4, len(system.rest)))
    rates, voltages = system.rates(states), system.bus_voltages(states)
    monkeypatch.setattr(systems, "_MOST_DENSE_ENTRIES", 0)
    assert rates == pytest.approx(np.array([model.system().rates(each) for each in states]), abs=1e-8)
    assert pytest.approx(np.array([model.system().bus_voltages(each) for each in states])) == voltages.T
