"""Works out our side of each claim in paper.toml, from the finished sweeps.

Both of the paper's tables compare its evaluators on five models. Each claim is how many times faster
the best evaluator, DIFF_EVAL***, is than EVAL, which computes the whole graph for every move.
"""

import pandas as pd

from algorithms.discrete.solvers import EVALUATORS
from runner.analysis.plots.charts import Axis, Lines, Plot
from runner.reproduction.evidence import Evidence, Findings, line


def iterations(evidence: Evidence) -> Findings:
    """Return Table 1: the steps that tabu search takes in a fixed time with each evaluator."""
    steps = _by_model(evidence, "iterations", "steps")
    speedup = steps.div(steps["eval"].clip(lower=1), axis=0)
    return Findings(
        ours=speedup["diff-eval***"].to_dict(),
        plots={"table-1": _plot("Table 1", speedup)},
        tables={"table-1": steps.reset_index()},
    )


def move_times(evidence: Evidence) -> Findings:
    """Return Table 2: the time that each evaluator takes for one move, and the models' sizes."""
    times = _by_model(evidence, "move-times", "seconds_per_move")
    speedup = times.rdiv(times["eval"], axis=0)
    table = times.assign(
        variables=_by_model(evidence, "move-times", "variables")["eval"],
        constraints=_by_model(evidence, "move-times", "constraints")["eval"],
    )
    return Findings(
        ours=speedup["diff-eval***"].to_dict(),
        plots={"table-2": _plot("Table 2", speedup)},
        tables={"table-2": table.reset_index()},
    )


def _by_model(evidence: Evidence, sweep: str, series: str) -> pd.DataFrame:
    """Return the last value of a logged series, with a row per model and a column per evaluator."""
    runs = evidence.runs(sweep).assign(value=evidence.series(sweep, series).last())
    runs["model"] = runs.problem.str.extract(r"=(\w+)")[0]  # a problem's name has "model=queens"
    return runs.pivot(index="model", columns="evaluator", values="value")[list(EVALUATORS)]


def _plot(title: str, speedup: pd.DataFrame) -> Plot:
    lines = [
        line(model, style, row.reset_index(drop=True))
        for style, (model, row) in enumerate(speedup.iterrows())
    ]
    evaluators = Axis("", ticks=EVALUATORS)
    speed = Axis("times EVAL's speed", log=True)
    return Plot([Lines(title, evaluators, speed, lines, steps=False)])
