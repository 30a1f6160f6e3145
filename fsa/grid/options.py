"""The options of `load_model`. Each is declared here once, for Python, scenarios and the command line."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Annotated, Any, get_args

from numpy.typing import ArrayLike

from fsa.errors import InputError
from fsa.model.limits import BASE_MVA, F0, OSCILLATION_DAMPING, Range
from fsa.model.option import Form, Option, require_plain
from fsa.readers.physical import USUAL_H
from fsa.readers.sources import Source
from fsa.wording import quoted, suggestion

INERTIA = Range(1e-12, 1e12)  # m in seconds on the system base
_PARAMETER = Range(1e-12, 1e12)  # products of a few of these stay far from overflow


@dataclass(frozen=True, eq=False)
class GridOptions:
    """What the user asked for, checked. None leaves a choice to fsa, which then states it."""

    case: Annotated[
        Source | ArrayLike,
        Option(
            "a power-flow case or a ready Laplacian: a file, powerfulcases:NAME[/FILE] or andes:PATH",
            '"grid.raw"',
            form=Form.FILE,
            flag=False,
        ),
    ]
    _: KW_ONLY
    dyr: Annotated[Source | None, Option("the PSS/E dynamics file", '"grid.dyr"', form=Form.FILE)] = None
    units: Annotated[
        Any, Option("a units table: a CSV or xlsx file, or its rows", '"units.csv"', form=Form.FILE)
    ] = None
    f0: Annotated[
        float | None,
        Option(
            "the nominal frequency in Hz, by default the file's",
            "50",
            F0,
            sweep=True,
        ),
    ] = None
    nodes: Annotated[
        str | None,
        Option(
            "where machines are placed: internal, the default where reactances are known, or terminal",
            '"internal"',
            words=("terminal", "internal"),
            form=Form.WORD,
        ),
    ] = None
    losses: Annotated[
        bool | None, Option("whether the coupling keeps the network's losses", "true", form=Form.SWITCH)
    ] = None
    oscillation_damping: Annotated[
        float | None,
        Option(
            "κ in 1/s, the damping between machines; by default 0.5 for damper windings that are left out",
            "0.5",
            OSCILLATION_DAMPING,
            sweep=True,
        ),
    ] = None
    at: Annotated[
        str | Sequence[int] | None,
        Option(
            "where steps strike: generators (the nodes), units (each singly), loads, all, or a list of buses",
            '"generators"',
            words=("generators", "loads", "all", "units"),
            form=Form.PLACES,
        ),
    ] = "generators"
    island: Annotated[
        int | None, Option("any bus of the island to study, by its number in the case", "1")
    ] = None
    base_mva: Annotated[
        float | None, Option("the system base of a ready Laplacian in MVA", "100", BASE_MVA)
    ] = None
    uniform_h: Annotated[
        float | None,
        Option(
            "H in seconds for the generators that have none, on their own base",
            "4",
            Range(1e-6, 1e6, usual=USUAL_H),
            sweep=True,
        ),
    ] = None
    uniform_damping: Annotated[
        float | None,
        Option(
            "D in p.u. for the machines that have none, on their own base",
            "2",
            Range(0, 1e6, usual=(0, 100)),
            sweep=True,
        ),
    ] = None
    damping_rate: Annotated[
        float | None,
        Option(
            "the ratio d / m in 1/s for all machines, the paper's rule",
            "3.65",
            Range(0, 1e6, usual=(0, 50)),
            sweep=True,
            rivals=("uniform_damping",),
        ),
    ] = None
    inertia: Annotated[
        ArrayLike | None,
        Option(
            f"m in seconds on the system base: one number, or one per generator in order ({INERTIA})",
            "[12.8, 6.0]",
            form=Form.TABLE,
            sweep=True,
        ),
    ] = None
    scale_inertia: Annotated[
        float | None,
        Option("a factor on every machine's inertia", "0.5", Range(1e-6, 1e6, usual=(0.01, 10)), sweep=True),
    ] = None
    scale_coupling: Annotated[
        float | None, Option("a factor on the coupling L_B", "0.5", Range(1e-12, 1e12), sweep=True)
    ] = None
    governor: Annotated[
        Mapping[str, Any] | None,
        Option(
            "a model and its parameters, for the machines that have no governor",
            '{ model = "first-order", r = 0.05, t = 5 }',
            magnitudes=_PARAMETER,
            form=Form.TABLE,
            sweep=True,
        ),
    ] = None
    inverters: Annotated[
        Sequence[Mapping[str, Any]] | None,
        Option(
            "machines to replace by grid-forming inverters, with a model and its parameters",
            '[{ machines = [1, 2], model = "droop", droop = 0.05, filter_time = 0.1 }]',
            magnitudes=_PARAMETER,
            form=Form.TABLES,
            sweep=True,
        ),
    ] = None
    dynamics: Annotated[
        str | None,
        Option(
            "the model: classical, the default, or detailed, with machines, exciters and stabilisers in full",
            '"detailed"',
            words=("classical", "detailed"),
            form=Form.WORD,
        ),
    ] = "classical"
    shaft: Annotated[
        str | None,
        Option(
            "what a turbine's output is taken as: power, the detailed default, or torque, the classical one",
            '"power"',
            words=("power", "torque"),
            form=Form.WORD,
        ),
    ] = None
    load_shares: Annotated[
        Mapping[str, float] | None,
        Option(
            "the loads' shares of constant impedance, current and power, in a detailed model; they sum to 1",
            "{ impedance = 0.4, current = 0.3, power = 0.3 }",
            Range(0, 1),
            form=Form.TABLE,
        ),
    ] = None
    load_damping: Annotated[
        float | None,
        Option(
            "the loads' change in p.u. per p.u. of frequency, in a detailed model",
            "1.5",
            Range(0, 100, usual=(0, 5)),
            sweep=True,
        ),
    ] = 0.0
    dead_bands: Annotated[
        bool | None,
        Option(
            "whether a governor inside its dead band gives no response in the linear model, as by default",
            "true",
            form=Form.SWITCH,
        ),
    ] = True
    measure: Annotated[
        str | None,
        Option(
            "whose frequency is watched: the rotors', the default, or that at all buses or at the loads",
            '"buses"',
            words=("rotors", "buses", "loads"),
            form=Form.WORD,
        ),
    ] = "rotors"
    meter_lag: Annotated[
        float | None,
        Option(
            "the lag in seconds of the meter for a bus's frequency, 0.1 by default",
            "0.1",
            Range(1e-6, 1e3, usual=(0, 1)),
            sweep=True,
        ),
    ] = None
    fast_response: Annotated[
        Sequence[Mapping[str, Any]] | None,
        Option(
            "batteries or fast reserve: bus, mw, droop or trigger_hz, dead_band_hz, delay, lag and ramp_mw_s",
            "[{ bus = 8, mw = 100, droop = 0.01, dead_band_hz = 0.015, delay = 0.1, ramp_mw_s = 500 }]",
            magnitudes=_PARAMETER,
            form=Form.TABLES,
            sweep=True,
        ),
    ] = None
    load_shedding: Annotated[
        Sequence[Mapping[str, Any]] | None,
        Option(
            "the stages of under-frequency load shedding: threshold_hz, delay, share and, if not all, buses",
            "[{ threshold_hz = 59.3, delay = 0.2, share = 0.05 }]",
            magnitudes=_PARAMETER,
            form=Form.TABLES,
            sweep=True,
        ),
    ] = None
    additions: Annotated[
        Sequence[Mapping[str, Any]] | None,
        Option(
            "what is added at a node: inertia in seconds, damping in p.u., or storage_mw with its design",
            '[{ node = "1", inertia = 3.5 }, { node = "2", storage_mw = 40, storage_droop = 0.05 }]',
            magnitudes=_PARAMETER,
            form=Form.TABLES,
        ),
    ] = None

    def __post_init__(self) -> None:
        for field in fields(self):
            value, option = getattr(self, field.name), OPTIONS[field.name]
            if value is None:
                if field.name != "case":
                    object.__setattr__(self, field.name, field.default)
                continue
            if not (field.name == "case" and isinstance(value, Mapping)):  # a pandapower network nests deeply
                require_plain(field.name, value)
            if option.form is Form.TABLE and isinstance(value, Mapping):
                value = dict(value)
            elif option.form is Form.NUMBER and option.range is not None:
                object.__setattr__(self, field.name, option.range.check(field.name, value))
            option.check(field.name, value)
            for rival in option.rivals:
                if getattr(self, rival) is not None:
                    raise InputError(f"{rival} and {field.name} both set the same thing. Give one of them.")

    def changed(self, **changes: Any) -> "GridOptions":
        """These options with other values, for the same files."""
        free = [name for name, option in OPTIONS.items() if option.form is not Form.FILE]
        for name in changes:
            if name not in free:
                raise InputError(f"{quoted(name)} is no option that can change. {suggestion(name, free, 30)}")
        return replace(self, **changes)

    def doubts(self) -> list[str]:
        """A warning for each value that no real grid has."""
        found = (option.doubt(name, getattr(self, name)) for name, option in OPTIONS.items())
        return [text for text in found if text]


TYPES: dict[str, Any] = {field.name: get_args(field.type)[0] for field in fields(GridOptions)}
OPTIONS: dict[str, Option] = {field.name: get_args(field.type)[1] for field in fields(GridOptions)}
