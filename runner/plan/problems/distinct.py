"""Makes a sweep's problems distinct: each appears once, under a name of its own."""

import logging
from collections import Counter
from collections.abc import Iterable

from algorithms import InputError
from runner.identity.definitions import identity
from runner.plan.problems.group import PlannedProblem

log = logging.getLogger("runner")


def without_repeats(problems: Iterable[PlannedProblem]) -> list[PlannedProblem]:
    """Return the first of each set of problems with one content. Warns of any name that is lost."""
    by_key: dict[str, PlannedProblem] = {}
    for problem in problems:
        first = by_key.setdefault(identity(problem.definition), problem)
        if first.name != problem.name:
            log.warning("%s is the same problem as %s; it runs once.", problem.name, first.name)
    return list(by_key.values())


def make_names_distinct(problems: list[PlannedProblem]) -> None:
    """Put its file's folder before each name that is shared. Raises InputError if one still is."""
    uses = Counter(problem.name for problem in problems)
    for problem in problems:
        if uses[problem.name] > 1 and problem.path:
            problem.name = f"{problem.path.absolute().parent.name}/{problem.name}"
    name, count = Counter(problem.name for problem in problems).most_common(1)[0]
    if count > 1:
        raise InputError(f"{count} different problems are called '{name}'. Give each entry a name.")
