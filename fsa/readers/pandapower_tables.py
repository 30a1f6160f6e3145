"""The tables of a pandapower network, or of its JSON file."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fsa.errors import InputError
from fsa.readers.elements import Element


def read_tables(document: dict[str, Any], path: Path) -> tuple[Element, dict[str, list[Element]]]:
    """The network's own values, and its tables by name."""
    name = "the network"
    try:
        entries = _unwrapped(document)
        tables = {}
        for name, entry in entries.items():
            is_table = isinstance(entry, dict) and str(entry.get("_class")).endswith("DataFrame")
            if is_table and not name.endswith("geodata"):
                frame = _unwrapped(entry)
                columns = frame["columns"]
                tables[name] = [
                    Element(path, name, index, _filled(dict(zip(columns, cells, strict=True))), columns)
                    for index, cells in zip(frame["index"], frame["data"], strict=True)
                ]
        values = {key: _scalar(entry) for key, entry in entries.items() if key not in tables}
        return Element(path, "the", "network", _filled(values)), tables
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{path}: {name} is not as pandapower's to_json writes it. Save it again.") from None


def live_tables(network: Mapping[str, Any], path: Path) -> tuple[Element, dict[str, list[Element]]]:
    """The same from the network itself, whose tables are DataFrames."""
    tables = {}
    for name, frame in network.items():
        if hasattr(frame, "notna") and not name.endswith("geodata"):
            columns = list(frame.columns)
            rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
            tables[name] = [
                Element(
                    path, name, index, _filled(dict(zip(columns, map(_native, row), strict=True))), columns
                )
                for index, row in zip(frame.index.tolist(), rows, strict=True)
            ]
    values = {name: _native(value) for name, value in network.items() if not hasattr(value, "notna")}
    return Element(path, "the", "network", _filled(values)), tables


def _native(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value


def _unwrapped(entry: dict[str, Any]) -> Any:
    inner = entry.get("_object", entry)
    return json.loads(inner) if isinstance(inner, str) else inner


def _scalar(entry: Any) -> Any:
    """NumPy's numbers are saved with their class."""
    is_number = isinstance(entry, dict) and str(entry.get("_class")).startswith(("int", "float"))
    return float(entry["_object"]) if is_number else entry


def _filled(cells: dict[str, Any]) -> dict[str, Any]:
    return {
        column: value
        for column, value in cells.items()
        if value not in (None, "nan") and not (isinstance(value, float) and math.isnan(value))
    }
