"""The command `runner resume`, which makes a stored sweep's missing runs with none of its files.

It prints and exits as `runner sweep` does.
"""

from typing import Annotated

from typer import Argument

from cli import options
from cli.sweep import conclude


def resume(
    sweep: Annotated[str, Argument(help="Its name.")],
    db: options.Db = None,
    workers: options.Workers = None,
    address: options.Address = None,
    slurm: options.Slurm = False,
    detach: options.Detach = False,
    retry_failed: options.RetryFailed = False,
    redo: options.Redo = False,
    where: options.Where = None,
    fail_fast: options.FailFast = False,
    format: options.FormatOption = None,
) -> None:
    """Carry on with a stored sweep. It needs no file."""
    import runner
    from runner.cluster.teardown import put_off

    with put_off():  # Ray is shut down only after the summary has been printed
        report = runner.resume(
            sweep,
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
