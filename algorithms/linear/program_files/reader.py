"""The problem kind `lp`: linear and mixed-integer programs from MPS and LP files."""

import re
from typing import Annotated

from pydantic import Field

from algorithms.core.errors import InputError
from algorithms.core.parameters.signature import UNLISTED
from algorithms.core.problem import Sense
from algorithms.linear.problem import LinearProgram
from algorithms.linear.program_files.lp_format import read_cplex
from algorithms.linear.program_files.mps_format import read_mps
from algorithms.reading.dialects import refuse_foreign_format
from algorithms.reading.remarks import add_caveats
from algorithms.reading.text import decode

_MOST_CAVEATS = 10
# In MPS, a line that begins with * is a comment.
_ROWS_THEN_A_ROW = re.compile(r"(?im)^[ \t]*ROWS[ \t]*$(\n(\*.*|[ \t]*)$)*\s+[NLGE]\s")
_NAME_OR_ROWS_FIRST = re.compile(r"(?i)([ \t]*(\*.*)?\n)*[ \t]*(NAME|ROWS)\b")


def read_lp(
    data: bytes,
    *,
    relax: Annotated[bool, Field(description="treat integer variables as real")] = False,
    sense: Annotated[Sense | None, Field(description="unset: as the file says"), UNLISTED] = None,
) -> LinearProgram:
    """A linear or mixed-integer program in MPS format, fixed or free, or in LP format.

    Args:
        data: The file's content, which alone tells the format.
        relax: Whether to treat integer variables as real.
        sense: "min" or "max", to override what the file says.

    Raises:
        InputError: The file is damaged, or its program is not linear.
    """
    text = program_text(data)
    try:
        draft = read_mps(text, sense_given=sense is not None) if is_mps(text) else read_cplex(text)
    except InputError:
        refuse_foreign_format(text)
        raise
    if sense:
        draft.sense = sense
    program = draft.program(relax)  # this may add caveats
    return add_caveats(program, draft.caveats[:_MOST_CAVEATS])


def program_text(data: bytes) -> str:
    """Return a file's text, with plain spaces for the no-break ones that web pages leave in it."""
    return decode(data).replace("\N{NO-BREAK SPACE}", " ")


def is_mps(text: str) -> bool:
    """Return whether `text` is in MPS format rather than LP format."""
    return bool(_ROWS_THEN_A_ROW.search(text) or _NAME_OR_ROWS_FIRST.match(text))
