"""The command `runner list`: an index of the problem kinds and solvers, or some of them in full.

A problem kind is a named way to make problems, such as `tsp`, which reads a file, or `sphere`.
"""

from typing import Annotated, Any

from typer import Argument

from cli import options
from cli.output import is_table, show
from cli.terminal import harmless, paragraphs

Entry = dict[str, Any]
"""A row of `runner.catalogue()`: one problem kind or solver."""


def listing(
    only: Annotated[
        str | None, Argument(help="Show these in full: one name, 'problems' or 'solvers'.")
    ] = None,
    format: options.FormatOption = None,
) -> None:
    """List the problem kinds and solvers, or show one's parameters."""
    import runner
    from algorithms.core.errors import choose

    catalogue = runner.catalogue()
    entries = catalogue
    if only:
        names = [entry["name"] for entry in catalogue]
        only = choose(only, ["problems", "solvers", *names], "name")
        entries = [entry for entry in catalogue if only in (entry["name"], f"{entry['type']}s")]
    if not is_table(format):
        show(entries, format)
    elif only:
        for entry in entries:
            print(harmless(_in_full(entry, catalogue)), end="\n\n")
    else:
        _print_index(catalogue)


def _print_index(catalogue: list[Entry]) -> None:
    for role, heading in (("problem", "problem kind"), ("solver", "solver")):
        entries = [entry for entry in catalogue if entry["type"] == role]
        show([{heading: entry["name"], "description": entry["description"]} for entry in entries])
        print()
    print(
        paragraphs(
            "'runner list NAME' shows one in full: its parameters, and what it fits.\n"
            "'runner list problems' and 'runner list solvers' show all of them in full."
        )
    )


def _in_full(entry: Entry, catalogue: list[Entry]) -> str:
    """Describe an entry. In brackets are a kind's file extensions, or the kinds that a solver takes."""
    fits = f" [{', '.join(entry['fits'])}]" if entry["fits"] else ""
    details = [entry["description"], *map(_parameter_line, entry["parameters"])]
    if entry["type"] == "problem":
        solvers = [other["name"] for other in catalogue if entry["name"] in other["fits"]]
        if solvers:
            details.append(f"Solvers that fit: {', '.join(solvers)}")
    return "\n    ".join([f"{entry['type']} {entry['name']}{fits}", *details])


def _parameter_line(parameter: dict[str, Any]) -> str:
    from runner.analysis.tables.formats import for_people

    declared = f"{parameter['name']}: {parameter['type']}"
    if parameter["default"] is not None:
        declared += f" = {for_people('', parameter['default'])}"
    if parameter["required"]:
        declared += " (required)"
    return f"{declared:<34}  {parameter['description']}".rstrip()
