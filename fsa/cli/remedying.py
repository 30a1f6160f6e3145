"""`fsa remedy`."""

from contextlib import nullcontext
from pathlib import Path
from typing import Any

from fsa.cli import status, terminal
from fsa.cli.bar import working
from fsa.cli.lines import agreement
from fsa.cli.runs import REPORTS, stamped
from fsa.cli.terminal import notes, table
from fsa.errors import InputError
from fsa.model.models import rotors_of
from fsa.remedies.least_inertia import least_inertia
from fsa.remedies.results import LeastInertia, Plan
from fsa.remedies.run import remedy
from fsa.report.remedy import SCENARIO, write_remedy_report
from fsa.scenario.loading import load_scenario
from fsa.scenario.schema import HOMES
from fsa.study.folders import Kind, require_own, reserved
from fsa.study.problem import input_files
from fsa.study.record import to_json

_PLACES_SHOWN = 20


def run_remedy(
    input: str,
    options: dict[str, Any],
    output: Path | None,
    least: bool,
    as_json: bool,
    verbose: bool,
    folders: list[Path],
) -> int:
    """Do the work, print it, and return the exit status. The output folder is added to `folders`."""
    if least and (clash := [name for name in options if HOMES[name] == "remedy"]):
        raise InputError(f"--least-inertia adds nothing, so --{clash[0].replace('_', '-')} cannot apply.")
    source = load_scenario(input, **options)
    files, name = input_files(source), f"{source.name}-{'least-inertia' if least else 'remedy'}"
    with nullcontext(output) if output else reserved(REPORTS, name, Kind.REMEDY, files) as folder:
        folders.append(folder)
        require_own(folder, ["report.pdf", "result.json", *[SCENARIO] * (not least)], files)
        with working() as progress:
            answer: Plan | LeastInertia = (least_inertia if least else remedy)(
                input, progress=progress, **options
            )
            progress("writing the report", 0, 1)
            answer = stamped(answer)
            report = write_remedy_report(answer, folder)
    secure = answer.verdict == "secure" and not answer.reasons
    if as_json:
        terminal.write(to_json(answer))
    else:
        written = [f"Report: {report}", *[f"Scenario: {folder / SCENARIO}"] * (secure and not least)]
        terminal.show([*_lines(answer, verbose), "", *written])
    return status.DONE if secure else status.NOT_PASSED


def _lines(answer: Plan | LeastInertia, verbose: bool) -> list[str]:
    result = answer.result
    lines = [answer.title, result.question, "", f"{answer.headline}."]
    lines += [f"  {text}" for text in (*answer.reasons, *result.reasons, *answer.remarks())]
    before = answer.before if isinstance(answer, Plan) and answer.additions else None
    if isinstance(answer, Plan) and (outlay := answer.outlay or answer.closest) and outlay.additions:
        machines = rotors_of(answer.model)
        largest = outlay.largest_first
        rows = [(machines.where(node), answer.in_words(amount)) for node, amount in largest[:_PLACES_SHOWN]]
        lines += ["", *table([("Add at" if answer.found else "Closest plan", answer.add), *rows])]
        lines += [f"and {len(largest) - len(rows)} more, which result.json lists"] * (
            len(largest) > len(rows)
        )
    figures = [
        (
            finding.title,
            *(
                f"{getattr(each, finding.name).value_hz:.4g} {finding.unit}"
                for each in (before, result)
                if each
            ),
            f"{answer.limits[finding.name]:g} {finding.unit}",
        )
        for finding in result.limited
    ]
    lines += ["", *table([("", *(("before", "after") if before else ("worst",)), "limit"), *figures])]
    lines += ["", f"Cross-check: {agreement(result)}."]
    return lines + notes(answer.other_warnings, answer.assumptions, verbose)
