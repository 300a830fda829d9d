"""Whatever a run does to its problem or to the user's modules, no other run sees it."""

import json
import random
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import runner
from runner.plan.plan import Plan
from tests.support.one_worker import in_turn, objectives
from tests.support.sweeps import rows, spec, write

pytestmark = pytest.mark.slow

SHARING_SEEDS = 60
"""So many tiny runs that the later ones may share a fork."""
ROUTE = """
import numpy as np
from algorithms import Problem, Score

class Route(Problem):
    def __init__(self):
        self.d = np.random.default_rng(1).uniform(1, 100, (6, 6))
    def score(self, t):
        return Score(float(self.d[t, np.roll(t, 1)].sum()))

def scaled(problem, run):
    problem.d /= problem.d.max()
    run.evaluate(np.arange(6))

def plain(problem, run):
    run.evaluate(np.arange(6))
"""
VANDALS = """
import collections, functools, itertools, os, random
import numpy as np
import pandas as pd
from algorithms import Problem
import settings

LIST, TABLE, COUNTER = [1, 2], collections.defaultdict(int), itertools.count()
RNG, QUEUE, SEEN = np.random.default_rng(42), collections.deque([1]), set()
LARGE, FRAME, calls = np.ones(500_000), pd.DataFrame({"a": [1.0, 2.0]}), 0

class Slotted:
    __slots__ = ("x",)

class Own(Problem):
    shared = [0]
    def __init__(self):
        self.w, self.rows, self.deep = np.arange(3.0), [[1, 2], [3]], {"a": {"b": Slotted()}}
        self.deep["a"]["b"].x = 1
        self.large, self.memo, self.scratch = list(range(20_000)), {}, np.empty(3)
    def score(self, x):
        if x[0] not in self.memo:
            self.scratch[:] = self.w
            self.memo[x[0]] = x[0] + self.scratch.sum() + self.rows[0][0] + self.large[-1]
        return self.memo[x[0]] + self.deep["a"]["b"].x + self.shared[0] + settings.SHIFT

@functools.cache
def first(value): return value

def remember(value, memory=[]):
    memory.append(value)
    return len(memory)

def count():
    global calls
    calls += 1

def late():
    import imported_late
    imported_late.N += 1
    return imported_late.N

HARM = [
    lambda p: p.w.__imul__(2), lambda p: p.rows[0].reverse(), lambda p: p.large.append(7),
    lambda p: setattr(p.deep["a"]["b"], "x", 5), lambda p: Own.shared.insert(0, 3),
    lambda p: setattr(Own, "shared", [9]), lambda p: setattr(settings, "SHIFT", 4),
    lambda p: LIST.pop(), lambda p: TABLE["k"], lambda p: next(COUNTER), lambda p: RNG.random(),
    lambda p: QUEUE.appendleft(8), lambda p: SEEN.add(1), lambda p: LARGE.__iadd__(1),
    lambda p: FRAME.__setitem__("a", [5.0, 5.0]), lambda p: count(), lambda p: remember(0),
    lambda p: first(random.random()), lambda p: os.environ.update(VANDAL="1"), lambda p: late(),
    lambda p: p.cached("w", lambda: [1]).append(2), lambda p: p.memo.update({0: 1}),
]

def view(p):
    return sum([
        *p.w, p.rows[0][0], len(p.large), p.deep["a"]["b"].x, Own.shared[0], settings.SHIFT,
        len(LIST), len(TABLE), int(repr(COUNTER)[6:-1]), RNG.bit_generator.state["state"]["state"] % 97,
        QUEUE[0], len(SEEN), LARGE[-1], FRAME["a"].sum(), calls, len(remember.__defaults__[0]),
        first.cache_info().currsize, "VANDAL" in os.environ, len(p.memo),
    ])

def vandal(problem, run, *, kind: int):
    seen = view(problem) + (late() + len(problem.cached("w", lambda: [1])) if run.seed % 2 else 0)
    run.evaluate([float(seen)])
    dice = random.Random(f"{kind} {run.seed}")
    for harm in dice.sample(HARM, dice.choice([0, 0, 1, 1, 3])):
        harm(problem)
"""
ALONE = """
import json, os, sys, numpy, pandas, algorithms
for kind, seed in json.loads(sys.argv[1]):
    if not os.fork():
        import vandals
        solver = algorithms.Solver("vandal", vandals.vandal)
        print(solver.solve(vandals.Own(), None, seed, kind=kind).best.objective, flush=True)
        os._exit(0)
    os.wait()
"""


def test_the_final_score_comes_from_an_untouched_problem():
    write("own.py", ROUTE)
    what = {"problems": ["own.py:Route"], "solvers": ["own.py:scaled", "own.py:plain"]}
    scaled, plain = in_turn(what)
    assert (scaled.status, scaled.objective) == ("failed", None)
    assert "changed the problem" in scaled.error
    assert (round(plain.objective, 2), plain.verified) == (370.29, True)


def test_a_modules_generator_starts_afresh_and_the_user_is_told(caplog):
    write(
        "st.py",
        """
        import numpy as np
        RNG, UNSEEDED = np.random.default_rng(42), np.random.default_rng()
        def guess(problem, run): run.evaluate(RNG.uniform(problem.lower, problem.upper))
        def wild(problem, run): run.evaluate(UNSEEDED.uniform(problem.lower, problem.upper))
        """,
    )
    assert objectives(spec("st.py:guess", seeds=4)) == [pytest.approx(8.2615, abs=1e-4)] * 4
    assert caplog.text.count("run.rng") == 1
    wild = objectives(spec("st.py:wild", seeds=4))
    assert len(set(wild)) == 4
    assert wild[3] == runner.solve("sphere", "st.py:wild", seed=3)["objective"]


def test_random_vandals_store_what_each_gives_alone_in_a_fresh_process(shared_ray):
    write("vandals.py", VANDALS)
    write("settings.py", "SHIFT = 0")
    write("imported_late.py", "N = 0")
    cells = [(kind, seed) for kind in range(6) for seed in range(20)]
    printed = subprocess.check_output([sys.executable, "-c", ALONE, json.dumps(cells)])
    alone = dict(zip(cells, map(float, printed.split()), strict=True))
    for workers in (1, 2):
        kinds = random.Random(workers).sample(range(6), 6)
        what = spec("vandals.py:vandal", seeds=20, problem={"kind": "vandals.py:Own"}, kind=kinds)
        runner.sweep(what, f"{workers}.db", workers=workers)
        found = rows(f"{workers}.db")
        assert {(r["params"]["kind"], r["seed"]): r["objective"] for r in found} == alone


def test_a_rare_change_to_a_large_problem_among_tiny_runs_is_caught(shared_ray):
    write(
        "large.py",
        """
        import numpy as np
        from algorithms import Problem

        class Large(Problem):
            def __init__(self): self.d = np.ones(5_000_000)
            def score(self, i): return self.d[i]

        def s(problem, run):
            problem.d[123_456] += run.seed == 700
            run.evaluate(123_456)
        """,
    )
    runner.sweep(spec("large.py:s", seeds=800, problem={"kind": "large.py:Large"}), workers=1)
    assert [row["objective"] for row in rows(None)] == [1] * 700 + [None] + [1] * 99


def test_scratch_buffers_and_memo_tables_cost_no_rebuilding_and_cached_data_is_kept():
    write(
        "own.py",
        """
        import numpy as np
        from algorithms import Problem

        def note(word):
            with open("notes", "a") as file: file.write(word)

        class Own(Problem):
            def __init__(self):
                note("b")
                self.memo, self.scratch = {}, np.empty(1000)
            def score(self, x):
                self.scratch[:] = x
                return self.memo.setdefault(x, self.scratch.sum())

        def s(problem, run):
            problem.cached("table", lambda: note("c"))
            run.evaluate(run.seed + len(problem.memo))
        """,
    )
    what = spec("own.py:s", seeds=5, problem={"kind": "own.py:Own"})
    Plan(what)
    planning = Path("notes").read_text()
    assert objectives(what) == [0, 1000, 2000, 3000, 4000]
    assert Path("notes").read_text() == 2 * planning + "bc"


def test_a_builder_that_keeps_its_instance_in_the_module_gets_the_module_to_itself():
    write(
        "own.py",
        """
        import numpy as np
        from algorithms import ContinuousProblem
        RNG, SIZE = np.random.default_rng(0), None

        def build(*, size: int):
            global SIZE
            SIZE = size + RNG.random()
            return ContinuousProblem(lambda x: SIZE, [[0, 1]])
        """,
    )
    shift = objectives(spec(problem={"kind": "own.py:build", "size": 0}))[0]
    what = spec(problem={"kind": "own.py:build", "size": [1, 2, 3]})
    assert objectives(what) == [1 + shift, 2 + shift, 3 + shift]


def test_compiled_code_draws_from_a_seeded_generator():
    write(
        "fast.py",
        """
        import numba, numpy as np
        draw = numba.njit(lambda: np.random.rand())
        def s(problem, run): run.evaluate([draw(), 0])
        """,
    )
    first, second = objectives(spec("fast.py:s", seeds=2))
    assert first != second == runner.solve("sphere", "fast.py:s", seed=1)["objective"]


def test_isolate_covers_state_that_cannot_be_seen(shared_ray):
    write(
        "c.py",
        "import ctypes\ndef s(problem, run): run.evaluate([ctypes.CDLL(None).rand() % 5, 1])",
    )
    runner.sweep(spec("c.py:s", seeds=3) | {"resources": {"isolate": True}}, workers=1)
    assert (
        len({row["objective"] for row in rows(None, "SELECT * FROM results WHERE verified")}) == 1
    )
    assert len(rows(None, "SELECT * FROM results WHERE verified")) == 3


def test_a_runs_child_processes_end_with_it(shared_ray):
    write(
        "o.py",
        """
        import ctypes, pathlib, subprocess

        def s(problem, run):
            script = "setsid sleep 77 >/dev/null 2>&1 & echo $! >> pids"
            earlier = pathlib.Path("pids").read_text().split()
            assert not any(pathlib.Path("/proc", pid).exists() for pid in earlier)
            subprocess.run(script, shell=True)
            if run.seed == 0:
                subprocess.run("echo $$ >> pids; exec sleep 77", shell=True)
            if run.seed == 1:
                ctypes.string_at(0)
            run.evaluate(problem.lower)
        """,
    )
    Path("pids").touch()
    runner.sweep(spec("o.py:s", seeds=4, budget={"timeout": 1}), workers=1)
    assert [row["status"] for row in rows(None)] == ["timeout", "failed", "done", "done"]
    assert "SIGSEGV" in rows(None)[1]["error"]
    assert not any(map(psutil.pid_exists, map(int, Path("pids").read_text().split())))
    Path("pids").write_text("")
    assert runner.solve("sphere", "o.py:s", seed=2)["status"] == "done"
    assert not psutil.pid_exists(int(Path("pids").read_text()))


@pytest.mark.parametrize(
    ("made", "count"),
    [
        ("queue.PriorityQueue()", "X.put(1) or X.qsize()"),
        ("queue.SimpleQueue()", "X.put(1) or X.qsize()"),
        ("contextvars.ContextVar('x', default=0)", "X.set(X.get() + 1) and X.get()"),
        ("open(__file__, 'rb')", "X.read(1) and X.tell()"),
        ("numba.typed.List([0])", "X.append(1) or len(X) - 1"),
    ],
)
def test_state_in_less_usual_containers_reaches_no_other_run(made, count):
    code = f"import contextvars, queue{', numba' * ('numba' in made)}\nX = {made}\n"
    write(
        "x.py",
        f"{code}def s(problem, run):\n    run.log(n={count})\n    run.evaluate(problem.lower)\n",
    )
    outcomes = in_turn(spec("x.py:s", seeds=SHARING_SEEDS))
    assert {outcome.metrics["n"][0][1] for outcome in outcomes} == {1}


def test_an_object_whose_state_is_out_of_sight_is_named(caplog):
    write(
        "x.py",
        "import atexit, sqlite3\nX = sqlite3.connect(':memory:')\natexit.register(X.close)\n"
        "def f(x): return 1",
    )
    runner.solve("x.py:f", "random-search", {"bounds": [[0, 1]]}, evaluations=1)
    assert "keeps a sqlite3.Connection" in caplog.text


def test_numbas_cache_does_not_keep_an_edit_out():
    write("o.py", "import numba\nfrom k import K\n@numba.njit(cache=True)\ndef f(x): return K")
    for value in (1.0, 2.0):
        write("k.py", f"K = {value}")
        entry = {"kind": "o.py:f", "bounds": [[0, 1]]}
        assert runner.solve(entry, "random-search", evaluations=1)["objective"] == value


@pytest.mark.ray
def test_a_script_sends_its_memos_and_the_settings_of_modules_imported_late():
    write("cfg.py", "K = 1")
    script = """
        import functools, cfg, runner
        cfg.K = 5

        @functools.cache
        def fib(n):
            return n if n < 2 else fib(n - 1) + fib(n - 2)

        def f(x):
            import cfg
            return cfg.K * fib(60)

        problem = {"kind": f, "bounds": [[0, 1]]}
        runner.sweep({"budget": {"evaluations": 1}, "problems": [problem], "solvers": ["random-search"]}, workers=1)
    """
    subprocess.run([sys.executable, write("script.py", script)], check=True)
    assert rows(None, "SELECT objective FROM results") == [{"objective": 5 * 1548008755920}]
