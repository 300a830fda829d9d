"""A process that reads model files with HiGHS, so that a file that crashes HiGHS takes only this down.

Paths come on standard input, and pickled models go back on standard output.
"""

import os
import pickle
import sys
from pathlib import Path
from typing import Any

import highspy
import numpy as np


def read(path: str) -> dict[str, Any]:
    highs, log = highspy.Highs(), Path(f"{path}.log")
    highs.setOptionValue("log_to_console", False)
    highs.setOptionValue("log_file", str(log))
    highs.setOptionValue("small_matrix_value", 1e-12)
    failed = highs.readModel(path) == highspy.HighsStatus.kError
    highs.setOptionValue("log_file", "")
    lp, lines = (
        highs.getLp(),
        log.read_text(errors="replace").replace(path, "the file").splitlines(),
    )
    matrix = lp.a_matrix_
    return {
        "failed": failed,
        "complaints": [line for line in lines if line.startswith(("WARNING", "ERROR"))],
        "quadratic": highs.getModel().hessian_.dim_ > 0,
        "integers": [j for j, kind in enumerate(lp.integrality_) if int(kind) == 1],
        "semi": any(int(kind) > 1 for kind in lp.integrality_),
        "matrix": tuple(map(np.array, (matrix.value_, matrix.index_, matrix.start_))),
        "shape": (lp.num_row_, lp.num_col_),
        "arguments": {
            "c": np.array(lp.col_cost_),
            "row_lower": np.array(lp.row_lower_),
            "row_upper": np.array(lp.row_upper_),
            "lower": np.array(lp.col_lower_),
            "upper": np.array(lp.col_upper_),
            "sense": "max" if lp.sense_ == highspy.ObjSense.kMaximize else "min",
            "constant": lp.offset_,
            "names": list(lp.col_names_),
        },
    }


if __name__ == "__main__":
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # HiGHS prints some things whatever it is told
    for line in sys.stdin.buffer:
        pickle.dump(read(os.fsdecode(line.rstrip(b"\n"))), replies)
        replies.flush()
