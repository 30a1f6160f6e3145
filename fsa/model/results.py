"""What a worst-case search returns."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

import numpy as np

from fsa.model.checks import Array
from fsa.model.display import Displayed, Summary
from fsa.wording import frequency, listing, moment, place

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

Direction = Literal["dip", "rise", "both"]


def axes(ax: "Axes | None") -> "Axes":
    """`ax`, or the axes of a new figure."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained")[1]


def label_ticks(ax: "Axes", names: tuple[str, ...], axis: Literal["x", "y"] = "x") -> None:
    """Put up to 20 of `names` on the axis, as plain text."""
    shown = range(0, len(names), -(-len(names) // 20))
    ticks = ax.xaxis if axis == "x" else ax.yaxis
    ticks.set_ticks(shown, [names[at] for at in shown], parse_math=False, rotation=90 * (axis == "x"))


@dataclass(frozen=True, eq=False, kw_only=True)
class Extremum(Displayed):
    """Where, when and under which step an extreme value is attained.

    Attributes:
        node, index, bus: name, 0-based position in the model, and network bus or None.
            An output that is no node has no index. The centre of inertia is named "COI".
        time: in seconds; math.inf for the steady state.
        disturbance: u0* in p.u., one entry per name in `inputs`. For a symmetric set it lowers frequency.
        direction: whether frequency falls ("dip") or rises under it.
        searched: which directions were searched.
        monitor: the nodes that were searched, or None for all.
        horizon: the last time that was searched; math.inf for all time.
        form: the modal form used: "proportional" or "general".
    """

    node: str
    index: int | None
    bus: int | None
    time: float
    disturbance: Array = field(repr=False)
    direction: Literal["dip", "rise"]
    inputs: tuple[str, ...] = field(repr=False)
    searched: Direction = field(repr=False)
    monitor: tuple[str, ...] | None = field(repr=False)
    horizon: float = field(repr=False)
    form: str
    f0: float = field(repr=False)
    assumptions: tuple[str, ...] = field(repr=False)
    warnings: tuple[str, ...] = field(repr=False)

    def _summary(self) -> Summary:
        struck = np.argsort(-np.abs(self.disturbance), kind="stable")[: np.count_nonzero(self.disturbance)]
        step = listing((f"{self.disturbance[at]:+.3g} p.u. at {self.inputs[at]}" for at in struck), 3)
        rows = [("Where", place(self.node, self.bus)), ("When", moment(self.time)), ("Step", step or "none")]
        return Summary(self._headline(), (), rows, self.warnings)

    def _headline(self) -> str:
        return "The worst case"

    def to_pandas(self) -> "pd.DataFrame":
        """The disturbance, one row per input."""
        import pandas as pd

        return pd.DataFrame({"disturbance_pu": self.disturbance}, index=pd.Index(self.inputs, name="input"))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the disturbance by input."""
        ax = axes(ax)
        ax.bar(np.arange(len(self.inputs)), self.disturbance)
        label_ticks(ax, self.inputs)
        ax.set(xlabel="input", ylabel="worst step (p.u.)")
        return ax


@dataclass(frozen=True, eq=False, kw_only=True)
class Certified(Extremum):
    """An attained extreme value with a bound that no step, node or time exceeds.

    Attributes:
        upper_bound: a magnitude, in the value's unit.
        rtol: the relative width that was asked of the bracket.
        converged: the bracket is that narrow. Otherwise it is wider, still true, and `warnings` says why.
        evaluations: rows of G(t) that the search computed.
        method: "modes", or "lanczos" where the bracket was closed without them.
    """

    upper_bound: float
    rtol: float = field(repr=False)
    converged: bool
    evaluations: int = field(repr=False)
    method: str = "modes"


@dataclass(frozen=True, eq=False, kw_only=True)
class WorstNadir(Certified):
    """The largest frequency deviation: nadir ≤ true maximum ≤ upper_bound, as magnitudes in p.u."""

    nadir: float

    @property
    def nadir_hz(self) -> float:
        return self.nadir * self.f0

    def _headline(self) -> str:
        return f"Worst nadir: {frequency(self.nadir_hz, self.direction, self.f0)}"


@dataclass(frozen=True, eq=False, kw_only=True)
class WorstRocof(Certified):
    """The largest |ω(t) − ω(t − window)| / window, in p.u./s. `time` is the window's end."""

    rocof: float
    window: float

    @property
    def rocof_hz(self) -> float:
        """In Hz/s."""
        return self.rocof * self.f0

    def _headline(self) -> str:
        return f"Worst RoCoF over {self.window:g} s: {self.rocof_hz:.4g} Hz/s"


@dataclass(frozen=True, eq=False, kw_only=True)
class WorstSettled(Certified):
    """The largest deviation that remains as t → ∞, in p.u."""

    settled: float

    @property
    def settled_hz(self) -> float:
        return self.settled * self.f0

    def _headline(self) -> str:
        return f"Worst settled frequency: {frequency(self.settled_hz, self.direction, self.f0)}"


@dataclass(frozen=True, eq=False, kw_only=True)
class TabulatedNadir(Extremum):
    """Algorithm 1's answer, a lower bound on the worst nadir.

    Attributes:
        table: F in p.u., of shape (len(nodes), len(times)).
    """

    nadir: float
    table: Array = field(repr=False)
    nodes: tuple[str, ...] = field(repr=False)
    times: Array = field(repr=False)

    @property
    def nadir_hz(self) -> float:
        return self.nadir * self.f0

    def _headline(self) -> str:
        return f"Algorithm 1's nadir, a lower bound: {frequency(self.nadir_hz, self.direction, self.f0)}"

    def to_pandas(self) -> "pd.DataFrame":
        """The table, one row per node and one column per time."""
        import pandas as pd

        return pd.DataFrame(
            self.table, pd.Index(self.nodes, name="node"), pd.Index(self.times, name="time_s")
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the table as a heat map."""
        ax = axes(ax)
        half = self.times[0] / 2
        extent = (half, self.times[-1] + half, len(self.nodes) - 0.5, -0.5)
        image = ax.imshow(self.table, aspect="auto", interpolation="nearest", extent=extent)
        ax.figure.colorbar(image, ax=ax, label="worst deviation (p.u.)")
        label_ticks(ax, self.nodes, "y")
        ax.set(xlabel="time (s)", ylabel="node")
        return ax


@dataclass(frozen=True, eq=False, kw_only=True)
class NodeRanking(Displayed):
    """Every monitored node's own certified worst case, worst first, and the centre of inertia's."""

    nodes: tuple[WorstNadir, ...]
    coi: WorstNadir

    def _summary(self) -> Summary:
        rows = [(place(w.node, w.bus), f"{w.nadir_hz:.4g} Hz", moment(w.time)) for w in self.nodes]
        title = f"Each node's own worst case. The centre of inertia's is {self.coi.nadir_hz:.4g} Hz."
        return Summary(title, ("Node", "nadir", "when"), rows, self.coi.warnings)

    def to_pandas(self) -> "pd.DataFrame":
        """One row per node, then one for the centre of inertia."""
        import pandas as pd

        rows = [
            (w.node, w.bus, w.nadir, w.nadir_hz, w.upper_bound, w.time, w.direction)
            for w in (*self.nodes, self.coi)
        ]
        columns = ["node", "bus", "nadir_pu", "nadir_hz", "upper_bound_pu", "time_s", "direction"]
        return pd.DataFrame(rows, columns=columns).astype({"bus": "Int64"}).set_index("node")

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the ranking beside the centre of inertia's worst case."""
        ax = axes(ax)
        ax.bar(np.arange(len(self.nodes)), [worst.nadir for worst in self.nodes])
        ax.axhline(self.coi.nadir, color="black", linestyle="--", label="centre of inertia")
        label_ticks(ax, tuple(worst.node for worst in self.nodes))
        ax.set(xlabel="node", ylabel="own worst nadir (p.u.)")
        ax.legend()
        return ax


@dataclass(frozen=True, eq=False, kw_only=True)
class Sensitivities(Displayed):
    """A worst case's slopes, one for each of `nodes`. These are the machines, even where buses are measured.

    Attributes:
        inertia, damping: in the quantity's p.u., per second of m and per p.u. of d. A negative one helps.
        tie: another node, time or step is as bad and has other slopes, so no single slope exists.
    """

    nodes: tuple[str, ...] = field(repr=False)
    inertia: Array
    damping: Array
    worst: Certified = field(repr=False)
    tie: bool
    warnings: tuple[str, ...]

    def _summary(self) -> Summary:
        order = np.argsort(self.inertia, kind="stable")
        rows = [(self.nodes[at], f"{self.inertia[at]:.3g}", f"{self.damping[at]:.3g}") for at in order]
        header = ("Node", "per second of inertia", "per p.u. of damping")
        return Summary("The worst case's slopes in p.u. A negative one helps.", header, rows, self.warnings)

    def to_pandas(self) -> "pd.DataFrame":
        """One row per node."""
        import pandas as pd

        columns = {"inertia": self.inertia, "damping": self.damping}
        return pd.DataFrame(columns, index=pd.Index(self.nodes, name="node"))


@dataclass(frozen=True, eq=False, kw_only=True)
class Mode:
    """One mode of the model. A conjugate pair counts once.

    Attributes:
        eigenvalue: in 1/s.
        leading, opposing: the nodes that move most with it and against it, largest first.
        share: its part of the worst case's deviation, where one was given. All modes' shares sum to 1.
    """

    eigenvalue: complex
    leading: tuple[str, ...]
    opposing: tuple[str, ...]
    share: float | None = None

    @property
    def frequency_hz(self) -> float:
        return abs(self.eigenvalue.imag) / (2 * np.pi)

    @property
    def damping_ratio(self) -> float:
        return -self.eigenvalue.real / abs(self.eigenvalue) if self.eigenvalue else 0.0
