import dataclasses
import enum
import functools
import sys

import numpy as np

import runner
from algorithms import Problem

WEIGHTS = np.arange(3.0)


class Mode(enum.Enum):
    A = 1


@functools.cache
def helper(x):
    return x * WEIGHTS[1]


@dataclasses.dataclass(frozen=True, repr=False)
class Own(Problem):
    shift: float

    def score(self, x):
        return helper(x) + self.shift + Mode.A.value


def guess(problem, run, *, at: float = 2.0):
    run.evaluate(at)


what = {"name": "objects", "problems": [Own(0.5)], "solvers": [guess]}
print(runner.sweep(what, sys.argv[1], workers=1, progress=False).ran)
