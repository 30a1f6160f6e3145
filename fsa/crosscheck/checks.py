"""What a cross-check returns."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from fsa.errors import InputError
from fsa.model.checks import Array
from fsa.model.display import Displayed, Summary
from fsa.model.quantities import quantity_named
from fsa.simulation.trajectory import Trajectory

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Check:
    """One comparison. `error` is finite and relative; `note` says what was compared and found."""

    name: str
    error: float
    tolerance: float
    passed: bool
    note: str


@dataclass(frozen=True)
class Attained:
    """What one simulator found under u0*. `time` is math.inf for the steady state."""

    value: float
    node: str
    time: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Comparison(Displayed):
    """The checks of one engine against the other.

    Attributes:
        replaced: one sentence for each check that was too costly for this model, naming its substitute.
    """

    checks: tuple[Check, ...] = field(repr=False)
    replaced: tuple[str, ...] = field(repr=False)
    confirmed: bool = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "confirmed", bool(self.checks) and not self.failures)

    @property
    def failures(self) -> tuple[Check, ...]:
        return tuple(check for check in self.checks if not check.passed)

    def _summary(self) -> Summary:
        rows = [
            (
                check.name,
                f"{check.error:.1e}",
                f"{check.tolerance:.0e}",
                "passed" if check.passed else "FAILED",
            )
            for check in sorted(self.checks, key=lambda check: check.passed)
        ]
        title = "Confirmed by simulation" if self.confirmed else "NOT confirmed: the engines disagree"
        return Summary(title, ("Check", "error", "tolerance", ""), rows)

    def to_pandas(self) -> "pd.DataFrame":
        """One row per check."""
        import pandas as pd

        return pd.DataFrame([vars(check) for check in self.checks]).set_index("name")


@dataclass(frozen=True, eq=False, kw_only=True)
class CrossCheck(Comparison):
    """Engine 2's test of one worst case. Values are magnitudes in p.u., or in p.u./s for a rate.

    Attributes:
        quantity: its name in `fsa.model.quantities`.
        predicted: engine 1's value.
        simulated, node, time: the simulated peak under u0*. `time` is math.inf for the steady state.
        tie: another node or time comes as high, to within the tolerance or the claimed bracket. The values
            were then compared at the predicted node and time, which `node` and `time` repeat.
        tied_nodes: the other nodes whose own worst case is as high, among those that were searched.
        attained: by simulator, for those that got as far as the predicted time.
        largest, largest_node, largest_time: the worst that engine 2 found over the whole set.
        worst_run, random_run: frequency under u0* and under the first random draw, on the same times.
        draw_peaks: each random draw's largest sampled value.
        differences: for each simulator ("solve_ivp", "python-control", "matrix exponential") that ran, its
            largest distance from the modal response over the nodes, in p.u., under u0*. Entry k is for
            worst_run.times[k]; a simulator that stopped early has fewer entries.
    """

    quantity: str
    predicted: float
    simulated: float
    node: str
    time: float
    tie: bool
    tied_nodes: tuple[str, ...] = field(repr=False)
    attained: dict[str, Attained] = field(repr=False)
    largest: float = field(repr=False)
    largest_node: str = field(repr=False)
    largest_time: float = field(repr=False)
    seed: int = field(repr=False)
    worst_run: Trajectory = field(repr=False)
    random_run: Trajectory = field(repr=False)
    draw_peaks: Array = field(repr=False)
    differences: dict[str, Array] = field(repr=False)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the simulated frequencies under u0*."""
        return self.worst_run.plot(ax)


@dataclass(frozen=True, eq=False, kw_only=True)
class NonlinearFinding:
    """The nonlinear equations under u0*, at its actual size. It has no bearing on `confirmed`.

    Attributes:
        linear, nonlinear: the worst case's value in each model, over the simulated time. The nonlinear one is
            the largest over the monitored outputs and the directions that were searched.
        node, time: where the nonlinear one lies.
        error: (nonlinear − linear) / linear. Positive means that the linear model understates.
        synchronism_lost: the angle between two machines moved by more than 180°, or the network could not
            carry the power. The run ends there.
        note: the finding as plain sentences, for a report.
        run: the nonlinear frequencies.
        reached: the last time simulated.
        complete: neither a loss of synchronism nor the work cap ended the run sooner than planned.
        has_settled: the monitored outputs had come to rest by then.
        extremes: what `largest` returns, by quantity and direction.
    """

    linear: float
    nonlinear: float
    node: str
    time: float
    error: float
    synchronism_lost: bool
    note: str = field(repr=False)
    run: Trajectory = field(repr=False)
    reached: float = field(default=0.0, repr=False)
    complete: bool = field(default=False, repr=False)
    has_settled: bool = field(default=False, repr=False)
    extremes: dict[tuple[str, str], Attained] = field(default_factory=dict, repr=False)

    def largest(self, quantity: str, direction: str = "both") -> Attained | None:
        """A quantity's largest magnitude in this run, over the monitored outputs.

        The settled deviation is read at the end of the run; see `has_settled`. A rate is None if no window
        was given.
        """
        if direction not in ("dip", "rise", "both"):
            raise InputError(f'direction must be "dip", "rise" or "both", not {direction!r}.')
        return self.extremes.get((quantity_named(quantity).name, direction))
