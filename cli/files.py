"""The command `runner files`, which writes out the files that a run kept in the store."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cli import options
from cli.terminal import harmless


def files(
    run_id: Annotated[str, Argument(help="From the results view.")],
    db: options.Db = None,
    output: Annotated[
        Path | None, Option("--output", "-o", help="The folder. [default: the run's id]")
    ] = None,
) -> None:
    """Write out the files that a run kept."""
    import runner
    from runner.analysis.files import writing

    with runner.open_results(db) as results:
        kept = results.files(run_id)
    if not kept:
        raise runner.InputError(
            f"run {run_id} kept no files. The 'kept' view lists those that did."
        )
    folder = output or Path(run_id)
    for name, content in kept.items():
        with writing(folder / Path(name).name) as path:
            path.write_bytes(content)
        print(harmless(str(path)))
