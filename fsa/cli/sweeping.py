"""`fsa sweep`."""

import logging
import re
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

from fsa.cli import status, terminal
from fsa.cli.bar import working
from fsa.cli.lines import sweep_lines
from fsa.cli.runs import REPORTS, require_limit, stamped
from fsa.model.limits import JOBS
from fsa.scenario.loading import Source, load_scenario
from fsa.study.folders import Kind, reserved
from fsa.study.problem import input_files
from fsa.study.record import to_json
from fsa.sweeps import run as sweeps


def run_sweep(
    input: str,
    options: dict[str, Any],
    output: Path | None,
    jobs: int,
    scheduler: str | None,
    as_json: bool,
    require_secure: bool,
    verbose: bool,
    note_folder: Callable[[Path], None],
) -> int:
    """Do the work, print it, and return the exit status."""
    JOBS.check("jobs", jobs)
    source = load_scenario(input, **options)
    if require_secure and "limit" not in (source.scenario.sweep.parameter or ""):
        require_limit(source)
    if scheduler is not None:
        logging.disable(logging.ERROR)  # Dask logs tracebacks of what becomes a message or a row here
    with _folder(source, output) as folder, working() as progress:
        note_folder(folder)
        result = sweeps.sweep(input, folder, jobs=jobs, scheduler=scheduler, progress=progress, **options)
        progress("writing the report", 0, 1)
        from fsa.report import write_sweep_report

        result = stamped(result)
        report = write_sweep_report(result, folder)
    if as_json:
        terminal.write(to_json(result))
    else:
        terminal.show(
            [*sweep_lines(result, verbose), "", f"Table: {folder / 'outages.csv'}", f"Report: {report}"]
        )
    if any(row.status == "failed" for row in result.rows):
        return status.FAULT
    if result.confirmed is False or (require_secure and result.verdict != "secure"):
        return status.NOT_PASSED
    return status.DONE


def _folder(source: Source, output: Path | None) -> AbstractContextManager[Path]:
    if output is not None:
        return nullcontext(output)
    section = source.scenario.sweep
    kind = section.outages if isinstance(section.outages, str) else section.parameter or "outages"
    kind = kind if section.trips is None else "trips"
    name = f"{source.name}-{re.sub('[^a-z0-9_.]', '_', kind[:60])}"
    return reserved(REPORTS, name, Kind.SWEEP, input_files(source))
