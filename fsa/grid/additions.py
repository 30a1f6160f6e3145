"""Inertia, damping and grid-forming storage that a scenario adds at the nodes."""

from collections.abc import Sequence
from dataclasses import replace

from fsa.model.additions import Addition, describe_additions, unknown_node
from fsa.model.units import Unit
from fsa.readers.case import Case, Notes


def with_additions(case: Case, additions: Sequence[Addition], notes: Notes) -> Case:
    """A node is one machine or, as with terminal nodes, a plant, whose machines share by their inertia."""
    machines = {
        at: unit.machine
        for at, unit in enumerate(case.generators)
        if unit.machine and not unit.machine.infinite
    }
    hosts: dict[str, list[int]] = {}
    for at in machines:
        hosts.setdefault(str(case.generators[at].plant), []).append(at)
    hosts |= {str(case.generators[at].name): [at] for at in machines}
    stored = {at: abs(machine.unit.inertia) * machine.mva or 1.0 for at, machine in machines.items()}
    for number, addition in enumerate(additions):
        if addition.node not in hosts:
            raise unknown_node(number, addition, hosts)
        whole, total = addition.unit(case.base_mva), sum(stored[at] for at in hosts[addition.node])
        for at in hosts[addition.node]:
            machine, share = machines[at], whole.scaled(stored[at] / total)
            unit = machine.unit + share.scaled(case.base_mva / machine.mva)
            machines[at] = replace(machine, unit=unit, added=(machine.added or Unit(0.0, 0.0)) + share)
    assumptions, warnings = describe_additions(additions)
    notes.assumptions += assumptions
    notes.warnings += warnings
    generators = (
        replace(unit, machine=machines.get(at, unit.machine)) for at, unit in enumerate(case.generators)
    )
    return replace(case, generators=tuple(generators))
