"""The first schema. docs/database.md describes it."""

from typing import Any

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, Double, Integer, LargeBinary, Text, text

revision = "0001"
down_revision = None

# On SQLite only INTEGER makes a primary key the row id itself.
Id = BigInteger().with_variant(Integer, "sqlite")
# Byte order: language-aware collation would slow every index on a hash.
Key = Text().with_variant(Text(collation="C"), "postgresql")


def _table(name: str, key: str, optional: str = "", /, **columns: Any) -> None:
    keys = key.split()
    op.create_table(
        name,
        *(
            Column(
                column,
                kind,
                primary_key=column in keys,
                nullable=column in optional.split(),
                autoincrement=False,
            )
            for column, kind in columns.items()
        ),
        sqlite_with_rowid=len(keys) == 1,
    )


def upgrade() -> None:
    _definitions()
    _sweeps()
    _results()
    _views(postgres=op.get_bind().dialect.name == "postgresql")


def _definitions() -> None:
    _table("files", "digest", digest=Key, content=LargeBinary)
    _table(
        "problems",
        "key",
        "source",
        key=Key,
        kind=Text,
        sense=Text,
        dimension=BigInteger,
        continuous=Boolean,
        slack=Double,
        definition=Text,
        source=Text,
    )
    _table("solvers", "key", "source", key=Key, definition=Text, source=Text)
    _table("configs", "key", key=Key, solver=Key, params=Text)
    _table("runs", "id", id=Id, key=Key, problem=Key, config=Key, budget=Text, seed=BigInteger)
    op.create_index("runs_by_key", "runs", ["key"], unique=True)


def _sweeps() -> None:
    _table(
        "sweeps",
        "id",
        "git_commit",
        id=Id,
        name=Text,
        spec=Text,
        plan=Text,
        budget=Text,
        resources=Text,
        git_commit=Text,
        created_at=Double,
        started_at=Double,
        cancelled=Boolean,
    )
    op.create_index("sweeps_by_name", "sweeps", ["name"], unique=True)
    _table(
        "sweep_problems",
        "sweep problem",
        "best_known",
        sweep=Id,
        problem=Key,
        name=Text,
        best_known=Double,
        proven=Boolean,
        position=Integer,
    )
    _table(
        "sweep_configs", "sweep config", sweep=Id, config=Key, solver=Text, label=Text, position=Id
    )
    _table("sweep_runs", "sweep run", sweep=Id, run=Id)
    op.create_index("sweep_runs_by_run", "sweep_runs", ["run"])
    _table(
        "drivers",
        "id",
        "git_commit stopped_at",
        id=Id,
        sweep=Id,
        host=Text,
        pid=Integer,
        spec=Text,
        git_commit=Text,
        started_at=Double,
        heartbeat=Double,
        stopped_at=Double,
    )
    _table("queue", "run", "driver", run=Id, driver=Id, running=Boolean)
    leased = text("driver IS NOT NULL")
    op.create_index(
        "queue_leases", "queue", ["driver"], sqlite_where=leased, postgresql_where=leased
    )


def _results() -> None:
    _table("environments", "key", key=Key, host=Text, cpu=Text, versions=Text)
    _table(
        "outcomes",
        "run",
        "environment objective violation evaluations seconds stop_reason cause error output verified",
        run=Id,
        status=Text,
        environment=Key,
        objective=Double,
        violation=Double,
        evaluations=BigInteger,
        seconds=Double,
        stop_reason=Text,
        cause=Text,
        error=Text,
        output=Text,
        verified=Boolean,
        driver=Id,
        finished_at=Double,
    )
    _table("best_solutions", "run", run=Id, solution=Text)
    _table(
        "trace_points",
        "run step",
        run=Id,
        step=Integer,
        evaluations=BigInteger,
        seconds=Double,
        objective=Double,
        violation=Double,
    )
    _table(
        "metric_points",
        "run name step",
        "value",
        run=Id,
        name=Key,
        step=Integer,
        evaluations=BigInteger,
        value=Double,
    )


def _views(postgres: bool) -> None:
    if postgres:
        json, infinity = "jsonb", "CAST('Infinity' AS double precision)"
        alive = """heartbeat > extract(epoch FROM clock_timestamp()) - 120 AND id IN (
            SELECT (CAST(classid AS bigint) << 32) | CAST(objid AS bigint)
            FROM pg_locks WHERE locktype = 'advisory' AND granted)"""
    else:
        json, infinity = "text", "9e999"
        alive = "heartbeat > (julianday('now') - 2440587.5) * 86400.0 - 20"
    running = "SELECT run FROM queue WHERE running AND driver IN (SELECT id FROM live_drivers)"
    worse = "(CASE p.sense WHEN 'max' THEN sp.best_known - o.objective"
    worse += " ELSE o.objective - sp.best_known END)"
    views = {
        "live_drivers": f"""
            SELECT id, sweep, host, pid, started_at FROM drivers
            WHERE stopped_at IS NULL AND {alive}""",
        "results": f"""
            SELECT s.name AS sweep, r.key AS run_id, sp.name AS problem, sc.solver, sc.label,
                CAST(c.params AS {json}) AS params, r.seed,
                COALESCE(o.status, CASE WHEN r.id IN ({running}) THEN 'running' ELSE 'pending' END)
                    AS status,
                o.objective,
                CASE WHEN o.run IS NOT NULL THEN COALESCE(o.violation = 0, false) END AS feasible,
                o.violation, sp.best_known,
                CASE WHEN o.violation > 0 THEN NULL
                    WHEN sp.best_known = 0 THEN {worse}
                    WHEN abs({worse}) > 1e250 THEN {worse} * {infinity}
                    ELSE {worse} / abs(sp.best_known) END AS gap,
                o.evaluations, o.seconds, o.stop_reason, o.error, e.host, p.sense,
                CASE WHEN sp.proven AND o.violation = 0
                    AND {worse} < -p.slack * (1 + abs(sp.best_known))
                    THEN 'beats proven optimum' END AS flag,
                o.verified
            FROM sweeps s
            JOIN sweep_runs m ON m.sweep = s.id
            JOIN runs r ON r.id = m.run
            JOIN sweep_problems sp ON sp.sweep = s.id AND sp.problem = r.problem
            JOIN sweep_configs sc ON sc.sweep = s.id AND sc.config = r.config
            JOIN problems p ON p.key = r.problem
            JOIN configs c ON c.key = r.config
            LEFT JOIN outcomes o ON o.run = r.id
            LEFT JOIN environments e ON e.key = o.environment""",
        "traces": f"""
            SELECT r.key AS run_id, t.evaluations, t.seconds, t.objective, t.violation
            FROM runs r JOIN trace_points t ON t.run = r.id
            WHERE EXISTS (SELECT 1 FROM outcomes o WHERE o.run = r.id) OR r.id IN ({running})""",
        "metrics": """
            SELECT r.key AS run_id, m.name, m.evaluations, m.value
            FROM runs r JOIN metric_points m ON m.run = r.id""",
        "solutions": f"""
            SELECT r.key AS run_id, CAST(b.solution AS {json}) AS solution
            FROM runs r JOIN best_solutions b ON b.run = r.id""",
        "outputs": """
            SELECT r.key AS run_id, o.output
            FROM runs r JOIN outcomes o ON o.run = r.id WHERE o.output IS NOT NULL""",
        "provenance": f"""
            SELECT r.key AS run_id, e.host, e.cpu, CAST(e.versions AS {json}) AS versions,
                CAST(r.budget AS {json}) AS budget, d.spec, d.git_commit,
                v.source AS solver_source, p.source AS problem_source, o.finished_at
            FROM runs r
            JOIN outcomes o ON o.run = r.id
            JOIN problems p ON p.key = r.problem
            JOIN configs c ON c.key = r.config
            JOIN solvers v ON v.key = c.solver
            LEFT JOIN environments e ON e.key = o.environment
            LEFT JOIN drivers d ON d.id = o.driver""",
    }
    for name, query in views.items():
        op.execute(f"CREATE VIEW {name} AS {query}")
