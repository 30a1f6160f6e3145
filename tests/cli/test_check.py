"""`fsa check` on claims whose truth is a closed form."""

import json
import math
from pathlib import Path

import pytest

from fsa.crosscheck import Checker
from tests.report.reading import pages, table

# Two nodes with d = m. Under the 1-ball the light node's own step is worst: see `response`.
LIGHT, HEAVY, LINE = 1.0, 9.0, 90.0
SWING = math.sqrt(LINE * (1 / LIGHT + 1 / HEAVY) - 1 / 4)
PAIR = f"""version = 1
grid.laplacian = [[{LINE}, -{LINE}], [-{LINE}, {LINE}]]
grid.names = ["light", "=heavy"]
grid.inertia = [{LIGHT}, {HEAVY}]
grid.damping_rate = 1
disturbance = {{ rho = 0.1, norm = 1 }}
search.horizon = 0.5
"""


def response(time):
    common, own = 1 - math.exp(-time), HEAVY / LIGHT * math.exp(-time / 2) * math.sin(SWING * time) / SWING
    return 0.1 * (common + own) / (LIGHT + HEAVY)


PEAK = max((step / 1e5 for step in range(10_000, 25_000)), key=response)
NADIR = response(PEAK)


@pytest.fixture
def check(fsa_command):
    Path("pair.toml").write_text(PAIR)

    def run(claim, *options, name="claim.json"):
        Path(name).write_text(claim if isinstance(claim, str) else json.dumps(claim), "utf-8")
        return fsa_command("check", "pair.toml", "--claim", name, *options)

    return run


@pytest.mark.parametrize(
    ("claim", "wrong"),
    [
        ({}, ""),
        ({"nadir_pu": -NADIR}, ""),
        ({"node": "light", "time_s": PEAK, "disturbance": [-0.1, 0]}, ""),
        ({"disturbance": {"light": 0.1}, "nadir_hz": 50 * NADIR}, ""),
        ({"nadir_pu": 0.9998 * NADIR}, "nadir"),
        ({"nadir_pu": 1.0002 * NADIR}, "nadir"),
        ({"nadir_hz": 60 * NADIR}, "nadir"),
        ({"node": "=heavy"}, "node"),
        ({"node": "COI"}, "node"),
        ({"time_s": 1.1 * PEAK}, "time"),
        ({"time_s": 0}, "time"),
        ({"time_s": None}, "time"),
        ({"disturbance": [0, -0.1]}, "disturbance"),
        ({"disturbance": [-0.11, 0]}, "disturbance"),
        ({"disturbance": [0, 0]}, "disturbance"),
    ],
)
def test_each_part_of_a_claim_is_judged_on_its_own(check, claim, wrong):
    run = check({"nadir_pu": NADIR} | claim, "--json", "--draws", 0)
    [ruling] = run.json["claims"]
    assert (run.status, ruling["wrong"], ruling["confirmed"]) == (int(bool(wrong)), wrong, True)


def test_it_says_how_far_off_and_on_which_side(check):
    assert "1% too low, on the unsafe side" in check({"nadir_pu": 0.99 * NADIR}).out
    assert "2% too high, on the safe side" in check({"nadir_pu": 1.02 * NADIR}).out
    assert check({"nadir_pu": 0.99 * NADIR}, "--rtol", 0.02).status == 0
    assert sorted(path.name for path in Path().iterdir()) == ["claim.json", "pair.toml"]


def test_either_side_of_a_tie_is_right(fsa_command):
    settled = 0.5 / (16 * math.sqrt(2))  # the paper's Theorem 2
    grid = "version = 1\n[grid]\nlaplacian = [[900, -900], [-900, 900]]\ninertia = 4\ndamping = 16\n"
    Path("alike.toml").write_text(grid)
    Path("claims.csv").write_text(f"nadir_pu,node,time_s\n{settled},1,Inf\n{settled},2,50\n")
    assert fsa_command("check", "alike.toml", "--claim", "claims.csv").status == 0


def test_a_table_of_claims_may_vary_the_question_and_gets_a_report(check):
    rows = [
        "My solver, second try",
        "Name;Nadir Hz;rho;disturbance;seconds",
        f"twice;{100 * NADIR:.7f};0,2;-0,2 0;3".replace(".", ","),
        f"=low;{45 * NADIR:.7f}".replace(".", ","),
    ]
    run = check("\n".join(rows), "-o", "out", name="claims.csv")
    assert (run.status, "'seconds' in claims.csv is not checked" in run.out) == (1, True)
    assert [(row["name"], row["passed"]) for row in table(Path("out/claims.csv"))] == [
        ("twice", "true"),
        ("'=low", "false"),
    ]
    first = pages("out/report.pdf")[0]
    assert "1 of 2 claims is wrong" in first
    assert "10% too low, on the unsafe side" in first


def test_fsas_own_result_is_a_claim(check, fsa_command):
    run = check(fsa_command("assess", "pair.toml", "--rocof", "--json").out)
    assert (run.status, "not checked" in run.out) == (0, False)


@pytest.mark.parametrize("dynamics", ["classical", "detailed"])
def test_a_claim_about_a_bus_meter_is_simulated_too(fsa_command, case_files, dynamics):
    raw, dyr = case_files("Kundur")
    question = (raw, "--dyr", dyr, "--dynamics", dynamics, "--measure", "buses", "--steps-mw", -50)
    own = fsa_command("assess", *question, "--json").json
    claims = [{key: own[key] for key in ("nadir_pu", "bus", "time_s", "disturbance")} for _ in range(2)]
    claims[1]["time_s"] = None
    Path("claims.json").write_text(json.dumps(claims))
    rulings = fsa_command("check", *question, "--claim", "claims.json", "--json").json["claims"]
    assert [(each["confirmed"], each["wrong"]) for each in rulings] == [
        (True, ""),
        (True, "time disturbance"),
    ]


def test_no_claim_passes_while_the_engines_disagree(check, monkeypatch):
    monkeypatch.setattr(Checker, "deviation", lambda self, peak: 1.01 * NADIR)
    run = check({"nadir_pu": NADIR, "node": "light"})
    assert (run.status, "The two engines disagree" in run.out) == (1, True)


@pytest.mark.parametrize(
    ("claim", "message"),
    [
        ("", "holds no answer"),
        ('{"nadir_pu": 1', "not valid JSON"),
        ('{"nadir_pu": NaN}', "needs a finite nadir_pu"),
        ('{"nadir_pu": 1, "nadir_pu": 2}', "same key twice"),
        ([{"nadir_pu": 1}, {"nadir": 1}], "entry 2: a claim needs"),
        ({"nadir_pu": True}, "not a finite number"),
        ({"nadir_pu": 1, "node": "ligt"}, "Did you mean 'light'?"),
        ({"nadir_pu": 1, "time_s": -1}, "time_s must be"),
        ({"nadir_pu": 1, "disturbance": [1, 2, 3]}, "2 inputs"),
        ({"nadir_pu": 1, "rho": -1}, "claim.json: rho must be"),
        ("nadir_pu,node\n0,01,light\n", "row 2: it has 3 cells"),
    ],
)
def test_a_bad_claim_exits_2_with_its_place(check, claim, message):
    run = check(claim)
    assert (run.status, run.out) == (2, "")
    assert message in run.err
