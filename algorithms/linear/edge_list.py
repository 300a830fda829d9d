"""Reads a graph from a table of edges: CSV, Gephi's, SNAP's, NetworkX's or plain."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from algorithms.core.errors import InputError, suggest
from algorithms.reading.dialects import refuse_known
from algorithms.reading.tables import Table, column, is_numeric, read_bare, read_csv, words_of

_KEYS = "from_column", "to_column", "length_column"
# The first of each is the exact name. Version 0.1 knew the first six, and took the leftmost.
_NAMES = (
    "from source tail u start origin src node1 nodea fromnode fromnodeid id1 i vertex1 city1",
    "to target head v end destination dst dest node2 nodeb tonode tonodeid id2 j vertex2 city2",
    "length weight cost distance w time dist len km miles metres meters minutes duration traveltime",
)
_NO_LENGTHS = {"id", "key", "label", "timeset", "timestamp", "index", ""}
_ONE_WAY = dict.fromkeys(("false", "no", "0"), "undirected")
Wanted = Sequence[str | int | None]


class Edges(NamedTuple):
    tails: Any
    heads: Any
    lengths: Any
    ends: Any
    both_ways: Any
    remarks: list[str]
    corrected: bool


def has_header(text: str) -> bool:
    return (
        read_csv(text[:20_000].rpartition("\n")[0].encode(), lambda c: _header(c, [None] * 3))
        is not None
    )


def read_edges(text: str, ends: Sequence[int | str], wanted: Wanted) -> Edges:
    text = re.sub(r"(?m) \{(?:'weight': ([^,}]+))?\}$", lambda found: f" {found[1] or 1}", text)
    names, remarks = list(map(str, ends)), list[str]()
    if text.startswith("%%"):
        refuse_known(text)
    try:
        table, columns = _table(text, names, wanted, remarks)
    except InputError:
        refuse_known(text)
        raise
    tail, head, length = columns
    remarks += table.remarks
    lengths = table.numbers(length) if length else [1.0] * len(table.rows)
    for (line, row), value in zip(table.rows, lengths, strict=True):
        if not row[tail] or not row[head] or value is None or value < 0:
            raise InputError(f"line {line}: an edge needs two nodes and a length of at least 0")
    nodes = _nodes([[row[tail], row[head]] for _, row in table.rows], names)
    headings = list(table.rows[0][1])
    leftmost = [next((h for h in headings if h in known.split()[:6]), None) for known in _NAMES]
    corrected = (None not in leftmost and leftmost != columns) or any(
        row[headings[0]].startswith("#") for _, row in table.rows
    )
    both_ways = _both_ways(text, table)
    return Edges(
        nodes[:-1, 0], nodes[:-1, 1], np.array(lengths), nodes[-1], both_ways, remarks, corrected
    )


def _table(
    text: str, ends: list[str], wanted: Wanted, remarks: list[str]
) -> tuple[Table, list[Any]]:
    if table := read_csv(text.encode(), lambda cells: _header(cells, wanted), ends):
        bare = False
    else:
        (table, above), bare = read_bare(text.encode(), ends), True
        if any(
            len(cells) > 1 and str(len(table.rows)) not in cells and cells[0].isdecimal()
            for _, cells in above
        ):
            raise InputError(
                f"line {above[-1][0]}: an edge needs as many cells as the other rows have"
            )
        first = table.rows[0][1] if table.rows else {}
        if (
            len(first) > 2 and not re.search(r"\d", first["3"]) and len(table.rows) > 1
        ):  # unknown headings
            table = table._replace(rows=table.rows[1:])
            remarks.append(
                f"the first two columns, {first['1']} and {first['2']}, are taken as from and to"
            )
    if not table.rows or len(headings := list(table.rows[0][1])) < 2:
        raise InputError(
            "expected a DIMACS 'p sp' line, or rows under the columns from, to and length"
        )
    columns: list[Any] = []
    for role, (key, given) in enumerate(zip(_KEYS, wanted, strict=True)):
        free = [heading for heading in headings if heading not in columns]
        if given is not None:
            columns.append(column(table, given, key))
            continue
        found = (free[:1] if role < 2 else free) if bare else _like(free, role)
        if role == 2 and not found:
            found = [h for h in free if words_of(h) not in _NO_LENGTHS and is_numeric(table, h)]
            remarks.append(
                f"the column {found[0]} is taken as the length"
                if found
                else "every edge has length 1"
            )
        if len({tuple(row[h] for _, row in table.rows) for h in found}) > 1:
            raise InputError(
                f"the columns {' and '.join(found)} could each be meant. Choose with {key}."
            )
        columns.append(next(iter(found), None))
    if None in columns[:2]:
        raise InputError("name the columns of the nodes, with from_column and to_column")
    return table, columns


def _like(headings: Sequence[str], role: int) -> list[str]:
    """Those with the exact name; or else with a synonym; or else that begin or end with either."""
    known = _NAMES[role].split()
    plain = {heading: words_of(heading).split() or [""] for heading in headings}
    return (
        [h for h, words in plain.items() if words == known[:1]]
        or [
            h
            for h, words in plain.items()
            if "".join(words) in known and (role == 2 or h in known[:6])
        ]
        or [h for h, words in plain.items() if {"".join(words)} & {*known}]
        or [h for h, words in plain.items() if {words[0], words[-1]} & {k for k in known if k[1:]}]
    )


def _header(cells: list[str], wanted: Wanted) -> list[str] | None:
    if any(re.fullmatch(r"[-+\d.,]+", cell) for cell in cells) or any(
        c.count(" ") > 3 for c in cells
    ):
        return None
    named = [w.lower() in cells for w in wanted if isinstance(w, str)]
    tails, heads = _like(cells, 0), _like(cells, 1)
    recognised = (
        tails and heads and tails != heads and not any(c.endswith((":", ".")) for c in cells)
    )
    return cells if (all(named) if named else recognised) and len(cells) > 1 else None


def _nodes(pairs: list[list[str]], ends: list[str]) -> Any:
    """Each edge's two, and then the path's."""
    names = np.array([*pairs, ends])
    if all(
        re.fullmatch(r"\d+([.,]0+)?", name) for name in names.ravel()
    ):  # as spreadsheets save them
        names = np.vectorize(lambda name: re.sub(r"[.,]0+$", "", name))(names)
    for end in names[-1]:
        if end not in names[:-1]:
            raise InputError(
                f"there is no node '{end}'. {suggest(end, set(names[:-1].ravel().tolist()))}"
            )
    whole = all(re.fullmatch(r"0|[1-9][0-9]{0,17}", name) for name in names.ravel())
    return names.astype(np.int64) if whole else names


def _both_ways(text: str, table: Table) -> Any:
    """By Gephi's or OpenStreetMap's column, or by SNAP's or KONECT's comment."""
    said = bool(re.search(r"(?im)^(#\s*undirected|%\s*sym)\b", text[:5000]))
    kinds = (
        _ONE_WAY.get(row.get("oneway", "").lower()) or row.get("type", "").lower()
        for _, row in table.rows
    )
    return np.array(
        [kind in ("undirected", "mutual") or (said and kind != "directed") for kind in kinds]
    )
