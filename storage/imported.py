"""Published values, which are shown beside a sweep's own results as finished, unverified runs.

An import is one solver's values on any number of problems, under a label. It is stored as a solver
whose definition holds the values, and a configuration with the same key. Its runs are made from that
definition whenever the sweep is registered, so a problem that is added later gets its values too.
"""

import hashlib
import json
from collections.abc import Mapping, Sequence

from storage.store import Store, Transaction

PREFIX = "imported-"
"""How the key of an import begins."""
IS_IMPORTED = f"substr(c.key, 1, {len(PREFIX)}) = '{PREFIX}'"
"""SQL for whether the row `c` of the table `configs` is an import."""


def add(store: Store, sweep: int, label: str, values: Mapping[str, Sequence[float]]) -> None:
    """Add an import to the sweep, in place of any earlier one with that `label`.

    `values` has a list of objectives for each problem's name, in lower case. Each becomes a run.
    """
    definition = json.dumps({"label": label, "values": values}, sort_keys=True)
    key = PREFIX + _digest(definition)
    with store.transaction(write=True) as tx:
        tx.lock_planning()
        tx.execute(
            "INSERT INTO solvers VALUES (:key, :definition, NULL) ON CONFLICT DO NOTHING",
            key=key,
            definition=definition,
        )
        tx.execute("INSERT INTO configs VALUES (:key, :key, '{}') ON CONFLICT DO NOTHING", key=key)
        attach(tx, sweep, of_sweep(tx, sweep) | {label: key})


def of_sweep(tx: Transaction, sweep: int) -> dict[str, str]:
    """Return the keys of the sweep's imports by label, in the sweep's order."""
    rows = tx.execute(
        f"""SELECT sc.label, c.key FROM sweep_configs sc JOIN configs c ON c.key = sc.config
        WHERE sc.sweep = :sweep AND {IS_IMPORTED} ORDER BY sc.position""",
        sweep=sweep,
    )
    return dict(rows.all())


def attach(tx: Transaction, sweep: int, imports: Mapping[str, str]) -> None:
    """Give the sweep exactly these `imports`, which are keys by label.

    They become its last configurations, with runs on the problems that it has now.
    """
    _detach_all(tx, sweep)
    for label, key in imports.items():
        tx.execute(
            """INSERT INTO sweep_configs (sweep, config, solver, label, position)
            SELECT :sweep, :key, 'imported', :label, count(*) FROM sweep_configs WHERE sweep = :sweep""",
            sweep=sweep,
            key=key,
            label=label,
        )
        _add_runs(tx, sweep, key)


def _detach_all(tx: Transaction, sweep: int) -> None:
    keys = list(of_sweep(tx, sweep).values())
    if not keys:
        return
    tx.execute(
        """DELETE FROM sweep_runs
        WHERE run IN (SELECT id FROM runs WHERE config IN :keys) AND sweep = :sweep""",
        keys=keys,
        sweep=sweep,
    )
    tx.execute(
        "DELETE FROM sweep_configs WHERE config IN :keys AND sweep = :sweep", keys=keys, sweep=sweep
    )


def _add_runs(tx: Transaction, sweep: int, key: str) -> None:
    """Give the sweep a run for each value that the import has for one of its problems."""
    definition = json.loads(tx.value("SELECT definition FROM solvers WHERE key = :key", key=key))
    problems = tx.execute(
        "SELECT problem, name FROM sweep_problems WHERE sweep = :sweep ORDER BY position",
        sweep=sweep,
    ).all()
    members = []
    for problem, name in problems:
        for seed, objective in enumerate(definition["values"].get(name.lower(), ())):
            members.append((sweep, _finished_run(tx, key, problem, seed, objective)))
    tx.insert("sweep_runs", "sweep, run", members)


def _finished_run(tx: Transaction, config: str, problem: str, seed: int, objective: float) -> int:
    """Store one value as a run with its outcome, unless it is there, and return the run's id."""
    key = _digest(f"{config} {problem} {seed}")
    run = tx.value("SELECT id FROM runs WHERE key = :key", key=key)
    if run is None:
        run = tx.last_id("runs") + 1
        row = (run, key, problem, config, "{}", seed)
        tx.insert("runs", "id, key, problem, config, budget, seed", [row])
    tx.execute("DELETE FROM queue WHERE run = :run", run=run)  # copying a sweep queues all its runs
    tx.execute(
        """INSERT INTO outcomes
            (run, status, objective, violation, stop_reason, verified, solved, driver, finished_at)
        VALUES (:run, 'done', :objective, 0, 'imported', false, false, 0, NOW) ON CONFLICT DO NOTHING""",
        run=run,
        objective=objective,
    )
    return run


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:20]
