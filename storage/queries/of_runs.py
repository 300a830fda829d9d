"""Queries about runs, problems and files, whichever sweeps they are in.

A run has two names. Its key is a hash of its content, which users know as its run_id. Its id is a
number that means something in this store only.
"""

import json
from collections.abc import Collection, Sequence
from typing import Any

from storage.queries.rows import Record, decoded
from storage.records import Point, Task
from storage.store import Store


def run_key(store: Store, run: int) -> str:
    """Return the key of the run with this id."""
    with store.transaction() as tx:
        return tx.value("SELECT key FROM runs WHERE id = :run", run=run)


def ended(store: Store, keys: Collection[str]) -> dict[str, int]:
    """Return the ids, by key, of those runs with these keys that have ended."""
    with store.transaction() as tx:
        sql = "SELECT r.key, r.id FROM runs r JOIN outcomes o ON o.run = r.id WHERE r.key IN :keys"
        return dict(tx.execute(sql, keys=keys).all())


def stored_run(store: Store, run_id: str) -> tuple[Task, Record | None, list[Point]] | None:
    """Return the task, outcome and trace of the run with this key, or None if there is no such run.

    The outcome includes the `solution`, and is None if the run has not ended.
    """
    with store.transaction() as tx:
        task = tx.execute(
            """SELECT r.id, r.problem, c.solver, c.params, r.budget, r.seed
            FROM runs r JOIN configs c ON c.key = r.config WHERE r.key = :key""",
            key=run_id,
        ).first()
        if not task:
            return None
        outcomes = tx.records(
            """SELECT o.*, b.solution FROM outcomes o LEFT JOIN best_solutions b ON b.run = o.run
            WHERE o.run = :run""",
            run=task.id,
        )
        trace = tx.execute(
            """SELECT evaluations, seconds, objective, violation FROM trace_points
            WHERE run = :run ORDER BY step""",
            run=task.id,
        )
        outcome = decoded(outcomes)[0] if outcomes else None
        return Task(*task), outcome, [tuple(point) for point in trace]


def solutions(store: Store, runs: Collection[int]) -> list[Any]:
    """Return the best solutions of those runs with these ids that have one, in no fixed order."""
    with store.transaction() as tx:
        texts = tx.column("SELECT solution FROM best_solutions WHERE run IN :runs", runs=runs)
    return [json.loads(text) for text in texts]


def kept_files(store: Store, run_id: str) -> dict[str, bytes]:
    """Return the content, by name, of each file that the run with this key has kept."""
    sql = "SELECT name, content FROM kept_files k JOIN runs r ON r.id = k.run WHERE r.key = :key"
    with store.transaction() as tx:
        return {name: bytes(content) for name, content in tx.execute(sql, key=run_id)}


def has_several_environments(store: Store) -> bool:
    """Return whether the store knows of more than one machine, or set of package versions."""
    with store.transaction() as tx:
        return tx.value("SELECT count(*) FROM environments") > 1


def versions_of(store: Store, runs: Sequence[int]) -> tuple[list[Record], list[int]]:
    """Find the package versions that the runs with these ids were made with.

    Returns:
        The versions by package of every environment in the store, and for each run the place of its
        own in that list. The place is -1 for a run that has none.
    """
    with store.transaction() as tx:
        versions = dict(tx.execute("SELECT key, versions FROM environments").all())
        sql = "SELECT run, environment FROM outcomes WHERE run IN :runs"
        environment_of = dict(tx.execute(sql, runs=runs).all())
    place_of = {key: place for place, key in enumerate(versions)}
    places = [place_of.get(environment_of.get(run), -1) for run in runs]
    return [json.loads(text) for text in versions.values()], places


def evidence(
    store: Store, problems: Collection[str], solvable: Sequence[str], unsolvable: Sequence[str]
) -> list[Record]:
    """Return what all the runs in the store show about some problems, for judging solvers' claims.

    Args:
        store: The store.
        problems: The problems' keys.
        solvable: The stop reasons by which a solver says that there is a solution.
        unsolvable: Those by which it says that there is none.

    Returns:
        A row for each problem with an ended run. It has the problem's `key`, and `best_verified`,
        the least cost of a verified solution; a cost is an objective, negated if it is maximised.
        `called_solvable` and `called_unsolvable` count the runs that made each claim.
    """
    claims = "COALESCE(o.solved, o.status = 'done') AND o.stop_reason"
    with store.transaction() as tx:
        return tx.records(
            f"""SELECT p.key, min(CASE WHEN o.verified AND o.violation = 0 AND o.std_error IS NULL
                    THEN CASE p.sense WHEN 'max' THEN -o.objective ELSE o.objective END END
                ) AS best_verified,
                count(CASE WHEN {claims} IN :solvable THEN 1 END) AS called_solvable,
                count(CASE WHEN {claims} IN :unsolvable THEN 1 END) AS called_unsolvable
            FROM runs r JOIN outcomes o ON o.run = r.id JOIN problems p ON p.key = r.problem
            WHERE p.key IN :problems GROUP BY p.key""",
            problems=problems,
            solvable=list(map(str, solvable)),
            unsolvable=list(map(str, unsolvable)),
        )


def definitions(store: Store, keys: Collection[str]) -> dict[str, str]:
    """Return the JSON, by key, from which the problems and solvers with these keys are built."""
    found: dict[str, str] = {}
    with store.transaction() as tx:
        for table in ("problems", "solvers"):
            sql = f"SELECT key, definition FROM {table} WHERE key IN :keys"
            found.update(tx.execute(sql, keys=keys).all())
    return found


def file(store: Store, digest: str) -> bytes:
    """Return the content of the instance, code or data file with this digest, which must exist."""
    with store.transaction() as tx:
        return bytes(tx.value("SELECT content FROM files WHERE digest = :digest", digest=digest))
