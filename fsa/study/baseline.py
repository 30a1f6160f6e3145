"""Comparing a result with an earlier result.json."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fsa.crosscheck.trips import ACCURACY
from fsa.errors import InputError
from fsa.modal import Analysis
from fsa.model.models import COI, MeteredModel
from fsa.study.findings import FINDINGS, Baseline, Change
from fsa.study.record import plain, read_record, study_record
from fsa.study.result import StudyResult
from fsa.wording import listing

_LEAST_TOLERANCE = 1e-6
# A peak is flat at its top, so a value that is right to ε fixes its time and its step only to about √ε.
_PLACE_TOLERANCE = 1e-2


def read_baseline(path: Path) -> tuple[Path, dict[str, Any]]:
    """The file (or the folder's result.json) and its content, with every figure that is compared checked."""
    path = path / "result.json" if path.is_dir() else path
    record = read_record(path)
    for name, quantity in FINDINGS.items():
        if name == "nadir" or name in record:
            part, key = _part(record, name), quantity.key_pu
            if not (isinstance(part, dict) and _is_number(part.get(key))):
                raise InputError(f"{path}: the {name}'s {key} is not a number. Give an unedited result.json.")
    return path, record


def compare(result: StudyResult, path: Path, old: dict[str, Any]) -> Baseline:
    new = plain(study_record(result))
    changes: list[Change] = []
    notes = [*_differing_inputs(old.get("provenance"), new["provenance"])]
    for name, quantity in FINDINGS.items():
        before, after = _part(old, name), _part(new, name)
        if before is not None and after is not None:
            changes += _figures(name, before, after, floor=1e-9 * new["nadir_pu"])
        elif before is not None:
            key = quantity.key_pu
            changes.append(
                Change(name=f"{name}.{key}", old=before[key], new=None, tolerance=None, moved=True)
            )
    places, check = list(_places(old, new, result)), result.nadir.check
    # Among nodes or times that tie, rounding chooses, and neither choice is a change.
    tie = check is not None and check.tie and old.get("node") in (new["node"], *check.tied_nodes)
    if tie and not changes[0].moved and any(change.moved for change in places):
        notes.append("The worst case is a tie, so its node, time and step may differ without a change.")
    else:
        changes += places
    changes += _trips(old.get("trips"), new.get("trips", {}))
    if "verdict" in old:
        changes.append(_exact("verdict", old["verdict"], new["verdict"]))
    return Baseline(path=path, changes=tuple(changes), notes=tuple(notes))


def _part(record: dict[str, Any], name: str) -> Any:
    return record if name == "nadir" else record.get(name)


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e300


def _figures(name: str, old: dict[str, Any], new: dict[str, Any], floor: float) -> Iterator[Change]:
    """Two true brackets overlap, so their values differ by no more than the wider one's width."""
    quantity = FINDINGS[name]
    value, in_hz, bound = quantity.key_pu, quantity.key_hz, quantity.key_bound
    widths = [p[bound] / p[value] - 1 for p in (old, new) if _is_number(p.get(bound)) and p[value] > floor]
    asked = [p["rtol"] for p in (old, new) if _is_number(p.get("rtol"))]
    tolerance = max(_LEAST_TOLERANCE, min(max(widths, default=0.0), max(asked)))
    for key in (value, in_hz):
        if _is_number(old.get(key)):
            gap = abs(old[key] - new[key])
            moved = gap > tolerance * max(abs(old[key]), abs(new[key])) and gap > floor
            label = key if name == "nadir" else f"{name}.{key}"
            yield Change(name=label, old=old[key], new=new[key], tolerance=tolerance, moved=moved)


def _places(old: dict[str, Any], new: dict[str, Any], result: StudyResult) -> Iterator[Change]:
    for key in ("node", "bus"):
        if key in old:
            yield _exact(key, old[key], new[key])
    if "time_s" in old:
        times = [math.inf if record["time_s"] is None else record["time_s"] for record in (old, new)]
        if all(map(_is_number, times)):
            moved = not math.isclose(*times, rel_tol=_PLACE_TOLERANCE)
            yield Change(name="time_s", old=times[0], new=times[1], tolerance=_PLACE_TOLERANCE, moved=moved)
        else:
            yield _exact("time_s", *("steady state" if time == math.inf else time for time in times))
    before, after = old.get("disturbance"), new["disturbance"]
    if isinstance(before, dict) and all(map(_is_number, before.values())):
        gaps = {name: abs(before.get(name, 0) - after.get(name, 0)) for name in after | before}
        name = max(gaps, key=gaps.__getitem__)
        moved = gaps[name] > _PLACE_TOLERANCE * max(map(abs, after.values()))
        moved = moved and not _as_bad(before, result)
        label = f"disturbance at {name}"
        yield Change(
            name=label, old=before.get(name), new=after.get(name), tolerance=_PLACE_TOLERANCE, moved=moved
        )


def _trips(old: Any, new: dict[str, Any]) -> Iterator[Change]:
    for label, figures in old.items() if isinstance(old, dict) else ():
        if isinstance(figures, dict) and _is_number(before := figures.get("nadir_hz")):
            after = new.get(label, {}).get("nadir_hz")
            moved = after is None or not math.isclose(figures["nadir_hz"], after, rel_tol=ACCURACY)
            yield Change(name=f"trip of {label}", old=before, new=after, tolerance=ACCURACY, moved=moved)


def _as_bad(step: dict[str, float], result: StudyResult) -> bool:
    """The old step is still a worst one. At an input that has no effect, rounding picks the step's sign."""
    model, worst = result.model, result.nadir.worst
    if step.keys() != set(model.inputs):
        return False
    if worst.index is None and (worst.node != COI or isinstance(model, MeteredModel)):
        return False
    omega = Analysis(model).step_response([step[name] for name in model.inputs], [worst.time])[:, 0]
    reached = model.coi_weights @ omega if worst.index is None else omega[worst.index]
    signed = -worst.nadir if worst.direction == "dip" else worst.nadir
    return math.isclose(reached, signed, rel_tol=_PLACE_TOLERANCE**2)


def _exact(name: str, old: Any, new: Any) -> Change:
    shown = old if old is None or _is_number(old) else str(old)
    return Change(name=name, old=shown, new=new, tolerance=None, moved=old != new)


def _differing_inputs(old: Any, new: dict[str, Any]) -> Iterator[str]:
    """Hints at why something moved. A baseline that has no provenance gives none."""
    try:
        hashes = {file["sha256"] for file in old["files"]}
        files = [Path(file["path"]).name for file in new["files"] if file["sha256"] not in hashes]
        before, after = _keys(old["settings"]), _keys(new["settings"])
        settings = [key for key in after | before if before.get(key) != after.get(key)]
        versions = [
            f"{name} {old['versions'][name]} → {version}"
            for name, version in new["versions"].items()
            if old["versions"].get(name, version) != version
        ]
    except (TypeError, KeyError, AttributeError):
        return
    for what, items in (("files", files), ("settings", settings), ("versions", versions)):
        if items:
            yield f"These {what} differ from the baseline's: {listing(items)}."


def _keys(settings: dict[str, Any]) -> dict[str, Any]:
    sections = [section for section in settings.values() if isinstance(section, dict)]
    return {name: value for section in sections for name, value in section.items()}
