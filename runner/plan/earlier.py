"""Parts of a definition that count only once they differ from what the store has for it.

These are a problem's features from a table, and a program's shared libraries. Stored runs have ids
that do not cover them, and those ids must stay. So the first version that a store meets goes by the
plain id, and any other version by an id that covers it.
"""

import json
from typing import TypeVar

from runner.identity.definitions import identity
from storage import queries
from storage.records import ProblemRecord, SolverRecord, to_json
from storage.store import Store

R = TypeVar("R", ProblemRecord, SolverRecord)


def told_apart(store: Store, records: list[R], part: str, matters: bool = True) -> list[R]:
    """The records, each with a key of its own if the store has its definition with another `part`.

    Where the part does not matter to the sweep's runs, the store's version is kept instead.
    """
    stored, found = queries.definitions(store, [record.key for record in records]), []
    for record in records:
        definition = json.loads(record.definition)
        now = definition.get(part)
        if (before := json.loads(stored.get(record.key, "{}")).get(part, now)) != now:
            definition |= {"differing": now} if matters else {part: before}
            record = record._replace(key=identity(definition), definition=to_json(definition))
        found.append(record)
    return found
