"""Published values, kept as a solver's definition and shown as finished, unverified runs."""

import hashlib
import json
from collections.abc import Mapping, Sequence

from storage.store import Store, Transaction

PREFIX = "imported-"
IS_IMPORTED = f"substr(c.key, 1, {len(PREFIX)}) = '{PREFIX}'"
"""Of the configuration `c`."""


def add(store: Store, sweep: int, label: str, values: Mapping[str, Sequence[float]]) -> None:
    """`values` is by problem name, in lower case. It replaces an earlier import of that label."""
    definition = json.dumps({"label": label, "values": values}, sort_keys=True)
    key = PREFIX + _digest(definition)
    with store.transaction(write=True) as tx:
        tx.backend.lock_planning(tx.connection)
        tx.execute(
            "INSERT INTO solvers VALUES (:key, :definition, NULL) ON CONFLICT DO NOTHING",
            key=key,
            definition=definition,
        )
        tx.execute("INSERT INTO configs VALUES (:key, :key, '{}') ON CONFLICT DO NOTHING", key=key)
        attach(tx, sweep, of_sweep(tx, sweep) | {label: key})


def of_sweep(tx: Transaction, sweep: int) -> dict[str, str]:
    """Configuration keys by label."""
    found = tx.execute(
        f"""SELECT sc.label, c.key FROM sweep_configs sc JOIN configs c ON c.key = sc.config
        WHERE sc.sweep = :sweep AND {IS_IMPORTED} ORDER BY sc.position""",
        sweep=sweep,
    )
    return dict(found.all())


def attach(tx: Transaction, sweep: int, imports: Mapping[str, str]) -> None:
    """Make these the sweep's last configurations, with runs on the problems that it has now."""
    if earlier := list(of_sweep(tx, sweep).values()):
        for sql in (
            "sweep_runs WHERE run IN (SELECT id FROM runs WHERE config IN :keys)",
            "sweep_configs WHERE config IN :keys",
        ):
            tx.execute(f"DELETE FROM {sql} AND sweep = :sweep", keys=earlier, sweep=sweep)
    sql = "SELECT problem, name FROM sweep_problems WHERE sweep = :sweep ORDER BY position"
    for label, key in imports.items():
        tx.execute(
            """INSERT INTO sweep_configs (sweep, config, solver, label, position)
            SELECT :sweep, :key, 'imported', :label, count(*) FROM sweep_configs WHERE sweep = :sweep""",
            sweep=sweep,
            key=key,
            label=label,
        )
        stored = json.loads(tx.value("SELECT definition FROM solvers WHERE key = :key", key=key))
        runs = [
            (sweep, _run(tx, key, problem, seed, objective))
            for problem, name in tx.execute(sql, sweep=sweep).all()
            for seed, objective in enumerate(stored["values"].get(name.lower(), ()))
        ]
        tx.insert("sweep_runs", "sweep, run", runs)


def _run(tx: Transaction, config: str, problem: str, seed: int, objective: float) -> int:
    key = _digest(f"{config} {problem} {seed}")
    run = tx.value("SELECT id FROM runs WHERE key = :key", key=key)
    if run is None:
        run = tx.last_id("runs") + 1
        row = run, key, problem, config, "{}", seed
        tx.insert("runs", "id, key, problem, config, budget, seed", [row])
    tx.execute("DELETE FROM queue WHERE run = :run", run=run)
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
