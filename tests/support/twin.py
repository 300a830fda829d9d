"""Random studies, and a slow, obvious twin of the analysis to say what their numbers should be."""

import math
import random
import statistics
from typing import NamedTuple

import runner
from tests.support.made_up import made_up
from tests.support.sweeps import write

SEEDS, LIMIT = 7, 1000


class Problem(NamedTuple):
    sign: int
    known: float | None
    """As a cost."""


class Run(NamedTuple):
    problem: int
    who: str
    a: int
    seed: int
    kind: str
    """pending, failed, infeasible, feasible, or optimal if it says that it is."""
    cost: float
    evaluations: int


class Design(NamedTuple):
    problems: list[Problem]
    runs: list[Run]
    published: dict[int, float]
    """Costs by problem, imported under the label "paper"."""


def random_design(seed):
    """Mixed senses; zero, negative and missing best values; ties, failures and unequal seeds."""
    rng = random.Random(seed)
    knowns = [rng.choice([100, -50]), *rng.sample([0, None, 100, -50, None], 3)]
    problems = [Problem(rng.choice([1, -1]), known) for known in knowns]
    runs, proves = [], seed % 3 == 1
    for p, (_, known) in enumerate(problems):
        for who in "xyz":
            level, last = (
                rng.choice([0, 2, 12, 30]),
                rng.choice([0, 3, *[SEEDS] * 8]) if p else SEEDS,
            )
            weights = [1, rng.choice([1, 1, 25]), 1, 16, 24 * proves]
            for a, run_seed in ((a, s) for a in (1, 2) for s in range(SEEDS)):
                kinds = ["pending", "failed", "infeasible", "feasible", "optimal"]
                (kind,) = rng.choices(kinds, weights) if run_seed < last else ["pending"]
                above = level + rng.randrange(6)
                above = 0 if kind == "optimal" and rng.random() < 0.8 else above
                cost = (20 if known is None else known) + above
                runs.append(Run(p, who, a, run_seed, kind, cost, rng.randrange(10, 99) + level))
    published = {p: (problems[p].known or 20) + 1.5 for p in (0, 1, 3)} if seed % 3 == 2 else {}
    return Design(problems, runs, published)


def stored(design, db, *, order="xyz", labels=None, negated=False, sweeps=None):
    """Opens a store with the design's runs. `sweeps` has the problems of each sweep, by its name."""
    runs = {run[:4]: run for run in design.runs}
    signs = [-problem.sign if negated else problem.sign for problem in design.problems]

    def outcome(p, params, seed):
        run = runs[p, params["who"], params["a"], seed]
        if run.kind in ("pending", "failed"):
            return None if run.kind == "pending" else "failed"
        violation = run.evaluations if run.kind == "infeasible" else 0
        trace = [(run.evaluations, signs[p] * run.cost, violation)]
        proof = {"solved": True, "stop_reason": "optimal"} if run.kind == "optimal" else {}
        return {"trace": trace, "evaluations": run.evaluations, "verified": True} | proof

    solvers = [{"label": (labels or {}).get(who, who), "who": who, "a": [1, 2]} for who in order]
    for name, numbers in (sweeps or {"all": range(len(signs))}).items():
        problems = []
        for p in numbers:
            problems.append({"k": p, "name": f"p{p}", "sense": "min" if signs[p] == 1 else "max"})
            if design.problems[p].known is not None:
                problems[-1]["best_known"] = signs[p] * design.problems[p].known
        made_up(db, outcome, solvers, problems, SEEDS, LIMIT, name)
        if design.published:
            lines = [f"p{p},{signs[p] * cost}" for p, cost in design.published.items()]
            file = write("paper.csv", "\n".join(["problem,objective", *lines]))
            runner.import_results(file, db, label="paper", sweep=name)
    return runner.open_results(db)


class Twin:
    """With `pooled`, as under `--by label`. Cells are keyed by problem and configuration name."""

    def __init__(self, design, pooled=False):
        self.problems, self.cells = design.problems, {}
        runs = [run for run in design.runs if run.kind != "pending"]
        for run in runs:
            name = run.who if pooled else f"{run.who} a={run.a}"
            self.cells.setdefault((run.problem, name), []).append(run)
        for p, cost in design.published.items():
            self.cells[p, "paper"] = [Run(p, "paper", 0, 0, "imported", cost, 0)]

    def best(self, p, kinds=("feasible", "optimal", "imported")):
        own = [run for (q, _), runs in self.cells.items() if q == p for run in runs]
        return min((run.cost for run in own if run.kind in kinds), default=math.nan)

    def reference(self, p):
        return self.best(p) if self.problems[p].known is None else self.problems[p].known

    def solved(self, run):
        known = self.problems[run.problem].known
        verified = self.best(run.problem, ("feasible", "optimal"))
        return (
            run.kind == "optimal" and run.cost <= verified and (known is None or run.cost <= known)
        )

    def value(self, run, measure):
        if measure == "par10":
            return run.evaluations if self.solved(run) else 10 * LIMIT
        if measure == "evaluations":
            return run.evaluations if self.solved(run) else math.inf
        return math.inf if run.kind in ("failed", "infeasible") else run.cost

    def number(self, p, name, measure):
        typical = statistics.mean if measure == "par10" else statistics.median
        by_seed = {}
        for run in self.cells[p, name]:
            by_seed.setdefault(run.seed, []).append(self.value(run, measure))
        value = typical(typical(values) for values in by_seed.values())
        if measure == "gap":
            return (value - self.reference(p)) / (abs(self.reference(p)) or 1)
        return self.problems[p].sign * value if measure == "objective" else value

    def numbers(self, measure):
        timed = measure in ("par10", "evaluations")
        cells = [cell for cell in self.cells if not (timed and cell[1] == "paper")]
        return {(f"p{p}", name): self.number(p, name, measure) for p, name in cells}

    def averaged(self, measure):
        """The problems that a mean covers."""
        numbers = self.numbers(measure)
        names = {name for _, name in numbers}
        shared = [
            p
            for p in range(len(self.problems))
            if all(not math.isnan(numbers.get((f"p{p}", name), math.nan)) for name in names)
        ]
        relative = [p for p in shared if self.reference(p) != 0]
        return relative if measure == "gap" and relative else shared

    def means(self, measure):
        """Of each configuration, and of the virtual best."""
        numbers, problems = self.numbers(measure), self.averaged(measure)
        columns = {name: [numbers[f"p{p}", name] for p in problems] for _, name in numbers}
        best = [min(row) for row in zip(*columns.values(), strict=True)]
        means = {name: sum(column) / len(column) for name, column in columns.items()}
        for p in range(len(self.problems)):  # an infinite cell counts whatever its unit
            row = {name: numbers.get((f"p{p}", name), math.nan) for name in means}
            if not any(map(math.isnan, row.values())):
                means |= {name: math.inf for name, number in row.items() if number == math.inf}
                best += [math.inf] * (min(row.values()) == math.inf)
        return means, sum(best) / len(best)
