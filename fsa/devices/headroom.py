"""How much of its way to a limit each governor has gone, as the outputs of a linear model."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from fsa.devices.blocks import SHORT_LAG
from fsa.devices.detailed import Descriptor, DetailedModel, state_space
from fsa.devices.device import Kind
from fsa.devices.groups import Branches
from fsa.devices.remarks import title
from fsa.devices.system import System


class Limit(NamedTuple):
    """One side of one limit.

    Attributes:
        unit: the site's name, such as "generator 1:1".
        signal: such as "valve" or "valve's rate".
        side: "upper" or "lower".
        room: the signal's distance from it at rest.
    """

    unit: str
    device: str
    signal: str
    side: str
    room: float

    def __str__(self) -> str:
        owner = f"the {self.device} of {self.unit}" if self.unit.startswith("generator") else self.unit
        return f"the {self.side} limit on the {self.signal} of {owner}"


@dataclass(frozen=True, eq=False)
class Limiters:
    """A model with one node for each of the `limits`. A node reaches 1 where its limit is met."""

    model: DetailedModel
    limits: tuple[Limit, ...]

    @property
    def nearer_sides(self) -> list[str]:
        """The nodes that matter under steps of either sign."""
        by_room = sorted(self.limits, key=lambda limit: -limit.room)
        return [str(limit) for limit in {(each.unit, each.signal): each for each in by_room}.values()]


def limiters(system: System, branches: Branches, **fields: Any) -> Limiters | None:
    """None if no governor or fast response that the linear model lets move has a limit.

    Args:
        fields: those of the model that describe its inputs.
    """
    limits, used = _used_shares(system, branches)
    if not limits:
        return None
    fx, fy, gx, gy, gu, _ = system.slopes(system.rest, branches)
    count, signals = len(system.rest), len(system.wiring.slots)
    used.resize((len(limits), count + gy.shape[0]))
    by_states, by_signals = used[:, :count], used[:, count:]

    # A signal that reads the grid could jump with the step, which no output may. A short lag stops that.
    from_grid = np.setdiff1d(np.arange(signals), system.selector("speed").indices)
    jumps = by_signals[:, from_grid].getnnz(axis=1) > 0
    picks, smooth = sparse.identity(len(limits), format="csr"), sparse.diags(1.0 * ~jumps)
    lagged = int(jumps.sum())
    descriptor = Descriptor(
        fx=sparse.bmat([[fx, None], [by_states[jumps] / SHORT_LAG, -sparse.identity(lagged) / SHORT_LAG]]),
        fy=sparse.bmat(
            [[fy, sparse.csr_matrix((count, len(limits)))], [by_signals[jumps] / SHORT_LAG, None]]
        ),
        gx=sparse.bmat([[gx, None], [smooth @ by_states, picks[:, jumps]]]),
        gy=sparse.bmat([[gy, None], [smooth @ by_signals, -picks]]),
        gu=sparse.vstack([gu, sparse.csr_matrix((len(limits), gu.shape[1]))]),
        cy=sparse.hstack([sparse.csr_matrix((len(limits), gy.shape[0])), picks]),
    )
    dynamics = state_space(system, Descriptor(*(part.tocsr() for part in descriptor)))
    names = tuple(map(str, limits))
    model = DetailedModel(
        nodes=names, buses=(None,) * len(names), coi_weights=np.zeros(len(names)), **fields, **dynamics
    )
    return Limiters(model, tuple(limits))


def _used_shares(system: System, branches: Branches) -> tuple[list[Limit], Any]:
    """The limits, and for each one a sparse row on the states and then the signals."""
    wiring, count = system.wiring, len(system.rest)
    limits: list[Limit] = []
    rows, columns, entries = [], [], []
    for each in wiring.passes.get("equations", []) + wiring.passes.get("drive", []):
        device = type(each.group.device)
        if device.kind not in (Kind.GOVERNOR, Kind.RESERVE):
            continue
        places = np.vstack([each.states, count + each.inputs])
        given = each.own(system.rest), each.given(wiring.rest_signals)
        for signal, side, member, room, slopes in each.group.room(each.stage, *given, branches):
            rows.append(np.full(len(slopes), len(limits)))
            columns.append(places[:, member])
            entries.append(-slopes / room)
            limits.append(Limit(wiring.sites[each.sites[member]].name, title(device), signal, side, room))
    if not limits:
        return [], None
    used = sparse.csr_matrix((np.concatenate(entries), (np.concatenate(rows), np.concatenate(columns))))
    used.eliminate_zeros()
    return limits, used
