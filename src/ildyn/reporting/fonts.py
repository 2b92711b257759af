"""Fonts for labels in scripts that the figures' own font lacks, and fonts within a PDF."""

import contextlib
import functools
from typing import Any
from unittest import mock

from fontTools import subset
from matplotlib import font_manager
from matplotlib.text import Text

USUAL = "DejaVu Sans"


def _has(path: str, letter: str) -> bool:
    try:
        return bool(font_manager.get_font(path).get_char_index(ord(letter)))
    except (OSError, RuntimeError):  # a font that was removed, or that FreeType cannot scale
        return False


@functools.cache
def family_with(letter: str) -> str | None:
    """Return an installed font that has this letter, the usual one if it does."""
    if letter.isascii() or _has(font_manager.findfont(USUAL), letter):
        return USUAL
    fonts = sorted(font_manager.fontManager.ttflist, key=lambda f: ("Sans" not in f.name, f.name))
    real = (font for font in fonts if not font.name.startswith("Last Resort"))  # which has boxes
    return next((font.name for font in real if _has(font.fname, letter)), None)


def fit_fonts(figure: Any) -> list[str]:
    """Give each text the fonts that it needs, and return the letters that no font has."""
    lacking = set()
    for text in figure.findobj(Text):
        if not text.get_text().isascii():
            found = {
                letter: family_with(letter) for letter in text.get_text() if letter.isprintable()
            }
            lacking |= {letter for letter, family in found.items() if family is None}
            if others := sorted({family for family in found.values() if family} - {USUAL}):
                text.set_fontfamily([USUAL, *others])
    return sorted(lacking)


class _WithoutLayout(subset.Options):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.drop_tables += ["GSUB", "GPOS", "GDEF", "MATH", "kern"]


def embedding_outlines_alone() -> contextlib.AbstractContextManager[Any]:
    """Leave a font's rules of layout out of a PDF, whose letters have their places already.

    Cutting those rules down to the letters in use would take half of the time to save a figure.
    """
    return mock.patch.object(subset, "Options", _WithoutLayout)
