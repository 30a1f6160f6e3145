"""The sections that end a report: what was assumed, and how to repeat the run."""

import math
from collections.abc import Mapping, Sequence
from itertools import accumulate

from fsa.report.document import Document, Text, code
from fsa.report.phrases import shortened
from fsa.study.findings import InputFile, Provenance

_WARNING_LINES, _LONGEST_TITLE = 10, 150  # so that the verdict and the figures stay on the first page
METHOD = "after Jiang, Min and Zhang, PSCC 2024 (“the paper”)"
PAPER = (
    "Y. Jiang, H. Min and B. Zhang, “Oscillations-Aware Frequency Security Assessment via Efficient "
    "Worst-Case Frequency Nadir Computation”, PSCC 2024"
)


def new_document(title: str, subtitle: str, provenance: Provenance) -> Document:
    stamp = f"fsa {provenance.versions['fsa']}, {provenance.created[:10]}"
    return Document(shortened(title, _LONGEST_TITLE), subtitle, stamp)


def _fitting(warnings: Sequence[str]) -> int:
    """How many of the warnings leave room on the first page for the figures."""
    lines = accumulate(math.ceil(len(text) / 95) for text in warnings)
    return sum(total <= _WARNING_LINES for total in lines)


def add_first_warnings(document: Document, warnings: Sequence[str]) -> None:
    lines = [*warnings[: _fitting(warnings)]]
    if rest := len(warnings) - len(lines):
        lines.append(f"See “Further warnings” for {rest} more.")
    if lines:
        document.banner("warn", "Warning" if len(warnings) == 1 else "Warnings", lines, listed=len(lines) > 1)


def add_other_warnings(document: Document, warnings: Sequence[str]) -> None:
    if rest := warnings[_fitting(warnings) :]:
        document.heading("Further warnings")
        document.bullets(rest)


def add_assumptions(document: Document, assumptions: Sequence[str], bounded: bool = True) -> None:
    document.heading("Assumptions, and what was left out")
    rounding = (
        "The bounds hold for the linear model and for step disturbances, up to floating-point rounding."
    )
    document.bullets([*assumptions, *[rounding] * bounded])


def file_facts(files: Sequence[InputFile]) -> list[tuple[str, Text]]:
    """Files go by name and hash: a folder means nothing to a reader elsewhere."""
    facts: list[tuple[str, Text]] = []
    for file in files:
        facts += [("Input", file.path.name), ("", code(f"SHA-256 {file.sha256}"))]
    return facts


def versions_in_words(versions: Mapping[str, str]) -> str:
    return ", ".join(f"{name}\N{NO-BREAK SPACE}{version}" for name, version in versions.items())


def add_provenance(document: Document, provenance: Provenance, data_files: Sequence[str]) -> None:
    document.heading("Provenance")
    document.facts(
        [
            ("To repeat", code(provenance.command)),
            *file_facts(provenance.files),
            ("Random seed", str(provenance.seed)),
            ("Versions", versions_in_words(provenance.versions)),
            ("Computed", provenance.created),
            ("Data", ", ".join(data_files)),
            ("The paper", f"{PAPER}."),
        ]
    )
