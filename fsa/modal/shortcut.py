"""The certified nadir of a large grid without its modes: screen the nodes, and expand the few that are left.

Each row is searched up to a time from which the screen bounds it, and its truncation counts in the bracket.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from fsa.modal.curves import Indices
from fsa.modal.expansion import Expansion
from fsa.modal.forms import ModalForm
from fsa.modal.lanczos import Row, extend
from fsa.modal.question import Monitor, Question, checked_support
from fsa.modal.screening import Screening, SwingNetwork, screen
from fsa.modal.support import Cuboid, Support
from fsa.model import limits
from fsa.model.models import Model
from fsa.model.results import Direction, WorstNadir
from fsa.model.sets import DisturbanceSet

FEWEST_NODES = 300  # below this, an eigendecomposition takes a few milliseconds
_FINEST_RTOL = 1e-9  # a narrower bracket would be lost in the rounding of the recurrence
_MOST_ROWS = 48
# The rows that give the first estimate, and their least share of the top bound.
_FIRST_ROWS, _NEAR_THE_TOP = 4, 0.8
_FIRST_STEPS = 48  # at most, to show a row's first crest
# The first crest is sought between these phases of the node's swing: on still and on free neighbours.
_EARLIEST, _LATEST, _SAMPLES = 0.4, 2.5, 48
_ESTIMATE = 0.995  # of the largest sample, which is no proven value
_TRUNCATION = 0.05  # the share of the bracket that is left to the truncation
_ROUGH_RTOL = 0.02  # for a row that probably does not hold the maximum
_ENDS = np.geomspace(2**-12, 2**4, 65)  # the times at which a row may be left to the screen, times γ


class _RowForm(ModalForm):
    name = "proportional"

    def __init__(self, expansion: Expansion) -> None:
        self.expansion = expansion

    def _of_outputs(self, positions: Indices) -> Expansion:
        return self.expansion


def nadir_without_modes(
    model: Model,
    disturbances: DisturbanceSet,
    rtol: float,
    monitor: Monitor,
    horizon: float | None,
    direction: Direction,
) -> WorstNadir | None:
    """None where this way does not apply, or would not close the bracket cheaply."""
    if len(model.nodes) < FEWEST_NODES:
        return None
    support, watched = checked_support(model, disturbances, direction), model.positions(monitor)
    rtol, horizon = limits.RTOL.check("rtol", rtol), horizon or math.inf
    # A box draws on every input at once, so its worst case is far below these bounds.
    hopeless = isinstance(support, Cuboid) or support.lopsided or rtol < _FINEST_RTOL
    network = None if hopeless or watched.max() >= len(model.nodes) else SwingNetwork.of(model)
    screening = None if network is None else screen(network, support)
    if network is None or screening is None:
        return None
    bounds = screening.bounds(0.0)
    ranked = watched[np.argsort(-bounds[watched], kind="stable")]
    first = ranked[:_FIRST_ROWS][bounds[ranked[:_FIRST_ROWS]] >= _NEAR_THE_TOP * bounds[ranked[0]]]
    rows = {node: Row(network, node) for node in first.tolist()}
    estimates = {node: _estimate(row, screening, support, horizon) for node, row in rows.items()}
    level = max(estimates.values())
    left = ranked[bounds[ranked] > level].tolist()
    ends = _ends(screening, network, left, level, horizon) if 0 < len(left) <= _MOST_ROWS else None
    if ends is None:
        return None
    rows = {node: rows.get(node) or Row(network, node) for node in left}
    if not extend([*rows.values()], [*ends.values()], _TRUNCATION * rtol * level / support.radius):
        return None

    found: list[tuple[float, dict[str, Any]]] = []
    for node in sorted(left, key=lambda node: -estimates.get(node, 0.0)):
        form = _RowForm(rows[node].expansion(ends[node]))
        question = Question(model, form, disturbances, model.nodes[node], ends[node], direction)
        rough = question.search(max(rtol, _ROUGH_RTOL)) if found else []
        beaten = rough and rough[0][1]["upper_bound"] <= max(value for value, _ in found)
        found += rough if beaten else question.search(rtol)
    value, fields = max(found, key=lambda answer: answer[0])
    # All other nodes, and all later times, lie below `level`.
    upper = max(level, *(own["upper_bound"] for _, own in found))
    if not (fields["converged"] and upper <= value * (1 + rtol)):
        return None
    return replace(
        WorstNadir(nadir=value, **fields),
        upper_bound=upper,
        rtol=rtol,
        evaluations=sum(own["evaluations"] for _, own in found),
        monitor=None if monitor is None else tuple(model.nodes[at] for at in watched),
        horizon=horizon,
        method="lanczos",
    )


def _estimate(row: Row, screening: Screening, support: Support, horizon: float) -> float:
    """A little under the row's first crest. Should it be too high, the bracket fails to close."""
    network = row.network
    stiffness = network.coupling[row.node, row.node] / network.inertia[row.node]
    earliest = _EARLIEST / math.sqrt(abs(stiffness) + network.rate**2)
    times = np.minimum(np.geomspace(earliest, _LATEST * screening.time_scale(row.node), _SAMPLES), horizon)
    scale = network.scale[row.node] ** 2 * times[0]
    extend([row], [times[-1]], (1 - _ESTIMATE) / 10 * scale, _FIRST_STEPS)
    expansion = row.expansion(times[-1])
    return _ESTIMATE * float(support(expansion.rows(expansion.left * expansion.curves.values(times))).max())


def _ends(
    screening: Screening, network: SwingNetwork, nodes: list[int], level: float, horizon: float
) -> dict[int, float] | None:
    """For each node, a time from which it stays below `level`, or the horizon. None if one has neither."""
    times, ends = _ENDS / network.rate, {}
    known: dict[int, np.ndarray] = {}
    for node in nodes:
        low, high = -1, len(times)
        while high - low > 1:  # the bounds fall with time
            middle = (low + high) // 2
            if middle not in known:
                known[middle] = screening.bounds(times[middle])
            low, high = (low, middle) if known[middle][node] <= level else (middle, high)
        ends[node] = min(float(times[high]) if high < len(times) else math.inf, horizon)
    return ends if max(ends.values()) < math.inf else None
