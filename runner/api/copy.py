"""`runner.copy`: bring sweeps from one store into another."""

from typing import Any

from algorithms import InputError
from runner.lookup import find_sweep
from runner.plan.sweep_file.tables import Name, Table, validated
from storage import queries, transfer
from storage.location import Location
from storage.store import Store


class _NewName(Table):
    """Checks a sweep's new name as a sweep file's would be checked."""

    name: Name


def copy(
    sweep: str | None, db: Location = None, *, to: Location, name: str | None = None
) -> list[dict[str, Any]]:
    """Copy a sweep with its results to another store. Copying it again adds what is new.

    A result that the other store has is kept, unless it failed there and is done here.

    Args:
        sweep: The sweep's name, or None for every sweep.
        db: The store to copy from, as a path or a URL; by default `$RUNNER_DB`, or else
            `results.db`.
        to: The store to copy to. It is made if it does not exist.
        name: A new name for the copy, if there is one sweep.

    Returns:
        A dictionary for each sweep, oldest first, with these keys.

        - `sweep`: its name in the other store.
        - `runs`: how many runs it has.
        - `results`: how many of those brought a result that the other store lacked.

    Raises:
        InputError: If there is no such sweep, `to` is empty, or `name` cannot be used.
        StoreError: If either store cannot be used, or the other has a different sweep of that name.
    """
    if name is not None:
        name = validated(_NewName, {"name": name}).name
        if sweep is None:
            raise InputError("a new name needs one sweep to give it to")
    if not to:
        raise InputError("name the store to copy to")
    with Store(db) as source:
        records = queries.sweeps(source) if sweep is None else [find_sweep(source, sweep)]
        rows = []
        with Store(to, create=True) as target:
            for record in reversed(records):  # so that the latest stays the latest
                new_name = name or record["name"]
                copied = transfer.copy_sweep(source, target, record, new_name)
                rows.append({"sweep": new_name, "runs": copied.runs, "results": copied.results})
        return rows
