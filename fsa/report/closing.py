"""The sections that end a report: what was assumed, and how to repeat the run."""

from collections.abc import Mapping, Sequence

from fsa.report.document import Document, Text, code
from fsa.study.results import InputFile, Provenance

PAPER = (
    "Y. Jiang, H. Min and B. Zhang, “Oscillations-Aware Frequency Security Assessment via Efficient "
    "Worst-Case Frequency Nadir Computation”, PSCC 2024"
)


def new_document(title: str, kind: str, provenance: Provenance) -> Document:
    stamp = f"fsa {provenance.versions['fsa']}, {provenance.created[:10]}"
    return Document(title, f"{kind} · {stamp}", stamp)


def add_assumptions(document: Document, assumptions: Sequence[str]) -> None:
    document.heading("Assumptions, and what was left out")
    rounding = (
        "The bounds hold for the linear model and for step disturbances, up to floating-point rounding."
    )
    document.bullets([*assumptions, rounding])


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
