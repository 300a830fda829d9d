"""Everything that users' programs can name, as plain data."""

import inspect

import typer

import algorithms
import algorithms.discrete
import runner
from cli.main import app
from runner.plan.sweep_file import objective, program, slurm, spec


def surface():
    return {"python": dict(_python()), "flags": _flags(), "keys": _keys(), "built_in": _built_in()}


def _python():
    """Each name's parameters as [name, kind, default]; None for what is not called."""
    for module in (runner, algorithms, algorithms.discrete):
        for name in module.__all__:
            value = getattr(module, name)
            yield f"{module.__name__}.{name}", _parameters(value)
            for member in dir(value) if inspect.isclass(value) else ():
                if not member.startswith("_") and not hasattr(BaseException, member):
                    yield f"{module.__name__}.{name}.{member}", _parameters(getattr(value, member))


def _parameters(value):
    try:
        found = inspect.signature(value).parameters.values()
    except (TypeError, ValueError):
        return None
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in found]


def _flags():
    return {
        name: sorted(flag for p in command.params for flag in p.opts if flag.startswith("-"))
        for name, command in typer.main.get_command(app).commands.items()
    }


def _keys():
    tables = {
        "top": spec.Spec,
        "budget": spec.BudgetTable,
        "resources": spec.Resources,
        "tune": spec.Tuning,
        "sampling": spec.Sampling,
        "range": spec.Range,
        "problem": spec.ProblemEntry,
        "objective": objective.Objective,
        "solver": spec.SolverEntry,
        "program": program.ProgramEntry,
        "slurm": slurm.Slurm,
    }
    return {name: sorted(table.model_fields) for name, table in tables.items()}


def _built_in():
    return {
        f"{row['type']} {row['name']}": {p["name"]: p["default"] for p in row["parameters"]}
        for row in runner.catalogue()
    }
