"""The conformance cases as a folder, for solvers in other languages."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from fsa.errors import InputError
from fsa.model.build import swing_model
from fsa.model.checks import positive
from fsa.model.variables import variables_of
from fsa.readers.decoding import read_text
from fsa.readers.model_file import encode
from fsa.solvers.cases import Case, conformance_cases
from fsa.solvers.entries import read_entries
from fsa.solvers.gap import checked_rtol
from fsa.solvers.score import Attempt, Score, attempt
from fsa.study.folders import Kind, staged
from fsa.study.record import dumps
from fsa.wording import quoted, suggestion

INDEX, VERSION = "cases.json", 1
_TASK = (
    "With M = diag(inertia), D = diag(damping) and L = laplacian: M y' = u - D y - L p, p' = y, from rest.",
    "Find the largest |y_i(t)| over all constant u whose norm is at most rho, all i and all t, to infinity.",
    "nadir_pu is fsa's answer, at that node (counted from 1) and time_s, where null is the steady state.",
    "Each NAME.mat holds the same case, with norm as a number.",
    "Write a table with the columns name and nadir_pu, and run: fsa conformance FOLDER --answers TABLE",
)


def write_cases(folder: Path, seed: int) -> list[Case]:
    cases = conformance_cases(seed)
    index = {"conformance_version": VERSION, "seed": seed, "task": _TASK, "cases": list(map(_record, cases))}
    with staged(folder, Kind.CONFORMANCE) as scratch:
        (scratch / INDEX).write_bytes(dumps(index).encode())
        for case in cases:
            variables = variables_of(swing_model(case.laplacian, case.inertia, case.damping))
            question = {"rho": case.rho, "norm": case.norm}
            (scratch / f"{case.name}.mat").write_bytes(encode(variables | question, ".mat"))
    return cases


def score_answers(folder: Path, answers: Path, rtol: float | None) -> Score:
    """Against the folder's own cases, which another NumPy might not draw again from their seed."""
    rtol, cases = checked_rtol(rtol), _read_cases(folder / INDEX)
    attempts: dict[str, Attempt] = {}
    for entry in read_entries(answers):
        name = (entry.text("name") or "").removesuffix(".mat")
        if name not in cases:
            raise entry.error(f"name must be a case's, not {quoted(name)}. {suggestion(name, cases, 3)}")
        if name in attempts:
            raise entry.error(f"{name} is answered twice. Keep one.")
        if entry.values.get("nadir_pu") is not None:
            attempts[name] = attempt(cases[name], entry.number("nadir_pu"))
    missing = {name: Attempt(case, math.nan, "it has no nadir_pu") for name, case in cases.items()}
    return Score(tuple((missing | attempts).values()), rtol)


def _record(case: Case) -> dict[str, Any]:
    question = {
        name: getattr(case, name) for name in ("name", "trait", "laplacian", "inertia", "damping", "rho")
    }
    answer = {"nadir_pu": case.nadir, "node": int(case.node), "time_s": case.time}
    return question | {"norm": f"{case.norm:g}"} | answer


def _read_cases(path: Path) -> dict[str, Case]:
    text = read_text(path)
    try:
        index = json.loads(text)
        version = index["conformance_version"]
        cases = [_case(record) for record in index["cases"]] if version == VERSION else []
    except (ValueError, KeyError, TypeError, RecursionError):
        version, cases = VERSION, []
    if version != VERSION:
        raise InputError(f"{path} has version {quoted(version)}, but this fsa reads {VERSION}. Upgrade fsa.")
    if not cases:
        raise InputError(f"{path} is not as `fsa conformance` wrote it. Write the cases again.")
    return {case.name: case for case in cases}


def _case(record: dict[str, Any]) -> Case:
    return Case(
        name=str(record["name"]),
        trait=str(record["trait"]),
        laplacian=np.array(record["laplacian"], float),
        inertia=np.array(record["inertia"], float),
        damping=np.array(record["damping"], float),
        rho=float(record["rho"]),
        norm=float(record["norm"]),
        nadir=positive("nadir_pu", record["nadir_pu"]),
        node=str(record["node"]),
        time=math.inf if record["time_s"] is None else float(record["time_s"]),
    )
