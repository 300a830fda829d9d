"""The entry point of the `runner` command: it lists the subcommands, and turns errors into messages.

The exit code is 2 for bad input or a store that cannot be used, and 1 for a sweep that broke down.
"""

import gc
import logging
import os
import sys
from contextlib import suppress
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from cli import (
    autoresume,
    best,
    cancel,
    compare,
    copy,
    delete,
    export,
    files,
    import_results,
    init,
    listing,
    plot,
    query,
    report,
    reproduce,
    rerun,
    resume,
    serve,
    solve,
    status,
    summary,
    sweep,
    table,
    tune,
)
from cli.terminal import harmless


class _Commands(TyperGroup):
    """Typer's group of commands, with a better hint for `runner run` than "Did you mean 'rerun'?"."""

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        if args[0] == "run":
            ctx.fail(
                "No such command 'run'. Did you mean 'sweep'?\n"
                "'runner sweep FILE' runs a sweep file, and 'runner solve' makes one run."
            )
        return super().resolve_command(ctx, args)


app = typer.Typer(
    cls=_Commands,
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
for command in (
    init.init,
    sweep.sweep,
    solve.solve,
    tune.tune,
    status.status,
    cancel.cancel,
    resume.resume,
    summary.summary,
    compare.compare,
    table.table,
    best.best,
    plot.plot,
    report.report,
    serve.serve,
    autoresume.autoresume,
    export.export,
    files.files,
    query.query,
    rerun.rerun,
    copy.copy,
    delete.delete,
    reproduce.reproduce,
):
    app.command()(command)
app.command("import")(import_results.import_results)
app.command("list")(listing.listing)


def _print_version(asked: bool) -> None:
    if asked:
        from algorithms.version import VERSION

        print(VERSION)
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Run optimisation experiments on a laptop or a Ray cluster, and keep every result in SQL."""


class _Messages(logging.Handler):
    """Prints what the package logs to standard error, so that standard output holds only results."""

    def emit(self, record: logging.LogRecord) -> None:
        # Looks up sys.stderr each time, as the progress bar redirects it.
        with suppress(OSError):
            print(harmless(record.getMessage()), file=sys.stderr, flush=True)


def main() -> None:
    """Run the command that the process's arguments name, and exit with its code."""
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    log = logging.getLogger("runner")
    log.addHandler(_Messages())
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        app(prog_name="runner")
    except BrokenPipeError:
        # The reader has gone, as with `| head`. Python's last flush must not fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception as error:
        from runner import InputError, StoreError, SweepError

        if not isinstance(error, InputError | StoreError | SweepError):
            raise
        log.error("Error: %s", error)
        sys.exit(1 if isinstance(error, SweepError) else 2)
    finally:
        gc.freeze()  # or exiting would spend half a second collecting the libraries' objects
