"""Turns what a program prints into a run's trace and best solution.

A line that tells something is a report: a JSON object, or a match of one of the user's patterns.
A report with a solution is scored by the problem at once. A bare value is taken on trust, until a
later report gives the solution that it belongs to.
"""

import json
import math
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from algorithms import Problem, Run
from algorithms.core.errors import RunFailed
from algorithms.core.problem import InstanceFile, score_of
from algorithms.core.recording.record import Best
from algorithms.core.run import record_of
from algorithms.opaque import Opaque

_RESULT_FIELDS = ("objective", "violation", "evaluations", "solution")
FIELDS = (*_RESULT_FIELDS, "bound", "status")
"""What a report may hold, besides `info`."""
_STATUSES = {"satisfiable": "sat", "unsatisfiable": "unsat", "optimum found": "optimal"}
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
Report = dict[str, Any]


class ReportReader:
    """Reads one program's lines, and passes what they report to its run.

    Args:
        problem: The problem that scores the solutions.
        run: The run to report to.
        patterns: Regular expressions whose groups are named after FIELDS. Without any, lines are JSON.
        first_index: What the program counts from. It is taken off each item of a solution.
        file: The instance file that the program was given, whose terms its reports are in.
    """

    def __init__(
        self,
        problem: Problem,
        run: Run,
        patterns: Sequence[str],
        first_index: int,
        file: InstanceFile | None,
    ) -> None:
        self._file = file or InstanceFile("", b"")
        self.status: str | None = None
        """The last status that the program has reported in time."""
        self._problem, self._run = problem, run
        self._patterns = [re.compile(pattern) for pattern in patterns]
        self._first_index = first_index
        self._sign = -1 if problem.sense == "max" else 1
        self.results = 0
        """How many results it has reported, in time or not."""

    def read_line(self, line: str) -> None:
        """Take in one line. Raise StopRun once the budget is spent.

        Call it after that too, as a program may print its solution only when it is told to stop.
        """
        try:
            report = self._match(line) if self._patterns else _from_json(line)
            if report:
                try:
                    self._take_result(report)
                finally:
                    self._take_extras(report)
        except (ValueError, TypeError, LookupError, RecursionError, OverflowError) as error:
            message = f"{error}. The program printed: {line[:300]}"
            raise RunFailed("the program's report is malformed", message) from None

    def _match(self, line: str) -> Report:
        report: Report = {}
        for pattern in self._patterns:
            if match := pattern.search(line):
                groups = match.groupdict() or {"objective": match[1]}
                report |= {name: text for name, text in groups.items() if text is not None}
        if told := [name for name in report if name.startswith("info_")]:
            report["info"] = {
                name.removeprefix("info_"): _number_or_text(report.pop(name)) for name in told
            }
        if "solution" in report:
            words = _NUMBER.findall(report["solution"])
            report["solution"] = list(map(_number_or_text, words))
        return report

    def _take_extras(self, report: Report) -> None:
        """Take a report's info, bound and status.

        Programs also print such keys for people, so a value of another type is passed over.
        """
        run = self._run
        bound = _number_or_text(report.get("bound"))
        if isinstance(report.get("info"), dict):
            run.info.update(report["info"])
        if isinstance(bound, int | float):
            run.bound(bound / self._file.scale - self._sign * self._file.slack)
        if isinstance(report.get("status"), str) and not run.over:
            word = report["status"].strip().lower()
            self.status = _STATUSES.get(word, word)

    def _agrees(self, scored: float, printed: float) -> bool:
        """Tell whether a printed value, in the problem's scale, may be the scored one after rounding."""
        return (
            self._run.noisy
            or _rounds_to(scored, printed)
            or abs(scored - printed) <= self._file.slack
        )

    def _take_result(self, report: Report) -> None:
        """Take a report's solution, objective and count of evaluations."""
        run = self._run
        claimed = float(report["objective"]) / self._file.scale if "objective" in report else None
        objective, violation = claimed, float(report.get("violation", 0))
        if violation < 0:
            raise ValueError("a violation cannot be negative")
        solution = self._in_problems_terms(report.get("solution"))
        if solution is not None and not isinstance(self._problem, Opaque):
            objective, violation = score_of(self._problem, solution)
            if claimed is not None and not self._agrees(objective, claimed):
                raise _mismatch(claimed, objective)
        if solution is not None and run.best and run.best.solution is None:
            self._attach_solution(run.best, solution, objective, violation, claimed is not None)
        more = max(0, int(float(report.get("evaluations", 0))) - run.evaluations)
        if objective is None or (run.best and self._repeats(run.best, objective, solution)):
            run.spend(more)
            return
        self.results += 1
        run.report(solution, objective, violation=violation, evaluations=more)

    def _in_problems_terms(self, solution: Any) -> Any:
        if solution is not None and self._first_index:
            solution = [item - self._first_index for item in solution]
        if solution is not None and self._file.read:
            solution = self._file.read(solution)
        return solution

    def _attach_solution(
        self, best: Best, solution: Any, objective: float | None, violation: float, has_claim: bool
    ) -> None:
        """Give the best value, which came without a solution, the solution that it belongs to."""
        if objective is None:
            record_of(self._run).best = best._replace(solution=solution)
        elif self._agrees(objective, best.objective):
            encoded = self._problem.encode(solution)
            record_of(self._run).best = best._replace(
                solution=encoded, objective=objective, violation=violation
            )
        elif not has_claim and self._sign * objective > self._sign * best.objective:
            raise _mismatch(best.objective, objective)

    def _repeats(self, best: Best, objective: float, solution: Any) -> bool:
        """Whether a bare value is just the best one again, printed with fewer digits."""
        return (
            solution is None
            and best.solution is not None
            and self._agrees(best.objective, objective)
        )


def _number_or_text(value: Any) -> Any:
    if isinstance(value, str) and _NUMBER.fullmatch(word := value.strip()):
        return int(word) if word.lstrip("+-").isdigit() else float(word)
    return value


def _from_json(line: str) -> Report:
    if not line.lstrip().startswith("{"):
        return {}
    try:
        found = json.loads(line)
    except ValueError:
        names_a_result = any(f'"{field}"' in line for field in _RESULT_FIELDS)
        if names_a_result and line.rstrip().endswith("}"):
            raise
        return {}  # a message, or a line that our signal cut short
    return {key: found[key] for key in (*FIELDS, "info") if found.get(key) is not None}


def _rounds_to(scored: float, printed: float) -> bool:
    """Tell whether `printed` is `scored` to its last decimal, or to the six digits of C's %g."""
    exponent = Decimal(repr(printed)).as_tuple().exponent
    half_digit = 0.5 * 10.0**exponent if isinstance(exponent, int) and printed % 1 else 0.0
    is_six_digits = float(f"{scored:g}") == printed and (scored % 1 or abs(scored) >= 1e6)
    return bool(is_six_digits) or math.isclose(
        scored, printed, rel_tol=1e-9, abs_tol=max(half_digit, 1e-9)
    )


def _mismatch(claimed: float, scored: float) -> RunFailed:
    return RunFailed(
        "score mismatch",
        f"the program claimed objective {claimed!r}, but its solution scores {scored!r}",
    )
