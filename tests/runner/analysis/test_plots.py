"""Plots show the right numbers, or say what is missing."""

from pathlib import Path

import numpy as np
import pytest

import runner
from runner.analysis.plots.kinds import KINDS, charts
from tests.support.made_up import made_up
from tests.support.processes import command

pytestmark = pytest.mark.slow

GRID = {"label": "_s$", "a": [1, 2], "b": [1, 10, 100]}


def falling(problem, params, seed):
    return [(t, 1 + problem + params["a"] * params["b"] * (1 + seed) / t) for t in (1, 10, 100)]


def data(*arguments, **options):
    return runner.open_results(made_up("results.db", *arguments, **options))._cells(None, (), ())


def test_convergence_is_the_median_and_quartiles_in_the_problems_own_sense():
    sweep = data(lambda p, v, seed: [(1, seed), (50, 10 + seed)], ["a"], seeds=5, sense="max")
    (line,) = charts("convergence", sweep).panels[0].lines
    early = line.x < 50
    assert (set(line.y[early]), set(line.y[~early])) == ({2}, {12})
    assert sorted([line.low[-1], line.high[-1]]) == [11, 13]


def test_the_response_pools_the_other_parameter_and_two_make_a_heat_map():
    sweep = data(falling, [GRID])
    (line,) = charts("response", sweep, parameters="b").panels[0].lines
    assert (line.x.tolist(), line.y.tolist()) == ([1, 10, 100], pytest.approx([1.015, 1.15, 2.5]))
    assert charts("response", sweep).panels[0].z == pytest.approx(
        1 + np.outer([1, 10, 100], [1, 2]) / 100
    )


def test_a_bar_joins_those_that_do_not_differ():
    def trace(problem, params, seed):
        return [(1, {"a": 10 + problem % 2, "b": 10.5, "c": 20 + problem}[params["who"]])]

    (diagram,) = charts("critical-difference", data(trace, "abc", problems=12)).panels
    assert (diagram.ranks, diagram.cliques) == ([1.5, 1.5, 3], [(0, 1)])


SWEEPS = {
    "single run": (
        (falling, [{"label": "a"}]),
        {},
        {"critical-difference", "response", "scatter", "scaling", "importance"},
    ),
    "half-finished maximisation": (
        (lambda p, v, s: [(1, 1), (9, 2 + v["a"])] if v["b"] < 100 and s else None, [GRID], 2, 2),
        {"sense": "max", "best_known": 4},
        {"scaling"},
    ),
    "200 configurations": (
        (
            falling,
            [{"sampling": {"count": 200}, "a": {"linear": [0, 1]}, "b": {"log": [1, 1e3]}}],
            2,
        ),
        {},
        {"scaling"},
    ),
    "nothing feasible": (
        (lambda p, v, s: "failed" if s else [(1, 1, 1.0)], "ab", 2, 2),
        {},
        set(KINDS) - {"series", "box", "solution", "critical-difference"},
    ),
    "nothing ended": ((lambda *_: None,), {}, set(KINDS)),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SWEEPS)
def test_every_plot_is_drawn_or_says_why_not(name):
    arguments, options, impossible = SWEEPS[name]
    refused = set()
    with runner.open_results(made_up("results.db", *arguments, **options)) as results:
        for kind in KINDS:
            try:
                results.plot(kind, output=f"{kind}.svg")
            except runner.InputError:
                refused.add(kind)
        assert len(results.summary(overall=True))
        assert results.report().stat().st_size < 10e6
    assert refused == impossible


def test_the_command_writes_each_format():
    made_up("results.db", falling, [GRID])
    for name, start in {"a.png": b"\x89PNG", "a.pdf": b"%PDF"}.items():
        command("plot", "convergence", "--x=seconds", "-o", name)
        assert Path(name).read_bytes().startswith(start)
    assert "Did you mean 'ecdf'" in command("plot", "edcf", expect=2).stderr


def timed(problem, params, seed):
    seconds = (problem + 1) ** 2 / 10 if params["who"] == "a" else (problem + 1) / 2
    bounds = {"bound": [(0, 0.2, 0.01), (0, 1.0, seconds)]}
    return {"trace": [(20, 1)], "seconds": seconds, "solved": seconds < 3, "metrics": bounds}


def test_cactus_scatter_scaling_and_bounds():
    sweep = data(timed, problems=6, budget={"seconds": 3})
    counts = {
        line.name: np.interp(1.7, line.x, line.y) // 1
        for line in charts("cactus", sweep).panels[0].lines
    }
    assert counts == {"a": 4, "b": 3, "virtual best": 4}
    _, points, unsolved = charts("scatter", sweep, pair=["b", "a"]).panels[0].lines
    assert (points.x[:2].tolist(), points.y[:2].tolist()) == ([0.5, 1], [0.1, 0.4])
    assert len(points.x) + len(unsolved.x) == 6
    panel = charts("convergence", sweep).panels[0]
    bound = panel.lines[-1]
    assert (panel.x.label, bound.look, bound.y[0], bound.y[-1]) == ("seconds", "guide", 0.2, 1)


def test_scaling_fits_the_exponent():
    sweep = data(lambda p, v, s: {"objective": 1, "seconds": 3 * p**2.5}, ["a"], problems=6)
    assert charts("scaling", sweep, x="k").panels[0].lines[1].name == "a: exponent 2.50 ± 0.00"


def test_importance_finds_the_parameter_that_matters():
    grid = {"label": "s", "a": range(4), "b": range(4)}
    (bars,) = charts("importance", data(lambda p, v, s: [(1, v["b"])], [grid], 2)).panels
    assert (bars.names, bars.values.tolist()) == (["b", "a"], pytest.approx([100, 0]))
