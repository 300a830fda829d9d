"""`runner.import_results`: a paper's published values beside a sweep's own."""

import logging
import os
import re
from collections import defaultdict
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


def import_results(
    file: str | os.PathLike[str], db: Location = None, *, label: str, sweep: str | None = None
) -> int:
    """Add a CSV file's `problem` and `objective` columns as an unverified configuration.

    Returns how many of the sweep's problems got a value. Importing a label again replaces it.
    """
    if not (label := label.strip()):
        raise InputError("the label is empty")
    with located(str(file)):
        rows = _read(Path(file).expanduser())
    with Store(db) as store:
        found = find_sweep(store, sweep)
        own = [c["label"] for c in queries.configs(store, found["id"]) if not c["imported"]]
        if label in own:
            raise InputError(f"'{found['name']}' has a solver labelled '{label}'; choose another")
        names = [problem["name"].lower() for problem in queries.problems(store, found["id"])]
        values = defaultdict(list)
        for name, value in rows:
            stem = _EXTENSION.sub("", name, count=1)
            values[stem if name not in names and stem in names else name].append(value)
        if not (matched := len(values.keys() & names)):
            raise InputError(f"{file} names no problem of '{found['name']}', such as {names[0]}")
        imported.add(store, found["id"], label, values)
    if others := [name for name in values if name not in names]:
        log.warning(
            "%d problem(s) are not in the sweep, and are kept for when they are: %s",
            *(len(others), ", ".join(others[:10])),
        )
    if repeated := [name for name, found in values.items() if len(found) > 1]:
        log.warning("Rows that repeat a problem, such as %s, count as separate runs.", repeated[0])
    return matched


def _read(path: Path) -> list[tuple[str, float]]:
    table = read_csv(
        read_bytes(path), lambda cells: cells if {"problem", "objective"} <= {*cells} else None
    )
    if table is None:
        raise InputError("it needs a header with the columns problem and objective")
    return [
        (row["problem"].lower(), value)
        for (_, row), value in zip(table.rows, table.numbers("objective"), strict=True)
        if value is not None
    ]
