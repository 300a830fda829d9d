"""Writes a solution as a TSPLIB tour file."""

from algorithms.core.errors import InputError
from storage.queries import Record


def tour_file(row: Record) -> str:
    """Return the text of a .tour file for a row from `best` or `solve`. TSPLIB counts cities from 1."""
    tour = row["solution"]
    is_tour = isinstance(tour, list) and all(type(city) is int for city in tour)
    if not is_tour or sorted(tour) != list(range(len(tour))):
        raise InputError(f"the solution of {row['problem']} is not a tour; write it as .json")
    header = [
        f"NAME : {row['problem']}.tour",
        f"COMMENT : Length {row['objective']:.15g}, found by {row['solver']} in run {row['run_id']}",
        "TYPE : TOUR",
        f"DIMENSION : {len(tour)}",
        "TOUR_SECTION",
    ]
    return "\n".join([*header, *(str(city + 1) for city in tour), "-1", "EOF", ""])
