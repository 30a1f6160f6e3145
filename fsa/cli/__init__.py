"""The command line. It parses arguments and prints; it computes nothing."""

import os
import sys


def main() -> None:
    # Looking for pydantic's plug-ins reads every installed package's metadata, and fsa uses none.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    from fsa.cli.commands import app

    app(prog_name="fsa")
