"""The variables that a MATLAB case file leaves. The file is parsed and never executed.

Many case files change a matrix after defining it, to convert ohms or kW. A reader that took only the
matrices would misread them, so their statements are followed.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from fsa.errors import InputError
from fsa.model.checks import Array
from fsa.readers.case import Notes
from fsa.readers.matlab_blocks import grouped
from fsa.readers.matlab_commands import COMMANDS, RefusedError
from fsa.readers.matlab_statements import Interpreter
from fsa.readers.matlab_tokens import entries, statements
from fsa.readers.matlab_workspace import EMPTY, OTHER_FIELDS, UnreadableError, Value, Workspace, cell
from fsa.readers.physical import USUAL_FREQUENCY, outside
from fsa.wording import counted, listing

_TITLE = re.compile(r"(\w[\w'-]*+)[,:]? ++[^=(][^=]*")
# What a file may compute: a floor, and so many entries for each number or word in it.
_LARGEST_VALUE = (1_000_000, 2)
_ALL_ENTRIES = (15_000_000, 20)


@dataclass
class Script:
    """A file's variables.

    Attributes:
        output: the struct that its function returns.
        titles: the lines of plain words before the code.
        calls: the functions unknown to fsa that it calls for their own sake, by line.
    """

    path: Path
    space: Workspace
    output: str = "mpc"
    titles: list[int] = field(default_factory=list)
    calls: dict[int, str] = field(default_factory=dict)

    def find(self, name: str) -> str | None:
        """The file's spelling of a variable or a field, if it has or may have one."""
        holder: Value = self.space.variables
        parts = []
        for part in name.split("."):
            if isinstance(holder, dict):
                if part not in holder:
                    part = next((key for key in holder if key.lower() == part.lower()), part)
                holder = holder.get(part, holder.get(OTHER_FIELDS))
            parts.append(part)
        return None if self.space.get(spelled := ".".join(parts)) is None else spelled

    def peek(self, name: str) -> Value:
        """A variable as it is: perhaps unreadable, and empty if the file does not set it."""
        return self.space.get(spelled) if (spelled := self.find(name)) else EMPTY

    def _value(self, name: str) -> Value:
        if isinstance(value := self.peek(name), UnreadableError):
            set_on, spelled = self.space.set_on, self.find(name) or name
            lines = set_on.get(spelled) or set_on.get(spelled.partition(".")[0], [])
            later = next((line for line in lines if line >= value.line), value.line)
            through = f" That bears on {name} in line {later}." if later != value.line else ""
            raise InputError(
                f"{self.path}, line {value.line}: cannot read {name}, because {value}.{through} "
                "Correct the line, or write the values out as plain numbers."
            )
        return value

    def matrix(self, name: str, columns: int, required: bool = True) -> Array:
        """A matrix whose first `columns` columns must be there. It may have no rows unless `required`."""
        value = self._value(name)
        if not isinstance(value, np.ndarray) or (value.size and value.dtype == object):
            lines = self.space.set_on.get(self.find(name) or name)
            place = f", line {lines[-1]}" if lines else ""
            raise InputError(f"{self.path}{place}: {name} is no matrix of numbers. Correct the file.")
        if not value.size:
            if required:
                raise InputError(
                    f"{self.path} has no {name}, or it is empty. Check that the file is complete."
                )
            return np.zeros((0, columns))
        if value.shape[1] < columns:
            raise self.error(name, 0, f"it has {value.shape[1]} columns, but {columns} are needed")
        return value.astype(float)

    def labels(self, name: str, count: int, notes: Notes) -> list[str]:
        """A cell array of `count` texts, in lower case. They are all empty if the file has none to read."""
        value = self.peek(name)
        texts = list(value.flat) if isinstance(value, np.ndarray) else [value]
        if len(texts) == count and all(isinstance(text, str) for text in texts):
            return [text.strip().lower() for text in texts]
        if texts:
            cause = (
                f"line {value.line}: {value}"
                if isinstance(value, UnreadableError)
                else f"it needs {count} texts"
            )
            notes.warnings.append(
                f"{name} of {self.path.name} is left out ({cause}), so wind and solar plants are not told "
                "from synchronous machines."
            )
        return [""] * count

    def scalar(self, name: str) -> float | None:
        """A positive number, or None if the file does not set it."""
        if not np.size(self.peek(name)):
            return None
        value = self.matrix(name, 1)
        self.require(
            name, np.array([value.size == 1 and 0 < value[0, 0] < np.inf]), "it must be a positive number"
        )
        return float(value[0, 0])

    def frequency(self, name: str, notes: Notes, per_hz: float = 1.0) -> float | None:
        """A nominal frequency in Hz, or None if the file sets none that makes sense."""
        value = (self.scalar(name) or 0.0) / per_hz
        if value and outside(value, USUAL_FREQUENCY):
            self.warn(
                name, np.array([True]), f"{value:g} Hz is no grid's frequency, so it is not used", notes
            )
            return None
        return round(value, 9) or None

    def _place(self, name: str, row: int) -> str:
        lines = self.space.row_lines.get(self.find(name) or name, ())
        return f"{f', line {lines[row]}' if row < len(lines) else ''} (row {row + 1} of {name})"

    def error(self, name: str, row: int, cause: str) -> InputError:
        return InputError(f"{self.path}{self._place(name, row)}: {cause}. Correct the file.")

    def warn(self, name: str, odd: Any, cause: str, notes: Notes) -> None:
        """Name the first row of a matrix that is `odd`, and count the others."""
        if count := int(odd.sum()):
            more = f", and {counted(count - 1, 'more row')}" if count > 1 else ""
            notes.warnings.append(
                f"{self.path.name}{self._place(name, int(odd.argmax()))}{more}: {cause.rstrip('.')}."
            )

    def require(self, name: str, good: Any, cause: str) -> None:
        """Refuse the first row of a matrix that is not `good`."""
        if not good.all():
            raise self.error(name, int(good.argmin()), cause)

    def require_finite(self, name: str, values: Array) -> None:
        self.require(
            name, (np.abs(values) < 1e15).all(axis=1), "a value is not a finite number of sensible size"
        )

    def bus_numbers(self, name: str, column: Array) -> np.ndarray:
        self.require(name, (column >= 0) & (column == column.round()), "the bus number is not a whole number")
        first = np.zeros(len(column), bool)
        first[np.unique(column, return_index=True)[1]] = True
        self.require(name, first, "an earlier row has the same bus number")
        return column.astype(np.int64)

    def positions(self, name: str, column: Array, numbers: np.ndarray) -> np.ndarray:
        """Where each bus that `column` refers to stands among `numbers`."""
        order = np.argsort(numbers)
        found = order[np.searchsorted(numbers, column, sorter=order).clip(max=len(numbers) - 1)]
        if (wrong := numbers[found] != column).any():
            raise self.error(name, int(wrong.argmax()), f"there is no bus {column[wrong.argmax()]:.15g}")
        return found

    def note_statements(self, used: list[str], notes: Notes) -> None:
        """Say what was done with the statements that do more than define a matrix."""
        if self.titles:
            notes.ignored.append(f"Line {listing(self.titles)} of {self.path.name} was taken for a title.")
        if self.calls:
            calls = listing(f"{name} (line {line})" for line, name in self.calls.items())
            notes.warnings.append(
                f"{self.path.name} calls functions that fsa does not run: {calls}. Check that they change "
                "no data through global variables."
            )
        lines = {line for name in used for line in self.space.set_on.get(self.find(name) or "", [])[1:]}
        if lines:
            notes.assumptions.append(
                f"The statements that change the data were applied: line {listing(sorted(lines))}."
            )


def run_script(text: str, path: Path) -> Script:
    text, titles = _without_titles(text)
    found = list(statements(text, path))
    size = sum(entries(token) for tokens in found for token in tokens)
    largest, in_all = (floor + each * size for floor, each in (_LARGEST_VALUE, _ALL_ENTRIES))
    space = Workspace(largest, in_all)
    script = Script(path, space, titles=titles)
    code, functions = grouped(found, path)
    # A file that starts with a function is that function. A script's functions only serve it.
    if functions and not any(
        token.kind == "=" for tokens in found if tokens[0].line < functions[0].line for token in tokens
    ):
        main = functions.pop(0)
        code, script.output = main.clauses[0][1] + code, next(iter(main.outputs), script.output)
    for function in functions:
        space.set(function.name, UnreadableError("fsa does not run the file's own functions", function.line))
    try:
        with np.errstate(all="ignore"):
            Interpreter(path, space, functions, script.calls).run(code)
    except RefusedError as error:
        raise InputError(
            f"{path}, {error}. fsa never executes a case file, and cannot tell what this does to the data. "
            "Remove the statement, or write its result out as plain numbers."
        ) from None
    return _with_output(script)


def _with_output(script: Script) -> Script:
    """A script or a .mat file may give its one case any name."""
    variables = script.space.variables
    cases = [name for name, value in variables.items() if isinstance(value, dict) and "bus" in value]
    if len(cases) == 1 and not script.find(script.output) and not script.find("bus"):
        script.output = cases[0]
    return script


def _without_titles(text: str) -> tuple[str, list[int]]:
    """Blank the lines of plain words that open a file. One word alone could call a script, so it stays."""
    lines, titles = text.split("\n", 10), []
    for at, line in enumerate(lines[:10]):
        if words := _TITLE.fullmatch(line.strip()):
            if words[1].lower() in COMMANDS | {"function", "if", "for", "while", "switch", "try"}:
                break
            lines[at] = ""
            titles.append(at + 1)
        elif line.strip():
            break
    return "\n".join(lines), titles


def from_variables(variables: dict[str, Any], path: Path) -> Script:
    """The variables of a .mat file, as SciPy loads them."""
    return _with_output(Script(path, Workspace(variables=_from_scipy(variables))))


def _from_scipy(value: Any) -> Value:
    if isinstance(value, dict):
        return {name: _from_scipy(entry) for name, entry in value.items()}
    if isinstance(value, str):
        return value
    if isinstance(value, np.ndarray | int | float) and np.ndim(value) <= 2:
        array = np.atleast_2d(value)
        if array.dtype.kind in "fiub":
            return array
        if array.dtype.kind in "OU":
            return cell(list(array.flat))
    return cell([value])
