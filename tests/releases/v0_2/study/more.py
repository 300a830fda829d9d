import enum
from pathlib import Path

import numpy as np

from algorithms import ContinuousProblem

import toolbox

CENTRE = np.loadtxt("centre.txt", delimiter=",")


class Mode(enum.Enum):
    NEAR = "near"
    FAR = "far"


def shifted(x):
    return float(Path("weight.txt").read_text()) * ((x - CENTRE) ** 2).sum() + toolbox.SHIFT


def simulated(x, *, rng):
    return x[0] ** 2 + rng.normal()


def drawn(*, instance: int = 0):
    centre = np.random.uniform()
    return ContinuousProblem(lambda x: (x[0] - centre) ** 2, [[-1, 1]])


def corner(problem, run, *, mode=Mode.NEAR, shape=None):
    run.evaluate(problem.upper if mode is Mode.FAR else problem.lower)


def prove(problem, run):
    run.log(hint=problem.features["hint"])
    run.evaluate([0, 4, 1, 2, 3])
    run.bound(140)
    run.keep("weight.txt")
    run.info["nodes"] = 3
    run.stop("optimal")
