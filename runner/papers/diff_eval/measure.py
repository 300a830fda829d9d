"""Our side of each claim in paper.toml."""

import pandas as pd

from algorithms.discrete.solvers import EVALUATORS
from runner.analysis.plots.charts import Axis, Lines, Plot
from runner.reproduction.evidence import Evidence, Findings, line


def iterations(evidence: Evidence) -> Findings:
    steps = _by_model(evidence, "iterations", "steps")
    speed = steps.div(steps["eval"].clip(lower=1), axis=0)
    return Findings(
        speed["diff-eval***"].to_dict(),
        {"table-1": _plot("Table 1", speed)},
        {"table-1": steps.reset_index()},
    )


def move_times(evidence: Evidence) -> Findings:
    times = _by_model(evidence, "move-times", "seconds_per_move")
    speed = times.rdiv(times["eval"], axis=0)
    sizes = {
        name: _by_model(evidence, "move-times", name)["eval"]
        for name in ("variables", "constraints")
    }
    table = times.assign(**sizes).reset_index()
    return Findings(
        speed["diff-eval***"].to_dict(), {"table-2": _plot("Table 2", speed)}, {"table-2": table}
    )


def _by_model(evidence: Evidence, sweep: str, series: str) -> pd.DataFrame:
    runs = evidence.runs(sweep).assign(value=evidence.series(sweep, series).last())
    runs["model"] = runs.problem.str.extract(r"=(\w+)")[0]
    return runs.pivot(index="model", columns="evaluator", values="value")[list(EVALUATORS)]


def _plot(title: str, speed: pd.DataFrame) -> Plot:
    lines = [
        line(model, style, row.reset_index(drop=True))
        for style, (model, row) in enumerate(speed.iterrows())
    ]
    return Plot(
        [
            Lines(
                title,
                Axis("", ticks=EVALUATORS),
                Axis("times EVAL's speed", log=True),
                lines,
                steps=False,
            )
        ]
    )
