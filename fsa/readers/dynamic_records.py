"""Giving a file's dynamic records to the generators of a case."""

import re
from collections.abc import Iterable
from dataclasses import replace

from fsa.devices.classical import Machine
from fsa.devices.device import Kind, Record, Unsupported, catalogue
from fsa.devices.governors import TurbineGovernor
from fsa.devices.governors.linear import Turbine
from fsa.devices.remarks import Remarks
from fsa.errors import InputError
from fsa.readers.case import Generator

DEVICES = {name: device for name, device in catalogue().items() if device.layout}
# The models that fsa lacks, by how their names start.
_KINDS = {
    Kind.GOVERNOR: re.compile(
        r".*GOV|IEEEG|IEESG|WSIEG|GAST|WSHY|WESG|WPID|WEHG|HYG|HYP|H6[BE]|URGS|URCSCT|TURCZ|TWDM|GFT8|LCFB|ULCFB"
    ),
    Kind.MACHINE: re.compile(r"GEN|CGEN|FRECHG|CIMTR|REGFM"),
    Kind.CONVERTER: re.compile(r"REGC|WT[34]G|PVGU|PVG1|DERA|CSVGN|CSTAT|CBEST|CSMES"),
    Kind.PLANT_CONTROL: re.compile(r"REPC|REAX"),
    Kind.ELECTRICAL_CONTROL: re.compile(r"REEC|WT|PVE|PANEL|IRRAD"),
    Kind.STABILISER: re.compile(r"IEEEST|STAB|PSS|PTIST|OSTB|IVOST|BEPSST|SYNAXB"),
    Kind.COMPENSATOR: re.compile(r"COMP|REMCMP"),
    Kind.EXCITER: re.compile(
        r"EX|ES|IEEE[TX]|IEET|IEEX|[AD]C\d|ST\d|IVOEX|REX|URST|URHIDT|BBSEX|BUDCZT|CELIN|EMAC|"
        r"M[AI][XN]EX|MNLEX|UEL|OEL"
    ),
}
_PLACEHOLDER = (
    "its reactance is the case's ZX = 1 p.u., the placeholder that PSS/E writes where none is given. A real "
    "one is 0.2 to 0.4 p.u. Correct ZX, or give the reactance in a units table"
)
_TWO_SHAFTS = "it is cross-compound, and rated at both machines' MVA together, as in ANDES"
_IDLE_SHAFT = "no second machine is in service, so the second shaft's shares deliver nothing"


def kind_by_name(model: str) -> Kind | None:
    return next((kind for kind, pattern in _KINDS.items() if pattern.match(model)), None)


def _turns(unit: Generator) -> bool:
    return unit.in_service and unit.machine is not None and not unit.machine.infinite


class Fleet:
    """Generators by key, as they get their records. A machine's must come before its governor's.

    Attributes:
        places: where the file holds each generator's machine and governor, such as "line 12".
    """

    def __init__(self, generators: Iterable[Generator]) -> None:
        self.units = {unit.key: unit for unit in generators}
        self.places: dict[tuple[str, str], str] = {}
        self.remarks = Remarks()

    def give(self, key: str, record: Record | Unsupported, place: str) -> None:
        if not self.units[key].in_service:
            return
        kind = record.device.kind if isinstance(record, Record) else record.kind
        if isinstance(record, Record) and kind is Kind.MACHINE:
            self._machine(self.units[key], record, place)
        elif isinstance(record, Record) and kind is Kind.GOVERNOR:
            record = self._governor(self.units[key], record, place) or Unsupported(record.device.name, kind)
        unit = self.units[key]
        following = unit.grid_following or kind is Kind.CONVERTER
        self.units[key] = replace(unit, records=(*unit.records, record), grid_following=following)

    def _claim(self, role: Kind, key: str, place: str) -> None:
        if (role, key) in self.places:
            raise InputError(
                f"generator {key} already has a {role}, on {self.places[role, key]}. Remove one."
            )
        self.places[role, key] = place

    def _machine(self, unit: Generator, record: Record, place: str) -> None:
        self._claim(Kind.MACHINE, unit.key, place)
        if record.flaw:
            raise InputError(record.flaw)
        machine = Machine.of_record(record, unit.mva, unit.source_impedance)
        self.units[unit.key] = replace(unit, machine=machine)
        self.remarks.add_doubts(record.device, unit.key, record.values)
        if not (machine.dampers or machine.infinite) and machine.impedance == 1j:
            self.remarks.add(record.device, unit.key, _PLACEHOLDER)

    def _governor(self, unit: Generator, record: Record, place: str) -> Record | None:
        """The record, or None if it has no machine to drive."""
        device = record.device
        assert issubclass(device, TurbineGovernor)
        if not _turns(unit):
            return None
        try:
            if record.flaw:
                raise InputError(record.flaw)
            values = device.checked(record.values)
        except InputError as error:
            if device.table:
                raise
            # The classical model has always run without these models, and that is the safe side.
            self.remarks.add(device, unit.key, f"{place} is left out. {error}".rstrip("."))
            return replace(record, flaw=str(error))
        self.remarks.add_doubts(device, unit.key, values)
        shafts = {unit.key: values}
        for key, own in device.shafts(values):
            if key and key != unit.key and key in self.units and _turns(self.units[key]):
                shafts[key] = dict(own)
                self.remarks.add(device, unit.key, _TWO_SHAFTS)
            elif key:
                self.remarks.add(device, unit.key, _IDLE_SHAFT)
        mva = sum(self.units[key].mva for key in shafts)
        for key, own in shafts.items():
            self._claim(Kind.GOVERNOR, key, place)
            driven, turbine = (
                self.units[key],
                Turbine(device, own, mva, None if key == unit.key else unit.key),
            )
            assert driven.machine is not None
            self.units[key] = replace(driven, machine=replace(driven.machine, turbine=turbine))
        return record
