"""Each kind of model's modal form. A new kind registers one subclass of `ModalForm` with `modal_form`."""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import singledispatch

import numpy as np

from fsa.errors import InputError
from fsa.modal.curves import Indices
from fsa.modal.expansion import Expansion
from fsa.modal.exponentials import ExponentialCurves
from fsa.modal.growth import leading_states
from fsa.modal.hidden import hidden_terms, without_faint_terms, without_hidden_states
from fsa.modal.meter import MeteredCurves, metered
from fsa.modal.products import dot
from fsa.modal.proportional import is_symmetric, proportional_expansion, proportions
from fsa.modal.spectral import decompose, decompose_clustered
from fsa.modal.state_matrices import System, has_integrator, network_system, static_gain
from fsa.modal.terms import Progress
from fsa.model.checks import Array
from fsa.model.models import MeteredModel, Model, NetworkModel, StateSpaceModel


class ModalForm(ABC):
    """All that the engine knows of a model's dynamics. A subclass is built from the model and a `Progress`.

    Attributes:
        expansion: of the nodes' frequencies.
        name: "proportional" or "general".
        default_horizon: see `StateSpaceModel`.
        hidden_growth: the eigenvalue of a growing mode that `expansion` leaves out, if there is one.
        notes: what was assumed on the way.
    """

    expansion: Expansion
    name: str = "general"
    default_horizon: float | None = None
    notes: tuple[str, ...] = ()
    hidden_growth: complex | None = None

    @property
    def speeds(self) -> Expansion:
        """The expansion of the rotors' own speeds, which are the nodes' unless a meter stands between."""
        return self.expansion

    def watching(self, positions: Indices) -> Expansion:
        """The expansion of the outputs at these positions in `Model.outputs`."""
        if np.array_equal(positions, np.arange(len(self.expansion.left))):
            return self.expansion  # the usual question needs no copy
        return self._of_outputs(positions)

    def participants(self, eigenvalue: complex) -> tuple[str, ...]:
        """The states that take most part in a mode that does not decay, where states have names."""
        return ()

    @abstractmethod
    def _of_outputs(self, positions: Indices) -> Expansion: ...


class NetworkForm(ModalForm):
    """The paper's form where its Assumption 1 holds, and the general one otherwise.

    Args:
        summed: give every curve as a sum of exponentials, which a meter needs.
    """

    def __init__(self, model: NetworkModel, progress: Progress, summed: bool = False) -> None:
        self._weights = model.output_weights
        ratios = proportions(model)
        if ratios is not None and is_symmetric(model.coupling):
            self.expansion, self.name = proportional_expansion(model, ratios, summed), "proportional"
        elif has_integrator(model.units):
            self.expansion = decompose(without_hidden_states(network_system(model))[0]).expansion
        else:
            regular = model.grounded or bool(model.responses) or sum(map(static_gain, model.units)) != 0
            self.expansion = decompose(network_system(model), regular).expansion

    def _of_outputs(self, positions: Indices) -> Expansion:
        speeds = self.expansion.left
        sums = positions >= len(speeds)
        weights = self._weights[positions[sums] - len(speeds)]
        left = speeds[np.where(sums, 0, positions)]
        left[sums] = dot(weights, speeds)
        error = self.expansion.error * np.abs(weights).sum(axis=1).max(initial=1.0)
        return replace(self.expansion, left=left, error=error)


class StateSpaceForm(ModalForm):
    """The general form, without what is hidden from the steps, or from the nodes and the watched outputs.

    Args:
        outputs, nodes: rows to take in place of the model's own, and how many of the first count as nodes.
    """

    def __init__(
        self, model: StateSpaceModel, progress: Progress, outputs: Array | None = None, nodes: int = 0
    ) -> None:
        self.default_horizon = model.default_horizon
        self._nodes = np.arange(nodes or len(model.nodes))
        outputs = model.output_matrix if outputs is None else outputs
        system, states = without_hidden_states(System(model.a, model.b, outputs))
        if removed := len(model.a) - states.size:
            self.notes = (f"States that no output sees or no input moves were removed: {removed}.",)
        terms, responses = decompose_clustered(system, progress)
        self._response = float(responses[self._nodes].max())
        self._terms = without_faint_terms(terms, self._response)
        self.expansion = self._of_outputs(self._nodes)

        fastest = complex(terms.eigenvalues[terms.eigenvalues.real.argmax()])
        names = [model.state_names[at] for at in states] if model.state_names else []
        self._named_system = (system, names) if names and fastest.real >= 0 else None
        self._participants: dict[complex, tuple[str, ...]] = {}
        if fastest.real > max(self.expansion.curves.eigenvalues.real.max(), 0.0):
            self.hidden_growth = fastest

    def participants(self, eigenvalue: complex) -> tuple[str, ...]:
        if self._named_system and eigenvalue not in self._participants:
            self._participants[eigenvalue] = leading_states(*self._named_system, eigenvalue)
        return self._participants.get(eigenvalue, ())

    def _of_outputs(self, positions: Indices) -> Expansion:
        hidden = hidden_terms(self._terms, np.union1d(self._nodes, positions), self._response)
        terms = replace(self._terms, left=self._terms.left[positions])
        return (terms.only(~hidden) if 0 < hidden.sum() < hidden.size else terms).expansion


class MeteredForm(ModalForm):
    """The rotors' modes, in the rates of the buses' angles, and through the meter."""

    def __init__(self, model: MeteredModel, progress: Progress) -> None:
        rotors, count = model.rotors, len(model.nodes)
        self._unmetered: ModalForm
        if isinstance(rotors, NetworkModel):
            self._unmetered = NetworkForm(rotors, progress, summed=True)
            self._rotors = np.arange(len(rotors.nodes))
            speeds, weights = self._unmetered.expansion, np.vstack([model.angles, rotors.coi_weights])
            self._all = replace(
                speeds,
                left=dot(weights, speeds.left),
                curves=metered(speeds.curves, model.lag),
                error=speeds.error * np.abs(weights).sum(axis=1).max(),
            )
        else:
            assert isinstance(rotors, StateSpaceModel)
            rates = dot(model.angles, rotors.a) + (0.0 if model.frame is None else rotors.c[model.frame])
            outputs = np.vstack([rates, rotors.coi_weights @ rotors.c, rotors.c])
            self._unmetered = StateSpaceForm(rotors, progress, outputs, count)
            self._rotors = np.arange(count + 1, len(outputs))
            direct = np.pad(dot(model.angles, rotors.b), ((0, 1), (0, 0)))
            self._all = _through_meter(self._unmetered.watching(np.arange(count + 1)), direct, model.lag)
        self.expansion = replace(self._all, left=self._all.left[:count])
        own = self._unmetered
        self.name, self.notes = own.name, own.notes
        self.default_horizon, self.hidden_growth = own.default_horizon, own.hidden_growth

    @property
    def speeds(self) -> Expansion:
        return self._unmetered.watching(self._rotors)

    def participants(self, eigenvalue: complex) -> tuple[str, ...]:
        return self._unmetered.participants(eigenvalue)

    def _of_outputs(self, positions: Indices) -> Expansion:
        return replace(self._all, left=self._all.left[positions])


def _through_meter(expansion: Expansion, direct: Array, lag: float) -> Expansion:
    """(G(t) + direct) / (1 + lag s). The feedthrough takes one term for each row or column that it has."""
    rows, columns = np.flatnonzero(direct.any(axis=1)), np.flatnonzero(direct.any(axis=0))
    if rows.size < columns.size:
        left, right = np.eye(len(direct))[:, rows], direct[rows]
    else:
        left, right = direct[:, columns], np.eye(direct.shape[1])[columns]
    assert isinstance(expansion.curves, ExponentialCurves)
    return replace(
        expansion,
        left=np.hstack([expansion.left, left / lag]),
        curves=MeteredCurves(expansion.curves, lag, len(right)),
        right=np.vstack([expansion.right, right]),
    )


@singledispatch
def modal_form(model: Model, progress: Progress) -> ModalForm:
    """Decompose `model`, by the form of its own class or of the nearest base class that has one."""
    raise InputError(f"A {type(model).__name__} has no modal form.")


modal_form.register(NetworkModel, NetworkForm)
modal_form.register(StateSpaceModel, StateSpaceForm)
modal_form.register(MeteredModel, MeteredForm)
