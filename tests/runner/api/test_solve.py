"""`solve` makes the very run that a sweep would."""

import pytest

import runner
from runner.plan.plan import Plan
from tests.support.sweeps import spec, write

SWEEP = """
[budget]
evaluations = 30

[[problems]]
kind = "sphere"
dimension = [2, 3]

[[solvers]]
name = "snr"

[[solvers]]
name = "random-search"
label = "second"
"""


@pytest.fixture(autouse=True)
def _file(_own_folder):
    write("s.toml", SWEEP)


def test_an_entry_of_a_sweep_file_is_tried_on_the_problem_that_is_named():
    result = runner.solve("s.toml", "second", on="sphere(dimension=3)", evaluations=20)
    (run,) = Plan(spec(problem={"kind": "sphere", "dimension": 3})).runs()
    assert (result["run_id"], result["label"], result["evaluations"]) == (run.key, "second", 20)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (["s.toml", "secnd"], {}, "Did you mean 'second'"),
        (["s.toml", "second", {"zeal": 1}], {}, r"line 12, solvers\[1\].zeal"),
        (["s.toml"], {"best_known": 0}, "edit s.toml"),
        (["sphere"], {}, "give --solver"),
        ([{"kind": "sphere", "dimension": [2, 3]}, "snr"], {"evaluations": 9}, "this is 2"),
    ],
)
def test_what_is_not_one_run_is_refused(arguments, options, message):
    with pytest.raises(runner.InputError, match=message):
        runner.solve(*arguments, **options)
