"""A sweep notices what has changed since its runs were stored, and says what it is."""

import logging
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import runner
from runner.driver.changes import changes
from runner.plan.plan import Plan
from storage import sweeps
from storage.store import Store
from tests.support.sweeps import SQUARE, rows, spec, write

BOX = {"bounds": [[0, 1]]}
OWN = {"kind": "obj.py:f", **BOX}


@pytest.fixture(autouse=True)
def _all_messages(caplog):
    caplog.set_level(logging.INFO, "runner")


def test_a_problem_that_changes_unseen_is_found_by_scoring_again(db, shared_ray, caplog):
    write("obj.py", "import pandas\nD = pandas.read_parquet('d.parquet').a[0]\ndef f(x): return D")
    pd.DataFrame({"a": [1.0]}).to_parquet("d.parquet")
    runner.sweep(spec(problem=OWN), db)
    pd.DataFrame({"a": [2.0]}).to_parquet("d.parquet")
    assert runner.sweep(spec(problem=OWN), db).ran == 0
    assert "had the objective 1, and now has 2" in caplog.text
    assert "--redo" in caplog.text


def test_new_runs_are_not_mixed_with_those_of_a_changed_problem(shared_ray, caplog, monkeypatch):
    write("obj.py", "import os\ndef f(x): return float(os.environ['LEVEL'])")
    monkeypatch.setenv("LEVEL", "1")
    runner.sweep(spec(problem=OWN))
    assert runner.sweep(spec(problem=OWN, seeds=2)).ran == 1
    assert "changed" not in caplog.text.lower()
    monkeypatch.setenv("LEVEL", "2")
    with pytest.raises(runner.SweepError, match=r"(?s)problem obj.py:f has changed.*--redo"):
        runner.sweep(spec(problem=OWN, seeds=3))
    runner.sweep(spec(problem=OWN, seeds=3), redo=True)
    assert [row["objective"] for row in rows(None)] == [2] * 3


def test_a_change_that_the_stored_solution_does_not_feel_is_seen_in_the_numbers(
    shared_ray, caplog, monkeypatch
):
    write("obj.py", "import os\nCAP = float(os.environ['CAP'])\ndef f(x): return min(x[0], CAP)")
    for cap in "24":
        monkeypatch.setenv("CAP", cap)
        runner.sweep(spec(problem=OWN))
    assert "The problem obj.py:f has changed: see its CAP." in caplog.text


def test_a_score_that_json_may_have_changed_blocks_no_seeds(shared_ray, caplog):
    code = """
        import enum
        from algorithms import Problem
        Side = enum.Enum("Side", "LEFT RIGHT")
        class Own(Problem):
            def score(self, x): return x.count(Side.LEFT)
        def s(problem, run): run.evaluate([Side.LEFT])
    """
    write("own.py", code)
    for seeds in (1, 2):
        assert runner.sweep(spec("own.py:s", problem={"kind": "own.py:Own"}, seeds=seeds)).ran == 1
    assert "once they are stored as JSON" in caplog.text


def test_a_noisy_or_slow_problem_is_not_scored_again_and_the_sweep_says_so(shared_ray, caplog):
    code = "import time\ndef f(x):\n    print(file=open('calls', 'a'))\n    time.sleep(1.1)\n    return 1"
    write("obj.py", code + "\ndef g(x): return 1")
    problems = [OWN, {"kind": "obj.py:g", "noisy": 2, **BOX}]
    what = spec(budget={"evaluations": 1}) | {"problems": problems}
    runner.sweep(what)
    calls = Path("calls").read_text()
    runner.sweep(what)
    assert "obj.py:f were not checked by scoring again: one evaluation is slow" in caplog.text
    assert "obj.py:g were not checked by scoring again: it is noisy" in caplog.text
    assert Path("calls").read_text() == calls


def test_a_solution_that_json_has_reshaped_raises_no_false_alarm(shared_ray, caplog):
    code = """
        import numpy as np
        from algorithms import Problem
        class Own(Problem):
            def score(self, x): return x.get((0, 1), 0) if isinstance(x, dict) else max(x * 3)
        def s(problem, run, *, table: bool): run.evaluate({(0, 1): 5} if table else np.full(2, 0.1, "f4"))
    """
    write("own.py", code)
    for table in (True, True, False, False):
        runner.sweep(spec("own.py:s", problem={"kind": "own.py:Own"}, table=table))
    assert [record for record in caplog.records if record.levelname == "WARNING"] == []


def test_a_database_that_the_code_logs_to_is_not_its_input(shared_ray):
    code = """
        import sqlite3
        DB = sqlite3.connect("log.db")
        DB.execute("create table if not exists seen (x)")
        def f(x):
            with DB: DB.execute("insert into seen values (1)")
            return 1
    """
    write("obj.py", code)
    assert [runner.sweep(spec(problem=OWN), workers=1).ran for _ in range(2)] == [1, 0]


def test_a_file_that_is_read_on_import_and_written_in_runs_is_named(shared_ray, caplog):
    write("seen.txt", "")
    write("obj.py", "open('seen.txt').close()\ndef f(x): return open('seen.txt', 'a').write('x')")
    assert runner.sweep(spec(problem=OWN), workers=1).done == 1
    assert "reads seen.txt as it is loaded, and writes to it in runs" in caplog.text


def test_a_score_that_depends_on_the_solvers_import_raises_no_false_alarm(shared_ray, caplog):
    write("obj.py", "import os\ndef f(x): return int(os.environ.get('BITS', 32))")
    write("s.py", "import os\nos.environ['BITS'] = '64'\ndef s(problem, run): run.evaluate([0])")
    assert [runner.sweep(spec("s.py:s", problem=OWN, seeds=n)).ran for n in (1, 2)] == [1, 1]
    assert "has changed" not in caplog.text


def test_a_cache_that_the_code_writes_gives_one_id_from_the_first_time_on():
    code = "import os\nif not os.path.exists('c'): print(1, file=open('c', 'w'))\n"
    write("obj.py", code + "else: open('c').close()\ndef f(x): return 1")
    assert len({next(Plan(spec(problem=OWN)).runs()).key for _ in range(2)}) == 1


@pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")
def test_a_programs_own_shared_library_counts(shared_ray, caplog):
    write("main.c", '#include <stdio.h>\nint v(void); int main() { printf("cost %d\\n", v()); }')
    write("lib.c", "int v(void) { return V; }")
    problem = {"kind": "opaque", "file": str(write("i.txt", "any"))}
    what = spec("mine", problem=problem, command=["./main"], pattern=r"cost (\d+)")
    found = []
    for value in (10, 99, 99, 10):
        subprocess.run(["cc", "-shared", f"-DV={value}", "lib.c", "-o", "libv.so"], check=True)
        if not found:
            link = "-L.", "-lv", f"-Wl,-rpath,{os.getcwd()}"
            subprocess.run(["cc", "main.c", *link, "-o", "main"], check=True)
        found.append((runner.sweep(what).ran, rows(None)[0]["objective"]))
    assert found == [(1, 10), (1, 99), (0, 99), (0, 10)]
    assert "mine: libv.so has changed" in caplog.text


def test_features_from_a_table_count_for_solvers_that_can_read_them(db, shared_ray, caplog):
    write("box.tsp", SQUARE)
    tours = "[0, 4, 1, 2, 3] if problem.features['hint'] == 1 else [0, 4, 2, 1, 3]"
    write("s.py", f"def s(problem, run): run.evaluate({tours})")
    problem, found = {"file": "box.tsp", "best_known": "known.csv"}, []
    for hint in (1, 2, 1):
        write("known.csv", f"name,value,hint\nbox,140,{hint}")
        ours = runner.sweep(spec(problem=problem, name="built-in"), db).ran
        theirs = runner.sweep(spec("s.py:s", problem=problem), db).ran
        (row,) = rows(db, "SELECT objective FROM results WHERE sweep = 'test'")
        found.append((ours, theirs, row["objective"]))
    assert found == [(1, 1, 140), (0, 1, 188), (0, 0, 140)]
    assert "box: the feature hint was 1 and is now 2" in caplog.text


def told(before, after, edit=lambda: None):
    with Store("s.db", create=True) as store:
        plan = Plan(before)
        sweeps.register(store, plan.record, plan.contents())
        edit()
        return changes(store, Plan(after))


def test_an_edited_file_is_named_with_its_function():
    write("lib.py", "def a(): return 1\ndef b(): return 1")
    write("data.txt", "1")
    write("my.py", "import lib\nopen('data.txt').close()\ndef s(problem, run): pass")

    def edit():
        write("lib.py", "def a(): return 1\ndef b(): return 2")
        write("data.txt", "2")

    assert told(spec("my.py:s"), spec("my.py:s"), edit) == [
        "my.py:s: data.txt has changed",
        "my.py:s: lib.py has changed (see b)",
    ]


def test_another_function_and_files_that_come_or_go_are_named():
    write("lib/__init__.py", "")
    write("old.py", "")
    write("my.py", "import old\ndef s(problem, run): pass\ndef t(problem, run): pass")

    def edit():
        write("my.py", "import lib\ndef s(problem, run): pass\ndef t(problem, run): pass")

    assert told(spec("my.py:s", label="mine"), spec("my.py:t", label="mine"), edit) == [
        "mine: lib/__init__.py is now among its files",
        "mine: my.py has changed",
        "mine: old.py is no longer among its files",
        'mine: the function was "s" and is now "t"',
    ]


def test_parameters_budgets_versions_and_captured_values_are_named(monkeypatch):
    assert told(spec("snr", mu_max=1), spec("snr", mu_max=[1, 2], budget={"evaluations": 9})) == [
        "snr: the parameter mu_max now takes 2.0 (it took 1.0)",
        "the budget's evaluations was 20 and is now 9",
    ]
    assert told(spec(seeds=1), spec(seeds=5)) == []

    def bowl(centre):
        return spec(problem={"name": "bowl", "kind": lambda x: x[0] - centre, **BOX})

    assert told(bowl(1), bowl(2)) == ["bowl: lambda has changed (see centre)"]

    from algorithms.registry import KINDS

    def upgrade():
        monkeypatch.setattr(KINDS["sphere"], "version", 7)

    assert told(spec(), spec(), upgrade) == ["sphere: its version was 1 and is now 7"]


OBJECTS = """
import dataclasses, enum, functools, json, networkx, pydantic
from runner.usercode.fingerprint import Fingerprint

def things(a=1, b=1, c=1, d=1, e=1, f=1, g=1, h=1, i=None, look=False):
    @dataclasses.dataclass
    class Design:
        width: float = dataclasses.field(default=1.0, metadata={"price": a})
    class Fuel(enum.Enum):
        GAS = b
        def _price(self): return c
        def __str__(self): return str(d)
    class Settings(pydantic.BaseModel):
        centre: float = pydantic.Field(e, le=10 * f)
        @pydantic.field_validator("centre")
        @classmethod
        def shifted(cls, value): return value + g
    class Lazy:
        @functools.cached_property
        def table(self): return [1]
    graph, lazy = networkx.path_graph(2 + h), Lazy()
    if look: list(graph.edges), lazy.table
    if i: lazy.table = i
    return Fingerprint((Design, Fuel.GAS, Settings(), graph, lazy)).digest

print(json.dumps([things(), things(look=True), *(things(**{name: 2}) for name in "abcdefghi")]))
"""


@pytest.mark.slow
def test_objects_have_one_identity_in_every_process_and_another_after_any_edit():
    command = [sys.executable, write("objects.py", OBJECTS)]
    first, second = (
        subprocess.check_output(command, env=os.environ | {"PYTHONHASHSEED": seed}) for seed in "12"
    )
    assert first == second
    plain, looked_at, *edited = first.decode().strip("[]\n").split(", ")
    assert plain == looked_at
    assert len({plain, *edited}) == 10
