"""A ready Laplacian from CSV, xlsx, .npy or .mat."""

import io
import math
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from fsa.errors import InputError
from fsa.model.build import require_node_count
from fsa.model.checks import Array, real_array
from fsa.model.limits import MAX_MODAL_NODES, require_within
from fsa.readers.case import PV, Branches, Buses, Case, Generator, Notes
from fsa.readers.cells import Numbers, Row, is_comment, split_text
from fsa.readers.decoding import plain_name
from fsa.wording import counted, listing, quoted

_NUMERIC = re.compile(r"[-+−]?[\d.,][\d.,'’\s]*(?:[eEdD][-+]?\d+)?")
_NAMES = ("l", "lb", "l_b", "laplacian")


def from_npy(data: bytes, path: Path, notes: Notes) -> Case:
    readers = {1: np.lib.format.read_array_header_1_0, 2: np.lib.format.read_array_header_2_0}
    try:
        stream = io.BytesIO(data)
        shape, _, dtype = readers[np.lib.format.read_magic(stream)[0]](stream)
        require_node_count(max(shape, default=0))
        if dtype.kind not in "fiu" or math.prod(shape) * dtype.itemsize > len(data):
            raise ValueError("it is truncated, or does not hold real numbers")
        matrix = np.load(io.BytesIO(data), allow_pickle=False)
    except InputError:
        raise
    except Exception as error:  # NumPy lets the errors of Python's tokenizer through
        raise InputError(
            f"{path} is not a readable .npy matrix ({quoted(error)}). Save it again with numpy.save."
        ) from None
    return from_matrix(matrix, None, path, notes)


def mat_variables(data: bytes, path: Path) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            for _, shape, kind in whosmat(io.BytesIO(data)):
                if kind != "sparse":
                    require_within(
                        math.prod(shape),
                        MAX_MODAL_NODES**2,
                        "entries",
                        8.0 * math.prod(shape),
                        "Reduce the grid.",
                    )
            found = loadmat(io.BytesIO(data), simplify_cells=True)
    except InputError:
        raise
    except Exception as error:  # SciPy lets the errors of zlib and struct through
        raise InputError(
            f"{path} is not a readable .mat file ({quoted(error)}). Save it again with save -v7."
        ) from None
    return {name: value for name, value in found.items() if not name.startswith("__")}


def from_variables(variables: dict[str, Any], path: Path, notes: Notes) -> Case:
    square = [
        name
        for name, value in variables.items()
        if getattr(value, "ndim", 0) == 2 and value.shape[0] == value.shape[1]
    ]
    chosen = [name for name in variables if name.lower() in _NAMES] or square
    if len(chosen) != 1:
        cause = f"several matrices, {listing(chosen)}" if chosen else "no square matrix and no case"
        raise InputError(f"{path} holds {cause}. Save the Laplacian under the name L.")
    if others := [name for name in variables if name != chosen[0]]:
        notes.ignored.append(f"Of {path.name}, {chosen[0]} is the Laplacian. Left out: {listing(others)}.")
    return from_matrix(variables[chosen[0]], None, path, notes)


def from_text(text: str, path: Path, notes: Notes) -> Case:
    body = re.sub(r'"[^"\n]*"', "0", text[-1_000_000:].rstrip(" \t\n,;").rpartition("\n")[2]).strip()
    # In the last row, a comma is the separator unless something else is.
    spaced = (
        re.search(r"[^,\s] +[^,\s]", body) and "," not in re.sub(r"\d,\d", "", body) and not body[0].isalpha()
    )
    delimiter = next((mark for mark in "\t;|" if mark in body), " " if spaced else ",")
    require_node_count(body.count(delimiter) - 1 if delimiter != " " else len(body.split()) - 1)
    return from_rows(list(split_text(text, delimiter, path)), delimiter, path, notes)


def _is_numeric(cell: Any) -> bool:
    return not isinstance(cell, str) or bool(_NUMERIC.fullmatch(cell))


def _are_names(cells: list[Any]) -> bool:
    return all(str(cell).isdecimal() or not _is_numeric(cell) for cell in cells)


def _is_title(cells: list[Any], following: list[Any], width: int) -> bool:
    """It starts with words, and is too short or too early to name the columns or to be a named row."""
    if cells[0] == "" or _is_numeric(cells[0]):
        return False
    if len(cells) == width:
        named = not any(map(_is_numeric, following)) or following[0] == ""
        return named and not any(map(_is_numeric, cells))
    return len(cells) != width - 1 or _is_numeric(following[0]) or following[0] != cells[0]


def from_rows(rows: list[Row], delimiter: str | None, path: Path, notes: Notes) -> Case:
    """A square of numbers, perhaps under titles and a row of node names, and beside a column of them."""
    rows = [row for row in rows if not is_comment(row[1])]
    while len(rows) > 1 and _is_title(rows[0][1], rows[1][1], len(rows[-1][1])):
        rows = rows[1:]
    if not rows:
        raise InputError(f"{path} holds no matrix. Give a power-flow case or a Laplacian.")
    if any(str(cell).lower() in ("inertia", "h") for cell in rows[0][1]):
        raise InputError(
            f"{path} is a units table, not a case. Give the case first, and this with `units` (--units)."
        )
    labels, width = None, len(rows[-1][1])
    corner = rows[0][1][0]
    if (
        len(rows) > 1
        and len(rows) == width
        and _are_names(rows[0][1][1 - width :])
        and (len(rows[0][1]) == width - 1 or not _is_numeric(corner))
        and sorted(str(cells[0]) for _, cells in rows[1:]) == sorted(map(str, rows[0][1][1 - width :]))
    ):
        labels = rows[0][1][1 - width :]
        order = {str(label): at for at, label in enumerate(labels)}  # the rows may be sorted otherwise
        rows = [
            (number, cells[1:]) for number, cells in sorted(rows[1:], key=lambda row: order[str(row[1][0])])
        ]
    elif len(rows) == width + 1 and len(rows[0][1]) == width and _are_names(rows[0][1]):
        labels, rows = rows[0][1], rows[1:]
    elif len(rows) == width - 1 and not any(_is_numeric(cells[0]) for _, cells in rows):
        labels, rows = [cells[0] for _, cells in rows], [(number, cells[1:]) for number, cells in rows]
    require_node_count(len(rows))
    for number, cells in rows:
        if len(cells) != len(rows):
            raise InputError(
                f"{path}, row {number}: a Laplacian is square, but this row has "
                f"{counted(len(cells), 'cell')} and there are {counted(len(rows), 'row')}. Check the "
                "separators, and any row or column of names."
            )
    numbers = Numbers((cell for _, cells in rows for cell in cells), delimiter)
    matrix = np.empty((len(rows), len(rows)))
    for at, (number, cells) in enumerate(rows):
        for column, cell in enumerate(cells):
            try:
                matrix[at, column] = numbers(cell)
            except InputError as error:
                raise InputError(f"{path}, row {number}, entry {column + 1}: {error}") from None
    return from_matrix(
        matrix, None if labels is None else [plain_name(str(label)) for label in labels], path, notes
    )


def _require_one_order(matrix: Array, path: Path) -> None:
    """Each row's largest entry is its node's own, so these mark the diagonal wherever it has gone."""
    own = matrix.argmax(axis=1)
    moved = (own != np.arange(len(own))) & (matrix.diagonal() <= 0)
    # Two nodes with their columns swapped are the same as a matrix of the opposite sign, which is told later.
    if len(own) > 2 and moved.any() and len(set(own)) == len(own) and ((matrix > 0).sum(axis=1) == 1).all():
        row = int(moved.argmax())
        raise InputError(
            f"{path}: the columns seem to be in another order than the rows, since the positive entry of row "
            f"{row + 1} stands in column {own[row] + 1}. Put both in one order, or name both."
        )


def from_matrix(values: Any, labels: list[str] | None, path: Path, notes: Notes) -> Case:
    require_node_count(max(getattr(values, "shape", ()), default=0))
    matrix = np.atleast_2d(real_array(str(path), values))
    size = len(matrix)
    if matrix.shape != (size, size) or not size:
        raise InputError(
            f"{path}: a Laplacian is square, but this has shape {matrix.shape}. Check what was saved."
        )
    if labels and len(set(labels) - {""}) < size:
        raise InputError(
            f"{path}: the first row or column names the nodes, but its names are not distinct. Correct them."
        )
    _require_one_order(matrix, path)
    numbers, names = list(range(1, size + 1)), labels or [None] * size  # type: ignore[list-item]
    if labels and all(re.fullmatch(r"0|[1-9][0-9]{0,11}", label) for label in labels):
        # 0, 1, 2, … is how pandas labels a matrix that has no names.
        numbers = numbers if labels == [str(at) for at in range(size)] else [int(label) for label in labels]
        names = [None] * size  # type: ignore[list-item]
    notes.assumptions.append(
        f"The matrix is taken as L_B with Ω0 = 2π F0 already in it. "
        f"Its nodes count as bus {listing(numbers, 3)}."
    )
    zeros, none = np.zeros(size, complex), np.zeros(0, complex)
    buses = Buses(np.array(numbers, np.int64), np.full(size, PV), zeros + 1, zeros, zeros, zeros)
    branches = Branches(np.zeros(0, str), np.zeros(0, np.intp), np.zeros(0, np.intp), none, none, none, none)
    generators = tuple(
        Generator(bus, "1", 0j, 100.0, name=name) for bus, name in zip(numbers, names, strict=True)
    )
    return Case(path.stem, "Laplacian", 100.0, buses, branches, generators, laplacian=matrix)
