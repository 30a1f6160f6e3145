"""How engine 2 writes each kind of model. A new kind is one subclass of `Formulation`, registered here."""

from abc import ABC, abstractmethod
from functools import cached_property, singledispatch

import numpy as np

from fsa.devices.detailed import DetailedModel
from fsa.devices.system import System
from fsa.errors import InputError
from fsa.model.checks import Array
from fsa.model.models import MeteredModel, Model, NetworkModel, StateSpaceModel
from fsa.model.trip import Trip
from fsa.simulation.devices import DeviceRun
from fsa.simulation.equations import (
    Equations,
    descriptor_equations,
    metered_equations,
    network_equations,
    relevant_states,
    scaled_equations,
)
from fsa.simulation.nonlinear import NonlinearRun, SineRun
from fsa.simulation.stepping import Stepper
from fsa.simulation.swing import SwingMatrix, is_large_and_alike, swing_equations
from fsa.simulation.swing_stepping import SwingStepper


class Formulation(ABC):
    """One model's equations, in the three forms that engine 2 runs.

    Attributes:
        has_nonlinear: the equations before linearisation are known, so `nonlinear_run` works.
    """

    model: Model
    has_nonlinear = False

    @property
    @abstractmethod
    def equations(self) -> Equations:
        """The linear equations, for `solve_ivp` and the matrix exponential."""

    @property
    def closed_loop(self) -> Equations:
        """The linear equations for python-control, from a block diagram where the model has one."""
        return self.equations

    def stepper(self) -> Stepper:
        return Stepper(self.equations)

    def nonlinear_run(self, event: Array | Trip, until: float, stop_at_slip: bool = False) -> NonlinearRun:
        return DeviceRun(self._system(event), until, stop_at_slip)

    def _system(self, event: Array | Trip) -> System:
        if self.model.system is None:
            raise InputError(
                'engine="nonlinear" needs a grid behind the model, and this model is only linear. '
                'Build it from a case file with fsa.load_model, or use engine="solve_ivp".'
            )
        return self.model.system(trip=event) if isinstance(event, Trip) else self.model.system(event)


class StateSpaceFormulation(Formulation):
    model: StateSpaceModel

    def __init__(self, model: StateSpaceModel) -> None:
        self.model = model

    @cached_property
    def equations(self) -> Equations:
        a, b, c = self.model.a, self.model.b, self.model.output_matrix
        kept = relevant_states(a, b, c)
        return scaled_equations(a[np.ix_(kept, kept)], b[kept], c[:, kept])


class NetworkFormulation(Formulation):
    model: NetworkModel

    def __init__(self, model: NetworkModel) -> None:
        self.model, self.has_nonlinear = model, model.network is not None or model.system is not None

    @cached_property
    def equations(self) -> Equations:
        return (swing_equations if is_large_and_alike(self.model) else network_equations)(self.model)

    def stepper(self) -> Stepper:
        if isinstance(self.equations.a, SwingMatrix):
            return SwingStepper(self.equations, self.model)
        return super().stepper()

    @cached_property
    def closed_loop(self) -> Equations:
        from fsa.simulation import diagram  # python-control is slow to import

        return diagram.closed_loop(self.model)

    def nonlinear_run(self, event: Array | Trip, until: float, stop_at_slip: bool = False) -> NonlinearRun:
        model = self.model
        if model.network is not None and not isinstance(event, Trip):
            return SineRun(model, self.equations, event, until, stop_at_slip)
        return DeviceRun(self._system(event), until, stop_at_slip, further=model.output_weights[1:])


class DetailedFormulation(Formulation):
    model: DetailedModel

    def __init__(self, model: DetailedModel) -> None:
        self.model, self.has_nonlinear = model, model.system is not None

    @cached_property
    def equations(self) -> Equations:
        model = self.model
        return descriptor_equations(model.a, model.b, model.output_matrix, model.descriptor[:4])


class MeteredFormulation(Formulation):
    model: MeteredModel

    def __init__(self, model: MeteredModel) -> None:
        self.model, self.has_nonlinear = model, model.system is not None

    @cached_property
    def equations(self) -> Equations:
        rotors = self.model.rotors
        if isinstance(rotors, DetailedModel):
            return metered_equations(self.model, rotors)
        assert isinstance(rotors, NetworkModel)
        return network_equations(rotors, self.model)

    @cached_property
    def closed_loop(self) -> Equations:
        if not isinstance(self.model.rotors, NetworkModel):
            return self.equations
        from fsa.simulation import diagram

        return diagram.closed_loop(self.model.rotors, self.model)


@singledispatch
def formulate(model: Model) -> Formulation:
    """The formulation that is registered for the model's class, or else for its nearest base class."""
    raise NotImplementedError(f"Engine 2 has no formulation for a {type(model).__name__}.")


formulate.register(StateSpaceModel, StateSpaceFormulation)
formulate.register(NetworkModel, NetworkFormulation)
formulate.register(DetailedModel, DetailedFormulation)
formulate.register(MeteredModel, MeteredFormulation)
