"""The syntax of MPS files: their sections, the fields of a line, and their numbers.

A heading such as ROWS begins a section, and a line that begins with * is a comment. In free MPS,
blanks separate a line's fields. In fixed MPS each field has set columns of the line, so a name may
have spaces in it. `mps_format` gives the fields their meaning.
"""

import math
import re
from typing import NamedTuple

from algorithms.core.errors import InputError
from algorithms.linear.program_files.draft import not_linear
from algorithms.reading.tokens import Line, number

DATA_SECTIONS = ("ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS")
_OPENING_SECTIONS = ("NAME", "OBJSENSE", "OBJNAME")
_SECTIONS = (*_OPENING_SECTIONS, *DATA_SECTIONS, "ENDATA")
_NO_SECTION = ""
_SYNONYMS = {"OBJSENS": "OBJSENSE", "OBJSENCE": "OBJSENSE", "LAZYCONS": "ROWS"}
_UNSUPPORTED = {
    **dict.fromkeys(["QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX", "CSECTION"], "quadratic terms"),
    **dict.fromkeys(["SOS", "SETS"], "special ordered sets"),
    **dict.fromkeys(
        ["INDICATORS", "GENCONS", "PWLOBJ", "USERCUTS"], "general constraints and cuts"
    ),
}
_COMMENTS_KEPT = 50
# Where fixed MPS has its six fields, and the gaps before them, as a start and an end.
_FIXED_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
_FIXED_GAPS = ((0, 1), (3, 4), (12, 14), (22, 24), (36, 39), (47, 49))
_FIXED_WIDTH = 61


class MpsFile(NamedTuple):
    """A file, divided into its parts.

    Attributes:
        sections: The lines under each heading. A section that the file lacks has none.
        comments: The first comments as one text. They can tell which tool wrote the file.
    """

    sections: dict[str, list[Line]]
    comments: str


def split_file(text: str) -> MpsFile:
    """Divide `text` into sections and comments. Refuse it if it is cut short or is not linear."""
    sections: dict[str, list[Line]] = {name: [] for name in _SECTIONS}
    comments = []
    section = _NO_SECTION
    has_ended = False
    lines = text.split("\n")
    for line, content in enumerate(lines, 1):
        words = content.split()
        if not words:
            continue
        if _is_comment(content, words[0], section):
            comments.append(content.strip())
            continue
        # The line under OBJNAME is a name, even if that name is RHS.
        awaits_name = section == "OBJNAME" and not sections["OBJNAME"]
        heading = None if awaits_name else _heading(content, words, section)
        if heading:
            section = heading
            has_ended = has_ended or heading == "ENDATA"
            if heading in ("OBJSENSE", "OBJNAME") and len(words) > 1:
                sections[heading].append((line, " ".join(words[1:])))
        elif section in _UNSUPPORTED:
            raise not_linear(line, _UNSUPPORTED[section])
        elif section != _NO_SECTION:
            sections[section].append((line, content))
    if not has_ended:
        raise _cut_short(sections, section, last_line=len(lines))
    return MpsFile(sections, "\n".join(comments[:_COMMENTS_KEPT]))


def fits_fixed_columns(content: str) -> bool:
    """Return whether a line is blank in all the gaps between the fields of fixed MPS."""
    return "\t" not in content and not any(content[start:end].strip() for start, end in _FIXED_GAPS)


def overruns_fixed_columns(content: str) -> bool:
    """Return whether a line goes on past the last field, so that fixed MPS would cut it short."""
    return len(content.rstrip()) > _FIXED_WIDTH


def fixed_fields(content: str, line: int) -> list[str]:
    """Return the fields of a line of fixed MPS, leaving out the blank ones."""
    fields = [content[start:end].strip() for start, end in _FIXED_FIELDS]
    if not any(fields):
        raise InputError(f"line {line}: its text is outside the columns of fixed MPS")
    return [field for field in fields if field]


def mps_number(word: str, line: int) -> float:
    """Return the number that `word` spells. It may be infinite, or be Fortran's 1D3 for 1e3."""
    try:
        value = float(word)
    except ValueError:
        value = math.nan
    if math.isnan(value) or "_" in word:
        return number(re.sub(r"(?<=[\d.])[dD](?=[-+\d])", "e", word), line)
    return value


def _is_comment(content: str, first_word: str, section: str) -> bool:
    if not first_word.startswith("*"):
        return False
    # In an indented line further into the file, a star may begin a name.
    only_stars = not first_word.strip("*")
    return content.startswith("*") or only_stars or section in (_NO_SECTION, "NAME")


def _heading(content: str, words: list[str], section: str) -> str | None:
    """The section that this line begins, if it begins one. `section` is the one that it is in."""
    keyword = words[0].upper()
    keyword = _SYNONYMS.get(keyword, keyword)
    if keyword not in _SECTIONS and keyword not in _UNSUPPORTED:
        return None
    if section == _NO_SECTION or section in _OPENING_SECTIONS:
        return keyword
    # Among the data, a line may begin with a name such as RHS.
    indented = content[0].isspace()
    if len(words) == 1 or (len(words) == 2 and not indented):
        return keyword
    return None


def _cut_short(sections: dict[str, list[Line]], last_section: str, last_line: int) -> InputError:
    """The error for a file without ENDATA."""
    if last_section == "COLUMNS" and sections["COLUMNS"]:
        line, content = sections["COLUMNS"][-1]
        if len(content.split()) not in (3, 5):
            return InputError(f"line {line}: expected names, each followed by a number")
    return InputError(f"line {last_line}: the file ends without ENDATA. Is it truncated?")
