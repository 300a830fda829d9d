"""Proofs, costs, features, kept files and retired ids. docs/database.md describes the result."""

import json
import math
from typing import Any

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, Double, Integer, LargeBinary, Text, text

revision = "0002"
down_revision = "0001"

Id = BigInteger().with_variant(Integer, "sqlite")
Key = Text().with_variant(Text(collation="C"), "postgresql")

_COLUMNS: dict[str, dict[str, Any]] = {
    "outcomes": {
        "solved": Boolean,
        "bound": Double,
        "cpu_seconds": Double,
        "memory": BigInteger,
        "exit_code": Integer,
        "std_error": Double,
        "info": Text,
        "starved": Boolean,
    },
    "metric_points": {"seconds": Double},
    "problems": {"absolute": Boolean},
    "sweep_problems": {"features": Text},
}
_PROOFS = "('optimal', 'infeasible', 'unreachable', 'unbounded', 'sat', 'unsat')"


def upgrade() -> None:
    for table, columns in _COLUMNS.items():
        for name, kind in columns.items():
            op.add_column(table, Column(name, kind))
    op.create_table(
        "kept_files",
        Column("run", Id, primary_key=True, autoincrement=False),
        Column("name", Key, primary_key=True),
        Column("content", LargeBinary, nullable=False),
    )
    op.create_table("retired", Column("name", Key, primary_key=True), Column("highest", BigInteger))
    op.execute("INSERT INTO retired VALUES ('runs', 0), ('sweeps', 0)")
    postgres = op.get_bind().dialect.name == "postgresql"
    _derive_solved(postgres)
    _derive_features()
    for name, query in _views(postgres).items():
        if not postgres:  # there, replacing keeps grants and the views that users built on ours
            op.execute(f"DROP VIEW IF EXISTS {name}")
        op.execute(f"CREATE {'OR REPLACE' * postgres} VIEW {name} AS {query}")


def _derive_solved(postgres: bool) -> None:
    limit = (
        "CAST(CAST(budget AS jsonb)->>'seconds' AS double precision)"
        if postgres
        else "json_extract(budget, '$.seconds')"
    )
    op.execute(
        f"""UPDATE outcomes SET solved = COALESCE(status = 'done' AND (
            stop_reason = 'target' OR stop_reason IN {_PROOFS}
            AND NOT (stop_reason IN ('optimal', 'sat') AND COALESCE(violation, 0) > 0)
            AND COALESCE(seconds <= (SELECT {limit} FROM runs WHERE id = outcomes.run), true)
        ), false)"""
    )


def _derive_features() -> None:
    op.execute("UPDATE problems SET absolute = (kind = 'bbob')")
    connection = op.get_bind()
    for key, n, definition in connection.execute(
        text("SELECT key, dimension, definition FROM problems")
    ).all():
        features = {"n": n} | {
            name: value
            for name, value in json.loads(definition)["params"].items()
            if isinstance(value, int | str) or (isinstance(value, float) and math.isfinite(value))
        }
        connection.execute(
            text("UPDATE sweep_problems SET features = :features WHERE problem = :key"),
            {"features": json.dumps(features), "key": key},
        )


def _views(postgres: bool) -> dict[str, str]:
    json, infinity = (
        ("jsonb", "CAST('Infinity' AS double precision)") if postgres else ("text", "9e999")
    )
    running = "SELECT run FROM queue WHERE running AND driver IN (SELECT id FROM live_drivers)"
    worse = "(CASE p.sense WHEN 'max' THEN sp.best_known - o.objective"
    worse += " ELSE o.objective - sp.best_known END)"
    exact = "o.verified AND o.violation = 0 AND o.std_error IS NULL"
    solvable = "o.solved AND o.stop_reason IN ('optimal', 'unbounded', 'sat')"
    unsolvable = "o.solved AND o.stop_reason IN ('infeasible', 'unreachable', 'unsat')"
    bound = (
        "COALESCE(o.bound, CASE WHEN o.solved AND o.stop_reason = 'optimal' THEN o.objective END)"
    )
    # A solver's proofs hold only to its own tolerances.
    slack = f"(p.slack + 1e-6) * (1 + abs({bound}))"

    def known(fact: str) -> str:
        return f"(SELECT {fact} FROM facts f WHERE f.problem = r.problem)"

    proven = "sp.proven AND sp.best_known"

    return {
        # `facts` is worked out only if some row makes a claim that needs checking.
        "results": f"""
            WITH facts AS MATERIALIZED (
                SELECT r.problem,
                    min(CASE WHEN {exact} THEN o.objective END) AS lowest,
                    max(CASE WHEN {exact} THEN o.objective END) AS highest,
                    count(CASE WHEN {exact} OR {solvable} THEN 1 END) AS solvable,
                    count(CASE WHEN {unsolvable} THEN 1 END) AS unsolvable
                FROM runs r JOIN outcomes o ON o.run = r.id GROUP BY r.problem
            )
            SELECT s.name AS sweep, r.key AS run_id, sp.name AS problem, sc.solver, sc.label,
                CAST(c.params AS {json}) AS params, r.seed,
                COALESCE(o.status, CASE WHEN r.id IN ({running}) THEN 'running' ELSE 'pending' END)
                    AS status,
                o.objective,
                CASE WHEN o.run IS NOT NULL THEN COALESCE(o.violation = 0, false) END AS feasible,
                o.violation, sp.best_known,
                CASE WHEN o.violation > 0 THEN NULL
                    WHEN sp.best_known = 0 OR p.absolute THEN {worse}
                    WHEN abs({worse}) > 1e250 THEN {worse} * {infinity}
                    ELSE {worse} / abs(sp.best_known) END AS gap,
                o.evaluations, o.seconds, o.stop_reason, o.error, e.host, p.sense,
                CASE WHEN sp.proven AND o.violation = 0 AND o.std_error IS NULL
                        AND {worse} < -p.slack * (1 + abs(sp.best_known))
                        THEN 'beats proven optimum'
                    WHEN CASE WHEN {bound} IS NULL THEN false
                        WHEN p.sense = 'max' THEN {known("highest")} > {bound} + {slack}
                            OR {proven} > {bound} + {slack}
                        ELSE {known("lowest")} < {bound} - {slack}
                            OR {proven} < {bound} - {slack} END
                        THEN 'bound contradicted'
                    WHEN CASE WHEN {unsolvable} THEN {known("solvable")} > 0
                        WHEN {solvable} THEN {known("unsolvable")} > 0 END
                        THEN 'feasibility disputed'
                    WHEN o.starved THEN 'starved of CPU' END AS flag,
                o.verified, o.solved, o.bound, o.cpu_seconds, o.memory, o.exit_code, o.std_error,
                CAST(o.info AS {json}) AS info, CAST(sp.features AS {json}) AS features
            FROM sweeps s
            JOIN sweep_runs m ON m.sweep = s.id
            JOIN runs r ON r.id = m.run
            JOIN sweep_problems sp ON sp.sweep = s.id AND sp.problem = r.problem
            JOIN sweep_configs sc ON sc.sweep = s.id AND sc.config = r.config
            JOIN problems p ON p.key = r.problem
            JOIN configs c ON c.key = r.config
            LEFT JOIN outcomes o ON o.run = r.id
            LEFT JOIN environments e ON e.key = o.environment""",
        "metrics": """
            SELECT r.key AS run_id, m.name, m.evaluations, m.value, m.seconds
            FROM runs r JOIN metric_points m ON m.run = r.id""",
        "kept": """
            SELECT r.key AS run_id, k.name, length(k.content) AS bytes
            FROM runs r JOIN kept_files k ON k.run = r.id""",
    }
