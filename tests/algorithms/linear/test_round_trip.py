"""Random programs written by PuLP, Pyomo and GLPK have the optimum that the model has."""

import shutil
import subprocess

import numpy as np
import pulp
import pyomo.environ as pyo
import pytest

from algorithms import LinearProgram, load_problem, load_solver

highs = load_solver("highs")


def program(seed):
    """Feasible and bounded, with every kind of bound and row."""
    rng = np.random.default_rng(seed)
    m, n = rng.integers(2, 6, 2)
    matrix = np.vstack([rng.integers(-4, 5, (m, n)) / 4, np.eye(n)])
    matrix[:m, 0] += 2
    x = rng.integers(-4, 5, n)
    lower, upper = (x + side * rng.choice([0, 1, 3, np.inf], n) for side in (-1, 1))
    low, high = (
        matrix @ x + side * np.append(rng.choice([0, 1.5], m), [7.5] * n) for side in (-1, 1)
    )
    low[:m][rng.random(m) < 0.4] = -np.inf
    options = {"sense": rng.choice(["min", "max"]), "integers": rng.random(n) < 0.5}
    return LinearProgram(
        rng.choice([-3, -0.5, 1, 2], n), matrix, low, high, lower=lower, upper=upper, **options
    )


def finite(value):
    return float(value) if np.isfinite(value) else None


def by_pulp(lp, path):
    model = pulp.LpProblem("m", pulp.LpMaximize if lp.sense == "max" else pulp.LpMinimize)
    make = getattr(model, "add_variable", pulp.LpVariable)
    x = [
        make(
            f"x({j},1,2)",
            finite(lp.lower[j]),
            finite(lp.upper[j]),
            "Integer" if j in lp.integers else "Continuous",
        )
        for j in range(lp.dimension)
    ]
    model += pulp.lpDot(lp.c.tolist(), x)
    for row, low, high in zip(lp.A.toarray().tolist(), lp.row_lower, lp.row_upper, strict=True):
        model += pulp.lpDot(row, x) <= float(high)
        if np.isfinite(low):
            model += pulp.lpDot(row, x) >= float(low)
    (model.writeLP if path.endswith("lp") else model.writeMPS)(path)


def by_pyomo(lp, path):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(
        range(lp.dimension),
        ["a b"],
        bounds=lambda _, j, __: (finite(lp.lower[j]), finite(lp.upper[j])),
        within=lambda _, j, __: pyo.Integers if j in lp.integers else pyo.Reals,
    )

    def dot(row):
        return sum(a * x for a, x in zip(row.tolist(), model.x.values(), strict=True))

    model.goal = pyo.Objective(
        expr=dot(lp.c) + 5, sense=pyo.maximize if lp.sense == "max" else pyo.minimize
    )
    model.rows = pyo.ConstraintList()
    for row, low, high in zip(lp.A.toarray(), lp.row_lower, lp.row_upper, strict=True):
        model.rows.add((finite(low), dot(row), finite(high)))
    model.write(path, io_options={"symbolic_solver_labels": True})
    return 5


def by_glpk(lp, path):
    if not shutil.which("glpsol"):
        pytest.skip("glpsol is not installed")

    def dot(row):
        return " + ".join(f"({a}) * x{j}[1,'a-b']" for j, a in enumerate(row))

    lines = []
    for j, (low, high) in enumerate(zip(lp.lower, lp.upper, strict=True)):
        parts = ["integer"] * (j in lp.integers) + [f">= {low}"] * (finite(low) is not None)
        parts += [f"<= {high}"] * (finite(high) is not None)
        lines.append(f"var x{j}{{1..1, {{'a-b'}}}} {', '.join(parts)};")
    lines.append(f"{lp.sense}imize goal: {dot(lp.c)} + 5;")
    for i, (row, low, high) in enumerate(
        zip(lp.A.toarray(), lp.row_lower, lp.row_upper, strict=True)
    ):
        lines.append(f"s.t. r{i}: {f'{low} <= ' * bool(np.isfinite(low))}{dot(row)} <= {high};")
    flag = {"lp": "--wlp", "mps": "--wmps", "free": "--wfreemps"}[path.rpartition(".")[2]]
    command = ["glpsol", "--check", "--math", "/dev/stdin", flag, path]
    subprocess.run(
        command, input="\n".join([*lines, "end;\n"]), text=True, check=True, capture_output=True
    )
    return 5 * (flag == "--wlp")  # its MPS leaves the constant out


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("writer", "path"),
    [
        *((w, p) for w in (by_pulp, by_pyomo, by_glpk) for p in ("m.lp", "m.mps")),
        (by_glpk, "m.free"),
    ],
)
def test_the_optimum_survives(writer, path, caplog):
    for seed in range(25):
        lp = program(seed)
        constant = writer(lp, path) or 0
        unmarked = writer is by_glpk and path != "m.lp"
        if unmarked:
            load_problem(path)
            assert "do not record the sense" in caplog.text
        read = load_problem(path, **({"sense": lp.sense} if unmarked else {}))
        expected = highs.solve(lp).best.objective + constant
        assert highs.solve(read).best.objective == pytest.approx(expected, abs=1e-5), seed
