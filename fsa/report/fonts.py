"""The reports' fonts. Those for Chinese, Japanese and Korean are sought only when a text needs one."""

import re
import unicodedata
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import matplotlib
from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

FONT_FOLDER = Path(matplotlib.get_data_path()) / "fonts" / "ttf"
# These cover all three scripts in one design, so they go first.
_PREFERRED = re.compile(r"(NotoSansCJK|SourceHanSans).*Regular", re.IGNORECASE)
_PICTURES = re.compile(r"emoji|lastresort", re.IGNORECASE)  # their glyphs are images, or boxes for anything


class Font(NamedTuple):
    path: Path
    glyphs: frozenset[int]


def has_glyph(character: str) -> bool:
    return ord(character) in _own_glyphs() or _further_font(character) is not None


def further_fonts(text: str) -> list[Font]:
    """The fonts that `text` needs beside fsa's own."""
    lacking = sorted(character for character in set(text) if ord(character) not in _own_glyphs())
    return list({font.path: font for font in map(_further_font, lacking) if font}.values())


@cache
def _own_glyphs() -> frozenset[int]:
    return frozenset(FT2Font(str(FONT_FOLDER / "DejaVuSans.ttf")).get_charmap())


@cache
def _further_font(character: str) -> Font | None:
    if unicodedata.east_asian_width(character) not in ("W", "F", "H"):
        return None
    fonts = filter(None, map(_opened, _installed()))
    return next((font for font in fonts if ord(character) in font.glyphs), None)


@cache
def _installed() -> list[Path]:
    """The font of the extra `cjk`, and then the system's."""
    extra = find_spec("noto_cjk_sans_otc")
    packaged = sorted(Path(extra.origin).parent.glob("*.ttc")) if extra and extra.origin else []
    system = (Path(path) for path in font_manager.findSystemFonts() if not _PICTURES.search(Path(path).name))
    return packaged + sorted(system, key=lambda path: (not _PREFERRED.search(path.name), path))


@cache
def _opened(path: Path) -> Font | None:
    try:
        font = FT2Font(str(path))
    except (OSError, RuntimeError):
        return None
    return Font(path, frozenset(font.get_charmap())) if font.scalable else None


@cache
def family_of(path: Path) -> str:
    """Make the font known to matplotlib, which measures a label with it."""
    font_manager.fontManager.addfont(path)
    return FT2Font(str(path)).family_name
