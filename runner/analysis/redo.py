"""Chooses the runs that `runner sweep --redo --where ...` makes again, as analyses choose theirs."""

from collections.abc import Sequence

from algorithms import InputError
from storage import queries
from storage.store import Store


def redo_conditions(redo: bool, where: str | Sequence[str] | None) -> list[str]:
    """Return the conditions of `where` as a list. They are an error without `redo`."""
    if where and not redo:
        raise InputError("--where chooses the runs for --redo, so give both")
    return [where] if isinstance(where, str) else list(where or ())


def chosen_runs(store: Store, sweep: queries.Record, conditions: Sequence[str]) -> list[int]:
    """Return the store's ids of the sweep's runs that meet every condition, such as `seed=2`."""
    from runner.analysis.cells import loading, selection  # loads pandas

    return selection.where(loading.load(store, [sweep]), conditions).runs.id.tolist()
