"""The command `runner init`, which writes a study to start from."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument


def init(folder: Annotated[Path, Argument(help="Where to write them.")] = Path()) -> None:
    """Write a starter sweep file and solver."""
    import runner

    spec, solver = runner.init(folder)
    print(f"Wrote {spec} and {solver}. Next: runner sweep {shlex.quote(str(spec))}")
