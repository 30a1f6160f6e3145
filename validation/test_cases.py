"""Runs the known answers in cases.toml."""

import re
import tomllib
from dataclasses import replace
from decimal import Decimal
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

import fsa
from fsa.grid import resolve
from fsa.study.problem import prepare

CASES = {
    case["name"]: case
    for case in tomllib.loads(Path(__file__).with_name("cases.toml").read_text("utf-8"))["case"]
}
METHODS = {"certified": fsa.worst_nadir, "algorithm1": fsa.algorithm1, "rocof": fsa.worst_rocof}
ROWS = [
    pytest.param(name, row, id=f"{name}-{row['method']}-{row['norm']}")
    for name, case in CASES.items()
    for row in case["expect"]
]


def made_classical(dyr, folder):
    genrou = r"'GENROU'\s+(\S+)\s+(?:\S+\s+){4}(\S+)\s+(\S+)[^/]*"
    (folder / dyr.name).write_text(re.sub(genrou, r"'GENCLS' \1 \2 \3 ", dyr.read_text()))
    return folder / dyr.name


@cache
def build(name, file):
    case = CASES[name]
    if "scenario" in case:
        model = prepare(case["scenario"], **case.get("options", {})).model
    else:
        options = {"case": file} | case["grid"]
        with TemporaryDirectory() as folder:
            if case.get("classical"):
                options["dyr"] = made_classical(resolve(options["dyr"]), Path(folder))
            model = fsa.load_model(**options)
    # A changed inertia takes its damping along, as the paper's units are proportional.
    changes = {int(bus): inertia for bus, inertia in case.get("inertia", {}).items()}
    units = [
        unit.scaled(changes[bus] / unit.inertia) if bus in changes else unit
        for bus, unit in zip(model.buses, model.units, strict=True)
    ]
    return replace(model, units=tuple(units))


def to_its_digits(text):
    """The printed figure, within one unit of its last digit."""
    return pytest.approx(float(text), abs=10.0 ** Decimal(text).as_tuple().exponent)


@pytest.mark.parametrize(("name", "row"), ROWS)
def test_known_answer(name, row, request):
    case = CASES[name]
    if "andes:" in str(case.get("grid")) or case.get("scenario") == "great-britain":
        request.getfixturevalue("andes_cases")
    model = build(name, request.getfixturevalue("shared_data") / case["shared"] if "shared" in case else None)
    method, ball = METHODS[row["method"]], fsa.Ball(case["rho"], row["norm"])
    if "growth_rate" in row:
        with pytest.raises(fsa.NoFiniteAnswerError) as caught:
            method(model, ball)
        assert caught.value.growth_rate == to_its_digits(row["growth_rate"]), case["source"]
        return
    result = method(model, ball)
    value = result.rocof if row["method"] == "rocof" else result.nadir
    assert value == pytest.approx(row["value"], rel=case["tolerance"]), case["source"]
    if "time" in row:
        assert result.time == to_its_digits(row["time"])
    for place in row.keys() & {"node", "bus"}:
        assert getattr(result, place) == row[place]


def test_data50m_with_a_units_table_needs_no_further_option(shared_data):
    paper = build("ieee50", None)
    table = [
        {"bus": bus, "inertia": unit.inertia, "damping": unit.damping}
        for bus, unit in zip(paper.buses, paper.units, strict=True)
    ]
    model = fsa.load_model(shared_data / "pst/data50m.m", units=table, nodes="terminal", f0=50)
    case = CASES["data50m"]
    nadir = fsa.worst_nadir(model, fsa.Ball(case["rho"])).nadir
    assert nadir == pytest.approx(case["expect"][0]["value"], rel=case["tolerance"])
