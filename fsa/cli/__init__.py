"""The command line. It parses arguments and prints; it computes nothing."""

import gc
import os
import sys


def main() -> None:
    # Looking for pydantic's plug-ins reads every installed package's metadata, and fsa uses none.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    # What the imports make lives to the end, so the collector need not walk it: now, later or at exit.
    gc.disable()
    from fsa.cli.commands import app

    gc.freeze()
    gc.enable()
    app(prog_name="fsa")
