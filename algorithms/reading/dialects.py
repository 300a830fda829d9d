"""Formats that look like ours, or that people bring, and that we do not read."""

import re

from algorithms.core.errors import InputError

_OWN = "Give a function that reads it as the kind, or kind = opaque for an external program"
_CONVERT = "Have its solver write it as MPS or CPLEX LP"
_DIALECTS = [
    ("lp_solve's LP dialect", r"^\s*(max|min)\w*\s*:[^;\\]*;|\A\s*/\*[^\0]*;\s*$", _CONVERT),
    ("an AMPL or MathProg model", r"^\s*(var|param|set)\s+\w+[^;\n]*;", _CONVERT),
    ("an AMPL .nl file", r"\A[gb]\d \d.*#", _CONVERT),
    ("a GAMS model", r"=[elg]=", _CONVERT),
    ("GLPK's own format", r"^p (lp|mip) (min|max)", _CONVERT),
    ("a nonlinear SIF file", r"^(GROUPS|VARIABLES|ELEMENT TYPE)\s*$", _OWN),
    ("Netlib's compressed MPS", r"\ANAME.*\n(\s+\d+){8}\s*$", "Expand it with Netlib's emps"),
    ("a DIMACS formula", r"^p w?cnf\s", _OWN),
    ("a DIMACS colouring or flow file", r"^p (edges?|col|max|min)\s", _OWN),
    ("a pseudo-Boolean OPB file", r"\A\* #variable=", _OWN),
    ("a vehicle routing instance", r"^\s*(DEMAND_SECTION|VEHICLE\s*$)", _OWN),
    ("a Matrix Market file", r"\A%%MatrixMarket", "Save its entries as an edge list"),
    ("a Pajek or GML graph", r"\A\s*\*Vertices|^graph\s*\[", "Save it as an edge list"),
    ("XML", r"\A\s*<[?\w!]", _OWN),
    ("JSON", r"\A\s*(\{\s*\"|\[\s*[\[{])", _OWN),
]


def refuse_known(text: str) -> None:
    """Call it once our own reading has failed."""
    for name, pattern, advice in _DIALECTS:
        if re.search(pattern, text[:50_000], re.IGNORECASE | re.MULTILINE):
            raise InputError(f"this is {name}, which is not read. {advice}.")
