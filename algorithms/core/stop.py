"""Why a run ends, who may say so, and the exception that ends it."""

from enum import StrEnum


class StopRun(BaseException):
    """Raised inside a solver, by the methods of its `Run`, when the run is over.

    A solver need not catch it. It does not derive from `Exception`, so `except Exception` lets it
    pass. A solver that does catch it may tidy up, but nothing that it finds afterwards counts.
    """


class StopThread(StopRun, Exception):
    """StopRun for the solver's other threads.

    It is an ordinary Exception, because a pool's thread dies of any other kind and hangs its pool.
    """


class StopReason(StrEnum):
    """The values of a run's `stop_reason` that mean something to the runner.

    A solver may also stop with any other word, which is stored as it is.
    """

    EVALUATIONS = "evaluations"
    """The budget of evaluations was spent."""
    SECONDS = "seconds"
    """The budget of time was spent."""
    TARGET = "target"
    """A feasible solution reached the target."""
    TIMEOUT = "timeout"
    """The run was still going at its hard limit, and was ended from outside."""
    ERROR = "error"
    """The run failed."""
    IMPORTED = "imported"
    """The result was read from a table, and no solver ran."""
    FINISHED = "finished"
    """The solver returned without giving a reason."""
    OPTIMAL = "optimal"
    """The solver proved its solution to be optimal."""
    UNBOUNDED = "unbounded"
    """The solver proved that the objective has no limit."""
    SAT = "sat"
    """The solver showed that the formula can be satisfied."""
    INFEASIBLE = "infeasible"
    """The solver proved that no solution is feasible."""
    UNREACHABLE = "unreachable"
    """The solver proved that no path leads to the destination."""
    UNSAT = "unsat"
    """The solver proved that the formula cannot be satisfied."""


RUNNER_ONLY = (
    StopReason.EVALUATIONS,
    StopReason.SECONDS,
    StopReason.TARGET,
    StopReason.TIMEOUT,
    StopReason.ERROR,
    StopReason.IMPORTED,
)
"""The reasons that only the runner can know."""
SOLVABLE = (StopReason.OPTIMAL, StopReason.UNBOUNDED, StopReason.SAT)
"""The proofs that say that the problem has a solution."""
UNSOLVABLE = (StopReason.INFEASIBLE, StopReason.UNREACHABLE, StopReason.UNSAT)
"""The proofs that say that it has none."""
PROOFS = SOLVABLE + UNSOLVABLE
