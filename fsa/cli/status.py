"""Exit statuses, and the message that goes with a failure."""

import errno
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import typer

from fsa.cli.terminal import tell
from fsa.errors import InputError, NoFiniteAnswerError

DONE, NOT_PASSED, BAD_INPUT, NO_FINITE_ANSWER, FAULT = range(5)
INTERRUPTED, PIPE_CLOSED = 130, 141  # as a shell reports SIGINT and SIGPIPE
# These failures of the system come from a path or a disk that the user chose.
_USERS_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EACCES, errno.EROFS, errno.ENAMETOOLONG, errno.ELOOP)


def diagnose(error: Exception) -> tuple[int, str]:
    """The exit status and the message of a failure. An unforeseen one also prints its traceback."""
    if isinstance(error, InputError):
        return BAD_INPUT, str(error)
    if isinstance(error, NoFiniteAnswerError):
        return NO_FINITE_ANSWER, str(error)
    if isinstance(error, MemoryError):
        advice = "Use fewer nodes, inputs or table steps."
        return BAD_INPUT, f"This study needs more memory than there is. {advice}"
    if isinstance(error, OSError) and error.errno in _USERS_ERRORS:
        return BAD_INPUT, f"Cannot use {str(error.filename or 'a file')[:200]}: {error.strerror}."
    with suppress(OSError):
        traceback.print_exception(error)
    return FAULT, f"internal error ({type(error).__name__}: {error}). This is a fault in fsa, not a verdict."


def warnings_of(error: Exception) -> str:
    """The lines that follow a failure's message: the model's warnings, which may hold its cause."""
    found = error.warnings if isinstance(error, NoFiniteAnswerError) else ()
    return "".join(f"\n  Warning: {text}" for text in found if text not in str(error))


def earlier_report(folder: Path | None) -> str:
    """What to add to a failure's message, so that an old report is not taken for this run's."""
    from fsa.study.outputs import outputs_in

    with suppress(InputError, OSError):
        if folder is not None and "report.pdf" in outputs_in(folder).files:
            return f" The report in {folder} is from an earlier run."
    return ""


@contextmanager
def guarded(interrupted: str = "", asked: tuple[str, dict[str, Any]] | None = None) -> Iterator[list[Path]]:
    """Turn whatever goes wrong into one message and its exit status.

    The block may add its output folder to the list that it is given.

    Args:
        asked: the input and the options as typed, from which to make a command that has an answer.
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
        raise typer.Exit(PIPE_CLOSED) from None
    except Exception as error:
        status, message = diagnose(error)
        message += "".join(map(earlier_report, folders[-1:])) + warnings_of(error)
        if asked and status == NO_FINITE_ANSWER:
            from fsa.cli.flags import parsed
            from fsa.cli.retry import retries

            message += retries(error, asked[0], parsed(asked[1]))
        tell(message)
        raise typer.Exit(status) from None
