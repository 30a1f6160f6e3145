"""The tables of an ANDES case, one per model, from its workbook or its JSON file."""

import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from fsa.errors import InputError
from fsa.readers.cells import Row
from fsa.readers.decoding import plain_name, to_number
from fsa.readers.elements import Element
from fsa.wording import quoted

Tables = dict[str, list[Element]]

_LOWER_CASE = ("Bus", "PQ", "PV", "Slack", "Line", "Jumper", "Shunt", "ShuntTD", "ShuntSw")
_SHARED = ("idx", "u", "name", "bus", "gen", "syn", "avr", "reg", "ree", "fn", "Sn", "Tn", "Vn", "Vn1")
_SPELLINGS = {name.lower(): name for name in _SHARED}


def from_sheets(sheets: Mapping[str, list[Row]], path: Path) -> Tables:
    tables = {}
    for name, filled in sheets.items():
        headed = (
            at for at, (_, cells) in enumerate(filled) if "idx" in [str(cell).lower() for cell in cells]
        )
        (_, header), *rows = filled[next(headed, 0) :]  # a title may stand above it
        columns = [str(column) for column in header]
        if repeated := [column for column in columns if column and columns.count(column) > 1]:
            raise InputError(f"{path}, sheet {quoted(name)}: the column {repeated[0]} is there twice.")
        records = (dict(zip(columns, cells, strict=False)) for _, cells in rows)
        tables[name] = _elements(name, records, path)
    return tables


def from_json(document: Mapping[str, Any], path: Path) -> Tables:
    for name, records in document.items():
        if not (isinstance(records, list) and all(isinstance(record, dict) for record in records)):
            raise InputError(f"{path}: {quoted(name)} is not a list of devices, as ANDES writes it.")
    return {name: _elements(name, records, path) for name, records in document.items()}


def _elements(model: str, records: Iterable[dict[str, Any]], path: Path) -> list[Element]:
    """Each is indexed by its idx as text, and has its status under the name that Element knows."""
    elements = []
    for number, record in enumerate(records, 1):
        cells = {_column(model, name): _value(cell) for name, cell in record.items() if not _is_empty(cell)}
        row = Element(path, plain_name(model)[:40], str(cells.get("idx", f"#{number}")), cells)
        cells["in_service"] = row.flag("u", True)
        elements.append(row)
    return elements


def _column(model: str, name: str) -> str:
    """In ANDES's spelling, so that a heading in another case cannot bring in a default unnoticed."""
    folded = name.lower()
    return _SPELLINGS.get(folded, folded if model in _LOWER_CASE else name)


def _is_empty(cell: Any) -> bool:
    return cell is None or cell == "" or (isinstance(cell, float) and math.isnan(cell))


def _value(cell: Any) -> Any:
    """One device may be named as 3, 3.0 and "3" in different tables."""
    if isinstance(cell, str):
        cell = cell.strip() if (number := to_number(cell.strip())) is None else number
    return int(cell) if isinstance(cell, float) and cell.is_integer() else cell


def by_index(rows: Iterable[Element]) -> dict[str, Element]:
    found: dict[str, Element] = {}
    for row in rows:
        if found.setdefault(row.index, row) is not row:
            raise row.error("another device of its kind has the same idx")
    return found


def linked(row: Element, column: str, known: Mapping[str, Any]) -> Any:
    """What a cell refers to by its idx."""
    if row.text(column) not in known:
        given = quoted(row.text(column)) if column in row.cells else "missing"
        raise row.error(f"{column} is {given}, and the case has no such device")
    return known[row.text(column)]
