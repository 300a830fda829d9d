"""The limits that the [budget] table gives each problem."""

import json
from functools import cache

from algorithms import Budget, InputError
from algorithms.core.errors import located
from runner.identity.limits import encode_limits
from runner.outcomes import gap_unit
from runner.plan.formulas import Formula
from runner.plan.spec import BudgetTable, Limits, validated
from storage.records import ProblemRecord

_formula = cache(Formula)


def limits_for(table: BudgetTable, problem: ProblemRecord) -> str:
    given, features = (
        table.model_dump(exclude_none=True, exclude={"clock"}),
        json.loads(problem.features),
    )
    with located(f"on {problem.name}"):
        for name, text in given.items():
            if isinstance(text, str):
                _formula(text).check(features, "feature")
                value = _formula(text)(features)
                # 0.1 * 3 is to be the same limit, and so the same run, as 0.3.
                value = float(f"{value:.12g}") if isinstance(value, float) else value
                whole = name == "evaluations" and isinstance(value, float) and abs(value) < 1e300
                given[name] = round(value) if whole else value
        limits = validated(Limits, given)
    budget = Budget(
        limits.evaluations, limits.seconds, _target(limits, problem), table.clock or "wall"
    )
    return encode_limits(budget, limits.timeout)


def _target(limits: Limits, problem: ProblemRecord) -> float | None:
    gap, error, known = limits.target_gap, limits.target_error, problem.best_known
    if gap is None and error is None:
        return None
    if known is None:
        key = "target_error" if gap is None else "target_gap"
        raise InputError(f"{key} needs a best_known value, and {problem.name} has none")
    slack = max((gap or 0) * float(gap_unit(known, problem.absolute)), error or 0)
    return known + (slack if problem.sense == "min" else -slack)
