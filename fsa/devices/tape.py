"""A block diagram as a plain list of NumPy calls, recorded once and replayed on fixed arrays.

A run evaluates the same diagrams thousands of times, on arrays so short that Python's own work would rule.
A tape leaves that out, with all arithmetic on parameters alone and whatever the diagram computes twice.
"""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from fsa.devices.blocks import Signal
from fsa.model.checks import Array

Call = Callable[[], object]


class _Operation(NamedTuple):
    function: Callable[..., Any]
    operands: tuple[int, ...]
    result: int


class _Traced(NDArrayOperatorsMixin):
    """Stands for a signal while a tape is recorded. It takes NumPy's elementwise functions and `where`."""

    def __init__(self, tape: "Tape", register: int) -> None:
        self.tape, self.register = tape, register

    @property
    def real(self) -> "_Traced":
        return self

    def __array_ufunc__(self, function: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        plain = method == "__call__" and not options
        return self.tape.record(function, operands) if plain else NotImplemented

    def __array_function__(self, function: Any, _: Any, operands: Sequence[Any], options: Any) -> Any:
        return self.tape.record(_where, operands) if function is np.where else NotImplemented

    def __bool__(self) -> bool:
        raise TypeError("A block diagram cannot branch on a signal. Use np.where.")


class Tape:
    """The operations that lead from `inputs` signals to the list of signals that `diagram` returns."""

    def __init__(self, diagram: Callable[[list[Signal]], Sequence[Signal]], inputs: int) -> None:
        # A register holds a constant's value, or a sample of the type that a signal has.
        self._samples: list[Any] = [np.zeros(1)] * inputs
        self._constants: set[int] = set()
        self._known: dict[Hashable, int] = {}
        self._operations: list[_Operation] = []
        with np.errstate(all="ignore"):
            results = diagram([_Traced(self, register) for register in range(inputs)])
        self._results = [self._register(result) for result in results]
        self._operations = _needed(self._operations, self._results)

    def record(self, function: Callable[..., Any], operands: Sequence[Any]) -> _Traced:
        registers = tuple(map(self._register, operands))
        if (function, registers) not in self._known:
            self._known[function, registers] = result = len(self._samples)
            sampled = np.where if function is _where else function
            self._samples.append(sampled(*(self._samples[at] for at in registers)))
            self._operations.append(_Operation(function, registers, result))
        return _Traced(self, self._known[function, registers])

    def bind(self, inputs: Array, results: Array) -> list[Call]:
        """The calls that fill each row of `results` from the rows of `inputs`. Instances run last."""
        shape, calls = results.shape[1:], list[Call]()
        arrays = dict(enumerate(inputs))
        # Spread out in full, since broadcasting takes longer than the arithmetic.
        arrays |= {at: np.broadcast_to(self._samples[at], shape).copy() for at in self._constants}
        homes = dict(zip(self._results, results, strict=True))
        for function, operands, result in self._operations:
            kind = self._samples[result].dtype
            arrays[result] = homes[result] if result in homes and kind.kind == "f" else np.empty(shape, kind)
            calls.append(_call(function, [arrays[at] for at in operands], arrays[result]))
        for register, row in zip(self._results, results, strict=True):
            if register in self._constants:
                row[...] = arrays[register]
            elif not np.may_share_memory(row, arrays[register]):
                calls.append(partial(np.copyto, row, arrays[register]))
        return calls

    def _register(self, operand: Any) -> int:
        if isinstance(operand, _Traced):
            return operand.register
        value = np.asarray(operand)
        value = value if value.dtype == bool else value.astype(float, casting="safe")
        key = (value.dtype, value.shape, value.tobytes())
        if key not in self._known:
            self._known[key] = len(self._samples)
            self._constants.add(len(self._samples))
            self._samples.append(value)
        return self._known[key]


def _call(function: Callable[..., Any], operands: list[Array], result: Array) -> Call:
    """A keyword costs as much as the arithmetic, but NumPy wants one for these two functions."""
    if function in (np.maximum, np.minimum):
        return partial(function, *operands, out=result)
    return partial(function, *operands, result)


def _needed(operations: list[_Operation], results: list[int]) -> list[_Operation]:
    wanted, kept = set(results), []
    for operation in reversed(operations):
        if operation.result in wanted:
            wanted.update(operation.operands)
            kept.append(operation)
    return kept[::-1]


def _where(condition: Array, chosen: Array, otherwise: Array, out: Array) -> None:
    out[...] = np.where(condition, chosen, otherwise)
