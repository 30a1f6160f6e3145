"""What a simulation returns."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from fsa.model.checks import Array
from fsa.model.display import Displayed, Summary
from fsa.model.models import COI, Model
from fsa.model.results import axes
from fsa.model.trip import Action

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, kw_only=True)
class Trajectory(Displayed):
    """Frequency deviations in p.u. after a step or a trip at t = 0.

    Attributes:
        omega: of shape (len(nodes), len(times)). The row of a node that has tripped is NaN.
        coi: the centre of inertia's, the paper's (5), over the machines that remain.
        disturbance: the step in p.u., one entry per input. It is zero for a trip.
        engine: what computed it.
        warnings: what needs attention, such as a loss of synchronism.
        further_outputs: the model's other outputs, by name.
        actions: what fast response and load shedding did in a nonlinear run, in the order of time.
    """

    times: Array = field(repr=False)
    omega: Array = field(repr=False)
    coi: Array = field(repr=False)
    nodes: tuple[str, ...] = field(repr=False)
    disturbance: Array = field(repr=False)
    f0: float
    engine: str
    warnings: tuple[str, ...] = ()
    further_outputs: dict[str, Array] = field(default_factory=dict, repr=False)
    actions: tuple[Action, ...] = ()

    def _summary(self) -> Summary:
        sizes = np.nan_to_num(np.abs(self.omega), nan=-1.0)  # a unit that has tripped goes last
        peaks = sizes.argmax(axis=1)
        rows = [
            (
                self.nodes[at],
                f"{self.omega[at, peaks[at]] * self.f0:+.4g} Hz",
                f"{self.times[peaks[at]]:.4g} s",
            )
            for at in np.argsort(-sizes.max(axis=1), kind="stable")
        ]
        title = f"A simulation up to {self.times[-1]:g} s"
        return Summary(title, ("Node", "largest sampled deviation", "when"), rows, self.warnings)

    def to_pandas(self) -> "pd.DataFrame":
        """One row per time; one column per node, then the centre of inertia and any further outputs."""
        import pandas as pd

        values = np.vstack([self.omega, self.coi, *self.further_outputs.values()]).T
        return pd.DataFrame(
            values, pd.Index(self.times, name="time_s"), [*self.nodes, COI, *self.further_outputs]
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw every node, with the one that deviates most and the centre of inertia in the legend."""
        ax = axes(ax)
        worst = int(np.nanargmax(np.abs(self.omega).max(axis=1)))
        ax.plot(self.times, self.omega.T, color="0.75", linewidth=0.6)
        ax.plot(self.times, self.omega[worst], color="C3", label=f"node {self.nodes[worst]}")
        ax.plot(self.times, self.coi, color="black", linestyle="--", label="centre of inertia")
        ax.set(xlabel="time (s)", ylabel="frequency deviation (p.u.)")
        for text in ax.legend().get_texts():
            text.set_parse_math(False)
        return ax


def trajectory(
    model: Model,
    step: Array,
    times: Array,
    outputs: Array,
    engine: str,
    warnings: tuple[str, ...] = (),
    actions: tuple[Action, ...] = (),
) -> Trajectory:
    """`outputs` has one row per name in `model.outputs`."""
    named = dict(zip(model.outputs, outputs, strict=True))
    return Trajectory(
        times=times,
        omega=outputs[model.positions(None)],
        coi=named[COI].copy(),
        nodes=model.nodes,
        disturbance=step,
        f0=model.f0,
        engine=engine,
        warnings=warnings,
        actions=actions,
        further_outputs={each.name: named[each.name].copy() for each in model.further_outputs},
    )
