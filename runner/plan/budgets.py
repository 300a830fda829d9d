"""Works out the limits that the [budget] table gives the runs on one problem.

They differ between problems in two ways. A limit may be a formula of the problem's features, and a
target gap or error becomes an objective value by way of the problem's best known value.
"""

import json
from collections.abc import Mapping
from functools import cache
from typing import Any

from algorithms import Budget, InputError
from algorithms.core.errors import located
from runner.identity.limits import encode_limits
from runner.outcomes import gap_unit
from runner.plan.grids.ranges import to_12_digits
from runner.plan.sweep_file.formulas import Formula
from runner.plan.sweep_file.spec import BudgetTable, Distance, Evaluations, Seconds, Timeout
from runner.plan.sweep_file.tables import Table, validated
from storage.records import ProblemRecord

_parsed = cache(Formula)
_TOO_LARGE_TO_ROUND = 1e300
"""A number of evaluations of this size is left as it is, since `round` fails on infinity."""


class _NumericBudget(Table):
    """The limits of the [budget] table once its formulas have been worked out."""

    evaluations: Evaluations | None = None
    seconds: Seconds | None = None
    target_gap: Distance | None = None
    target_error: Distance | None = None
    timeout: Timeout | None = None


def limits_for(table: BudgetTable, problem: ProblemRecord) -> str:
    """Return the limits of a run on the problem, as the JSON that is part of the run's id."""
    given = table.limits()
    features = json.loads(problem.features)
    with located(f"on {problem.name}"):
        for key, value in given.items():
            if isinstance(value, str):
                given[key] = _work_out(key, _parsed(value), features)
        numbers = validated(_NumericBudget, given)
    target = _target(numbers.target_gap, numbers.target_error, problem)
    budget = Budget(numbers.evaluations, numbers.seconds, target, table.clock or "wall")
    return encode_limits(budget, numbers.timeout)


def _work_out(key: str, formula: Formula, features: Mapping[str, Any]) -> Any:
    """Return the formula's result for the limit `key`. The caller checks that it makes sense."""
    formula.check(features, "feature")
    value = formula(features)
    if not isinstance(value, float):
        return value
    value = to_12_digits(value)  # 0.1 * 3 is to be the same limit, and so the same run, as 0.3
    if key == "evaluations" and abs(value) < _TOO_LARGE_TO_ROUND:
        return round(value)
    return value


def _target(gap: float | None, error: float | None, problem: ProblemRecord) -> float | None:
    """Return the objective value at which a run stops: the easier of the two, if both are given."""
    if gap is None and error is None:
        return None
    known = problem.best_known
    if known is None:
        key = "target_error" if gap is None else "target_gap"
        raise InputError(f"{key} needs a best_known value, and {problem.name} has none")
    distance = max((gap or 0) * float(gap_unit(known, problem.absolute)), error or 0)
    return known + (distance if problem.sense == "min" else -distance)
