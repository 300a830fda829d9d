"""What the keys of single entries and tables stand for, and which are refused."""

import json

import pytest

import runner
from runner.plan.plan import Plan
from storage import sweeps
from storage.store import Store
from tests.support.sweeps import SQUARE, spec, write

PROGRAM = {"name": "p", "command": ["sh", "p.sh"]}


@pytest.fixture(autouse=True)
def _files(_own_folder):
    write("square.tsp", SQUARE)
    write("p.sh", "echo")


def test_a_start_is_read_from_tours_results_and_lists():
    write("a.tour", "TYPE: TOUR\nDIMENSION: 5\nTOUR_SECTION\n1 5 2 3 4\n-1\nEOF\n")
    write("b.json", '[{"objective": 1, "solution": [4, 3, 2, 1, 0]}]')
    starts = ["a.tour", "b.json", [0, 1, 2, 3, 4]]
    plan = Plan(spec("annealing", problem={"file": "square.tsp"}, start=starts))
    found = [json.loads(config.params)["start"] for config in plan.configs()]
    assert found == [[0, 4, 1, 2, 3], [4, 3, 2, 1, 0], [0, 1, 2, 3, 4]]


def test_a_program_ships_its_script_and_the_files_that_it_names():
    for name in ("in.cfg", "more.dat"):
        write(name, name)
    out = str(write("out.log", "").absolute())
    command = ["sh", "p.sh", "--config=in.cfg", out, "{seed}"]
    (group,) = Plan(spec("p", command=command, files="*.dat", keep="*.sol")).solvers
    assert group.definition["command"] == ["sh", "./p.sh", "--config=./in.cfg", out, "{seed}"]
    assert set(group.definition["files"]) == {"p.sh", "in.cfg", "more.dat"}
    assert group.definition["keep"] == ["*.sol"]


def test_slurm_sizes_are_in_megabytes():
    def megabytes(memory):
        return Plan(spec() | {"slurm": {"memory": memory}}).spec.slurm.memory

    assert [megabytes(size) for size in (500, "1.5G", "2048 KiB")] == [500, 1536, 2]


def test_other_features_from_a_table_give_new_runs_only_if_a_solver_could_read_them():
    def keys(size, solver):
        write("known.csv", f"name,value,size\nsquare,140,{size}\n")
        problem = {"file": "square.tsp", "best_known": "known.csv"}
        plan = Plan(spec(problem=problem) | {"solvers": [solver]})
        with Store("results.db", create=True) as store:
            plan.reconcile_with(store)
            sweeps.register(store, plan.record, plan.contents())
        return [run.key for run in plan.runs()]

    reader = PROGRAM | {"command": ["sh", "p.sh", "{problem.size}"]}
    first = keys(1, reader)
    assert keys(2, reader) != first
    assert keys(1, reader) == first
    assert keys(1, "random-search") == keys(2, "random-search")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"solvers": [PROGRAM | {"command": "sh p.sh"}]}, "there is no shell"),
        ({"solvers": [PROGRAM | {"command": ["{x}"]}]}, "own name cannot hold a placeholder"),
        ({"solvers": [PROGRAM | {"command": ["no-such-solver"]}]}, "there is no program"),
        ({"solvers": [PROGRAM | {"command": ["sh", "{seconds}"]}]}, "so give seconds"),
        ({"solvers": [PROGRAM | {"pattern": "cost"}]}, "needs a group"),
        ({"solvers": [PROGRAM | {"pattern": "(?P<cost>.*)"}]}, "or info_NAME, not cost"),
        ({"solvers": [{"name": "snr", "sampling": {"count": 2}}]}, "sampling needs a range"),
        ({"solvers": [{"name": "snr", "mu_max": 1, "MU-MAX": 2}]}, "mu_max is given twice"),
        ({"solvers": [{"name": "snr", "mu_max": {"log": [9, 1]}}]}, "from low to high"),
        ({"problems": [{"kind": "tsp"}]}, "'tsp' needs a file"),
        ({"problems": [{"kind": "sphere", "file": "square.tsp"}]}, "'sphere' takes no file"),
        ({"problems": [{"kind": "sphere", "exclude": "true"}]}, "exclude leaves no problem"),
        (
            {"problems": [{"kind": kind, "name": "a"} for kind in ("sphere", "rastrigin")]},
            "2 different problems are called 'a'",
        ),
        ({"resources": {"memory": 4}}, "at least 100MB"),
        ({"resources": {"gpus": 1.5}}, "a whole number, or a share of one"),
        ({"slurm": {"time": "2h"}}, "as SLURM writes it"),
        ({"slurm": {"options": "qos=long"}}, "an option of sbatch"),
        ({"seeds": True}, "should be a number"),
    ],
)
def test_a_mistake_is_named(changes, message):
    with pytest.raises(runner.InputError, match=message):
        Plan(spec() | changes)
