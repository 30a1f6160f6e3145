"""One question about a model: its checks, its horizon and the fields of its answers."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from fsa.errors import InputError
from fsa.modal.curves import Indices
from fsa.modal.expansion import Expansion
from fsa.modal.forms import ModalForm
from fsa.modal.growth import LastingMode, hidden_growth_warnings
from fsa.modal.search import Peak, find_peaks
from fsa.modal.support import Support, support_of
from fsa.model import limits
from fsa.model.models import COI, Model
from fsa.model.results import Direction
from fsa.model.sets import DisturbanceSet, require_fit

Monitor = Sequence[str] | str | None
_MOST_WINDOWS = 1e8  # in a horizon; the difference of two later times keeps fewer than 8 digits


def checked_support(model: Model, disturbances: DisturbanceSet, direction: Direction) -> Support:
    require_fit(disturbances, len(model.inputs))
    if direction not in ("dip", "rise", "both"):
        raise InputError(f'direction must be "dip", "rise" or "both", not {direction!r}.')
    return support_of(disturbances, len(model.inputs), direction)


class Question:
    """A checked question about a model, and the wording of its answers.

    Attributes:
        expansion: of the watched outputs, which have these `names` and these `positions` in the model.
        fields: what all the answers have in common.
    """

    def __init__(
        self,
        model: Model,
        modal: ModalForm,
        disturbances: DisturbanceSet,
        monitor: Monitor,
        horizon: float | None = None,
        direction: Direction = "both",
        steady: bool = False,
    ) -> None:
        self.model = model
        self.support = checked_support(model, disturbances, direction)
        self.horizon = horizon or math.inf
        self.positions: Indices = model.positions(monitor)
        self.names = tuple(map(model.outputs.__getitem__, self.positions.tolist()))
        self.warnings = model.warnings
        self.expansion: Expansion = modal.watching(self.positions)
        self._settles = self.expansion.curves.eigenvalues.real.max() < 0
        if math.isinf(self.horizon) and not steady and (modal.hidden_growth or not self._settles):
            self.horizon = modal.default_horizon or math.inf
        if not self._settles:
            self._allow_lasting_mode(modal, steady)
        if hidden := modal.hidden_growth:
            self.warnings += hidden_growth_warnings(hidden, modal.participants(hidden), self.horizon)
        self.fields: dict[str, Any] = {
            "inputs": model.inputs,
            "searched": direction,
            "monitor": None if monitor is None else self.names,
            "horizon": self.horizon,
            "form": modal.name,
            "f0": model.f0,
            "assumptions": model.assumptions + modal.notes,
        }

    def _allow_lasting_mode(self, modal: ModalForm, steady: bool) -> None:
        """Warn of a mode that does not decay, or refuse if it leaves no answer up to the horizon."""
        model = self.model
        shown = np.union1d(model.positions(None), np.setdiff1d(self.positions, model.positions(COI)))
        names = tuple(model.outputs[at] for at in shown)
        mode = LastingMode.of(modal.watching(shown), names, modal.participants)
        slow_growth = modal.default_horizon is not None
        if not mode.allows(self.horizon, slow_growth):
            raise mode.error(model.warnings, slow_growth, steady)
        self.warnings += (mode.warning(self.horizon),)
        self.expansion = self.expansion.until(self.horizon)

    def over_window(self, window: float | None) -> None:
        """Ask about the rate of change over this many seconds instead."""
        window = self.fields["window"] = limits.WINDOW.check("window", window)
        if not self._settles and self.horizon > _MOST_WINDOWS * window:
            raise InputError(
                f"horizon must be at most {_MOST_WINDOWS * window:g} s for a window of {window:g} s, not "
                f"{self.horizon:g} s: this model never settles, and later windows are lost in rounding."
            )
        self.expansion = self.expansion.windowed(window)

    def attained(self, outputs: list[int], times: list[float]) -> list[tuple[float, dict[str, Any]]]:
        """The value at each output and time, and the fields of its `Extremum`."""
        expansion, model = self.expansion, self.model
        left, steady = expansion.left[outputs], np.isinf(times)
        rows = np.empty((len(outputs), expansion.right.shape[1]))
        rows[~steady] = expansion.rows(left[~steady] * expansion.curves.values(np.array(times)[~steady]))
        if steady.any():
            rows[steady] = expansion.steady_rows(left[steady])
        answers = []
        for output, time, row in zip(outputs, times, rows, strict=True):
            step, sign = self.support.attain(row)
            step.flags.writeable = False
            index = int(self.positions[output])
            place = {
                "node": self.names[output],
                "index": index if index < len(model.nodes) else None,
                "bus": model.output_buses[index],
                "time": time,
                "disturbance": step,
                "direction": "dip" if sign < 0 else "rise",
                "warnings": self.warnings,
            }
            answers.append((max(sign * float(row @ step), 0.0) + 0.0, self.fields | place))
        return answers

    def search(self, rtol: float, each: bool = False) -> list[tuple[float, dict[str, Any]]]:
        """The certified maxima, and the fields of their `Certified`."""
        rtol = limits.RTOL.check("rtol", rtol)
        return self.certify(find_peaks(self.expansion, self.support, rtol, self.horizon, each), rtol)

    def certify(self, peaks: list[Peak], rtol: float) -> list[tuple[float, dict[str, Any]]]:
        answers = self.attained([peak.output for peak in peaks], [peak.time for peak in peaks])
        error = self.expansion.error * self.support.radius
        certified = []
        for peak, (value, fields) in zip(peaks, answers, strict=True):
            upper = max(peak.upper_bound, value)
            fields.update(
                upper_bound=upper, rtol=rtol, converged=peak.converged, evaluations=peak.evaluations
            )
            if not peak.converged:
                if error > rtol * value:  # then the value itself is in doubt by as much
                    value = max(value - error, 0.0)
                fields["warnings"] += (_wide_bracket(peak, value, rtol, several=len(peaks) > 1),)
            certified.append((value, fields))
        return certified


def _wide_bracket(peak: Peak, value: float, rtol: float, several: bool) -> str:
    """The rows of a ranking share one text, so that a report says it once."""
    cause = "the search reached its work limit" if peak.capped else "the modes are ill-conditioned"
    which = "of some nodes" if several else f"from {value:.7g} to {peak.upper_bound:.7g}"
    return (
        f"The bracket {which} is wider than rtol = {rtol:g}, because {cause}. "
        "Judge security by its upper end."
    )
