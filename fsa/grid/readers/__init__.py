"""One reader per file format, and the choice between them."""

import re
from pathlib import Path

from fsa.errors import InputError
from fsa.grid.case import Case, Notes
from fsa.grid.readers.matlab import run_script
from fsa.grid.readers.matpower import is_matpower, read_matpower
from fsa.grid.text import decode, read_bytes

_MATLAB = re.compile(r"^[ \t]*(?:\w+\.)?bus[ \t]*=[ \t]*(?:\[|\.\.\.)", re.MULTILINE | re.IGNORECASE)


def read_case(path: Path, notes: Notes) -> Case:
    text = decode(read_bytes(path), path)[0]
    script = run_script(text, path)
    if is_matpower(script):
        return read_matpower(script, notes)
    raise InputError(f"{path} is not a MATPOWER case.")
