"""Splits the text of a PSS/E RAW file into its header and sections."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from fsa.errors import InputError
from fsa.readers.case import Notes
from fsa.readers.decoding import to_number
from fsa.readers.raw_layouts import LAYOUTS, NEWEST, OLDEST, SECTIONS, section_order
from fsa.readers.raw_records import RawFile
from fsa.readers.records import Line, has_decimal_commas, is_quoted, split_line
from fsa.readers.titles import title_of

_STATED_REVISION = re.compile(r"PSS\W*(?:\(?(?:R|tm)\))?\W*E\W*(\d\d)\b", re.IGNORECASE)
_BUS_TYPES = ("1", "2", "3", "4")
_REVISION_BY_BUS_FIELDS = {9: 32, 10: 30, 11: 30, 13: 33}


def find_header(lines: list[str]) -> int | None:
    """The position of the line "IC, SBASE, REV, …" among the first few that hold anything."""
    filled = (
        at for at, line in enumerate(lines) if line.strip(" \t,;") and not line.lstrip().startswith("@!")
    )
    for _, at in zip(range(6), filled, strict=False):
        fields = split_line(0, lines[at][:500], has_decimal_commas([lines[at][:500]])).fields
        while fields and not fields[-1]:
            fields.pop()
        if (
            2 <= len(fields) <= 8
            and fields[0] in ("0", "1")
            and all(not f or to_number(f) is not None for f in fields)
        ):
            return at
    return None


def _lines(texts: list[str], first: int, decimal_commas: bool) -> Iterator[Line]:
    """All lines but comments. A blank one has no fields."""
    for number, text in enumerate(texts[first:], first + 1):
        line = split_line(number, text, decimal_commas)
        while line.fields and not line.fields[-1]:
            line.fields.pop()
        if not text.lstrip(" \t,;").startswith(("@!", "#", "/")):
            yield line


def ends_section(line: Line) -> bool:
    return line.fields[:1] == ["0"] and (len(line.fields) == 1 or line.fields[1][:1].isalpha())


def _bus_revision(line: Line) -> int | None:
    """The revision that a bus record suggests, 0 if it could be any, or None for another kind of line."""
    number, name, voltage, kind = [*line.fields, "?", "?", "?"][:4]
    if not number.isdecimal():
        return None
    if name.lstrip("-") in _BUS_TYPES and any(map(is_quoted, line.fields[9:10])):
        return OLDEST
    if kind in _BUS_TYPES or (is_quoted(name) and to_number(voltage or "0") is not None):
        return _REVISION_BY_BUS_FIELDS.get(len(line.fields), 0)
    return None


def _taps_in_branches(lines: list[Line]) -> bool:
    """Whether branch records hold a ratio and an angle, which moves their status two fields along."""
    old, new = (LAYOUTS["branch"][revision].index("ST") for revision in (OLDEST, 30))
    return any(line.fields[old : old + 1] == ["1"] for line in lines) and not any(
        line.fields[new : new + 1] == ["1"] for line in lines
    )


def split_raw(text: str, path: Path, notes: Notes) -> RawFile:
    texts = text.split("\n")
    top = find_header(texts)
    if top is None:
        raise InputError(
            f"{path}, line 1: a RAW file starts with IC, SBASE, REV, such as 0, 100.0, 33. Check the file."
        )
    decimal_commas = has_decimal_commas([texts[top], *texts[top + 3 :]])
    header = [to_number(field) for field in split_line(0, texts[top], decimal_commas).fields] + [None] * 6
    lines = list(_lines(texts, top + 1, decimal_commas))
    # Before the buses come two titles, which an editor may have dropped, and any system-wide data.
    before: list[Line] = []
    for line in (line for line in lines if line.fields):
        numbered = line.fields[0].isdecimal() and len(before) >= 2 and not ends_section(line)
        if numbered or _bus_revision(line) is not None:
            lines = lines[lines.index(line) :]
            break
        before.append(line)
    else:
        lines = []
    titles = [texts[line.number - 1] for line in before if line.number <= top + 3 and line.fields != ["0"]]

    in_comment = _STATED_REVISION.search(texts[top][:500])
    stated = int(header[2] or (in_comment[1] if in_comment else 0))
    revision = stated or (lines and _bus_revision(lines[0])) or 0
    place = f"{path}, line {top + 1}"
    if not OLDEST <= revision <= NEWEST:
        found = f"is of RAW revision {revision}" if revision else "states no RAW revision and fits none"
        raise InputError(
            f"{place}: the file {found}; fsa reads revisions {OLDEST} to {NEWEST}. "
            "Save it from PSS/E or PowerWorld as revision 33."
        )
    base, f0 = 100.0 if header[1] is None else header[1], header[5] or None
    if not 1e-15 < base < 1e15 or (f0 or 0) < 0:
        raise InputError(f"{place}: the system base and the frequency must be positive. Correct the line.")
    if revision == 27 or (revision == 30 and not stated):
        # Bus records are alike from 24 to 30. Transformers got records of their own on the way.
        old = _taps_in_branches(_sections(lines, texts, 26, path)["branch"])
        revision = (stated or 26) if old else max(revision, 28)
    if revision != stated:
        notes.assumptions.append(f"By its records, {path.name} was read as of revision {revision}.")
    title = title_of(*titles[:2])
    return RawFile(path, revision, base, f0, title, _sections(lines, texts, revision, path), bool(header[0]))


def _announced(comment: str, revision: int) -> str | None:
    """The section that a comment begins. Revision 36 still gains sections, which keep the file's name."""
    comment = " ".join(comment.upper().split())
    known = (name for name, (_, mark) in SECTIONS.items() if re.search(f"BEGIN (?:{mark})", comment))
    unknown = re.search(r"BEGIN ([A-Z -]{1,40}) DATA", comment) if revision == NEWEST else None
    return next(known, unknown and unknown[1])


def _sections(lines: list[Line], texts: list[str], revision: int, path: Path) -> dict[str, list[Line]]:
    order = section_order(revision)
    last_needed = "owner" if revision == 30 else "switched shunt"
    sections: dict[str, list[Line]] = defaultdict(list)
    current, complete, last = "bus", False, len(texts)
    for line in lines:
        if not line.fields:
            if current == "transformer":  # a winding may leave all its fields to their defaults
                sections[current].append(line)
            continue
        last = line.number
        if line.fields[0].upper() == "Q" and len(line.fields) == 1:
            return sections
        if current == "substation" or not ends_section(line):  # a substation's own parts end with a 0
            sections[current].append(line)
            continue
        complete |= current == last_needed
        following = (
            [*order, "further", "further"][order.index(current) + 1] if current in order else "further"
        )
        # Writers differ in which empty sections they include, so the comment counts where there is one.
        current = _announced(texts[line.number - 1], revision) or (
            "generator" if current == "fixed shunt" and current not in order else following
        )
    if not complete:
        raise InputError(
            f"{path}, line {last}: the file is truncated. It ends in the {current} data, with no Q line. "
            "Get a complete copy; if nothing is missing, add a last line with Q."
        )
    return sections
