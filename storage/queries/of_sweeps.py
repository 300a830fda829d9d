"""Queries about a whole sweep: what it contains, how far it has got and what has gone wrong.

The argument `sweep` is always a sweep's id. The table `sweep_runs`, which is `m` in the SQL, says
which runs are members of it.
"""

from storage.imported import IS_IMPORTED
from storage.queries.rows import Record, decoded
from storage.store import Store

_OUTCOMES_OF_SWEEP = "FROM sweep_runs m JOIN outcomes o ON o.run = m.run WHERE m.sweep = :sweep"
_IS_RUNNING_IN_SWEEP = """q.running AND q.driver IN (SELECT id FROM live_drivers)
    AND EXISTS (SELECT 1 FROM sweep_runs m WHERE m.sweep = :sweep AND m.run = q.run)"""
"""A condition on the row `q` of the table `queue`."""


def sweeps(store: Store) -> list[Record]:
    """Return all rows of the table `sweeps`, the most recently started first."""
    with store.transaction() as tx:
        return tx.records("SELECT * FROM sweeps ORDER BY started_at DESC, id DESC")


def sweep(store: Store, number: int) -> Record:
    """Return the row of the table `sweeps` whose id is `number`, which must exist."""
    with store.transaction() as tx:
        return tx.records("SELECT * FROM sweeps WHERE id = :id", id=number)[0]


def submitted_without_driver(store: Store) -> list[Record]:
    """Return the rows of the sweeps that have a submission but no live driver, the oldest first."""
    with store.transaction() as tx:
        return tx.records(
            """SELECT * FROM sweeps WHERE submission IS NOT NULL
            AND id NOT IN (SELECT sweep FROM live_drivers) ORDER BY started_at, id"""
        )


def problems(store: Store, sweep: int) -> list[Record]:
    """Return the sweep's problems in its order. Their `definition` and `features` are JSON text."""
    with store.transaction() as tx:
        return tx.records(
            """SELECT p.key, sp.name, p.kind, p.sense, p.dimension, p.continuous, p.definition,
                sp.best_known, sp.proven, p.absolute, p.slack, sp.features
            FROM sweep_problems sp JOIN problems p ON p.key = sp.problem
            WHERE sp.sweep = :sweep ORDER BY sp.position""",
            sweep=sweep,
        )


def configs(store: Store, sweep: int) -> list[Record]:
    """Return the sweep's configurations in its order. `imported` marks published values."""
    sql = f"""SELECT c.key, sc.solver, sc.label, c.params, {IS_IMPORTED} AS imported
        FROM sweep_configs sc JOIN configs c ON c.key = sc.config
        WHERE sc.sweep = :sweep ORDER BY sc.position"""
    with store.transaction() as tx:
        return decoded(tx.records(sql, sweep=sweep))


def solvers(store: Store, sweep: int) -> dict[str, str]:
    """Return the JSON definitions of the sweep's solvers by key, leaving out published values."""
    sql = f"""SELECT key, definition FROM solvers WHERE key IN (
        SELECT c.solver FROM sweep_configs sc JOIN configs c ON c.key = sc.config
        WHERE sc.sweep = :sweep AND NOT ({IS_IMPORTED}))"""
    with store.transaction() as tx:
        return dict(tx.execute(sql, sweep=sweep).all())


def budgets(store: Store, sweep: int) -> dict[str, str]:
    """Return the limits of the sweep's runs as JSON, by the key of their problem."""
    sql = f"""SELECT DISTINCT r.problem, r.budget FROM sweep_runs m JOIN runs r ON r.id = m.run
        JOIN configs c ON c.key = r.config WHERE m.sweep = :sweep AND NOT ({IS_IMPORTED})"""
    with store.transaction() as tx:
        return dict(tx.execute(sql, sweep=sweep).all())


def counts(store: Store, sweep: int) -> dict[str, int]:
    """Return how many of the sweep's runs have each status, and how many live `drivers` it has."""
    found = dict.fromkeys(("pending", "running", "done", "failed", "timeout"), 0)
    with store.transaction() as tx:
        sql = """SELECT status, count(*) FROM sweep_runs m LEFT JOIN outcomes o ON o.run = m.run
            WHERE m.sweep = :sweep GROUP BY status"""
        for status, count in tx.execute(sql, sweep=sweep):
            found[status or "pending"] = count
        sql = f"SELECT count(*) FROM queue q WHERE {_IS_RUNNING_IN_SWEEP}"
        found["running"] = tx.value(sql, sweep=sweep)
        found["pending"] -= found["running"]  # they have no outcome either
        sql = "SELECT count(*) FROM live_drivers WHERE sweep = :sweep"
        found["drivers"] = tx.value(sql, sweep=sweep)
    return found


def checkpointed(store: Store, sweep: int) -> tuple[int, int]:
    """Return the evaluations and the whole seconds that the sweep's checkpoints hold in all."""
    sql = """SELECT sum(c.evaluations), sum(c.seconds)
        FROM checkpoints c JOIN sweep_runs m ON m.run = c.run WHERE m.sweep = :sweep"""
    with store.transaction() as tx:
        ((evaluations, seconds),) = tx.execute(sql, sweep=sweep)
    return int(evaluations or 0), int(seconds or 0)


def drivers_ever(store: Store, sweep: int) -> int:
    """Return how many drivers have ever joined the sweep. A rise shows that a new one has begun."""
    with store.transaction() as tx:
        return tx.value("SELECT count(*) FROM drivers WHERE sweep = :sweep", sweep=sweep)


def running(store: Store, sweep: int) -> list[Record]:
    """Return the runs that are under way, each with the last point of its trace so far."""
    sql = f"""SELECT r.key AS run_id, sp.name AS problem, sc.label, r.seed,
            t.objective, t.evaluations, t.seconds
        FROM queue q JOIN runs r ON r.id = q.run
        JOIN sweep_problems sp ON sp.sweep = :sweep AND sp.problem = r.problem
        JOIN sweep_configs sc ON sc.sweep = :sweep AND sc.config = r.config
        LEFT JOIN trace_points t ON t.run = q.run
            AND t.step = (SELECT max(step) FROM trace_points WHERE run = q.run)
        WHERE {_IS_RUNNING_IN_SWEEP} ORDER BY q.run"""
    with store.transaction() as tx:
        return tx.records(sql, sweep=sweep)


def failures(store: Store, sweep: int) -> list[Record]:
    """Return a row for each `status` and `cause` of runs that did not finish, the commonest first.

    It has their number, `runs`, and the `run_id` and `error` of the first of them.
    """
    with store.transaction() as tx:
        return tx.records(
            f"""SELECT g.status, g.cause, g.runs, r.key AS run_id, x.error FROM (
                SELECT status, cause, count(*) AS runs, min(o.run) AS example {_OUTCOMES_OF_SWEEP}
                AND status <> 'done' GROUP BY status, cause
            ) g JOIN runs r ON r.id = g.example JOIN outcomes x ON x.run = g.example
            ORDER BY g.runs DESC, g.example""",
            sweep=sweep,
        )


def flagged(store: Store, sweep: int) -> list[Record]:
    """Return a row for each `flag`, a reason to doubt a run, and each `problem` that has it.

    It has the problem's `best_known` value, the number of such `runs`, and one's `run_id`.
    """
    with store.transaction() as tx:
        return tx.records(
            """SELECT flag, problem, best_known, count(*) AS runs, min(run_id) AS run_id FROM results
            WHERE sweep = (SELECT name FROM sweeps WHERE id = :sweep) AND flag IS NOT NULL
            GROUP BY flag, problem, best_known ORDER BY flag, problem""",
            sweep=sweep,
        )


def unverified(store: Store, sweep: int) -> int:
    """Return how many of the sweep's objectives are only a claim, which no problem has scored."""
    with store.transaction() as tx:
        return tx.value(f"SELECT count(*) {_OUTCOMES_OF_SWEEP} AND NOT o.verified", sweep=sweep)


def environments(store: Store, sweep: int) -> list[Record]:
    """Return where and with what the sweep's runs were made, the commonest first.

    A row has a `host`, its `cpu`, its packages' `versions`, a `git_commit` and a number of `runs`.
    """
    sql = f"""SELECT e.host, e.cpu, e.versions, d.git_commit, CAST(sum(g.runs) AS bigint) AS runs
        FROM (SELECT environment, driver, count(*) AS runs {_OUTCOMES_OF_SWEEP} GROUP BY 1, 2) g
        JOIN environments e ON e.key = g.environment LEFT JOIN drivers d ON d.id = g.driver
        GROUP BY 1, 2, 3, 4 ORDER BY 5 DESC"""
    with store.transaction() as tx:
        return decoded(tx.records(sql, sweep=sweep))
