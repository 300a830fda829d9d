"""Sweep files: what they expand to, and how mistakes are reported."""

import json
import shutil
import tracemalloc
from itertools import islice
from pathlib import Path

import pytest

import runner
from runner.plan.best_known import read_table
from runner.plan.plan import Plan
from runner.plan.shorthand import parse_assignments, shorthand
from tests.support.sweeps import SQUARE, spec, write

TOML = """\
seeds = 2

[budget]
evaluations = 100

[[problems]]
file = "data/*.tsp"

[[solvers]]
name = "random-search"

[[solvers]]
name = "snr"
label = "café"
noise_samples = [10, 20]
"""
ANYTHING = "def s(problem, run, *, a=None, b: float = 0.5, n: int = 1, w: str = ''): pass"


@pytest.fixture(autouse=True)
def _files(_own_folder):
    write("data/square.tsp", SQUARE)
    write("my.py", ANYTHING)


def keys(what):
    return {run.key for run in Plan(what).runs()}


def settings(what):
    return [json.loads(config.params) for config in Plan(what).configs()]


def test_lists_ranges_and_single_list_values():
    found = settings(
        spec(
            "my.py:s",
            a={"value": [1, 2]},
            b={"log": [1, 100], "num": 3},
            n={"linear": [1, 2], "num": 5},
        )
    )
    assert [(s["a"], s["b"], s["n"]) for s in found] == [
        ([1, 2], b, n) for b in (1, 10, 100) for n in (1, 2)
    ]


def test_only_content_identifies_a_run():
    """Faults 6 and 17."""
    entry = {"name": "my.py:s", "b": 1, "a": [1, 2]}
    first = spec(problem={"file": "data/square.tsp"}, budget={"seconds": 60}, seeds=2)
    first["solvers"].append(entry)
    known = keys(first)
    shutil.move("data", "moved")
    shutil.move("my.py", "moved/renamed.py")
    respelled = {"a": [2, 1], "n": 1, "b": 1.0, "name": "moved/renamed.py:s", "label": "new"}
    second = first | {
        "solvers": [respelled, {"name": "Random_Search"}],
        "problems": [{"file": "moved/*.tsp", "best_known": 140}],
        "budget": {"seconds": 60.0, "timeout": 150},
    }
    assert keys(second) == known
    assert len(keys(second | {"seeds": 3}) - known) == 3
    assert not keys(second | {"budget": {"seconds": 61}}) & known
    write("moved/square.tsp", SQUARE.replace("15.0", "16.0"))
    assert not keys(second) & known


@pytest.mark.parametrize("method", ["sobol", "random"])
def test_raising_the_sample_count_keeps_the_earlier_points(method):
    """Fault 18."""
    ranges = {"b": {"log": [0.1, 10]}, "n": {"linear": [1, 3]}}
    few = settings(spec("my.py:s", sampling={"method": method, "count": 50}, **ranges))
    reordered = dict(reversed(ranges.items()))
    more = settings(spec("my.py:s", sampling={"method": method, "count": 80}, **reordered))
    assert (len(few), len(more), more[:50]) == (50, 80, few)
    assert {s["n"] for s in more} == {1, 2, 3}
    assert 30 <= sum(0.1 <= s["b"] < 1 for s in more) <= 50


def test_yaml_numbers_are_numbers_and_words_are_words():
    """Fault 19."""
    text = """
        name: 2024-01-01
        budget: {evaluations: 1e6}
        problems: [{kind: sphere}]
        solvers:
        \t- name: my.py:s
        \t  a: [1e-3, 1e6, no, 010, on, true]
        """
    plan = Plan(write("s.yaml", text))
    assert [s["a"] for s in settings("s.yaml")] == [0.001, 1e6, "no", 10, "on", True]
    assert (plan.name, plan.spec.budget.evaluations) == ("2024-01-01", 10**6)


def test_a_billion_runs_are_refused_with_the_axes():
    """Fault 22."""
    axis = list(range(1000))
    with pytest.raises(runner.InputError, match=r"1,000,000,000 runs.*1,000 a x 1,000 b x 1,000 n"):
        Plan(spec("my.py:s", a=axis, b=axis, n=axis))
    with pytest.raises(runner.InputError, match="1,000,000,000,000 seeds"):
        Plan(spec(seeds=10**12))


def test_planning_streams():
    axis = list(range(1000))
    tracemalloc.start()
    plan = Plan(spec("my.py:s", a=axis, n=axis, seeds=20))
    assert (plan.size, len(list(islice(plan.runs(), 1000)))) == (20_000_000, 1000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("seeds", "seed", r"line 1, seed: unknown key 'seed'. Did you mean 'seeds'"),
        ("seeds = 2", "seeds = [1, -1]", r"line 1, seeds\[1\]: should be greater"),
        ("seeds = 2", "seeds = 0", r"line 1, seeds: should be greater"),
        ("evaluations", "evals", r"line 4, budget.evals: .*Did you mean 'evaluations'"),
        ("100", '"many"', r"line 3, budget: .*unknown feature 'many'"),
        ("evaluations = 100", "", "random-search never stops by itself"),
        ("evaluations = 100", "target_gap = 0.1", "needs a best_known value, and square has none"),
        ('"snr"', '"snrr"', r"line 13, solvers\[1\].name: unknown solver.*Did you mean 'snr'"),
        ("noise_samples", "noise_sample", r"line 15, .*Did you mean 'noise_samples'"),
        ("label", "lable", r"line 14, .*Did you mean 'label'"),
        ("[10, 20]", "[10, 1]", r"line 15, .*noise_samples = 1: .*greater than or equal to 2"),
        ("[10, 20]", "[]", "line 15, .*empty list"),
        ("[10, 20]", "{ log = [2, 9] }", "line 15, .*needs num"),
        ("[10, 20]", "{ log = [0, 9], num = 2 }", "line 15, .*above zero"),
        ("*.tsp", "sqare.tsp", "line 7, .*no file matches.*Did you mean 'square.tsp'"),
        ("file =", "files =", "line 6, .*Did you mean 'file'"),
        ('file = "data/*.tsp"', 'kind = "sphear"', "line 7, .*Did you mean 'sphere'"),
        (
            'file = "data/*.tsp"',
            'kind = "random-tsp"\ncities = 1e9',
            "line 8, .*less than or equal",
        ),
        ("[budget]", "[budget", "not valid TOML.*line 3"),
    ],
)
def test_a_mistake_is_reported_with_its_place_and_nothing_is_written(old, new, message):
    with pytest.raises(runner.InputError, match=rf"^s\.toml.*{message}"):
        runner.sweep(write("s.toml", TOML.replace(old, new)))
    assert not Path("results.db").exists()


def test_a_yaml_mistake_has_its_line():
    text = "problems:\n- kind: sphere\nsolvers:\n- name: snr\n- name: snr\n  mu_max: -1\n"
    with pytest.raises(runner.InputError, match=r"s\.yml, line 6, solvers\[1\].mu_max"):
        Plan(write("s.yml", text))


def test_a_solver_that_does_not_fit_the_problem_is_refused():
    write("tours.py", "from algorithms import TSP\ndef s(problem: TSP, run): pass")
    with pytest.raises(runner.InputError, match=r"on sphere: tours\.py:s solves TSP problems"):
        Plan(spec("tours.py:s"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_sweep_file_saved_another_way_reads_the_same(encoding):
    clean = Plan(write("clean.toml", TOML))
    text = TOML.replace("\n", "\r\n").replace(" = ", "\t=\t").replace("name", "Name")
    Path("S.TOML").write_bytes(
        text.replace("budget", "BUDGET").replace("/", "\\\\").encode(encoding)
    )
    assert list(Plan("S.TOML").configs()) == list(clean.configs())
    assert keys("S.TOML") == keys("clean.toml")


def test_files_with_one_stem_are_told_apart_by_folder():
    write("other/square.tsp", SQUARE.replace("15.0", "16.0"))
    plan = Plan(spec(problem={"file": "*/square.tsp"}))
    assert [problem.name for problem in plan.problems] == ["data/square", "other/square"]


def test_the_shorthand_stands_for_the_same_runs():
    values = parse_assignments(["b={log=[1,100], num=3}", "a=1e-3,no", "dimension=2,3"])
    short = shorthand(["sphere"], ["my.py:s"], values, budget={"evaluations": 20})
    problem = {"kind": "sphere", "dimension": [2, 3]}
    assert keys(short) == keys(spec("my.py:s", problem=problem, b=[1, 10, 100], a=[0.001, "no"]))


@pytest.mark.parametrize(
    "text",
    [
        "name,value\na,1234.5\nb,21282\n",
        'Name;Value;\r\n\r\n"A"; 1234,5;\r\nb;21282;\r\n;;\r\n',
        "sep=;\nMy table\nVALUE;name\n1.234,5;a\n21.282;b\n",
        'name,value\na,"1,234.5"\nb,"21,282"\n',
        "name\tvalue\na\t1 234,5\nb\t2.1282E+04\n",
    ],
)
def test_best_known_tables_as_spreadsheets_save_them(text):
    table = read_table(write("t.csv", text))
    assert {name: known.value for name, known in table.items()} == {"a": 1234.5, "b": 21282}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a\nb", "no header row"),
        ("name,value\na,12x", "line 2: '12x' is not a number"),
        ("name,value\na,12,5", "line 2: more cells"),
        ('name,value\na,"21,282"', "line 2: '21,282' could be 21282 or 21.282"),
        ("name,value\na,1\nA,2", "line 3: 'A' appears again"),
    ],
)
def test_a_doubtful_best_known_table_is_refused(text, message):
    with pytest.raises(runner.InputError, match=message):
        read_table(write("t.csv", text))


def test_one_column_cannot_hold_both_the_names_and_the_values():
    write("t.csv", "value,name\n12,square\n")
    problem = {"file": "data/square.tsp", "best_known": {"file": "t.csv", "name": 1}}
    with pytest.raises(runner.InputError, match="only column of values is that of the names"):
        Plan(spec(problem=problem))
