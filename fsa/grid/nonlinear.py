"""A solved case's nonlinear equations: its devices at rest, on the circuit that an event leaves."""

import math
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from fsa.devices.groups import Branches
from fsa.devices.headroom import Limiters, limiters
from fsa.devices.instruments import Instruments
from fsa.devices.system import Circuit, System
from fsa.devices.wiring import Site, Wiring, wire
from fsa.errors import InputError
from fsa.grid.instruments import find_instruments
from fsa.grid.meters import Meter, bus_matrix, find_meters, meter_matrix
from fsa.grid.outages import full_labels, generator_label, without
from fsa.grid.places import Places
from fsa.grid.powerflow import PowerFlow
from fsa.grid.settings import Settings
from fsa.grid.sites import TIE_REACTANCE, generator_sites, load_sites, reserve_sites
from fsa.grid.topology import Network, build_network, bus_list, components
from fsa.model.checks import Array
from fsa.model.trip import Trip
from fsa.readers.case import Case, Complex, Index, Mask, Notes
from fsa.wording import counted, listing


class _Sites(NamedTuple):
    """The generators' sites then the loads', and then those of fast response.

    Attributes:
        of_generator: the site of each generator that has one, by position.
        scale: each one's rating over the system base.
        step_up, turns: the impedance and the ratio of the transformer between each one and its bus.
    """

    all: list[Site]
    of_generator: dict[int, int]
    bus: Index
    scale: Array
    step_up: Complex
    turns: Array
    meters: list[Meter]
    notes: Notes


@dataclass(frozen=True, eq=False)
class GridEquations:
    """Nothing is built until an event is asked for, since most studies of a classical model ask for none."""

    case: Case
    flow: PowerFlow
    settings: Settings
    places: Places

    def system(
        self, step: Array | None = None, trip: Trip | None = None, acted: Mask | None = None
    ) -> System:
        """The equations under a step at the inputs in p.u., a trip, both or neither, after these relays."""
        if self.settings.scale_coupling != 1:
            raise InputError("scale_coupling has no meaning in the full network that a trip needs. Drop it.")
        labels = () if trip is None else full_labels(self.case, trip.labels)
        acted = np.zeros(len(self.instruments.relays.bus), bool) if acted is None else acted
        return System(self.wiring, self._circuit(step, labels, acted), step)

    def limiters(self, direction: str) -> Limiters | None:
        """The linear model of the signals that have limits, if there are any."""
        governed = any(unit.machine and unit.machine.turbine for unit in self.case.generators)
        if not (governed or self.settings.schemes.droops):
            return None
        inputs = tuple(each.name for each in self.places.inputs)
        branches = Branches(direction, self.settings.dead_bands)
        return limiters(self.system(), branches, inputs=inputs, f0=self.settings.f0)

    @cached_property
    def instruments(self) -> Instruments:
        return find_instruments(self.case, self.settings, self.places)

    @cached_property
    def sites(self) -> _Sites:
        case, notes = self.case, Notes()
        units = generator_sites(case, self.settings, self.places)
        sites = [
            *units.values(),
            *load_sites(case, self.settings, self.places),
            *reserve_sites(self.settings),
        ]
        step_up, turns = np.zeros(len(sites), complex), np.ones(len(sites))
        if self.settings.nodes != "terminal":
            for site, at in enumerate(units):
                step_up[site], turns[site] = case.generators[at].step_up or (0j, 1.0)
        return _Sites(
            sites,
            {at: site for site, at in enumerate(units)},
            np.array([case.buses.position[site.bus] for site in sites], np.intp),
            np.array([site.mva for site in sites]) / case.base_mva,
            step_up,
            turns,
            find_meters(case, sites, notes),
            notes,
        )

    @cached_property
    def wiring(self) -> Wiring:
        case, flow, sites = self.case, self.flow, self.sites
        power = np.zeros(len(sites.all), complex)
        power[: len(sites.of_generator)] = flow.power[list(sites.of_generator)]
        current = (power / flow.bus_voltage[sites.bus]).conj() * sites.turns / sites.scale
        values = self._meters(case, flow.network) @ np.concatenate([flow.voltage, current])
        readings = {
            (meter.site, meter.name + part): number
            for meter, value in zip(sites.meters, values.tolist(), strict=True)
            for part, number in (("r", value.real), ("i", value.imag))
        }
        return wire(
            sites.all, readings, {"system_mva": case.base_mva, "omega0": 2 * math.pi * self.settings.f0}
        )

    @cached_property
    def _drawn(self) -> Complex:
        """The power at each bus that no site accounts for, such as loads and generators without dynamics."""
        case, flow, network = self.case, self.flow, self.flow.network
        drawn, delivered = case.buses.load - case.buses.injection, np.zeros(len(case.buses), complex)
        for at, unit in enumerate(case.generators):
            if at in self.sites.of_generator:
                delivered[case.buses.position[unit.bus]] += flow.power[at]
            else:
                drawn[case.buses.position[unit.bus]] -= flow.power[at]
        # With the power flow's own mismatch among the loads, the equations rest exactly.
        unexplained = (
            network.total(delivered - drawn) - flow.voltage * (network.admittance @ flow.voltage).conj()
        )
        drawn[np.unique(network.point, return_index=True)[1]] += unexplained
        return drawn

    @cached_property
    def _inertia(self) -> Array:
        """Each site's weight in a node's speed. Only a transfer function can lack inertia."""
        inertia = np.zeros(len(self.sites.all))
        for at, site in self.sites.of_generator.items():
            if (machine := self.case.generators[at].machine) and not machine.infinite:
                inertia[site] = max(machine.unit.inertia * machine.mva, np.finfo(float).eps)
        return inertia

    def _terminals(self, network: Network) -> tuple[Any, Any]:
        """The voltage behind each site's step-up ratio, and that at its terminal, from the unknowns."""
        sites, count = self.sites, len(self.sites.all)
        behind = sparse.diags(1 / sites.turns) @ bus_matrix(network, network.size + count)[sites.bus]
        return behind, behind + sparse.diags(sites.step_up, network.size, behind.shape)

    def _meters(self, case: Case, network: Network) -> Any:
        terminals = self._terminals(network)[1]
        buses = bus_matrix(network, terminals.shape[1])
        return meter_matrix(case, self.sites.meters, terminals, buses, self.sites.scale)

    def _circuit(self, step: Array | None, labels: tuple[str, ...], acted: Mask) -> Circuit:
        sites, wiring, count = self.sites, self.wiring, len(self.sites.all)
        case = reduce(without, labels, self.case)
        network = self.flow.network if case.branches is self.case.branches else build_network(case)
        buses, voltage = bus_matrix(network, network.size + count), self.flow.bus_voltage
        bus_island, island = self._islands(case, labels)
        online, at_buses = island >= 0, self._at_buses()

        # A step at a bus, like the loss of a generator without dynamics, changes the bus's admittance.
        relays = self.instruments.relays
        shed = np.bincount(relays.bus[acted], relays.share[acted], len(case.buses)).astype(float)
        drawn = self._drawn - shed * case.buses.load - (0.0 if step is None else at_buses @ step)
        lost = -case.buses.load[bus_island < 0].real.sum()
        for at, unit in enumerate(self.case.generators):
            bus, tripped = case.buses.position[unit.bus], generator_label(unit) in labels
            lost += self.flow.power[at].real * (tripped or bus_island[bus] < 0)
            if tripped and at not in sites.of_generator:
                drawn[bus] += self.flow.power[at]
        # A dead island gets a shunt, so that its voltage is zero and not undefined.
        shunts = np.where(bus_island >= 0, drawn.conj() / np.abs(voltage) ** 2, 1.0)

        behind, terminals = self._terminals(network)
        currents = sparse.eye(count, network.size + count, network.size)
        grid = sparse.block_diag([network.admittance, sparse.csr_matrix((count, count))])
        balance = (
            grid
            + buses.conj().T @ sparse.diags(shunts) @ buses
            - behind.conj().T @ sparse.diags(sites.scale) @ currents
        )
        # A voltage source has V + Z I = E, a current source I = E, and one that is offline I = 0.
        impedances = [wiring.impedances[site] if online[site] else None for site in range(count)]
        forms = sparse.diags(np.array([each is not None for each in impedances], float))
        sources = (
            forms @ terminals
            + sparse.diags([1 + 0j if each is None else each for each in impedances]) @ currents
        )
        feed = sparse.csr_matrix(currents.T @ sparse.diags(online.astype(complex)))
        feed.eliminate_zeros()
        return Circuit(
            matrix=balance + currents.T @ sources,
            feed=feed,
            struck=sparse.csr_matrix(buses.conj().T @ sparse.diags(1 / voltage.conj()) @ at_buses),
            meters=self._meters(case, network),
            metered=np.array([[wiring.slots[m.site, m.name + part] for m in sites.meters] for part in "ri"]),
            buses=buses,
            island=island,
            bus_island=bus_island,
            frames=self._frames(island),
            nodes=self._node_weights(online),
            remaining=self._node_weights(np.ones(count, bool)) @ online,
            strikes=self._strikes(at_buses),
            commands=self._commands(shed, relays.scheme[acted].tolist()),
            instruments=self.instruments,
            after=partial(self.system, step, Trip(*labels) if labels else None),
            lost_mw=float(lost * case.base_mva),
            notes=self._describe(bus_island, island),
        )

    def _islands(self, case: Case, labels: tuple[str, ...]) -> tuple[Index, Index]:
        """The island of each bus and of each site. It is −1 where no machine is left to hold a voltage."""
        sites, part = self.sites, components(len(case.buses), case.branches.start, case.branches.end)
        connected = np.array([site.name not in labels for site in sites.all])
        forms = np.array([self.wiring.impedances[site] is not None for site in range(len(sites.all))])
        live = np.unique(part[sites.bus[connected & forms]])
        if not live.size:
            raise InputError(f"Without {listing(labels)} no machine is left, so there is no frequency.")
        bus_island = np.where(np.isin(part, live), np.searchsorted(live, part), -1)
        return bus_island, np.where(connected, bus_island[sites.bus], -1)

    def _frames(self, island: Index) -> Any:
        """Each island's centre of inertia. Beside an infinite bus the frame stands still."""
        infinite = [self.sites.of_generator[source[0]] for source in self.places.infinite]
        members = np.arange(island.max() + 1)[:, None] == island
        return _means(
            sparse.csr_matrix((members & ~members[:, infinite].any(axis=1)[:, None]) * self._inertia)
        )

    def _node_weights(self, online: Mask) -> Any:
        pairs = [
            (row, self.sites.of_generator[at]) for row, node in enumerate(self.places.nodes) for at in node
        ]
        rows, sites = np.array(pairs, np.intp).reshape(-1, 2).T
        weights = (self._inertia * online)[sites]
        return _means(sparse.csr_matrix((weights, (rows, sites)), (len(self.places.nodes), len(online))))

    def _at_buses(self) -> Any:
        """Ones where an input strikes a bus."""
        inputs = self.places.inputs
        columns = [column for column, each in enumerate(inputs) if each.node is None]
        rows = [inputs[column].bus for column in columns]
        return sparse.csr_matrix((np.ones(len(rows)), (rows, columns)), (len(self.case.buses), len(inputs)))

    def _strikes(self, at_buses: Any) -> Any:
        """A step at a node is shared by its machines' inertia. One at a bus is also a load's own signal."""
        sites, slots, inputs = self.sites, self.wiring.slots, self.places.inputs
        count = len(sites.all)
        columns = [column for column, each in enumerate(inputs) if each.node is not None]
        rows = [inputs[column].node for column in columns]
        at_nodes = sparse.csr_matrix(
            (np.ones(len(rows)), (rows, columns)), (len(self.places.nodes), len(inputs))
        )
        is_load = sparse.diags((np.arange(count) >= len(sites.of_generator)).astype(float))
        by_site = self._node_weights(np.ones(count, bool)).T @ at_nodes + is_load @ at_buses[sites.bus]
        struck = [site for site in range(count) if (site, "step") in slots]
        places = ([slots[site, "step"] for site in struck], struck)
        return sparse.csr_matrix((1 / sites.scale[struck], places), (len(slots), count)) @ by_site

    def _commands(self, shed: Array, called: list[str]) -> Array:
        """The signals by which loads and reserves learn of the relays."""
        sites, slots = self.sites, self.wiring.slots
        commands = np.zeros(len(slots))
        for site in range(len(self.sites.of_generator), len(sites.all)) if called else ():
            for name, value in (("shed", shed[sites.bus[site]]), ("call", sites.all[site].name in called)):
                if (site, name) in slots:
                    commands[slots[site, name]] = value
        return commands

    def _describe(self, bus_island: Index, island: Index) -> tuple[str, ...]:
        case, notes = self.case, []
        dead = (bus_island < 0) & (case.buses.number >= 0)
        if dead.any():
            load = case.buses.load[dead].real.sum() * case.base_mva
            notes.append(f"The trip leaves {bus_list(case, dead)} dead, with {load:,.1f} MW of load.")
        if island.max() > 0:
            smaller = bus_island != np.bincount(bus_island[bus_island >= 0]).argmax()
            notes.append(
                f"The trip splits the grid into {counted(island.max() + 1, 'island')} with machines. "
                f"Apart from the largest are {bus_list(case, smaller & (bus_island >= 0))}."
            )
        if (
            self.places.measured.size
            and np.setdiff1d(island[island >= 0], bus_island[self.places.measured]).size
        ):
            notes.append("An island has no load, so its frequency is not among those measured.")
        if self.settings.nodes == "terminal":
            notes.append(
                "The run is on the full network with its losses, and with loads as admittances. Each "
                "machine holds its bus's voltage, and those that share a bus lie behind "
                f"{TIE_REACTANCE:g} p.u."
            )
        elif not self.settings.losses:
            notes.append("The run is on the full network with its losses, whatever the losses option says.")
        return tuple(notes)


def _means(weights: Any) -> Any:
    """The rows scaled to sum to 1. Empty ones stay empty."""
    weights.eliminate_zeros()
    totals = np.asarray(weights.sum(axis=1)).ravel()
    weights.data /= np.repeat(totals, weights.getnnz(axis=1))
    return weights
