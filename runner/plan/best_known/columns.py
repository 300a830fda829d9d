"""Reads best known values from a table, such as a spreadsheet or one copied from a paper.

The column of names and the column of values are recognised by their headings, unless the user's keys
name them. A table with no header that we recognise is called bare, and its columns are "1", "2" and so
on. Where two readings would give different values, the table is refused with the key that settles it.
"""

import re
from pathlib import Path
from typing import Any

from algorithms.core.errors import InputError
from algorithms.reading import tables
from algorithms.reading.tables import Table, words_of
from runner.plan.best_known.known import Known
from runner.plan.sweep_file.spec import KnownTable

_NAME_HEADING = re.compile(
    r"((instance|problem|file|graph|model|data ?set|benchmark|inst) ?)?(name|id)?|(file ?)?path"
)
_BEST = r"best( ?known)?|bk[sv]|opt|optimum|optimal|known optimum|ub|upper ?bound|primal ?bound"
_QUANTITY = r"solution|sol|value|val|objective|obj|cost|tour|length|makespan|z"
_VALUE_HEADING = re.compile(rf"({_BEST})( ?({_QUANTITY}))*|({_QUANTITY})( ({_QUANTITY}))*")
_LOWER_BOUND_HEADING = re.compile(r"lb|lower ?bound")
_NOT_A_VALUE_HEADING = re.compile(
    r".*(time|seconds|gap|lower|dual).*|lb|[nm]|nodes|edges|cities|size|dimension|rows|col(umn)?s|year"
)
_NOT_FEATURES = ("name", "value", "status", "sense", "file")
_WORD_FOR_NO_VALUE = re.compile(r"(?i)inf(easible)?|unbounded|open|unk(nown)?")


def read_columns(text: str, keys: KnownTable) -> dict[str, Known]:
    """Return what each row of a table says, by its case-folded name.

    `keys` are the user's choices of columns and decimal mark. Raises InputError.
    """
    table, is_bare = _read(text, keys)
    headings = list(table.rows[0][1])
    name_column = _name_column(table, headings, is_bare, keys)
    table = table._replace(rows=[(line, row) for line, row in table.rows if row[name_column]])
    others = [heading for heading in headings if heading != name_column]
    value_columns = _value_columns(table, others, is_bare, keys)
    values = _values(table, value_columns, keys)
    if table.delimiter == " " and value_columns != [headings[1]]:
        _refuse_short_rows(table)
    feature_columns = [] if is_bare else [each for each in others if each not in value_columns]
    features = _features(table, feature_columns)

    by_name: dict[str, Known] = {}
    for (line, row), value, row_features in zip(table.rows, values, features, strict=True):
        known = _known(row, value, row_features)
        first = by_name.setdefault(row[name_column].casefold(), known)
        if first.value != known.value:
            raise InputError(f"line {line}: '{row[name_column]}' appears again with another value")
    return by_name


def _read(text: str, keys: KnownTable) -> tuple[Table, bool]:
    """Return the table, which has a row or more and two columns or more, and whether it is bare."""
    table = tables.read_csv(text.encode(), lambda cells: cells if _is_header(cells, keys) else None)
    is_bare = table is None
    if table is None:
        table, _ = tables.read_headerless(text.encode())
    _clean_values(table, keys)
    if is_bare and table.rows:
        _drop_unknown_header(table, keys)
    if not table.rows or len(table.rows[0][1]) < 2:
        raise InputError(
            "no header row has the columns 'name' and 'value', and there are no rows of the two"
        )
    return table, is_bare


def _is_header(cells: list[str], keys: KnownTable) -> bool:
    def has_column(key: str | int | None, pattern: re.Pattern[str]) -> bool:
        return key.lower() in cells if isinstance(key, str) else bool(_matching(cells, pattern))

    names_have_blank_heading = len(cells) > 1 and not cells[0]
    has_names = has_column(keys.name, _NAME_HEADING) or names_have_blank_heading
    return has_names and has_column(keys.value, _VALUE_HEADING)


def _matching(headings: list[str], pattern: re.Pattern[str]) -> list[str]:
    """Return the headings whose words match the pattern, whatever their punctuation and units."""
    return [each for each in headings if words_of(each) and pattern.fullmatch(words_of(each))]


def _clean_values(table: Table, keys: KnownTable) -> None:
    """In columns that may hold values, blank words such as "open", and drop the star of an optimum."""
    chosen = ("2", str(keys.value).lower())  # the first is a bare table's
    for _, row in table.rows:
        for heading, cell in row.items():
            if heading in chosen or _VALUE_HEADING.fullmatch(words_of(heading)):
                row[heading] = "" if _WORD_FOR_NO_VALUE.fullmatch(cell) else cell.strip("*")


def _drop_unknown_header(table: Table, keys: KnownTable) -> None:
    """Remove a bare table's first row if it has no digits, and so is a header in unknown words.

    That is safe only if the values can be in just one column, whose heading does not speak against it.
    """
    cells = list(table.rows[0][1].values())
    if any(re.search(r"\d", cell) for cell in cells):
        return
    is_clear = len(cells) == 2 and not _NOT_A_VALUE_HEADING.fullmatch(words_of(cells[1]))
    if not is_clear and keys.value is None:
        raise InputError(
            f"no header row has columns such as 'name' and 'value'. {_advice(keys, 'value')}"
        )
    del table.rows[0]


def _name_column(table: Table, headings: list[str], is_bare: bool, keys: KnownTable) -> str:
    if keys.name is not None:
        return tables.column(table, keys.name, "name")
    if "name" in headings:
        return "name"
    likely = _matching(headings, _NAME_HEADING) or headings
    if is_bare:
        return likely[0]
    # A running number is no name.
    return next((each for each in likely if not tables.is_numeric(table, each)), likely[0])


def _value_columns(table: Table, headings: list[str], is_bare: bool, keys: KnownTable) -> list[str]:
    """Return those of `headings` that may hold the values. Several may fill each other's gaps."""
    if keys.value is not None:
        return [tables.column(table, keys.value, "value")]
    if is_bare:
        likely = headings
    elif "value" in headings:
        likely = ["value"]
    else:
        likely = _matching(headings, _VALUE_HEADING)
    if not likely:
        raise InputError(f"the only column of values is that of the names. {_advice(keys, 'name')}")
    columns = [heading for heading in likely if tables.is_numeric(table, heading)] or likely[:1]
    # Which bound is the best known value depends on the sense, so the two must agree.
    if all(heading.startswith(("ub", "upper")) for heading in columns):
        columns += _matching(headings, _LOWER_BOUND_HEADING)
    return columns


def _values(table: Table, columns: list[str], keys: KnownTable) -> list[float | None]:
    """Return each row's value. Those of the `columns` that give one must agree."""
    try:
        numbers = [table.numbers(heading, keys.decimal) for heading in columns]
    except tables.Ambiguous as error:
        raise InputError(f"{error}. {_advice(keys, 'decimal')}") from None
    values = []
    for (line, _), *cells in zip(table.rows, *numbers, strict=True):
        given = {cell for cell in cells if cell is not None}
        if len(given) > 1:
            raise InputError(
                f"line {line}: the columns {' and '.join(columns)} give different values. "
                f"{_advice(keys, 'value')}"
            )
        values.append(given.pop() if given else None)
    return values


def _refuse_short_rows(table: Table) -> None:
    for line, row in table.rows:
        if not all(row.values()):
            raise InputError(
                f"line {line} has fewer cells than the header, and spaces do not show which "
                "is missing. Separate the columns by commas or tabs."
            )


def _features(table: Table, columns: list[str]) -> list[dict[str, Any]]:
    """Return each row's cells in these columns, under names that a formula can use."""
    rows: list[dict[str, Any]] = [{} for _ in table.rows]
    for heading in columns:
        if not heading or heading in _NOT_FEATURES:
            continue
        name = re.sub(r"\W+", "_", heading)
        for features, cell in zip(rows, _numbers_or_text(table, heading), strict=True):
            if cell is not None:
                features[name] = cell
    return rows


def _numbers_or_text(table: Table, heading: str) -> list[Any]:
    """Return a column as numbers if all its cells are, and otherwise as text. A blank is None."""
    try:
        numbers = table.numbers(heading)
    except InputError:
        return [row[heading] or None for _, row in table.rows]
    return [int(each) if each is not None and each.is_integer() else each for each in numbers]


def _known(row: dict[str, str], value: float | None, features: dict[str, Any]) -> Known:
    status = row.get("status", "").lower()
    if status.startswith(("infeas", "unbounded")):
        value = None
    sense = row.get("sense", "").lower()[:3] or None
    return Known(value, proven=status == "optimal", sense=sense, features=features)


def _advice(keys: KnownTable, key: str) -> str:
    """Return a sentence that shows how to give this key."""
    example = '","' if key == "decimal" else "COLUMN"
    file = Path(keys.file).name
    return f'The key {key} settles it: best_known = {{ file = "{file}", {key} = {example} }}'
