"""Splits MATLAB source into statements of tokens."""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fsa.errors import InputError
from fsa.wording import quoted


class Token(NamedTuple):
    """`kind` is "number", "name", "text", "row", "table" or the operator itself.

    A row is a matrix row of plain numbers. A table is many such rows as an array, with their lines.
    """

    kind: str
    value: Any
    line: int
    spaced: bool = False  # a blank comes before it, which separates elements inside brackets


_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]++(?:\.(?![*/^'])[0-9]*+)?+|\.[0-9]++)(?:[eEdD][-+]?[0-9]++)?+"
    r"(?!\w|\.(?![*/^'])))"
    r"|(?P<name>[A-Za-z]\w*(?:\.[A-Za-z]\w*)*)"
    r"|(?P<operator>\.[*/^']|[=~<>!]=|&&|\|\||\w[\w.]*|\S)"
)
_BLANKS = re.compile(r"\s*")
_TEXT = re.compile(r"""'(?:[^']|'')*+'|"(?:[^"]|"")*+\"""")
# A quote after a value is a transpose, so only the others open a text.
_CODE = re.compile(r"""(?:[^%#'".]++|\.(?!\.\.)|(?<=[\w)\]}.'])'|'(?:[^']|'')*+'|"[^"]*+"|['"])*+""")
_PLAIN_ROW = re.compile(r"[-+0-9.eE\s,]*+(?=[;\]]|$)")
_PLAIN_LINE = re.compile(r"[ \t]*+[-+0-9.][-+0-9.eE \t]*+;?[ \t]*+")
_LONG_TABLE = 20  # rows, from which NumPy's parser is the quicker
_EMPTY_FIELD = re.compile(r",\s*,")
_COMMA_ROW = re.compile(r"^[-+\d\s]*+(?<=\d),\d++[ \t]+[-+\d]")
_DECIMAL_COMMA = re.compile(r"\([^()]*\)|(?<=\d)(,)(?=\d)")
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_ENDS_A_VALUE = ("name", "number", ")", "]", "}", "'", ".'")
_HEADS = ("if", "elseif", "while", "for", "parfor", "switch", "case")  # an expression follows these
_BARE = ("else", "otherwise", "try")
# Octave's spellings of `end` are accepted too.
ENDS = ("end", "endif", "endfor", "endwhile", "endswitch", "end_try_catch", "endfunction")
_KEYWORDS = frozenset({*_HEADS, *_BARE, *ENDS, "catch", "function", "return", "break", "continue"})


def entries(token: Token) -> int:
    """How many numbers or words of the file it stands for."""
    return len(token.value) if token.kind == "row" else token.value[0].size if token.kind == "table" else 1


def keyword(tokens: list[Token]) -> str:
    """The keyword that starts a statement, or "". With capitals, as in `Case = 2`, it may be a variable."""
    word = tokens[0].value if tokens[0].kind == "name" else ""
    kinds = [token.kind for token in tokens] if word != word.lower() else []
    assigned = "=" in kinds and kinds[1] in ("=", "(", "{")
    return word.lower() if word.lower() in _KEYWORDS and not assigned else ""


def outside_brackets(tokens: list[Token], start: int = 0) -> Iterator[int]:
    """The positions from `start` on that no later bracket encloses, the outermost brackets included."""
    depth = 0
    for at in range(start, len(tokens)):
        kind = tokens[at].kind
        depth -= kind in (")", "]", "}")
        if depth <= 0:
            yield at
        depth += kind in _CLOSERS


def _code_lines(text: str) -> list[tuple[int, str]]:
    """The lines without comments, with each continued line joined to its first."""
    lines: list[tuple[int, str]] = []
    pending: list[str] = []
    first = commented = 0
    # Some editors put a blank line after every line. Elsewhere, one ends a continued line.
    double_spaced = not re.search(r"\S[^\S\n]*+\n[^\S\n]*+\S", text)
    for number, line in enumerate(text.replace("−", "-").split("\n"), 1):
        mark = line.strip()
        if mark in ("%{", "#{") or commented:
            commented += (mark in ("%{", "#{")) - (mark in ("%}", "#}"))
            continue
        code = _CODE.match(line)[0] if "%" in line or "#" in line or "..." in line else line  # type: ignore[index]
        continued = line.startswith("...", len(code))
        if not (code.strip() or continued or (pending and not mark and not double_spaced)):
            continue
        first = first if pending else number
        pending.append(code)
        if not continued:
            lines.append((first, " ".join(pending)))
            pending = []
    if pending:
        lines.append((first, " ".join(pending)))
    # Numbers between blanks, with commas inside and no decimal point anywhere, have decimal commas.
    if not any(re.search(r"\.\d", code) for _, code in lines) and any(
        _COMMA_ROW.match(code) for _, code in lines
    ):
        return [
            (at, _DECIMAL_COMMA.sub(lambda found: "." if found[1] else found[0], code)) for at, code in lines
        ]
    return lines


def _plain_row(code: str, at: int) -> tuple[list[float], int] | None:
    """Most of a case file is rows of plain numbers, which need no parser."""
    found = _PLAIN_ROW.match(code, at)
    if found is None or _EMPTY_FIELD.search(found[0]):
        return None
    try:
        values = [float(field) for field in found[0].replace(",", " ").split()]
    except ValueError:
        return None
    return (values, found.end()) if values else None


def _whole_line(code: str, line: int, bracket: str) -> Token | None:
    """A short cut for the usual line of a table: numbers between blanks, or one text."""
    row = code.strip().removesuffix(";")
    if bracket == "{":
        return Token("text", row[1:-1], line) if _TEXT.fullmatch(row) else None
    try:
        plain = bracket == "[" and row.strip() and _PLAIN_ROW.fullmatch(row)
        return Token("row", [*map(float, row.split())], line) if plain else None
    except ValueError:
        return None


def _table(lines: list[tuple[int, str]], first: int) -> tuple[Token | None, int]:
    """The lines of plain numbers from `first` on as one token, if they are many and alike, and their end."""
    end = first
    while end < len(lines) and _PLAIN_LINE.fullmatch(lines[end][1]):
        end += 1
    if end - first < _LONG_TABLE:
        return None, end
    numbers, codes = zip(*lines[first:end], strict=True)
    try:
        values = np.loadtxt(codes, comments=";", ndmin=2)
    except ValueError:  # row by row, the fault gets its own line
        return None, end
    return Token("table", (values, numbers), numbers[0]), end


def statements(text: str, path: Path) -> Iterator[list[Token]]:
    """Keywords need no separator: `if (a) b = 1 end` is three statements."""
    for tokens in _separated(text, path):
        start, word, places = 0, keyword(tokens), outside_brackets(tokens)
        for at in itertools.islice(places, 1, None):
            token, before = tokens[at], tokens[at - 1]
            adjacent = token.kind in ("name", "[") and before.kind in (*_ENDS_A_VALUE, "text")
            if (
                word in _BARE
                or (word in _HEADS and adjacent and at > start + 1)
                or (token.kind == "name" and token.value in (*ENDS, "else", "elseif"))
            ):
                yield tokens[start:at]
                start, word = at, keyword(tokens[at : at + 2])
        yield tokens[start:]


def _separated(text: str, path: Path) -> Iterator[list[Token]]:
    tokens: list[Token] = []
    opened: list[Token] = []
    lines = _code_lines(text)
    position = plain_until = 0
    while position < len(lines):
        if opened and opened[-1].kind == "[" and tokens[-1].kind in "[;" and position >= plain_until:
            table, plain_until = _table(lines, position)
            if table is not None:
                tokens += (table, Token(";", ";", lines[plain_until - 1][0]))
                position = plain_until
                continue
        line, code = lines[position]
        position += 1
        if opened and tokens[-1].kind in "[{;" and (whole := _whole_line(code, line, opened[-1].kind)):
            tokens += (whole, Token(";", ";", line))
            continue
        at, size = 0, len(code.rstrip())
        while at < size:
            if (
                opened
                and opened[-1].kind == "["
                and tokens[-1].kind in "[;"
                and (row := _plain_row(code, at))
            ):
                tokens.append(Token("row", row[0], line))
                at = row[1]
                continue
            start = _BLANKS.match(code, at).end()  # type: ignore[union-attr]
            after_value = start == at > 0 and tokens and tokens[-1].kind in _ENDS_A_VALUE
            if (code[start] == '"' or not after_value) and (found := _TEXT.match(code, start)):
                token = Token("text", found[0][1:-1], line, start > at)
            else:
                found = _TOKEN.match(code, start)
                assert found is not None and found.lastgroup is not None
                kind = found[0] if found.lastgroup == "operator" else found.lastgroup
                token = Token(kind, found[0], line, start > at)
            at = found.end()
            if token.kind in _CLOSERS:
                opened.append(token)
            elif token.kind in (")", "]", "}") and (not opened or _CLOSERS[opened.pop().kind] != token.kind):
                raise InputError(
                    f"{path}, line {line}: {quoted(token.kind)} closes no bracket. Correct the line."
                )
            if opened or token.kind not in (";", ","):
                tokens.append(token)
            elif tokens:
                yield tokens
                tokens = []
        if opened and tokens[-1].kind != ";":
            tokens.append(Token(";", ";", line))
        elif tokens and not opened:
            yield tokens
            tokens = []
    if opened:
        raise InputError(
            f"{path}, line {opened[0].line}: this {quoted(opened[0].kind)} is never closed, so the file is "
            "truncated or broken. Get a complete copy."
        )
