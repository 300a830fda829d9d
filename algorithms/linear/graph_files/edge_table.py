"""Finds the table in an edge list, and the columns that hold its nodes and lengths.

A column can have one of three roles: the edges' tails (from), their heads (to) or their lengths.
The user may name the column for a role. Otherwise its heading tells, or in a table without a header
its position does. Where two columns that differ could each be meant, the user is asked to choose.
"""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from algorithms.core.errors import InputError
from algorithms.reading.tables import Table, column, is_numeric, read_csv, read_headerless, words_of


class _Role(NamedTuple):
    """The key with which a user names a role's column, and the headings that suggest the role."""

    key: str
    usual: tuple[str, ...]
    """The role's own name, and then its synonyms. Version 0.1 knew just these."""
    rarer: tuple[str, ...]


_TAIL = _Role(
    "from_column",
    ("from", "source", "tail", "u", "start", "origin"),
    ("src", "node1", "nodea", "fromnode", "fromnodeid", "id1", "i", "vertex1", "city1"),
)
_HEAD = _Role(
    "to_column",
    ("to", "target", "head", "v", "end", "destination"),
    ("dst", "dest", "node2", "nodeb", "tonode", "tonodeid", "id2", "j", "vertex2", "city2"),
)
_LENGTH = _Role(
    "length_column",
    ("length", "weight", "cost", "distance", "w", "time"),
    ("dist", "len", "km", "miles", "metres", "meters", "minutes", "duration", "traveltime"),
)
_NEVER_LENGTHS = {"id", "key", "label", "timeset", "timestamp", "index", ""}
_CHARACTERS_SEARCHED = 20_000
_MOST_SPACES_IN_HEADING = 3


class WantedColumns(NamedTuple):
    """The columns that the user named, each by its heading or its number from 1, or else None."""

    tail: str | int | None = None
    head: str | int | None = None
    length: str | int | None = None


class EdgeTable(NamedTuple):
    """A table with a row for each edge.

    Attributes:
        table: The rows, of which there is at least one.
        tail: The heading of the nodes that the edges leave.
        head: The heading of the nodes that they enter.
        length: The heading of their lengths, or None if there are no lengths.
        caveats: What the user should know about how the table was read.
    """

    table: Table
    tail: str
    head: str
    length: str | None
    caveats: list[str]


def has_edge_header(text: str) -> bool:
    """Return whether, near its start, `text` has a header with columns such as from and to."""
    whole_lines, _, _ = text[:_CHARACTERS_SEARCHED].rpartition("\n")
    return _read_with_header(whole_lines, WantedColumns(), ()) is not None


def find_edge_table(text: str, wanted: WantedColumns, nodes: Collection[str]) -> EdgeTable:
    """Return the table in `text` and the roles of its columns.

    Args:
        text: The file's text.
        wanted: The columns that the user named.
        nodes: Names that are known to be nodes, even if they begin like a comment.

    Raises:
        InputError: There is no such table, or its columns are unclear.
    """
    caveats: list[str] = []
    table = _read_with_header(text, wanted, nodes)
    has_header = table is not None
    if table is None:
        table, caveats = _read_without_header(text, nodes)
    if len(table.headings) < 2:
        raise InputError(
            "expected a DIMACS 'p sp' line, or rows under the columns from, to and length"
        )

    chosen: list[str | None] = []
    for role, given in zip((_TAIL, _HEAD, _LENGTH), wanted, strict=True):
        if given is not None:
            chosen.append(column(table, given, role.key))
            continue
        unused = [heading for heading in table.headings if heading not in chosen]
        candidates = _by_heading(unused, role) if has_header else _by_position(unused, role)
        if role is _LENGTH and not candidates:
            candidates, caveat = _lengths_by_content(table, unused)
            caveats.append(caveat)
        chosen.append(_only_candidate(table, candidates, role))
    tail, head, length = chosen
    if tail is None or head is None:
        raise InputError("name the columns of the nodes, with from_column and to_column")
    return EdgeTable(table, tail, head, length, [*caveats, *table.caveats])


def first_release_read_otherwise(edges: EdgeTable) -> bool:
    """Return whether version 0.1 read other columns or rows of this table.

    For each role it took the leftmost usual heading, and it dropped every row that began with #.
    """
    headings = edges.table.headings
    leftmost = []
    for role in (_TAIL, _HEAD, _LENGTH):
        leftmost.append(next((heading for heading in headings if heading in role.usual), None))
    if None not in leftmost and leftmost != [edges.tail, edges.head, edges.length]:
        return True
    return any(row[headings[0]].startswith("#") for _, row in edges.table.rows)


def _read_with_header(text: str, wanted: WantedColumns, nodes: Collection[str]) -> Table | None:
    return read_csv(
        text.encode(), lambda cells: cells if _is_header(cells, wanted) else None, nodes
    )


def _is_header(cells: list[str], wanted: WantedColumns) -> bool:
    """Whether the row has the headings that the user named, or else ones for tails and heads."""
    has_number = any(re.fullmatch(r"[-+\d.,]+", cell) for cell in cells)
    has_sentence = any(cell.count(" ") > _MOST_SPACES_IN_HEADING for cell in cells)
    if len(cells) < 2 or has_number or has_sentence:
        return False
    named = [name.lower() for name in wanted if isinstance(name, str)]
    if named:
        return all(name in cells for name in named)
    if any(cell.endswith((":", ".")) for cell in cells):  # prose, such as "Roads from A to B."
        return False
    tails, heads = _by_heading(cells, _TAIL), _by_heading(cells, _HEAD)
    return bool(tails and heads and tails != heads)


def _read_without_header(text: str, nodes: Collection[str]) -> tuple[Table, list[str]]:
    """The table, without a first row of headings that we do not know, and a caveat on that row."""
    table, above = read_headerless(text.encode(), nodes)
    for _, cells in above:
        # A line of numbers above the table is a damaged edge, unless it counts the edges.
        counts_edges = str(len(table.rows)) in cells
        if len(cells) > 1 and cells[0].isdecimal() and not counts_edges:
            line, _ = above[-1]
            raise InputError(f"line {line}: an edge needs as many cells as the other rows have")
    if len(table.rows) > 1 and len(table.headings) > 2:
        _, first_row = table.rows[0]
        tail, head, length, *_ = first_row.values()
        if not re.search(r"\d", length):
            caveat = f"the first two columns, {tail} and {head}, are taken as from and to"
            return table._replace(rows=table.rows[1:]), [caveat]
    return table, []


def _by_heading(headings: Sequence[str], role: _Role) -> list[str]:
    """The `headings` that suggest `role` most strongly."""
    strengths = {heading: _strength(heading, role) for heading in headings}
    strongest = max(strengths.values(), default=0)
    return [heading for heading, strength in strengths.items() if 0 < strength == strongest]


def _strength(heading: str, role: _Role) -> int:
    """How strongly `heading` suggests `role`, from 4 for the role's own name down to 0."""
    words = words_of(heading).split()
    if not words:
        return 0
    if words == [role.usual[0]]:
        return 4
    known = role.usual + role.rarer
    if "".join(words) in known:
        # For nodes, "source" beats "node1". For lengths, no synonym beats another.
        return 3 if role is _LENGTH or heading in role.usual else 2
    # As in "distance km". A single letter at either end says too little.
    if any(len(word) > 1 and word in known for word in (words[0], words[-1])):
        return 1
    return 0


def _by_position(unused: list[str], role: _Role) -> list[str]:
    """Without a header, the nodes come first, and any later column could be the lengths."""
    return unused if role is _LENGTH else unused[:1]


def _lengths_by_content(table: Table, unused: list[str]) -> tuple[list[str], str]:
    """The columns of numbers that could be lengths, and a caveat that says what is taken."""
    candidates = [
        heading
        for heading in unused
        if words_of(heading) not in _NEVER_LENGTHS and is_numeric(table, heading)
    ]
    if not candidates:
        return [], "every edge has length 1"
    return candidates, f"the column {candidates[0]} is taken as the length"


def _only_candidate(table: Table, candidates: list[str], role: _Role) -> str | None:
    """The first of `candidates`, if any. It is an error if their cells differ."""
    if not candidates:
        return None
    first, *others = candidates
    if any(row[other] != row[first] for other in others for _, row in table.rows):
        raise InputError(
            f"the columns {' and '.join(candidates)} could each be meant. Choose with {role.key}."
        )
    return first
