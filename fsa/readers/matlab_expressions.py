"""Evaluates the part of MATLAB's expressions that case files use."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from fsa.readers.decoding import to_number
from fsa.readers.matlab_functions import call, entrywise
from fsa.readers.matlab_tokens import Token
from fsa.readers.matlab_workspace import (
    EMPTY,
    UnreadableError,
    Value,
    Workspace,
    cell,
    logical,
    numeric,
    part_of,
)
from fsa.wording import quoted

# MATLAB's precedence, loosest first. Signs bind tighter than these, and powers and transposes tighter still.
_OR_ELSE, _AND_THEN, _OR, _AND, _COMPARISON, _RANGE, _SUM, _PRODUCT = range(8)
_OPERATORS: dict[str, tuple[int, Any]] = {
    "||": (_OR_ELSE, None),
    "&&": (_AND_THEN, None),
    "|": (_OR, lambda a, b: logical(a) | logical(b)),
    "&": (_AND, lambda a, b: logical(a) & logical(b)),
    "==": (_COMPARISON, np.equal),
    **dict.fromkeys(("~=", "!="), (_COMPARISON, np.not_equal)),
    "<": (_COMPARISON, np.less),
    "<=": (_COMPARISON, np.less_equal),
    ">": (_COMPARISON, np.greater),
    ">=": (_COMPARISON, np.greater_equal),
    ":": (_RANGE, None),
    "+": (_SUM, np.add),
    "-": (_SUM, np.subtract),
    **dict.fromkeys(("*", ".*"), (_PRODUCT, np.multiply)),
    **dict.fromkeys(("/", "./"), (_PRODUCT, np.divide)),
}
_SIGNS = ("-", "+", "~", "!")
_POWERS = ("^", ".^")
_TRANSPOSES = ("'", ".'")


class Parser:
    """Evaluates the tokens of one statement, from position `at`."""

    def __init__(self, tokens: list[Token], space: Workspace, at: int = 0) -> None:
        self.tokens = [*tokens, Token("stop", "the end of the statement", tokens[-1].line)]
        self.space, self.at = space, at
        self.row_lines = np.zeros(0, np.intp)  # of the matrix that was read last
        self._in_matrix = False
        self._end: int | None = None  # what `end` stands for

    @property
    def next(self) -> Token:
        return self.tokens[self.at]

    def take(self, *kinds: str) -> bool:
        found = self.next.kind in kinds
        self.at += found
        return found

    def expect(self, kind: str) -> None:
        if not self.take(kind):
            raise self._unexpected()

    def _unexpected(self) -> UnreadableError:
        return UnreadableError(f"{quoted(self.next.value)} is not understood here", self.next.line)

    @contextmanager
    def placed(self) -> Iterator[None]:
        """Whatever goes wrong inside is an UnreadableError with a line."""
        try:
            yield
        except UnreadableError as error:
            raise UnreadableError(str(error), error.line or self.tokens[self.at - 1].line) from None
        except (ValueError, IndexError, TypeError, AttributeError, ArithmeticError, RecursionError):
            cause = "its sizes, subscripts or arguments do not fit"
            raise UnreadableError(cause, self.tokens[self.at - 1].line) from None

    def rest(self) -> Value:
        """The value of all the tokens that are left."""
        with self.placed():
            value = self._expression()
            self.expect("stop")
        return value

    def _expression(self, floor: int = _OR_ELSE) -> Value:
        value = self._signed()
        while (operator := self.next).kind in _OPERATORS and (rank := _OPERATORS[operator.kind][0]) >= floor:
            # Inside brackets, "1 -2" is two elements and "1 - 2" is one.
            if self._in_matrix and rank == _SUM and operator.spaced and not self.tokens[self.at + 1].spaced:
                break
            self.at += 1
            if rank <= _AND_THEN:
                value = self._short_circuit(value, rank)
            elif rank == _RANGE:
                value = self._range(value)
            else:
                value = self._apply(operator.kind, value, self._expression(rank + 1))
        return value

    def _short_circuit(self, left: Value, rank: int) -> np.ndarray:
        if logical(left).item() != (rank == _OR_ELSE):
            return logical(self._expression(rank + 1)).reshape(1, 1)
        if self._in_matrix:
            raise UnreadableError("&& and || inside a matrix need parentheses")
        self.at = self._find("||", ",", ")", "}", "stop")
        return logical(left)

    def _find(self, *kinds: str) -> int:
        """The position of the next such token that no further bracket encloses."""
        at, depth = self.at, 0
        while depth or self.tokens[at].kind not in kinds:
            depth += (self.tokens[at].kind in ("(", "[", "{")) - (self.tokens[at].kind in (")", "]", "}"))
            at += 1
        return at

    def _apply(self, operator: str, left: Value, right: Value) -> np.ndarray:
        left, right = numeric(left), numeric(right)
        if operator == "|" and left.size == 1 and left.item() and not right.size:
            raise UnreadableError("`|` with an empty side means one thing in an `if` and another elsewhere")
        if operator == "*" and left.size != 1 != right.size:
            self.space.spend(len(left), right.shape[1], cost=1 + len(right) / 10)
            return left @ right
        if operator in ("/", "^") and (right.size != 1 or (operator == "^" and left.size != 1)):
            raise UnreadableError(f"{operator} between matrices is not supported")
        return entrywise(
            np.power if operator in _POWERS else _OPERATORS[operator][1], self.space, left, right
        )

    def _range(self, start: Value) -> np.ndarray:
        first, step, last = numeric(start).item(), 1.0, numeric(self._expression(_SUM)).item()
        if self.take(":"):
            step, last = last, numeric(self._expression(_SUM)).item()
        count = max(math.floor((last - first) / step + 1e-10) + 1, 0)  # 0:0.1:0.3 reaches its end
        self.space.spend(count)
        return first + step * np.arange(count, dtype=float)[None]

    def _signed(self, exponent: bool = False) -> Value:
        sign = self.next.kind
        if not self.take(*_SIGNS):
            return self._primary() if exponent else self._powers()
        function = {"-": np.negative, "+": np.positive}.get(sign, lambda value: ~logical(value))
        return entrywise(function, self.space, self._signed(exponent))

    def _powers(self) -> Value:
        """Powers and transposes apply from left to right: a.^b' is (a.^b)', and 2^-1^2 is (2^-1)^2."""
        value, first = self._primary(), True
        while self.take(*_POWERS, *_TRANSPOSES):
            operator, signed = self.tokens[self.at - 1].kind, self.next.kind in _SIGNS
            if operator in _TRANSPOSES:
                value = value.T
                continue
            value = self._apply(operator, value, self._signed(exponent=True))
            # MATLAB takes a signed exponent in the middle of a chain out of turn, and Octave does not.
            if signed and (self.next.kind in _TRANSPOSES or (self.next.kind in _POWERS and not first)):
                raise UnreadableError("the order of these powers is unclear without parentheses")
            first = False
        return value

    def _primary(self) -> Value:
        token = self.next
        if token.kind == "number" and (number := to_number(token.value)) is not None:
            self.at += 1
            return np.array([[number]])
        if self.take("text"):
            return token.value
        if self.take("name"):
            return self._named(token.value)
        if self.take("[", "{"):
            return self._matrix("]" if token.kind == "[" else "}")
        self.expect("(")
        outer, self._in_matrix = self._in_matrix, False
        value = self._expression()
        self._in_matrix = outer
        self.expect(")")
        return value

    def _named(self, name: str) -> Value:
        opener = "" if self._in_matrix and self.next.spaced else self.next.kind
        if name.lower() == "end" and self._end is not None:
            return np.array([[float(self._end)]])
        value = self.space.get(name)
        if value is None:
            return call(name, self.arguments(None) if opener == "(" else [], self.space)
        if isinstance(value, UnreadableError):
            raise UnreadableError(str(value), value.line)
        if opener not in ("(", "{"):
            self.space.spend(*value.shape if isinstance(value, np.ndarray) else (len(value),))
            return value
        part = part_of(value, self.arguments(value), self.space)
        if opener == "{" and part.dtype != object:
            raise UnreadableError(f"{quoted(name)} is no cell array")
        return part.item() if opener == "{" else part

    def arguments(self, indexed: np.ndarray | None) -> list[Value]:
        """The subscripts of `indexed`, with None for a bare colon, or else a function's arguments."""
        closer = ")" if self.next.kind == "(" else "}"
        self.at += 1
        if self.take(closer):
            return []
        outer, self._in_matrix = (self._in_matrix, self._end), False
        single = indexed is not None and self.tokens[self._find(",", closer)].kind == closer
        values: list[Value] = []
        while not values or self.take(","):
            if indexed is not None:
                self._end = indexed.size if single else indexed.shape[len(values)]
            values.append(None if indexed is not None and self.take(":") else self._expression())
        self._in_matrix, self._end = outer
        self.expect(closer)
        return values

    def _matrix(self, closer: str) -> np.ndarray:
        outer, self._in_matrix = self._in_matrix, True
        blocks: list[Any] = []  # a list for a row of plain numbers, else an array
        lines: list[int] = []
        tables: dict[int, tuple[int, ...]] = {}  # the blocks whose rows each have a line of their own
        while (token := self.tokens[self.at]).kind != closer:
            if token.kind == "row":
                blocks.append(token.value)
                lines.append(token.line)
            elif token.kind == "table":
                tables[len(blocks)] = token.value[1]
                blocks.append(token.value[0])
                lines.append(token.line)
            if token.kind in ("row", "table", ";"):
                self.at += 1
            elif (block := self._row(closer)).size:
                blocks.append(block)
                lines.append(token.line)
        self.at += 1
        self._in_matrix = outer
        if not blocks:
            return EMPTY if closer == "]" else EMPTY.astype(object)
        plain = all(isinstance(block, list) for block in blocks)
        heights, widths = np.array(
            [(1, len(each)) if isinstance(each, list) else each.shape for each in blocks]
        ).T
        if (odd := widths != (usual := np.bincount(widths, heights).argmax())).any():
            cause = f"this row has {widths[odd.argmax()]} entries, but others have {usual}"
            raise UnreadableError(cause, lines[odd.argmax()])
        self.space.spend(int(heights.sum()), int(usual))
        self.row_lines = np.repeat(lines, heights)
        for at, own in tables.items():
            self.row_lines[heights[:at].sum() :][: len(own)] = own
        return np.array(blocks) if plain else np.vstack(blocks)

    def _row(self, closer: str) -> np.ndarray:
        if closer == "}" and self.tokens[self.at + 1].kind == ";" and self.take("text"):  # a list of names
            return cell([self.tokens[self.at - 1].value])
        parts = [self._expression()]
        while True:
            separated = self.take(",")
            if self.next.kind in (";", closer):
                break
            if not (separated or self.next.spaced):
                raise self._unexpected()
            parts.append(self._expression())
        if closer == "}":
            return cell(parts)
        if not all(isinstance(part, np.ndarray) for part in parts):
            raise UnreadableError("texts and structs cannot stand in a matrix")
        return np.hstack([part for part in parts if part.size] or [EMPTY])
