"""Engine 1: the worst case from the grid's modes."""

from fsa.modal.analysis import RTOL, Analysis, proportional_approximation, table_shape
from fsa.modal.question import Monitor
from fsa.modal.sensitivity import sensitivities
from fsa.model.models import Model
from fsa.model.results import Direction, NodeRanking, TabulatedNadir, WorstNadir, WorstRocof, WorstSettled
from fsa.model.sets import DisturbanceSet

__all__ = [
    "Analysis",
    "algorithm1",
    "proportional_approximation",
    "sensitivities",
    "worst_by_node",
    "worst_nadir",
    "worst_rocof",
    "worst_settled",
]


def worst_nadir(
    model: Model,
    disturbances: DisturbanceSet,
    rtol: float = RTOL,
    *,
    monitor: Monitor = None,
    horizon: float | None = None,
    direction: Direction = "both",
) -> WorstNadir:
    """The paper's problem (6): the largest |ω_i(t)| over all steps in a set, all nodes and all t in (0, ∞].

    Up to floating-point rounding, nadir ≤ true maximum ≤ upper_bound, and `nadir` is attained.

    Args:
        disturbances: a Ball, a Box or a Budget.
        rtol: the bracket's relative width, from 1e-12 to 0.999.
        monitor: the names of the nodes to search; "COI" is the centre of inertia. All nodes by default.
        horizon: the last time to search, from 1e-9 to 1e9 seconds. An undamped or drifting model needs
            one. A detailed model with such a mode, or a slowly growing one, takes 30 s.
        direction: search dips, rises or both.

    Raises:
        NoFiniteAnswerError: the model is unstable, or never settles and no horizon was given.

    >>> import fsa
    >>> model = fsa.swing_model([[900, -900], [-900, 900]], inertia=4.0, damping=16.0)
    >>> worst = fsa.worst_nadir(model, fsa.Ball(0.5))
    >>> round(worst.nadir, 7), worst.time  # Theorem 2: ρ / (d √n), in the steady state
    (0.0220971, inf)
    """
    return Analysis(model, nadir_only=True).worst_nadir(
        disturbances, rtol, monitor=monitor, horizon=horizon, direction=direction
    )


def worst_rocof(
    model: Model,
    disturbances: DisturbanceSet,
    window: float = 0.5,
    rtol: float = RTOL,
    *,
    monitor: Monitor = None,
    horizon: float | None = None,
    direction: Direction = "both",
) -> WorstRocof:
    """The largest |ω_i(t) − ω_i(t − window)| / window, with ω = 0 before the step. See `worst_nadir`.

    Args:
        window: from 1e-6 to 10000 seconds.
    """
    return Analysis(model).worst_rocof(
        disturbances, window, rtol, monitor=monitor, horizon=horizon, direction=direction
    )


def worst_settled(
    model: Model, disturbances: DisturbanceSet, *, monitor: Monitor = None, direction: Direction = "both"
) -> WorstSettled:
    """The largest |ω_i(∞)|. See `worst_nadir`."""
    return Analysis(model).worst_settled(disturbances, monitor=monitor, direction=direction)


def worst_by_node(
    model: Model,
    disturbances: DisturbanceSet,
    rtol: float = 1e-3,
    *,
    monitor: Monitor = None,
    horizon: float | None = None,
) -> NodeRanking:
    """Every node's own certified worst nadir, and the centre of inertia's. See `worst_nadir`."""
    return Analysis(model).worst_by_node(disturbances, rtol, monitor=monitor, horizon=horizon)


def algorithm1(
    model: Model, disturbances: DisturbanceSet, dt: float = 0.01, steps: int = 100, *, monitor: Monitor = None
) -> TabulatedNadir:
    """The paper's Algorithm 1: tabulate (19) at t = dt, …, steps · dt, and take the largest entry.

    It misses peaks between the samples and after the last, so it can only understate `worst_nadir`.

    Args:
        dt: from 1e-9 to 1e6 seconds.
        steps: at least 1, and at most 2e8 over all nodes.
    """
    table_shape(model, dt, steps, monitor)  # refuse an oversized table before decomposing
    return Analysis(model).algorithm1(disturbances, dt, steps, monitor=monitor)
