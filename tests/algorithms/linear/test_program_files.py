"""MPS and LP files read the same in every spelling, and damaged ones are refused."""

import gzip

import pytest

from algorithms import InputError, load_problem, load_solver
from algorithms.linear.program_files import highs_process
from algorithms.linear.program_files.reader import read_lp
from algorithms.reading.remarks import reading_of
from tests.support.sweeps import write

physarum, highs = load_solver("physarum"), load_solver("highs")

MPS = """\
NAME          TINY
OBJSENSE
    MAX
ROWS
 N  COST
 L  LIM1
 G  LIM2
COLUMNS
    X         COST               3.0   LIM1               1.0
    X         LIM2               1.0
    Y         COST               1.5   LIM1               1.0
    Y         LIM2              -1.0
RHS
    RHS       COST              -2.0   LIM1               4.0
RANGES
    RNG       LIM2               8.0
BOUNDS
 UP BND       X                  5.0
 FR BND       Y
ENDATA
"""
LP = "Maximize\n 3 x + 1.5 y + 2\nSubject To\n a: x + y <= 4\n b: x - y >= 0\nBounds\n x <= 5\n y free\nEnd\n"


@pytest.mark.parametrize(
    "content",
    [
        MPS.encode(),
        MPS.lower().replace("\n", "\r\n\r\n").encode("utf-16"),
        "\n".join(
            "\t".join(["", *line.split()]) if line[0] == " " else line for line in MPS.splitlines()
        ).encode(),
        gzip.compress(MPS.encode(), mtime=0),
        LP.encode(),
        LP.replace("ize", "ise").upper().encode("utf-8-sig"),
    ],
    ids=range(6),
)
def test_a_model_reads_the_same_in_every_spelling(content):
    run = physarum.solve(read_lp(content))
    assert (run.best.objective, run.best.solution) == (
        pytest.approx(15.5),
        pytest.approx([5, -1], abs=1e-6),
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MPS[:200], "line 11: expected names"),
        (MPS.replace("ENDATA", ""), "truncated"),
        (MPS.replace("1.5", "1,5"), "line 11: '1,5' is not a number"),
        (MPS.replace("X         LIM2", "X         LIM9"), "LIM9"),
        (MPS.replace(" L  LIM1", " Q  LIM1"), "line 6: a row is"),
        (MPS.replace("LIM1", "L M1").replace("RANGES", "x\nRANGES"), "line 15: .*outside the col"),
        (LP.replace("<= 4", "<="), "not a valid LP file"),
        (LP[:-5], "truncated"),
        ("hello", "neither MPS"),
    ],
)
def test_a_damaged_model_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read_lp(text.encode())


def test_fixed_mps_may_have_spaces_in_its_variables_names_alone():
    spaced = MPS.replace("X    ", "X 1  ")
    problem = read_lp(spaced.encode())
    assert problem.names == ("X 1", "Y")
    assert "read as fixed MPS" in reading_of(problem).remarks[0]
    assert highs.solve(problem).best.objective == 15.5
    entry = "LIM1               1.0"
    for past_the_last_column in ("e3", "   LIM2   5"):
        with pytest.raises(InputError, match="line 9"):
            read_lp(spaced.replace(entry, entry + past_the_last_column).encode())


def test_integers_can_be_relaxed_and_a_dead_reader_is_replaced():
    highs_process._process().kill()
    highs_process._process().wait()
    problem = load_problem(write("a.lp", LP.replace("End", "General\n x\nEnd")), relax=True)
    assert (problem.names, len(problem.integers)) == (("x", "y"), 0)
    assert highs_process._process().poll() is None
