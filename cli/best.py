"""The command `runner best`: the best run on each problem, and its solution."""

from cli import options
from cli.output import show, write

_BRIEF = ["problem", "objective", "feasible", "gap", "label", "params", "seed", "run_id"]
_MOST_NAMED = 10


def best(
    sweep: options.Sweep = None,
    db: options.Db = None,
    problem: options.OneProblem = None,
    where: options.Where = None,
    format: options.FormatOption = None,
    output: options.Output = None,
) -> None:
    """Show the best run on each problem.

    JSON and CSV include the solutions; -o FILE.tour writes one as a TSPLIB tour.
    """
    import runner
    from runner.analysis.tours import tour_file

    with runner.open_results(db) as results:
        rows = results.best(sweep, problem=problem, where=where)
    if not output or output.suffix.lower() != ".tour":
        show(rows, format, output, brief=_BRIEF)
    elif len(rows) == 1:
        write(tour_file(rows[0]), output)
    else:
        names = ", ".join(row["problem"] for row in rows[:_MOST_NAMED]) or "none has a solution yet"
        raise runner.InputError(f"a .tour file holds one tour. Choose with --problem: {names}")
