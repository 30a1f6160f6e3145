"""What every device is: a set of fields, and equations between named signals.

A unit's devices exchange these signals, in p.u. on the unit's own MVA base:

    vr, vi, voltage          the terminal voltage's real part, imaginary part and magnitude
    ir, ii                   the current that the unit delivers
    power, reactive_power    the power that it delivers
    speed                    the rotor's deviation from nominal
    field_current            X_ad I_fd, which equals the field voltage at rest
    field_voltage            from the exciter
    shaft_power              from the governor
    stabiliser               the stabiliser's output; 0 without one
    step                     the disturbance
    call, shed               from a relay: 1 once a reserve is called, and the share of a load that is shed
    frame_speed              the centre of inertia's speed, or 0 beside an infinite bus

Any other name that one device returns, another may read. A signal that no device drives keeps its rest value.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from functools import cache
from importlib import import_module
from pkgutil import walk_packages
from typing import Any, ClassVar, NamedTuple

from fsa.devices.blocks import Diagram, Signal
from fsa.devices.fields import Field
from fsa.errors import InputError

Signals = Any  # a namespace of the signals above, each an array over the device's instances
Outputs = dict[str, Signal]


class Kind(StrEnum):
    """A unit has one device of a kind at most. They are brought to rest in this order."""

    TERMINAL = "terminal"
    MACHINE = "machine"
    CONVERTER = "converter"
    LOAD = "load"
    RESERVE = "fast response"
    GOVERNOR = "governor"
    COMPENSATOR = "voltage compensator"
    STABILISER = "stabiliser"
    EXCITER = "exciter"
    ELECTRICAL_CONTROL = "inverter control"
    PLANT_CONTROL = "plant control"


class Device:
    """A block diagram over arrays of instances. A subclass with a `name` is read from DYR files by that name.

    Equations must hold for complex arguments too, because the Jacobian is taken from them by complex step:
    use real and imaginary parts as two signals, and `fsa.devices.blocks` in place of abs, clip and max.

    Attributes:
        layout: the labels of its fields in a DYR record's order, after the id.
        remote: for each prefix, the field with a bus whose voltage it reads as PREFIX_vr and PREFIX_vi.
            Bus 0 is the unit's own terminal.
        branch: the fields with the two buses and the circuit of a branch. It reads the current that leaves
            the first bus as branch_ir and branch_ii, and that bus's voltage as branch_vr and branch_vi.
            Without a branch these are the unit's own.
        mva, system_mva: the base of its fields and signals, and the case's.
        omega0: the nominal frequency in rad/s.
    """

    name: ClassVar[str] = ""
    kind: ClassVar[Kind]
    layout: ClassVar[str] = ""
    remote: ClassVar[Mapping[str, str]] = {}
    branch: ClassVar[tuple[str, str, str] | None] = None
    stages: ClassVar[tuple[str, ...]] = ("equations",)

    mva: Signal
    system_mva: Signal
    omega0: Signal

    @classmethod
    @cache
    def fields(cls) -> dict[str, Field]:
        """By attribute: those of the layout in its order, or all if it has none."""
        declared = {
            attribute: value
            for owner in reversed(cls.__mro__)
            for attribute, value in vars(owner).items()
            if isinstance(value, Field)
        }
        by_label = {field.label: attribute for attribute, field in declared.items()}
        return {by_label[label]: declared[by_label[label]] for label in cls.layout.split()} or declared

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        """Every field's value by attribute, with defaults filled in. Override it to check fields together."""
        return {
            attribute: field.check(field.label, given.get(attribute, field.default))
            for attribute, field in cls.fields().items()
        }

    @classmethod
    def doubts(cls, values: Mapping[str, Any]) -> list[tuple[str, float | None]]:
        """What is possible but far outside its physical range, and the value in question if there is one."""
        return [
            (f"{field.label} is far outside the range of {field.meaning}", values[attribute])
            for attribute, field in cls.fields().items()
            if not field.is_text and not field.usual[0] <= values[attribute] <= field.usual[1]
        ]

    def initialise(self, d: Diagram, u: Signals) -> Outputs | None:
        """Work backwards from the rest values in `u`, its own outputs' among them, to its set points.

        Returns the rest values that it needs of the signals that other devices drive.
        """
        return None

    def equations(self, d: Diagram, u: Signals) -> Outputs:
        """Its output signals. The blocks of `d` hold the states and set their rates."""
        raise NotImplementedError


class Source(Device):
    """A device that drives current into the grid: I = (E − V) / impedance, or I = E if it has none.

    Its equations come in three stages, since the grid is solved after the first and the controls run after
    the second. They share their states by name.
    """

    stages: ClassVar[tuple[str, ...]] = ("inject", "measure", "drive")
    impedance: Signal | None = None  # set in `initialise`

    def inject(self, d: Diagram, u: Signals) -> Outputs:
        """E, as the signals er and ei. Reading vr, vi, ir or ii here makes the grid's solution iterative."""
        raise NotImplementedError

    def measure(self, d: Diagram, u: Signals) -> Outputs:
        """The signals that its controls read, beyond those of the terminal."""
        return {}

    def drive(self, d: Diagram, u: Signals) -> Outputs:
        """The rates that depend on its controls' outputs."""
        return {}


@dataclass(frozen=True)
class Record:
    """One instance of a device, as a file gives it.

    Attributes:
        place: the file and the line, for messages.
        flaw: why it cannot be read. That is an error only for a model that needs the device.
    """

    device: type[Device]
    values: Mapping[str, Any]
    place: str = ""
    flaw: str = ""

    def checked(self) -> dict[str, Any]:
        try:
            if self.flaw:
                raise InputError(self.flaw)
            return self.device.checked(self.values)
        except InputError as error:
            raise InputError(f"{self.place}, {self.device.name} record: {error}") from None


class Unsupported(NamedTuple):
    """A record whose model fsa lacks, or which has nothing to act on. `kind` is None if it is not known."""

    model: str
    kind: Kind | None


@cache
def catalogue() -> dict[str, type[Device]]:
    """Every device that has a name, by that name."""
    package = import_module("fsa.devices")
    for module in walk_packages(package.__path__, "fsa.devices."):
        import_module(module.name)
    return named(Device)


def named(family: type[Any]) -> dict[str, Any]:
    """The subclasses of `family` that give themselves a name."""
    found = {family.name: family} if vars(family).get("name") else {}
    for child in family.__subclasses__():
        found |= named(child)
    return found
