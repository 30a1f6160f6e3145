"""The option `additions`."""

import numpy as np
import pytest

import fsa


@pytest.fixture
def npcc(case_files):
    raw, dyr = case_files("NPCC")
    return lambda **options: fsa.load_model(raw, dyr=dyr, **options)


def test_additions_come_after_scaling_and_the_damping_rate(npcc):
    options = {"scale_inertia": 0.5, "damping_rate": 2}
    added = [{"node": 21, "inertia": 3}, {"node": "23:2", "damping": 7}, {"node": "21", "storage_mw": 50}]
    before, after = npcc(**options), npcc(additions=added, **options)
    first, second = before.nodes.index("21"), before.nodes.index("23:2")
    inertia, damping = np.zeros((2, len(before.nodes)))
    inertia[first], damping[first], damping[second] = 3 + 2 * 5 * 0.5, 0.5 / 0.05, 7
    assert after.inertia - before.inertia == pytest.approx(inertia)
    assert after.damping - before.damping == pytest.approx(damping)
    assert any("tied rigidly" in text for text in after.warnings)


def test_a_plant_shares_an_addition_by_inertia(npcc):
    added = [{"node": "23", "inertia": 6}]
    terminal, internal = (
        npcc(nodes=nodes, additions=added).inertia - npcc(nodes=nodes).inertia
        for nodes in ("terminal", "internal")
    )
    assert terminal[terminal != 0] == pytest.approx([6])
    own = npcc().inertia[internal != 0]
    assert internal[internal != 0] == pytest.approx(6 * own / own.sum())


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"node": "999", "inertia": 1}, "no machine in service is named '999'"),
        ({"inertia": 1}, "needs the node"),
        ({"node": "21"}, "adds nothing"),
        ({"node": "21", "inertai": 1}, "Did you mean 'inertia'"),
        ({"node": "21", "damping": -1}, "damping must be from 0"),
    ],
)
def test_bad_entries(npcc, entry, message):
    with pytest.raises(fsa.InputError, match=rf"additions\[0\]: .*{message}"):
        npcc(additions=[entry])
