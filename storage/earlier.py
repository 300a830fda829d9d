"""Reads what a sweep consisted of, and what it has found, before it is worked on again.

The driver uses this to say what has changed, and to check that stored runs can still be trusted.
A definition is the JSON from which a problem or a solver is built.
"""

import json
from collections.abc import Collection
from typing import Any, NamedTuple

from storage.imported import IS_IMPORTED
from storage.queries import Record
from storage.store import Store

_OWN_CONFIGS = f"""FROM sweep_configs sc JOIN configs c ON c.key = sc.config
    JOIN solvers v ON v.key = c.solver WHERE sc.sweep = :sweep AND NOT ({IS_IMPORTED})"""


class EarlierSweep(NamedTuple):
    """A stored sweep, by the names that its user knows. Published values are left out.

    Attributes:
        plan: The digest of everything that was planned.
        budget: Its budget.
        problems: The problems' definitions, by name.
        solvers: The solvers' definitions, by label.
        settings: The parameters of each configuration, by label.
    """

    plan: str
    budget: dict[str, Any]
    problems: dict[str, dict[str, Any]]
    solvers: dict[str, dict[str, Any]]
    settings: dict[str, list[dict[str, Any]]]


def sweep_named(store: Store, name: str, max_settings: int) -> EarlierSweep | None:
    """Return the sweep of that name, with at most `max_settings` configurations, or else None."""
    with store.transaction() as tx:
        sql = "SELECT id, plan, budget FROM sweeps WHERE name = :name"
        sweep = tx.execute(sql, name=name).first()
        if not sweep:
            return None
        sql = """SELECT sp.name, p.definition FROM sweep_problems sp
            JOIN problems p ON p.key = sp.problem WHERE sp.sweep = :sweep"""
        problems = tx.execute(sql, sweep=sweep.id).all()
        sql = f"SELECT DISTINCT sc.label, v.definition {_OWN_CONFIGS}"
        solvers = tx.execute(sql, sweep=sweep.id).all()
        settings: dict[str, list[dict[str, Any]]] = {}
        sql = f"SELECT sc.label, c.params {_OWN_CONFIGS} LIMIT :most"
        for label, params in tx.execute(sql, sweep=sweep.id, most=max_settings):
            settings.setdefault(label, []).append(json.loads(params))
    return EarlierSweep(
        plan=sweep.plan,
        budget=json.loads(sweep.budget),
        problems={name: json.loads(definition) for name, definition in problems},
        solvers={label: json.loads(definition) for label, definition in solvers},
        settings=settings,
    )


def oldest_solutions(store: Store, sweep: int, problems: Collection[str]) -> list[Record]:
    """Return the sweep's first verified solution of each of the problems with these keys.

    A problem that has none is left out. A row has the keys of its `problem` and `solver`, the
    `run_id`, the `solution` as JSON, its `objective` and `violation`, and the `host` that scored it.
    Its `pace` is the fewest seconds for an evaluation that any of the problem's runs has taken.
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
    """Return whether any of the sweep's runs on the problems with these keys is still queued."""
    sql = """SELECT 1 FROM queue q JOIN sweep_runs m ON m.run = q.run AND m.sweep = :sweep
        JOIN runs r ON r.id = q.run WHERE r.problem IN :problems LIMIT 1"""
    with store.transaction() as tx:
        return bool(tx.value(sql, sweep=sweep, problems=problems))
