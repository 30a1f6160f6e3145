"""A solver's answers as a file holds them: one JSON object, a list of them, or a table with a header."""

import json
import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fsa.errors import InputError
from fsa.readers.cells import Numbers, Row, is_comment, read_sheets, split_text
from fsa.readers.decoding import decode, read_bytes
from fsa.wording import quoted

_HEADER = re.compile(r"nadir[\s_-]+(pu|hz)", re.IGNORECASE)
_NOT_FINITE = {"inf": math.inf, "+inf": math.inf, "infinity": math.inf, "∞": math.inf, "nan": math.nan}


@dataclass(frozen=True)
class Entry:
    """One object or row. Its keys are in lower case, and a table's empty cells are absent."""

    place: str
    values: dict[str, Any]
    numbers: Numbers

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")

    def number(self, key: str) -> float:
        """It may be infinite or NaN."""
        return self.as_number(key, self.values[key])

    def as_number(self, key: str, value: Any) -> float:
        if isinstance(value, float):
            return value
        if isinstance(value, str) and value.strip().casefold() in _NOT_FINITE:
            return _NOT_FINITE[value.strip().casefold()]
        try:
            return self.numbers(value)
        except (InputError, OverflowError) as error:
            raise self.error(f"{key}: {error}") from None

    def text(self, key: str) -> str | None:
        """A name. MATLAB writes an absent one as [], and a number may come as 17.0."""
        value = self.values.get(key)
        if isinstance(value, list | dict | bool) and value != []:
            raise self.error(f"{key} must be one name or number, not {quoted(value)}.")
        return None if value in (None, "", []) else re.sub(r"^(\d+)\.0+$", r"\1", str(value))


def read_entries(path: Path) -> list[Entry]:
    data = read_bytes(path)
    if path.suffix.lower() in (".xlsx", ".xlsm"):
        sheets = [rows for rows in read_sheets(data, path).values() if rows]
        if len(sheets) != 1:
            raise InputError(f"{path} has {len(sheets)} sheets with data. Keep the answers on one.")
        entries = _from_rows(sheets[0], None, path)
    elif (text := decode(data, path)[0]).lstrip().startswith(("{", "[")):
        entries = _from_json(text, path)
    else:
        header = next((line for line in text.split("\n") if _HEADER.search(line) and line[0] != "#"), "")
        delimiter = next((mark for mark in "\t;," if mark in header), ";" if "." not in text else ",")
        entries = _from_rows(list(split_text(text, delimiter, path)), delimiter, path)
    if not entries:
        raise InputError(f'{path} holds no answer. The least that will do is {{"nadir_pu": 0.0066}}.')
    return entries


def _from_json(text: str, path: Path) -> list[Entry]:
    def distinct(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(dict(pairs)) < len(pairs):
            raise ValueError("an object has the same key twice")
        return dict(pairs)

    try:
        document = json.loads(text, object_pairs_hook=distinct)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}. Correct the file.") from None
    records = document.get("claims", document) if isinstance(document, dict) else document
    several, entries = isinstance(records, list), []
    for number, record in enumerate(records if several else [records], 1):
        place = f"{path}, entry {number}" if several else str(path)
        if not isinstance(record, dict):
            raise InputError(f'{place}: this must be an object, such as {{"nadir_pu": 0.0066}}.')
        values = dict(zip(_keys(list(record), place), record.values(), strict=True))
        entries.append(Entry(place, values, Numbers((), ",")))
    return entries


def _from_rows(rows: list[Row], delimiter: str | None, path: Path) -> list[Entry]:
    rows = [row for row in rows if not is_comment(row[1])]
    if not rows:
        return []
    headed = (at for at, (_, cells) in enumerate(rows) if any(_HEADER.fullmatch(str(c)) for c in cells))
    if (first := next(headed, None)) is None:
        raise InputError(
            f"{path} is no JSON object or list, and no table with a column nadir_pu or nadir_hz."
        )
    rows = rows[first:]  # a title may stand above the header
    keys, entries = _keys(rows[0][1], f"{path}, row {rows[0][0]}"), []
    numbers = Numbers((cell for _, cells in rows[1:] for cell in cells), delimiter)
    for number, cells in rows[1:]:
        if len(cells) > len(keys):
            raise InputError(
                f"{path}, row {number}: it has {len(cells)} cells, but the header has {len(keys)}. "
                "Look for a decimal comma or a stray separator."
            )
        values = {key: cell for key, cell in zip(keys, cells, strict=False) if key and cell != ""}
        entries.append(Entry(f"{path}, row {number}", values, numbers))
    return entries


def _keys(names: list[Any], place: str) -> list[str]:
    keys = [re.sub(r"[\s-]+", "_", str(name).strip().casefold()) for name in names]
    if repeated := [key for key in keys if key and keys.count(key) > 1]:
        raise InputError(f"{place}: {quoted(repeated[0])} is there twice. Keep one.")
    return keys
