"""ANDES's own formats, against the RAW and DYR files that the same cases came from."""

import json
import subprocess
import sys

import pytest

import fsa


def nadir(case, **options):
    return fsa.worst_nadir(fsa.load_model(case, **options), fsa.Ball(0.1), 1e-9, horizon=10).nadir


@pytest.fixture
def kundur(andes_cases, tmp_path):
    """Writes Kundur's case after an edit of its tables."""

    def write(edit=lambda tables: None):
        tables = json.loads((andes_cases / "kundur/kundur_full.json").read_text())
        edit(tables)
        (tmp_path / "case.json").write_text(json.dumps(tables))
        return tmp_path / "case.json"

    return write


@pytest.mark.parametrize("dynamics", ["classical", "detailed"])
@pytest.mark.parametrize(
    ("case", "twin"),
    [
        ("kundur/kundur_full.xlsx", "Kundur"),
        ("kundur/kundur_full.json", "Kundur"),
        ("npcc/npcc.xlsx", "NPCC"),
        ("wecc/wecc_full.xlsx", "WECC 179"),
    ],
)
def test_a_case_gives_the_answer_of_its_psse_twin(case_files, case, twin, dynamics):
    raw, dyr = case_files(twin)
    expected = nadir(raw, dyr=dyr, dynamics=dynamics)
    assert nadir(f"andes:{case}", dynamics=dynamics) == pytest.approx(expected, rel=1e-7)


def test_andes_is_not_imported():
    script = (
        "import sys, fsa; fsa.load_model('andes:kundur/kundur_full.xlsx'); sys.exit('andes' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def other_bases(tables):
    for line in tables["Line"]:
        line.update(Sn=4 * line["Sn"], Vn1=2 * line["Vn1"])
    for machine in tables["GENROU"]:
        machine.update({x: machine[x] / 4 for x in ("ra", "xl", "xd", "xq", "xd1", "xq1", "xd2", "xq2")})
        machine["Vn"] *= 2
    for governor in tables["TGOV1"]:
        governor.update(Tn=1800, R=2 * governor["R"], VMAX=governor["VMAX"] / 2, VMIN=governor["VMIN"] / 2)


def other_system_base(tables):
    tables["_config"] = [{"section": "System", "key": "mva", "value": "200"}]
    for row in (*tables["PQ"], *tables["PV"], *tables["Slack"]):
        row.update(p0=row["p0"] / 2, q0=row["q0"] / 2)


def named_buses(tables):
    for rows in tables.values():
        for row in rows:
            row.update({key: f"Bus_{row[key]}" for key in ("bus", "bus1", "bus2") if key in row})
    for bus in tables["Bus"]:
        bus["idx"] = f"Bus_{bus['idx']}"


def other_letter_case(tables):
    tables["Line"] = [{name.upper(): value for name, value in row.items()} for row in tables["Line"]]
    for machine in tables["GENROU"]:
        machine["SN"] = machine.pop("Sn")


def two_halves(tables):
    machine = tables["GENROU"][1]
    machine.update(Sn=450, gammap=0.5, gammaq=0.5)
    tables["GENROU"].append(machine | {"idx": "twin"})
    for model in ("TGOV1", "EXDC2"):
        own = next(row for row in tables[model] if row["syn"] == machine["idx"])
        tables[model].append(own | {"idx": "twin", "syn": "twin"})


@pytest.mark.parametrize("edit", [other_bases, other_system_base, named_buses, other_letter_case, two_halves])
def test_the_same_grid_written_otherwise_gives_the_same_answer(kundur, edit):
    question = {"dynamics": "detailed", "at": "loads", "rho_mw": 50, "rtol": 1e-9}
    expected = fsa.assess(kundur(), **question).nadir.value_hz
    assert fsa.assess(kundur(edit), **question).nadir.value_hz == pytest.approx(expected, rel=1e-6)


def test_a_governor_out_of_service_is_as_none(kundur):
    idle = nadir(kundur(lambda tables: tables["TGOV1"][0].update(u=0)))
    assert idle == nadir(kundur(lambda tables: tables["TGOV1"].pop(0))) > 1.1 * nadir(kundur())


@pytest.mark.parametrize(
    ("case", "warning"),
    [
        ("ieee14/ieee14_ac8b.xlsx", "Left out as exciters: 1 AC8B"),
        ("ieee14/ieee14_hygov4.xlsx", "HYGOV4"),
        ("ieee14/ieee14_zip.json", "fsa has no ZIP"),
        ("ieee14/ieee14_ieesgo.xlsx", "ANDES's defaults stand for the empty"),
        ("ieee14/ieee14_shuntsw.json", "switched shunt"),
    ],
)
def test_what_is_left_out_or_defaulted_is_a_warning(case, warning):
    assert warning in " ".join(fsa.load_model(f"andes:{case}", dynamics="detailed").warnings)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda tables: tables["TGOV1"][0].update(syn=99), "TGOV1 1: syn is '99', and the case has no such"),
        (lambda tables: tables["GENROU"][0].update(M="heavy"), "GENROU 1: M is 'heavy'"),
        (lambda tables: tables["GENROU"][0].update(fn=50), "differ in fn"),
        (lambda tables: tables["GENROU"][0].update(bus=7), "not that of its static generator"),
        (lambda tables: tables["Bus"].append(tables["Bus"][0]), "the same idx"),
        (lambda tables: tables.update(Line=3), "'Line' is not a list of devices"),
    ],
)
def test_a_broken_case_is_refused_with_its_place(kundur, edit, message):
    with pytest.raises(fsa.InputError, match=message):
        fsa.load_model(kundur(edit))


def test_a_dyr_file_cannot_stand_beside_its_own_dynamics(kundur, case_files):
    with pytest.raises(fsa.InputError, match="dynamics of its own"):
        fsa.load_model(kundur(), dyr=case_files("Kundur")[1])
