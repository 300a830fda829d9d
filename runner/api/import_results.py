"""`runner.import_results`: put a paper's published values beside a sweep's own results."""

import logging
import os
import re
from collections import defaultdict
from collections.abc import Collection
from pathlib import Path

from algorithms.core.errors import InputError, located
from algorithms.reading.tables import read_csv
from algorithms.reading.text import read_bytes
from runner.lookup import find_sweep
from storage import imported, queries
from storage.location import Location
from storage.store import Store

log = logging.getLogger("runner")

_EXTENSION = re.compile(r"(\.[a-z]{1,4})?(\.gz)?$")
_MOST_NAMED = 10


def import_results(
    file: str | os.PathLike[str], db: Location = None, *, label: str, sweep: str | None = None
) -> int:
    """Add published values to a sweep, as the results of one more configuration.

    They count as unverified. Importing under the same label again replaces them.

    Args:
        file: A CSV file with the columns `problem` and `objective`. Problems are matched by name,
            in any letter case and with or without a file's extension. Rows that repeat a problem
            count as separate runs.
        db: The store, as a path or a URL; by default `$RUNNER_DB`, or else `results.db`.
        label: The configuration's name in results.
        sweep: The sweep's name; by default the latest.

    Returns:
        How many of the sweep's problems got a value. Values for other problems are kept, in case
        those are added later.

    Raises:
        InputError: If the file cannot be read or names none of the sweep's problems, if there is
            no such sweep, or if the label is empty or is that of one of the sweep's solvers.
        StoreError: If the store does not exist or cannot be used.

    Examples:
        >>> import runner
        >>> from pathlib import Path
        >>> spec = {"budget": {"evaluations": 50}, "problems": "sphere", "solvers": "random-search"}
        >>> _ = runner.sweep(spec, progress=False)
        >>> with Path("paper.csv").open("w") as file:
        ...     print("problem,objective", file=file)
        ...     print("sphere,0.25", file=file)
        >>> runner.import_results("paper.csv", label="Smith 2020")
        1
    """
    label = label.strip()
    if not label:
        raise InputError("the label is empty")
    with located(str(file)):
        rows = _read(Path(file).expanduser())
    with Store(db) as store:
        record = find_sweep(store, sweep)
        for config in queries.configs(store, record["id"]):
            if config["label"] == label and not config["imported"]:
                raise InputError(
                    f"'{record['name']}' has a solver labelled '{label}'; choose another"
                )
        names = [problem["name"].lower() for problem in queries.problems(store, record["id"])]
        values = _by_problem(rows, names)
        matched = values.keys() & names
        if not matched:
            raise InputError(f"{file} names no problem of '{record['name']}', such as {names[0]}")
        imported.add(store, record["id"], label, values)
    _warn_of_odd_rows(values, matched)
    return len(matched)


def _read(path: Path) -> list[tuple[str, float]]:
    """Return the lower-case problem and the objective of each row that has a value."""

    def as_header(cells: list[str]) -> list[str] | None:
        return cells if "problem" in cells and "objective" in cells else None

    table = read_csv(read_bytes(path), as_header)
    if table is None:
        raise InputError("it needs a header with the columns problem and objective")
    return [
        (row["problem"].lower(), value)
        for (_, row), value in zip(table.rows, table.numbers("objective"), strict=True)
        if value is not None
    ]


def _by_problem(rows: list[tuple[str, float]], names: Collection[str]) -> dict[str, list[float]]:
    """Group the values by problem. A row's name loses its extension if that makes it one of `names`."""
    values = defaultdict(list)
    for name, value in rows:
        stem = _EXTENSION.sub("", name, count=1)
        if name not in names and stem in names:
            name = stem
        values[name].append(value)
    return values


def _warn_of_odd_rows(values: dict[str, list[float]], matched: Collection[str]) -> None:
    if others := [name for name in values if name not in matched]:
        log.warning(
            "%d problem(s) are not in the sweep, and are kept for when they are: %s",
            len(others),
            ", ".join(others[:_MOST_NAMED]),
        )
    if repeated := [name for name in values if len(values[name]) > 1]:
        log.warning("Rows that repeat a problem, such as %s, count as separate runs.", repeated[0])
