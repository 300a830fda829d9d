"""The `results` view judges each run from what is stored, as runner/outcomes.py defines it.

No table changes, so a driver of an earlier release can go on writing, and its rows are judged alike.
"""

from alembic import op

revision = "0003"
down_revision = "0002"

_SOLVABLE = "'optimal', 'unbounded', 'sat'"
_UNSOLVABLE = "'infeasible', 'unreachable', 'unsat'"
_SIGN = "(CASE p.sense WHEN 'max' THEN -1 ELSE 1 END)"
_WORSE = """(CASE p.sense WHEN 'max' THEN sp.best_known - o.objective
    ELSE o.objective - sp.best_known END)"""


def upgrade() -> None:
    """Replace the view."""
    replace_results()


def replace_results(more_columns: str = "") -> None:
    """Define the view anew. A later revision passes the SQL of the columns that it adds at the end."""
    postgres = op.get_bind().dialect.name == "postgresql"
    if postgres:  # replacing keeps grants, and the views that users built on ours
        op.execute(f"CREATE OR REPLACE VIEW results AS {_results(postgres, more_columns)}")
    else:
        op.execute("DROP VIEW results")
        op.execute(f"CREATE VIEW results AS {_results(postgres, more_columns)}")


def _limit(name: str, postgres: bool) -> str:
    if postgres:
        return f"CAST(CAST(r.budget AS jsonb)->>'{name}' AS double precision)"
    return f"json_extract(r.budget, '$.{name}')"


def _evidence(column: str) -> str:
    return f"(SELECT {column} FROM evidence v WHERE v.problem = r.problem)"


def _best_beats(value: str, tolerance: str) -> str:
    """Whether the best known or a verified objective is clearly better than this one."""
    edge = f"{_SIGN} * {value} - (p.slack + {tolerance}) * (1 + abs({value}))"
    # Postgres would take the NaN that an infinite value gives for the largest number.
    return f"""CASE WHEN {_SIGN} * {value} < 1e308
        THEN {_SIGN} * sp.best_known < {edge} OR {_evidence("best_verified")} < {edge} END"""


def _solved_and_flag(postgres: bool) -> tuple[str, str]:
    """Each claim is behind a CASE, so that evidence is gathered only if some row needs it."""
    claimed = f"""COALESCE(o.solved, o.status = 'done' AND (
        o.stop_reason = 'target' OR o.stop_reason IN ({_SOLVABLE}, {_UNSOLVABLE})
        AND NOT (o.stop_reason IN ('optimal', 'sat') AND COALESCE(o.violation, 0) > 0)
        AND COALESCE(o.seconds <= {_limit("seconds", postgres)}, true)), false)"""
    target = _limit("target", postgres)
    at_target = f"""o.violation = 0
        AND {_SIGN} * o.objective <= {_SIGN} * {target} + 1e-9 * (1 + abs({target}))"""
    optimality = "CASE WHEN o.bound IS NULL THEN 1e-6 ELSE 1e-4 END"
    contradicted = f"""({_best_beats("o.bound", "1e-6")} OR CASE
        WHEN o.stop_reason = 'optimal' AND {claimed} THEN {_best_beats("o.objective", optimality)}
        WHEN o.stop_reason = 'unbounded' AND {claimed} THEN sp.best_known IS NOT NULL END)"""
    denies = f"o.stop_reason IN ({_UNSOLVABLE}) AND {claimed}"
    has_solution = f"(sp.best_known IS NOT NULL OR {_evidence('best_verified')} IS NOT NULL)"
    solved = f"""CASE WHEN o.run IS NULL THEN NULL
        WHEN NOT {claimed} THEN false
        WHEN {at_target} THEN true
        WHEN o.stop_reason = 'target' OR {contradicted} THEN false
        WHEN o.stop_reason = 'sat' THEN {target} IS NULL
            AND NOT COALESCE({_SIGN} * o.objective > {_SIGN} * sp.best_known, false)
        WHEN o.stop_reason IN ({_UNSOLVABLE}) THEN NOT {has_solution}
        ELSE true END"""
    flag = f"""CASE WHEN sp.proven AND o.violation = 0 AND o.std_error IS NULL
            AND {_WORSE} < -p.slack * (1 + abs(sp.best_known)) THEN 'beats proven optimum'
        WHEN {contradicted} THEN 'bound contradicted'
        WHEN CASE WHEN {denies} THEN {has_solution} OR {_evidence("called_solvable")} > 0
            WHEN o.stop_reason IN ({_SOLVABLE}) AND {claimed}
            THEN {_evidence("called_unsolvable")} > 0 END THEN 'feasibility disputed'
        WHEN o.starved THEN 'starved of CPU' END"""
    return solved, flag


def _results(postgres: bool, more_columns: str) -> str:
    json = "jsonb" if postgres else "text"
    infinity = "CAST('Infinity' AS double precision)" if postgres else "9e999"
    running = "SELECT run FROM queue WHERE running AND driver IN (SELECT id FROM live_drivers)"
    said = "COALESCE(o.solved, o.status = 'done') AND o.stop_reason"
    solved, flag = _solved_and_flag(postgres)
    return f"""
        WITH evidence AS MATERIALIZED (
            SELECT r.problem,
                min(CASE WHEN o.verified AND o.violation = 0 AND o.std_error IS NULL
                    THEN {_SIGN} * o.objective END) AS best_verified,
                count(CASE WHEN {said} IN ({_SOLVABLE}) THEN 1 END) AS called_solvable,
                count(CASE WHEN {said} IN ({_UNSOLVABLE}) THEN 1 END) AS called_unsolvable
            FROM runs r JOIN outcomes o ON o.run = r.id JOIN problems p ON p.key = r.problem
            GROUP BY r.problem
        )
        SELECT s.name AS sweep, r.key AS run_id, sp.name AS problem, sc.solver, sc.label,
            CAST(c.params AS {json}) AS params, r.seed,
            COALESCE(o.status, CASE WHEN r.id IN ({running}) THEN 'running' ELSE 'pending' END)
                AS status,
            o.objective,
            CASE WHEN o.run IS NOT NULL THEN COALESCE(o.violation = 0, false) END AS feasible,
            o.violation, sp.best_known,
            CASE WHEN o.violation > 0 THEN NULL
                WHEN sp.best_known = 0 OR p.absolute THEN {_WORSE}
                WHEN abs({_WORSE}) > 1e250 THEN {_WORSE} * {infinity}
                ELSE {_WORSE} / abs(sp.best_known) END AS gap,
            o.evaluations, o.seconds, o.stop_reason, o.error, e.host, p.sense, {flag} AS flag,
            o.verified, {solved} AS solved, o.bound, o.cpu_seconds, o.memory, o.exit_code,
            o.std_error, CAST(o.info AS {json}) AS info, CAST(sp.features AS {json}) AS features{more_columns}
        FROM sweeps s
        JOIN sweep_runs m ON m.sweep = s.id
        JOIN runs r ON r.id = m.run
        JOIN sweep_problems sp ON sp.sweep = s.id AND sp.problem = r.problem
        JOIN sweep_configs sc ON sc.sweep = s.id AND sc.config = r.config
        JOIN problems p ON p.key = r.problem
        JOIN configs c ON c.key = r.config
        LEFT JOIN outcomes o ON o.run = r.id
        LEFT JOIN environments e ON e.key = o.environment"""
