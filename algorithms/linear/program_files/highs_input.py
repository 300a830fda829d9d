"""Tidies and checks an MPS or LP file before HiGHS reads it, for `second_opinion`.

HiGHS is strict about spelling but lax about numbers: it reads 1,5 as 1 and x as 0. So keywords are
respelled, and a file with a bad number is refused with an InputError.

Version 0.1 read every file this way, and the second opinion must show what that version saw. So
what these functions accept and return must not change, even where our own readers do better.
"""

import re

from algorithms.core.errors import InputError
from algorithms.reading.tokens import number

_HEADINGS = {
    "NAME",
    "OBJSENSE",
    "OBJNAME",
    "ROWS",
    "COLUMNS",
    "RHS",
    "RANGES",
    "BOUNDS",
    "SOS",
    "QUADOBJ",
    "QMATRIX",
    "QSECTION",
    "QCMATRIX",
    "ENDATA",
}
_BOUNDS_WITH_VALUE = ("UP", "LO", "FX", "LI", "UI", "SC")
_WORDS_PER_LINE = {"COLUMNS": (3, 5), "RHS": (2, 3, 4, 5), "RANGES": (2, 3, 4, 5)}
# Outside comments, and outside an index such as x(1,2).
_DECIMAL_COMMA = re.compile(r"(?m)^[^\\\n]*?(?<![\w(\[])(\d+,\d+)")


def tidy_mps(text: str) -> str:
    """Return MPS `text` as far as ENDATA, with its keywords in capitals and its comments emptied."""
    tidied = []
    section = ""
    names_have_spaces = False
    for line, content in enumerate(text.split("\n"), 1):
        words = content.split()
        if not words or words[0].startswith("*"):
            tidied.append("*")
            continue
        keyword = words[0].upper()
        if keyword in _HEADINGS and (len(words) == 1 or section in ("", "NAME")):
            section = keyword
            tidied.append(content.strip().upper())
            if section == "ENDATA":
                return "\n".join(tidied) + "\n"
            continue
        if section == "ROWS" and len(words) > 2:
            names_have_spaces = True
        tidied.append(_tidy_data(content, line, section, names_have_spaces))
    raise InputError(f"line {len(tidied)}: the file ends without ENDATA. Is it truncated?")


def tidy_lp(text: str) -> str:
    """Return `text`, which is in LP format, with its sense spelled the American way."""
    if not re.search(r"(?im)^\s*(min|max)", text):
        raise InputError("this is neither MPS (no ROWS) nor LP format (no Minimize or Maximize)")
    if not re.search(r"(?im)(^|\s)end\s*(\\.*)?$", text):
        last_line = text.count("\n") + 1
        raise InputError(f"line {last_line}: the file ends without End. Is it truncated?")
    if bad_number := _DECIMAL_COMMA.search(text):
        line = text.count("\n", 0, bad_number.start()) + 1
        number(bad_number[1], line)  # this raises the usual error
    return re.sub(r"(?im)^(\s*(?:min|max)imi)se\b", r"\1ze", text) + "\n"


def _tidy_data(content: str, line: int, section: str, names_have_spaces: bool) -> str:
    """Check and tidy a line of MPS that is neither a heading nor a comment."""
    words = content.split()
    if section in ("OBJSENSE", "ROWS", "BOUNDS"):  # their lines begin with a keyword
        kind = words[0].upper()
        if section == "ROWS" and (kind not in ("N", "L", "G", "E") or len(words) < 2):
            raise InputError(f"line {line}: a row is N, L, G or E and a name")
        if section == "BOUNDS" and kind in _BOUNDS_WITH_VALUE and "inf" not in words[-1].lower():
            _check_number(words[-1], line)
        return content.replace(words[0], kind, 1)
    if section not in _WORDS_PER_LINE:
        return content
    if "'MARKER'" in content.upper():
        return content.upper()
    # With spaces in names, only the last word is sure to be a number.
    if not names_have_spaces:
        if len(words) not in _WORDS_PER_LINE[section]:
            raise InputError(f"line {line}: expected names, each followed by a number")
        if len(words) >= 4:
            _check_number(words[-3], line)
    _check_number(words[-1], line)
    return content


def _check_number(word: str, line: int) -> None:
    if word[-1].isdigit():
        word = word.upper().replace("D", "E")  # Fortran's exponent
    number(word, line)
