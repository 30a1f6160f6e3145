"""Fast response and load shedding, as a scenario adds them to a grid."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from fsa.errors import InputError
from fsa.grid.options import OPTIONS, GridOptions
from fsa.model.limits import Range
from fsa.readers.case import Case, Notes
from fsa.wording import counted, listing, quoted, suggestion

DEFAULT_LAG = 0.1  # seconds, for a converter's power control
_LOWEST_THRESHOLD = 0.9  # of the nominal frequency; a smaller number is a deviation, or meant for 50 Hz
_RANGES = {
    "mw": Range(1e-6, 1e7),
    "droop": Range(1e-5, 1),
    "dead_band_hz": Range(0, 5),
    "delay": Range(0, 600),
    "lag": Range(1e-3, 600),
    "ramp_mw_s": Range(1e-6, 1e12),
    "share": Range(1e-9, 1),
}
_RESERVE_KEYS = ("bus", "mw", "droop", "trigger_hz", "dead_band_hz", "delay", "lag", "ramp_mw_s")
_STAGE_KEYS = ("threshold_hz", "delay", "share", "buses")
Entry = TypeVar("Entry")


@dataclass(frozen=True, kw_only=True)
class Reserve:
    """A battery or other fast reserve. It has a `droop`, on its own size, or else a `trigger_hz`."""

    name: str
    bus: int
    mw: float
    droop: float | None
    trigger_hz: float | None
    dead_band_hz: float
    delay: float
    lag: float
    ramp_mw_s: float


@dataclass(frozen=True, kw_only=True)
class Stage:
    """One stage of load shedding. It takes `share` of the load that each of its `buses` had at rest."""

    name: str
    threshold_hz: float
    delay: float
    share: float
    buses: tuple[int, ...]


@dataclass(frozen=True)
class Schemes:
    reserves: tuple[Reserve, ...] = ()
    stages: tuple[Stage, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.reserves or self.stages)

    @property
    def droops(self) -> list[Reserve]:
        return [reserve for reserve in self.reserves if reserve.droop]

    @property
    def has_relays(self) -> bool:
        return bool(self.stages) or len(self.droops) < len(self.reserves)


def read_schemes(case: Case, options: GridOptions, f0: float, notes: Notes) -> Schemes:
    reserves = _each("fast_response", options.fast_response, lambda at, entry: _reserve(at, entry, case, f0))
    stages = _each("load_shedding", options.load_shedding, lambda at, entry: _stage(at, entry, case, f0))
    schemes = Schemes(reserves, stages)
    if case.laplacian is not None and (schemes.has_relays or (reserves and options.base_mva is None)):
        raise InputError(
            "On a ready Laplacian, fast_response needs base_mva and a droop. A trigger and load_shedding act "
            "in the nonlinear run, which needs a power-flow case."
        )
    for bus in {bus for stage in stages for bus in stage.buses}:
        if (total := math.fsum(stage.share for stage in stages if bus in stage.buses)) > 1 + 1e-9:
            raise InputError(
                f"load_shedding: the shares at bus {bus} add up to {total:g}, which is more than its load. "
                "Give each stage's own share, such as 0.05 for 5%."
            )
    notes.assumptions += [*map(_reserve_in_words, reserves), *map(_stage_in_words, stages)]
    if any(reserve.delay for reserve in schemes.droops):
        notes.assumptions.append("A droop's delay is a Padé approximant of sixth order.")
    if reserves:
        notes.assumptions.append("Fast response gives active power alone, and its store never runs out.")
    if schemes.has_relays:
        notes.assumptions.append(
            "A relay acts once, on the first whole cycle after its frequency has stayed below the threshold "
            "for the delay. The MW shed are those drawn before the event."
        )
    return schemes


def describe_linear(schemes: Schemes, classical: bool, notes: Notes) -> None:
    """Say what the linear model leaves out. Only what would make it worse is a warning."""
    if schemes.droops:
        left_out = ["its size"]
        left_out += ["its dead band"] * any(each.dead_band_hz for each in schemes.droops)
        left_out += ["its ramp"] * any(each.ramp_mw_s < math.inf for each in schemes.droops)
        notes.warnings.append(
            "The linear model takes fast response as a droop with its delay and lag, and leaves out "
            f"{' and '.join(left_out)}. The real response can be smaller, which only a nonlinear run shows."
        )
    if schemes.droops and classical:
        notes.assumptions.append(
            "In the classical linear model, fast response does not see the angle that its own power, or the "
            "step, adds at its bus."
        )
    if schemes.has_relays:
        notes.assumptions.append("The linear model leaves out load shedding and triggered reserve.")


def _each(
    option: str, given: Sequence[Mapping[str, Any]] | None, read: Callable[[int, dict[str, Any]], Entry]
) -> tuple[Entry, ...]:
    entries = [given] if isinstance(given, Mapping) else given or []
    if not isinstance(entries, list | tuple) or not all(isinstance(entry, Mapping) for entry in entries):
        raise InputError(f"{option} must be a list of tables, as in {option} = {OPTIONS[option].example}")
    found = []
    for at, entry in enumerate(entries):
        try:
            found.append(read(at, {str(k).casefold(): v for k, v in entry.items() if v is not None}))
        except InputError as error:
            raise InputError(f"{option}[{at}]: {error}") from None
    return tuple(found)


def _numbers(entry: dict[str, Any], known: Sequence[str], needed: Sequence[str]) -> dict[str, float]:
    for key in entry:
        if key not in known:
            raise InputError(f"there is no key {quoted(key)}. {suggestion(key, known)}")
    if missing := [key for key in needed if key not in entry]:
        raise InputError(f"it also needs {listing(missing)}.")
    return {key: _RANGES[key].check(key, value) for key, value in entry.items() if key in _RANGES}


def _threshold(name: str, value: Any, f0: float) -> float:
    found = Range(0, 1e6).check(name, value)
    if not _LOWEST_THRESHOLD * f0 < found < f0:
        raise InputError(
            f"{name} must be a frequency a little below the nominal {f0:g} Hz, such as {f0 - 0.7:g}, "
            f"not {found:g}."
        )
    return found


def _bus(value: Any, case: Case) -> int:
    text = str(value).strip()
    if not (text.isdecimal() and len(text) < 19 and int(text) in case.buses.position):
        raise InputError(f"the grid has no live bus {quoted(value)}. Give its number in the case.")
    return int(text)


def _reserve(at: int, entry: dict[str, Any], case: Case, f0: float) -> Reserve:
    values = _numbers(entry, _RESERVE_KEYS, ("bus", "mw"))
    if ("droop" in entry) == ("trigger_hz" in entry):
        raise InputError(
            "give either a droop, such as 0.01 for full output at 1% off nominal, or trigger_hz."
        )
    if "trigger_hz" in entry and "dead_band_hz" in entry:
        raise InputError("dead_band_hz belongs to a droop, so it cannot stand beside trigger_hz. Remove it.")
    bus = _bus(entry["bus"], case)
    return Reserve(
        name=f"fast response {at + 1}, at bus {bus}",
        bus=bus,
        mw=values["mw"],
        droop=values.get("droop"),
        trigger_hz=_threshold("trigger_hz", entry["trigger_hz"], f0) if "trigger_hz" in entry else None,
        dead_band_hz=values.get("dead_band_hz", 0.0),
        delay=values.get("delay", 0.0),
        lag=values.get("lag", DEFAULT_LAG),
        ramp_mw_s=values.get("ramp_mw_s", math.inf),
    )


def _stage(at: int, entry: dict[str, Any], case: Case, f0: float) -> Stage:
    values = _numbers(entry, _STAGE_KEYS, ("threshold_hz", "delay", "share"))
    buses = loads = case.buses.number[case.buses.load.real > 0].tolist()
    if "buses" in entry:
        listed = entry["buses"] if isinstance(entry["buses"], list | tuple) else [entry["buses"]]
        buses = list(dict.fromkeys(_bus(bus, case) for bus in listed))
    if not buses or (unloaded := sorted(set(buses) - set(loads))):
        raise InputError(f"there is no load to shed{f' at bus {listing(unloaded)}' if buses else ''}.")
    return Stage(
        name=f"load shedding, stage {at + 1}",
        threshold_hz=_threshold("threshold_hz", entry["threshold_hz"], f0),
        delay=values["delay"],
        share=values["share"],
        buses=tuple(buses),
    )


def _reserve_in_words(reserve: Reserve) -> str:
    how = f"all of it below {reserve.trigger_hz:g} Hz" if reserve.trigger_hz else ""
    if reserve.droop:
        band = f"a dead band of ±{reserve.dead_band_hz:g} Hz" if reserve.dead_band_hz else "no dead band"
        how = f"either way, with a droop of {100 * reserve.droop:g}% and {band}"
    delay = f"a delay of {reserve.delay:g} s" if reserve.delay else "no delay"
    ramp = f"a ramp of {reserve.ramp_mw_s:g} MW/s" if reserve.ramp_mw_s < math.inf else "no limit on its ramp"
    name = reserve.name.capitalize()
    return f"{name}, gives {reserve.mw:g} MW, {how}. It has {delay}, a lag of {reserve.lag:g} s and {ramp}."


def _stage_in_words(stage: Stage) -> str:
    return (
        f"{stage.name.capitalize()}, takes {100 * stage.share:g}% of the load at each of "
        f"{counted(len(stage.buses), 'bus', 'buses')}, {stage.delay:g} s after that bus falls below "
        f"{stage.threshold_hz:g} Hz."
    )
