"""A generator as the classical model sees it, and the models that a table or an option can name."""

import inspect
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from fsa.devices.device import Record, named
from fsa.devices.governors import TurbineGovernor
from fsa.devices.governors.linear import Turbine
from fsa.errors import InputError
from fsa.model import units
from fsa.model.checks import positive
from fsa.model.units import Unit
from fsa.wording import listing, quoted, suggestion


def _virtual_machine(h: float, damping: float, droop: float | None = None, lag: float = 0.0) -> Unit:
    return units.virtual_machine(2 * positive("H", h), damping, droop, lag)


GOVERNORS: dict[str, type[TurbineGovernor]] = {
    name: device for name, device in named(TurbineGovernor).items() if device.table
}
# These models' parameters are their functions' keywords.
UNIT_MODELS: dict[str, Callable[..., Unit]] = {
    "droop": units.droop_inverter,
    "vsm": _virtual_machine,
    "transfer-function": units.from_polynomials,
}


def parameters(model: Callable[..., Any]) -> dict[str, bool]:
    """Each parameter's name, and whether it must be given."""
    if isinstance(model, type) and issubclass(model, TurbineGovernor):
        return {name: model.fields()[name].default is None for name in model.table.split()}
    return {name: entry.default is entry.empty for name, entry in inspect.signature(model).parameters.items()}


def model_name(given: object, table: Mapping[str, Any]) -> str:
    """The table's spelling of a model's name."""
    spellings = {re.sub(r"[-_\s]", "", name).lower(): name for name in table}
    name = spellings.get(re.sub(r"[-_\s]", "", str(given)).lower())
    if name is None:
        raise InputError(f"there is no model {quoted(given)}. Choose from {listing(table)}.")
    return name


def require_parameters(model: str, function: Callable[..., Any], given: Mapping[str, Any]) -> None:
    known = parameters(function)
    for name in given:
        if name not in known:
            raise InputError(f"the {model} model has no parameter {quoted(name)}. {suggestion(name, known)}")
    missing = [name for name, needed in known.items() if needed and name not in given]
    if missing:
        raise InputError(f"the {model} model also needs {listing(missing, 12)}.")


def unit_model(model: object, given: Mapping[str, Any]) -> tuple[str, Unit]:
    """The name and the unit of an inverter or a transfer function."""
    name = model_name(model, UNIT_MODELS)
    require_parameters(name, UNIT_MODELS[name], given)
    return name, UNIT_MODELS[name](**given)


def turbine(model: object, given: Mapping[str, Any], mva: float) -> Turbine:
    """The turbine-governor that a table or an option names, checked."""
    name = model_name(model, GOVERNORS)
    require_parameters(name, GOVERNORS[name], given)
    GOVERNORS[name].checked(given)
    return Turbine(GOVERNORS[name], dict(given), mva)


@dataclass(frozen=True)
class Machine:
    """What forms the voltage at a generator: a synchronous machine or a grid-forming inverter.

    Attributes:
        model: its name in the file or in UNIT_MODELS.
        mva: the base of `unit` and `impedance`.
        impedance: r_a + j x'_d, where it is known.
        dampers: it has damper windings, which the classical model drops.
        damping_given: the damping is the user's, not a default.
        added: the part of `unit` that was added beside the machine. It stays on the system base.
    """

    model: str
    mva: float
    unit: Unit
    impedance: complex | None = None
    turbine: Turbine | None = None
    dampers: bool = False
    damping_given: bool = True
    added: Unit | None = None

    @property
    def synchronous(self) -> bool:
        return self.model not in UNIT_MODELS

    @property
    def infinite(self) -> bool:
        """H = 0 stands for an infinite bus."""
        return self.synchronous and self.unit.inertia == 0

    def rebased(self, mva: float) -> "Machine":
        """The same machine in p.u. of `mva`. Every change of base goes through here."""
        if mva == self.mva:
            return self
        ratio = self.mva / mva
        impedance = None if self.impedance is None else self.impedance / ratio
        return replace(self, mva=mva, unit=self.unit.scaled(ratio), impedance=impedance)

    @classmethod
    def of_record(cls, record: Record, mva: float, source_impedance: complex | None) -> "Machine":
        """The swing equation and the transient reactance of a machine's record. Only those are checked."""
        fields = record.device.fields()
        value = {
            name: fields[name].check(fields[name].label, record.values[name])
            for name in ("h", "d", "xd1")
            if name in fields
        }
        wound = "xd1" in value
        impedance = complex((source_impedance or 0).real, value["xd1"]) if wound else source_impedance
        return cls(record.device.name, mva, Unit(2 * value["h"], value["d"]), impedance, dampers=wound)
