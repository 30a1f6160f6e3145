"""PSS/E dynamics files: records of the form BUS 'MODEL' ID fields… /."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from fsa.devices.device import Device, Kind, Record, Unsupported
from fsa.errors import InputError
from fsa.readers.case import Case, Generator, Notes
from fsa.readers.decoding import read_text, to_number
from fsa.readers.dynamic_records import DEVICES, Fleet, kind_by_name
from fsa.readers.records import bare, has_decimal_commas, is_quoted, split_line
from fsa.wording import counted, listing, quoted

# These belong to a load, a relay or a line, even where a generator has the same bus and id.
_NOT_OF_A_GENERATOR = re.compile(r"IEEL|CLOD|CMLD|CIM[5W6]|ACMT|LD|LV|DLSH|UVUF|FRQ|VTG|DIST|TIOC")
# A user's model states its kind by a code, the first of six whole numbers before its own fields.
_USER_KINDS = {
    "1": Kind.MACHINE,
    "2": Kind.COMPENSATOR,
    "3": Kind.STABILISER,
    "4": Kind.EXCITER,
    "5": Kind.GOVERNOR,
}
_USER_HEADER = 6
_PSLF = re.compile(r'^\s*[a-z]\w*\s+\d+\s+"[^"\n]*"\s+[\d.]+\s+"[^"\n]*".*:', re.IGNORECASE | re.MULTILINE)
_LARGEST_VALUE = 1e15


@dataclass(frozen=True)
class _Entry:
    line: int
    fields: list[str]

    @property
    def is_users(self) -> bool:
        return len(self.fields) > 4 and bare(self.fields[1]) == "USRMDL"

    @property
    def model(self) -> str:
        return bare(self.fields[3 if self.is_users else 1])[:32] if len(self.fields) > 1 else ""

    @property
    def device(self) -> type[Device] | None:
        # Models that began as users' models had a U before their last digit, as in REGCAU1.
        return DEVICES.get(self.model) or DEVICES.get(re.sub("U1$", "1", self.model))

    @property
    def kind(self) -> Kind | None:
        if self.device:
            return self.device.kind
        by_name = kind_by_name(self.model)
        return (
            _USER_KINDS.get(self.fields[4], by_name)
            if self.is_users and by_name != Kind.CONVERTER
            else by_name
        )

    @property
    def key(self) -> str | None:
        """The generator's "BUS:ID", if the record starts with a bus."""
        return _key(self.fields[0], self.fields[2]) if len(self.fields) > 2 else None


def _key(bus: str, unit_id: str) -> str | None:
    number = to_number(bare(bus))
    return (
        f"{abs(int(number))}:{bare(unit_id) or '1'}" if number is not None and number.is_integer() else None
    )


def _entries(path: Path) -> Iterator[_Entry]:
    content = read_text(path)
    if _PSLF.search(content):
        raise InputError(
            f"{path} is a PSLF dynamics file (.dyd), which fsa does not read. Convert it to PSS/E's DYR "
            "format, or give the machines in a units table."
        )
    lines = content.split("\n")
    decimal_commas = has_decimal_commas(lines)
    first = 0
    pending: list[str] = []
    for number, text in enumerate(lines, 1):
        if text.lstrip().startswith(("//", "@!", "#")):
            continue
        _, fields, closed = split_line(number, text, decimal_commas)
        while fields and not fields[-1] and not closed:
            fields.pop()
        starts = len(fields) > 1 and fields[0].isdecimal() and bare(fields[1])[:1].isalpha()
        if pending and starts and (bare(fields[1]) in DEVICES or not _is_record(pending)):
            _require_text(path, first, pending)
            yield _Entry(first, [])
            pending = []
        first = first if pending else number
        pending += fields
        if closed and pending:
            yield _Entry(first, pending)
            pending = []
    if pending:
        _require_text(path, first, pending)
        yield _Entry(first, [])


def _is_record(fields: list[str]) -> bool:
    if len(fields) == 1:
        return fields[0].isdecimal()
    return bare(fields[1]) in DEVICES or (
        fields[0].isdecimal() and (is_quoted(fields[1]) or fields[1] in "'\"")
    )


def _require_text(path: Path, line: int, fields: list[str]) -> None:
    """A title needs no slash, but a record does."""
    if _is_record(fields):
        raise InputError(
            f"{path}, line {line}: this record has no closing slash, so the file is truncated or broken. "
            "Complete the record, and end it with /."
        )


def _record(entry: _Entry, path: Path) -> Record:
    assert entry.device is not None
    place, fields = f"{path}, line {entry.line}", entry.device.fields()
    words = entry.fields[4 + _USER_HEADER :] if entry.is_users else entry.fields[3:]
    while len(words) > len(fields) and not words[-1]:
        words.pop()
    if len(words) != len(fields):
        flaw = (
            f"{len(words)} values follow the id, but {len(fields)} are needed: {entry.device.layout}. "
            "Look for a missing value or slash, or a decimal comma."
        )
        return Record(entry.device, {}, place, flaw)
    values: dict[str, str | float] = {}
    for (name, field), word in zip(fields.items(), words, strict=True):
        value = bare(word) if field.is_text else to_number(bare(word))
        if value is None or (isinstance(value, float) and abs(value) > _LARGEST_VALUE):
            flaw = f"{field.label} is {quoted(word)}, which is no finite number. Correct it."
            return Record(entry.device, {}, place, flaw)
        values[name] = value
    return Record(entry.device, values, place)


def apply_dyr(case: Case, path: Path, notes: Notes) -> tuple[Generator, ...]:
    """The case's generators with the file's records, and with the machines and governors among them."""
    if any(unit.records for unit in case.generators):
        raise InputError(f"The case has dynamics of its own, so {path} cannot apply. Drop `dyr` (--dyr).")
    fleet, entries, strays = Fleet(case.generators), list(_entries(path)), []
    # Machines first, since a governor may come before its machine.
    for entry in sorted(entries, key=lambda each: each.kind is not Kind.MACHINE):
        try:
            if entry.device and entry.key is None:
                raise InputError("it must start with a bus number, the model and an id. Correct it.")
            if entry.key is None or entry.key not in fleet.units or _NOT_OF_A_GENERATOR.match(entry.model):
                strays.append(entry)
            else:
                record = _record(entry, path) if entry.device else Unsupported(entry.model, entry.kind)
                fleet.give(entry.key, record, f"line {entry.line}")
        except InputError as error:
            raise InputError(f"{path}, line {entry.line}, {entry.model} record: {error}") from None
    if not fleet.places:
        raise InputError(_no_machine(path, entries, fleet))
    notes.warnings += fleet.remarks.sentences(warnings=True)
    _describe_strays(path, strays, notes)
    return tuple(fleet.units.values())


def _no_machine(path: Path, entries: list[_Entry], fleet: Fleet) -> str:
    known = listing(name for name, device in DEVICES.items() if device.kind is Kind.MACHINE)
    own = [entry for entry in entries if entry.key in fleet.units]
    lacking = Counter(entry.model for entry in own if entry.kind is Kind.MACHINE and not entry.device)
    if lacking:
        return (
            f"{path} has no machine record that fsa supports: its machines are {listing(lacking)}. "
            f"Change them to one of {known}, or give their inertia in a units table instead of this file."
        )
    seen = Counter(entry.model for entry in entries if entry.key)
    held = f"; it holds {listing(map(quoted, seen))}" if seen else ""
    advice = "Add the machines' records." if own else "Check that the files belong together."
    return f"{path} has no machine record ({known}) for any generator in service in the case{held}. {advice}"


def _describe_strays(path: Path, strays: list[_Entry], notes: Notes) -> None:
    unmatched = [entry for entry in strays if entry.device]
    if unmatched:
        places = listing(f"{entry.model} {entry.key} on line {entry.line}" for entry in unmatched)
        notes.warnings.append(
            f"The case has no generator for {counted(len(unmatched), 'record')} of {path.name}: {places}."
        )
    others = [entry for entry in strays if not entry.device]
    if others:
        counts = Counter(entry.model or "plain text" for entry in others)
        notes.ignored.append(
            f"Left out of {path.name}, as belonging to no generator: "
            f"{listing((f'{count} {model}' for model, count in counts.items()), 40)} "
            f"(line {listing(entry.line for entry in others)})."
        )
    if acting := Counter(entry.model for entry in others if _NOT_OF_A_GENERATOR.match(entry.model)):
        notes.warnings.append(
            f"The load models and relays of {path.name} are left out: {listing(acting)}. A motor load or "
            "a unit that trips can deepen the nadir."
        )
