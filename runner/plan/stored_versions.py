"""Parts of a definition that count only once they differ from what the store has for it.

There are two: a problem's features from a table, and a program's shared libraries. Stored runs have
ids that do not cover them, and those ids must stay. So the first version that a store meets goes by
the plain key, and any other version by a key that covers the part.
"""

import json
from typing import TypeVar

from runner.identity.definitions import identity
from storage import queries
from storage.records import ProblemRecord, SolverRecord, to_json
from storage.store import Store

R = TypeVar("R", ProblemRecord, SolverRecord)


def reconciled(store: Store, records: list[R], part: str, affects_runs: bool = True) -> list[R]:
    """Return the records, with a new key for each that the store has with another `part`.

    Args:
        store: The store that the sweep is to go into.
        records: The sweep's problems or solvers.
        part: The name of the part in their definitions.
        affects_runs: Whether the sweep's runs can depend on the part. If not, such a record keeps
            its key and takes the store's version of the part.
    """
    stored = queries.definitions(store, [record.key for record in records])
    result = []
    for record in records:
        definition = json.loads(record.definition)
        planned_part = definition.get(part)
        stored_part = json.loads(stored.get(record.key, "{}")).get(part, planned_part)
        if stored_part != planned_part:
            if affects_runs:
                definition["differing"] = planned_part  # unlike `part`, this name counts in a key
            else:
                definition[part] = stored_part
            record = record._replace(key=identity(definition), definition=to_json(definition))
        result.append(record)
    return result
