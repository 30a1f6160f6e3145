"""MATPOWER cases, versions 1 and 2."""

import re

import numpy as np

from fsa.errors import InputError
from fsa.model.checks import Array
from fsa.readers.case import (
    Branches,
    Buses,
    Case,
    Generator,
    Mask,
    Notes,
    branch_labels,
    numbered,
    subset,
    telling_names,
)
from fsa.readers.matlab import Script
from fsa.readers.matlab_workspace import UnreadableError
from fsa.readers.physical import LARGEST_RATING, USUAL_PER_UNIT, outside
from fsa.wording import counted, listing

_USED = ("bus", "gen", "branch", "dcline", "baseMVA", "gentype", "genfuel", "freq")
# Costs, limits and results of the optimal power flow, and labels. None describes the grid itself.
_NO_EFFECT = re.compile(
    r"version|areas|reserves|if|softlims|userfcn|order|success|et|iterations|basekva|ne_branch|[aluhnfx]|"
    r"fparm|cw|z[0lu]|mu|om|var|nl[ei]|lin|qdc|raw|d?g|.*(cost|names?|_ids?|geo|coords?)"
)
# The codes of MATPOWER's gentypes.m and genfuels.m that are no synchronous machine.
_OTHER_TYPES = {
    **dict.fromkeys(("wt", "ws", "w1", "w2", "w3", "w4", "wind"), "wind plant"),
    **dict.fromkeys(("pv", "solar"), "solar plant"),
    **dict.fromkeys(("ba", "es", "fw", "ess", "battery", "storage"), "energy storage"),
    **dict.fromkeys(("ha", "hb", "hk"), "wave or tidal plant"),
    "fc": "fuel cell",
    "dc": "HVDC tie",
    "sv": "static var compensator",
    "mp": "motor",
    "dl": "dispatchable load",
}
_STEAM_TYPES = ("st", "cp")  # with these, a solar plant is a thermal one


def is_matpower(script: Script) -> bool:
    if script.find("bus") and script.find("line") and script.find("mac_con"):
        return False
    return any(script.find(name) for name in (f"{script.output}.bus", "gen", "branch"))


def read_matpower(script: Script, notes: Notes) -> Case:
    prefix = f"{script.output}." if script.find(f"{script.output}.bus") else ""
    names = [prefix + name for name in _USED]
    bus_name, _, branch_name, link_name, base_name, *_ = names
    bus, base = script.matrix(bus_name, 9), script.scalar(base_name)
    if base is None or not script.find(branch_name):
        missing = base_name if base is None else branch_name
        raise InputError(f"{script.path} has no {missing}. Check that the file is a complete MATPOWER case.")
    branch = script.matrix(branch_name, 11, required=False)
    links = script.matrix(link_name, 7, required=False)
    script.require_finite(bus_name, bus[:, [0, 1, 2, 3, 4, 5, 7, 8]])
    script.require_finite(branch_name, branch[:, [0, 1, 2, 3, 4, 8, 9, 10]])
    script.require_finite(link_name, links[:, :7])
    script.require(bus_name, np.isin(bus[:, 1], (1, 2, 3, 4)), "the bus type must be 1, 2, 3 or 4")
    script.require(bus_name, bus[:, 7] >= 0, "the voltage magnitude is negative")
    script.require(branch_name, np.isin(branch[:, 10], (0, 1)), "the status must be 0 or 1")

    numbers = script.bus_numbers(bus_name, bus[:, 0])
    generators = _generators(script, prefix, numbers, base, notes)
    buses = Buses(
        number=numbers,
        kind=bus[:, 1].astype(np.int64),
        voltage=bus[:, 7] * np.exp(1j * np.radians(bus[:, 8])),
        load=(bus[:, 2] + 1j * bus[:, 3]) / base,
        injection=_link_injections(script, link_name, links, numbers, notes) / base,
        shunt=(bus[:, 4] + 1j * bus[:, 5]) / base,
    )
    branches = pi_branches(script, branch_name, branch[:, [0, 1, 2, 3, 4, 8, 9]], numbers, notes)
    script.note_statements(names, notes)
    if prefix:
        _note_other_fields(script, notes)
    f0 = script.frequency(f"{prefix}freq", notes)
    in_service, named = subset(branches, branch[:, 10] > 0), _bus_names(script, prefix, numbers)
    return Case(script.path.stem, "MATPOWER", base, buses, in_service, generators, f0, bus_names=named)


def _bus_names(script: Script, prefix: str, numbers: np.ndarray) -> dict[int, str]:
    names = script.peek(f"{prefix}bus_name")
    if not (isinstance(names, np.ndarray) and names.size == numbers.size):
        return {}
    pairs = zip(numbers.tolist(), names.flat, strict=True)
    return telling_names((number, name) for number, name in pairs if isinstance(name, str))


def _generators(
    script: Script, prefix: str, numbers: np.ndarray, base: float, notes: Notes
) -> tuple[Generator, ...]:
    name = f"{prefix}gen"
    gen = np.pad(script.matrix(name, 8), ((0, 0), (0, 2)), constant_values=np.nan)[:, :10]
    _, output, _, _, _, setpoint, rating, status, most, least = gen.T
    # Some cases leave the machine base as NaN, which means the system base as 0 does.
    rating[np.isnan(rating) | (rating == 0)] = base
    script.require_finite(name, gen[:, [0, 1, 2, 5, 6, 7]])
    on = status > 0
    script.require(name, ((setpoint > 0) & (rating > 0)) | ~on, "Vg and mBase must be positive")
    for odd, cause in (
        (outside(setpoint, USUAL_PER_UNIT), "Vg is far from 1, so it may not be in p.u."),
        (
            (rating > LARGEST_RATING) & (rating != base),
            "mBase is beyond any plant's, so it may not be in MVA",
        ),
        ((output > 2 * most) & (most > 0), "Pg is over twice Pmax"),
    ):
        script.warn(name, odd & on, cause, notes)
    hosts = numbers[script.positions(name, gen[:, 0], numbers)].tolist()
    marks = _marks(script, prefix, (least < 0) & (most == 0), notes)
    return tuple(
        Generator(
            host,
            unit_id,
            complex(row[1], row[2]) / base,
            row[6],
            row[7] > 0,
            setpoint=row[5],
            marked_as=mark,
        )
        for host, unit_id, row, mark in zip(hosts, numbered(hosts), gen.tolist(), marks, strict=True)
    )


def _marks(script: Script, prefix: str, is_load: Mask, notes: Notes) -> list[str | None]:
    """What each generator is, if it is no synchronous machine. Its limits tell a load, as in isload.m."""
    kinds, fuels = (script.labels(prefix + name, len(is_load), notes) for name in ("gentype", "genfuel"))
    return [
        _OTHER_TYPES["dl"]
        if load
        else _OTHER_TYPES.get(kind)
        or (None if fuel == "solar" and kind in _STEAM_TYPES else _OTHER_TYPES.get(fuel))
        for kind, fuel, load in zip(kinds, fuels, is_load.tolist(), strict=True)
    ]


def _note_other_fields(script: Script, notes: Notes) -> None:
    """Extensions keep storage, switches, DC grids and three-phase networks in tables of their own."""
    known = {name.lower() for name in _USED}
    tables: list[str] = []
    others: list[str] = []
    for name, value in script.peek(script.output).items():
        if name.lower() in known or not name.isidentifier() or not np.size(value):
            continue
        numeric = isinstance(value, np.ndarray) and value.dtype != object and value.size > 1
        if not _NO_EFFECT.fullmatch(name.lower()):
            (tables if numeric or isinstance(value, dict | UnreadableError) else others).append(name)
    if others:
        notes.ignored.append(f"Left out of {script.path.name}: the field {listing(others)}.")
    if tables:
        notes.warnings.append(
            f"{script.path.name} has tables that fsa does not read: {listing(tables, 12)}. Whatever "
            "equipment or dynamics they describe is left out, which can change the answer."
        )


def pi_branches(script: Script, name: str, table: Array, numbers: np.ndarray, notes: Notes) -> Branches:
    """Branches from the columns: from, to, r, x, total charging, tap (0 for a line), shift in degrees."""
    start, end = (script.positions(name, table[:, column], numbers) for column in (0, 1))
    script.require(name, table[:, 5] >= 0, "the tap ratio is negative")
    taps = np.where(table[:, 5] == 0, 1.0, table[:, 5])
    script.warn(
        name, outside(taps, USUAL_PER_UNIT), "the tap ratio is far from 1, so it may not be in p.u.", notes
    )
    script.warn(name, start == end, "the branch ends where it starts", notes)
    ends = list(zip(numbers[start].tolist(), numbers[end].tolist(), strict=True))
    wound = ~np.isin(table[:, 5], (0, 1)) | (table[:, 6] != 0)
    return Branches(
        label=np.array(branch_labels(ends, wound.tolist(), [None] * len(ends)), str),  # type: ignore[arg-type]
        start=start,
        end=end,
        impedance=table[:, 2] + 1j * table[:, 3],
        tap=taps * np.exp(1j * np.radians(table[:, 6])),
        start_shunt=0.5j * table[:, 4],
        end_shunt=0.5j * table[:, 4],
    )


def _link_injections(
    script: Script, name: str, links: Array, numbers: np.ndarray, notes: Notes
) -> np.ndarray:
    injection = np.zeros(len(numbers), complex)
    start, end = (script.positions(name, links[:, column], numbers) for column in (0, 1))
    on = links[:, 2] > 0
    # The power that arrives is an output of MATPOWER; its input is the loss, in columns 16 and 17.
    arriving = links[:, 3] * (1 - links[:, 16]) - links[:, 15] if links.shape[1] > 16 else links[:, 4]
    script.require_finite(name, arriving[:, None])
    np.add.at(injection, start[on], (-links[:, 3] + 1j * links[:, 5])[on])
    np.add.at(injection, end[on], (arriving + 1j * links[:, 6])[on])
    if on.any():
        notes.assumptions.append(
            f"HVDC is a fixed injection at each end: {counted(int(on.sum()), 'link')}. The reactive power is "
            "the stored one, and no terminal holds its voltage."
        )
    return injection
