"""Reading a report back."""

import csv

from pypdf import PdfReader


def pages(path):
    """Each page's text, on one line."""
    return [" ".join(page.extract_text().split()) for page in PdfReader(path).pages]


def squeezed(text):
    """Without spaces, which a line break inside a name would add."""
    return "".join(text.split())


def table(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))
