"""Our side of each claim in paper.toml."""

from pathlib import Path

import pandas as pd

from runner.analysis.plots.charts import Axis, Chart, Lines, Plot
from runner.reproduction.evidence import Evidence, Findings, line


def iterates(evidence: Evidence) -> Findings:
    points = evidence.view("iterates", "metrics")
    points["c1"] = points.run_id.map(
        evidence.runs("iterates").problem.str.extract(r"=(\d)")[0].astype(int)
    )
    paper = pd.read_csv(Path(__file__).with_name("iterates.csv"), index_col=["c1", "n"])
    ours = points.assign(n=points.evaluations - 1).pivot(
        index=["c1", "n"], columns="name", values="value"
    )
    printed = ours.loc[paper.index, paper.columns].round(6)
    charts: list[Chart] = []
    for c1 in (1, 2):
        lines = [
            line("ours", 0, ours.objective[c1].iloc[15::5]),
            line("paper", 1, paper.objective[c1]),
        ]
        charts.append(Lines(f"c = ({c1}, {3 - c1})", Axis("n"), Axis("f"), lines, steps=False))
    differences = (printed - paper).abs().max(axis=1).round(6)
    return Findings(
        {f"c1={c1} n={n}": value for (c1, n), value in differences.items()},
        {"iterates": Plot(charts)},
        {"iterates": printed.join(paper.add_suffix(" (paper)")).reset_index()},
    )


def variations(evidence: Evidence) -> Findings:
    runs = evidence.runs("variations").join(
        evidence.view("variations", "solutions").set_index("run_id")
    )
    ours = dict(
        zip(runs.label + " " + runs.problem.str.extract(r"=(\d)")[0], runs.objective, strict=True)
    )
    ours["failure"] = float(abs(ours["paper 6"] - ours["highs 6"]) > 1e-5)
    table = runs[["problem", "label", "objective", "feasible", "stop_reason", "solution"]]
    return Findings(ours, tables={"variations": table})
