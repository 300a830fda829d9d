"""A script that reads model files with HiGHS, so that a file that crashes HiGHS ends only this.

`highs_process` starts it. Each line of standard input is a path, and for each a pickled dictionary
goes back on standard output. It imports nothing of ours, so that it starts quickly.
"""

import os
import pickle
import sys
from pathlib import Path
from typing import Any

import highspy
import numpy as np


def read(path: str) -> dict[str, Any]:
    """Return what HiGHS makes of the file at `path`.

    Returns:
        Whether the reading `failed`, HiGHS's `complaints`, the `shape` of the constraint matrix
        and the `matrix` as the three arrays of a CSC matrix. The other keys are named after the
        attributes of a LinearProgram.
    """
    highs = highspy.Highs()
    log = Path(f"{path}.log")
    highs.setOptionValue("log_to_console", False)
    highs.setOptionValue("log_file", str(log))
    highs.setOptionValue("small_matrix_value", 1e-12)
    status = highs.readModel(path)
    highs.setOptionValue("log_file", "")  # this closes the log
    log_lines = log.read_text(errors="replace").replace(path, "the file").splitlines()
    lp = highs.getLp()
    matrix = lp.a_matrix_
    integer = highspy.HighsVarType.kInteger
    return {
        "failed": status == highspy.HighsStatus.kError,
        "complaints": [line for line in log_lines if line.startswith(("WARNING", "ERROR"))],
        "shape": (lp.num_row_, lp.num_col_),
        "matrix": (np.array(matrix.value_), np.array(matrix.index_), np.array(matrix.start_)),
        "c": np.array(lp.col_cost_),
        "constant": lp.offset_,
        "sense": "max" if lp.sense_ == highspy.ObjSense.kMaximize else "min",
        "row_lower": np.array(lp.row_lower_),
        "row_upper": np.array(lp.row_upper_),
        "lower": np.array(lp.col_lower_),
        "upper": np.array(lp.col_upper_),
        "integers": [column for column, kind in enumerate(lp.integrality_) if kind == integer],
    }


def serve() -> None:
    """Answer each path on standard input, until that is closed."""
    # HiGHS prints some things whatever it is told. So the replies keep the real standard output
    # to themselves, and all that is printed goes to standard error.
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    for request in sys.stdin.buffer:
        path = os.fsdecode(request.rstrip(b"\n"))
        pickle.dump(read(path), replies)
        replies.flush()


if __name__ == "__main__":
    serve()
