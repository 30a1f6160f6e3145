"""`fsa export`, and reading its files back."""

from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat, savemat
from scipy.linalg import expm

import fsa

KUNDUR = ("andes:kundur/kundur.raw", "--dyr", "andes:kundur/kundur_full.dyr")
INPUTS = {
    "swing": ("ieee50",),
    "swing, at loads": ("powerfulcases:case9", "--uniform-h", 5, "--at", "loads", "--oscillation-damping", 1),
    "one input": ("powerfulcases:case9", "--uniform-h", 5, "--at", 5),
    "governors": KUNDUR,
    "metered": (*KUNDUR, "--measure", "loads"),
    "detailed": (*KUNDUR, "--dynamics", "detailed", "--at", "loads", "--measure", "buses"),
}


@pytest.mark.parametrize("suffix", ["mat", "npz"])
@pytest.mark.parametrize("kind", INPUTS)
def test_a_model_read_back_gives_the_same_answer(fsa_command, kind, suffix):
    question = ("--rho-mw", 40, "--cap", "power", "--rocof", "--json")
    assert fsa_command("export", *INPUTS[kind], "-o", f"model.{suffix}").status == 0
    before, after = (
        fsa_command("assess", *input, *question).json for input in (INPUTS[kind], [f"model.{suffix}"])
    )
    assert after["nadir_hz"] == pytest.approx(before["nadir_hz"], rel=1e-6)
    assert after["rocof"]["rocof_hz_s"] == pytest.approx(before["rocof"]["rocof_hz_s"], rel=1e-6)
    assert set(after["warnings"]) >= set(before["warnings"])
    if before["time_s"] is not None:
        assert [after[key] for key in ("node", "bus", "bus_name")] == [
            before[k] for k in ("node", "bus", "bus_name")
        ]


def test_the_file_alone_gives_the_papers_nadir_by_its_own_conventions(fsa_command):
    fsa_command("export", "ieee50")
    file = loadmat("ieee50.mat", simplify_cells=True)
    inertia, size = file["inertia"], len(file["names"])
    swing = np.block(
        [
            [-np.diag(file["damping"] / inertia), -file["laplacian"] / inertia[:, None]],
            [np.eye(size), np.zeros((size, size))],
        ]
    )
    forms = [
        (file["A"], file["B"], file["C"]),
        (swing, np.eye(2 * size, size) / inertia, np.eye(size, 2 * size)),
    ]
    for a, b, c in forms:
        held = expm(0.097675 * np.block([[a, b], [np.zeros((size, len(a) + size))]]))[: len(a), len(a) :]
        assert 0.5 * np.linalg.norm((c @ held)[16]) == pytest.approx(0.00659166, rel=1e-6)
    assert (file["names"][16], file["f0"], file["fsa_model_version"]) == ("17", 50, 1)
    assert "2 pi f0" in " ".join(file["conventions"])


def test_it_warns_where_the_three_swing_arrays_are_not_the_whole_model(fsa_command):
    assert "only with oscillation_damping, input_map" in fsa_command("export", *INPUTS["swing, at loads"]).out
    fsa_command("export", *KUNDUR, "-o", "governed.npz")
    assert "laplacian" not in np.load("governed.npz")


def test_a_model_that_was_built_for_dips_says_so(fsa_command):
    fsa_command("export", "low-inertia", "-o", "model.npz")
    assert any("for a dip alone" in text for text in fsa.load_model("model.npz").warnings)


@pytest.mark.parametrize("name", ["model.mat", "model.npz"])
def test_it_replaces_only_a_file_that_is_as_it_wrote_it(fsa_command, name):
    assert [fsa_command("export", "three-bus-weak", "-o", name).status for _ in range(2)] == [0, 0]
    edited = Path(name).read_bytes() + b"mine"
    Path(name).write_bytes(edited)
    run = fsa_command("export", "three-bus-weak", "-o", name)
    assert (run.status, Path(name).read_bytes()) == (2, edited)
    assert fsa_command("export", "three-bus-weak", "-o", "model.csv").status == 2


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fsa_model_version": 2}, "Upgrade fsa"),
        ({"inertia": np.ones(2)}, r"inertia has shape \(2,\)"),
        ({"damping": [1, np.nan, 1]}, "must be finite"),
        ({"names": np.array([print], object)}, "not a readable"),
    ],
)
def test_a_damaged_file_is_refused_with_the_cause(fsa_command, changes, message):
    fsa_command("export", "three-bus-weak", "-o", "model.npz")
    np.savez("edited.npz", **dict(np.load("model.npz")) | changes)
    with pytest.raises(fsa.InputError, match=message):
        fsa.load_model("edited.npz")


def test_a_file_changed_in_matlab_is_read_as_changed(fsa_command):
    fsa_command("export", "three-bus-tight", "-o", "model.mat")
    variables = {name: value for name, value in loadmat("model.mat").items() if name[0] != "_"}
    savemat("edited.mat", variables | {"damping": 2 * variables["damping"]})
    assert fsa.load_model("edited.mat").damping == pytest.approx(2 * fsa.load_model("model.mat").damping)
    with pytest.raises(fsa.InputError, match="finished model, so uniform_h cannot apply"):
        fsa.load_model("model.mat", uniform_h=4)


def test_an_exported_model_can_be_remedied(fsa_command):
    fsa_command("export", "three-bus-weak", "-o", "model.mat")
    limit = 0.8 * fsa.assess("model.mat").nadir.value_hz
    assert (
        fsa_command("remedy", "model.mat", "--add", "damping", "--limit-hz", limit, "-o", "plan").status == 0
    )
    assert fsa.assess("plan/remedied.toml").nadir.value_hz == pytest.approx(limit, rel=0.01)
