"""runner list"""

from typing import Annotated

from typer import Argument

from cli import options
from cli.options import Format
from cli.output import show


def listing(
    only: Annotated[str | None, Argument(help="'problems', 'solvers' or one name.")] = None,
    format: options.FormatOption = None,
) -> None:
    """List the problem kinds and solvers, with their parameters."""
    import runner
    from algorithms.core.errors import choose
    from runner.analysis.tables.formats import for_people

    rows = runner.catalogue()
    if only:
        only = choose(only, ["problems", "solvers", *(row["name"] for row in rows)], "name")
        rows = [row for row in rows if only in (row["name"], f"{row['type']}s")]
    if format not in (None, Format.table):
        show(rows, format)
        return
    for row in rows:
        fits = f" [{', '.join(row['fits'])}]" if row["fits"] else ""
        print(f"{row['type']} {row['name']}{fits}\n    {row['description']}")
        for p in row["parameters"]:
            default = "" if p["default"] is None else f" = {for_people('', p['default'])}"
            declared = f"{p['name']}: {p['type']}{default}{' (required)' * p['required']}"
            print(f"    {declared:<34}  {p['description']}".rstrip())
        print()
