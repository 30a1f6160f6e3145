"""fsa's reading of ANDES's cases against ANDES's own."""

import tomllib
from importlib.resources import files

import numpy as np
import pytest

from fsa.grid import load_grid

CASES = ["5bus/pjm5bus.xlsx", "ei/EI_33.xlsx", "ieee14/ieee14_jumper.xlsx", "ieee39/ieee39_full.xlsx"]


@pytest.mark.parametrize("case", CASES)
def test_the_power_flow_is_that_of_andes(andes, andes_cases, case):
    system = andes.open(andes_cases / case)
    system.PFlow.run()
    expected = system.Bus.v.v * np.exp(1j * system.Bus.a.v)
    flow = load_grid(andes_cases / case, uniform_h=4).equations().flow
    assert flow.bus_voltage == pytest.approx(expected, abs=1e-5)  # ANDES adds 1e-8 p.u. to each impedance


def test_the_defaults_are_those_of_andes(andes, andes_cases):
    system = andes.open(andes_cases / CASES[0])
    defaults = tomllib.loads(files("fsa.readers").joinpath("andes_defaults.toml").read_text("utf-8"))
    for model, values in defaults.items():
        assert values == {name: float(system.models[model].params[name].default) for name in values}
