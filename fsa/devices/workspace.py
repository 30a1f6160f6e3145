"""The arrays in which the devices' tapes are replayed, for a fixed number of points at once."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from fsa.devices.tape import Call
from fsa.devices.wiring import Pass, Wiring


class Workspace:
    """Runs the passes of each named stage in place.

    Attributes:
        states, signals, rates: one row for each point.
    """

    def __init__(self, wiring: Wiring, stages: Mapping[str, Sequence[Pass]], points: int) -> None:
        states, signals = len(wiring.rest_states), len(wiring.rest_signals)
        self._values = np.zeros((points, 2 * states + signals))
        self._first_signal, self._first_rate = states, states + signals
        self.states, self.signals, self.rates = np.hsplit(self._values, [states, states + signals])
        self._stages = stages
        self._calls: dict[str, list[Call]] = {}

    def run(self, stage: str) -> None:
        if stage not in self._calls:
            self._calls[stage] = [call for each in self._stages[stage] for call in self._bound(each)]
        for call in self._calls[stage]:
            call()

    def _bound(self, each: Pass) -> list[Call]:
        flat = self._values.reshape(-1)
        starts = np.arange(0, flat.size, self._values.shape[1])[:, None]
        read = np.vstack([each.states, self._first_signal + each.inputs])[:, None] + starts
        written = (
            np.vstack([self._first_rate + each.moves, self._first_signal + each.outputs])[:, None] + starts
        )
        inputs, results = np.empty(read.shape), np.empty(written.shape)
        return [
            partial(flat.take, read, None, inputs, "clip"),  # the default mode would copy `inputs`
            *each.tape.bind(inputs, results),
            partial(flat.__setitem__, written.ravel(), results.reshape(-1)),
        ]
