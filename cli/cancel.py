"""The command `runner cancel`, which stops a sweep from another terminal or machine."""

from typing import Annotated

from typer import Argument

from cli import options


def cancel(sweep: Annotated[str, Argument(help="Its name.")], db: options.Db = None) -> None:
    """Stop a sweep, wherever it is running. Finished runs are kept."""
    import runner

    if runner.cancel(sweep, db):
        print("Cancelled. Run the sweep again to resume it, or use 'runner resume'.")
    else:
        print("Asked to stop, but a driver has not answered yet; see 'runner status'.")
