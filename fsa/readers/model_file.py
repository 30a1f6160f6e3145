"""The .mat and .npz files of `fsa export`. Each carries a checksum, by which fsa knows its own."""

import hashlib
import io
import struct
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from fsa.errors import InputError
from fsa.model.limits import MAX_MODAL_NODES, require_within
from fsa.model.models import Model
from fsa.model.variables import VERSION_KEY, model_of_variables
from fsa.readers.decoding import read_bytes
from fsa.readers.laplacian import mat_variables
from fsa.wording import quoted

SUFFIXES = (".mat", ".npz")
_MAT_TEXT = 116  # bytes of free text at the start of a MAT-file
_MAT_LEAD = b"MATLAB 5.0 MAT-file, "
_COMMENT_LENGTH = struct.Struct("<H")  # a zip file ends with its comment's length, and then the comment
_LARGEST_CONTENT = 8 * MAX_MODAL_NODES**2  # bytes, as for a Laplacian in a .mat file


def encode(variables: Mapping[str, Any], suffix: str) -> bytes:
    stream = io.BytesIO()
    if suffix == ".mat":
        from scipy.io import savemat

        cells = {name: np.array(texts, object) for name, texts in variables.items() if type(texts) is list}
        savemat(stream, {**variables, **cells}, do_compression=True, oned_as="column")
        body = stream.getvalue()[_MAT_TEXT:]
        return (_MAT_LEAD + _stamp(body)).ljust(_MAT_TEXT) + body
    arrays: Any = {name: np.array(value, str) for name, value in variables.items() if type(value) is list}
    np.savez_compressed(stream, **{**variables, **arrays})
    body = stream.getvalue()[: -_COMMENT_LENGTH.size]
    return body + _COMMENT_LENGTH.pack(len(_stamp(body))) + _stamp(body)


def is_own(path: Path) -> bool:
    """fsa wrote it, and nobody has changed it since."""
    with suppress(OSError):
        if path.is_file() and not path.is_symlink():
            data, comment = path.read_bytes(), _COMMENT_LENGTH.size + len(_stamp(b""))
            return _stamp(data[_MAT_TEXT:]) in data[:_MAT_TEXT] or data.endswith(_stamp(data[:-comment]))
    return False


def _stamp(body: bytes) -> bytes:
    return b"written by fsa, SHA-256 " + hashlib.sha256(body).hexdigest().encode()


def read_model(path: Path) -> Model | None:
    """The exported model, or None if the file is something else."""
    if path.suffix.lower() not in SUFFIXES or not path.is_file():
        return None
    data = read_bytes(path)
    if path.suffix.lower() == ".npz":
        variables = _npz_variables(data, path)
    elif _holds_a_model(data):
        variables = mat_variables(data, path)
    else:
        return None
    try:
        return model_of_variables(variables)
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None


def _holds_a_model(data: bytes) -> bool:
    from scipy.io import whosmat

    try:
        return any(name == VERSION_KEY for name, *_ in whosmat(io.BytesIO(data)))
    except Exception:  # the reader of cases then says what is wrong with the file
        return False


def _npz_variables(data: bytes, path: Path) -> dict[str, Any]:
    try:
        size = sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist())
        require_within(size, _LARGEST_CONTENT, f"bytes in {path}", 2.0 * size, "Reduce the model.")
        with np.load(io.BytesIO(data), allow_pickle=False) as archive:
            variables = {name: archive[name][()] for name in archive.files}
    except InputError:
        raise
    except Exception as error:  # NumPy lets the errors of zipfile and zlib through
        raise InputError(f"{path} is not a readable .npz file ({quoted(error)}). Export it again.") from None
    if VERSION_KEY not in variables:
        raise InputError(
            f"{path} has no {VERSION_KEY}, so it is not from `fsa export`. Save a Laplacian as .npy, or give "
            "A, B and C to fsa.state_space_model."
        )
    return variables
