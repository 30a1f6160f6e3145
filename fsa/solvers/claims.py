"""What another solver claims about a worst case."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fsa.model.checks import Array
from fsa.model.limits import TABLE_DT
from fsa.model.models import Model
from fsa.model.option import Form
from fsa.scenario.schema import KEYS
from fsa.solvers.entries import Entry, read_entries
from fsa.wording import hint, listing, quoted, suggestion

_SIZES = ("nadir_pu", "nadir_hz")
_OWN_KEYS = ("name", *_SIZES, "node", "bus", "time_s", "disturbance")
# A claim may vary the question by these keys of a scenario.
_VARIED = {"norm", "horizon", *(name for name, key in KEYS.items() if key.sweep and key.form is Form.NUMBER)}


@dataclass(frozen=True)
class Claim:
    """All but a nadir may be absent.

    Attributes:
        sizes: the nadir as a magnitude, by the key that gave it.
        time: in seconds, or math.inf for the steady state.
        options: the scenario's keys that it changes.
    """

    name: str
    entry: Entry
    sizes: dict[str, float]
    node: str | None
    bus: str | None
    time: float | None
    options: dict[str, Any]

    def nadir(self, f0: float) -> float:
        """In p.u."""
        return self.sizes["nadir_pu"] if "nadir_pu" in self.sizes else self.sizes["nadir_hz"] / f0

    def nodes(self, model: Model) -> tuple[str, ...] | None:
        """Those that it may mean, or None if it names none."""
        if self.node is not None and self.node not in model.outputs:
            advice = suggestion(self.node, model.nodes)
            raise self.entry.error(f"no node is named {quoted(self.node)}. A node goes by name. {advice}")
        if self.bus is None:
            return None if self.node is None else (self.node,)
        there = [node for node, bus in zip(model.nodes, model.buses, strict=True) if str(bus) == self.bus]
        if self.node is not None and self.node not in there:
            raise self.entry.error(f"{model.where(self.node)} is not at bus {self.bus}. Correct one of them.")
        if not there:
            raise self.entry.error(f"the model has no node at bus {quoted(self.bus)}. Give the node's name.")
        return tuple(there) if self.node is None else (self.node,)

    def step(self, model: Model) -> Array | None:
        """The disturbance in p.u.: a list in the order of the inputs, or a table by their names."""
        given, error = self.entry.values.get("disturbance"), self.entry.error
        if given in (None, []):
            return None
        if isinstance(given, dict):
            if unknown := sorted(given.keys() - set(model.inputs)):
                advice = suggestion(unknown[0], model.inputs)
                raise error(f"disturbance: no input is named {quoted(unknown[0])}. {advice}")
            given = [given.get(name, 0.0) for name in model.inputs]
        elif isinstance(given, str):
            given = re.split(r"[,;]\s+|[\s;]+|,(?=.*\.)|(?<=\.),", given.strip("[] "))
        elif not isinstance(given, list):
            given = [given]
        flat = [each for item in given for each in (item if isinstance(item, list) else [item])]
        step = np.array([self.entry.as_number("disturbance", each) for each in flat])
        if step.size != len(model.inputs) or not np.isfinite(step).all():
            raise error(
                f"disturbance needs one finite number for each of the model's {len(model.inputs)} inputs "
                f"({listing(model.inputs)}), and has {step.size} entries."
            )
        return step


def read_claims(path: Path) -> tuple[list[Claim], list[str]]:
    """The claims, and a warning for whatever else the file holds."""
    entries, unread = read_entries(path), dict[str, None]()
    claims = []
    for number, entry in enumerate(entries, 1):
        if "schema" in entry.values:  # fsa's own result.json, whose other keys are findings and not settings
            claims.append(_claim(entry, number, set()))
        else:
            claims.append(_claim(entry, number, _VARIED))
            unread |= dict.fromkeys(key for key in entry.values if key not in (*_OWN_KEYS, *_VARIED))
    known = (*_OWN_KEYS, *_VARIED)
    return claims, [f"{quoted(key)} in {path.name} is not checked.{hint(key, known)}" for key in unread]


def _claim(entry: Entry, number: int, varied: set[str]) -> Claim:
    given = {key for key, value in entry.values.items() if value not in (None, [])}
    sizes = {key: abs(entry.number(key)) for key in _SIZES if key in given}
    if not sizes or not all(map(math.isfinite, sizes.values())):
        found = listing(map(quoted, entry.values)) or "nothing"
        raise entry.error(f"a claim needs a finite nadir_pu or nadir_hz. It has {found}.")
    options: dict[str, Any] = {key: entry.number(key) for key in sorted(given & varied)}
    options = {key: "inf" if key == "norm" and value == math.inf else value for key, value in options.items()}
    name = entry.text("name") or f"claim {number}"
    return Claim(name, entry, sizes, entry.text("node"), entry.text("bus"), _time(entry), options)


def _time(entry: Entry) -> float | None:
    """JSON has no infinity, so null is the steady state, as in result.json and MATLAB's jsonencode."""
    if entry.values.get("time_s", []) == []:
        return None
    time = math.inf if entry.values["time_s"] is None else entry.number("time_s")
    if not (time in (0, math.inf) or TABLE_DT.low <= time <= TABLE_DT.high):
        raise entry.error(f"time_s must be 0, {TABLE_DT}, or inf for the steady state, not {time:g}.")
    return time
