"""The records of a PSS/E case, checked and with named fields, whether they come from RAW or RAWX."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from fsa.errors import InputError
from fsa.readers.decoding import to_number
from fsa.readers.raw_layouts import CHOICES, LAYOUTS, LIMITS, TEXTS, WHOLE
from fsa.readers.records import Line, bare, is_quoted, unquoted
from fsa.wording import quoted

_INTEGER = re.compile(r"[-+]?[0-9]+")
_UNLIMITED = re.compile(r"[-+]?(inf|infinity|nan|\*+)", re.IGNORECASE)  # Fortran prints stars on overflow
# The one quoted field of a switched shunt tells its layout, where writers and stated revisions disagree.
_SHUNT_REVISION_BY_QUOTE = {5: 28, 6: 30, 8: 32}


@dataclass(frozen=True)
class Record:
    """One line's numbers and texts by field name. Omitted fields are absent."""

    line: int
    numbers: dict[str, float]
    texts: dict[str, str]

    def pair(self, real: str, imaginary: str) -> complex:
        return complex(self.numbers.get(real, 0), self.numbers.get(imaginary, 0))

    def bus(self, name: str = "I") -> int:
        """A minus sign only marks the metered end."""
        return abs(int(self.numbers.get(name, 0)))

    @property
    def id(self) -> str:
        return self.texts.get("ID") or self.texts.get("CKT") or "1"

    @property
    def circuit(self) -> str:
        """The id as labels spell it."""
        return "".join(filter(str.isalnum, self.id)) or "1"


@dataclass(frozen=True)
class RawFile:
    """A case's lines by section.

    Attributes:
        adds_to_case: IC is 1, which tells PSS/E to add the records to the case in its memory.
        rows: of a RAWX file, the table and row that each line number stands for.
    """

    path: Path
    revision: int
    base_mva: float
    f0: float | None
    title: str
    sections: dict[str, list[Line]]
    adds_to_case: bool
    rows: Sequence[str] = ()

    def place(self, line: int) -> str:
        return self.rows[line] if self.rows else f"line {line}"

    def error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.path}, {self.place(line)}: {cause}")

    def records(self, section: str) -> list[Record]:
        return [self.record(section, line) for line in self.sections[section]]

    def number(self, line: Line, at: int) -> float:
        """A field of a line that has no fixed layout. It is 0 if omitted."""
        value = to_number(line.fields[at]) if at < len(line.fields) and line.fields[at] else 0.0
        if value is None or abs(value) > 1e15:
            raise self.error(line.number, f"field {at + 1} is not a finite number. Correct it.")
        return value

    def _layout(self, kind: str, fields: list[str]) -> list[str]:
        revision, layouts = self.revision, LAYOUTS[kind]
        if kind == "switched shunt" and revision <= 31:
            quote = next((at for at, field in enumerate(fields) if is_quoted(field)), 0)
            revision = _SHUNT_REVISION_BY_QUOTE.get(quote, revision)
        # Some writers state 36 and keep these two records as in 35.
        elif revision == 36 and not self.rows:
            # The fields after the status come in pairs, unless the bypass flag is among them.
            no_bypass = kind == "branch" and (len(fields) - layouts[36].index("BP")) % 2 == 0
            if no_bypass or (kind == "switching device" and len(fields) > len(layouts[36])):
                revision = 35
        return layouts[revision]

    def record(self, kind: str, line: Line) -> Record:
        fields = line.fields
        names = self._layout(kind, fields)
        hint = (
            "Correct it."
            if self.rows
            else f"Look for a decimal comma or a stray separator, and check the revision ({self.revision})."
        )
        if len(fields) > len(names):
            raise self.error(
                line.number, f"a {kind} record has at most {len(names)} fields, not {len(fields)}. {hint}"
            )
        record = Record(line.number, {}, {})
        split_number = False  # two earlier fields may be the halves of one number
        for at, (name, field) in enumerate(zip(names, fields, strict=False)):
            if name in TEXTS and field not in "'\"":
                record.texts[name] = unquoted(field) if kind == "bus" else bare(field)
            elif name != "_" and field:
                value, wanted = to_number(field), None
                if name in LIMITS and (abs(value) > 1e15 if value else _UNLIMITED.fullmatch(field)):
                    continue
                integer = bool(_INTEGER.fullmatch(field))
                whole = integer or (value is not None and value.is_integer() and not split_number)
                if integer and name not in WHOLE and name not in CHOICES:
                    split_number |= "".join(fields[at + 1 : at + 2]).isdecimal()
                if value is None or abs(value) > 1e15:
                    wanted = "a finite number"
                elif name in CHOICES and not (value in CHOICES[name] and whole):
                    wanted = f"{CHOICES[name][0]} to {CHOICES[name][-1]}"
                elif name in WHOLE and not whole:
                    wanted = "a whole number"
                if wanted or value is None:
                    raise self.error(
                        line.number, f"{name} of this {kind} record is {quoted(field)}, not {wanted}. {hint}"
                    )
                record.numbers[name] = value
        return record
