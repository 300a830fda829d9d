"""What a figure needs to go into a paper: a size, and fonts for all of its text."""

import logging
import re
from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

from algorithms.core.errors import InputError

log = logging.getLogger("runner")

Size = str | float | tuple[float, float] | None
_WIDTHS = {"one": 3.3, "two": 6.9}
_DEFAULT = "DejaVu Sans"


def inches(size: Size) -> tuple[float | None, float | None]:
    """The width, and the height if that is given too."""
    if size is None:
        return None, None
    text = "x".join(map(str, size)) if isinstance(size, tuple | list) else str(size).strip().lower()
    word = re.sub(r"[ _-]?col(umn)?s?$", "", text)
    word = {"1": "one", "2": "two", "single": "one", "": "one", "double": "two"}.get(word, word)
    if word in _WIDTHS and not text.isdecimal():
        return _WIDTHS[word], None
    with suppress(ValueError):
        width, *height = (float(part.removesuffix("in")) for part in re.split("[x×,]", text))
        if len(height) < 2 and all(1.5 <= side <= 50 for side in (width, *height)):
            return width, next(iter(height), None)
    raise InputError(
        f"the size is one-column, two-column, or from 1.5 to 50 inches, as in 5 or 5x3; not '{size}'"
    )


def add_fallback_fonts(figure: Figure) -> None:
    """Give each text the installed fonts that have the letters which the default font lacks."""
    lacking = set()
    for text in figure.findobj(Text):
        letters = {letter for letter in text.get_text() if not letter.isascii()}
        found = {letter: _family_with(letter) for letter in sorted(letters)}
        lacking |= {letter for letter, family in found.items() if not family}
        if others := [f for f in dict.fromkeys(found.values()) if f and f != _DEFAULT]:
            text.set_fontfamily([_DEFAULT, *others])
    if lacking:
        log.warning("No installed font has %s, so boxes are drawn.", "".join(sorted(lacking)[:20]))


@cache
def _family_with(letter: str) -> str | None:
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
    """Looked up afresh: Matplotlib's own list misses fonts installed after it first ran."""
    return sorted(font_manager.findSystemFonts(), key=lambda path: ("serif" in path.lower(), path))
