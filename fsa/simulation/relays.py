"""Under-frequency relays and fast response along a nonlinear run: when they act, and how much."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from fsa.devices.instruments import Relays
from fsa.devices.reserve import OUTPUT, FastResponse
from fsa.devices.system import System
from fsa.model.checks import Array
from fsa.model.trip import FAST_RESPONSE, LOAD_SHEDDING, Action

_SAMPLES = 9  # of each solver step, which spans at most about half a swing
_BEGUN = 0.01  # of a reserve's size


class Timers:
    """Each relay's timer, which runs for as long as its frequency stays below the threshold.

    Attributes:
        acted_at: when each relay acted, or math.inf.
    """

    def __init__(self, relays: Relays, f0: float) -> None:
        self._relays, self._f0 = relays, f0
        self._since, self.acted_at = np.full((2, len(relays.bus)), math.inf)

    def run(self, frequencies: Callable[[Array], Array], start: float, end: float) -> float | None:
        """Follow one step. If a relay acts within it, return that time, and follow no further."""
        times = np.linspace(start, end, _SAMPLES)
        heights = frequencies(times) - self._relays.threshold[:, None]
        for (early, late), (before, after) in zip(pairwise(times), pairwise(heights.T), strict=True):
            crossing = early + (late - early) * before / np.where(before == after, 1.0, before - after)
            fell = (after < 0) & np.isinf(self._since) & np.isinf(self.acted_at)
            self._since[fell] = np.clip(crossing[fell], early, late)
            recovered = (before < 0) & (after >= 0)
            self._since[recovered & (crossing < self._since + self._relays.delay)] = math.inf
            # Whole cycles let many relays act together, so that the solver starts anew far less often.
            due = np.ceil((self._since + self._relays.delay) * self._f0) / self._f0
            if (first := float(due.min())) <= late:
                self.acted_at[due == first] = first
                self._since[(due == first) | (self._since > first)] = math.inf
                return first
        return None

    def shed(self) -> list[Action]:
        """What each stage has shed so far."""
        relays, actions = self._relays, []
        acted = np.isfinite(self.acted_at) & (relays.share > 0)
        for name in dict.fromkeys(relays.scheme[acted].tolist()):
            own = acted & (relays.scheme == name)
            first, last = float(self.acted_at[own].min()), float(self.acted_at[own].max())
            actions.append(Action(name, LOAD_SHEDDING, first, last, float(relays.power_mw[own].sum())))
        return actions


class Reserves:
    """When each fast response began, and its largest output so far."""

    def __init__(self, system: System) -> None:
        wiring = system.wiring
        own = [(at, site) for at, (site, *what) in enumerate(wiring.states) if what == [FastResponse, OUTPUT]]
        self._states, self._sites = [at for at, _ in own], [wiring.sites[site] for _, site in own]
        self._began = np.full(len(own), math.inf)
        # What comes sooner is a ripple of the delay's approximation.
        self._delays = np.array([site.instances[0].values["delay"] for site in self._sites])
        self._largest, self._largest_at = np.zeros((2, len(own)))

    def follow(self, states: Callable[[Array], Array], start: float, end: float) -> None:
        if not self._states:
            return
        times = np.linspace(start, end, _SAMPLES)
        for time, outputs in zip(times, states(times)[self._states].T, strict=True):
            self._began[np.isinf(self._began) & (np.abs(outputs) >= _BEGUN) & (time >= self._delays)] = time
            # An output that has come to its size does not peak again with each rounding.
            self._largest_at[np.abs(outputs) > np.abs(self._largest) + _BEGUN / 100] = time
            self._largest = np.where(self._largest_at == time, outputs, self._largest)

    def delivered(self) -> list[Action]:
        figures = zip(
            self._sites, self._began.tolist(), self._largest_at.tolist(), self._largest, strict=True
        )
        return [
            Action(site.name, FAST_RESPONSE, began, peaked, float(np.clip(output, -1, 1) * site.mva))
            for site, began, peaked, output in figures
            if began < math.inf
        ]
