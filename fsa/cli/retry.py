"""Commands that give an answer where the user's own had no finite one."""

import shlex
import sys
from collections.abc import Sequence
from typing import Any

from fsa.cli.flags import parsed
from fsa.errors import NoFiniteAnswerError
from fsa.study.assessment import assess

_GOVERNOR = "model=first-order,r=0.05,t=5"
_ASSUMED = "If you have no data on governors, assume a droop of 5% and a lag of 5 s wherever there is none"
# Each way out has its variants, the mildest first. A value is what follows its flag.
_WAYS_OUT: tuple[tuple[tuple[str, dict[str, str]], ...], ...] = (
    (("To assess the first 10 s as the files stand, run", {"horizon": "10"}),),
    (
        (_ASSUMED, {"governor": _GOVERNOR}),
        (f"{_ASSUMED}, and damper windings", {"governor": _GOVERNOR, "oscillation_damping": "0.5"}),
        (f"{_ASSUMED}, and stabilisers", {"governor": _GOVERNOR, "oscillation_damping": "2"}),
        ("To assume that the machines have damper windings, run", {"oscillation_damping": "0.5"}),
    ),
)


def retries(error: Exception, input: str, options: dict[str, Any], others: Sequence[str] = ()) -> str:
    """The lines that follow the failure's message. Each command has been tried as an assessment.

    Args:
        others: the further inputs of the command line, which the new commands leave out.
    """
    if not isinstance(error, NoFiniteAnswerError) or error.kind == "unstable":
        return ""
    arguments, lines = [word for word in sys.argv[1:] if word == input or word not in others], ""
    for variants in _WAYS_OUT:
        for words, changes in variants:
            if not changes.keys() & options.keys() and _has_answer(input, options | parsed(changes)):
                flags = [
                    word for key, text in changes.items() for word in (f"--{key.replace('_', '-')}", text)
                ]
                lines += f"\n{words}:\n  {shlex.join(['fsa', *arguments, *flags])}"
                break
    return lines


def _has_answer(input: str, options: dict[str, Any]) -> bool:
    try:
        assess(input, **options)
    except Exception:  # whatever goes wrong here must not replace the message about the drift
        return False
    return True
