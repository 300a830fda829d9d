"""The values of a parameter that takes a whole solution, such as a search's `start`."""

import json
from pathlib import Path
from typing import Any

from algorithms.core.errors import InputError, located
from algorithms.reading.text import decode, read_bytes
from algorithms.registry import split_extension
from algorithms.tsp.tsplib import read_tour
from runner.plan.sweep_file.files import find_files


def solutions_in(value: Any, folder: Path) -> list[Any]:
    """Return the solutions that an entry's `value` stands for.

    A list of numbers is one solution. Text is a path or glob, starting from `folder`, of files with
    a solution each. Any other list holds several of these.
    """
    if isinstance(value, str):
        return [_read_solution(path) for path in find_files(value, folder)]
    if not isinstance(value, list) or all(isinstance(item, int | float) for item in value):
        return [value]
    solutions = []
    for item in value:
        if isinstance(item, str):
            solutions += solutions_in(item, folder)
        else:
            solutions.append(item)
    return solutions


def _read_solution(path: Path) -> Any:
    """Read a TSPLIB .tour file, or JSON that is a solution or a result from `solve` or `best`."""
    with located(path):
        if split_extension(path)[1] == ".tour":
            return read_tour(read_bytes(path))
        try:
            data = json.loads(decode(read_bytes(path)))
        except json.JSONDecodeError as error:
            raise InputError(
                f"a solution is read from a .tour file or from JSON: {error}"
            ) from None
    result = data[0] if isinstance(data, list) and len(data) == 1 else data
    if isinstance(result, dict) and "solution" in result:
        return result["solution"]
    return data
