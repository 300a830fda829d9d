"""`runner.init`: copy the files of `runner/templates` for a user to start from."""

import os
from importlib import resources
from pathlib import Path

from algorithms.core.errors import InputError

_FILES = ("sweep.toml", "my_solver.py")


def init(folder: str | os.PathLike[str] = ".") -> list[Path]:
    """Write a sweep file and a solver to start from: `sweep.toml` and `my_solver.py`.

    Args:
        folder: Where to write them. It is made if it does not exist.

    Returns:
        The paths of the two files.

    Raises:
        InputError: If either file exists already, in which case nothing is written, or if the
            folder cannot be written to.

    Examples:
        >>> import runner
        >>> [str(path) for path in runner.init("study")]
        ['study/sweep.toml', 'study/my_solver.py']
        >>> runner.dry_run("study/sweep.toml")["runs"]
        75
    """
    paths = [Path(folder, name) for name in _FILES]
    if taken := [str(path) for path in paths if path.exists()]:
        raise InputError(f"{' and '.join(taken)} would be overwritten. Name another folder.")
    templates = resources.files("runner") / "templates"
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        for path in paths:
            path.write_bytes((templates / path.name).read_bytes())
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None
    return paths
