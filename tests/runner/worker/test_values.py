"""Values arrive as they were given, or are refused."""

import math
import runpy
from pathlib import Path

import numpy as np
import pytest

import runner
from algorithms import InputError, Problem, Score
from runner.plan.shorthand import parse_assignments
from tests.support.sweeps import write

ECHO = """
import enum

class Mode(enum.Enum):
    A = "a"
    B = "b"

def s(problem, run, *, mode=Mode.A, typed: Mode = Mode.A, shape=(1, 2), value=None):
    print(repr([mode is Mode.B, typed is Mode.B, shape, value]))
    run.evaluate(problem.lower)
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    "value",
    [
        (1, (2.0, "x")),
        {1: 0.5},
        {"a": (1,)},
        [math.inf, 1, -math.inf],
        "Infinity",
        {3, 1},
        np.eye(2, dtype="int32"),
        1 - 2j,
        range(3),
        Path("out"),
        [Path("a"), "b"],
        [[1, 2], [3]],
    ],
    ids=repr,
)
def test_a_parameter_arrives_as_it_was_given(value, capsys):
    write("ty.py", ECHO)
    runner.solve("sphere", "ty.py:s", {"value": value})
    assert capsys.readouterr().out.strip() == repr([False, False, (1, 2), value])


def test_a_path_is_text_for_a_parameter_that_takes_text():
    def s(problem, run, *, folder: str):
        run.evaluate([len(folder), 0])

    assert runner.solve("sphere", s, {"folder": Path("out")})["objective"] == 9


def test_a_masked_value_counts_as_nan():
    def f(x):
        return 1 + np.ma.sqrt(x).sum()

    assert runner.solve(f, "random-search", {"bounds": [[-1, 1]]}, evaluations=20)["objective"] >= 1


def test_an_enum_arrives_as_the_member_that_the_solver_knows(capsys):
    mode = runpy.run_path(write("ty.py", ECHO), run_name="ty")["Mode"].B
    runner.solve("sphere", "ty.py:s", {"mode": mode, "typed": mode})
    assert capsys.readouterr().out.startswith("[True, True,")


def test_what_cannot_arrive_is_refused():
    write("ty.py", ECHO)
    with pytest.raises(InputError, match=r"value = .* functools\.partial"):
        runner.solve("sphere", "ty.py:s", {"value": object()})
    with pytest.raises(InputError, match="695e0514 is out of range"):
        parse_assignments(["value=695e0514"])
    with pytest.raises(InputError, match="695e0514 is out of range"):
        runner.dry_run(write("s.toml", "[[solvers]]\nname = 'ty.py:s'\nvalue = 695e0514"))


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        (np.array([2.0]), None),
        ((2,), None),
        (np.array([[2]]), None),
        ((2.0, {"info": 1}), "returned (2.0, {'info': 1})"),
        (None, "returned None"),
        (np.complex128(2j), "2j"),
        (np.ones(2), "returned array([1., 1.])"),
    ],
)
def test_an_objective_returns_one_real_number(returned, message):
    row = runner.solve(lambda x: returned, "random-search", {"bounds": [[0, 1]]}, evaluations=2)
    assert row["objective"] == (None if message else 2)
    assert (message or "") in (row["error"] or "")


@pytest.mark.parametrize(
    ("solution", "score", "stored"),
    [
        ([1], lambda s: 1.0, [1]),
        ([[1, 2], [3]], lambda s: Score(len(s[1])), [[1, 2], [3]]),
        ([np.arange(2), np.arange(1)], lambda s: s[0].sum(), [[0, 1], [0]]),
        ({2, 1}, lambda s: len(s & {1}), [1, 2]),
        ({(0, 1): 1, (1, 0): "a"}, lambda s: s[0, 1], {"[0, 1]": 1, "[1, 0]": "a"}),
        ([1, "a"], lambda s: s[0], [1, "a"]),
    ],
)
def test_a_problem_needs_only_a_score_and_its_solutions_may_have_any_shape(solution, score, stored):
    class Own(Problem):
        def __init__(self):
            self._cache = "a name of its own"

        def score(self, solution):
            return score(solution)

    row = runner.solve(
        Own(), lambda problem, run: problem.cached(0, list) or run.evaluate(solution)
    )
    assert (row["error"], row["objective"], row["solution"]) == (None, 1, stored)


def test_a_problem_may_open_its_file_later():
    write("a.txt", "7")

    class Lazy(Problem):
        def __init__(self, path):
            self.path = path

        def score(self, solution):
            return float(self.path.read_text())

    assert runner.solve("a.txt", lambda problem, run: run.evaluate(0), kind=Lazy)["objective"] == 7


def test_a_misspelt_sense_and_a_negative_violation_are_refused():
    class Own(Problem):
        def score(self, solution):
            return Score(1.0, -2.0)

    assert "not -2" in runner.solve(Own(), lambda problem, run: run.evaluate(0))["error"]
    Own.sense = "maximise"
    with pytest.raises(InputError, match="'min' or 'max', not 'maximise'"):
        runner.solve(Own(), lambda problem, run: run.evaluate(0))


def test_text_in_a_log_is_explained():
    row = runner.solve("sphere", lambda problem, run: run.log(status="optimal"))
    assert "run.log takes numbers, but status is 'optimal'" in row["error"]
