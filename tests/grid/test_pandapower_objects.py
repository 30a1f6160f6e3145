"""A pandapower network in memory, which is a mapping of DataFrames, against its own JSON file."""

import io
import json
from pathlib import Path

import pandas as pd
import pytest

import fsa

FILES = Path(__file__).parents[1] / "faults" / "inputs" / "pandapower"


def network(path):
    entries = json.loads(path.read_text())["_object"]
    return {
        name: pd.read_json(io.StringIO(entry["_object"]), orient="split", precise_float=True).convert_dtypes()
        if isinstance(entry, dict) and entry.get("_class") == "DataFrame"
        else entry
        for name, entry in entries.items()
    }


@pytest.mark.parametrize("name", ["open_breaker", "ward", "trafo3w", "solar"])
def test_it_gives_the_model_of_its_file(name):
    path = FILES / f"{name}.json"
    net = network(path)
    tables = set(net)
    found, expected = fsa.load_model(net, uniform_h=4), fsa.load_model(path, uniform_h=4)
    assert (found.nodes, len(found.warnings), set(net)) == (expected.nodes, len(expected.warnings), tables)
    assert found.coupling == pytest.approx(expected.coupling, rel=1e-9)


def test_its_faults_are_named():
    net = network(FILES / "solar.json")
    with pytest.raises(fsa.InputError, match="The pandapower network has no dynamic data"):
        fsa.load_model(net)
    net["line"].loc[0, "x_ohm_per_km"] = pd.NA
    with pytest.raises(fsa.InputError, match="The pandapower network, line 0: x_ohm_per_km is missing"):
        fsa.load_model(net, uniform_h=4)
