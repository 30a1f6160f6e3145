"""Printing, progress bars and exit statuses."""

import os
import re
import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path

import typer

from fsa.errors import InputError, NoFiniteAnswerError

DONE, NOT_PASSED, BAD_INPUT, NO_FINITE_ANSWER, FAULT = range(5)
INTERRUPTED, PIPE_CLOSED = 130, 141  # as a shell reports SIGINT and SIGPIPE
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def plain(text: object) -> str:
    """One line with no control characters, so that a name from a file cannot steer the terminal."""
    return _CONTROLS.sub(" ", str(text))


def show(lines: Sequence[str]) -> None:
    sys.stdout.write("".join(plain(line) + "\n" for line in lines))
    sys.stdout.flush()


def tell(message: str) -> None:
    """A message for the person, on standard error."""
    print("\n".join(map(plain, f"fsa: {message}".split("\n"))), file=sys.stderr)


def table(rows: Sequence[Sequence[object]], indent: str = "") -> list[str]:
    cells = [["" if value is None else plain(value) for value in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [(indent + "  ".join(map(str.ljust, row, widths))).rstrip() for row in cells]


def diagnose(error: Exception) -> tuple[int, str]:
    """The exit status and the message of a failure. An unforeseen one also prints its traceback."""
    if isinstance(error, InputError):
        return BAD_INPUT, str(error)
    if isinstance(error, NoFiniteAnswerError):
        return NO_FINITE_ANSWER, str(error)
    if isinstance(error, MemoryError):
        return (
            BAD_INPUT,
            "This study needs more memory than there is. Use fewer nodes, inputs or table steps.",
        )
    traceback.print_exception(error)
    return FAULT, f"internal error ({type(error).__name__}: {error}). This is a fault in fsa, not a verdict."


def earlier_report(folder: Path | None) -> str:
    """What to add to a failure's message, so that an old report is not taken for this run's."""
    if folder is None or not os.path.exists(folder / "report.pdf"):  # noqa: PTH110 (this one never raises)
        return ""
    return f" The report in {folder} is from an earlier run."


@contextmanager
def guarded(interrupted: str = "") -> Iterator[list[Path]]:
    """Turn whatever goes wrong into one message and its exit status.

    The block may add its output folder to the list that it is given.
    """
    folders: list[Path] = []
    try:
        yield folders
    except typer.Exit:
        raise
    except KeyboardInterrupt:
        tell(f"interrupted. {interrupted}".strip())
        raise typer.Exit(INTERRUPTED) from None
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise typer.Exit(PIPE_CLOSED) from None
    except Exception as error:
        status, message = diagnose(error)
        tell(message + "".join(map(earlier_report, folders[-1:])))
        raise typer.Exit(status) from None


@contextmanager
def working(after: float = 0.0) -> Iterator[Callable[[str, int, int], None] | None]:
    """Give a progress callback that draws a bar on standard error, or None outside a terminal.

    Whatever a library prints meanwhile goes to standard error too.

    Args:
        after: seconds to wait before drawing, so that quick work does not pay for the bar.
    """
    with redirect_stdout(sys.stderr):
        if not sys.stderr.isatty():
            yield None
            return
        from fsa.cli.bar import Bar

        with Bar(after) as bar:
            yield bar.update
