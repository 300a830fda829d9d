"""Reads DIMACS .gr files and CSV edge lists."""

import re
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from algorithms.core.errors import InputError, suggest
from algorithms.linear.paths import ShortestPath
from algorithms.reading.tables import read_csv
from algorithms.reading.text import decode
from algorithms.reading.tokens import Line, numbers, whole

Node = Annotated[int | str, Field(description="a node as the file names it")]
_COLUMNS = {
    "tail": ("from", "source", "tail", "u", "start", "origin"),
    "head": ("to", "target", "head", "v", "end", "destination"),
    "length": ("length", "weight", "cost", "distance", "w", "time"),
}


def read_graph(
    data: bytes,
    *,
    source: Node,
    target: Node,
    directed: Annotated[bool, Field(description="false: every edge goes both ways")] = True,
) -> ShortestPath:
    """A DIMACS graph, or a CSV table with the columns from, to and length."""
    text = decode(data)
    is_dimacs = re.search(r"(?im)^\s*(p\s+sp\s|a\s+\d+\s+\d+\s+\d)", text)
    tails, heads, lengths, ends = (_dimacs if is_dimacs else _edge_list)(text, source, target)
    if not directed:
        tails, heads, lengths = (
            np.append(tails, heads),
            np.append(heads, tails),
            np.tile(lengths, 2),
        )
    return ShortestPath(tails, heads, lengths, *ends)


def _dimacs(text: str, *ends: int | str) -> tuple[Any, ...]:
    arcs: list[Line] = []
    nodes = expected = last = -1
    for line, content in enumerate(text.split("\n"), 1):
        words = content.lower().split()
        if not words or words[0][0] in "c#":
            continue
        last = line
        if words[0] == "a" and len(words) == 4 and nodes >= 0:
            arcs.append((line, content.lstrip()[1:]))
        elif words[:2] == ["p", "sp"] and len(words) == 4 and nodes < 0:
            nodes, expected = (whole(word, line) for word in words[2:])
        else:
            raise InputError(
                f"line {line}: expected '{'p sp NODES ARCS' if nodes < 0 else 'a FROM TO LENGTH'}'"
            )
    if len(arcs) != expected:
        hint = " Is the file truncated?" * (len(arcs) < expected)
        raise InputError(
            f"line {last}: there are {len(arcs):,} arcs, but the header says {expected:,}.{hint}"
        )
    table = numbers(arcs).reshape(-1, 3)
    pairs = table[:, :2]
    wrong = ((pairs < 1) | (pairs > min(nodes, 2**53)) | (pairs % 1 != 0)).any(axis=1) | (
        table[:, 2] < 0
    )
    if wrong.any():
        raise InputError(
            f"line {arcs[wrong.argmax()][0]}: nodes run from 1 to {nodes:,}, and lengths from 0"
        )
    for end in ends:
        if not isinstance(end, int) or not 1 <= end <= nodes:
            raise InputError(f"there is no node {end!r}: they run from 1 to {nodes:,}")
    return *pairs.T.astype(np.int64), table[:, 2], ends


def _header(cells: list[str]) -> list[str] | None:
    roles = {word: role for role, words in _COLUMNS.items() for word in words}
    named: list[str] = []
    for cell in cells:
        role = roles.get(cell, "")
        named.append("" if role in named else role)
    return named if set(named) >= set(_COLUMNS) else None


def _edge_list(text: str, *ends: int | str) -> tuple[Any, ...]:
    table = read_csv(text.encode(), _header)
    first = text.strip().partition("\n")[0]
    if table is None and (bare := re.fullmatch(r"[^,;\t]+([,;\t])[^,;\t]+\1[\s\d.,eE+-]+", first)):
        table = read_csv(
            f"{bare[1].join(_COLUMNS)}\n{text}".encode(), _header
        )  # no header: three columns
        table = table and table._replace(rows=[(line - 1, row) for line, row in table.rows])
    if not table or not table.rows:
        raise InputError(
            "expected a DIMACS 'p sp' line, or rows under the columns from, to and length"
        )
    lengths = table.numbers("length")
    for (line, row), length in zip(table.rows, lengths, strict=True):
        if not row["tail"] or not row["head"] or length is None or length < 0:
            raise InputError(f"line {line}: an edge needs two nodes and a length of at least 0")
    names = np.array([[row["tail"], row["head"]] for _, row in table.rows] + [list(map(str, ends))])
    if all(
        re.fullmatch(r"\d+([.,]0+)?", name) for name in names.ravel()
    ):  # as spreadsheets save them
        names = np.vectorize(lambda name: re.sub(r"[.,]0+$", "", name))(names)
    for end in names[-1]:
        if end not in names[:-1]:
            raise InputError(
                f"there is no node '{end}'. {suggest(end, set(names[:-1].ravel().tolist()))}"
            )
    if all(re.fullmatch(r"0|[1-9][0-9]{0,17}", name) for name in names.ravel()):
        names = names.astype(np.int64)
    return *names[:-1].T, lengths, names[-1]
