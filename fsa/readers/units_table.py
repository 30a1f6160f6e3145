"""The units table: one row a unit, from CSV, xlsx, a DataFrame or a list of dicts."""

import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fsa.errors import InputError
from fsa.readers.case import Notes
from fsa.readers.cells import DELIMITERS, Numbers, Row, is_comment, read_sheets, split_text
from fsa.readers.decoding import LEGACY, decode, plain_name, read_bytes, to_number
from fsa.readers.units_columns import (
    COLUMNS,
    LISTS,
    TEXTS,
    Column,
    column_of,
    factor,
    require_clear,
    with_units,
    without_unit,
)
from fsa.wording import listing, quoted

_TITLE_ROWS = 50

Cells = list[tuple[Column, Any]]


@dataclass(frozen=True)
class Entry:
    """A row's place, for messages, and its filled cells by column."""

    place: str
    values: dict[str, Any]


def _header(rows: Iterable[Row]) -> int | None:
    """The position of the header among the first rows: the one with `bus` and most known columns."""
    scores = [
        sum(name in COLUMNS for name in names)
        - 0.5 * sum(name not in (*COLUMNS, "") for name in names) / len(names)
        if "bus" in (names := [column_of(cell).name for cell in cells])
        else 0.0
        for _, cells in itertools.islice(rows, _TITLE_ROWS)
    ]
    return scores.index(max(scores)) if any(scores) else None


def _file_rows(path: Path, notes: Notes) -> tuple[list[Row], str | None]:
    """A file's rows from the header on, and its delimiter."""
    data = read_bytes(path)
    tables: dict[str, list[Row]] = {}
    delimiter = None
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is in Excel's old binary format. Save it as xlsx or CSV.")
    if data.startswith(b"PK\x03\x04"):
        sheets = read_sheets(data, path)
        tables = {name: rows for name, rows in sheets.items() if _header(rows) is not None}
        tables = {name: rows for name, rows in tables.items() if name.lower() == "units"} or tables
        if len(tables) > 1:
            raise InputError(
                f'{path} has a table on the sheets {listing(tables)}. Name the one to use "units".'
            )
        if tables and len(sheets) > 1:
            notes.ignored.append(f"Of the sheets of {path.name}, only {quoted(next(iter(tables)))} was read.")
    else:
        text, encoding = decode(data, path)
        if encoding == LEGACY:
            notes.warnings.append(f"{path.name} was read as {LEGACY}. If names look wrong, save it as UTF-8.")
        for delimiter in DELIMITERS:
            head = "\n".join(text.split("\n", 4 * _TITLE_ROWS)[: 4 * _TITLE_ROWS]).replace('"', "")
            rows = list(split_text(head, delimiter, path))
            if (at := _header(rows)) is not None and len(rows[at][1]) > 1:
                tables = {"": list(split_text(text, delimiter, path))}
                break
    for rows in tables.values():
        if (at := _header(rows)) is not None:
            for number, cells in rows[:at]:
                if len(cells) > 1 and all(to_number(str(cell)) is not None for cell in cells):
                    raise InputError(
                        f"{path}, row {number}: these numbers come before the header. Move them."
                    )
            return rows[at:], delimiter
    raise InputError(
        f"{path} has no header row with a column 'bus'. A units table needs bus, and either inertia or H "
        "and mva."
    )


def read_units(source: Any, notes: Notes) -> tuple[Entry, ...]:
    delimiter, origin = None, "units"
    if isinstance(source, Path):
        lines, delimiter = _file_rows(source, notes)
        rows, origin = _under_header(lines, source, notes), str(source)
    else:
        rows = {f"units, row {number}": cells for number, cells in enumerate(_python_rows(source), 1)}
    rows = {place: [pair for pair in cells if _is_filled(pair[1])] for place, cells in rows.items()}
    filled = [pair for cells in rows.values() for pair in cells]
    _describe_columns(filled, Path(origin).name, notes)
    numeric = (
        without_unit(cell)[0] for column, cell in filled if column.is_read and column.name not in TEXTS
    )
    numbers = Numbers(numeric, delimiter)
    entries = [entry for place, cells in rows.items() if (entry := _entry(place, cells, numbers)).values]
    if not entries:
        raise InputError(f"{origin} lists no unit. Add a row for each machine.")
    return tuple(entries)


def _under_header(lines: list[Row], path: Path, notes: Notes) -> dict[str, Cells]:
    (number, header), *lines = lines
    columns = [column_of(cell) for cell in header]
    require_clear(f"{path}, row {number}", columns)
    if lines and (labelled := with_units(columns, lines[0][1])):
        columns, lines = labelled, lines[1:]
    # pandas writes its row numbers as a first column without a heading.
    indexed = header[0] == "" and [str(cells[0]) for _, cells in lines] == list(map(str, range(len(lines))))
    rows = {}
    for number, cells in lines:
        if is_comment(cells) and (len(cells) == 1 or columns[0].name not in TEXTS):
            notes.ignored.append(f"Row {number} of {path.name} starts with #, so it is a comment.")
        elif cells != header:
            headed = itertools.chain(columns, itertools.repeat(column_of("")))
            rows[f"{path}, row {number}"] = list(zip(headed, cells, strict=False))[indexed:]
    return rows


def rows_of_frame(source: Any) -> list[dict[str, Any]]:
    """A DataFrame as the list of rows that means the same, in Python's own types."""
    frame = _with_index(source)
    rows = frame.astype(object).where(frame.notna(), "").to_dict("records")
    return [{str(heading): cell for heading, cell in row.items() if _is_filled(cell)} for row in rows]


def _with_index(frame: Any) -> Any:
    return frame.reset_index() if any(column_of(name).is_read for name in frame.index.names) else frame


def _python_rows(source: Any) -> list[Cells]:
    if hasattr(source, "columns") and hasattr(source, "itertuples"):
        frame = _with_index(source)
        columns = [column_of(heading) for heading in frame.columns]
        require_clear("units", columns)
        filled = frame.astype(object).where(frame.notna(), "")
        return [list(zip(columns, values, strict=True)) for values in filled.itertuples(index=False)]
    if not (isinstance(source, Sequence) and all(isinstance(row, Mapping) for row in source)):
        raise InputError(
            f"units must be a file, a DataFrame or a list of dicts, not a {type(source).__name__}."
        )
    rows = [[(column_of(heading), cell) for heading, cell in row.items()] for row in source]
    for number, cells in enumerate(rows, 1):
        require_clear(f"units, row {number}", [column for column, _ in cells])
    return rows


def _is_filled(cell: Any) -> bool:
    return cell is not None and not (isinstance(cell, str) and not cell.strip())


def _describe_columns(filled: Cells, origin: str, notes: Notes) -> None:
    """Say which headings were interpreted, and which columns are left out."""
    columns = dict.fromkeys(column for column, _ in filled if column.heading)
    read = {column.name: column for column in columns if column.is_read}
    if renamed := [f"{quoted(c.heading)} as {c.name}" for c in read.values() if c.heading.lower() != c.name]:
        notes.assumptions.append(f"In {origin}, fsa reads {listing(renamed, 30)}.")
    if {"inertia", "mva"} <= read.keys() and read["inertia"].heading != "inertia":
        notes.warnings.append(
            f"The column {quoted(read['inertia'].heading)} of {origin} is ambiguous beside a rating. It is "
            "read as m = 2H in seconds on the system base. If it holds H on the unit's own rating, head it "
            "H; otherwise head it inertia."
        )
    others = [(column, cell) for column, cell in filled if column.heading and not column.is_read]
    numeric = {c for c, cell in others if to_number(str(without_unit(cell)[0]).replace(",", ".")) is not None}
    if words := [
        quoted(column.heading) for column in columns if not column.is_read and column not in numeric
    ]:
        notes.ignored.append(f"Left out of {origin}: the column {listing(words, 30)}.")
    if figures := [quoted(column.heading) for column in columns if column in numeric]:
        notes.warnings.append(
            f"The numbers under {listing(figures, 30)} in {origin} are left out, since fsa has no such "
            "column. If they describe a unit's dynamics, give them one of the headings in docs/units.md."
        )


def _entry(place: str, cells: Cells, numbers: Numbers) -> Entry:
    values: dict[str, Any] = {}
    for (heading, column, unit), cell in cells:
        if not heading:
            raise InputError(
                f"{place}: {quoted(cell)} stands under no heading. Look for a stray separator; "
                "a decimal comma needs semicolons between the columns."
            )
        try:
            if column in TEXTS:
                whole = isinstance(cell, float) and cell.is_integer()
                values[column] = plain_name(str(int(cell) if whole else cell))
                if column == "id":  # a program may write id 1 as 1.0
                    values[column] = re.sub(r"^(\d+)[.,]0+$", r"\1", values[column].strip("' ").upper())
            elif column in LISTS:
                parts = cell.strip("[] ").replace(", ", " ").split() if isinstance(cell, str) else cell
                values[column] = [
                    numbers(part) for part in (parts if isinstance(parts, Iterable) else [parts])
                ]
            elif column in COLUMNS:
                figure, own_unit = without_unit(cell)
                values[column] = numbers(figure) * factor(column, own_unit or unit)
        except InputError as error:
            raise InputError(f"{place}, column {column}: {error}") from None
    if values and not values.get("bus", 0.5).is_integer():
        raise InputError(
            f"{place}: the bus must be a whole number. Give the unit's bus as the case numbers it."
        )
    return Entry(place, values)
