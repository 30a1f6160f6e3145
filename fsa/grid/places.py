"""A solved case's nodes, and the places where steps strike."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, repeat
from typing import Any, NamedTuple

import numpy as np

from fsa.errors import InputError
from fsa.grid.powerflow import PowerFlow
from fsa.grid.reuse import reused
from fsa.grid.settings import Settings
from fsa.grid.topology import Network
from fsa.model.checks import Array
from fsa.readers.case import Buses, Case, Generator, Index


class Input(NamedTuple):
    """A step on a node's own swing equation, or else at the bus in position `bus`. Powers are in p.u.

    Attributes:
        power: the generation less the load.
        load: the part of it that is a bus's load.
    """

    name: str
    power: float
    node: int | None = None
    bus: int = 0
    rating: float = np.nan
    load: float = 0.0


@dataclass(frozen=True)
class Places:
    """Each node, and each infinite bus, is a list of positions among the case's generators.

    Attributes:
        measured: the positions of the buses whose frequency is watched. There are none for rotors.
    """

    nodes: list[list[int]]
    infinite: list[list[int]]
    names: list[str]
    inputs: list[Input]
    measured: Index

    def require_nodes(self) -> None:
        if not self.nodes:
            raise InputError(
                "No machine with inertia is left, so there is no frequency to assess. Give one an H."
            )

    def model_fields(self, case: Case, settings: Settings) -> dict[str, Any]:
        """What every kind of model says of its nodes and inputs."""
        power = np.array([each.power for each in self.inputs])
        load = np.array([each.load for each in self.inputs])
        return {
            "buses": tuple(case.generators[node[0]].bus for node in self.nodes),
            "inputs": tuple(each.name for each in self.inputs),
            "input_power": power,
            "input_gross": np.maximum(np.abs(power + load), np.abs(load)),
            "input_rating": np.array([each.rating for each in self.inputs]),
            "f0": settings.f0,
            "base_mva": case.base_mva,
        }


def find_places(case: Case, flow: PowerFlow, settings: Settings) -> Places:
    """With terminal nodes, the machines on one point of the network are one node."""
    network = flow.network if flow.intact is None else flow.intact.network
    nodes, infinite, names = _nodes(case.generators, case.buses, network, settings.nodes == "terminal")
    inputs = _inputs(case, flow.power.real.tolist(), nodes, names, settings)
    measured = {"buses": case.buses.number >= 0, "loads": case.buses.load != 0}.get(settings.measure, [])
    return Places(nodes, infinite, names, inputs, np.flatnonzero(measured))


@reused
def _nodes(
    generators: Sequence[Generator], buses: Buses, network: Network, terminal: bool
) -> tuple[list[list[int]], list[list[int]], list[str]]:
    """The nodes, the infinite buses, and the nodes' names."""
    groups: dict[int, list[int]] = {}
    for at, unit in enumerate(generators):
        if unit.machine is not None:
            groups.setdefault(network.point[buses.position[unit.bus]] if terminal else at, []).append(at)
    nodes: list[list[int]] = []
    infinite: list[list[int]] = []
    for group in groups.values():
        machines = [generators[at].machine for at in group]
        (infinite if any(machine and machine.infinite for machine in machines) else nodes).append(group)
    names = [str(generators[node[0]].plant if terminal else generators[node[0]].name) for node in nodes]
    return nodes, infinite, names


@reused
def _ratings(generators: Sequence[Generator]) -> Array:
    return np.array([(unit.machine or unit).mva for unit in generators], float)


def _inputs(
    case: Case, output: list[float], nodes: list[list[int]], names: list[str], settings: Settings
) -> list[Input]:
    buses, generators, at = case.buses, case.generators, settings.at
    ratings = (_ratings(generators) / case.base_mva).tolist()
    members = np.fromiter(chain.from_iterable(nodes), np.intp)
    rows = np.arange(len(nodes)).repeat(np.fromiter(map(len, nodes), np.intp))
    powers, sums = (np.bincount(rows, np.take(each, members)).tolist() for each in (output, ratings))
    at_nodes = list(map(Input, names, powers, range(len(nodes)), repeat(0), sums))
    if at == "generators":
        return at_nodes
    node_of = {each: row for row, node in enumerate(nodes) for each in node}
    if at == "units":
        return [
            Input(str(unit.name), output[each], node_of.get(each), buses.position[unit.bus], ratings[each])
            for each, unit in enumerate(generators)
            if unit.machine is None or each in node_of
        ]

    power: Any = -buses.load.real
    if at == "loads":
        chosen = buses.number[buses.load != 0].tolist()
        if not chosen:
            raise InputError('at: the case has no loads. Choose "generators", "all" or a list of buses.')
    else:
        for each, unit in enumerate(generators):
            if unit.machine is None or at != "all":
                power[buses.position[unit.bus]] += output[each]
        chosen = list(at) if isinstance(at, tuple) else buses.number[buses.number >= 0].tolist()

    def at_bus(name: str, bus: int) -> Input:
        place = buses.position[bus]
        return Input(name, power[place], bus=place, load=float(buses.load[place].real))

    if at != "all":
        return [at_bus(str(bus), bus) for bus in chosen]
    covered = {generators[each].bus for each in node_of} if settings.nodes == "terminal" else set()
    return at_nodes + [at_bus(f"bus {bus}", bus) for bus in chosen if bus not in covered]
