"""The fields of a line in PSS/E's free format, which RAW and DYR files share."""

import re
from typing import NamedTuple

# Names may hold apostrophes. One, as in 'PT D' OR', shows by what follows the name. Several, as in
# 'L'ILE D'OR', show by the letters after them.
_APOSTROPHES = (
    r"""'[^',]*+'[^',/]{0,40}+'(?=\s*+[,;]|\s[^']*+$)|'[^',]*+(?:''?[A-Za-z][^',]{0,40}+){1,3}'(?=[\s,;])"""
)
_QUOTED = rf"""{_APOSTROPHES}|'[^']*+'|"[^"]*+"|[‘’][^‘’]*+[‘’]|[“”][^“”]*+[“”]"""
_FIELD = re.compile(rf"""{_QUOTED}|[,;/]|[^\s,;/'"]++|['"]""")
_FIELD_WITH_DECIMAL_COMMA = re.compile(rf"""{_QUOTED}|[;/]|[^\s;/'"]++|['"]""")
_COMMA_NUMBER = re.compile(r"[-+]?\d*,\d+(?:[eEdD][-+]?\d+)?")
_QUOTES = "'\"‘’“”"


class Line(NamedTuple):
    """Texts keep their quotes, and an omitted field is "". `closed` means that a slash ended the data."""

    number: int
    fields: list[str]
    closed: bool


def is_quoted(field: str) -> bool:
    return len(field) > 1 and field[0] in _QUOTES


def unquoted(field: str) -> str:
    return field.strip(_QUOTES + " \t")


def bare(field: str) -> str:
    """A text without quotes and padding, in capitals."""
    return unquoted(field).upper()


def has_decimal_commas(lines: list[str]) -> bool:
    """Every comma between numbers sits inside one, and no number has a decimal point."""
    found = False
    for line in lines:
        for field in _FIELD_WITH_DECIMAL_COMMA.findall(line):
            if field == "/" or field[0].isalpha() or field[0] in "@#":
                break
            if field[0] not in _QUOTES and ("," in field or "." in field):
                if not _COMMA_NUMBER.fullmatch(field):
                    return False
                found = True
    return found


def split_line(number: int, line: str, decimal_commas: bool) -> Line:
    fields: list[str] = []
    separated = False
    for field in (_FIELD_WITH_DECIMAL_COMMA if decimal_commas else _FIELD).findall(line):
        if field == "/":
            return Line(number, fields, True)
        if field in (",", ";"):
            fields += [""] * separated
            separated = True
        else:
            fields.append(field.replace(",", ".") if decimal_commas and not is_quoted(field) else field)
            separated = False
    return Line(number, fields, False)
