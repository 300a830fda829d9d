"""Makes rows look the same from either database. SQLite has neither JSON nor Boolean values."""

import json
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

Record = dict[str, Any]
"""A row, by the names of its columns."""

_JSON_COLUMNS = ("params", "solution", "budget", "versions", "info", "features")
_BOOLEAN_COLUMNS = ("feasible", "verified", "solved")


def decoded(records: Iterable[Record]) -> list[Record]:
    """Parse the JSON of these rows and turn their 0 and 1 into Booleans, in place, and return them.

    Columns are known by their names. A user's query may give such a name to anything, so a value
    that does not fit is left as it is.
    """
    records = list(records)
    for record in records:
        for column in _JSON_COLUMNS:
            value = record.get(column)
            if isinstance(value, str) and value.startswith(("{", "[")):
                with suppress(ValueError):
                    record[column] = json.loads(value)
        for column in _BOOLEAN_COLUMNS:
            if record.get(column) in (0, 1):
                record[column] = bool(record[column])
    return records
