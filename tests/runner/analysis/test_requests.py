"""What users ask of a store is answered exactly, or refused with a reason."""

from pathlib import Path

import numpy as np
import pytest

import runner
from algorithms import View
from runner.analysis.dashboard.access import Access
from runner.analysis.dashboard.app import Dashboard
from runner.analysis.plots import static
from runner.analysis.plots.charts import Picture, Plot
from runner.analysis.plots.kinds import charts
from runner.analysis.tours import tour_file
from tests.support.made_up import made_up

GRID = {"label": "s", "a": [1, 2], "b": [0.1, 10]}


def opened(trace=lambda p, v, seed: [(1, 100 + p + v["a"] + seed)], solvers=(GRID,), **options):
    return runner.open_results(made_up("results.db", trace, solvers, **options))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("question", "message"),
    [
        (lambda r: r.summary(where="a"), "write NAME=VALUE"),
        (lambda r: r.summary(where="a<big"), "< needs a number"),
        (lambda r: r.summary(where="a=3"), "no run matches"),
        (lambda r: r.summary(by="a:1"), "only a feature of the problems can be cut"),
        (lambda r: r.summary(by="k:3:1"), "ends of the classes in order"),
        (lambda r: r.summary(by="k:x"), "ends of the classes in order"),
        (lambda r: r.summary(target_gap=-1), "must be 0 or more"),
        (lambda r: r.summary(measure="primal-integral"), "needs a budget in seconds"),
        (lambda r: r.compare(alpha=5), "alpha must be between 0 and 1"),
        (lambda r: r.compare(baseline="s"), "could be any of"),
        (lambda r: r.compare(by="label"), "there is only one"),
        (lambda r: r.aocc(bounds=(1, 0.1)), "the lower one first"),
        (lambda r: r.plot("box", alpha=0.1), "has no option alpha"),
        (lambda r: r.plot("box", by="k:0"), "choose some with --where"),
        (lambda r: r.plot("box", size="huge"), "one-column, two-column"),
        (lambda r: r.plot("convergence", size="3x1.5"), "too low"),
        (lambda r: r.plot("data-profile", tolerance=1), "from 0 to below 1"),
        (lambda r: r.export(format="parquet"), "needs a place to write to"),
        (lambda r: r.export(output="results.db", format="csv"), "will not be overwritten"),
        (lambda r: r.export(output="made_up.py/a.csv"), "cannot write"),
        (lambda r: r.export(output=".", format="ioh"), "is not empty"),
        (lambda r: r.rows(" "), "the query is empty"),
        (lambda r: r.run("none"), "has a run 'none'"),
        (lambda r: r.files("none"), "has no run 'none'"),
    ],
)
def test_a_question_that_has_no_answer_is_refused(question, message):
    with opened(problems=2) as results, pytest.raises(runner.InputError, match=message):
        question(results)


@pytest.mark.slow
def test_conditions_negate_list_and_match_patterns():
    with opened(problems=3) as results:
        found = results.summary(where=["a!=1", "b=0.1,7", "problem=P(k=*", "k>=1"])
    assert list(zip(found.problem, found.configuration, found["median"], strict=True)) == [
        ("p(k=1)", "s a=2 b=0.1", 103),
        ("p(k=2)", "s a=2 b=0.1", 104),
    ]


def test_an_objective_as_the_target_counts_the_runs_that_reach_it():
    with opened(seeds=4) as results:
        assert results.summary(by="a", target=102).success.tolist() == [0.5, 0.25]


def test_a_key_of_info_can_be_maximised():
    def trace(problem, params, seed):
        return {"objective": 1.0, "info": f'{{"accuracy": {params["a"] / 4}}}'}

    with opened(trace) as results:
        found = results.summary(by="a", measure="max:accuracy")
    assert (found.configuration.tolist(), found.accuracy.tolist()) == (
        ["s a=2", "s a=1"],
        [0.5, 0.25],
    )


def test_a_sweep_with_runs_to_come_and_no_driver_is_stopped():
    with opened(lambda p, v, seed: "failed" if v["a"] == 1 else None) as results:
        (row,) = results.status()
    assert (row["state"], row["failed"], row["pending"]) == ("stopped", 2, 2)
    assert [group["runs"] for group in row["errors"]] == [2]


def test_a_fine_grid_of_a_parameter_is_pooled_into_ranges():
    with opened(solvers=[{"label": "s", "a": range(60)}]) as results:
        plot = charts("response", results._cells(None, (), ()))
    (line,) = plot.panels[0].lines
    assert line.y.tolist() == [102 + 5 * place for place in range(12)]
    assert "pooled into 12 ranges" in plot.caption


def test_a_parameter_that_is_a_word_gets_a_tick_for_each():
    solvers = [{"label": "s", "who": ["y", "x"]}]
    with opened(lambda p, v, seed: [(1, ord(v["who"]))], solvers) as results:
        (panel,) = charts("response", results._cells(None, (), ())).panels
    assert (panel.x.ticks, panel.lines[0].y.tolist()) == (["x", "y"], [ord("x"), ord("y")])


def test_only_a_permutation_is_written_as_a_tour():
    with pytest.raises(runner.InputError, match="is not a tour"):
        tour_file({"problem": "p", "solution": [0, 2, 2]})


def test_a_report_of_a_sweep_that_has_not_begun_says_so():
    with opened(lambda *_: None) as results:
        assert "0 of 4 runs have ended" in Path(results.report()).read_text()


def test_a_configuration_that_never_reports_the_measure_is_left_out_and_named():
    def trace(problem, params, seed):
        return {"objective": 1.0} | ({"info": '{"nodes": 7}'} if params["who"] == "a" else {})

    with opened(trace, "ab") as results:
        table = results.table(measure="nodes")
    assert table.to_dict("records") == [{"problem": "p", "a": 7}]
    assert "1 configuration(s) have no nodes and are left out: b." in table.attrs["notes"]


def test_a_performance_profile_of_proofs_compares_their_times():
    def trace(problem, params, seed):
        seconds = 1 if params["who"] == "a" else 2 + 2 * problem
        return {"solved": True, "stop_reason": "optimal", "seconds": seconds, "objective": 1.0}

    with opened(trace, "ab", problems=2, budget={"seconds": 9}) as results:
        _, slow = charts("performance-profile", results._cells(None, (), ())).panels[0].lines
    assert dict(zip(slow.x, slow.y, strict=True)) == {1: 0, 2: 0.5, 4: 1, 6: 1}


def test_a_comparison_in_a_notebook_shows_labels_as_text():
    with opened(lambda *_: [(1, 1)], ["<i>", "b"]) as results:
        page = results.compare()._repr_html_()
    assert "&lt;i&gt;" in page and "<i>" not in page


def test_a_solution_is_drawn_in_the_plane_or_as_a_grid():
    corners = np.array([[0.0, 0], [1, 0], [1, 1]])
    x, y = np.meshgrid([0.0, 1], [0.0, 1])
    plane = View(corners, [corners[:2]], route=corners, marks=corners[:1], field=(x, y, x + y))
    roster = View(grid=[["D", ""], ["N", "D"]], rows=["Ann", "Bo"], columns=["Mon", "Tue"])
    figure = static.draw(Plot([Picture("tour", plane), Picture("roster", roster)]))
    tour, grid = (axes for axes in figure.axes if axes.get_title())
    assert tour.lines[0].get_xydata().tolist() == corners.tolist()
    assert [text.get_text() for text in grid.texts] == ["D", "N", "D"]
    (day, free), (night, other_day) = grid.images[0].get_array().tolist()
    assert day == other_day != night and free[3] == 0


def test_the_dashboard_moves_a_token_into_a_cookie_and_leads_down_to_a_run():
    with opened() as results:
        run_id = results.runs().run_id[0]
    client = Dashboard("results.db", Access("127.0.0.1", "secret", ())).app.test_client()
    assert (client.get("/").status_code, client.get("/health").text) == (401, "ok")
    moved = client.get("/runs?token=secret&status=done")
    assert (moved.status_code, moved.location) == (302, "/runs?status=done")
    assert "HttpOnly" in moved.headers["Set-Cookie"]
    assert run_id in client.get(moved.location).text
    assert run_id not in client.get("/runs?status=failed").text
    page = client.get(f"/run/{run_id}")
    assert "Best so far" in page.text and "Content-Security-Policy" in page.headers
    assert client.get("/run/none").status_code == client.get("/_assets/none").status_code == 404
