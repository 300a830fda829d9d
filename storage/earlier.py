"""What a sweep consisted of, and has found, before it is worked on again."""

import json
from collections.abc import Collection
from typing import Any, NamedTuple

from storage.imported import IS_IMPORTED
from storage.queries import Record
from storage.store import Store


class EarlierSweep(NamedTuple):
    """A stored sweep, by the names that its user knows."""

    plan: str
    budget: dict[str, Any]
    problems: dict[str, dict[str, Any]]
    """Definitions, by name."""
    solvers: dict[str, dict[str, Any]]
    """Definitions, by label."""
    settings: dict[str, list[dict[str, Any]]]
    """The parameters of each label's configurations; at most `most` of them in all."""


def sweep_named(store: Store, name: str, most: int) -> EarlierSweep | None:
    """None if the store has no sweep of that name."""
    with store.transaction() as tx:
        row = tx.execute(
            "SELECT id, plan, budget FROM sweeps WHERE name = :name", name=name
        ).first()
        if not row:
            return None
        problems = tx.execute(
            """SELECT sp.name, p.definition FROM sweep_problems sp
            JOIN problems p ON p.key = sp.problem WHERE sp.sweep = :sweep""",
            sweep=row.id,
        ).all()
        configs = f"""FROM sweep_configs sc JOIN configs c ON c.key = sc.config
            JOIN solvers v ON v.key = c.solver WHERE sc.sweep = :sweep AND NOT ({IS_IMPORTED})"""
        solvers = tx.execute(
            f"SELECT DISTINCT sc.label, v.definition {configs}", sweep=row.id
        ).all()
        settings: dict[str, list[dict[str, Any]]] = {}
        sql = f"SELECT sc.label, c.params {configs} LIMIT :most"
        for label, params in tx.execute(sql, sweep=row.id, most=most):
            settings.setdefault(label, []).append(json.loads(params))
    return EarlierSweep(
        row.plan,
        json.loads(row.budget),
        {name: json.loads(definition) for name, definition in problems},
        {label: json.loads(definition) for label, definition in solvers},
        settings,
    )


def oldest_solutions(store: Store, sweep: int, problems: Collection[str]) -> list[Record]:
    """For each of these problems that has one, the sweep's first verified solution, as JSON.

    With it come its score, solver and host, and the least time that any run has taken for an evaluation.
    """
    with store.transaction() as tx:
        return tx.records(
            """SELECT g.problem, c.solver, g.pace, r.key AS run_id,
                o.objective, o.violation, b.solution, e.host
            FROM (
                SELECT r.problem, min(o.run) AS run, min(o.seconds / NULLIF(o.evaluations, 0)) AS pace
                FROM sweep_runs m JOIN runs r ON r.id = m.run JOIN outcomes o ON o.run = m.run
                WHERE m.sweep = :sweep AND r.problem IN :problems AND o.verified GROUP BY r.problem
            ) g JOIN runs r ON r.id = g.run JOIN configs c ON c.key = r.config
            JOIN outcomes o ON o.run = g.run
            JOIN best_solutions b ON b.run = g.run LEFT JOIN environments e ON e.key = o.environment
            ORDER BY g.run""",
            sweep=sweep,
            problems=problems,
        )


def has_runs_to_make(store: Store, sweep: int, problems: Collection[str]) -> bool:
    """Whether any of the sweep's runs on these problems is still queued."""
    with store.transaction() as tx:
        return bool(
            tx.value(
                """SELECT 1 FROM queue q JOIN sweep_runs m ON m.run = q.run AND m.sweep = :sweep
                JOIN runs r ON r.id = q.run WHERE r.problem IN :problems LIMIT 1""",
                sweep=sweep,
                problems=problems,
            )
        )
