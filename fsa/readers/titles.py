"""Telling a case's title from a comment."""

import re

from fsa.readers.decoding import plain_name

_LONGEST = 80  # characters; PSS/E's own headings have 60
_PROSE = re.compile(
    r"^(this|these|note|copyright)\b|\b(a|an|the|of|and|by|for|from|in|to|with)$|raw data export",
    re.IGNORECASE,
)


def title_of(first: str = "", second: str = "") -> str:
    """The first of a file's two lines of heading, or nothing if it is prose. The file's name then serves."""
    title = plain_name(first).rstrip(", ")
    runs_on = len(title.split()) > 5 and second.strip()[:1].islower()
    return "" if len(title) > _LONGEST or runs_on or _PROSE.search(title) else title
