"""A PDF as a list of blocks. The text reaches typst as JSON strings, so none of it is ever read as markup."""

import json
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import typst
from matplotlib.figure import Figure

from fsa.report.fonts import FONT_FOLDER, family_of, further_fonts
from fsa.report.phrases import printable
from fsa.report.style import rendered

Tone = Literal["good", "warn", "bad", "plain"]


@dataclass(frozen=True)
class Styled:
    """A run of text that is bold, monospaced, or bold in a tone's colour."""

    text: str
    style: Literal["strong", "code"] | Tone


Text = str | Styled | tuple[str | Styled, ...]


def strong(text: str) -> Styled:
    return Styled(text, "strong")


def code(text: str) -> Styled:
    return Styled(text, "code")


def _runs(text: Text) -> list[dict[str, str | None]]:
    runs = text if isinstance(text, tuple) else (text,)
    return [
        {"text": printable(run), "style": None}
        if isinstance(run, str)
        else {"text": printable(run.text), "style": run.style}
        for run in runs
    ]


class Document:
    """Collects blocks in reading order; template.typ says how each kind looks."""

    def __init__(self, title: str, subtitle: str, footer: str) -> None:
        self._front = {"title": title, "subtitle": subtitle, "footer": footer}
        self._blocks: list[dict[str, Any]] = []
        self._images: dict[str, bytes] = {}

    def _add(self, kind: str, **fields: Any) -> None:
        self._blocks.append({"kind": kind, **fields})

    def heading(self, text: str) -> None:
        self._add("heading", text=_runs(text))

    def paragraph(self, *runs: str | Styled, lead_in: bool = False) -> None:
        """A `lead_in` stays on one page with what follows it."""
        self._add("paragraph", text=_runs(runs), lead_in=lead_in)

    def note(self, *runs: str | Styled) -> None:
        self._add("note", text=_runs(runs))

    def banner(self, tone: Tone, title: str, lines: Iterable[Text], listed: bool = False) -> None:
        self._add(
            "banner", tone=tone, listed=listed, title=_runs(title), lines=[_runs(line) for line in lines]
        )

    def bullets(self, items: Iterable[Text]) -> None:
        self._add("bullets", items=[_runs(item) for item in items])

    def facts(self, pairs: Iterable[tuple[str, Text]]) -> None:
        self._add("facts", rows=[[_runs(label), _runs(text)] for label, text in pairs])

    def table(
        self, columns: Sequence[tuple[str, str]], rows: Iterable[Sequence[Text]], breakable: bool = False
    ) -> None:
        """Each column is a header and a layout: "l" or "r" hugs its text; "L2" or "C1" shares the rest.

        A table of few rows stays on one page unless it is `breakable`.
        """
        self._add(
            "table",
            breakable=breakable,
            columns=[
                {"header": _runs(header), "align": layout[0].lower(), "share": float(layout[1:] or 0)}
                for header, layout in columns
            ],
            rows=[[_runs(cell) for cell in row] for row in rows],
        )

    def figure(self, figure: Figure | bytes, caption: Text, label: str | None = None) -> None:
        """A figure, or its PDF. Figures number themselves unless they have a `label`."""
        kind, image = ("pdf", figure) if isinstance(figure, bytes) else ("svg", rendered(figure, "svg"))
        name = f"figure{len(self._images) + 1}.{kind}"
        self._images[name] = image
        self._add("figure", image=name, label=label or f"Figure {len(self._images)}", caption=_runs(caption))

    def pdf(self) -> bytes:
        content = {key: printable(text) for key, text in self._front.items()} | {"blocks": self._blocks}
        labels = b"".join(image for name, image in self._images.items() if name.endswith(".svg")).decode()
        fonts = further_fonts(json.dumps(content, ensure_ascii=False) + labels)
        files = self._images | {
            "content.json": json.dumps(
                content | {"fonts": [family_of(font.path) for font in fonts]}
            ).encode(),
            "main.typ": Path(__file__).with_name("template.typ").read_bytes(),
        }
        # Typst takes folders of fonts. A copy spares it a search through all of the system's.
        files |= {f"font{at}{font.path.suffix}": font.path.read_bytes() for at, font in enumerate(fonts)}
        with tempfile.TemporaryDirectory(prefix="fsa-") as scratch:
            for name, data in files.items():
                Path(scratch, name).write_bytes(data)
            folders = [str(FONT_FOLDER), scratch]
            return typst.compile(str(Path(scratch, "main.typ")), font_paths=folders, ignore_system_fonts=True)
