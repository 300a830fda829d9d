"""Summaries, comparisons, profiles and exports on stores with known contents."""

import json
import math
from pathlib import Path

import iohinspector
import numpy as np
import pandas as pd
import pytest

import runner
from runner.analysis.cells import hitting, profiles
from tests.support.made_up import made_up
from tests.support.processes import command

DB = "results.db"


def results(*arguments, db=DB, **options):
    return runner.open_results(made_up(db, *arguments, **options))


@pytest.mark.slow
@pytest.mark.parametrize("sign", [1, -1])
def test_hits_at_100_and_300_and_a_failure_after_1000_give_an_ert_of_700(db, sign):
    traces = [[(1, 50), (100, 10.05), (200, 10)], [(1, 5, 1.0), (300, 10.1)], [(1, 12)]]

    def trace(problem, params, seed):
        return [(t, sign * y, *rest) for t, y, *rest in traces[seed]]

    sense = "min" if sign == 1 else "max"
    with results(trace, ["a"], seeds=3, db=db, best_known=10 * sign, sense=sense) as opened:
        row = opened.summary().iloc[0]
        assert opened.summary(target=sign * 10.0).ert[0] == 200 + 2000
    assert (row.ert, row.ert_seconds, row.success) == pytest.approx((700, 0.7, 2 / 3))
    assert (row["median"], row.best, row.iqr) == pytest.approx((10.1 * sign, 10 * sign, 1))
    assert (row.median_gap, row.best_gap) == pytest.approx((0.01, 0))


def test_failed_and_infeasible_runs_are_counted_and_rank_last():
    def trace(problem, params, seed):
        if params["who"] == "steady":
            return None if seed == 2 else [(1, 5)]
        return [[(1, 1)], "failed", [(1, 0, 2.0)]][seed]

    opened = results(trace, ["flaky", "steady"], seeds=3)
    table = opened.summary()
    assert table[
        ["label", "runs", "pending", "failed", "infeasible", "median", "best"]
    ].values.tolist() == [
        ["steady", 2, 1, 0, 0, 5, 5],
        ["flaky", 3, 0, 1, 1, math.inf, 1],
    ]
    assert table[["median_gap", "success", "ert"]].isna().all(axis=None)
    assert opened.best()[0]["objective"] == 1
    assert len(opened.compare().warnings) == 2


@pytest.mark.slow
def test_by_where_and_overall():
    grid = {"label": "s", "a": [1, 2], "b": [10, 20, 30]}
    opened = results(
        lambda p, v, seed: [(1, (v["a"] + v["b"]) * 1000**p)], [grid], 2, best_known=10
    )
    table = opened.summary(where=["b<30", "k=0"], by="a")
    assert table[["configuration", "runs", "median"]].values.tolist() == [
        ["s a=1", 2, 16],
        ["s a=2", 2, 17],
    ]
    across = opened.summary(overall=True, where="b=10,20")
    assert across.mean_rank.tolist() == [1, 2, 3, 4]
    assert across.mean_gap[0] == pytest.approx((0.1 + 1099) / 2)
    assert "median" not in across
    for condition, message in {
        "c=1": "unknown name",
        "a=3": "no run matches",
        "a": "NAME=VALUE",
    }.items():
        with pytest.raises(runner.InputError, match=message):
            opened.summary(where=condition)


def a_wins_except_twice(problem, params, seed):
    lead = (problem + 1) * (-1 if problem in (3, 8) else 1)
    return [(1, 100 + {"a": 0, "b": lead, "c": 50}[params["who"]] + seed / 100)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "conclusion"),
    [
        ({"problems": 16}, "a beats b on 14 of 16 problems (p = 0.003)."),
        ({"problems": 16, "solvers": "abc"}, "It beats 2 of the 2 others."),
        ({"problems": 9}, "on 7 of 9 problems, but that could be chance"),
        (
            {"problems": 3, "seeds": 6},
            "too few problems to tell whether that generalises: it takes at least 6.",
        ),
        ({"problems": 3}, "too few runs"),
        ({"seeds": 6}, "a beats b in 100% of pairs of runs on p (p = 0.002)."),
        ({"seeds": 3}, "too few runs to tell: use at least 4 seeds"),
    ],
)
def test_the_conclusion(options, conclusion):
    assert (
        conclusion in results(a_wins_except_twice, best_known=100, **options).compare().conclusion
    )


@pytest.mark.slow
def test_comparing_sweeps_warns_of_other_budgets_and_cpus():
    made_up(DB, a_wins_except_twice, ["a"], name="one", cpu="Old")
    opened = results(a_wins_except_twice, ["a"], name="two", cpu="New", budget=50)
    found = opened.compare(["one", "two"])
    assert found.conclusion == "a sweep=one and a sweep=two tie in every run."
    assert [warning.split(" differ")[0] for warning in found.warnings] == ["Budgets", "CPUs"]


def test_the_profiles_on_a_worked_example():
    hits = {"a": [10, 40, None], "b": [20, 10, None]}

    def trace(problem, params, seed):
        hit = hits[params["who"]][problem]
        return [(1, 500)] + ([(hit, 0)] if hit else [(5, 1 if params["who"] == "a" else 200)])

    data = results(trace, problems=3, budget=100, best_known=0)._cells(None, (), ())
    erts = hitting.expected_running_times(data, hitting.targets_of(data).costs)
    a, b = profiles.performance_profile(erts.evaluations.unstack()).values()
    taus = np.array([1, 2, 4, 1e9])
    assert (3 * a(taus), 3 * b(taus)) == (pytest.approx([1, 1, 2, 2]), pytest.approx([1, 2, 2, 2]))
    a, b = profiles.data_profile(data, 0.1).values()  # one variable, so a unit is two evaluations
    units = np.array([2.5, 5, 10, 20])
    assert (3 * a(units), 3 * b(units)) == (
        pytest.approx([1, 2, 2, 3]),
        pytest.approx([0, 1, 2, 2]),
    )
    ecdf = profiles.ecdf(data, "evaluations", (1e-8, 1e2))  # a distance of 1 meets 11 of 51 targets
    assert 153 * ecdf.curves[0](np.array([4, 5, 10, 40])) == pytest.approx([0, 11, 62, 113])
    assert ecdf.areas[0] == pytest.approx((11 * 96 + 51 * 91 + 51 * 61) / 15_300)


@pytest.mark.slow
def test_iohinspector_reads_the_export_and_gets_our_ert_and_aocc():
    def trace(problem, params, seed):
        rng = np.random.default_rng([seed, ord(params["who"])])
        times = np.append(1, np.unique(rng.integers(2, 1000, 12)))
        return list(zip(times.tolist(), 90 * np.cumprod(rng.random(len(times))), strict=True))

    opened = results(trace, seeds=12, best_known=0)
    command("export", "--format=ioh", "-o", "ioh")
    manager = iohinspector.DataManager()
    manager.add_folder("ioh")
    loaded = manager.load(monotonic=True, include_meta_data=True)
    theirs = iohinspector.metrics.aggregate_running_time(
        loaded, f_min=1e-5, f_max=10, eval_max=1000
    )
    checked = theirs[np.isfinite(theirs.ERT)].iloc[::7]
    assert checked.success_ratio.min() < 1
    for row in checked.itertuples():
        ours = opened.summary(where=f"label={row.algorithm_name}", target=row.raw_y)
        assert ours.ert[0] == pytest.approx(row.ERT)
    scaled = iohinspector.metrics.transform_fval(loaded, lb=1e-8, ub=1e2, scale_log=True)
    areas = iohinspector.metrics.get_aocc(scaled, eval_max=1000, free_vars=["algorithm_name"])
    ours = opened.aocc().set_index("configuration").aocc
    assert ours[areas.algorithm_name].tolist() == pytest.approx(areas.AOCC.tolist(), abs=0.01)


def test_csv_json_and_parquet_hold_the_same_rows(db):
    opened = results(
        lambda p, v, seed: [(1, 2), (3, 1)] if seed else None, ["=1+1"], seeds=2, db=db
    )
    for name in ("r.csv", "r.json", "r.parquet"):
        opened.export(output=name)
    opened.export(output="t.parquet", view="traces")
    frames = (
        pd.read_csv("r.csv"),
        pd.DataFrame(json.loads(Path("r.json").read_text())),
        pd.read_parquet("r.parquet"),
    )
    assert [frame.label[0] for frame in frames] == ["'=1+1", "=1+1", "=1+1"]
    assert all(frame.objective.fillna(-1).tolist() == [-1, 1] for frame in frames)
    assert pd.read_parquet("t.parquet").evaluations.tolist() == [1, 3]


@pytest.mark.slow
def test_labels_stay_text_in_latex_markdown_and_the_terminal():
    made_up(DB, lambda *_: [(1, 1e-7)], [r"a_b&c\x|<i>", "[red]"])
    latex = command("summary", "--format=latex").stdout
    assert r"a\_b\&c\textbackslash{}x\textbar{}\textless{}i\textgreater{}" in latex
    assert r"{[}red{]} & $1$ & $0$ & $1{\times}10^{-7}$" in latex
    command("summary", "-o", "t.md")
    assert r"| a\_b&amp;c\\x\|&lt;i&gt; |" in Path("t.md").read_text()
    assert "[red] tie" in command("compare").stdout
    assert "is a database" in command("summary", "-o", DB, expect=2).stderr
