"""A sweep's folder: rows saved as they arrive, and never mixed with those of another input."""

import json
import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from fsa.errors import InputError
from fsa.study.files import write_csv
from fsa.study.folders import Kind, require_own, staged
from fsa.study.outputs import ROWS
from fsa.study.record import dumps, plain
from fsa.sweeps.results import SweepRow

VERSION = 1
TABLE = "outages.csv"
_MARKER = "sweep.json"


class Journal:
    """The saved rows of one input. Each input has a file of its own in rows/, named by its fingerprint."""

    def __init__(
        self,
        folder: Path,
        key: str,
        released_key: str,
        inputs: Sequence[Path],
        kind: type[SweepRow] = SweepRow,
    ) -> None:
        self._kind = kind
        self.folder, self.key, self.released_key, self.inputs = folder, key, released_key, inputs
        self.path = self._file(key)
        self.earlier_key = self._read_marker()
        self.started = False
        require_own(folder, [TABLE, "report.pdf", "result.json", _MARKER, ROWS], inputs)

    @property
    def input_changed(self) -> bool:
        return self.earlier_key not in (None, self.key, self.released_key)

    def saved(self, *, released: bool = False) -> dict[str, SweepRow]:
        """The rows on disk. A line that a kill cut short is left out, and so computed again.

        Args:
            released: give those of release 0.1.0 instead, which do not state their horizon.
        """
        rows, path = {}, self._file(self.released_key if released else self.key)
        for line in path.read_bytes().splitlines() if path.is_file() else ():
            try:
                row = self._kind(**(cells := json.loads(line)))
            except (ValueError, TypeError):
                continue
            if released == ("horizon_s" not in cells):
                time = math.inf if row.status == "ok" and row.time_s is None else row.time_s
                rows[row.outage] = replace(row, time_s=time, horizon_s=row.horizon_s or math.inf)
        return rows

    def add(self, row: SweepRow) -> None:
        """Save a row, unless it failed for a cause that may be gone next time."""
        if row.status == "failed":
            return
        try:
            if not self.started:
                self._start()
            with self.path.open("a", encoding="ascii") as file:
                file.write(json.dumps(plain(vars(row))) + "\n")
        except OSError as error:
            raise InputError(
                f"Cannot save to {self.path}: {error.strerror}. Fix that; the same command then resumes."
            ) from None

    def write_table(self, rows: Sequence[SweepRow], columns: Sequence[str]) -> None:
        self._claim()
        with staged(self.folder, Kind.SWEEP, self.inputs, add=True) as scratch:
            write_csv(scratch / TABLE, columns, (map(vars(row).get, columns) for row in rows))

    def _file(self, key: str) -> Path:
        return self.folder / ROWS / f"{key}.jsonl"

    def _start(self) -> None:
        self._claim()
        self.path.parent.mkdir(exist_ok=True)
        if self.path.is_file() and not self.path.read_bytes().endswith(b"\n"):
            with self.path.open("a", encoding="ascii") as file:
                file.write("\n")
        self.started = True

    def _claim(self) -> None:
        """Mark the folder as this input's. Another input's table and report go; its rows stay."""
        if self.earlier_key != self.key:
            with staged(self.folder, Kind.SWEEP, self.inputs) as scratch:
                (scratch / _MARKER).write_bytes(dumps({"version": VERSION, "input": self.key}).encode())
            self.earlier_key = self.key

    def _read_marker(self) -> str | None:
        path = self.folder / _MARKER
        if not path.exists():
            return None
        try:
            marker = json.loads(path.read_bytes())
            if marker["version"] <= VERSION:
                return str(marker["input"])
        except (OSError, ValueError, TypeError, KeyError):
            raise InputError(f"{path} is not a sweep's marker. Remove it, or use another folder.") from None
        raise InputError(
            f"{self.folder} holds a sweep of version {marker['version']}, but this fsa reads {VERSION}. "
            "Upgrade fsa, or use another folder."
        )
