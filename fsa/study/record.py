"""result.json: writing it and reading it back."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from fsa.errors import InputError
from fsa.model.quantities import QUANTITIES
from fsa.model.results import Extremum, Mode, WorstNadir
from fsa.model.trip import Action, shed_mw
from fsa.study.findings import Finding, Margin, Provenance
from fsa.study.headroom import Headroom
from fsa.study.result import StudyResult
from fsa.study.trips import TripResult
from fsa.study.verdict import NonlinearRun

SCHEMA = 1


class Recorded(Protocol):
    def record(self) -> dict[str, Any]: ...


def to_json(result: StudyResult | Recorded) -> str:
    """The text of result.json, and of `--json`. A sweep makes its own record."""
    return dumps(study_record(result) if isinstance(result, StudyResult) else result.record())


def dumps(data: Any) -> str:
    """Strict JSON: what is not finite becomes null."""
    return json.dumps(plain(data), indent=2, allow_nan=False) + "\n"


def plain(data: Any) -> Any:
    """`data` in JSON's own types."""
    if isinstance(data, np.ndarray | np.generic):
        data = data.tolist()
    if isinstance(data, Mapping):
        return {str(key): plain(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [plain(value) for value in data]
    if isinstance(data, float):
        return data + 0.0 if math.isfinite(data) else None
    return str(data) if isinstance(data, Path) else data


def study_record(result: StudyResult) -> dict[str, Any]:
    worst, model = result.nadir.worst, result.model
    record: dict[str, Any] = {"schema": SCHEMA, "name": result.name, "title": result.title}
    record |= {"question": result.question} | _finding(result.nadir)
    record |= {"bus_name": model.bus_names.get(worst.bus or 0)}
    record |= {"verdict": result.verdict, "reasons": result.reasons}
    record |= {"f0_hz": model.f0, "base_mva": model.base_mva, "form": worst.form, "horizon_s": worst.horizon}
    record |= {finding.name: _finding(finding) for finding in result.findings[1:]}
    if result.by_node is not None:
        record["by_node"] = [_ranked(own) for own in (*result.by_node.nodes, result.by_node.coi)]
    if result.table is not None:
        grid = {"dt_s": result.table.times[0], "steps": len(result.table.times)}
        record["algorithm1"] = {"nadir_pu": result.table.nadir} | _place(result.table) | grid
    if result.modes:
        record["modes"] = [mode_record(mode) for mode in result.modes]
    if (proportional := result.approximation) is not None:
        record["proportional_approximation"] = _ranked(proportional.worst) | {"error": proportional.error}
    for run in result.nonlinear_runs:
        if run in result.further_runs:
            record.setdefault("further_runs", []).append(_nonlinear(run, result))
        else:
            record["detailed" if run.detailed else "nonlinear"] = _nonlinear(run, result)
    if (headroom := result.headroom) is not None:
        record["headroom"] = _headroom(headroom, model.inputs)
    for name, slopes in result.sensitivities.items():
        rows = {
            kind: dict(zip(slopes.nodes, getattr(slopes, kind), strict=True))
            for kind in ("inertia", "damping")
        }
        record.setdefault("sensitivities", {})[name] = rows | {"tie": slopes.tie}
    if result.trips:
        record["trips"] = {trip.label: trip_record(trip) for trip in result.trips}
    if result.confirmed is not None:
        record |= {"confirmed": result.confirmed, "checks": [asdict(row) for row in result.checks]}
    if (baseline := result.baseline) is not None:
        record["baseline"] = asdict(baseline) | {"moved": baseline.moved}
    record |= closing_record(result.assumptions, result.warnings, result.provenance)
    return record | {"seconds": result.seconds}


def mode_record(mode: Mode) -> dict[str, Any]:
    return {
        "frequency_hz": mode.frequency_hz,
        "damping_ratio": mode.damping_ratio,
        "growth_rate": mode.eigenvalue.real,
        "share": mode.share,
        "leading": mode.leading,
        "opposing": mode.opposing,
    }


def trip_record(trip: TripResult) -> dict[str, Any]:
    run, f0 = trip.run, trip.run.curves.f0
    record: dict[str, Any] = {"lost_mw": run.lost_mw, "detailed": trip.detailed}
    record |= {quantity.key_hz: trip.value_hz(quantity.name) for quantity in QUANTITIES}
    nadir = run.nadir
    record |= {"node": nadir.node, "bus": nadir.bus, "time_s": nadir.time, "direction": nadir.direction}
    return record | {
        "frequency_hz": nadir.frequency(f0),
        "coi_hz": None if run.centre is None else run.centre.value * f0,
        "horizon_s": run.horizon,
        "has_settled": run.has_settled,
        "islands": run.islands,
        "synchronism_lost": bool(run.synchronism),
        **_actions(run.actions),
        "verdict": trip.verdict,
        "reasons": trip.reasons,
        "confirmed": trip.confirmed,
        "checks": [asdict(row) for row in trip.checks],
    }


def read_record(path: Path) -> dict[str, Any]:
    """An assessment's result.json."""
    from fsa.readers.decoding import read_text

    advice = "Give the result.json that fsa validate wrote."
    try:
        record = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: this is not JSON ({error.msg}). {advice}") from None
    except RecursionError:
        record = None
    if not isinstance(record, dict) or type(record.get("schema")) is not int:
        raise InputError(f"{path} is not a result of fsa: it has no schema number. {advice}")
    if record["schema"] > SCHEMA:
        raise InputError(
            f"{path} has schema {record['schema']}, but this fsa reads up to {SCHEMA}. Upgrade fsa."
        )
    if "nadir_pu" not in record:
        raise InputError(f"{path} has no nadir_pu, so it is not the result of one assessment. {advice}")
    return record


def _finding(finding: Finding[Any]) -> dict[str, Any]:
    worst, quantity = finding.worst, finding.quantity
    record: dict[str, Any] = {quantity.key_pu: finding.value, quantity.key_hz: finding.value_hz}
    record |= {quantity.key_bound: worst.upper_bound} | _place(worst)
    if quantity.windowed:
        record["window_s"] = finding.window
    else:
        record["frequency_hz"] = worst.f0 + finding.value_hz * (-1 if worst.direction == "dip" else 1)
    record |= {"rtol": worst.rtol, "converged": worst.converged, "method": worst.method}
    record["disturbance"] = dict(zip(worst.inputs, worst.disturbance.tolist(), strict=True))
    if (check := finding.check) is not None:
        simulated = {quantity.key_pu: check.simulated, "node": check.node, "time_s": check.time}
        record["simulated"] = simulated | {"tie": check.tie}
    if finding.margin is not None:
        record["limit"] = _margin(finding.margin)
    return record


def _nonlinear(run: NonlinearRun, result: StudyResult) -> dict[str, Any]:
    found = run.finding
    record: dict[str, Any] = {"step": run.step, "detailed": run.detailed}
    for finding in (result.nadir, *result.limited):
        if (largest := run.largest(finding)) is not None:
            record[finding.quantity.key_hz] = largest.value * result.model.f0
    if run not in result.further_runs:
        record |= {
            "nadir_pu": found.nonlinear,
            "node": found.node,
            "time_s": found.time,
            "error": found.error,
        }
    record |= _actions(found.run.actions)
    return record | {"synchronism_lost": found.synchronism_lost, "note": found.note}


def _actions(actions: Sequence[Action]) -> dict[str, Any]:
    listed = [
        {"name": e.name, "kind": e.kind, "time_s": e.time, "full_time_s": e.full_time, "power_mw": e.power_mw}
        for e in actions
    ]
    return {"actions": listed, "shed_mw": shed_mw(actions)}


def _headroom(headroom: Headroom, inputs: Sequence[str]) -> dict[str, Any]:
    limit = {key: value for key, value in headroom.limit._asdict().items() if key != "room"}
    figures = {"scale": headroom.scale, "exceeded": headroom.exceeded, "size_mw": headroom.size_mw}
    step = dict(zip(inputs, headroom.disturbance.tolist(), strict=True))
    return figures | {"size": headroom.size} | limit | {"time_s": headroom.time, "disturbance": step}


def _margin(margin: Margin) -> dict[str, Any]:
    return asdict(margin) | {"margin": margin.margin}


def _place(worst: Extremum) -> dict[str, Any]:
    bus = None if worst.bus is None else int(worst.bus)
    return {"node": str(worst.node), "bus": bus, "time_s": worst.time, "direction": worst.direction}


def _ranked(worst: WorstNadir) -> dict[str, Any]:
    values = {"nadir_pu": worst.nadir, "nadir_hz": worst.nadir_hz, "upper_bound_pu": worst.upper_bound}
    return _place(worst) | values


def closing_record(assumptions: Sequence[str], warnings: Sequence[str], origin: Provenance) -> dict[str, Any]:
    provenance = vars(origin) | {"files": [vars(file) for file in origin.files]}
    return {"assumptions": assumptions, "warnings": warnings, "provenance": provenance}
