"""The validation report's evidence: the checks, the nonlinear run and the baseline."""

import math

from fsa.report import figures, responses
from fsa.report.document import Document, Styled, Text, strong
from fsa.report.phrases import brief, joined, number, percent, sentence, small
from fsa.study.findings import CheckRow
from fsa.study.result import StudyResult
from fsa.wording import counted

_VISIBLE_ERROR = 0.01  # a smaller linearisation error would draw as one line
_ONE_STEP_ONLY = (
    "This step is the classical model's worst, and the detailed model may have a worse one. "
    'Set dynamics = "detailed" to certify that model.'
)


def outcome(passed: bool) -> Styled:
    return Styled("passed", "good") if passed else Styled("failed", "bad")


def subject(result: StudyResult, quantity: str) -> str:
    """What a check is about, in words."""
    titles = {finding.name: finding.title for finding in result.findings}
    titles |= {trip.label: f"the trip of {trip.label}, integrated twice" for trip in result.trips}
    return (titles | {"by_node": "every node's worst case"}).get(quantity, quantity)


def replacements(result: StudyResult) -> dict[str, list[str]]:
    """Each sentence on which check was replaced by what, with the findings that it is about."""
    about: dict[str, list[str]] = {}
    for finding in result.findings:
        for text in finding.check.replaced if finding.check else ():
            about.setdefault(text, []).append(finding.title)
    return about


def add_cross_check(document: Document, result: StudyResult, data_file: str = "checks.csv") -> None:
    check, worst = result.nadir.check, result.nadir.worst
    if check is None:
        return
    document.heading("Cross-check")
    passed = sum(row.passed for row in result.checks)
    document.paragraph(
        "The prediction comes from the modes. The simulation integrates the coupled equations, and shares "
        f"no numerical code with it. {passed} of {counted(len(result.checks), 'check')} passed. Errors are "
        f"relative, and {data_file} has them all.",
        lead_in=True,
    )
    columns = [("Check", "L1.25"), ("What was found", "L3"), ("Error", "r"), ("Tolerance", "r"), ("", "l")]
    document.table(columns, _check_rows(result))
    if replaced := replacements(result):
        document.paragraph("Some checks were too costly for this model, and were replaced:", lead_in=True)
        document.bullets((strong(sentence(joined(titles))), f" {text}") for text, titles in replaced.items())
    reach = percent(check.draw_peaks.max(initial=0.0) / (worst.nadir or math.inf))
    document.figure(
        figures.draws_and_differences(check, worst),
        f"(a) The largest of {counted(check.draw_peaks.size, 'random step')} reaches {reach} of the worst "
        "case. (b) Each simulator's largest distance from the modal response, over all nodes, under the "
        "worst step.",
    )


def _check_rows(result: StudyResult) -> list[tuple[Text, ...]]:
    """The nadir's checks and every failure in full, then one row for what passed of each other quantity."""

    def cells(name: str, note: str, row: CheckRow) -> tuple[Text, ...]:
        return (name, note, small(row.error), small(row.tolerance), outcome(row.passed))

    rows = []
    groups: dict[str, list[CheckRow]] = {}
    for row in result.checks:
        if row.quantity == "nadir":
            rows.append(cells(row.name, row.note, row))
        elif row.passed:
            groups.setdefault(subject(result, row.quantity), []).append(row)
        else:
            rows.append(cells(f"{subject(result, row.quantity)}: {row.name}", row.note, row))
    for name, group in groups.items():
        rest = (
            ""
            if all(row.passed for row in result.checks if row.quantity == group[0].quantity)
            else ": the rest"
        )
        tightest = max(group, key=lambda row: row.error / (row.tolerance or math.inf))
        rows.append(
            cells(name + rest, f"The tightest of {counted(len(group), 'check')}: {tightest.name}.", tightest)
        )
    return rows


def add_nonlinear(document: Document, result: StudyResult) -> None:
    """Each nonlinear model under u0*, drawn where it differs, and a table of the further runs."""
    check, node = result.nadir.check, result.nadir.worst.node
    sections = (
        (
            "Linearisation error",
            result.nonlinear,
            "The nonlinear equations",
            "This is a finding about the model, apart from the engines' agreement.",
        ),
        ("The detailed model", result.detailed, "The detailed nonlinear model", _ONE_STEP_ONLY),
    )
    for heading, finding, title, remark in sections:
        if finding is None:
            continue
        document.heading(heading)
        document.paragraph(f"{finding.note} {remark}")
        visible = finding.synchronism_lost or abs(finding.error) > _VISIBLE_ERROR
        if check is not None and visible and finding.run.times.size > 1:
            document.figure(
                responses.linear_and_nonlinear(check.worst_run, finding, node),
                f"{title} under the worst step, beside the linear response.",
            )
    if result.further_runs:
        _all_runs(document, result)


def _all_runs(document: Document, result: StudyResult) -> None:
    findings = list(dict.fromkeys([result.nadir, *result.limited]))
    rows: list[tuple[Text, ...]] = []
    for run in result.nonlinear_runs:
        found = [None if run.finding.synchronism_lost else run.largest(finding) for finding in findings]
        figures = [number(None if each is None else each.value * result.model.f0, 4) for each in found]
        held = Styled("lost", "bad") if run.finding.synchronism_lost else "holds"
        rows.append((run.model, run.step, *figures, held))
    document.heading("Every nonlinear run")
    document.paragraph(
        "A nonlinear model may answer a rise otherwise than a dip, and each limit has a worst step of its "
        "own. These steps were tried for as long as the verdict was “secure”.",
        lead_in=True,
    )
    columns = [(f"{finding.quantity.heading} ({finding.unit})", "r") for finding in findings]
    document.table([("Model", "L1"), ("Step", "L1.4"), *columns, ("Synchronism", "r")], rows)


def add_baseline(document: Document, result: StudyResult) -> None:
    if result.baseline is None:
        return

    def shown(value: float | str | None) -> str:
        return value if isinstance(value, str) else brief(value, 8)

    document.heading("Against the baseline")
    rows = [
        (
            c.name,
            shown(c.old),
            shown(c.new),
            small(c.tolerance),
            Styled("moved", "bad") if c.moved else "same",
        )
        for c in result.baseline.changes
    ]
    document.table(
        [("Figure", "L1.2"), ("Baseline", "R1"), ("Now", "R1"), ("Tolerance", "r"), ("", "l")], rows
    )
    document.note(" ".join([f"The baseline is {result.baseline.path.name}.", *result.baseline.notes]))
