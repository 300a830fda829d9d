"""Tuning finds a known best setting, within its budget, and resumes."""

import signal
from pathlib import Path

import numpy as np
import pytest

import runner
from runner.analysis.cells.measures import Measure
from runner.tuning.holdout import Contrast
from runner.tuning.improvement import improvement
from runner.tuning.scores import Merit, Pair, Scores, Trial
from tests.support.made_up import made_up
from tests.support.processes import Background, data, wait_for
from tests.support.sweeps import count, rows, write

SOLVER = """
import math, time

def s(problem, run, *, rate: float = 10.0, mode: str = "plain", pause: float = 0.0):
    assert mode != "broken"
    time.sleep(pause)
    miss = 1 + abs(math.log10(rate / 0.1)) + (mode != "clever") + 0.1 * run.rng.random()
    run.evaluate([miss] + [0] * (problem.dimension - 1))
"""
SPEC = """
[tune]
runs = 300
[[problems]]
kind = "sphere"
dimension = [1, 2, 3, 4, 5, 6, 7, 8]
[[solvers]]
name = "my.py:s"
rate = { log = [0.001, 100] }
mode = ["plain", "clever", "broken"]
"""


@pytest.fixture(autouse=True)
def _files(_own_folder):
    write("my.py", SOLVER)
    write("t.toml", SPEC)


def test_it_finds_the_best_setting_and_shows_it_on_problems_no_race_saw(db, shared_ray):
    report = runner.tune("t.toml", db, output="out/best.toml", progress=False)
    assert report.winner["mode"] == "clever"
    assert 0.05 < report.winner["rate"] < 0.2
    assert report.defaults == {"rate": 10, "mode": "plain"}
    assert 0.8 < report.low <= report.improvement <= report.high < 1
    assert report.ran == report.runs == count(db, "sweep = 't/races'") <= 300
    raced = rows(db, "SELECT DISTINCT problem FROM results WHERE seed < 1000000")
    assert len(raced) == 6
    assert len(set(report.held_out) - {row["problem"] for row in raced}) == 2
    with runner.open_results(db) as results:
        assert results.compare().ranking.configuration[0].startswith("tuned")
    assert runner.sweep("out/best.toml", db, progress=False).done == 8
    assert rows(db, "SELECT params FROM results WHERE sweep = 't-tuned'")[0][
        "params"
    ] == report.winner | {"pause": 0}
    again = runner.tune("t.toml", db, progress=False)
    assert (again.ran, again.winner) == (0, report.winner)


def test_a_killed_tuning_resumes_to_the_same_winner_with_other_workers(shared_ray):
    write("t.toml", SPEC.replace("300", "120").replace(', "broken"', "") + "pause = 0.02")
    with Background("tune", "t.toml") as first:
        wait_for(lambda: count("results.db") > 20)
        first.process.send_signal(signal.SIGKILL)
    (resumed,) = data("tune", "t.toml", "--workers=1")
    whole = runner.tune("t.toml", "other.db", progress=False)
    assert (resumed["winner"], resumed["runs"]) == (whole.winner, whole.runs)
    assert 0 < resumed["ran"] < whole.runs - 20


def test_a_small_space_ends_early(shared_ray):
    write("t.toml", SPEC.replace("{ log = [0.001, 100] }", "0.1"))
    report = runner.tune("t.toml", progress=False)
    assert (report.winner, report.candidates) == ({"mode": "clever"}, 3)
    assert report.runs < 100


def test_equal_candidates_are_seldom_dropped_and_a_worse_one_is():
    rng, pairs = np.random.default_rng(0), [Pair("p", seed) for seed in range(8)]

    def survivors(handicap):
        costs = {
            Trial(c, p): Merit(0, rng.normal() + handicap * (c == "d"))
            for c in "abcd"
            for p in pairs
        }
        return Scores(costs).survivors("abcd", pairs)

    assert sum(len(survivors(0)) < 4 for _ in range(200)) <= 20
    assert sum("d" not in survivors(3) for _ in range(50)) >= 45


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (SPEC, {"runs": 10}, "at least 50"),
        (SPEC.partition("rate")[0], {}, "nothing to tune"),
        (SPEC, {"output": "t.toml"}, "not written by a tuning"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(text, options, message):
    write("t.toml", text)
    with pytest.raises(runner.InputError, match=message):
        runner.tune("t.toml", **options)
    assert not Path("results.db").exists()


def test_under_a_budget_in_seconds_it_tunes_for_time(shared_ray):
    def batched(problem, run, *, batch: int = 1):
        import time

        time.sleep(0.16 / batch)
        run.spend(batch)
        run.evaluate(problem.lower * 0)

    what = {"budget": {"seconds": 2, "target_gap": 0}, "problems": [{"kind": "sphere"}]}
    report = runner.tune(what | {"solvers": [{"name": batched, "batch": [1, 2, 32]}]}, runs=50)
    assert (report.winner, report.measure, report.beats_defaults) == (
        {"batch": 32},
        "seconds",
        True,
    )


def test_a_candidate_that_loses_the_held_out_runs_is_not_advised(shared_ray):
    def overfits(problem, run, *, a: float = 0.5):
        run.evaluate([2 + abs(a - 0.5) * (1 if run.seed >= 1_000_000 else -1)])
        return {"nodes": run.best.objective}

    what = {"problems": [{"kind": "sphere", "dimension": 1}], "tune": {"measure": "nodes"}}
    report = runner.tune(what | {"solvers": [{"name": overfits, "a": [0, 0.5, 1]}]}, runs=50)
    assert (report.losses, report.beats_defaults, report.winner) == (6, False, {"a": 0.5})
    assert report.candidate != report.winner and report.measure == "nodes"


def test_a_value_that_cannot_be_negative_improves_by_at_most_all_of_it():
    spread = np.array([[0.0, 0.0, 0.0], [0.1, 9.0, 0.2]])
    gain, low, high, _ = improvement([spread, spread])
    assert low < gain == high == 1


def gambler(problem, run, *, x: float = 0.0):
    """From 0.2 on it is a little quicker, but one run in five never solves."""
    if x >= 0.2 and run.seed % 5 == 0:
        run.spend(1000)
    run.spend(49 if x < 0.2 else 39)
    run.evaluate([0, 0])


def test_a_setting_that_is_usually_quicker_but_far_worse_on_average_is_not_advised(shared_ray):
    what = {"budget": {"evaluations": 1000, "target_gap": 0}, "problems": [{"kind": "sphere"}]}
    what |= {"tune": {"measure": "par10"}, "solvers": [{"name": gambler, "x": {"linear": [0, 1]}}]}
    report = runner.tune(what, runs=120, progress=False)
    assert (report.winner, report.beats_defaults) == ({"x": 0}, False)
    assert report.candidate["x"] < 0.2


def test_held_out_wins_do_not_make_up_for_a_worse_mean():
    def outcome(problem, params, seed):
        quick = params["who"] == "tuned"
        hit = {"objective": 0, "solved": True, "evaluations": 40 if quick else 50}
        return [(1, 9)] if quick and seed % 5 == 0 else hit

    opened = runner.open_results(made_up("results.db", outcome, ["tuned", "defaults"], 2, 15))
    cells = opened._cells(None, (), (), "par10")
    found = Contrast(cells, 0, 1)
    assert (found.wins, found.losses, found.beats_defaults) == (24, 6, False)
    assert not found.candidate_leads


def test_a_false_claim_of_optimality_wins_no_race(shared_ray):
    def boasts(problem, run, *, x: float = 0.5):
        run.evaluate([x])
        run.stop("optimal" if x > 0.6 else "converged")

    problem = {"kind": lambda x, *, k: x[0] + k, "bounds": [[0, 1]], "k": [1, 2, 3, 4]}
    what = {"problems": [problem], "solvers": [{"name": boasts, "x": [0.1, 0.5, 0.7, 0.9]}]}
    assert runner.tune(what, runs=60, progress=False).winner == {"x": 0.1}


def test_under_a_mean_a_rare_disaster_outweighs_many_narrow_wins():
    scores, pairs = Scores(), [Pair("p", seed) for seed in range(4)]
    for pair in pairs:
        scores[Trial("steady", pair)] = Merit(0, 50)
        scores[Trial("gambler", pair)] = Merit(0, 40 if pair.seed else 1000)
    assert scores.leaders(1) == scores.survivors(["steady", "gambler"], pairs)[:1] == ["gambler"]
    scores.measure = Measure("par10", "PAR10", score=None, mean=True)
    assert scores.leaders(1) == scores.survivors(["gambler", "steady"], pairs)[:1] == ["steady"]
