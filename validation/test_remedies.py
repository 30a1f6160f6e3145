"""The remedies of `ieee50` for 0.25 Hz, against a trial with SLSQP on the linear model alone."""

import pytest

import fsa

# The total, the amounts by unit, and the total of an even spread.
REFERENCE = {
    "inertia": (8.215, {"13": 3.657, "14": 0.685, "17": 3.872}, 192.7),
    "damping": (58.25, {"13": 19.35, "14": 9.84, "17": 29.07}, 1453),
}


@pytest.mark.parametrize("add", REFERENCE)
def test_the_reference_remedies(add):
    total, additions, even = REFERENCE[add]
    plan = fsa.remedy("ieee50", add=add, limit_hz=0.25, draws=0, rocof=False, coi=False, by_node=False)
    assert (plan.verdict, plan.result.confirmed) == ("secure", True)
    assert plan.total == pytest.approx(total, rel=0.01)
    assert plan.even.total == pytest.approx(even, rel=0.01)
    assert plan.additions == pytest.approx(additions, abs=0.01 * total)
