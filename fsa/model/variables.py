"""A model as named variables, which `fsa export` writes and `load_model` reads back."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fsa.errors import InputError
from fsa.model.build import network_model, state_space_model
from fsa.model.checks import Array, number, positive, real_array
from fsa.model.limits import MAX_STATES
from fsa.model.models import MeteredModel, Model, NetworkModel, StateSpaceModel
from fsa.model.realisation import realise
from fsa.model.units import Unit
from fsa.wording import listing

VERSION_KEY, VERSION = "fsa_model_version", 1
_AT_INPUTS = ("input_power", "input_gross", "input_rating")

_CONVENTIONS = (
    "x' = A x + B u and y = C x, from x = 0, with time in seconds. There is no feedthrough.",
    "u is a step of power at t = 0, in p.u. on the system base, with one entry per name in inputs. "
    "Positive adds power.",
    "y is the frequency's deviation in p.u., with one entry per name in names. Multiply by f0 for Hz.",
    "The nadir is the largest |y| over the steps, the entries of y and all times, the steady state included.",
    "states names the entries of x, buses gives each name's bus or NaN, and base_mva is NaN if unknown.",
    "warnings and assumptions are those of the model.",
)
_SWING_CONVENTIONS = (
    "With M = diag(inertia), D = diag(damping), L = laplacian and S = input_map, the same model is "
    "M y' = S u - D y - L p - k M (y - c), p' = y. S is the identity where input_map is absent.",
    "inertia is m = 2 H MVA / base in seconds, and damping is in p.u. L has the factor 2 pi f0 in it, so p "
    "is the angle in radians over 2 pi f0.",
    "k is oscillation_damping in 1/s. c is coi_weights' y, or 0 beside an infinite bus (grounded = 1).",
)
_FRAME = (
    "The angles in x are over 2 pi f0, and count from the infinite bus or else from the heaviest node. "
    "The common angle is therefore no state."
)
_HORIZON = "If a mode drifts or grows slowly, only the first default_horizon seconds count."


def variables_of(model: Model) -> dict[str, Any]:
    """Arrays, numbers, and lists of texts."""
    conventions = [*_CONVENTIONS]
    variables: dict[str, Any] = {
        VERSION_KEY: VERSION,
        "names": list(model.nodes),
        "inputs": list(model.inputs),
        "f0": model.f0,
        "base_mva": model.base_mva or np.nan,
        "buses": np.array(model.buses, float),
    }
    if model.bus_names:
        variables["bus_names"] = [model.bus_names.get(bus or 0, "") for bus in model.buses]
    variables |= {name: value for name in _AT_INPUTS if (value := getattr(model, name)) is not None}
    if not isinstance(model, MeteredModel):
        variables["coi_weights"] = model.coi_weights
    swing = _swing_variables(model)
    if swing and 2 * len(model.nodes) > MAX_STATES:
        conventions.append("A, B and C are left out at this size.")
    else:
        a, b, c, states = realise(model)
        variables |= {"A": a, "B": b, "C": c, "states": list(states)}
    rotors = model.rotors if isinstance(model, MeteredModel) else model
    if isinstance(rotors, NetworkModel):
        conventions.append(_FRAME)
    elif horizon := getattr(rotors, "default_horizon", None):
        variables["default_horizon"] = horizon
        conventions.append(_HORIZON)
    texts = {
        "conventions": conventions + [*_SWING_CONVENTIONS] * bool(swing),
        "assumptions": list(model.assumptions),
        "warnings": list(model.warnings),
    }
    return variables | swing | texts


def beyond_the_paper(variables: Mapping[str, Any]) -> list[str]:
    """The variables without which laplacian, inertia and damping are another model."""
    return [name for name in ("oscillation_damping", "input_map", "grounded") if np.any(variables.get(name))]


def _swing_variables(model: Model) -> dict[str, Any]:
    if not (isinstance(model, NetworkModel) and model.swing_only):
        return {}
    return {
        "laplacian": model.coupling,
        "inertia": model.inertia,
        "damping": model.damping,
        "oscillation_damping": model.oscillation_damping,
        "grounded": float(model.grounded),
    } | ({} if model.input_map is None else {"input_map": model.input_map})


def model_of_variables(variables: Mapping[str, Any]) -> Model:
    """MATLAB's files lose the axes of length 1, so the shapes follow from the lists of names."""
    version = number(VERSION_KEY, variables[VERSION_KEY])
    if version != VERSION:
        raise InputError(f"it has version {version:g}, but this fsa reads {VERSION}. Upgrade fsa.")
    is_swing = "laplacian" in variables
    needed = ("names", "inputs", "f0", *(("inertia", "damping") if is_swing else "ABC"))
    if missing := [name for name in needed if name not in variables]:
        raise InputError(f"it lacks the variable {listing(missing)}. Export the model again.")
    nodes, inputs = _texts(variables, "names"), _texts(variables, "inputs")
    base = variables.get("base_mva", np.nan)
    shared = {"f0": variables["f0"], "names": nodes, "inputs": inputs}
    shared["base_mva"] = None if np.all(base != base) else base
    model = (_swing_model if is_swing else _state_space)(variables, shared)

    read = "laplacian, inertia and damping" if is_swing else "A, B and C"
    notes = [f"The model is an exported one, read from {read}. It has no nonlinear equations and no limits."]
    fields: dict[str, Any] = {
        name: _shaped(variables, name, len(inputs), gaps=name == "input_rating")
        for name in _AT_INPUTS
        if name in variables
    }
    if "buses" in variables:
        buses = _shaped(variables, "buses", len(nodes), gaps=True).tolist()
        fields["buses"] = tuple(None if np.isnan(bus) else int(bus) for bus in buses)
        named = zip(fields["buses"], _texts(variables, "bus_names"), strict=False)
        fields["bus_names"] = {bus: name for bus, name in named if name}
    assumptions = dict.fromkeys([*notes, *_texts(variables, "assumptions"), *model.assumptions])
    return replace(model, assumptions=tuple(assumptions), warnings=_texts(variables, "warnings"), **fields)


def _swing_model(variables: Mapping[str, Any], shared: dict[str, Any]) -> Model:
    nodes, inputs = len(shared["names"]), len(shared["inputs"])
    inertia, damping = (_shaped(variables, name, nodes).tolist() for name in ("inertia", "damping"))
    if "input_map" in variables:
        shared["input_map"] = _shaped(variables, "input_map", nodes, inputs)
    elif nodes != inputs:
        raise InputError(f"it has {nodes} names and {inputs} inputs, but no input_map.")
    return network_model(
        _shaped(variables, "laplacian", nodes, nodes),
        list(map(Unit, inertia, damping)),
        oscillation_damping=variables.get("oscillation_damping", 0.0),
        grounded=bool(number("grounded", variables.get("grounded", 0))),
        **shared,
    )


def _state_space(variables: Mapping[str, Any], shared: dict[str, Any]) -> StateSpaceModel:
    nodes, inputs = len(shared["names"]), len(shared["inputs"])
    states = (*np.shape(variables["A"]), 1)[0]
    shapes = {"A": (states, states), "B": (states, inputs), "C": (nodes, states)}
    weights = _shaped(variables, "coi_weights", nodes) if "coi_weights" in variables else None
    matrices = [_shaped(variables, name, *shape) for name, shape in shapes.items()]
    model = state_space_model(matrices, inertia=weights, **shared)
    names, horizon = _texts(variables, "states"), variables.get("default_horizon")
    return replace(
        model,
        state_names=names if len(names) == states else (),
        default_horizon=None if horizon is None else positive("default_horizon", horizon),
    )


def _texts(variables: Mapping[str, Any], name: str) -> tuple[str, ...]:
    """MATLAB's empty text comes as an empty array."""
    return tuple(str(text) if np.size(text) else "" for text in np.ravel(variables.get(name, ())))


def _shaped(variables: Mapping[str, Any], name: str, *shape: int, gaps: bool = False) -> Array:
    """With `gaps`, an entry may be NaN."""
    given = variables[name]
    absent = gaps and np.asarray(given != given)
    array = np.where(absent, np.nan, real_array(name, np.where(absent, 0, given) if gaps else given))
    if np.squeeze(array).shape != tuple(length for length in shape if length != 1):
        raise InputError(f"{name} has shape {array.shape}, but the names and inputs call for {shape}.")
    return array.reshape(shape)
