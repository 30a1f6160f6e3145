"""The short table that stands for a result in a notebook."""

from collections.abc import Sequence
from html import escape
from typing import NamedTuple

_MOST_ROWS, _MOST_WARNINGS = 10, 5
_LEFT = ' style="text-align: left"'
# Names may hold dollar signs, which Jupyter would otherwise typeset as formulas.
_NO_FORMULAS = 'class="tex2jax_ignore mathjax_ignore"'


class Summary(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    warnings: Sequence[str] = ()

    def html(self) -> str:
        def line(tag: str, cells: Sequence[object]) -> str:
            return f"<tr>{''.join(f'<{tag}{_LEFT}>{escape(str(cell))}</{tag}>' for cell in cells)}</tr>"

        head = f"<thead>{line('th', self.header)}</thead>" * bool(self.header)
        body = "".join(line("td", row) for row in self.rows[:_MOST_ROWS])
        notes = [f"Warning: {text}" for text in self.warnings[:_MOST_WARNINGS]]
        if len(self.rows) > _MOST_ROWS:
            notes.insert(0, f"These are the first {_MOST_ROWS} of {len(self.rows):,} rows.")
        if len(self.warnings) > _MOST_WARNINGS:
            notes.append(f"The attribute warnings has {len(self.warnings) - _MOST_WARNINGS} more.")
        return (
            f"<div {_NO_FORMULAS}><p><strong>{escape(self.title)}</strong></p>"
            f"<table>{head}<tbody>{body}</tbody></table>"
            f"{''.join(f'<p>{escape(note)}</p>' for note in notes)}</div>"
        )


class Displayed:
    """Jupyter shows a subclass's `_summary`."""

    def _summary(self) -> Summary:
        raise NotImplementedError

    def _repr_html_(self) -> str:
        return self._summary().html()
