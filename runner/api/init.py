"""`runner.init`: a sweep file and a solver to start from."""

import os
from importlib import resources
from pathlib import Path

from algorithms.core.errors import InputError

_FILES = ("sweep.toml", "my_solver.py")


def init(folder: str | os.PathLike[str] = ".") -> list[Path]:
    """Write the starter files, unless either exists already. Returns their paths."""
    paths = [Path(folder, name) for name in _FILES]
    if taken := [str(path) for path in paths if path.exists()]:
        raise InputError(f"{' and '.join(taken)} would be overwritten. Name another folder.")
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        for path in paths:
            path.write_bytes(
                resources.files("runner").joinpath("templates", path.name).read_bytes()
            )
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None
    return paths
