"""Plans against closed forms, and against fresh searches of models that the tests build themselves."""

import math

import control
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import fsa
from fsa.remedies.least_inertia import LOWEST, find_floor
from fsa.report import write_remedy_report

QUICK = {"draws": 0, "by_node": False, "coi": False}
# So stiff that the two machines move as one.
STIFF = [[1e7, -1e7], [-1e7, 1e7]]
WEAK = [[90.0, -90.0], [-90.0, 90.0]]


def lone(inertia=4.0, damping=2.0):
    return fsa.swing_model([[0]], inertia, damping, base_mva=100)


def rocof_hz(inertia, damping, rho=0.1, window=0.5):
    """Of one machine, whose frequency is ρ (1 − e^(−d t / m)) / d."""
    return 50 * rho * -math.expm1(-damping * window / inertia) / (damping * window)


def test_damping_for_a_settled_deviation():
    plan = fsa.remedy(lone(), add="damping", rho=0.1, limit_hz=0.5, **QUICK)
    assert plan.total == pytest.approx(50 * 0.1 / 0.5 - 2, rel=3e-4)
    assert (plan.additions, plan.verdict, plan.result.confirmed) == ({"1": plan.total}, "secure", True)
    assert plan.model.damping[0] == 2 + plan.total
    for point in plan.curve:
        assert point.values["nadir"] == pytest.approx(5 / (2 + point.total), rel=1e-6)
    assert len(plan.curve) == 6


def test_inertia_for_a_rocof_limit():
    plan = fsa.remedy(lone(), add="inertia", rho=0.1, limit_rocof_hz_s=0.4, **QUICK)
    assert plan.total == pytest.approx(brentq(lambda m: rocof_hz(m, 2) - 0.4, 4, 99) - 4, rel=3e-4)


@pytest.mark.parametrize(("nadir", "rocof"), [(0.5, 1.0), (2.0, 0.3)])
def test_storage_meets_both_limits_whichever_binds(nadir, rocof):
    design = {"storage_h": 4, "storage_droop": 0.04}
    plan = fsa.remedy(
        lone(), add="storage", rho=0.1, limit_hz=nadir, limit_rocof_hz_s=rocof, **design, **QUICK
    )
    for_rocof = brentq(lambda mw: rocof_hz(4 + 0.08 * mw, 2 + 0.25 * mw) - rocof, 0, 1e4)
    assert plan.total == pytest.approx(max((5 / nadir - 2) / 0.25, for_rocof), rel=1e-3)
    assert not any("more than its rating" in text for text in plan.warnings)


def test_storage_that_would_be_overloaded_is_a_warning():
    plan = fsa.remedy(lone(), add="storage", rho=0.1, limit_hz=1, storage_droop=0.005, **QUICK)
    assert "more than its rating" in plan.warnings[0]  # 1 Hz is four times its droop


def test_the_cheaper_place_is_filled_first():
    pair = fsa.swing_model(STIFF, [4, 4], [2, 2])
    asked = {"add": "damping", "rho": 0.1, "norm": 1, "limit_settled_hz": 0.5, **QUICK}
    plan = fsa.remedy(pair, cost={"2": 3}, maximum={"1": 4}, **asked)
    assert plan.additions == pytest.approx({"1": 4, "2": 2}, rel=1e-3)
    assert (plan.cost, plan.even.cost) == pytest.approx((10, 12), rel=1e-3)
    assert fsa.remedy(pair, candidates=["2"], **asked).additions == pytest.approx({"2": 6}, rel=1e-3)


@pytest.mark.parametrize("seed", range(9))
def test_every_plan_is_secure_and_five_percent_less_is_not(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(2, 6))
    weights = np.triu(10 ** rng.uniform(1, 2.5, (size, size)), 1)
    laplacian = np.diag((weights + weights.T).sum(axis=1)) - weights - weights.T
    inertia = 10 ** rng.uniform(0, 2, size)
    damping, governor = inertia * rng.uniform(0.3, 1, size), fsa.units.first_order(0.01, 4)
    ball = fsa.Ball(0.1, [2, 1, "inf"][seed // 3])
    add, each = [("inertia", (1, 0)), ("damping", (0, 1)), ("storage", (0.1, 0.2))][seed % 3]

    def model(added):
        own = zip(inertia + each[0] * added, damping + each[1] * added, strict=True)
        return fsa.unit_model(laplacian, [fsa.units.swing(*unit, governor) for unit in own], base_mva=100)

    def figures(added):
        grid = model(added)
        return np.array([fsa.worst_nadir(grid, ball).nadir_hz, fsa.worst_rocof(grid, ball).rocof_hz])

    limits = figures(np.zeros(size)) * rng.uniform(0.7, 0.97, 2)
    asked = {"disturbances": ball, "limit_hz": limits[0], "limit_rocof_hz_s": limits[1], "settled": False}
    plan = fsa.remedy(model(np.zeros(size)), add=add, **asked, **QUICK)
    added = np.array([plan.additions.get(str(node + 1), 0.0) for node in range(size)])
    assert plan.verdict == "secure"
    assert (figures(added) <= limits).all()
    assert (figures(0.95 * added) > limits).any()
    assert plan.total <= plan.even.total * (1 + 1e-3)


def test_a_secure_grid_gets_the_empty_plan():
    plan = fsa.remedy(lone(), add="inertia", rho=0.01, **QUICK)
    assert (plan.found, plan.total, plan.additions, plan.verdict) == (True, 0, {}, "secure")


def test_inertia_cannot_lower_a_settled_deviation():
    governed = fsa.unit_model([[0]], fsa.units.swing(4, 1, fsa.units.first_order(0.05, 5)))
    plan = fsa.remedy(governed, add="inertia", rho=0.21, limit_hz=0.4, **QUICK)
    assert (plan.found, plan.total, plan.additions, plan.verdict) == (False, None, {}, "insecure")
    assert "settles 0.5 Hz from nominal, and inertia cannot" in plan.reasons[0]
    assert plan.closest.values["nadir"] == pytest.approx(0.505, rel=1e-3)


def test_a_maximum_that_is_too_small_is_named():
    plan = fsa.remedy(lone(), add="damping", rho=0.1, limit_hz=0.5, maximum=3, **QUICK)
    assert plan.closest.values["nadir"] == pytest.approx(5 / (2 + 3), rel=2e-3)
    assert "on the nadir was not met" in plan.reasons[0]
    assert "The maximum holds it back at 1" in plan.reasons[1]


@pytest.mark.parametrize("horizon", [None, 2])
def test_an_addition_that_makes_the_grid_unstable_is_never_returned(horizon):
    # 1 / g = m s + 1 + 1.5 / (s (1 + s)), which Routh's criterion finds stable for m < 2.
    model = fsa.unit_model([[0]], control.tf([1, 1, 0], [1, 2, 1, 1.5]))
    plan = fsa.remedy(model, add="inertia", rho=0.1, limit_rocof_hz_s=1, horizon=horizon, **QUICK)
    assert not plan.found
    assert plan.closest.total < 1
    assert "make the grid unstable" in plan.reasons[-1]


def test_damping_cures_a_grid_that_drifts_and_inertia_does_not(tmp_path):
    plan = fsa.remedy(lone(damping=0), add="damping", rho=0.1, limit_hz=0.5, **QUICK)
    assert (plan.total, plan.before) == (pytest.approx(10, rel=1e-3), None)
    assert write_remedy_report(plan, tmp_path).exists()
    with pytest.raises(fsa.NoFiniteAnswerError):
        fsa.remedy(lone(damping=0), add="inertia", rho=0.1, limit_hz=0.5, **QUICK)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Say what to add"),
        ({"add": "coal"}, 'add must be "inertia", "damping" or "storage"'),
        ({"add": "inertia", "candidates": ["9"]}, "candidates: no machine is named '9'"),
        ({"add": "inertia", "candidates": []}, "candidates is empty"),
        ({"add": "inertia", "cost": [1]}, "cost has 1 entries, but there are 2 candidates"),
        ({"add": "inertia", "cost": 0}, "cost must be positive"),
        ({"add": "inertia", "maximum": {"x": 1}}, "maximum: no machine is named 'x'"),
        ({"add": "inertia", "storage_h": 3}, 'storage_h is for add = "storage"'),
        ({"add": "storage"}, "system base is not known"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(fsa.InputError, match=message):
        fsa.remedy(fsa.swing_model(WEAK, 4, 2), **options)


def test_a_remedied_scenario_holds_a_table_given_in_python_and_takes_a_second_remedy(tmp_path):
    (tmp_path / "grid.toml").write_text(f"version = 1\n[grid]\nlaplacian = {WEAK}\nunits = [{{ bus = 1 }}]\n")
    units = pd.DataFrame({"bus": [1, 2], "name": ['a "b"', None], "inertia": [1 / 3, 9], "damping": [1, 20]})
    asked = {"add": "inertia", "rho": 0.05, **QUICK}
    first = fsa.remedy(tmp_path / "grid.toml", units=units.set_index("bus"), limit_hz=0.3, **asked)
    write_remedy_report(first, tmp_path / "first")
    assert fsa.assess(tmp_path / "first/remedied.toml").nadir.value == first.result.nadir.value
    second = fsa.remedy(tmp_path / "first/remedied.toml", limit_hz=0.25, **asked)
    assert second.model.inertia.sum() == pytest.approx(9 + 1 / 3 + first.total + second.total)


def test_a_detailed_model_is_remedied_for_its_nonlinear_run_too(case_files):
    raw, dyr = case_files("Kundur")
    model = fsa.load_model(raw, dyr=dyr, dynamics="detailed", measure="loads", at="loads")
    asked = {
        "steps_mw": {"7": -100},
        "horizon": 8,
        "limit_hz": 0.1,
        "rocof": False,
        "settled": False,
        **QUICK,
    }
    plan = fsa.remedy(model, add="storage", candidates=["1"], **asked)
    assert (plan.verdict, plan.before.verdict, plan.result.confirmed) == ("secure", "insecure", True)
    times, step = np.linspace(0, 8, 401), plan.result.nadir.worst.disturbance
    assert 0.09 < 60 * np.abs(fsa.simulate(plan.model, step, times, engine="nonlinear").omega).max() <= 0.1


def test_the_least_inertia_of_one_machine(tmp_path):
    (tmp_path / "one.toml").write_text("version = 1\n[grid]\nlaplacian = [[0]]\ninertia = 20\ndamping = 2\n")
    for limit in (0.6, 0.1):  # the second is not met until the inertia is raised
        found = fsa.least_inertia(tmp_path / "one.toml", rho=0.1, limit_rocof_hz_s=limit, **QUICK)
        exact = brentq(lambda scale, limit=limit: rocof_hz(20 * scale, 2) - limit, 0.01, 10)
        assert exact <= found.scale == found.coi_scale <= 1.01 * exact
        assert (found.worst.cause, found.verdict) == ("rocof", "secure")
    assert "but only with" in found.headline


def test_the_least_inertia_stops_at_a_loss_of_stability(tmp_path):
    governor = "{ model = 'ieesgo', k1 = 20, t1 = 1, t2 = 0, t3 = 1, t4 = 0, t5 = 0, t6 = 0, k2 = 0, k3 = 0 }"
    grid = f"laplacian = [[0]]\ninertia = 40\ndamping = 0\ngovernor = {governor}"
    (tmp_path / "one.toml").write_text(f"version = 1\n[grid]\n{grid}\n")
    found = fsa.least_inertia(tmp_path / "one.toml", rho=0.01, limit_hz=5, **QUICK)
    # m s (1 + s)² + 20 has a root in the right half plane for m < 10.
    assert (found.scale, found.worst.cause) == (pytest.approx(0.25, rel=5e-3), "stability")


@pytest.mark.parametrize("centre", [0.8, 0.61, 0.33])
def test_a_resonance_above_a_secure_range_is_the_floor(centre):
    def values(scale):
        return {"nadir": 0.5 + 0.501 * math.exp(-((math.log(scale / centre) / 0.1) ** 2))}

    floor = find_floor(values, {"nadir": 1.0}, 1.0)
    assert floor.scale == pytest.approx(centre * math.exp(0.1 * math.sqrt(math.log(1.002))), rel=4e-3)
    assert find_floor(values, {"nadir": 1.1}, 1.0).scale == LOWEST
