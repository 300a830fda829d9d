"""The results view, the analysis and `solve` agree on what an outcome means."""

import itertools
import json
import math
import random

import pytest

import runner
from algorithms import Budget
from runner.analysis.cells.loading import load
from runner.outcomes import judge_alone
from storage import queries
from storage.records import Outcome, ProblemRecord
from storage.store import Store
from tests.support.made_up import made_up
from tests.support.sweeps import rows, write

pytestmark = pytest.mark.slow

PROOFS = ["optimal", "unbounded", "sat", "infeasible", "unreachable", "unsat"]
KNOWN = [None, 0, 100, -100]


def random_outcome(rng, known, sign):
    """Of any release: 0.1 left `solved` NULL, and 0.2 took a solver's word for a target."""
    near = [-1, 0, 0, 1e-7, 5e-3, 0.5, 20, math.inf]
    reason = rng.choice([*PROOFS, "optimal", "optimal", "target", "target", "seconds", "mine"])
    found = {
        "stop_reason": reason,
        "seconds": rng.choice([1, 1, 11]),
        "starved": rng.random() < 0.2,
    }
    if rng.random() < 0.7:
        found["trace"] = [(1, sign * ((known or 0) + rng.choice(near)), rng.choice([0, 0, 0, 2]))]
        found["verified"] = rng.random() < 0.6
        found["std_error"] = rng.choice([None] * 5 + [0.1])
    if rng.random() < 0.3:
        found["bound"] = sign * ((known or 0) + rng.choice(near[:-1]))
    if rng.random() < 0.1:
        return found | {
            "status": "timeout",
            "stop_reason": "timeout",
            "solved": rng.choice([None, False]),
        }
    return found | {"solved": rng.choice([None, reason not in ("seconds", "mine")])}


@pytest.mark.parametrize(("seeds", "with_target"), [(1, True), (4, False)])
def test_the_view_follows_the_definition(db, seeds, with_target):
    rng, problems, entries = random.Random(seeds), [], []
    table = ["name,value,status"]
    for known, sign in itertools.product(KNOWN[with_target:], (1, -1)):
        numbers = range(len(problems), len(problems) + 8)
        problems += [(known, sign)] * len(numbers)
        entries.append({"k": numbers, "sense": "min" if sign == 1 else "max"})
        if known is not None:
            entries[-1]["best_known"] = "known.csv"
            table += [
                f"p(k={k}),{sign * known},{['optimal', 'best known'][k % 2]}" for k in numbers
            ]
    write("known.csv", "\n".join(table))
    budget = {"seconds": 10} | ({"target_error": 0.01} if with_target else {})
    made_up(db, lambda p, *_: random_outcome(rng, *problems[p]), ["a"], entries, seeds, budget)
    view = {(row["problem"], row["seed"]): row for row in rows(db)}
    with Store(db) as store:
        study = load(store, queries.sweeps(store))
        for run in study.runs.itertuples():
            problem = study.problems.loc[run.problem]
            row = view[problem["name"], run.seed]
            assert (row["solved"], row["flag"]) == (
                run.solved,
                run.flag if run.flag == run.flag else None,
            ), row
            if seeds == 1:
                stored = queries.stored_run(store, row["run_id"])[1]
                outcome = Outcome(
                    **{name: stored[name] for name in Outcome._fields if name in stored}
                )
                record = ProblemRecord._make(problem.get(name) for name in ProblemRecord._fields)
                alone = judge_alone(outcome, record, Budget(**json.loads(run.budget)))
                assert alone == pytest.approx((row["gap"], row["solved"], row["flag"])), row
    assert len({row["flag"] for row in view.values()}) == 5
    assert {row["solved"] for row in view.values()} == {True, False}


SAYS = """
def says(problem, run, *, word: str, at: float = 120, bound: float = -1e30):
    if at:
        run.evaluate([at])
    run.bound(bound)
    run.stop(word)
"""


def said(word, best_known=100, budget=None, **parameters):
    problem = {"kind": lambda x: x[0], "bounds": [[0, 999]], "best_known": best_known}
    write("says.py", SAYS)
    return runner.solve(problem, "says.py:says", {"word": word, **parameters}, **budget or {})


@pytest.mark.parametrize(
    "word", ["target", "timeout", "seconds", "evaluations", "error", "imported"]
)
def test_a_solver_cannot_claim_what_only_the_runner_knows(word):
    row = said(word, budget={"seconds": 9, "evaluations": 9, "target_gap": 0})
    told = [row[key] for key in ("status", "objective", "stop_reason", "solved")]
    assert told == ["done", 120, f"claimed {word}", False]


def test_nor_can_a_program():
    script = write("p.sh", """echo '{"objective": 3, "status": "target"}'; exit 7""")
    entry = {"name": "p", "command": ["sh", str(script)], "exit_codes": {7: "timeout"}}
    row = runner.solve("sphere", entry, seconds=9)
    assert (row["status"], row["stop_reason"], row["solved"]) == ("done", "claimed timeout", False)


@pytest.mark.parametrize(
    ("word", "parameters", "solved", "flag"),
    [
        ("optimal", {"at": 100}, True, None),
        ("optimal", {"at": 90}, True, None),
        ("optimal", {"at": 100.005, "bound": 99.999}, True, None),
        ("optimal", {}, False, "bound contradicted"),
        ("optimal", {"bound": 50}, False, "bound contradicted"),
        ("converged", {"bound": 110}, False, "bound contradicted"),
        ("unbounded", {}, False, "bound contradicted"),
        ("sat", {}, False, None),
        ("sat", {"at": 100}, True, None),
        ("infeasible", {"at": 0}, False, "feasibility disputed"),
    ],
)
def test_a_claim_that_the_best_known_value_contradicts_does_not_count(
    word, parameters, solved, flag
):
    row = said(word, **parameters)
    assert (row["solved"], row["flag"]) == (solved, flag)


def test_rows_that_older_drivers_write_are_judged_right(db):
    def outcome(problem, params, seed):
        hit = {"trace": [(1, 100)], "evaluations": 1, "stop_reason": "target"}
        return {
            "before": hit | {"solved": True},
            "after": hit | {"solved": None},
            "quitter": hit | {"trace": [(1, 200)], "solved": True},
        }[params["who"]]

    budget = {"evaluations": 10, "target_gap": 0.5}
    made_up(db, outcome, ["before", "after", "quitter"], 1, 8, budget, best_known=100)
    found = {(row["label"], row["solved"]) for row in rows(db)}
    assert found == {("before", True), ("after", True), ("quitter", False)}
    with runner.open_results(db) as results:
        assert results.compare().conclusion.startswith("before and after tie in every run.")
