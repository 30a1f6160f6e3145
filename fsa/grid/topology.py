"""Islands, buses joined without impedance, and the admittance matrix."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components
from scipy.sparse.linalg import splu

from fsa.errors import InputError, IslandError
from fsa.readers.case import ISOLATED, SLACK, Case, Complex, Index, Mask, Notes
from fsa.wording import counted, listing, quoted

# Far below any real impedance in p.u., and far above what rounding leaves of a star leg of zero.
ZERO_IMPEDANCE = 1e-9


def components(size: int, start: Index, end: Index) -> Index:
    links = sparse.coo_array((np.ones(len(start)), (start, end)), shape=(size, size))
    return connected_components(links, directed=False)[1]


def bus_list(case: Case, members: Mask, most: int = 8) -> str:
    numbers = case.buses.number[members & (case.buses.number >= 0)]
    return f"{'bus' if len(numbers) == 1 else 'buses'} {listing(numbers.tolist(), most)}"


def live_island(case: Case, choice: int | None, notes: Notes) -> Case:
    """The one island that has generators, or the one that holds the bus `choice`."""
    buses, branches = case.buses, case.branches
    alive = buses.kind != ISOLATED
    closed = alive[branches.start] & alive[branches.end]
    island = components(len(buses), branches.start[closed], branches.end[closed])
    fed = [buses.position[unit.bus] for unit in case.generators]
    live = list(dict.fromkeys(island[at] for at in fed if alive[at]))
    if not live:
        raise InputError("The case has no generator in service. Check the generators' status and bus types.")
    if choice is None and len(live) > 1:
        live = _not_switched_off(case, island, live, notes)
    if choice is None and len(live) > 1:
        names = [f"{{{bus_list(case, island == each)}}}" for each in live[:8]] + [""] * (len(live) - 8)
        example = buses.number[np.argmax(island == live[0])]
        raise IslandError(
            f"The grid is disconnected: it has {len(live)} islands with generators, {listing(names)}. "
            f"Choose one by any of its buses with `island`, such as --island {example}."
        )
    chosen = live[0]
    if choice is not None:
        if choice not in buses.position or island[buses.position[choice]] not in live:
            raise InputError(
                f"island: bus {quoted(choice)} is in no island with generators. Give a bus that is."
            )
        chosen = island[buses.position[choice]]
    dead, others = ~np.isin(island, live), np.isin(island, live) & (island != chosen)
    if (dead & (buses.number >= 0)).any():
        load = buses.load[dead].real.sum() * case.base_mva
        notes.ignored.append(
            f"Dropped as isolated or in a dead island: {bus_list(case, dead)}, with {load:,.1f} MW of load."
        )
    if others.any():
        notes.ignored.append(
            f"Only the island of bus {choice} is assessed. Left out: "
            f"{counted(len(live) - 1, 'live island')}, with {bus_list(case, others)}."
        )
    return case.restricted(island == chosen)


def _not_switched_off(case: Case, island: Index, live: list[int], notes: Notes) -> list[int]:
    """Drop the islands that cannot run alone.

    Those have fixed generators alone, or lie behind an open switch without a load or without the slack bus.
    """
    buses = case.buses
    switched = set(island[np.isin(buses.number, list(case.open_switches))])
    loaded, balanced = set(island[buses.load != 0]), set(island[buses.kind == SLACK])
    regulated = {island[buses.position[unit.bus]] for unit in case.generators if unit.regulating}
    running = loaded & balanced or loaded
    kept = [each for each in live if each in regulated and (each in running or each not in switched)] or live
    off = np.isin(island, np.setdiff1d(live, kept))
    lost = [unit for unit in case.generators if off[buses.position[unit.bus]]]
    if lost:
        notes.warnings.append(
            f"Generator {listing(unit.key for unit in lost)} is in service but cut off from the grid, so it "
            f"does not count: {sum(unit.mva for unit in lost):,.0f} MVA. Check the switches around it."
        )
    return kept


def require_whole(case: Case, outage: str) -> Case:
    """Refuse an outage that cuts any bus off. The star point of a tripped transformer just goes."""
    island = components(len(case.buses), case.branches.start, case.branches.end)
    real = case.buses.number >= 0
    main = island == np.bincount(island[real]).argmax()
    if (real & ~main).any():
        load = case.buses.load[~main].real.sum() * case.base_mva
        lost = [unit for unit in case.generators if not main[case.buses.position[unit.bus]]]
        output = sum(unit.power.real for unit in lost) * case.base_mva
        raise IslandError(
            f"Without {outage} the grid falls into islands: it loses {bus_list(case, ~main)}, with "
            f"{load:,.1f} MW of load and {output:,.1f} MW from {counted(len(lost), 'generator')}. "
            "Assess each island as a case of its own."
        )
    return case if main.all() else case.restricted(main)


@dataclass(frozen=True, eq=False)
class Network:
    """The grid over its points. Buses joined without impedance are one point.

    Attributes:
        point, ratio: bus b has the voltage ratio[b] * V[point[b]].
        admittance: Y over the points, in sorted CSR form. Each entry has its mirror image, if only as a zero.
    """

    point: Index
    ratio: Complex
    admittance: Any

    @property
    def size(self) -> int:
        return self.admittance.shape[0]

    def total(self, per_bus: Complex) -> Complex:
        """Powers at the buses, summed at the points."""
        summed = np.zeros(self.size, complex)
        np.add.at(summed, self.point, per_bus)
        return summed


def build_network(case: Case) -> Network:
    branches, size = case.branches, len(case.buses)
    short = np.abs(branches.impedance) < ZERO_IMPEDANCE
    point, ratio = _merge(case, short)
    series = np.where(short, 0, 1 / np.where(short, 1, branches.impedance))
    start, end, tap, own = branches.start, branches.end, branches.tap, np.arange(size)
    rows, columns = (
        np.concatenate([start, end, start, end, own]),
        np.concatenate([start, end, end, start, own]),
    )
    entries = np.concatenate(
        [
            (series + branches.start_shunt) / np.abs(tap) ** 2,
            series + branches.end_shunt,
            -series / tap.conj(),
            -series / tap,
            case.buses.shunt,
        ]
    )
    entries *= ratio[rows].conj() * ratio[columns]
    points = int(point.max()) + 1
    admittance = sparse.csr_matrix((entries, (point[rows], point[columns])), (points, points))
    admittance.sum_duplicates()  # SciPy 1.13.0 leaves them in
    return Network(point, ratio, admittance)


def factorise(matrix: Any) -> Any:
    """Sparse LU factors of a CSC matrix with a grid's symmetric pattern. RuntimeError means singular."""
    thin = {"relax": 1, "panel_size": 1}  # a grid's factors have no dense blocks worth forming
    return splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0.1, options={"SymmetricMode": True}, **thin)


def _merge(case: Case, short: Mask) -> tuple[Index, Complex]:
    """Join the ends of branches without impedance, keeping the ratio of any ideal transformer among them."""
    branches, size = case.branches, len(case.buses)
    ratio = np.ones(size, complex)
    if not short.any():
        return np.arange(size), ratio
    start, end, tap = branches.start[short], branches.end[short], branches.tap[short]
    point = components(size, start, end).astype(np.intp)
    steps = dict(zip(zip(start, end, strict=True), 1 / tap, strict=True))
    steps |= dict(zip(zip(end, start, strict=True), tap, strict=True))
    links = sparse.csr_matrix((np.ones(len(start)), (start, end)), (size, size))
    first_bus = np.unique(point, return_index=True)[1]
    for root in first_bus[np.unique(point[start[tap != 1]])]:
        order, parent = breadth_first_order(links, root, directed=False)
        for bus in order[1:]:
            ratio[bus] = ratio[parent[bus]] * steps[parent[bus], bus]
    looped = np.abs(ratio[end] * tap - ratio[start]) > ZERO_IMPEDANCE
    if looped.any():
        raise InputError(
            f"{branches.label[short][looped][0]} closes a loop that has no impedance but a turns ratio, so "
            "an infinite current would circulate. Give it an impedance."
        )
    return point, ratio
