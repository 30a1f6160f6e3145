"""Chinese, Japanese and Korean names, with and without a font for them."""

import warnings

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager

import fsa
from fsa.report import fonts, write_report
from tests.report.reading import pages, squeezed

NAMES = ["北京", "ソウ서울"]


@pytest.fixture
def install(monkeypatch, tmp_path):
    """Makes these the only fonts of the system."""

    def only(paths):
        monkeypatch.setattr(font_manager, "findSystemFonts", lambda: list(map(str, paths)))
        monkeypatch.setattr(fonts, "find_spec", lambda name: None)

    def forget():
        fonts._installed.cache_clear()
        fonts._further_font.cache_clear()

    forget()
    yield only
    forget()


def font_of_squares(path, characters):
    pen = TTGlyphPen(None)
    pen.moveTo((100, 0))
    for corner in ((100, 800), (900, 800), (900, 0)):
        pen.lineTo(corner)
    pen.closePath()
    names = {ord(character): f"uni{ord(character):04X}" for character in characters}
    order, builder = [".notdef", *names.values()], FontBuilder(1000)
    builder.setupGlyphOrder(order)
    builder.setupCharacterMap(names)
    builder.setupGlyf(dict.fromkeys(order, pen.glyph()))
    builder.setupHorizontalMetrics(dict.fromkeys(order, (1000, 100)))
    builder.setupHorizontalHeader(ascent=880, descent=-120)
    builder.setupNameTable({"familyName": "Squares", "styleName": "Regular", "psName": "Squares"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(path)
    return path


def report(folder):
    model = fsa.swing_model([[90, -90], [-90, 90]], [1, 20], [3, 8], names=NAMES)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Glyph")
        return write_report(fsa.assess(model, title="".join(NAMES), by_node=True), folder)


def test_they_print_as_themselves_in_a_system_font(install, tmp_path):
    (tmp_path / "broken.ttf").write_text("no font")
    install([tmp_path / "broken.ttf", font_of_squares(tmp_path / "squares.ttf", "".join(NAMES))])
    pdf = report(tmp_path / "out")
    assert squeezed(pages(pdf)[0]).startswith("".join(NAMES))
    assert (b"Squares" in pdf.read_bytes(), b"LastResort" in pdf.read_bytes()) == (True, False)


def test_without_a_font_they_print_as_codes(install, tmp_path):
    install([])
    assert pages(report(tmp_path / "out"))[0].startswith("[U+5317][U+4EAC]")
