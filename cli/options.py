"""Arguments and options that several commands share, as annotations that Typer reads."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option


class Format(StrEnum):
    """The values of `--format`. A `table` is aligned text for people to read."""

    table = "table"
    csv = "csv"
    json = "json"
    markdown = "markdown"
    latex = "latex"


Db = Annotated[
    str | None,
    Option("--db", metavar="PATH|URL", help="The store. [default: $RUNNER_DB, or results.db]"),
]
FormatOption = Annotated[
    Format | None,
    Option("--format", case_sensitive=False, help="[default: table, or as -o's extension says]"),
]
Output = Annotated[Path | None, Option("--output", "-o", help="Write to this file.")]
Sweep = Annotated[str | None, Argument(help="[default: the latest sweep]")]
Sweeps = Annotated[list[str] | None, Argument(help="One or more. [default: the latest sweep]")]
OneProblem = Annotated[str | None, Option("--problem", help="Only this problem.")]
Where = Annotated[
    list[str] | None,
    Option(
        metavar="CONDITION",
        help="Only some runs: 'step<0.5', 'label=a,b', 'problem=kro*'. Repeatable.",
    ),
]
By = Annotated[
    list[str] | None,
    Option(
        metavar="NAME",
        help="Pool configurations by a parameter, label or solver; or group problems by a feature. "
        "Repeatable.",
    ),
]
SuccessGap = Annotated[
    float | None,
    Option("--target-gap", help="Success means this gap. [default: the sweep's, or 0.01]"),
]
Workers = Annotated[int | None, Option(min=1, help="[default: as many as fit]")]
Address = Annotated[
    str | None, Option(help="A Ray cluster: HOST:6379 or auto; with --detach, http://HOST:8265.")
]

Kind = Annotated[str | None, Option(help="The file's problem kind, if its extension does not say.")]
Parameters = Annotated[
    list[str] | None,
    Option(
        "--param",
        "-p",
        metavar="NAME=VALUE",
        help="A parameter of the solver or the problem. Repeatable.",
    ),
]
BestKnown = Annotated[
    str | None, Option(metavar="NUMBER|FILE", help="What gaps are measured from.")
]
Evaluations = Annotated[
    str | None, Option(metavar="N", help="Budget per run, such as 1e5 or '100*n'.")
]
Seconds = Annotated[str | None, Option(metavar="N", help="Budget per run: a number or a formula.")]
TargetGap = Annotated[float | None, Option(help="Stop a run at this gap; 0.01 is 1%.")]
TargetError = Annotated[float | None, Option(help="Stop a run this far from the best known value.")]
Timeout = Annotated[float | None, Option(help="Hard limit per run. [default: 2 x seconds + 30]")]
Clock = Annotated[
    str | None, Option(metavar="wall|cpu", help="What --seconds counts. [default: wall]")
]
Measure = Annotated[
    str | None,
    Option(
        help="What is better: objective, gap, error, evaluations, seconds, cpu_seconds, par2, "
        "par10, sgm, primal-integral, or a key of info. [default: solved runs by effort, then the "
        "others by objective]"
    ),
]
CountTimeouts = Annotated[
    bool, Option("--count-timeouts", help="Judge a run that timed out by what it had found.")
]
Slurm = Annotated[bool, Option("--slurm", help="Run the workers as SLURM jobs.")]
Detach = Annotated[bool, Option("--detach", help="Drive it from the cluster, and return.")]
