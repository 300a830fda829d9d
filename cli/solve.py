"""The command `runner solve`, which makes one run and prints its result.

A problem kind is a named way to make problems, such as `tsp`, which reads a file, or `sphere`.
"""

import logging
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from cli import options
from cli.options import Format
from cli.output import chosen_format, prints_to_stderr, show, write

log = logging.getLogger("runner")

_BRIEF = (
    "problem", "solver", "seed", "status", "objective", "std_error", "feasible", "gap", "bound",
    "evaluations", "seconds", "stop_reason", "exit_code", "flag",
)  # fmt: skip


def solve(
    problem: Annotated[
        str, Argument(help="An instance file, a problem kind, my.py:f or a sweep file.")
    ],
    solver: Annotated[
        str | None, Option(help="A built-in solver, my.py:f, or the label of a sweep file's entry.")
    ] = None,
    on: Annotated[
        str | None, Option("--problem", help="Of a sweep file's problems. [default: the first]")
    ] = None,
    param: options.Parameters = None,
    seed: int = 0,
    kind: options.Kind = None,
    best_known: options.BestKnown = None,
    evaluations: options.Evaluations = None,
    seconds: options.Seconds = None,
    target_gap: options.TargetGap = None,
    target_error: options.TargetError = None,
    timeout: options.Timeout = None,
    clock: options.Clock = None,
    format: options.FormatOption = None,
    output: options.Output = None,
) -> None:
    """Make one run, with no Ray and no store.

    -o saves the result with its solution, as JSON or as a TSPLIB .tour file.
    """
    import runner
    from runner.analysis.tables.formats import as_json
    from runner.plan.shorthand import parse_assignments

    values = parse_assignments(param or [])
    if several := [name for name, listed in values.items() if len(listed) != 1]:
        raise runner.InputError(f"solve makes one run, so -p {several[0]} takes one value")
    with prints_to_stderr():
        row = runner.solve(
            problem,
            solver,
            {name: listed[0] for name, listed in values.items()},
            seed=seed,
            kind=kind,
            best_known=best_known,
            evaluations=evaluations,
            seconds=seconds,
            target_gap=target_gap,
            target_error=target_error,
            timeout=timeout,
            clock=clock,
            on=on,
        )
    if format == Format.json:
        write(as_json(row), None)
    else:
        show([row], format, brief=[name for name in _BRIEF if row[name] is not None])
    if row["error"]:
        log.error("%s", row["error"])
    if output:
        _save(row, output)
    raise Exit(0 if row["status"] == "done" else 1)


def _save(row: dict[str, Any], output: Path) -> None:
    """Write the result as a tour or as CSV if the extension says so, and otherwise as JSON."""
    from runner.analysis.tables.formats import as_json
    from runner.analysis.tours import tour_file

    if output.suffix.lower() == ".tour":
        if row["solution"] is not None:
            write(tour_file(row), output)
    elif chosen_format(None, output) == Format.csv:
        show([row], Format.csv, output)
    else:
        write(as_json(row), output)
