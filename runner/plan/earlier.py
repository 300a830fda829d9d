"""Parts of a definition that count only once they differ from what the store has for it.

These are a problem's features from a table, and a program's shared libraries. Stored runs have ids
that do not cover them, and those ids must stay. So the first version that a store meets goes by the
plain id, and any other version by an id that covers it.
"""

import json
from collections.abc import Sequence

from runner.identity.definitions import Definition, identity
from storage import queries
from storage.errors import NoStore
from storage.location import Location
from storage.store import Store


def told_apart(
    definitions: Sequence[Definition], part: str, db: Location, matters: bool = True
) -> list[Definition]:
    """The definitions, each with an identity of its own if the store has it with another `part`.

    Where the part does not matter to the sweep's runs, the store's version is kept instead.
    """
    keys = [identity(definition) if part in definition else "" for definition in definitions]
    try:
        with Store(db) as store:
            stored = queries.definitions(store, keys)
    except NoStore:
        return list(definitions)
    found = []
    for key, definition in zip(keys, definitions, strict=True):
        now = definition.get(part)
        before = json.loads(stored.get(key, "{}")).get(part, now)
        if before != now:
            definition = definition | ({"differing": now} if matters else {part: before})
        found.append(definition)
    return found
