"""Stores filled with chosen traces through the real planner and writer, for testing analysis."""

import json
from pathlib import Path

from runner.identity.provenance import environment
from runner.plan.plan import Plan
from storage import leases, sweeps, writer
from storage.records import Outcome
from storage.store import Store

CODE = """
def f(x, *, k: int = 0): return 0
def s(problem, run, *, a: float = 0, b: float = 0, who: str = ""): pass
"""


def made_up(
    db,
    trace,
    solvers=("a", "b"),
    problems=1,
    seeds=1,
    budget=1000,
    name="made-up",
    cpu=None,
    versions=None,
    **problem,
):
    """`trace(problem number, parameters, seed)` gives [(evaluations, objective[, violation])...],
    a dictionary of an outcome's fields, "failed",
    or None to leave the run pending. A solver is a label, or a whole entry. `problems` is a
    count, or a list with the further keys of each problem, whose number is then its `k`.
    """
    code = Path(db if "://" not in db else "x").absolute().with_name("made_up.py")
    code.write_text(CODE)
    entries = [{"label": s, "who": s} if isinstance(s, str) else s for s in solvers]
    posed = {"kind": f"{code}:f", "name": "p", "bounds": [[0, 1]]} | problem
    each = [{"k": range(problems)}] if isinstance(problems, int) else problems
    plan = Plan(
        {
            "name": name,
            "seeds": seeds,
            "budget": budget if isinstance(budget, dict) else {"evaluations": budget},
            "problems": [posed | keys for keys in each],
            "solvers": [{"name": f"{code}:s"} | entry for entry in entries],
        }
    )
    numbers = {p.key: json.loads(p.features)["k"] for p in plan.problems}
    machine = environment()._replace(key=cpu, cpu=cpu) if cpu else environment()
    machine = machine._replace(key=versions, versions=versions) if versions else machine
    budget = 1000 if isinstance(budget, dict) else budget

    def outcome(task):
        points = trace(numbers[task.problem], json.loads(task.params), task.seed)
        if points is None:
            return None
        spent = Outcome(task.run, "done", machine.key, evaluations=budget, seconds=budget / 1000)
        if points == "failed":
            return spent._replace(
                status="failed", cause="<b>Boom</b>", error="<script>alert(1)</script>"
            )
        fields = dict(points) if isinstance(points, dict) else {"trace": points}
        points = fields.pop("trace", [(1, fields["objective"])] if "objective" in fields else [])
        if not points:
            return spent._replace(**fields)
        rows = [(t, t / 1000, float(y), float(sum(rest))) for t, y, *rest in points]
        return spent._replace(
            objective=rows[-1][2],
            violation=rows[-1][3],
            solution="[0.5]",
            trace=rows,
            metrics={"heat": [(t, 1 / t, t / 1000) for t, *_ in rows[:3]]},
        )._replace(**fields)

    with Store(db, create=True) as store:
        sweep = sweeps.register(store, plan.record, plan.contents())
        with leases.join(store, sweep) as driver:
            while tasks := driver.lease(5000):
                writer.write(driver, list(filter(None, map(outcome, tasks))), (), [machine])
    return db
