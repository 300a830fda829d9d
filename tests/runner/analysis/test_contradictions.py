"""Small studies on which two commands could disagree, or leave something out in silence."""

import re

import numpy as np
import pytest

import runner
from runner.analysis.plots.kinds import charts
from runner.analysis.stats.pairs import Pairs
from tests.support.made_up import made_up
from tests.support.processes import command
from tests.support.sweeps import spec

DB = "results.db"


def results(value, *arguments, **options):
    """`value(problem, parameters, seed)` is a run's objective, or anything that `made_up` takes."""

    def outcome(*run):
        found = value(*run)
        return [(1, found)] if isinstance(found, int | float) else found

    return runner.open_results(made_up(DB, outcome, *arguments, **options))


def texts(table):
    return {
        line[0]: [cell and getattr(cell, "text", cell) for cell in line[1:]]
        for line in ([row.get(column) for column in table] for row in table.attrs["printed"])
    }


def notes(table):
    return " ".join(table.attrs["notes"])


@pytest.mark.slow
def test_stars_are_measured_against_the_bold_cell():
    def value(problem, params, seed):
        return {"steady": 103, "often": 150 if problem == 5 else 101, "poor": 140}[
            params["who"]
        ] + seed / 9

    opened = results(value, ["often", "steady", "poor"], 6, 5, best_known=100)
    (row,) = opened.table(by="n").attrs["printed"]
    marks = {name: (row[name].bold, row[name].mark) for name in ("steady", "often", "poor")}
    assert marks == {"steady": (True, ""), "often": (False, ""), "poor": (False, "*")}


def test_a_pooled_cell_has_one_median_and_the_order_follows_it():
    def value(problem, params, seed):
        return [[1, 1, 9], [1, 1, 9], [9, 9, 9]][seed][int(params["b"])] if params["a"] == 1 else 5

    opened = results(value, [{"label": "s", "a": [2, 1], "b": [0, 1, 2]}], seeds=3)
    assert opened.summary(by="a")["median"].tolist() == [1, 5]
    assert opened.table(by="a").iloc[0, 1:].tolist() == [1, 5]
    (line,) = charts("response", opened._cells(None, (), ()), parameters="a").panels[0].lines
    assert line.y.tolist() == [1, 5]


def test_a_solver_that_says_target_does_not_beat_one_that_found_the_optimum(shared_ray):
    def says(problem, run, *, word: str):
        run.evaluate([{"honest": 0, "timeout": 1, "target": 3}[word]] * 2)
        run.stop(word)

    report = runner.sweep(spec(says, seeds=6, word=["target", "timeout", "honest"]))
    found = runner.open_results().compare()
    assert (report.done, found.ranking["median"].tolist()) == (18, [0, 2, 18])
    assert "word=honest beats" in found.conclusion


def test_a_narrow_figure_keeps_names_apart_and_a_dropped_caption_is_told(caplog):
    solver = {
        "label": "annealing with a long label",
        "a": [0.01, 0.1, 1, 10],
        "b": [1e-4, 1e-3, 0.01],
    }
    opened = results(lambda p, v, s: 1 + v["a"] + v["b"], [solver], best_known=1)
    figure = opened.plot("ecdf", size="one-column", caption=False)
    names = [" ".join(text.get_text().split()) for text in figure.legends[0].texts]
    assert len({re.search(r"a=\S+ b=\S+", name)[0] for name in names}) == 10
    assert re.search("10 best-ranked of 12 .* a=10 b=0.001, .* a=10 b=0.01", caplog.text)
    ticks = opened.plot("box", size=1.9).axes[0].get_yticklabels()
    assert len({tick.get_text() for tick in ticks}) == 12


@pytest.mark.slow
def test_the_mean_gap_leaves_out_absolute_errors_and_says_so():
    problems = [{"k": [0, 1], "best_known": 100}, {"k": 2, "name": "zero", "best_known": 0}]
    opened = results(
        lambda p, v, s: {"a": [101, 101, 3], "b": [150, 150, 1]}[v["who"]][p], "ab", problems
    )
    table, overall = opened.table(), opened.summary(overall=True)
    assert (texts(table)["zero"], texts(table)["mean"]) == (["3", "1"], ["1.00%", "50.00%"])
    assert overall.mean_gap.tolist() == pytest.approx([0.01, 0.5])
    assert "left out of the mean: zero." in notes(table) and "mean: zero." in notes(overall)


@pytest.mark.slow
def test_the_table_says_when_no_star_is_possible():
    opened = results(
        lambda p, v, s: 100 + 1000 * v["a"] + s / 9, [{"label": "s", "a": range(5)}], seeds=5
    )
    assert (
        "no star is possible on p: use at least 6 seeds"
        in command("table", "--format=markdown").stdout
    )
    fewer = opened.table(where="a<4")
    assert [cell.mark for cell in list(fewer.attrs["printed"][0].values())[1:]] == ["", *"***"]
    assert not notes(fewer)


@pytest.mark.slow
def test_measures_over_time_leave_out_noisy_problems_or_are_refused():
    def value(problem, params, seed):
        mean = 10 + (params["who"] == "b") / 20 + seed / 1000
        seconds = 0.4 if params["who"] == "b" else 0.5
        return {"trace": [(500, mean)], "solved": True, "seconds": seconds, "std_error": 0.1}

    problems = [{"k": 0, "name": "noisy", "noisy": 30}, {"k": 1, "name": "exact"}]
    opened = results(value, "ab", problems, 5, {"seconds": 1, "target_gap": 0.01}, best_known=10)
    noisy, summary = {"where": "problem=noisy"}, opened.summary()
    assert summary.ert.isna().tolist() == [True, True, False, False]
    assert "no ERT on noisy" in notes(summary) and "left out: noisy" in notes(opened.aocc())
    assert opened.compare(**noisy).conclusion.startswith("a beats b")  # not b, for ending sooner
    for kind in ("convergence", "ecdf", "cactus", "performance-profile", "data-profile"):
        with pytest.raises(runner.InputError, match="are noisy"):
            opened.plot(kind, **noisy)
    for measure in ("par10", "sgm", "primal-integral", "seconds"):
        with pytest.raises(runner.InputError, match="are noisy"):
            opened.table(measure=measure, **noisy)


def test_an_optimum_above_the_best_known_value_is_flagged_and_is_no_win():
    claim = {"objective": 120, "solved": True, "stop_reason": "optimal"}
    opened = results(lambda p, v, s: claim if v["who"] == "a" else 110, "ab", 3, 5, best_known=100)
    found = opened.compare()
    assert found.conclusion.startswith("b beats a") and not opened.runs().solved.any()
    assert "15 run(s)" in found.warnings[0] and "bound contradicted" in notes(opened.summary())


@pytest.mark.slow
def test_the_overall_summary_has_the_tables_gaps_and_the_table_its_virtual_best():
    problems = [{"k": 0, "best_known": 100}, {"k": [1, 2, 3]}]
    values = {"a": [100, 200, 200, 200], "b": [101, 100, 100, 100]}
    opened = results(lambda p, v, s: values[v["who"]][p], "ab", problems)
    overall, table = opened.summary(overall=True), opened.table()
    assert overall[["mean_gap", "success"]].values == pytest.approx(
        np.array([[0.0025, 1], [0.75, 0.25]])
    )
    assert "For 3 problem(s) with no best known value, the best found stands in" in notes(overall)
    assert list(texts(table).items())[4:] == [
        ("mean gap", ["0.25%", "75.00%"]),
        ("wins", [3, 1]),
        ("single best", ["0.25%", None]),
        ("virtual best", ["0.00%", None]),
    ]
    assert (table.attrs["single_best"], table.attrs["virtual_best"]) == ("b", 0)


@pytest.mark.slow
def test_looking_again_after_more_seeds_needs_alpha_to_be_shared_out():
    """The manual's advice. Both are equally good, and each problem is a study of its own."""
    values = np.random.default_rng(0).random((60, 2, 24))
    opened = results(
        lambda p, v, s: values[p, int(v["a"]), s], [{"label": "s", "a": [0, 1]}], 60, 24
    )
    looks = []
    for seeds in (6, 12, 18, 24):
        cells = opened._cells(None, f"seed<{seeds}", ())
        looks.append([Pairs(cells.on([p]), 0.05).first_test(0, 1)[0] for p in cells.problems.index])
    least = np.min(looks, axis=0)
    assert (least < 0.05 / len(looks)).mean() <= 0.05 < (least < 0.05).mean()


@pytest.mark.slow
def test_an_unfinished_table_says_what_is_missing():
    table = results(lambda p, v, s: 101 + s if p < 2 else None, "ab", 8, 5, best_known=100).table()
    assert "60 of 80 runs have not ended" in notes(table)
    assert re.findall(r"k=(\d)", notes(table)) == list("234567")


def test_a_target_gap_is_measured_from_the_best_found_if_need_be():
    summary = results(lambda p, v, s: [100, 104, 110][s], ["a"], seeds=3).summary(target_gap=0.05)
    assert (summary.success[0], summary.ert[0]) == pytest.approx((2 / 3, 501))
    assert "best found stands in" in notes(summary)


@pytest.mark.slow
def test_a_mean_is_not_won_on_ranks_alone():
    def value(problem, params, seed):
        if params["who"] == "tuned" and seed % 5 == 0:
            return 200
        spent = 40 if params["who"] == "tuned" else 50
        return {"objective": 100, "evaluations": spent, "solved": True, "stop_reason": "target"}

    budget = {"evaluations": 1000, "target_gap": 0}
    opened = results(value, ["tuned", "defaults"], 2, 15, budget, best_known=100)
    found = opened.compare(measure="par10")
    assert found.ranking.par10.tolist() == [50, 2032]
    assert found.pairs.p_seeds[0] < 0.001 and not found.pairs.significant_seeds[0]
    assert found.conclusion.startswith("defaults comes first") and " beat" not in found.conclusion
    assert opened.compare().conclusion.startswith("tuned beats defaults")  # by the medians


@pytest.mark.slow
def test_nothing_beats_what_it_trails_on_every_problem():
    # a's better half is ahead of all of b and its worse half of b's, yet its median is behind.
    values = {"a": [1] * 14 + [6] * 15, "b": [5] * 15 + [9] * 14}
    opened = results(lambda p, v, s: values[v["who"]][s] + s / 99, "ab", 2, 29)
    for where in ((), "k=0"):
        found = opened.compare(where=where)
        assert found.conclusion.startswith("b comes first, but is not shown to be better than a")
        assert not found.pairs.filter(like="significant").any(axis=None)
    assert opened.compare().pairs.p_seeds[0] < 0.01


@pytest.mark.slow
def test_the_gate_fails_only_if_another_is_significantly_worse_than_the_baseline():
    opened = results(lambda p, v, s: v["a"] + s / 9, [{"label": "s", "a": [0, 3, 3.01]}], seeds=10)
    gate = "compare", "--fail-if-worse", "--baseline"
    assert (
        "s a=3 is significantly worse than the baseline" in command(*gate, "s a=0", expect=1).stdout
    )
    assert "s a=0 is significantly better" in command(*gate, "a=3").stdout
    assert "needs a --baseline" in command(*gate[:2], expect=2).stderr
    found = opened.compare(baseline="a=0")
    assert found.worse == ["s a=3", "s a=3.01"]
    assert found.pairs.p[0] == pytest.approx(2 * found.pairs.p_raw[0])
    assert "use at least 5 seeds" in opened.compare(baseline="a=0", where="seed<3").conclusion
    for baseline, message in {"s": "could be any of s a=0, ", "a=7": "unknown baseline"}.items():
        with pytest.raises(runner.InputError, match=message):
            opened.compare(baseline=baseline)


def test_the_gate_passes_an_unchanged_solver_but_not_one_that_has_not_run():
    same = [{"label": "new", "a": 1}, {"label": "old", "a": 1}]
    assert results(lambda *_: 1, same).compare(baseline="old").worse == []
    opened = results(lambda p, v, s: 1 if v["who"] == "old" else None, ["old", "new"], name="two")
    for baseline in ("old", "new"):
        with pytest.raises(runner.InputError, match="finished run"):
            opened.compare(baseline=baseline)


@pytest.mark.slow
def test_sweeps_pool_unless_they_gave_one_problem_two_budgets():
    def value(problem, params, seed):
        return 100 + problem + (params["who"] == "b") + seed / 9

    results(value, "ab", [{"k": [0, 1]}], 4, name="small", best_known=100)
    results(value, "ab", [{"k": [1, 2]}], 4, 50, name="short", best_known=100)
    opened = results(value, "ab", [{"k": [1, 2, 3]}], 4, name="large", best_known=99)
    overall = opened.summary(["small", "large"], overall=True)
    assert overall[["configuration", "problems", "runs"]].values.tolist() == [
        ["a", 4, 16],
        ["b", 4, 16],
    ]
    assert "differ on the best known value of p(k=1)" in notes(overall)
    assert len(opened.summary(["small", "short"], overall=True)) == 4
    assert [row["sweep"] for row in opened.best(["small", "large"])][-1] == "small"


@pytest.mark.slow
def test_failing_on_a_problem_with_an_absolute_gap_still_spoils_the_mean():
    def value(problem, params, seed):
        return {"good": 110, "flaky": 105 if problem else "failed"}[params["who"]]

    problems = [{"k": 0, "name": "zero", "best_known": 0}, {"k": 1, "best_known": 100}]
    opened = results(value, ["good", "flaky"], problems)
    assert opened.table().attrs["single_best"] == "good"
    overall = opened.summary(overall=True, measure="objective")
    assert overall.mean_gap.tolist() == [pytest.approx(0.1), np.inf]
    assert overall.objective.isna().all() and "do not add up" in notes(overall)
