"""The planned reduction of an outage, against the dense Schur complement and against a fresh grid."""

from dataclasses import replace

import numpy as np
import pytest

from fsa.errors import IslandError, PowerFlowError
from fsa.grid import load_grid, star_mesh
from fsa.grid.star_mesh import Edges

SIZE = 120


def edges(seed):
    """A ring with chords, a few of them negative as in a transformer's star."""
    rng = np.random.default_rng(seed)
    pairs = np.vstack([[(at, (at + 1) % SIZE) for at in range(SIZE)], rng.integers(0, SIZE, (60, 2))])
    low, high = np.unique(np.sort(pairs[pairs[:, 0] != pairs[:, 1]]), axis=0).T
    return Edges(low, high, 10 ** rng.uniform(0, 3, len(low)) * rng.choice([1, -1], len(low), p=[0.95, 0.05]))


def schur(given, kept, struck):
    links = np.zeros((SIZE, SIZE))
    links[given.low, given.high] = links[given.high, given.low] = given.weights
    laplacian, rest = np.diag(links.sum(axis=1)) - links, np.setdiff1d(np.arange(SIZE), kept)
    transfer = np.eye(SIZE)[kept]
    transfer[:, rest] = -laplacian[kept][:, rest] @ np.linalg.inv(laplacian[rest][:, rest])
    return transfer @ laplacian[:, kept], transfer[:, struck]


@pytest.mark.parametrize("seed", range(8))
def test_a_plan_reduces_other_weights_without_one_edge(seed):
    intact, rng = edges(seed), np.random.default_rng(seed)
    kept, struck = rng.permutation(SIZE)[: [10, SIZE][seed == 7]], rng.permutation(SIZE)[: seed % 3 * 7]
    plan, stay = (
        star_mesh.plan(intact, SIZE, kept, struck),
        np.arange(len(intact.low)) != intact.weights.argmax(),
    )
    outage = Edges(
        intact.low[stay], intact.high[stay], intact.weights[stay] * rng.uniform(0.99, 1, stay.sum())
    )
    assert plan.rounds or seed == 7
    for ours, expected in zip(plan.reduced(outage), schur(outage, kept, struck), strict=True):
        assert ours == pytest.approx(expected, abs=1e-8)


def test_a_plan_declines_a_new_edge_and_a_pivot_that_cancels():
    low = np.arange(SIZE - 1)
    chain = Edges(low, low + 1, np.ones(SIZE - 1))
    plan = star_mesh.plan(chain, SIZE, np.array([0, SIZE - 1]), low[:0])
    assert plan.reduced(chain)[0][0, 0] == pytest.approx(1 / (SIZE - 1))
    assert (
        plan.reduced(Edges(*(np.append(each, new) for each, new in zip(chain, (0, 5, 1), strict=True))))
        is None
    )
    assert plan.reduced(chain._replace(weights=(-1.0) ** low)) is None


@pytest.mark.parametrize("options", [{}, {"at": "loads"}, {"measure": "loads"}])
def test_outages_give_the_models_of_grids_that_never_had_the_branch(monkeypatch, options):
    grid = load_grid("powerfulcases:case145", uniform_h=5, f0=60, nodes="terminal", **options)
    reduced, planned = star_mesh.Plan.reduced, []
    monkeypatch.setattr(
        star_mesh.Plan, "reduced", lambda *given: planned.append(reduced(*given)) or planned[-1]
    )
    for label in grid.outages("lines")[5::50]:
        outage = grid.without(label)
        try:
            ours, fresh = outage.model(), replace(outage, before=None).model()
        except (IslandError, PowerFlowError):
            continue
        if "measure" in options:
            assert ours.angles == pytest.approx(fresh.angles, abs=1e-7)
            ours, fresh = ours.rotors, fresh.rotors
        assert ours.coupling == pytest.approx(fresh.coupling, abs=1e-8 * fresh.coupling.max())
        assert "at" not in options or ours.input_map == pytest.approx(fresh.input_map, abs=1e-7)
    assert sum(each is not None for each in planned) >= 5
