"""Compares our reading of an MPS or LP file with HiGHS's.

Where the two differ, the user gets a caveat, since an external program may read the file as HiGHS
does. The reading is then also marked as corrected: version 0.1 took HiGHS's reading, so the runs
that it stored are of another problem.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from algorithms.core.errors import InputError
from algorithms.linear.problem import LinearProgram
from algorithms.linear.program_files.highs_input import tidy_lp, tidy_mps
from algorithms.linear.program_files.highs_process import read_with_highs
from algorithms.linear.program_files.reader import is_mps, program_text
from algorithms.reading.remarks import add_caveats

_MOST_COMPLAINTS = 5


def audit(data: bytes, problem: LinearProgram, parameters: Mapping[str, Any]) -> None:
    """Attach HiGHS's warnings to `problem`, and a caveat if it reads the file as another program.

    A file that HiGHS cannot read gets no second opinion.

    Args:
        data: The file's content.
        problem: Our reading of it.
        parameters: The keywords that `read_lp` was given.
    """
    try:
        theirs = _highs_reading(program_text(data))
    except InputError:
        return
    if theirs["failed"]:
        return
    caveats = []
    for complaint in theirs["complaints"][:_MOST_COMPLAINTS]:
        _severity, *words = complaint.split()
        caveats.append(f"HiGHS's reader says: {' '.join(words)}")
    differences = _differences(theirs, problem, parameters)
    if differences:
        caveats.append(
            f"given this file, HiGHS by itself reads the {' and '.join(differences)} otherwise. "
            "Our solvers get our reading; check an external program's"
        )
    add_caveats(problem, caveats, corrected=bool(differences))


def _highs_reading(text: str) -> dict[str, Any]:
    if is_mps(text):
        return read_with_highs(tidy_mps(text), "mps")
    return read_with_highs(tidy_lp(text), "lp")


def _differences(
    theirs: dict[str, Any], ours: LinearProgram, parameters: Mapping[str, Any]
) -> list[str]:
    """The names of the parts that differ, other than those which the user has overridden."""
    from scipy import sparse

    if theirs["shape"] != ours.A.shape:
        return ["variables or rows"]

    def same(attribute: str) -> bool:
        return np.allclose(theirs[attribute], getattr(ours, attribute), rtol=1e-14, atol=0)

    their_matrix = sparse.csc_array(theirs["matrix"], theirs["shape"])
    same_matrix = (their_matrix != ours.A).nnz == 0
    agreement = {
        "sense": parameters.get("sense") or theirs["sense"] == ours.sense,
        "objective": same("c") and same("constant"),
        "bounds": same("lower") and same("upper"),
        "constraints": same("row_lower") and same("row_upper") and same_matrix,
        "integers": parameters.get("relax") or theirs["integers"] == ours.integers.tolist(),
    }
    return [part for part, agrees in agreement.items() if not agrees]
