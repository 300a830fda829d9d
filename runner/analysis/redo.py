"""Which of a sweep's finished runs to make again."""

from collections.abc import Sequence

from algorithms import InputError
from storage import queries
from storage.store import Store


def redo_conditions(redo: bool, where: str | Sequence[str] | None) -> list[str]:
    if where and not redo:
        raise InputError("--where chooses the runs for --redo, so give both")
    return [where] if isinstance(where, str) else list(where or ())


def chosen_runs(store: Store, sweep: queries.Record, conditions: Sequence[str]) -> list[int]:
    from runner.analysis.cells import loading, selection  # loads pandas

    return selection.where(loading.load(store, [sweep]), conditions).runs.id.tolist()
