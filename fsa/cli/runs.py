"""`fsa assess` and `fsa validate`, for one input or several."""

import os
import shlex
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from fsa.cli import status, terminal
from fsa.cli.bar import working
from fsa.cli.lines import study_lines
from fsa.cli.retry import retries
from fsa.errors import InputError
from fsa.scenario.loading import Source, load_scenario, name_of
from fsa.study.assessment import assess, validate
from fsa.study.files import write_csv
from fsa.study.folders import Kind, folder_of, require_own, reserved, staged
from fsa.study.problem import input_files
from fsa.study.record import SCHEMA, dumps, study_record
from fsa.study.result import StudyResult
from fsa.sweeps.results import SweepResult
from fsa.wording import moment, place

if TYPE_CHECKING:
    from fsa.remedies.results import Answer
    from fsa.solvers.rulings import Judgement

REPORTS = Path("reports")
Result = TypeVar("Result", bound="StudyResult | SweepResult | Answer | Judgement")
_SUMMARY = "summary.csv"
_SUMMARY_KEYS = ("nadir_pu", "nadir_hz", "node", "bus", "time_s", "verdict", "confirmed")


@dataclass
class Outcome:
    """How one input ended. `record` is empty if it failed.

    Attributes:
        name: its own among the inputs, whether or not the others can be read.
    """

    input: str
    name: str
    exit_status: int = status.DONE
    message: str = ""
    folder: Path | None = None
    baseline: Path | None = None
    record: dict[str, Any] = field(default_factory=dict)
    lines: list[str] = field(default_factory=list)
    paths: tuple[Path, ...] = ()


@dataclass(frozen=True)
class Request:
    """The arguments of `fsa validate`, or of `fsa assess` if `simulate` is false."""

    inputs: list[str]
    options: dict[str, Any]  # the scenario's keys as typed, which its schema has yet to check
    as_json: bool
    require_secure: bool
    verbose: bool = False
    simulate: bool = False
    output: Path | None = None
    baseline: Path | None = None

    @property
    def several(self) -> bool:
        return len(self.inputs) > 1

    def run(self) -> int:
        """Do the work, print it, and return the exit status."""
        if self.several and self.simulate:
            require_own(self.output or REPORTS, [_SUMMARY])
            if self.baseline is not None and not self.baseline.is_dir():
                raise InputError("With several inputs, --baseline is a folder that holds NAME/result.json.")
        names: set[str] = set()
        outcomes = [Outcome(input, _unused(name_of(input), names)) for input in self.inputs]
        with ExitStack() as reservations:
            # Every input is checked, and has its folder, before the work on the first begins.
            for outcome in outcomes:
                with self._noting_failure(outcome):
                    self._prepare(outcome, outcomes, reservations)
            for outcome in outcomes:
                if outcome.exit_status == status.DONE:
                    with self._noting_failure(outcome):
                        self._attempt(outcome)
        if self.several:
            self._summarise(outcomes)
        elif outcomes[0].record and self.as_json:
            terminal.write(dumps(outcomes[0].record))
        elif outcomes[0].lines:
            terminal.show(outcomes[0].lines)
        return max(outcome.exit_status for outcome in outcomes)

    @contextmanager
    def _noting_failure(self, outcome: Outcome) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            outcome.exit_status, outcome.message = status.diagnose(error)
            outcome.message += status.earlier_report(outcome.folder) + status.warnings_of(error)
            message = outcome.message + retries(error, outcome.input, self.options, self.inputs)
            terminal.tell(f"{outcome.input}: {message}" if self.several else message)

    def _prepare(self, outcome: Outcome, outcomes: list[Outcome], reservations: ExitStack) -> None:
        if self.simulate and self.output is not None:
            outcome.folder = self.output / outcome.name if self.several else self.output
        elif self.simulate:  # where its earlier report is, should the input prove unreadable
            named = [Path(outcome.input)]
            outcome.folder = folder_of(REPORTS, name_of(outcome.input), Kind.VALIDATION, named, exact=False)
        source = load_scenario(outcome.input, **self.options)
        if self.require_secure:
            require_limit(source)
        if not self.simulate:
            return
        files = input_files(source)
        if self.output is None or outcome.folder is None:
            taken = [other.folder for other in outcomes if other.folder and other is not outcome]
            default = reserved(REPORTS, source.name, Kind.VALIDATION, files, taken)
            outcome.folder = reservations.enter_context(default)
        if (baseline := self.baseline) is not None:
            if self.several:
                baseline = folder_of(baseline, source.name, Kind.VALIDATION, files) or baseline / outcome.name
            outcome.baseline = baseline / "result.json" if baseline.is_dir() else baseline
            if os.path.realpath(outcome.baseline) == os.path.realpath(outcome.folder / "result.json"):
                outcome.folder /= "new"
                terminal.tell(f"The baseline is kept as it is, so this run goes to {outcome.folder}.")
        from fsa.report.tables import TABLE_NAMES

        unwanted = "nodes.csv" if source.scenario.search.by_node is False else None
        tables = [name for name in TABLE_NAMES if name != unwanted]
        require_own(outcome.folder, ["report.pdf", "result.json", *tables], files)

    def _attempt(self, outcome: Outcome) -> None:
        if outcome.folder is not None:
            result = self._validate(outcome, outcome.folder)
        else:
            with working(after=1.0) as progress:
                result = stamped(assess(outcome.input, progress=progress, **self.options))
        moved = result.baseline is not None and result.baseline.moved
        if result.confirmed is False or moved or (self.require_secure and result.verdict != "secure"):
            outcome.exit_status = status.NOT_PASSED
        outcome.record, outcome.paths = study_record(result), result.input_paths
        outcome.lines = study_lines(result, self.verbose)
        if outcome.folder is not None:
            outcome.lines += ["", f"Report: {outcome.folder / 'report.pdf'}"]
        if moved and result.baseline is not None:
            outcome.message = "moved: " + ", ".join(c.name for c in result.baseline.changes if c.moved)

    def _validate(self, outcome: Outcome, folder: Path) -> StudyResult:
        with working() as progress:
            result = validate(outcome.input, baseline=outcome.baseline, progress=progress, **self.options)
            progress("writing the report", 0, 1)
            from fsa.report import write_report

            result = stamped(result)
            write_report(result, folder)
        return result

    def _write_summary(self, outcomes: list[Outcome]) -> None:
        """In a folder named with -o, what is left of an earlier run goes. A baseline's folder stays whole."""
        folder = self.output or REPORTS
        keep = [path for outcome in outcomes for path in outcome.paths]
        keep += [outcome.folder / "result.json" for outcome in outcomes if outcome.folder]
        keep += self.baseline.glob("*/result.json") if self.baseline else ()
        rows = [
            [o.input, o.exit_status, *map(o.record.get, _SUMMARY_KEYS), o.message, _inside(folder, o)]
            for o in outcomes
        ]
        with staged(folder, Kind.SUMMARY, keep=keep, add=self.output is None) as scratch:
            write_csv(scratch / _SUMMARY, ("input", "exit_status", *_SUMMARY_KEYS, "message", "folder"), rows)

    def _summarise(self, outcomes: list[Outcome]) -> None:
        if self.simulate and any(outcome.record for outcome in outcomes):
            self._write_summary(outcomes)
        if self.as_json:
            results = [
                {"input": o.input, "exit_status": o.exit_status, "message": o.message} | o.record
                for o in outcomes
            ]
            terminal.write(dumps({"schema": SCHEMA, "results": results}))
            return
        header = ("Input", "nadir (p.u.)", "nadir (Hz)", "where", "when", "verdict", "")
        lines = terminal.table([header, *map(_summary_row, outcomes)])
        for outcome in outcomes:
            lines += [f"Warning, {outcome.input}: {text}" for text in outcome.record.get("warnings", ())]
            if self.verbose:
                lines += terminal.bullets(
                    f"Assumptions, {outcome.input}", outcome.record.get("assumptions", ())
                )
        if reports := [(o.input, o.folder / "report.pdf") for o in outcomes if o.record and o.folder]:
            lines += ["", f"Reports: {self.output or REPORTS}", *terminal.table(reports, "  ")]
        terminal.show(lines)


def require_limit(source: Source) -> None:
    if not source.scenario.limits.given():
        raise InputError("--require-secure needs a limit of your own. Give --limit-hz or --preset.")


def stamped(result: Result) -> Result:
    """The result with this command line as the way to repeat it."""
    command = shlex.join(["fsa", *sys.argv[1:]])
    return replace(result, provenance=replace(result.provenance, command=command))


def _unused(name: str, taken: set[str]) -> str:
    """`name`, numbered if an earlier input had it, so that each input has a folder of its own."""
    found, number = name, 1
    while found.casefold() in taken:
        number += 1
        found = f"{name}-{number}"
    taken.add(found.casefold())
    return found


def _inside(parent: Path, outcome: Outcome) -> str | None:
    """Where this input's new report is."""
    return outcome.folder.relative_to(parent).as_posix() if outcome.record and outcome.folder else None


def _summary_row(outcome: Outcome) -> tuple[str, ...]:
    record = outcome.record
    if not record:
        cause = {status.BAD_INPUT: "bad input", status.NO_FINITE_ANSWER: "no finite answer"}
        return outcome.input, "", "", "", "", "", cause.get(outcome.exit_status, "internal error")
    notes = [{True: "confirmed", False: "NOT CONFIRMED", None: ""}[record.get("confirmed")]]
    if "baseline" in record:
        notes.append(outcome.message or "same as the baseline")
    figures = (f"{record['nadir_pu']:.6g}", f"{record['nadir_hz']:.4g}")
    where = (place(record["node"], record["bus"]), moment(record["time_s"]))
    return outcome.input, *figures, *where, record["verdict"], "; ".join(notes)
