"""runner summary"""

from cli import options
from cli.output import show_frame


def summary(
    sweep: options.Sweep = None,
    db: options.Db = None,
    format: options.FormatOption = None,
    output: options.Output = None,
) -> None:
    """Summarise each configuration on each problem."""
    import runner

    with runner.open_results(db) as results:
        show_frame(results.summary(sweep), format, output)
