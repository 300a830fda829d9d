"""Works out our figure for each claim in paper.toml, from the finished sweeps.

There is a function for each part of that file. As in the paper, f is the objective, n numbers the
iterates, c1 is the first variable's cost and b1 is the first right-hand side.
"""

from pathlib import Path

import pandas as pd

from runner.analysis.plots.charts import Axis, Chart, Lines, Plot
from runner.reproduction.evidence import Evidence, Findings, line

_PRINTED_DECIMALS = 6
_FIRST_PLOTTED = 15
_PLOTTED_EVERY = 5
_SAME_OBJECTIVE = 1e-5


def iterates(evidence: Evidence) -> Findings:
    """Return the largest difference between our iterate and each one that section 6 prints."""
    paper = pd.read_csv(Path(__file__).with_name("iterates.csv"), index_col=["c1", "n"])
    logged = evidence.view("iterates", "metrics")
    logged["c1"] = logged.run_id.map(_varied_parameter(evidence.runs("iterates")).astype(int))
    logged["n"] = logged.evaluations - 1  # the paper's row n is the state after n + 1 updates
    ours = logged.pivot(index=["c1", "n"], columns="name", values="value")
    as_printed = ours.loc[paper.index, paper.columns].round(_PRINTED_DECIMALS)
    differences = (as_printed - paper).abs().max(axis=1).round(_PRINTED_DECIMALS)

    charts: list[Chart] = []
    for c1 in (1, 2):
        lines = [
            line("ours", 0, ours.objective[c1].iloc[_FIRST_PLOTTED::_PLOTTED_EVERY]),
            line("paper", 1, paper.objective[c1]),
        ]
        charts.append(Lines(f"c = ({c1}, {3 - c1})", Axis("n"), Axis("f"), lines, steps=False))
    return Findings(
        ours={f"c1={c1} n={n}": difference for (c1, n), difference in differences.items()},
        plots={"iterates": Plot(charts)},
        tables={"iterates": as_printed.join(paper.add_suffix(" (paper)")).reset_index()},
    )


def variations(evidence: Evidence) -> Findings:
    """Return each solver's final f for b1 = 6 and 7, under a claim's name such as "paper 6".

    The claim "failure" is 1 if the paper's method misses the optimum for b1 = 6, as it is said to.
    """
    solutions = evidence.view("variations", "solutions").set_index("run_id")
    runs = evidence.runs("variations").join(solutions)
    claims = runs.label + " " + _varied_parameter(runs)
    ours = dict(zip(claims, runs.objective, strict=True))
    misses_optimum = abs(ours["paper 6"] - ours["highs 6"]) > _SAME_OBJECTIVE
    ours["failure"] = 1.0 if misses_optimum else 0.0
    table = runs[["problem", "label", "objective", "feasible", "stop_reason", "solution"]]
    return Findings(ours, tables={"variations": table})


def _varied_parameter(runs: pd.DataFrame) -> pd.Series:
    """For each run, the digit after the = in its problem's name: the c1 or b1 that was varied."""
    return runs.problem.str.extract(r"=(\d)")[0]
