"""Linear and mixed-integer programs from MPS and LP files."""

import re
from typing import Annotated

from pydantic import Field

from algorithms.core.errors import InputError
from algorithms.core.parameters.signature import UNLISTED
from algorithms.core.problem import Sense
from algorithms.linear.lp_format import read_cplex
from algorithms.linear.mps_format import read_mps
from algorithms.linear.problem import LinearProgram
from algorithms.reading.dialects import refuse_known
from algorithms.reading.remarks import remarked
from algorithms.reading.text import decode


def read_lp(
    data: bytes,
    *,
    relax: Annotated[bool, Field(description="treat integer variables as real")] = False,
    sense: Annotated[Sense | None, Field(description="unset: as the file says"), UNLISTED] = None,
) -> LinearProgram:
    """A linear or mixed-integer program in MPS format, fixed or free, or in LP format."""
    text = decode(data).replace("\xa0", " ")
    try:
        draft = read_mps(text, sense is not None) if is_mps(text) else read_cplex(text)
    except InputError:
        refuse_known(text)
        raise
    draft.sense = sense or draft.sense
    return remarked(draft.program(relax), draft.remarks[:10])


def is_mps(text: str) -> bool:
    rows = re.search(r"(?im)^[ \t]*ROWS[ \t]*$(\n(\*.*|[ \t]*)$)*\s+[NLGE]\s", text)
    return bool(rows or re.match(r"(?i)([ \t]*(\*.*)?\n)*[ \t]*(NAME|ROWS)\b", text))
