"""One model's modes, and every question that they answer."""

import math
from dataclasses import replace
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from fsa.errors import InputError
from fsa.modal import shortcut
from fsa.modal.expansion import Expansion, require_ordinary
from fsa.modal.forms import ModalForm, modal_form
from fsa.modal.modes import list_modes
from fsa.modal.products import CACHED_ENTRIES
from fsa.modal.proportional import proportions
from fsa.modal.question import Monitor, Question
from fsa.modal.search import steady_peak
from fsa.modal.terms import Progress, silent
from fsa.model import limits
from fsa.model.checks import Array, vector
from fsa.model.models import COI, Model, NetworkModel, require_model
from fsa.model.plausibility import doubts
from fsa.model.quantities import NADIR, ROCOF, SETTLED, Quantity, quantity_of
from fsa.model.results import (
    Certified,
    Direction,
    Extremum,
    Mode,
    NodeRanking,
    TabulatedNadir,
    WorstNadir,
    WorstRocof,
    WorstSettled,
)
from fsa.model.sets import DisturbanceSet
from fsa.model.units import Unit

RTOL = 1e-6
FINEST_RTOL = limits.RTOL.low
_STEPS = limits.Range(1, limits.MAX_TABLE_ENTRIES, whole=True)  # wider than the option: a call asks for it
_RESPONSE_ENTRIES = 2**20  # values of the curves held at once, which bounds the memory


class Analysis:
    """A model, decomposed once. `fsa.worst_nadir` and its siblings document the methods of their names.

    Args:
        progress: called with (stage, done, total) while a state-space model is decomposed.
        nadir_only: try a nadir without the modes, and find those only once they are needed.
    """

    def __init__(self, model: Model, progress: Progress | None = None, *, nadir_only: bool = False) -> None:
        require_model(model)
        self.model, self._progress = model, progress or silent
        self._modal: ModalForm | None = None
        if not (nadir_only and len(model.nodes) >= shortcut.FEWEST_NODES):
            self._modal = self._decomposed()

    @property
    def modal(self) -> ModalForm:
        self._modal = self._modal or self._decomposed()
        return self._modal

    @property
    def expansion(self) -> Expansion:
        return self.modal.expansion

    @property
    def form(self) -> str:
        return self.modal.name

    @property
    def notes(self) -> tuple[str, ...]:
        return self.modal.notes

    def _decomposed(self) -> ModalForm:
        with np.errstate(over="ignore", invalid="ignore"):  # whatever overflows is refused below
            modal = modal_form(self.model, self._progress)
        rates = np.abs(modal.expansion.curves.eigenvalues)
        require_ordinary("The model's fastest rate", rates.max(), "1/s")
        require_ordinary("The model's slowest rate", rates[rates > 0].min(initial=1.0), "1/s")
        return modal

    def worst(
        self,
        quantity: Quantity,
        disturbances: DisturbanceSet,
        rtol: float = RTOL,
        *,
        window: float | None = None,
        monitor: Monitor = None,
        horizon: float | None = None,
        direction: Direction = "both",
    ) -> Certified:
        """The worst case of any quantity, as its own result class. A steady one needs no horizon or rtol."""
        if quantity is NADIR and self._modal is None:
            asked = (disturbances, rtol, monitor, _checked_horizon(horizon), direction)
            if nadir := shortcut.nadir_without_modes(self.model, *asked):
                return replace(nadir, warnings=nadir.warnings + doubts(self.model, nadir))
        question = self._question(quantity, disturbances, window, monitor, horizon, direction)
        if quantity.steady:
            peak = steady_peak(question.expansion, question.support, RTOL)
            [(value, fields)] = question.certify([peak], RTOL)
        else:
            [(value, fields)] = question.search(rtol)
        fields[quantity.name] = value
        worst = quantity.result(**fields)
        return replace(worst, warnings=worst.warnings + doubts(self.model, worst))

    def worst_of_each(self, worst: Certified, disturbances: DisturbanceSet, rtol: float) -> list[Certified]:
        """The own worst case of every output that the search for `worst` watched."""
        quantity = quantity_of(worst)
        if quantity.steady:  # the nodes of a connected grid settle together
            return [worst]
        asked = (quantity.window(worst), worst.monitor, worst.horizon, worst.searched)
        answers = self._question(quantity, disturbances, *asked).search(rtol, each=True)
        for value, fields in answers:
            fields[quantity.name] = value
        return [quantity.result(**fields) for _, fields in answers]

    def question_of(self, peak: Extremum, disturbances: DisturbanceSet) -> Question:
        """The question that `peak` answers, for its own output alone."""
        quantity = quantity_of(peak)
        asked = (quantity.window(peak), peak.node, peak.horizon, peak.searched)
        return self._question(quantity, disturbances, *asked)

    def attained(self, peak: Extremum) -> float:
        """This model's value at the output and time of `peak`, under its step and in its direction."""
        expansion = self._watching(peak)
        value = float(expansion.rows_at(peak.time)[0] @ peak.disturbance)
        return -value if peak.direction == "dip" else value

    @property
    def growth_rate(self) -> float:
        """The largest real part among the modes, in 1/s, even of one that no step shows."""
        hidden = self.modal.hidden_growth
        return float(self.expansion.curves.eigenvalues.real.max() if hidden is None else hidden.real)

    def _watching(self, peak: Extremum) -> Expansion:
        expansion = self.modal.watching(self.model.positions(peak.node))
        return expansion.windowed(window) if (window := quantity_of(peak).window(peak)) else expansion

    def _question(
        self,
        quantity: Quantity,
        disturbances: DisturbanceSet,
        window: float | None,
        monitor: Monitor,
        horizon: float | None,
        direction: Direction,
    ) -> Question:
        horizon = None if quantity.steady else _checked_horizon(horizon)
        question = Question(
            self.model, self.modal, disturbances, monitor, horizon, direction, quantity.steady
        )
        if quantity.windowed:
            question.over_window(quantity.default_window if window is None else window)
        return question

    def worst_nadir(
        self,
        disturbances: DisturbanceSet,
        rtol: float = RTOL,
        *,
        monitor: Monitor = None,
        horizon: float | None = None,
        direction: Direction = "both",
    ) -> WorstNadir:
        worst = self.worst(NADIR, disturbances, rtol, monitor=monitor, horizon=horizon, direction=direction)
        return cast(WorstNadir, worst)

    def worst_rocof(
        self,
        disturbances: DisturbanceSet,
        window: float = 0.5,
        rtol: float = RTOL,
        *,
        monitor: Monitor = None,
        horizon: float | None = None,
        direction: Direction = "both",
    ) -> WorstRocof:
        worst = self.worst(
            ROCOF, disturbances, rtol, window=window, monitor=monitor, horizon=horizon, direction=direction
        )
        return cast(WorstRocof, worst)

    def worst_settled(
        self, disturbances: DisturbanceSet, *, monitor: Monitor = None, direction: Direction = "both"
    ) -> WorstSettled:
        return cast(WorstSettled, self.worst(SETTLED, disturbances, monitor=monitor, direction=direction))

    def worst_by_node(
        self,
        disturbances: DisturbanceSet,
        rtol: float = 1e-3,
        *,
        monitor: Monitor = None,
        horizon: float | None = None,
    ) -> NodeRanking:
        names = (self.model.outputs[at] for at in self.model.positions(monitor))
        watched = [name for name in names if name != COI]
        question = Question(self.model, self.modal, disturbances, [*watched, COI], _checked_horizon(horizon))
        answers = question.search(rtol, each=True)
        for _, fields in answers:
            fields["monitor"] = (fields["node"],)
        *own, coi = (WorstNadir(nadir=value, **fields) for value, fields in answers)
        return NodeRanking(nodes=tuple(sorted(own, key=lambda worst: -worst.nadir)), coi=coi)

    def algorithm1(
        self, disturbances: DisturbanceSet, dt: float = 0.01, steps: int = 100, *, monitor: Monitor = None
    ) -> TabulatedNadir:
        dt, steps = table_shape(self.model, dt, steps, monitor)
        question = Question(self.model, self.modal, disturbances, monitor, dt * steps)
        expansion = question.expansion
        times = dt * np.arange(1.0, steps + 1, dtype=np.float64)
        outputs, modes = expansion.left.shape
        table = np.empty((outputs, steps))
        size = max(2 * CACHED_ENTRIES // (outputs * max(expansion.right.shape)), 1)
        for first in range(0, steps, size):
            coefficients = expansion.curves.values(times[first : first + size])[:, None] * expansion.left
            values = question.support(expansion.rows(coefficients.reshape(-1, modes)))
            table[:, first : first + size] = values.reshape(-1, outputs).T
        output, step = divmod(int(table.argmax()), steps)
        [(_, fields)] = question.attained([output], [float(times[step])])
        table.flags.writeable = times.flags.writeable = False
        return TabulatedNadir(
            nadir=float(table[output, step]), table=table, nodes=question.names, times=times, **fields
        )

    def step_response(self, disturbance: ArrayLike, times: ArrayLike) -> Array:
        """ω(t) of the paper's (13), of shape (nodes, times). A time may be math.inf."""
        expansion = self.expansion
        excitation = expansion.right @ vector("disturbance", disturbance, len(self.model.inputs))
        instants = np.asarray(times, dtype=float)
        if instants.ndim != 1 or not (instants >= 0).all():
            raise InputError("times must be a list of seconds from 0 to math.inf.")
        blocks = np.array_split(instants, 1 + instants.size * excitation.size // _RESPONSE_ENTRIES)
        return np.hstack(
            [(expansion.left @ (expansion.curves.values(t) * excitation).T).real for t in blocks]
        )

    def modes(self, worst: Extremum | None = None, most: int | None = None) -> tuple[Mode, ...]:
        """The modes, slowest first, or those behind `worst` by falling share. Equal ones count once."""
        parts = None
        if worst is not None:
            expansion = self._watching(worst)
            gains = expansion.left[0] * (expansion.right @ worst.disturbance)
            parts = (gains[expansion.curves.owners] * expansion.curves.terms(worst.time)).real
        return tuple(list_modes(self.expansion, self.model.nodes, parts, most))


def _checked_horizon(horizon: float | None) -> float | None:
    return None if horizon in (None, math.inf) else limits.HORIZON.check("horizon", horizon)


def table_shape(model: Model, dt: float, steps: int, monitor: Monitor) -> tuple[float, int]:
    """The checked δt and N of Algorithm 1."""
    require_model(model)
    dt, steps = limits.TABLE_DT.check("dt", dt), int(_STEPS.check("steps", steps))
    entries = len(model.positions(monitor)) * steps
    advice = "Use fewer steps, or worst_nadir, which needs no table."
    limits.require_within(entries, limits.MAX_TABLE_ENTRIES, "table entries", 8.0 * entries, advice)
    return dt, steps


def proportional_approximation(model: Model) -> NetworkModel | None:
    """The paper's stand-in for unlike swing units: the same total damping, shared out by inertia, on the
    symmetric part of the coupling. None if the units are not swing units, or are proportional already."""
    if not (isinstance(model, NetworkModel) and model.swing_only) or proportions(model) is not None:
        return None
    rate = model.damping.sum() / model.inertia.sum()
    coupling = (model.coupling + model.coupling.T) / 2
    np.fill_diagonal(coupling, coupling.diagonal() + model.coupling.sum(axis=1) - coupling.sum(axis=1))
    units = tuple(Unit(unit.inertia, rate * unit.inertia) for unit in model.units)
    return replace(model, coupling=coupling, units=units, network=None, system=None, rebuild=None)
