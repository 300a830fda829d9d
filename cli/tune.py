"""The command `runner tune`, which searches for good parameters, and says whether they beat the defaults."""

import logging
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from cli import options
from cli.output import is_table, show
from cli.terminal import harmless

if TYPE_CHECKING:
    from runner import TuneReport


def tune(
    spec: Annotated[Path, Argument(help="A sweep file with lists or ranges to search.")],
    runs: Annotated[
        int | None, Option(help="The most runs in all. [default: the file's, or 1000]")
    ] = None,
    output: Annotated[
        Path | None,
        Option("--output", "-o", help="The winner's sweep file. [default: SPEC-tuned.toml]"),
    ] = None,
    db: options.Db = None,
    workers: options.Workers = None,
    address: options.Address = None,
    slurm: options.Slurm = False,
    detach: options.Detach = False,
    format: options.FormatOption = None,
) -> None:
    """Find good parameters by racing, and test them on held-out problems."""
    import runner

    report = runner.tune(
        spec,
        db,
        runs=runs,
        output=output,
        workers=workers,
        address=address,
        slurm=slurm,
        detach=detach,
    )
    if report.job:
        logging.getLogger("runner").info(
            "Submitted. Follow it with 'runner status --watch'. When it has ended, the same "
            "command without --detach prints the verdict."
        )
        show([{"job": report.job, "file": report.file}], format)
    elif is_table(format):
        show(_parameter_rows(report))
        print(harmless(_verdict(report)))
    else:
        show([asdict(report)], format)
    raise Exit(1 if report.failed else 0)


def _parameter_rows(report: "TuneReport") -> list[dict[str, Any]]:
    """Return a row for each tuned parameter. Another solver's defaults would mean nothing there."""
    heading = "winner" if report.beats_defaults else "best found"
    defaults = report.defaults if report.solver == report.defaults_solver else {}
    return [
        {"parameter": name, heading: value, "default": defaults.get(name)}
        for name, value in report.winner.items()
    ]


def _verdict(report: "TuneReport") -> str:
    """Say how the best candidate did against the defaults, and which of them to use."""
    where = (
        f"{len(report.held_out)} held-out problem(s)"
        if report.held_out
        else "new seeds of the same problems"
    )
    lines = [
        f"{report.candidates} candidates in {report.runs:,} runs, of which {report.failed:,} failed.",
        f"The best of the races, {_setting(report.candidate)}, "
        f"against the defaults of {report.defaults_solver} on {where}: "
        f"{report.wins} wins, {report.ties} ties, {report.losses} losses.",
    ]
    if report.low is not None and report.high is not None:
        chance = " That could be chance." if report.low <= 0 <= report.high else ""
        lines.append(
            f"Improvement in {report.measure}: {report.improvement:.2%} (95% interval over {report.interval_over}: "
            f"{report.low:.2%} to {report.high:.2%}).{chance}"
        )
    if report.left_out:
        lines.append(
            f"That leaves out {report.left_out} pair(s) on which one failed, or only one solved."
        )
    if report.beats_defaults:
        advice = f"The winner, of {report.solver}, is in {report.file}."
    elif (report.winner, report.solver) != (report.defaults, report.defaults_solver):
        advice = (
            "Nothing clearly beat the defaults: keep them, or tune with more runs. "
            f"The candidate is in {report.file}."
        )
    else:
        advice = f"Nothing beat the defaults, so keep them. They are in {report.file}."
    return "\n".join([*lines, advice])


def _setting(values: dict[str, Any] | None) -> str:
    from runner.analysis.cells.names import show_value

    return " ".join(f"{name}={show_value(value)}" for name, value in (values or {}).items())
