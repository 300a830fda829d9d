"""What `runner compare` prints fits a terminal, and says where each p comes from."""

import numpy as np
import pytest
from typer.testing import CliRunner

import runner
from cli.main import app
from tests.support.made_up import made_up

NAMES = [f"my_solver.py:hill_climb step={step}" for step in (0.01, 0.1, 1)]


def printed(*arguments):
    done = CliRunner().invoke(app, ["compare", *arguments], catch_exceptions=False)
    assert done.exit_code == 0
    return done.stdout


def table_under(heading, text):
    block = text[text.index(heading) :].split("\n\n")[0]
    return [line.split() for line in block.splitlines()[2:]]


@pytest.mark.slow
def test_long_names_fit_in_80_columns_with_both_tests_of_every_pair():
    def trace(problem, params, seed):
        rank = NAMES.index(params["who"])
        return [(1, 10 + 3 * rank + np.random.default_rng([problem, rank, seed]).random())]

    with runner.open_results(made_up("results.db", trace, NAMES, 3, 5)) as results:
        found = results.compare()
    text = printed()
    assert max(map(len, text.splitlines())) <= 80
    assert found.conclusion in " ".join(text.split()) and found.test in " ".join(text.split())
    for number, name in enumerate(NAMES, 1):
        assert f"#{number}  {name} " in text
    over_seeds, over_problems = table_under("Over seeds", text), table_under("Over problems", text)
    for rows, p in ((over_seeds, found.pairs.p_seeds), (over_problems, found.pairs.p)):
        assert [row[:2] for row in rows] == [["#1", "#2"], ["#1", "#3"], ["#2", "#3"]]
        column = 2 if rows is over_seeds else 5
        assert [float(row[column]) for row in rows] == pytest.approx(list(p), rel=0.01)
    assert found.decided_by == ["van Elteren"] * 3 and "luck" not in text


@pytest.mark.slow
def test_it_says_when_the_test_for_shared_luck_overrode_van_elterens():
    # On every problem a wins with two seeds of three, and loses heavily with the third.
    values = {"a": [1, 2, 90], "b": [3, 4, 5]}
    made_up("results.db", lambda p, v, seed: [(1, values[v["who"]][seed])], "ab", 30, 3)
    with runner.open_results() as results:
        found, against_b = results.compare(), results.compare(baseline="b")
        assert results.compare(where="k=0").decided_by == ["Mann-Whitney"]
        assert results.compare(where="seed=0").decided_by == ["Wilcoxon"]
    told = "(p = 1.00, by the t test for shared luck, which overrode van Elteren's)"
    assert told in found.conclusion and told in against_b.conclusion
    text = printed()
    assert " ".join(table_under("Over seeds", text)[0]).endswith("t test for shared luck")
    assert "a seed's luck seems to carry over" in " ".join(text.split())
    assert "luck" not in printed("--format=csv")


def test_every_number_in_the_tests_is_in_the_ranking():
    solvers = [{"label": "s", "a": range(25)}]
    made_up("results.db", lambda p, v, seed: [(1, v["a"] + seed / 9)], solvers, 1, 3)
    text = printed("--baseline", "a=24")
    assert "#25  s a=24" in text and "#25  #1 " in text
    assert "... and 4 more pairs" in text


def test_a_configuration_has_one_number_in_all_groups():
    def trace(problem, params, seed):
        return [(1, seed + 9 * ((params["who"] == "a") == (problem == 2)))]

    made_up("results.db", trace, "ab", 3, 4)
    text = printed("--by", "k:1")
    assert "k over 1   #2  b" in text
    assert [row[-9:-7] for row in table_under("group      a   b   wins", f"\n{text}")] == [
        ["#2", "#1"]
    ]
