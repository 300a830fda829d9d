"""The steps that tell a planning driver about the parameters of a user's function.

Their types and checks may be the user's own, which a driver never imports. So it gets plain facts
about them, and sends here any value that it cannot check by itself.
"""

import enum
import io
import pickle
from functools import cache
from pathlib import Path
from typing import Any

from algorithms import InputError, Problem, Solver
from algorithms.core.errors import located
from algorithms.core.parameters.literals import PathText
from algorithms.core.parameters.signature import Parameter, Parameters
from runner.build import class_name
from runner.protocol import ParameterFacts, Signature
from runner.usercode.objects import unpack
from runner.worker.load import Worker

_KNOWN_TO_DRIVERS = {"builtins", "typing", "inspect", "operator", "_operator", "copyreg", "pathlib"}
_KNOWN_TO_DRIVERS |= {"annotated_types", "pydantic", "pydantic_core", "numpy"}


def signature(
    worker: Worker, function: str, name: str, leading: int, is_solver: bool
) -> Signature | None:
    """Return what planning needs of a function that has been imported, or None if it is a problem.

    `name` is what errors call it, and `leading` is how many arguments come before its parameters.
    """
    found = worker.code.load(0, function)
    solver = None
    if is_solver:
        solver = Solver(name, found)
    elif isinstance(found, Problem):
        return None
    elif not callable(found):
        raise InputError(f"{name} is a {type(found).__name__}, not a function or a Problem")
    with located(name):
        parameters = _parameters(worker, function, leading)
    declared = list(map(_facts, parameters.declared.values()))
    if not solver:
        return Signature(declared, parameters.open)
    classes = set(map(class_name, solver.problem_types))
    checks = bool(solver.traits.check) or any(each.takes_solution for each in declared)
    return Signature(
        declared, parameters.open, solver.traits.endless, classes, checks, solver.traits.version
    )


def check_value(worker: Worker, function: str, leading: int, name: str, packed: bytes) -> Any:
    """Validate a pickled value of the parameter `name`, and return its stored form."""
    parameter = _parameters(worker, function, leading).find(name)
    value = unpack(packed)
    return parameter.check(_with_paths(value) if parameter.takes_anything else value)


def restore_value(worker: Worker, function: str, leading: int, name: str, stored: Any) -> Any:
    """Return a stored value of the parameter `name` as a sweep's formulas should see it."""
    return _for_formulas(_parameters(worker, function, leading).find(name).restore(stored))


@cache
def _parameters(worker: Worker, function: str, leading: int) -> Parameters:
    return Parameters(worker.code.load(0, function), leading)


def _facts(parameter: Parameter) -> ParameterFacts:
    return ParameterFacts(
        parameter.name,
        _for_formulas(parameter.default),
        parameter.stored_default,
        parameter.integral,
        parameter.takes_solution,
        parameter.type_name,
        parameter.annotation if _is_known_to_drivers(parameter.annotation) else None,
    )


def _with_paths(value: Any) -> Any:
    """Turn text that was given as a path into a Path again, inside containers too."""
    if type(value) in (list, tuple):
        return type(value)(map(_with_paths, value))
    if type(value) is dict:
        return {key: _with_paths(item) for key, item in value.items()}
    return Path(value) if isinstance(value, PathText) else value


def _for_formulas(value: Any) -> Any:
    """Return the value in a form that a driver can load: an enum's value, or at worst its text."""
    if isinstance(value, enum.Enum):
        value = value.value
    return value if _is_known_to_drivers(value) else repr(value)


def _is_known_to_drivers(value: Any) -> bool:
    """Whether it can be unpickled without the user's code or libraries."""

    class Unpickler(pickle.Unpickler):
        def find_class(self, module: str, name: str) -> Any:
            if module.partition(".")[0] not in _KNOWN_TO_DRIVERS:
                raise ImportError(module)
            return super().find_class(module, name)

    try:
        Unpickler(io.BytesIO(pickle.dumps(value))).load()
    except Exception:  # whatever a class raises to refuse
        return False
    return True
