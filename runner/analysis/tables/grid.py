"""The table that papers print, with a row for each problem and a column for each configuration.

The best cell of a row is bold, and a star marks those that it significantly beats. Two sets of cells
are at work. `cells` are under the measure that ranks them, and `shown` are the same runs under the
measure that is printed. They differ because the default measure is not a single number.

A cell is the runs of one configuration (a solver with one setting of its parameters) on one
problem, and `Cells` holds all those of an analysis.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from runner.analysis.cells.cells import Cells, significant_digits
from runner.analysis.cells.measures import INFEASIBLE
from runner.analysis.cells.names import show_value
from runner.analysis.stats.pairs import Pairs, pairs_to_test
from runner.analysis.tables.formats import Printed, annotated, for_people, percentage
from runner.caveats import listed


class _Row(NamedTuple):
    """A problem, or a group of problems.

    Attributes:
        heading: The problem's name, or the features' values that make the group.
        cells: Its cells, under the measure that ranks them.
        numbers: What to print for each configuration.
        relative: Whether those are relative gaps, to be printed as percentages.
        bold: The best configurations.
        notes: What its numbers leave out.
    """

    heading: dict[str, Any]
    cells: Cells
    numbers: pd.Series
    relative: bool
    bold: list[int]
    notes: list[str]


def grid(cells: Cells, alpha: float = 0.05) -> pd.DataFrame:
    """Return the table of these cells, with stars at the significance level `alpha`.

    The frame holds the numbers. Its `attrs` have the rows and the footer as they are `printed`,
    the name of the `single_best` configuration, and the `virtual_best` mean.
    """
    if cells.features:
        cells = cells.shared()
        shown = cells.additive
        rows = list(_rows_of_groups(cells, shown))
    else:
        shown = cells.started().plain
        rows = list(_rows_of_problems(cells, shown))
    keys = list(cells.features or ["problem"])
    columns = {config: _column(cells.configs["name"][config], keys) for config in cells.order}
    printed, star_notes = _printed_rows(rows, shown, columns, alpha)
    notes = [*shown.notes, *(note for row in rows for note in row.notes), *star_notes]
    numbers = [row.heading | row.numbers.rename(columns).to_dict() for row in rows]
    frame = pd.DataFrame(numbers, columns=[*keys, *columns.values()])
    frame.attrs |= {"printed": printed, "footer": 0}
    annotated(frame, _caption(cells, shown, alpha), notes)
    complete = [row for row in rows if len(row.cells.configs) == len(columns)]
    if len(rows) > 1 and complete:
        _add_footer(frame, shown, columns, complete)
    return frame


def _printed_rows(
    rows: list[_Row], shown: Cells, columns: dict[int, str], alpha: float
) -> tuple[list[dict[str, Any]], list[str]]:
    """Return the rows with bold and stars, and notes on those with too few runs for any star."""
    printed = []
    rows_needing = defaultdict(list)
    for row in rows:
        stars, needed = _stars(row, alpha)
        line: dict[str, Any] = {key: show_value(value) for key, value in row.heading.items()}
        if needed:
            rows_needing[needed].append(" ".join(line.values()))
        line |= dict.fromkeys(columns.values())
        for config in row.cells.configs.index:
            number = _printed(shown, row.numbers.get(config, np.nan), row.relative)
            mark = "*" if config in stars else ""
            line[columns[config]] = number._replace(bold=config in row.bold, mark=mark)
        printed.append(line)
    notes = [
        f"With so few runs, no star is possible on {listed(names)}: use {needed}."
        for needed, names in rows_needing.items()
    ]
    return printed, notes


def _column(name: str, keys: list[str]) -> str:
    """Return a configuration's column name, which must differ from the key columns' names."""
    return f"{name}_" if name in keys else name


def _rows_of_problems(cells: Cells, shown: Cells) -> Iterator[_Row]:
    for problem, numbers in shown.numbers.iterrows():
        part = cells.on([problem])
        own = part.table.droplevel("problem")
        bold = own.index[(own.place == own.place.min()) & (own.tier < INFEASIBLE)]
        heading = {"problem": cells.problems["name"][problem]}
        yield _Row(heading, part, numbers, shown.relative[problem], bold.tolist(), [])


def _rows_of_groups(cells: Cells, shown: Cells) -> Iterator[_Row]:
    """The best printed number is bold. Among equals, the ranks decide."""
    for heading, own in shown.groups():
        part = cells.on(own.problems.index)
        total = own.total
        merit = significant_digits(total.numbers * shown.measure.sign).fillna(np.inf)
        has_result = (part.table.tier < INFEASIBLE).groupby("config").any()
        ranks = part.ranks.mean()[(merit == merit.min()) & has_result]
        bold = ranks.index[ranks == ranks.min()].tolist()
        yield _Row(heading, part, total.numbers, total.relative, bold, total.notes)


def _stars(row: _Row, alpha: float) -> tuple[set[int], str]:
    """Return the configurations that a bold one beats, and advice such as "at least 4 seeds".

    The advice is empty unless there are too few runs for any star.
    """
    others = [config for config in row.cells.configs.index if config not in row.bold]
    tests = Pairs(row.cells, alpha)
    if not (row.bold and others):
        return set(), ""
    pairs = pairs_to_test([*row.bold, *others], len(row.bold))
    found = tests.verdicts(pairs)
    beats = found.significant & (found.effect > 0)
    stars = {b for (a, b), won in zip(pairs, beats, strict=True) if won and a in row.bold}
    needed = [tests.runs_needed(row.bold[0], other) for other in others]
    advice = needed[0] if all(needed) and not stars else ""
    return stars - set(row.bold), advice


def _add_footer(
    frame: pd.DataFrame, shown: Cells, columns: dict[int, str], rows: list[_Row]
) -> None:
    """Add the means, the wins on these rows, and the single and the virtual best to the frame's `attrs`."""
    key = frame.columns[0]
    means = shown.additive
    total = means.total
    label = "mean" if means is shown else "mean gap"
    line = {columns[c]: _printed(means, mean, total.relative) for c, mean in total.numbers.items()}
    wins = {name: sum(config in row.bold for row in rows) for config, name in columns.items()}
    footer = [{key: label} | line, {key: "wins"} | wins]
    merit = significant_digits(total.numbers * means.measure.sign)
    if len(columns) > 1 and np.isfinite(total.virtual_best):
        best = [name for config, name in columns.items() if merit.get(config) == merit.min()]
        virtual = _printed(means, total.virtual_best, total.relative)
        footer.append({key: "single best"} | {name: line[name] for name in best})
        footer.append({key: "virtual best"} | dict.fromkeys(best, virtual))
        frame.attrs |= {"single_best": best[0], "virtual_best": float(total.virtual_best)}
        frame.attrs["measure"] += ". The virtual best is the mean of each problem's best"
    frame.attrs |= {"printed": frame.attrs["printed"] + footer, "footer": len(footer)}
    annotated(frame, frame.attrs["measure"], [*frame.attrs["notes"], *means.notes, *total.notes])


def _printed(cells: Cells, number: float, relative: bool) -> Printed:
    if np.isnan(number):  # as where the problem has no solution to measure from
        return Printed("-", number)
    if relative:
        return percentage(float(number))
    return Printed(for_people(cells.measure.name, float(number)), float(number))


def _caption(cells: Cells, shown: Cells, alpha: float) -> str:
    over = "over seeds" if shown.measure.mean else "median over seeds"
    if cells.features:
        over += ", then the mean over each group's problems"
    ranked = f" (ranking {cells.measure.text})" if cells.measure.text.startswith("solved") else ""
    return (
        f"{shown.measure.text}, {over}. The best of a row is bold{ranked}; * is significantly "
        f"worse than it at the {alpha:g} level, judged by that row's runs"
    )
