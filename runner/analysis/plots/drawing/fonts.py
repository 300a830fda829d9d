"""Finds fonts for the letters of a figure that Matplotlib's default font lacks, such as Japanese ones."""

import logging
from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

log = logging.getLogger("runner")

_DEFAULT = "DejaVu Sans"


def add_fallback_fonts(figure: Figure) -> None:
    """Give each of the figure's texts the installed fonts that have the letters which the default font lacks."""
    lacking = set()
    for text in figure.findobj(Text):
        letters = {letter for letter in text.get_text() if not letter.isascii()}
        found = {letter: _family_with(letter) for letter in sorted(letters)}
        lacking |= {letter for letter, family in found.items() if not family}
        families = dict.fromkeys(found.values())
        others = [family for family in families if family and family != _DEFAULT]
        if others:
            text.set_fontfamily([_DEFAULT, *others])
    if lacking:
        log.warning("No installed font has %s, so boxes are drawn.", "".join(sorted(lacking)[:20]))


@cache
def _family_with(letter: str) -> str | None:
    """Return the name of a font that has this letter, and make it known to Matplotlib; None if none has."""
    if font_manager.get_font(font_manager.findfont(_DEFAULT)).get_char_index(ord(letter)):
        return _DEFAULT
    for path in _installed():
        with suppress(OSError, RuntimeError):  # not every font file can be drawn with
            font = font_manager.get_font(path)
            if font.get_char_index(ord(letter)):
                font_manager.fontManager.addfont(path)
                return font_manager.ttfFontProperty(font).name
    return None


@cache
def _installed() -> list[str]:
    """Return the font files. Matplotlib's own list misses those installed after it first ran."""
    return sorted(font_manager.findSystemFonts(), key=lambda path: ("serif" in path.lower(), path))
