"""Recognises formats that we do not read, so that an error can name them.

Some look like ours, and others are simply what people bring. "This is a GAMS model" helps a user
more than a complaint about line 3 does.
"""

import re
from typing import NamedTuple

from algorithms.core.errors import InputError

_CHARACTERS_SEARCHED = 50_000
_OWN_READER = "Give a function that reads it as the kind, or kind = opaque for an external program"
_CONVERT = "Have its solver write it as MPS or CPLEX LP"


class _Dialect(NamedTuple):
    name: str
    pattern: str
    advice: str


_DIALECTS = [
    _Dialect(
        "lp_solve's LP dialect", r"^\s*(max|min)\w*\s*:[^;\\]*;|\A\s*/\*[^\0]*;\s*$", _CONVERT
    ),
    _Dialect("an AMPL or MathProg model", r"^\s*(var|param|set)\s+\w+[^;\n]*;", _CONVERT),
    _Dialect("an AMPL .nl file", r"\A[gb]\d \d.*#", _CONVERT),
    _Dialect("a GAMS model", r"=[elg]=", _CONVERT),
    _Dialect("GLPK's own format", r"^p (lp|mip) (min|max)", _CONVERT),
    _Dialect("a nonlinear SIF file", r"^(GROUPS|VARIABLES|ELEMENT TYPE)\s*$", _OWN_READER),
    _Dialect(
        "Netlib's compressed MPS", r"\ANAME.*\n(\s+\d+){8}\s*$", "Expand it with Netlib's emps"
    ),
    _Dialect("a DIMACS formula", r"^p w?cnf\s", _OWN_READER),
    _Dialect("a DIMACS colouring or flow file", r"^p (edges?|col|max|min)\s", _OWN_READER),
    _Dialect("a pseudo-Boolean OPB file", r"\A\* #variable=", _OWN_READER),
    _Dialect("a vehicle routing instance", r"^\s*(DEMAND_SECTION|VEHICLE\s*$)", _OWN_READER),
    _Dialect("a Matrix Market file", r"\A%%MatrixMarket", "Save its entries as an edge list"),
    _Dialect("a Pajek or GML graph", r"\A\s*\*Vertices|^graph\s*\[", "Save it as an edge list"),
    _Dialect("XML", r"\A\s*<[?\w!]", _OWN_READER),
    _Dialect("JSON", r"\A\s*(\{\s*\"|\[\s*[\[{])", _OWN_READER),
]


def refuse_foreign_format(text: str) -> None:
    """Raise an InputError that names the format of `text`, if it is one that we do not read.

    The patterns are loose and can match a file that we do read. So a reader calls this only once
    its own reading has failed.
    """
    start = text[:_CHARACTERS_SEARCHED]
    for dialect in _DIALECTS:
        if re.search(dialect.pattern, start, re.IGNORECASE | re.MULTILINE):
            raise InputError(f"this is {dialect.name}, which is not read. {dialect.advice}.")
