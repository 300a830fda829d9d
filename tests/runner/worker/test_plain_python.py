"""Users' code gives in a sweep what it gives in a script of its own."""

import json
import os
import random
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import runner
from tests.support.one_worker import in_turn, objectives
from tests.support.sweeps import rows, spec, write

pytestmark = pytest.mark.slow

BOX = {"bounds": [[0, 1]]}
ONCE = {"evaluations": 1}
needs_cc = pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")

TOUCHES = {
    "os.environ['A'] = str(int(os.environ.get('A', 0)) + {n})": "int(os.environ.get('A', 0))",
    "os.chdir(os.path.join(HOME, 'f{n}'))": "int(open('level').read())",
    "colorsys.N = getattr(colorsys, 'N', 0) + {n}": "getattr(colorsys, 'N', 0)",
    "mimetypes.knownfiles.append({n})": "len(mimetypes.knownfiles)",
    "ctypes.CDLL(None).srand({n})": "ctypes.CDLL(None).rand() % 1000",
    "FILE.read({n})": "FILE.tell()",
}
MODULE = """
import colorsys, ctypes, mimetypes, os
HOME = os.path.dirname(__file__)
FILE = open(os.path.join(HOME, "letters"), "rb", buffering=0)
{on_import}
def look():
    return float({look})
def f(x):
    return look() + x[0]
def s(problem, run):
    run.log(before=look())
    if run.seed % 3 == 1:
        {in_run}
    run.log(after=look())
    run.report([0], 0.0)
"""
SCRIPT = """
import importlib, json, os, sys
sys.path.insert(0, os.getcwd())
for problem, solver, seed in json.loads(sys.argv[1]):
    for solves in (True, False):
        if not os.fork():
            f, s = importlib.import_module(problem).f, importlib.import_module(solver).s
            class Run:
                log = lambda self, **values: print(*values.values(), flush=True)
                report = lambda *_: None
            Run.seed = seed
            s(None, Run()) if solves else print(f([0]), flush=True)
            os._exit(0)
        os.wait()
"""


def test_random_pairs_of_modules_give_what_they_give_in_a_script(either_way):
    """The script is the oracle for what each run sees, and for how its solution scores."""
    rng, forks = random.Random(either_way), either_way == "forks"
    count, seeds = (3, 45) if forks else (2, 2)  # enough seeds that later runs share a fork
    write("letters", "x" * 100)
    for n in range(10):
        write(f"f{n}/level" if n else "level", str(n))
    for name in (f"{role}{n}" for role in "ps" for n in range(count)):
        touched = rng.sample(sorted(TOUCHES), 3)
        lines = [line.format(n=rng.randint(1, 9)) for line in touched]
        look = " + ".join(f"{1000**i} * ({TOUCHES[line]})" for i, line in enumerate(touched))
        write(
            f"{name}.py", MODULE.format(on_import="\n".join(lines[:2]), in_run=lines[2], look=look)
        )
    what = {
        "seeds": seeds,
        "problems": [{"kind": f"p{n}.py:f", "name": f"p{n}", **BOX} for n in range(count)],
        "solvers": [f"s{n}.py:s" for n in range(count)],
    }
    cells = [
        (f"p{p}", f"s{s}", n) for p in range(count) for s in range(count) for n in range(seeds)
    ]
    alone = subprocess.check_output([sys.executable, "-c", SCRIPT, json.dumps(cells)]).split()
    swept = []
    for outcome in in_turn(what, shuffle=1, together=15):
        # Each run claims 0, so a mismatch shows what the untouched problem makes of its solution.
        scored = outcome.error.split("scores ")[1].split()[0] if outcome.error else 0
        swept += [outcome.metrics["before"][0][1], outcome.metrics["after"][0][1], float(scored)]
    assert swept == list(map(float, alone))


def test_an_environment_variable_set_on_import_holds_for_that_modules_runs_alone(either_way):
    for name, steps in (("coarse", 10), ("fine", 1000)):
        code = f"import os\nos.environ.setdefault('STEPS', '{steps}')\n"
        write(f"{name}.py", code + "def f(x): return float(os.environ['STEPS'])")
    problems = [{"kind": f"{name}.py:f", "name": name, **BOX} for name in ("coarse", "fine")]
    assert objectives(spec(budget=ONCE) | {"problems": problems}) == [10, 1000]
    assert "STEPS" not in os.environ


def test_a_change_of_folder_on_import_holds(either_way):
    code = "import os\nos.chdir(os.path.dirname(__file__))\ndef f(x): return float(open('level').read())"
    write("model/obj.py", code)
    write("model/level", "1")
    write("level", "7")
    entry = {"kind": "model/obj.py:f", "files": ["model/level"], **BOX}
    assert runner.solve(entry, "random-search", **ONCE)["objective"] == 1


def test_a_module_is_imported_once_in_a_process(either_way):
    code = "import multiprocessing\nmultiprocessing.set_start_method('fork')\n"
    write("mp.py", code + "def s(problem, run): run.evaluate([2, 0])")
    assert runner.solve("sphere", "mp.py:s")["objective"] == 4
    assert objectives(spec("mp.py:s", seeds=2)) == [4, 4]


def test_the_driver_imports_none_of_the_users_code():
    code = """
        import enum, os
        from algorithms import Problem, solver
        with open("importers", "a") as file: print(os.getpid(), file=file)
        class Mode(enum.Enum):
            A, B = "a", "b"
        class Own(Problem):
            def score(self, x): return x
        @solver(check=lambda problem, parameters: None)
        def s(problem: Own, run, *, mode: Mode = Mode.A): run.evaluate(int(mode is Mode.B))
    """
    write("own.py", code)
    what = spec("own.py:s", problem={"kind": "own.py:Own"}, mode=["a", "b"], exclude="mode == 'a'")
    assert objectives(what) == [1]
    assert str(os.getpid()) not in Path("importers").read_text().split()


@pytest.mark.parametrize("statement", ["import config", "from config import SCALE; import config"])
def test_two_modules_of_one_name_are_kept_apart(statement, either_way):
    write("plant/config.py", "SCALE = 100")
    write("plant/main.py", f"def f(x):\n    {statement}\n    return config.SCALE + x[0]")
    write("method/config.py", "SCALE = 0.5")
    write("method/main.py", f"{statement}\ndef s(problem, run): run.evaluate([config.SCALE])")
    row = runner.solve({"kind": "plant/main.py:f", **BOX}, "method/main.py:s")
    assert row["objective"] == 100.5


def test_a_solvers_children_get_its_own_module_of_a_shared_name():
    write("plant/config.py", "SCALE = 100")
    write("plant/obj.py", "import config\ndef f(x): return config.SCALE + x[0]")
    write("method/config.py", "SCALE = 0.5")
    code = """
        import config, multiprocessing
        def scale(): return config.SCALE
        def s(problem, run):
            with multiprocessing.get_context("spawn").Pool(1) as pool: run.evaluate([pool.apply(scale)])
    """
    write("method/search.py", code)
    row = runner.solve({"kind": "plant/obj.py:f", **BOX}, "method/search.py:s", timeout=30)
    assert row["objective"] == 100.5


@pytest.mark.parametrize(
    ("made", "count"),
    [
        ("tempfile.mkdtemp(dir='.')", "len(os.listdir(os.path.dirname(tempfile.mkdtemp(dir=X))))"),
        ("mmap.mmap(-1, 1)", "X.__setitem__(0, X[0] + 1) or X[0]"),
    ],
)
def test_scratch_space_made_on_import_is_each_runs_own(made, count):
    code = f"import mmap, os, tempfile\nX = {made}\ndef f(x): return x[0] * bool(X)\n"
    write("x.py", code + f"def s(problem, run): run.evaluate([{count}])")
    assert objectives(spec("x.py:s", seeds=12, problem={"kind": "x.py:f", **BOX})) == [1] * 12


def test_a_name_that_could_mean_either_module_is_refused_with_both():
    write("plant/config.py", "SCALE = 100")
    write("plant/obj.py", "import config, importlib\ndef f(x): importlib.import_module('config')")
    write("method/config.py", "SCALE = 0.5")
    write("method/search.py", "import config\ndef s(problem, run): run.evaluate([0])")
    error = runner.solve({"kind": "plant/obj.py:f", **BOX}, "method/search.py:s")["error"]
    assert "method/config.py or" in error and "plant/config.py" in error


@pytest.mark.parametrize("ending", ["", "import atexit; atexit.register(HISTORY.close)"])
def test_what_runs_write_to_an_open_file_arrives_once(ending, either_way):
    code = f"HISTORY = open('history', 'a')\n{ending}\n"
    write("s.py", code + "def s(p, run): print(run.seed, run.evaluate([0, 0]), file=HISTORY)")
    seeds = 60 if either_way == "forks" else 3
    objectives(spec("s.py:s", seeds=seeds))
    assert Path("history").read_text() == "".join(f"{seed} 0.0\n" for seed in range(seeds))


def test_a_run_ends_as_a_script_does(either_way):
    code = """
        import atexit, gzip, pathlib, tempfile
        FOLDER, KEPT = tempfile.TemporaryDirectory(dir="."), []
        def s(problem, run):
            pathlib.Path(FOLDER.name, "x").write_text("")
            KEPT.append(gzip.open(f"{run.seed}.gz", "wt"))
            KEPT[0].write("whole")
            atexit.register(pathlib.Path(f"{run.seed}.bye").touch)
            run.evaluate([0, 0])
    """
    write("s.py", code)
    objectives(spec("s.py:s", seeds=2))
    assert sorted(os.listdir()) == ["0.bye", "0.gz", "1.bye", "1.gz", "s.py"]
    assert subprocess.check_output(["gzip", "-dc", "0.gz", "1.gz"]) == b"wholewhole"


@pytest.mark.parametrize(
    "start",
    [
        "import pandas\nlevel = lambda: pandas.read_parquet('d.parquet').a.sum()",
        "from concurrent.futures import ThreadPoolExecutor\nPOOL = ThreadPoolExecutor(2)\n"
        "level = lambda: sum(POOL.map(abs, [1, -2]))",
        "import numba\n@numba.njit(parallel=True)\ndef level():\n    total = 0\n"
        "    for i in numba.prange(3): total += i\n    return total",
        "import numpy\nlevel = lambda: (numpy.ones((300, 300)) @ numpy.ones((300, 300))).max() / 100",
    ],
    ids=["parquet", "thread pool", "parallel kernel", "BLAS"],
)
def test_threads_begun_on_import_cause_no_hang(start):
    import pandas as pd

    pd.DataFrame({"a": [1, 2]}).to_parquet("d.parquet")
    write("s.py", f"{start}\nlevel()\ndef s(problem, run): run.evaluate([level(), 0])")
    what = spec("s.py:s", seeds=2, budget={"timeout": 60}) | {"resources": {"cpus": 2}}
    assert objectives(what) == [9, 9]


def test_a_first_import_in_a_solver_is_off_the_clock_and_a_librarys_is_made_once(monkeypatch):
    slow = "import time\ntime.sleep(0.4)\nwith open({!r}, 'a') as file: file.write('x')"
    write("site-packages/heavy.py", slow.format(str(Path("imports").absolute())))
    write("mine.py", "import time\ntime.sleep(0.4)")
    monkeypatch.setenv("PYTHONPATH", str(Path("site-packages").absolute()))
    write("s.py", "def s(problem, run):\n    import heavy, mine\n    run.evaluate([1, 0])")
    assert objectives(spec("s.py:s", seeds=4, budget={"seconds": 0.3})) == [1] * 4
    assert Path("imports").read_text() == "xx"  # by the first run, and then by its base


def test_numba_functions_compile_once_and_see_the_values_of_their_own_run(either_way):
    code = """
        import numba
        SCALE, CALLS = 1.0, []
        @numba.njit
        def scaled(x): return SCALE * x
        def s(problem, run):
            global SCALE
            SCALE = 3.0 if run.seed == 2 else 1.0
            CALLS.append(run.evaluate([scaled(1.0), 0]))
            run.log(compiled=len(scaled.stats.cache_misses))
    """
    write("s.py", code)
    outcomes = in_turn(spec("s.py:s", seeds=4))
    assert [outcome.objective for outcome in outcomes] == [1, 1, 9, 1]
    assert [outcome.metrics["compiled"][0][1] for outcome in outcomes] == [1, 0, 1, 0]


def test_only_short_runs_share_a_fork_and_none_do_if_isolated():
    def tell(problem, run, *, nap: float):
        import time

        time.sleep(nap)
        run.evaluate([os.getpid(), 0])

    assert len(set(objectives(spec(tell, seeds=200, nap=0.0)))) < 100
    assert len(set(objectives(spec(tell, seeds=50, nap=0.03)))) == 50
    isolated = spec(tell, seeds=100, nap=0.0) | {"resources": {"isolate": True}}
    assert len(set(objectives(isolated))) == 100


def test_workers_take_turns_at_a_scratch_file_and_say_so(shared_ray, caplog):
    code = """
        import pathlib, time
        def f(x):
            pathlib.Path("input.txt").write_text(repr(float(x[0])))
            time.sleep(0.01)
            return float(pathlib.Path("input.txt").read_text())
    """
    write("sim.py", code)
    what = spec(seeds=12, problem={"kind": "sim.py:f", **BOX})
    assert runner.sweep(what, workers=2).done == 12
    found = rows(None, "SELECT * FROM results JOIN solutions USING (run_id)")
    assert all(row["objective"] == row["solution"][0] for row in found)
    assert "Several workers write input.txt" in caplog.text


@needs_cc
def test_a_rebuilt_library_is_loaded_anew():
    write("lib.c", "int level(void) { return LEVEL; }")
    write("obj.py", "import ctypes\nLIB = ctypes.CDLL('./lib.so')\ndef f(x): return LIB.level()")
    found = []
    for level in (1, 2):
        subprocess.run(["cc", "-shared", f"-DLEVEL={level}", "-o", "lib.so", "lib.c"], check=True)
        found.append(runner.solve({"kind": "obj.py:f", **BOX}, "random-search", **ONCE))
    assert [row["objective"] for row in found] == [1, 2]
    assert found[0]["run_id"] != found[1]["run_id"]


@pytest.mark.parametrize("comment", ["", "# The lorry starts empty."])
def test_a_problem_that_depends_on_its_process_is_refused_whatever_its_wording(comment):
    code = f"""
        import os, numpy as np
        from algorithms import Problem
        class Load(Problem):  {comment}
            def __init__(self):
                self.scratch, self.file = np.empty(5), f"input-{{os.getpid()}}.txt"
                self.weights = np.random.default_rng(os.getpid()).random(5)
            def score(self, x): return 0
    """
    write("p.py", code)
    with pytest.raises(runner.InputError, match=r"differently each time.*'weights'"):
        runner.dry_run(spec(problem={"kind": "p.py:Load"}))


def test_a_crash_on_import_or_in_solve_leaves_the_caller_alive():
    write("a.py", "import ctypes\nctypes.string_at(0)")
    with pytest.raises(runner.InputError, match=r"(?s)SIGSEGV.*a\.py"):
        runner.solve("sphere", "a.py:s")
    assert "code 3" in runner.solve("sphere", lambda problem, run: os._exit(3))["error"]
