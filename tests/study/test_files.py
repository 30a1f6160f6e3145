import csv
import io
from pathlib import Path

import numpy as np
import pytest

from fsa.errors import InputError
from fsa.study.files import csv_text, require_writable, staged, write_atomically


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


@pytest.mark.parametrize("name", ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1+1", "\t=1"])
def test_a_formula_stays_text_and_a_negative_number_stays_a_number(name):
    rows = list(csv.reader(io.StringIO(csv_text([name, "x"], [[name, np.float64(-1.5)]]))))
    assert rows == [[f"'{name}", "x"], [f"'{name}", "-1.5"]]


def test_a_semicolon_cannot_start_a_cell():
    assert csv_text(["name"], [["a;=1+1"]]).splitlines()[1] == '"a;=1+1"'


def test_a_failed_block_leaves_nothing(tmp_path):
    with pytest.raises(ZeroDivisionError), staged(tmp_path / "a" / "b") as stage:
        (stage / "table.csv").write_text("half")
        raise ZeroDivisionError
    assert not list(tmp_path.iterdir())


def test_stale_files_go_and_other_files_stay(tmp_path):
    for name in ("report.pdf", "rocof.csv", "units.csv", "notes.txt"):
        (tmp_path / name).write_text("old")
    with staged(tmp_path, [tmp_path / "units.csv"], stale=["rocof.csv", "units.csv"]) as stage:
        (stage / "report.pdf").write_text("new")
    assert contents(tmp_path) == {"report.pdf": "new", "units.csv": "old", "notes.txt": "old"}


def test_a_failed_move_restores_the_old_files(tmp_path, monkeypatch):
    old = {"report.pdf": "old", "nodes.csv": "old"}
    for name, text in old.items():
        (tmp_path / name).write_text(text)
    move = Path.replace

    def fail_on_the_report(source, target):
        if source.parts[-2:] == ("new", "report.pdf"):
            raise PermissionError(13, "Permission denied")
        return move(source, target)

    monkeypatch.setattr(Path, "replace", fail_on_the_report)
    with pytest.raises(InputError, match="Permission denied"), staged(tmp_path) as stage:
        for name in old:
            (stage / name).write_text("new")
    assert contents(tmp_path) == old


def test_an_input_is_never_replaced(tmp_path):
    table = tmp_path / "nodes.csv"
    table.write_text("mine")
    with pytest.raises(InputError, match="is an input"), staged(tmp_path, [table]) as stage:
        (stage / "a.csv").write_text("new")
        (stage / "nodes.csv").write_text("new")
    with pytest.raises(InputError, match="is an input"):
        write_atomically(table, "new", [table])
    assert contents(tmp_path) == {"nodes.csv": "mine"}


@pytest.mark.parametrize("folder", ["file", "file/below"])
def test_an_unwritable_folder_is_named(tmp_path, folder):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=f"Cannot write to the folder .*{folder}"):
        require_writable(tmp_path / folder)
