"""`fsa export`, `fsa check` and `fsa conformance`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from fsa.cli import status, terminal
from fsa.cli.bar import working
from fsa.cli.terminal import bullets, notes, table
from fsa.errors import InputError
from fsa.wording import counted, listing, moment

if TYPE_CHECKING:
    from fsa.solvers.rulings import Judgement

_CLAIMS_SHOWN = 30


def run_export(input: str, options: dict[str, Any], output: Path | None, verbose: bool) -> None:
    from fsa.model.variables import beyond_the_paper
    from fsa.scenario.loading import name_of
    from fsa.study.export import export

    path = output or Path()
    path = path / f"{name_of(input)}.mat" if path.is_dir() else path
    with working(after=1.0) as progress:
        progress("building the model", 0, 1)
        model, variables = export(input, path, **options)
    matrices = [name for name in ("A", "B", "C", "laplacian", "inertia", "damping") if name in variables]
    sizes = f"{counted(len(model.nodes), 'node')} and {counted(len(model.inputs), 'input')}"
    warnings = [*model.warnings]
    if needed := beyond_the_paper(variables):
        warnings.insert(0, f"laplacian, inertia and damping give this model only with {listing(needed)}.")
    lines = [f"Wrote {path}: {listing(matrices)}, for {sizes}.", "Its variable conventions explains them."]
    terminal.show([*lines, *notes(warnings, variables["assumptions"], verbose)])


def run_check(
    input: str,
    options: dict[str, Any],
    claim: Path,
    rtol: float | None,
    output: Path | None,
    as_json: bool,
    verbose: bool,
) -> int:
    """Do the work, print it, and return the exit status."""
    from fsa.cli.runs import stamped
    from fsa.solvers.judging import judge
    from fsa.study.record import to_json

    written = []
    if output is not None:
        from fsa.report.claims import FILES, write_check_report
        from fsa.study.folders import require_own

        require_own(output, FILES, [claim])
    with working() as progress:
        judgement = stamped(judge(input, claim, rtol, progress, **options))
        if output is not None:
            progress("writing the report", 0, 1)
            written = ["", f"Report: {write_check_report(judgement, output)}"]
    if as_json:
        terminal.write(to_json(judgement))
    else:
        closing = notes(judgement.warnings, judgement.assumptions, verbose)
        terminal.show([*_judgement_lines(judgement), *closing, *written])
    return status.DONE if judgement.passed else status.NOT_PASSED


def _judgement_lines(judgement: "Judgement") -> list[str]:
    from fsa.solvers.gap import gap_in_words

    rulings = judgement.rulings
    questions = {ruling.reference.question for ruling in rulings}
    lines = [judgement.title, *(questions if len(questions) == 1 else ()), "", f"{judgement.headline}.", ""]
    if len(rulings) == 1:
        reference = rulings[0].reference
        worst = reference.nadir.worst
        found = f"{worst.nadir:.6g} p.u., {reference.model.where(worst.node)}, {moment(worst.time)}"
        rows = [(p.name.capitalize(), "right" if p.passed else "WRONG", p.note) for p in rulings[0].points]
        checked = "confirmed by simulation" if rulings[0].confirmed else "NOT CONFIRMED"
        return [*lines, *table(rows), "", f"Certified: {found}; {checked}."]
    shown = rulings if len(rulings) <= _CLAIMS_SHOWN else [each for each in rulings if not each.passed]
    claims = [
        (r.claim.name, f"{r.claimed:.6g}", f"{r.reference.nadir.value:.6g}", r.outcome, gap_in_words(r.error))
        for r in shown[:_CLAIMS_SHOWN]
    ]
    lines += table([("Claim", "claimed (p.u.)", "certified", "", "its nadir is"), *claims] if claims else [])
    lines += ["--json lists every claim."] * (len(claims) < len(rulings))
    wrong = [
        f"{ruling.claim.name}, {point.name}: {point.note}"
        for ruling in shown[:_CLAIMS_SHOWN]
        for point in ruling.points
        if not point.passed and point.name != "nadir"
    ]
    return lines + bullets("What else is wrong", wrong)


def run_conformance(folder: Path, answers: Path | None, seed: int | None, rtol: float | None) -> int:
    """Write the cases, or score the answers to them, and return the exit status."""
    from fsa.solvers.folder import INDEX, score_answers, write_cases

    if answers is None:
        if rtol is not None:
            raise InputError("--rtol is for scoring. Give your answers with --answers, or drop it.")
        cases = write_cases(folder, seed or 0)
        terminal.show([f"Wrote {len(cases)} cases to {folder}. {INDEX} holds them all, and states the task."])
        return status.DONE
    if seed is not None:
        raise InputError("--seed is for writing cases. Answers are scored against the folder's, so drop it.")
    score = score_answers(folder, answers, rtol)
    terminal.show(repr(score).split("\n"))
    return status.DONE if score.passed else status.NOT_PASSED
