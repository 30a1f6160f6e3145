"""The scenario file's schema. A key has one name in the file, in Python and on the command line.

The keys that `load_model` has too are declared in fsa/grid/options.py.
"""

import math
from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, create_model

from fsa.grid import options as grid
from fsa.model import additions
from fsa.model.limits import DRAWS, HORIZON, RTOL, SEED, TABLE_DT, TABLE_STEPS, WINDOW, Range
from fsa.model.option import Form, Option
from fsa.model.trip import Trip

VERSION = 1


def _word(value: Any) -> Any:
    return value.strip().casefold() if isinstance(value, str) else value


def _norm(value: Any) -> Any:
    return f"{value:g}" if type(value) is float else str(value) if type(value) is int else _word(value)


def _names(value: Any) -> Any:
    items = value if isinstance(value, list) else [value]
    return [str(item) if type(item) is int else item for item in items]


def _outages(value: Any) -> Any:
    return _word(value) if _word(value) in ("lines", "generators") else _names(value)


def _trips(value: Any) -> Any:
    """Elements that trip together may come as a list or a Trip, in place of labels joined by "+"."""
    entries = [list(item.labels) if isinstance(item, Trip) else item for item in _names(value)]
    return [" + ".join(map(str, entry)) if isinstance(entry, list) else entry for entry in entries]


def _buses(value: Any) -> Any:
    return [value] if type(value) is int else _word(value)


def _preset(value: Any) -> Any:
    return "-".join(_word(value).replace("_", " ").split()) if isinstance(value, str) else value


def _horizon(value: Any) -> Any:
    return None if isinstance(value, float) and value == math.inf else value


def _table(value: Any) -> Any:
    rows = isinstance(value, list) and all(isinstance(row, dict) for row in value)
    if not (rows or isinstance(value, str) or hasattr(value, "to_csv")):
        raise ValueError("it is neither a path nor a list of rows")
    return value


Word = BeforeValidator(_word)
Names = Annotated[list[str], BeforeValidator(_names)]
PerInput = float | list[float] | dict[str, float]
_PER_INPUT = "one number, a list, or a table by input name"
_PER_CANDIDATE = "one number, a list, or a table by name"
_RADIUS = Range(1e-15, 1e12)
_STEP = Range(-1e12, 1e12)
_COUNT = Range(1, 1e9, whole=True)


def _switch(meaning: str) -> Option:
    return Option(meaning, "true", form=Form.SWITCH)


def _sizes(meaning: str, example: str, of_set: str, *rivals: str) -> Option:
    return Option(meaning, example, _STEP, form=Form.SIZES, sweep=True, of_set=of_set, rivals=rivals)


def _limit(meaning: str, example: str, usual: float, *rivals: str) -> Option:
    return Option(meaning, example, Range(1e-12, 1e9, usual=(0, usual)), sweep=True, rivals=rivals)


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True)

    def given(self) -> dict[str, Any]:
        """The keys that are set."""
        return {name: value for name, value in self if value is not None}


class InertiaDraw(Section):
    """m = numpy.random.default_rng(seed).uniform(low, high, generators), in the case file's order."""

    seed: Annotated[int, Option("the draw's seed", "0", SEED)]
    low: Annotated[float, Option("the least inertia in seconds", "0", Range(0, grid.INERTIA.high))]
    high: Annotated[float, Option("the greatest inertia in seconds", "1000", grid.INERTIA)]


def _from_load_model(names: Iterable[str]) -> Any:
    """A section with these options of `load_model`. All are unset by default."""
    keys: dict[str, Any] = {}
    for name in names:
        kind, option = grid.TYPES[name], grid.OPTIONS[name]
        kind = str | None if option.form is Form.FILE else kind
        keys[name] = (Annotated[kind, Word, option] if option.words else Annotated[kind, option], None)
    return create_model("LoadModelKeys", __base__=Section, **keys)


_LoadModelKeys: Any = _from_load_model(name for name in grid.OPTIONS if name != "at")


class GridSection(_LoadModelKeys):
    """The options of `load_model`, and what a scenario adds to them."""

    units: Annotated[Annotated[Any, BeforeValidator(_table)] | None, grid.OPTIONS["units"]] = None
    inertia: Annotated[
        float | list[float] | InertiaDraw | None,
        Option(
            "m in seconds on the system base: one number, one per generator, or a seeded draw",
            "{ seed = 0, low = 0, high = 1000 }",
            grid.INERTIA,
            form=Form.TABLE,
            sweep=True,
        ),
    ] = None
    laplacian: Annotated[
        list[list[float]] | None,
        Option("L_B itself, in place of a case", "[[90, -90], [-90, 90]]", flag=False, rivals=("case",)),
    ] = None
    names: Annotated[
        Names | None, Option("the names of a laplacian's nodes", '["north", "south"]', flag=False)
    ] = None
    damping: Annotated[
        float | list[float] | None,
        Option("the damping d in p.u. at a laplacian's nodes", "16", Range(0, 1e12), flag=False, sweep=True),
    ] = None


class DisturbanceSection(Section):
    at: Annotated[str | list[int] | None, BeforeValidator(_buses), grid.OPTIONS["at"]] = None
    rho: Annotated[
        float | None, Option("a ball's radius ρ in p.u.", "0.5", _RADIUS, sweep=True, of_set="ball")
    ] = None
    rho_mw: Annotated[
        float | None,
        Option("a ball's radius in MW", "50", _RADIUS, sweep=True, of_set="ball", rivals=("rho",)),
    ] = None
    norm: Annotated[
        str | None,
        BeforeValidator(_norm),
        Option(
            "a ball's norm: 1, 2 or inf",
            "2",
            words=("1", "2", "inf"),
            form=Form.WORD,
            sweep=True,
            of_set="ball",
        ),
    ] = None
    weights: Annotated[
        str | PerInput | None,
        Word,
        Option(
            "a ball's weights: a list, a table by input name, or power (each input's own)",
            '"power"',
            Range(0, 1e12),
            words=("power",),
            form=Form.SIZES,
            of_set="ball",
        ),
    ] = None
    cap: Annotated[
        str | PerInput | None,
        Word,
        Option(
            "the most that a ball may put at each place: power (what is there), rating, or sizes in p.u.",
            '"power"',
            Range(0, 1e12),
            words=("power", "rating"),
            form=Form.SIZES,
            of_set="ball",
        ),
    ] = None
    cap_mw: Annotated[
        PerInput | None,
        Option(
            f"a ball's caps in MW: {_PER_INPUT}",
            "30",
            Range(0, 1e12),
            form=Form.SIZES,
            sweep=True,
            of_set="ball",
            rivals=("cap",),
        ),
    ] = None
    lower: Annotated[PerInput | None, _sizes(f"a box's lower ends in p.u.: {_PER_INPUT}", "-0.5", "box")] = (
        None
    )
    upper: Annotated[PerInput | None, _sizes(f"a box's upper ends in p.u.: {_PER_INPUT}", "0", "box")] = None
    lower_mw: Annotated[PerInput | None, _sizes("a box's lower ends in MW", "-50", "box", "lower")] = None
    upper_mw: Annotated[PerInput | None, _sizes("a box's upper ends in MW", "0", "box", "upper")] = None
    steps: Annotated[
        PerInput | None,
        _sizes(f"a budget's signed steps in p.u.: {_PER_INPUT}", '{ "1" = -3, "2" = -1 }', "budget"),
    ] = None
    steps_mw: Annotated[
        PerInput | None,
        _sizes("a budget's signed steps in MW", '{ "1" = -300, "2" = -100 }', "budget", "steps"),
    ] = None
    k: Annotated[
        int | None,
        Option("how many of a budget's steps may strike together", "2", _COUNT, sweep=True, of_set="budget"),
    ] = None
    lose_generators: Annotated[
        int | None,
        Option(
            "any this many generators lose their output", "1", _COUNT, sweep=True, of_set="generation loss"
        ),
    ] = None


class SearchSection(Section):
    monitor: Annotated[
        Names | None,
        Option("the nodes to watch; COI is the centre of inertia", '["1", "COI"]', form=Form.NAMES),
    ] = None
    horizon: Annotated[
        float | None,
        BeforeValidator(_horizon),
        Option("the last time searched: inf, the default, or seconds", "30", HORIZON, sweep=True),
    ] = None
    rtol: Annotated[float | None, Option("the bracket's relative width", "1e-6", RTOL)] = None
    coi: Annotated[bool | None, _switch("whether to find the centre of inertia's worst case")] = None
    rocof: Annotated[bool | None, _switch("whether to find the worst RoCoF")] = None
    rocof_window: Annotated[float | None, Option("RoCoF's window in seconds", "0.5", WINDOW, sweep=True)] = (
        None
    )
    settled: Annotated[bool | None, _switch("whether to find the worst settled deviation")] = None
    by_node: Annotated[bool | None, _switch("whether to find every node's own worst case")] = None
    headroom: Annotated[bool | None, _switch("whether to find where the first governor meets a limit")] = None
    table_dt: Annotated[float | None, Option("Algorithm 1's time step in seconds", "0.01", TABLE_DT)] = None
    table_steps: Annotated[int | None, Option("Algorithm 1's number of time steps", "100", TABLE_STEPS)] = (
        None
    )


class LimitsSection(Section):
    preset: Annotated[
        str | None,
        BeforeValidator(_preset),
        Option(
            "a nadir limit by name: great-britain (0.5 Hz) or continental-europe (0.8 Hz)",
            '"great-britain"',
            words=("great-britain", "continental-europe"),
            form=Form.WORD,
        ),
    ] = None
    # A limit of 49.5 is a frequency where a deviation was meant, and would pass any grid as secure.
    limit_hz: Annotated[float | None, _limit("the nadir's limit, a deviation in Hz", "0.5", 10, "preset")] = (
        None
    )
    limit_rocof_hz_s: Annotated[float | None, _limit("RoCoF's limit in Hz/s", "1", 20)] = None
    limit_settled_hz: Annotated[float | None, _limit("the settled deviation's limit in Hz", "0.2", 10)] = None


class CheckSection(Section):
    seed: Annotated[int | None, Option("the seed of the random disturbances", "0", SEED)] = None
    draws: Annotated[int | None, Option("how many random disturbances to simulate", "200", DRAWS)] = None
    trip: Annotated[
        list[str] | None,
        BeforeValidator(_trips),
        Option(
            "real trips to simulate beside the set and hold to the limits: largest, or labels as in trips",
            '"largest"',
            form=Form.NAMES,
        ),
    ] = None


class SweepSection(Section):
    outages: Annotated[
        str | list[str] | None,
        BeforeValidator(_outages),
        Option(
            "what to take out in turn: lines, generators, or a list of labels",
            '"lines"',
            form=Form.NAMES,
            rivals=("parameter", "values"),
        ),
    ] = None
    trips: Annotated[
        list[str] | None,
        BeforeValidator(_trips),
        Option(
            "what to trip in turn: generators, lines, plants, largest, or labels, which + may join",
            '"generators"',
            form=Form.NAMES,
            rivals=("outages", "parameter", "values"),
        ),
    ] = None
    parameter: Annotated[
        str | None, Word, Option("the key to vary, in place of outages", '"scale_inertia"', form=Form.WORD)
    ] = None
    values: Annotated[
        list[int | float] | None, Option("that key's values", "[1, 0.75, 0.5]", form=Form.NUMBERS)
    ] = None
    confirm: Annotated[
        int | None,
        Option("how many of the worst cases to confirm by simulation", "3", Range(0, 1e9, whole=True)),
    ] = None


class RemedySection(Section):
    add: Annotated[
        str | None,
        Word,
        Option(
            "what to add: inertia in seconds, damping in p.u., or grid-forming storage in MW",
            '"inertia"',
            words=("inertia", "damping", "storage"),
            form=Form.WORD,
        ),
    ] = None
    candidates: Annotated[
        Names | None, Option("the machines where it may go, all by default", '["1", "2"]', form=Form.NAMES)
    ] = None
    cost: Annotated[
        PerInput | None,
        Option(
            f"the cost of each unit added: {_PER_CANDIDATE}",
            '{ "1" = 2.5 }',
            Range(1e-9, 1e12),
            form=Form.SIZES,
        ),
    ] = None
    maximum: Annotated[
        PerInput | None,
        Option(f"the most that a place can take: {_PER_CANDIDATE}", "10", additions.SIZE, form=Form.SIZES),
    ] = None
    storage_h: Annotated[
        float | None, Option("the storage's H in seconds on its own rating, 5 by default", "5", additions.H)
    ] = None
    storage_droop: Annotated[
        float | None,
        Option(
            "the deviation in p.u. that calls for the storage's rating, 0.05 by default",
            "0.05",
            additions.DROOP,
        ),
    ] = None


class Scenario(Section):
    version: Annotated[int, Option("the format's version", str(VERSION))]
    title: Annotated[str | None, Option("the report's title", '"Winter peak"')] = None
    description: Annotated[
        str | None, Option("a few sentences under the title", '"The grid as planned for 2030."')
    ] = None
    assumptions: Annotated[
        list[str] | None, Option("your own assumptions, for the report", '["All units are on."]')
    ] = None
    grid: GridSection = GridSection.model_construct()
    disturbance: DisturbanceSection = DisturbanceSection.model_construct()
    search: SearchSection = SearchSection.model_construct()
    limits: LimitsSection = LimitsSection.model_construct()
    check: CheckSection = CheckSection.model_construct()
    sweep: SweepSection = SweepSection.model_construct()
    remedy: RemedySection = RemedySection.model_construct()

    def settings(self) -> dict[str, Any]:
        """The keys that are set, by section, as plain data."""
        return _plain(self)


def _plain(value: Any) -> Any:
    if not isinstance(value, Section):
        return value
    return {k: _plain(v) for k, v in value.given().items() if not isinstance(v, Section) or v.given()}


def declared(section: type[Section]) -> dict[str, Option]:
    """A section's keys."""
    fields = section.model_fields.items()
    return {name: each for name, field in fields for each in field.metadata if isinstance(each, Option)}


SECTIONS: dict[str, type[Section]] = {
    name: type(field.default)
    for name, field in Scenario.model_fields.items()
    if isinstance(field.default, Section)
}
_PARTS: dict[str, type[Section]] = {"": Scenario, **SECTIONS}
KEYS = {name: option for section in _PARTS.values() for name, option in declared(section).items()}
HOMES = {name: title for title, section in _PARTS.items() for name in declared(section)}  # "" is the top
SET_KEYS = {
    option.of_set: tuple(name for name, other in KEYS.items() if other.of_set == option.of_set)
    for option in KEYS.values()
    if option.of_set
}
# A sweep varies these keys, and the entries of these tables as TABLE.KEY.
SWEPT_TABLES = tuple(
    name for name, key in KEYS.items() if key.sweep and key.form in (Form.TABLE, Form.TABLES)
)
SWEPT_KEYS = tuple(name for name, key in KEYS.items() if key.sweep and (key.range or key.words))


def rivals(name: str) -> set[str]:
    """The keys that cannot stand beside this one."""
    own = KEYS[name]
    return {
        other
        for other, key in KEYS.items()
        if other in own.rivals or name in key.rivals or (own.of_set and key.of_set not in (None, own.of_set))
    }
