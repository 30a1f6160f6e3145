"""Which of a folder's files fsa wrote.

A manifest lists them with their hashes. Folders of release 0.1 have none, and a copy may lose it, so a
file that is not listed counts too if both its content and the files beside it show it to be fsa's.
"""

import csv
import hashlib
import io
import json
import os
import re
from collections.abc import Collection
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import Any

from fsa.errors import InputError
from fsa.model.limits import MAX_FILE_BYTES

MANIFEST = ".fsa-outputs.json"
VERSION = 1
ROWS = "rows"  # a sweep's journals, which grow, and so are known by their names

# The start of each table's header, and the key that result.json has if its run wrote that table.
_VALIDATION_TABLES = {
    "findings.csv": ("quantity,value_pu,value_hz,upper_bound_pu,", "nadir_pu"),
    "disturbance.csv": ("input,step_pu,step_mw", "nadir_pu"),
    "nodes.csv": ("rank,node,bus,nadir_pu,nadir_hz,upper_bound_pu,", "by_node"),
    "modes.csv": ("share,frequency_hz,damping_ratio,decay_per_s,", "modes"),
    "algorithm1.csv": ("time_s,", "algorithm1"),
    "checks.csv": ("quantity,name,error,tolerance,passed,", "checks"),
    "trajectory_worst.csv": ("time_s,", "checks"),
    "trajectory_random.csv": ("time_s,", "checks"),
    "draws.csv": ("draw,peak_pu", "checks"),
    "differences.csv": ("simulator,time_s,difference_pu", "checks"),
}
_SWEEP_HEADER = "outage,status,nadir_pu,nadir_hz,upper_bound_pu,"
_SUMMARY_HEADER = "input,exit_status,nadir_pu,nadir_hz,"
_CLAIMS_HEADER = "topic,paper,computed,verdict,reason"
_PART = "fig[1-4]|lemmas|coupling|timing"
_CLAIMS = re.compile(rf"reproduction((?:-(?:{_PART}))*)\.(csv|pdf)")
_PLATE = re.compile(rf"({_PART})(?:_(?:nodes|worst|random|edges|draws))?\.(csv|pdf|png)")
_JOURNAL = re.compile(r"[0-9a-f]{16}\.jsonl")
_SAME_RUN_SECONDS = 120  # a file saved later than this after its run's record was edited since


class Kind(StrEnum):
    VALIDATION = "validation"
    SWEEP = "sweep"
    REMEDY = "remedy"
    CHECK = "check"
    CONFORMANCE = "conformance"
    SUMMARY = "summary"  # of several validations
    REPRODUCTION = "reproduction"


@dataclass
class Outputs:
    """What fsa has in one folder.

    Attributes:
        files: each file's kind and hash, by name.
        edited: the files that fsa wrote and someone changed since. They are the user's now.
        run, inputs: the validation or sweep that the folder is for, and the files that it read.
    """

    folder: Path
    files: dict[str, tuple[Kind, str]] = field(default_factory=dict)
    edited: set[str] = field(default_factory=set)
    run: Kind | None = None
    inputs: list[Path] = field(default_factory=list)

    def kinds(self) -> set[Kind]:
        return {kind for kind, _ in self.files.values()}

    def manifest(self) -> bytes:
        """Inputs are relative to the folder, so that a project can move as a whole."""
        files = {name: {"kind": kind, "sha256": sha} for name, (kind, sha) in sorted(self.files.items())}
        inputs = [_relative(path, self.folder) for path in self.inputs]
        record = {"version": VERSION, "run": self.run, "inputs": inputs, "files": files}
        return (json.dumps(record, indent=2) + "\n").encode()

    def journals(self) -> list[Path]:
        rows = self.folder / ROWS
        if self.run is not Kind.SWEEP or rows.is_symlink() or not rows.is_dir():
            return []
        return [path for path in rows.iterdir() if _JOURNAL.fullmatch(path.name) and path.is_file()]

    def members(self) -> list[Path]:
        """The folders of the validations that this folder's summary.csv lists."""
        if Kind.SUMMARY not in self.kinds():
            return []
        rows = _rows(_content(self.folder / "summary.csv"))[1:]
        nadirs = {(Path(row[0].split(":")[-1]).stem.casefold(), row[2]) for row in rows}
        found = []
        for path in self.folder.iterdir():
            record = {} if path.is_symlink() else _json(path / "result.json")
            name = str(record.get("name"))
            listed = (name.casefold(), repr(record.get("nadir_pu"))) in nadirs
            if listed and re.fullmatch(re.escape(name) + r"(-\d+)?", path.name):
                found.append(path)
        return found


def digest(path: Path) -> str:
    """Line ends do not count, as version control may change them. A huge table counts by its size."""
    content = _content(path).replace(b"\r\n", b"\n") or b"%d bytes" % path.lstat().st_size
    return hashlib.sha256(content).hexdigest()


def outputs_in(folder: Path) -> Outputs:
    found = Outputs(folder)
    if not os.path.isdir(folder):  # noqa: PTH112 (this one never raises)
        return found
    listed = _read_manifest(found)
    unlisted = _recognised(found)
    for name in sorted(path.name for path in folder.iterdir()):
        if name in listed:
            kind, sha = listed[name]
            # A report that version control swapped for another is still none of the user's work.
            if (now := digest(folder / name)) == sha or _is_report(folder / name):
                found.files[name] = kind, now
            else:
                found.edited.add(name)
        elif name in unlisted:
            found.files[name] = unlisted[name], digest(folder / name)
    return found


def plates_in(folder: Path, parts: Collection[str]) -> list[str]:
    """The folder's files that are named as a figure or a table of these parts of the reproduction."""
    names = sorted(os.listdir(folder)) if os.path.isdir(folder) else []  # noqa: PTH112, PTH208
    return [name for name in names if (plate := _PLATE.fullmatch(name)) and plate[1] in parts]


def _read_manifest(found: Outputs) -> dict[str, tuple[Kind, str]]:
    path = found.folder / MANIFEST
    if not os.path.lexists(path):
        return {}
    record = _json(path)
    try:
        if record["version"] <= VERSION:
            found.run = None if record["run"] is None else Kind(record["run"])
            found.inputs = [Path(os.path.normpath(found.folder.resolve() / at)) for at in record["inputs"]]
            return {name: (Kind(each["kind"]), each["sha256"]) for name, each in record["files"].items()}
    except (KeyError, TypeError, ValueError, AttributeError):
        raise InputError(
            f"{path} is not fsa's list of its files. Remove it, or use another folder."
        ) from None
    raise InputError(
        f"{path} has version {record['version']}, but this fsa reads {VERSION}. "
        "Upgrade fsa, or use another folder."
    )


def _recognised(found: Outputs) -> dict[str, Kind]:
    """The files that prove themselves fsa's. Where no manifest names the folder's run, this does too."""
    folder, kinds = found.folder, _reproduction(found.folder)
    if _is_table(folder / "summary.csv", _SUMMARY_HEADER):
        kinds["summary.csv"] = Kind.SUMMARY
    if found.run is not None:
        return kinds
    if _json(folder / "sweep.json").keys() == {"version", "input"}:
        found.run = kinds["sweep.json"] = Kind.SWEEP
        if _is_table(folder / "outages.csv", _SWEEP_HEADER):
            kinds["outages.csv"] = Kind.SWEEP
    result = folder / "result.json"
    record = _json(result)
    try:
        origin = record["provenance"]
        if type(record["schema"]) is not int or "fsa" not in origin["versions"]:
            return kinds
        found.inputs = [Path(file["path"]) for file in origin["files"]]
    except (KeyError, TypeError):
        return kinds
    found.run = kinds["result.json"] = Kind.SWEEP if "rows" in record else Kind.VALIDATION
    if _is_report(folder / "report.pdf"):
        kinds["report.pdf"] = found.run
    # Release 0.1 left a validation's tables beside a later sweep, whose result.json does not know of them.
    mixed = "rows" in record and _is_table(folder / "findings.csv", _VALIDATION_TABLES["findings.csv"][0])
    for name, (header, key) in _VALIDATION_TABLES.items():
        if (mixed or key in record) and _is_table(folder / name, header) and _as_old(folder / name, result):
            kinds[name] = Kind.VALIDATION
    return kinds


def _reproduction(folder: Path) -> dict[str, Kind]:
    paths = list(folder.iterdir())
    claims = {path: match for path in paths if (match := _CLAIMS.fullmatch(path.name))}
    tables = [path for path in claims if _is_table(path, _CLAIMS_HEADER)]
    own = tables + [path for path in claims if _is_report(path)]
    for path in paths:
        if plate := _PLATE.fullmatch(path.name):
            runs = [table for table in tables if not claims[table][1] or plate[1] in claims[table][1]]
            genuine = _is_table(path, "") if plate[2] == "csv" else b"Matplotlib" in _content(path)
            if genuine and any(_as_old(path, table) for table in runs):
                own.append(path)
    return {path.name: Kind.REPRODUCTION for path in own}


def _is_report(path: Path) -> bool:
    """Typeset with fsa's closing section, and not saved again since, as an annotation would."""
    content = _content(path)
    return b"/Creator(Typst" in content and b"/Title(Provenance)" in content and content.count(b"%%EOF") == 1


def _is_table(path: Path, header: str) -> bool:
    rows = _rows(_content(path))
    return bool(rows) and ",".join(rows[0]).startswith(header) and len(set(map(len, rows))) == 1


def _as_old(path: Path, record: Path) -> bool:
    return path.stat().st_mtime <= record.stat().st_mtime + _SAME_RUN_SECONDS


def _rows(content: bytes) -> list[list[str]]:
    try:
        return list(csv.reader(io.StringIO(content.decode(), newline="")))
    except (UnicodeError, csv.Error):
        return []


def _json(path: Path) -> dict[str, Any]:
    try:
        record = json.loads(_content(path))
    except (ValueError, RecursionError):
        return {}
    return record if isinstance(record, dict) else {}


def _content(path: Path) -> bytes:
    """Nothing for what fsa never writes: a link, a folder, a pipe or a huge file."""
    try:
        plain = path.is_file() and not path.is_symlink() and path.stat().st_size <= MAX_FILE_BYTES
        return path.read_bytes() if plain else b""
    except OSError:
        return b""


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.resolve().as_posix()
