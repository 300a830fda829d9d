"""Reads best known values as they are published."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

from algorithms.core.errors import InputError, located
from algorithms.reading import tables
from algorithms.reading.tables import Table, words_of
from algorithms.reading.text import decode, read_bytes
from algorithms.reading.tokens import number
from algorithms.registry import split_extension
from runner.plan.spec import KnownTable

_OURS = ("name", "value", "status", "sense", "file")
_NAME = re.compile(
    r"((instance|problem|file|graph|model|data ?set|benchmark|inst) ?)?(name|id)?|(file ?)?path"
)
_BEST = r"best( ?known)?|bk[sv]|opt|optimum|optimal|known optimum|ub|upper ?bound|primal ?bound"
_WHAT = r"solution|sol|value|val|objective|obj|cost|tour|length|makespan|z"
_VALUE = re.compile(rf"({_BEST})( ?({_WHAT}))*|({_WHAT})( ({_WHAT}))*")
_OTHER_BOUND = re.compile(r"lb|lower ?bound")
_OTHER_FIGURE = re.compile(
    r".*(time|seconds|gap|lower|dual).*|lb|[nm]|nodes|edges|cities|size|dimension|rows|col(umn)?s|year"
)
_NO_NUMBER = re.compile(r"(?i)inf(easible)?|unbounded|open|unk(nown)?")
_LISTED = re.compile(
    r"(?P<name>[^\s:,;]+)\s*:\s*(?:\[[^,\]]+,\s*)?(?P<value>[-+]?\d[\d.,]*(?:[eE][-+]?\d+)?)\]?\s*(?P<note>\(.*\))?"
)


class Known(NamedTuple):
    value: float | None
    proven: bool = False
    sense: str | None = None
    features: Mapping[str, Any] = MappingProxyType({})
    """From the table's other columns."""
    others: Mapping[str, float] = MappingProxyType({})
    """Where a list gives several values for the name: each by its note."""


def read_table(path: Path, keys: KnownTable | None = None) -> dict[str, Known]:
    """By case-folded name."""
    with located(path):
        text = decode(read_bytes(path))
        found = dict(_solu(text)) or dict(_solution(path, text)) or _listed(text)
        return found or _columns(text, keys or KnownTable(file=str(path)))


def _solu(text: str) -> Iterator[tuple[str, Known]]:
    """MIPLIB's."""
    for line, content in enumerate(text.split("\n"), 1):
        if found := re.fullmatch(
            r"\s*=(opt|best|inf|unkn|unbd|feas)=\s+(\S+)\s*(\S*)\s*", content.lower()
        ):
            value = number(found[3], line) if found[1] in ("opt", "best") else None
            yield found[2].casefold(), Known(value, found[1] == "opt")


def _solution(path: Path, text: str) -> Iterator[tuple[str, Known]]:
    """CVRPLIB's or QAPLIB's, which is named after its instance."""
    stem, extension = split_extension(path)
    pattern = r"\A\s*\d+[\s,]+(\d+)" if extension == ".sln" else r"(?im)^\s*cost\s*:?\s*(\S+)\s*$"
    if (extension in (".sol", ".sln") or "Route #" in text) and (found := re.search(pattern, text)):
        yield stem.casefold(), Known(number(found[1], text.count("\n", 0, found.end(1)) + 1))


def _listed(text: str) -> dict[str, Known]:
    """TSPLIB's `name : value`. Of a range, the upper end is the best tour."""
    lines = [re.sub(r"<[^>]*>", "", line).strip() for line in text.split("\n")]
    rows = [(at, found) for at, line in enumerate(lines, 1) if (found := _LISTED.fullmatch(line))]
    if 2 * len(rows) < sum(bool(re.search(r"\d", line)) and line[0] != "#" for line in lines):
        return {}
    table = Table("\t", [(at, {"value": found["value"]}) for at, found in rows])
    values: dict[str, dict[str, Any]] = {}
    for (at, found), value in zip(rows, table.numbers("value"), strict=True):
        values.setdefault(found["name"].casefold(), {})[found["note"] or f"(line {at})"] = value
    return {
        name: Known(next(iter(noted.values())), others=noted if len({*noted.values()}) > 1 else {})
        for name, noted in values.items()
    }


def _columns(text: str, keys: KnownTable) -> dict[str, Known]:
    def header(cells: list[str]) -> list[str] | None:
        named, valued = (
            key.lower() in cells if isinstance(key, str) else any(_like(cells, pattern))
            for key, pattern in ((keys.name, _NAME), (keys.value, _VALUE))
        )
        return cells if valued and (named or (len(cells) > 1 and not cells[0])) else None

    table = tables.read_csv(text.encode(), header)
    bare = table is None
    table = table or tables.read_bare(text.encode())[0]
    for _, row in table.rows:  # a star marks an optimum
        row.update(
            (h, "" if _NO_NUMBER.fullmatch(c) else c.strip("*"))
            for h, c in row.items()
            if _is_value(h, keys)
        )
    if (
        bare
        and table.rows
        and not any(re.search(r"\d", cell) for cell in table.rows[0][1].values())
    ):
        _, *words = map(words_of, table.rows[0][1].values())
        if (len(words) != 1 or _OTHER_FIGURE.fullmatch(words[0])) and keys.value is None:
            raise InputError(
                f"no header row has columns such as 'name' and 'value'. {_settle(keys, 'value')}"
            )
        del table.rows[0]
    if not table.rows or len(headings := list(table.rows[0][1])) < 2:
        raise InputError(
            "no header row has the columns 'name' and 'value', and there are no rows of the two"
        )
    names = ["name"] * ("name" in headings) or _like(headings, _NAME) or headings
    name = names[0] if keys.name is None else tables.column(table, keys.name, "name")
    if keys.name is None and not bare:  # a running number is no name
        name = next((h for h in names if not tables.is_numeric(table, h)), name)
    table = table._replace(rows=[(line, row) for line, row in table.rows if row[name]])
    rest = [heading for heading in headings if heading != name]
    used, values = _values(table, rest, bare, keys)
    if table.delimiter == " " and used != headings[1:2]:
        for line, row in table.rows:
            if not all(row.values()):
                raise InputError(
                    f"line {line} has fewer cells than the header, and spaces do not show which "
                    "is missing. Separate the columns by commas or tabs."
                )
    others = {h: _column(table, h) for h in rest if h and h not in (*_OURS, *used) and not bare}
    found: dict[str, Known] = {}
    for at, ((line, row), value) in enumerate(zip(table.rows, values, strict=True)):
        features = {re.sub(r"\W+", "_", n): c[at] for n, c in others.items() if c[at] is not None}
        status = row.get("status", "").lower()
        value = None if re.match("infeas|unbounded", status) else value
        known = Known(
            value, status == "optimal", row.get("sense", "").lower()[:3] or None, features
        )
        if found.setdefault(row[name].casefold(), known).value != value:
            raise InputError(f"line {line}: '{row[name]}' appears again with another value")
    return found


def _is_value(heading: str, keys: KnownTable) -> bool:
    return bool(_VALUE.fullmatch(words_of(heading))) or heading in ("2", str(keys.value).lower())


def _like(headings: list[str], pattern: re.Pattern[str]) -> list[str]:
    return [
        heading
        for heading in headings
        if words_of(heading) and pattern.fullmatch(words_of(heading))
    ]


def _values(
    table: Table, headings: list[str], bare: bool, keys: KnownTable
) -> tuple[list[str], list[Any]]:
    """The columns that hold them, and the values. Several columns may fill each other's gaps."""
    if keys.value is not None:
        used = [tables.column(table, keys.value, "value")]
    else:
        used = headings if bare else ["value"] * ("value" in headings) or _like(headings, _VALUE)
        used = [heading for heading in used if tables.is_numeric(table, heading)] or used[:1]
        if all(re.match("ub|upper", heading) for heading in used):  # which one depends on the sense
            used += _like(headings, _OTHER_BOUND)
    try:
        columns = [table.numbers(heading, keys.decimal) for heading in used]
    except tables.Ambiguous as error:
        raise InputError(f"{error}. {_settle(keys, 'decimal')}") from None
    values = [{value for value in row if value is not None} for row in zip(*columns, strict=True)]
    for (line, _), found in zip(table.rows, values, strict=True):
        if len(found) > 1:
            raise InputError(
                f"line {line}: the columns {' and '.join(used)} give different values. {_settle(keys, 'value')}"
            )
    return used, [min(found, default=None) for found in values]


def _settle(keys: KnownTable, key: str) -> str:
    example = '","' if key == "decimal" else "COLUMN"
    return f'The key {key} settles it: best_known = {{ file = "{Path(keys.file).name}", {key} = {example} }}'


def _column(table: Table, name: str) -> list[Any]:
    """Numbers if all of its cells are, and otherwise text."""
    try:
        return [int(v) if v is not None and v % 1 == 0 else v for v in table.numbers(name)]
    except InputError:
        return [row[name] or None for _, row in table.rows]
