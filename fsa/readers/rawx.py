"""PSS/E RAWX files. Their tables become the lines of a RAW file, so that both formats give one answer."""

import re
from collections import defaultdict
from pathlib import Path
from typing import Any

from fsa.errors import InputError
from fsa.readers.decoding import plain_name
from fsa.readers.raw_layouts import LAYOUTS, NEWEST
from fsa.readers.raw_records import RawFile
from fsa.readers.records import Line
from fsa.readers.titles import title_of

_Row = dict[str, Any]
_SECTIONS = {
    "bus": "bus",
    "load": "load",
    "fixshunt": "fixed shunt",
    "generator": "generator",
    "acline": "branch",
    "sysswd": "switching device",
    "facts": "facts",
    "swshunt": "switched shunt",
    "indmach": "induction machine",
}
# Solver settings, ratings, names and groupings. Droop control only chooses the voltages that the file stores.
_WITHOUT_EFFECT = re.compile(
    "caseid|general|gauss|newton|adjust|tysl|solver|rating|swdrat.*|voltagedroop|area|msline|zone|iatrans?"
    "|owner|loadtype|interface|itfelmt|sub|ntermdc(bus|link)?"
)
# RAWX's names for RAW's fields, where they differ by more than letter case.
_NAMES = {
    "I": ("ibus",),
    "J": ("jbus",),
    "K": ("kbus",),
    "NI": ("inode",),
    "NJ": ("jnode",),
    "ID": ("loadid", "shntid", "machid", "imid"),
    "CKT": ("swdid",),
    "R": ("rpu",),
    "X": ("xpu",),
    "B": ("bpu",),
    "BP": ("bypass",),
    **dict.fromkeys(("STATUS", "ST", "CLOSED"), ("stat",)),
}
_TEXTS = frozenset({"name", "ckt", "swdid", "eqid", "rmidnt", *_NAMES["ID"]})


def split_rawx(network: Any, path: Path) -> RawFile:
    tables = _Tables(network, path)
    header = next(iter(tables.take("caseid")), (0, {}))[1]
    base, f0 = header.get("sbase", 100.0), header.get("basfrq", 0)
    if not all(isinstance(each, int | float) and 0 <= each < 1e15 for each in (base, f0)) or base < 1e-15:
        raise InputError(f"{path}, caseid: sbase and basfrq must be positive numbers. Correct them.")
    sections: dict[str, list[Line]] = defaultdict(list)
    for table, section in _SECTIONS.items():
        sections[section] = [_line(number, row, section) for number, row in tables.take(table)]
    for number, row in tables.take("transformer"):
        sections["transformer"] += [_line(number, row, "transformer"), _line(number, row, "impedance")]
        windings = "123" if row.get("kbus") else "12"
        sections["transformer"] += [_line(number, row, "winding", winding) for winding in windings]
    for number, row in tables.take("twotermdc"):
        ends = [_listed(number, row, end) for end in ("ipr", "ipi")]
        sections["two-terminal dc"] += [_line(number, row, "two-terminal dc"), *ends]
    for number, row in tables.take("vscdc"):
        ends = [_line(number, row, "vsc converter", end) for end in "12"]
        sections["vsc dc"] += [_line(number, row, "vsc dc"), *ends]
    for number, row in tables.take("ntermdcconv"):
        sections["multi-terminal dc"].append(_listed(number, row, "ib", *"_" * 15))
    for number, row in tables.take("impcor"):
        sections["impedance correction"].append(_listed(number, row, "itable", "tap", "refact", "imfact"))
    sections["substation"] = _substations(tables)
    for name in list(tables.unread):
        if not _WITHOUT_EFFECT.fullmatch(name):
            sections[plain_name(name)[:40]] += [Line(number, [], False) for number, _ in tables.take(name)]
    title = title_of(*(str(header.get(name) or "") for name in ("title1", "title2")))
    return RawFile(
        path, NEWEST, float(base), f0 or None, title, sections, bool(header.get("ic")), tables.rows
    )


class _Tables:
    """Gives each row that is taken a number, which stands for a line of a RAW file."""

    def __init__(self, network: dict[str, Any], path: Path) -> None:
        self.unread = {name.lower(): table for name, table in network.items()}
        self.path = path
        self.rows = ["caseid"]

    def take(self, name: str) -> list[tuple[int, _Row]]:
        table = self.unread.pop(name, None) or {"fields": [], "data": []}
        fields, data = (table.get(key) if isinstance(table, dict) else None for key in ("fields", "data"))
        if not (isinstance(fields, list) and isinstance(data, list)):
            raise InputError(f"{self.path}: the table {name} needs the lists fields and data. Correct it.")
        names = [re.sub("[-_]", "", str(field).lower()) for field in fields]
        rows = []
        for count, row in enumerate([data] if data and not isinstance(data[0], list) else data, 1):
            self.rows.append(f"row {count} of {name}")
            if not isinstance(row, list) or len(row) > len(names):
                raise InputError(f"{self.path}, {self.rows[-1]}: this is no list of a value for each field.")
            given = {key: value for key, value in zip(names, row, strict=False) if value is not None}
            rows.append((len(self.rows) - 1, given))
        return rows


def _listed(number: int, row: _Row, *names: str) -> Line:
    fields = []
    for name in names:
        value = row.get(name, "")
        text = str(int(value) if isinstance(value, float) and value.is_integer() else value)
        fields.append(f"'{text}'" if name in _TEXTS and text else text.strip())
    return Line(number, fields, False)


def _line(number: int, row: _Row, kind: str, suffix: str = "") -> Line:
    def name(field: str) -> str:
        choices = (each + suffix for each in (field.lower(), *_NAMES.get(field, ())))
        return next((each for each in choices if each in row), "_")

    return _listed(number, row, *map(name, LAYOUTS[kind][NEWEST]))


def _substations(tables: _Tables) -> list[Line]:
    blocks: dict[str, list[list[Line]]] = defaultdict(lambda: [[], [], []])
    for at, (table, kind) in enumerate((("subnode", "node"), ("subswd", "substation switch"))):
        for number, row in tables.take(table):
            blocks[str(row.get("isub"))][at].append(_line(number, row, kind))
    for number, row in tables.take("subterm"):
        others = [name for name in ("jbus", "kbus") if row.get(name)]
        blocks[str(row.get("isub"))][2].append(_listed(number, row, "ibus", "inode", "type", *others, "eqid"))
    lines = []
    for own in blocks.values():
        lines.append(Line(0, ["substation"], False))
        for block in own:
            lines += [*block, Line(0, ["0"], False)]
    return lines
