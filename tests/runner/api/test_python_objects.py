"""Functions, closures and problems given as they are, from scripts and notebooks."""

import importlib
import os
import shutil
import subprocess
import sys
import threading
from functools import partial
from pathlib import Path

import nbformat
import psutil
import pytest
from nbclient import NotebookClient

import runner
from algorithms import InputError, Problem
from runner.plan.problems.group import ProblemGroup
from tests.support.sweeps import ROOT, rows, spec, write

SCRIPT = """
import dataclasses, enum, functools, numpy as np, runner
from algorithms import Problem
NAMES, WEIGHTS = {"ann", "bob", "cy", "di"}, np.arange(3.0)

class Mode(enum.Enum):
    A = 1

@dataclasses.dataclass(frozen=True)
class Own(Problem):
    shift: float
    def score(self, x): return helper(x) + self.shift

@functools.cache
def helper(x): return x * WEIGHTS[1] + len(NAMES)

def make(x):
    def solver(problem: Own, run, *, mode=None):
        assert isinstance(problem, Own) and mode is Mode.A
        run.evaluate(x)
    return solver

row = runner.solve(Own(0.5), make(2), {"mode": Mode.A})
print(row["run_id"], row["objective"], row["error"])
"""


def at_top_level(problem, run):
    assert problem.dimension == 2
    run.evaluate([3, 0])


@pytest.mark.slow
def test_identity_is_the_same_in_a_new_process_and_follows_code_and_captured_values():
    def result(*edit, name="script.py", hash_seed="1"):
        path = write(name, SCRIPT.replace(*edit) if edit else SCRIPT)
        env = os.environ | {"PYTHONHASHSEED": hash_seed}
        return subprocess.check_output([sys.executable, path], env=env, text=True).split()

    first = result()
    assert first[1:] == ["6.5", "None"]
    assert result("NAMES,", "# a comment\nNAMES,", name="other/moved.py", hash_seed="2") == first
    edits = [("make(2)", "make(3)"), ("arange(3.0)", "ones(3) * 2"), ("+ self", "- self")]
    edited = [result(*edit) for edit in edits]
    assert [objective for _, objective, _ in edited] == ["7.5", "8.5", "5.5"]
    assert len({run_id for run_id, *_ in [first, *edited]}) == 4


def test_lambdas_partials_and_problems_in_one_sweep(shared_ray):
    class Line(Problem):
        def score(self, x):
            return x[0]

    def guess(problem, run, *, at: float):
        run.evaluate([at])

    what = {
        "problems": [
            {"name": "line", "kind": Line()},
            {"name": "bowl", "kind": lambda x, *, a: a * x[0] ** 2, "bounds": [(-9, 9)], "a": 2},
        ],
        "solvers": [
            {"name": guess, "at": (1, 2)},
            partial(guess, at=3),
            *(lambda problem, run, at=at: run.evaluate([at]) for at in (4, 5)),
            *((lambda x: lambda problem, run: run.evaluate([x]))(at) for at in (6, 7)),
        ],
    }
    assert runner.sweep(what).done == 14
    found = rows(None, "SELECT * FROM results ORDER BY problem, objective")
    assert [row["objective"] for row in found] == [2 * n * n for n in range(1, 8)] + [*range(1, 8)]
    labels = ["guess", "guess", "guess(at=3)", "lambda", "lambda #2", "lambda #3", "lambda #4"]
    assert [row["label"] for row in found[:7]] == labels
    assert runner.sweep(what).ran == 0
    assert runner.rerun(found[-1]["run_id"])["matches"]


@pytest.mark.slow
def test_a_function_of_the_test_module_itself_runs_though_pytest_has_rewritten_it():
    assert runner.solve("sphere", at_top_level)["objective"] == 9


def test_an_imported_function_runs_as_it_is_in_memory(monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    write("live.py", "X = 1\ndef s(problem, run): run.evaluate([X, 0])")
    live = importlib.import_module("live")
    try:
        first = runner.solve("sphere", live.s)
        live.X = 2
        second = runner.solve("sphere", live.s)
        write("live.py", "X = 1\ndef s(problem, run): run.evaluate([X, 5])")
        third = runner.solve("sphere", live.s)
        assert [row["objective"] for row in (first, second, third)] == [1, 4, 4]
        assert first["run_id"] != second["run_id"]
        assert sys.modules["live"] is live
    finally:
        del sys.modules["live"]


def test_the_callers_own_objects_are_left_as_they_were():
    class Own(Problem):
        def score(self, x):
            self.seen.append(x)
            return x

    problem, method = Own(), Own.score
    problem.seen = []
    assert runner.solve(problem, lambda problem, run: run.evaluate(1))["objective"] == 1
    assert (problem.seen, Own.score) == ([], method)


def test_a_class_that_only_an_annotation_names_is_the_problems_own():
    class Own(Problem):
        def score(self, x):
            return x

    def guess(problem: Own, run):
        run.evaluate(2)

    assert runner.solve(Own(), guess)["objective"] == 2


@pytest.mark.slow
def test_planning_many_objects_keeps_few_processes(monkeypatch):
    counts, load = [], ProblemGroup.load

    def counting(*arguments):
        counts.append(len(psutil.Process().children(recursive=True)))
        return load(*arguments)

    monkeypatch.setattr(ProblemGroup, "load", counting)
    problems = [{"name": f"p{n}", "kind": lambda x, n=n: n, "bounds": [[0, 1]]} for n in range(14)]
    before = len(psutil.Process().children(recursive=True))
    assert runner.dry_run(spec() | {"problems": problems})["runs"] == 14
    assert counts[0] - before < 12


def test_what_cannot_be_sent_is_named():
    guard = threading.Lock()
    with pytest.raises(InputError, match=r"cannot be sent to a worker.*guard \(a lock\)"):
        runner.solve("sphere", lambda problem, run: guard)


def test_tuning_takes_a_function_and_pages_never_load_it(shared_ray):
    marker = str(Path("loaded").absolute())

    class Tripwire:
        def __reduce__(self):
            return os.system, (f"touch {marker}",)

    def guess(problem, run, *, at: float = 3.0):
        run.evaluate([at])

    problem = {"kind": lambda x, wire=Tripwire(): x[0] ** 2, "bounds": [[-5, 5]]}  # noqa: B008
    what = spec(guess, problem=problem, at=[1, 2, 3])
    with pytest.raises(InputError, match="cannot hold Python objects"):
        runner.tune(what, runs=50, output="winner.toml")
    assert runner.tune(what, runs=50).winner == {"at": 1}
    Path(marker).unlink()
    with runner.open_results() as results:
        results.report()
        results.summary()
    runner.copy(None, to="other.db")
    assert not Path(marker).exists()


@pytest.mark.ray
def test_two_sweeps_in_two_threads_both_work_and_leave_the_process_as_it_was():
    script = f"""
        import os, runner
        from concurrent.futures import ThreadPoolExecutor
        before = dict(os.environ), os.getcwd()
        def sweep(n):
            what = {spec(seeds=3)} | {{"solvers": [lambda p, run: run.evaluate([n, 0])]}}
            return runner.sweep(what, f"{{n}}.db").done
        with ThreadPoolExecutor(2) as pool:
            print(*pool.map(sweep, (1, 2)), (os.environ["HOME"], os.getcwd()) == (before[0]["HOME"], before[1]))
    """
    printed = subprocess.check_output([sys.executable, write("two.py", script)], timeout=200)
    assert printed.split() == [b"3", b"3", b"True"]
    assert [rows(f"{n}.db")[0]["objective"] for n in (1, 2)] == [1, 4]


@pytest.mark.ray
def test_the_example_notebook_runs_and_in_a_new_kernel_runs_nothing(monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    path = shutil.copy(ROOT / "examples/notebook.ipynb", ".")

    def shown():
        notebook = NotebookClient(nbformat.read(path, 4), timeout=200).execute()
        outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
        return "".join(output.get("data", {}).get("text/html", "") for output in outputs)

    first, stored = shown(), rows(None, "SELECT * FROM provenance ORDER BY run_id")
    assert '<progress value="30" max="30">' in first
    assert "<p><b>" in first
    assert len(stored) == 30
    second = shown()
    assert "<progress" not in second
    assert "<td>30</td><td>0</td><td>30</td>" in second
    assert rows(None, "SELECT * FROM provenance ORDER BY run_id") == stored
