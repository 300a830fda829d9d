"""The command `runner sweep`, which makes a sweep's missing runs and then prints a summary.

The sweep comes from a file, or from flags that stand in for one. The exit code is 1 if any run
failed or timed out, and 130 if the sweep was stopped before its end.
"""

import logging
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from cli import options
from cli.options import Format
from cli.output import is_table, show, show_frame
from cli.terminal import harmless

if TYPE_CHECKING:
    from runner import SweepReport

log = logging.getLogger("runner")

_MAX_SUMMARISED_RUNS = 200_000
_MAX_SUMMARY_ROWS = 60
_INTERRUPTED = 130  # as a shell reports Ctrl-C


def sweep(
    spec: Annotated[Path | None, Argument(help="A sweep file, TOML or YAML.")] = None,
    db: options.Db = None,
    workers: options.Workers = None,
    address: options.Address = None,
    slurm: options.Slurm = False,
    detach: options.Detach = False,
    dry_run: Annotated[bool, Option("--dry-run", help="Only check and count the runs.")] = False,
    retry_failed: options.RetryFailed = False,
    redo: options.Redo = False,
    where: options.Where = None,
    fail_fast: options.FailFast = False,
    problem: Annotated[
        list[str] | None, Option(help="Without a file: an instance, a glob, a kind or my.py:f.")
    ] = None,
    solver: Annotated[list[str] | None, Option(help="Without a file: a name or my.py:f.")] = None,
    param: options.Parameters = None,
    kind: options.Kind = None,
    best_known: options.BestKnown = None,
    seeds: Annotated[str | None, Option(metavar="N|LIST", help="A count, or a list: 3,7.")] = None,
    evaluations: options.Evaluations = None,
    seconds: options.Seconds = None,
    target_gap: options.TargetGap = None,
    target_error: options.TargetError = None,
    timeout: options.Timeout = None,
    clock: options.Clock = None,
    name: Annotated[str | None, Option(help="Without a file: the sweep's name.")] = None,
    format: options.FormatOption = None,
) -> None:
    """Run whatever the store lacks of a sweep."""
    import runner
    from runner.cluster.teardown import put_off
    from runner.plan.shorthand import parse_assignments, parse_seeds, shorthand

    budget = {
        "evaluations": evaluations,
        "seconds": seconds,
        "target_gap": target_gap,
        "target_error": target_error,
        "timeout": timeout,
        "clock": clock,
    }
    flags = [problem, solver, param, kind, best_known, seeds, name, *budget.values()]
    if spec and any(flag is not None for flag in flags):
        raise runner.InputError(
            "--problem, --solver, -p, --seeds and the budget flags stand in for a sweep file. "
            f"Set those in {spec} instead."
        )
    source = spec or shorthand(
        problem or [],
        solver or [],
        parse_assignments(param or []),
        kind=kind,
        best_known=best_known,
        budget=budget,
        seeds=parse_seeds(seeds or "1"),
        name=name,
    )
    if dry_run and (redo or where):
        raise runner.InputError(
            "--dry-run does not count what --redo would run; 'runner summary --where' shows those runs"
        )
    if dry_run:
        _show_plan(runner.dry_run(source, db, retry_failed=retry_failed, slurm=slurm), format)
        return
    with put_off():  # Ray is shut down only after the summary has been printed
        report = runner.sweep(
            source,
            db,
            workers=workers,
            address=address,
            slurm=slurm,
            detach=detach,
            retry_failed=retry_failed,
            redo=redo,
            where=where,
            fail_fast=fail_fast,
        )
        conclude(report, db, format)


def conclude(report: "SweepReport", db: str | None, format: Format | None) -> None:
    """Print the job that has the sweep, or else its summary, and exit with the code that fits."""
    if report.job:
        log.info("Submitted. Follow it with 'runner status --watch'; stop it with 'runner cancel'.")
        show([{"sweep": report.name, "job": report.job, "pending": report.pending}], format)
        return
    if report.stopped in ("cancelled", "out of time"):
        raise Exit(_INTERRUPTED)
    _show_summary(report.name, report.total, db, format)
    sys.stdout.flush()
    raise Exit(1 if report.failed or report.timeout else 0)


def _show_plan(plan: dict[str, Any], format: Format | None) -> None:
    """Print what `runner.dry_run` counted."""
    from runner.driver.progress import duration

    if not is_table(format):
        show([plan], format)
        return
    print(
        "Sweep '{sweep}': {problems:,} problem(s) x {configurations:,} configuration(s) x "
        "{seeds:,} seed(s)\n{runs:,} runs in all: {done:,} already done, {failed:,} failed, "
        "{to_run:,} to run".format(**plan)
    )
    if plan["excluded"]:
        print("{excluded:,} cell(s) excluded".format(**plan))
    if plan["cpu_seconds"] is None:
        print("Worst-case CPU time: unknown, as the budget has no seconds or timeout")
    else:
        spent = duration(plan["cpu_seconds"])
        hung = duration(plan["worst_case_cpu_seconds"])
        print(f"Worst-case CPU time: {spent} within the budget, {hung} if every run times out")
    if "script" in plan:
        print(f"\nEach worker job would be:\n\n{harmless(plan['script'])}", end="")


def _show_summary(name: str, runs: int, db: str | None, format: Format | None) -> None:
    """Print the sweep's summary. People get only the best rows of a long one."""
    import runner

    for_people = is_table(format)
    if for_people and runs > _MAX_SUMMARISED_RUNS:
        log.info("'runner summary' shows the results.")
        return
    with runner.open_results(db) as results:
        table = results.summary(name)
    if for_people and len(table) > _MAX_SUMMARY_ROWS:
        each = max(1, _MAX_SUMMARY_ROWS // table.problem.nunique())
        log.info("The best %d per problem; 'runner summary' shows all.", each)
        table = table.groupby("problem").head(each).head(2 * _MAX_SUMMARY_ROWS)
    show_frame(table.drop(columns=["best_gap", "ert"]) if for_people else table, format)
