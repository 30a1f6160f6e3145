"""The kinds of linear model: units on a network, a bare state-space system, and either through meters."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fsa.errors import InputError
from fsa.model.checks import Array
from fsa.model.display import Displayed, Summary
from fsa.model.governors import Governor
from fsa.model.units import Unit
from fsa.wording import listing, place

COI = "COI"  # the name of the output that is the centre of inertia's frequency


@dataclass(frozen=True, eq=False)
class Output:
    """A signal to watch besides the nodes' own frequencies, such as a bus frequency or a valve position.

    Attributes:
        weights: on the nodes' speeds in a NetworkModel, and on the states in a StateSpaceModel.
        bus: the network bus where it is measured, if any.
    """

    name: str
    weights: Array
    bus: int | None = None


@dataclass(frozen=True, eq=False)
class Swing:
    """What a model's nodes have in common, however much else they hold.

    Attributes:
        inertia, oscillation_damping, grounded: as in a NetworkModel.
        struck: the model's inputs are the nodes' own swing equations, in order.
    """

    inertia: Array
    oscillation_damping: float
    grounded: bool
    struck: bool


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Model(Displayed):
    """A linear map from power steps at `inputs` to `outputs`, all in p.u.

    The outputs are each node's frequency deviation, the centre of inertia's, and any `further_outputs`.

    Attributes:
        nodes, buses: each node's name, and its network bus or None.
        bus_names: by bus number, where the case names its buses.
        inputs: the name of each place where a step can strike.
        f0: nominal frequency in Hz.
        base_mva: the system base, where it is known.
        coi_weights: the nodes' weights in the centre of inertia, the paper's (5). They sum to 1.
        input_power: the generation (positive) or load (negative) at each input, where it is known.
        input_gross: the larger of the generation and the load at each input, as a magnitude.
        input_rating: the rating of the unit at each input, NaN where there is none, where ratings are known.
        system: where a power-flow case is behind the model, `system(step, trip)` gives the nonlinear
            equations of its devices under that event, as a `fsa.devices.system.System`.
        limiters: where governors may have limits, `limiters()` gives the model of their signals, or None.
            It is a `fsa.devices.headroom.Limiters`.
        rebuild: where files are behind the model, `rebuild(**options)` gives it under other options of
            `load_model`. Any `additions` come on top of its own.
        assumptions: what was assumed, defaulted or left out.
        warnings: what may make the answer optimistic or otherwise needs attention.
    """

    nodes: tuple[str, ...]
    buses: tuple[int | None, ...]
    inputs: tuple[str, ...]
    f0: float
    coi_weights: Array
    base_mva: float | None = None
    bus_names: Mapping[int, str] = field(default_factory=dict)
    input_power: Array | None = None
    input_gross: Array | None = None
    input_rating: Array | None = None
    further_outputs: tuple[Output, ...] = ()
    system: Callable[..., Any] | None = None
    limiters: Callable[[], Any] | None = None
    rebuild: "Callable[..., Model] | None" = None
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.further_outputs:
            repeated = [name for name, times in Counter(self.outputs).items() if times > 1]
            if repeated:
                raise InputError(f"Outputs must have distinct names: rename {listing(repeated)}.")

    def __repr__(self) -> str:
        return f"<fsa model: {len(self.nodes)} nodes, {len(self.inputs)} inputs, {self.f0:g} Hz>"

    def _summary(self) -> Summary:
        rows = [
            (f"Nodes ({len(self.nodes):,})", listing(self.nodes)),
            (f"Inputs ({len(self.inputs):,})", listing(self.inputs)),
            ("Nominal frequency", f"{self.f0:g} Hz"),
            ("System base", "unknown" if self.base_mva is None else f"{self.base_mva:g} MVA"),
        ]
        return Summary("A linear model of the grid", (), rows, self.warnings)

    def to_control(self) -> Any:
        """A `control.StateSpace` from the power at `inputs` to the frequency of `nodes`, both in p.u."""
        import control

        from fsa.model.realisation import realise

        a, b, c, states = realise(self)
        labels = {"inputs": self.inputs, "outputs": self.nodes, "states": states}
        return control.ss(a, b, c, 0.0, **{kind: _signal_names(names) for kind, names in labels.items()})

    def where(self, output: str) -> str:
        """An output in words, with its bus and that bus's name."""
        at = self._positions.get(output)
        return place(output, None if at is None else self.output_buses[at], self.bus_names)

    @property
    def swing(self) -> Swing | None:
        """None unless the nodes are known to be machines."""
        return None

    @cached_property
    def outputs(self) -> tuple[str, ...]:
        """The name of every output. The nodes come first, in their order."""
        return (*self.nodes, COI, *(output.name for output in self.further_outputs))

    @cached_property
    def output_buses(self) -> tuple[int | None, ...]:
        return (*self.buses, None, *(output.bus for output in self.further_outputs))

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {name: at for at, name in enumerate(self.outputs)}

    def positions(self, monitor: Sequence[str] | str | None) -> NDArray[np.intp]:
        """The positions in `outputs` of those named, or of all nodes."""
        if monitor is None:
            return np.arange(len(self.nodes))
        known = self._positions
        names = [monitor] if isinstance(monitor, str) else [str(name) for name in monitor]
        if not names or not all(name in known for name in names):
            require_outputs(names, self.nodes, self.outputs[len(self.nodes) :])
        return np.array(list(dict.fromkeys(known[name] for name in names)))


@dataclass(frozen=True, eq=False)
class SineNetwork:
    """The network before linearisation. Point i delivers Re(V_i conj((Y V)_i)), with every |V| fixed.

    Points in neither `node_points` nor `fixed_points` are passive: their angles keep their power constant.

    Attributes:
        admittance: Y, dense or scipy-sparse, in p.u.
        voltage: V at the operating point.
        node_points: the point behind each of the model's nodes.
        fixed_points: infinite buses.
    """

    admittance: Any
    voltage: NDArray[np.complex128]
    node_points: NDArray[np.intp]
    fixed_points: NDArray[np.intp] = field(default_factory=lambda: np.zeros(0, np.intp))


@dataclass(frozen=True, eq=False)
class BusResponse:
    """The power −k(s) ω_b at a bus, with k strictly proper.

    Attributes:
        senses: the nodes' weights in that bus's frequency ω_b.
        shares: how much of a power at that bus reaches each node.
    """

    governor: Governor
    senses: Array
    shares: Array


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class NetworkModel(Model):
    """The paper's Fig. 1: ω_i = g_i(s) [S u − L_B ω / s − κ m_i (ω_i − ω_COI)]_i.

    Attributes:
        coupling: L_B, with Ω0 in it. It need not be symmetric. Its rows sum to zero unless `grounded`.
        units: each node's g_i(s), on the system base.
        oscillation_damping: κ in 1/s.
        input_map: S, of shape (nodes, inputs), or None for the identity.
        grounded: the grid has an infinite bus, which is no node. κ then acts against that bus: −κ m_i ω_i.
        network: the nonlinear network, where the linear units on it are all that a step meets.
        responses: fast response at buses, which adds to S u.
    """

    coupling: Array
    units: tuple[Unit, ...]
    oscillation_damping: float = 0.0
    input_map: Array | None = None
    grounded: bool = False
    network: SineNetwork | None = None
    responses: tuple[BusResponse, ...] = ()

    @property
    def inertia(self) -> Array:
        return self._coefficients[0].copy()

    @property
    def damping(self) -> Array:
        return self._coefficients[1].copy()

    @cached_property
    def _coefficients(self) -> Array:
        return np.array([[unit.inertia for unit in self.units], [unit.damping for unit in self.units]])

    @property
    def swing(self) -> Swing:
        return Swing(self.inertia, self.oscillation_damping, self.grounded, self.input_map is None)

    @property
    def output_weights(self) -> Array:
        """The outputs that follow the nodes in `outputs`, one row each, as weights on the nodes' speeds."""
        return np.vstack([self.coi_weights, *(output.weights for output in self.further_outputs)])

    @cached_property
    def swing_only(self) -> bool:
        """Every unit is 1 / (m s + d), and nothing else responds."""
        return not (self.responses or any(unit.governors or unit.higher for unit in self.units))


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class StateSpaceModel(Model):
    """x' = a x + b u and ω = c x, from rest. `a` may have a common-angle eigenvalue at zero.

    Attributes:
        c: one row per node.
        state_names: one per row of `a`, to name a mode that does not decay. It may be empty.
        default_horizon: in seconds. With one, a mode that drifts or grows by less than a factor e within
            the horizon is no error: the answer then holds up to the horizon that was given, or else to this.
    """

    a: Array
    b: Array
    c: Array
    state_names: tuple[str, ...] = ()
    default_horizon: float | None = None

    @property
    def output_matrix(self) -> Array:
        """One row per name in `outputs`, as weights on the states."""
        return np.vstack(
            [self.c, self.coi_weights @ self.c, *(each.weights for each in self.further_outputs)]
        )


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class MeteredModel(Model):
    """A model whose nodes are buses: ω_b = s (θ_b − θ_b(0+)) / (Ω0 (1 + lag s)).

    The centre of inertia is that of the rotors, through the same meter. `coi_weights` are the rotors' too.

    Attributes:
        rotors: the same grid, with its machines as the nodes.
        angles: (θ_b − θ_b(0+)) / Ω0, one row per bus. They are weights on the integrals of the speeds in a
            NetworkModel, and on the states in a StateSpaceModel.
        frame: the rotor from which a StateSpaceModel's angles count, or None beside an infinite bus.
        sparse_angles: the same rows on the algebraic variables of a detailed model's descriptor.
    """

    rotors: Model
    lag: float
    angles: Array
    frame: int | None = None
    sparse_angles: Any = None


def _signal_names(names: Sequence[str]) -> list[str] | int:
    """python-control takes no dots and no repeats. Given a count, it numbers the signals itself."""
    plain = [name.replace(".", "_") for name in names]
    return plain if len(set(plain)) == len(plain) else len(plain)


def require_outputs(names: Sequence[str], nodes: Sequence[str], others: Sequence[str]) -> None:
    known = {*nodes, *others}
    unknown = [name for name in names if name not in known]
    if unknown or not names:
        cause = f"there is no node named {listing(map(repr, unknown))}" if unknown else "the list is empty"
        raise InputError(f"monitor: {cause}. Choose from {listing(nodes)}, or {listing(others)}.")


def rotors_of(model: Model) -> Model:
    """The model whose nodes are the machines."""
    return model.rotors if isinstance(model, MeteredModel) else model


def require_model(model: Model) -> None:
    if not isinstance(model, Model):
        raise InputError(
            "model must come from fsa.swing_model, unit_model, load_model or state_space_model, "
            f"not be a {type(model).__name__}."
        )
