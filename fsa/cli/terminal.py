"""Writing to the terminal."""

import errno
import os
import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import TextIO

from fsa.errors import InputError
from fsa.wording import columns, counted

_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def plain(text: object) -> str:
    """One line with no control characters, so that a name from a file cannot steer the terminal."""
    return _CONTROLS.sub(" ", str(text))


def write(text: str) -> None:
    """Write to standard output at once, so that a failure is this command's and not the interpreter's."""
    try:
        if sys.stdout is None:
            raise OSError(errno.EBADF, "it is closed")
        sys.stdout.write(text)
        sys.stdout.flush()
    except OSError as error:
        discard(sys.stdout)
        if isinstance(error, BrokenPipeError):
            raise
        raise InputError(f"Cannot write to standard output: {error.strerror}. Send it elsewhere.") from None


def show(lines: Sequence[str]) -> None:
    write("".join(plain(line) + "\n" for line in lines))


def tell(message: str) -> None:
    """A message for the person, on standard error. Where that fails, the exit status still speaks."""
    try:
        if sys.stderr is not None:
            print("\n".join(map(plain, f"fsa: {message}".split("\n"))), file=sys.stderr, flush=True)
    except OSError:
        discard(sys.stderr)


def discard(stream: TextIO | None) -> None:
    """Drop what a failed stream still holds. Python would try it again at exit, and change the status."""
    if stream is not None:
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def table(rows: Sequence[Sequence[object]], indent: str = "") -> list[str]:
    return columns([["" if value is None else plain(value) for value in row] for row in rows], indent)


def bullets(title: str, items: Sequence[str]) -> list[str]:
    return ["", title, *(f"  - {item}" for item in items)] if items else []


def assumed(assumptions: Sequence[str], verbose: bool) -> list[str]:
    """Whatever could make an answer optimistic is a warning, so the assumptions wait to be asked for."""
    if verbose or not assumptions:
        return bullets("Assumptions", assumptions)
    return ["", f"Add --verbose to see {counted(len(assumptions), 'assumption')}."]


def notes(warnings: Sequence[str], assumptions: Sequence[str], verbose: bool) -> list[str]:
    return bullets("Warnings", warnings) + assumed(assumptions, verbose)
