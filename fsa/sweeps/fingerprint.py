"""A hash of all that a sweep's rows depend on."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np
from scipy import sparse

from fsa.errors import InputError
from fsa.model.models import Model
from fsa.scenario.loading import PATH_KEYS
from fsa.study.findings import Provenance
from fsa.study.problem import Study

_DIGITS = 16
# A model's nonlinear equations and its source, which no saved row depends on.
_NO_BEARING = ("network", "system", "limiters", "rebuild")
# Release 0.1.0 hashed these libraries' versions, and these fields of a model in this order.
_RELEASED_VERSIONS = ("python", "numpy", "scipy", "control", "powerio", "pypower", "powerfulcases")
_RELEASED_FIELDS = (
    *("nodes", "buses", "inputs", "f0", "coi_weights", "base_mva", "input_power", "assumptions", "warnings"),
    *("coupling", "units", "oscillation_damping", "input_map", "grounded", "a", "b", "c"),
)


def fingerprint(study: Study, origin: Provenance, labels: Sequence[str]) -> str:
    """Files count by their content, so they may be moved. So does a model that was given in their place."""
    digest = hashlib.sha256(_description(study, origin, origin.versions, labels))
    for part in contents(study.subject) if isinstance(study.subject, Model) else ():
        digest.update(len(part).to_bytes(8) + part)
    return digest.hexdigest()[:_DIGITS]


def released_fingerprint(study: Study, origin: Provenance, labels: Sequence[str]) -> str:
    """Where release 0.1.0 filed this input's rows. Other inputs may share it, so check what is there."""
    versions = {name: origin.versions.get(name) for name in _RELEASED_VERSIONS} | {"fsa": "0.1.0"}
    digest, model = hashlib.sha256(_description(study, origin, versions, labels)), study.subject
    for name in _RELEASED_FIELDS if isinstance(model, Model) else ():
        if isinstance(value := vars(model).get(name), np.ndarray):
            digest.update(repr(value.shape).encode() + value.tobytes())
        elif name in vars(model):
            digest.update(repr(value).encode())
    return digest.hexdigest()[:_DIGITS]


def contents(value: object) -> Iterator[bytes]:
    """Every value that an object holds, exactly. An object of unknown make is refused."""
    if isinstance(value, np.generic):
        value = value.item()
    yield type(value).__name__.encode()
    if value is None or isinstance(value, str | int | float | complex):
        yield ascii(value).encode()
    elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
        yield from (f"{value.dtype.str}{value.shape}".encode(), value.tobytes())
    elif sparse.issparse(value):
        matrix = sparse.csr_array(value, copy=True)
        matrix.sum_duplicates()
        yield from contents((matrix.shape, matrix.indptr, matrix.indices, matrix.data))
    elif isinstance(value, tuple | list):
        yield str(len(value)).encode()
        for item in value:
            yield from contents(item)
    elif isinstance(value, Mapping):
        yield from contents(list(value.items()))
    elif is_dataclass(value) and not isinstance(value, type):
        yield from contents(
            {f.name: getattr(value, f.name) for f in fields(value) if f.name not in _NO_BEARING}
        )
    else:
        _refuse(value)


def _description(
    study: Study, origin: Provenance, versions: Mapping[str, Any], labels: Sequence[str]
) -> bytes:
    settings = {name: origin.settings.get(name, {}) for name in ("grid", "disturbance", "search", "limits")}
    paths = [name for name in PATH_KEYS if isinstance(getattr(study.scenario.grid, name), str)]
    settings["grid"] = settings["grid"] | dict.fromkeys(paths)
    hashes = [file.sha256 for file in origin.files if file.path != study.source.path]
    return json.dumps([settings, hashes, versions, labels], sort_keys=True, default=_refuse).encode()


def _refuse(value: object) -> None:
    raise InputError(
        f"The input holds a {type(value).__name__}, and fsa cannot tell whether that has changed since rows "
        "were saved. Give plain numbers and arrays, or sweep with no folder."
    )
