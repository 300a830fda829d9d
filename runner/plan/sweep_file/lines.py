"""Finds the line on which a sweep file gives a value, for error messages.

A value is named by the keys that lead to it, such as `("solvers", 1, "name")`. Where only the
first few of them are in the file, the line is that of the last one found.
"""

import re
from collections.abc import Sequence

from ruamel.yaml import MappingNode, SequenceNode

from runner.plan.sweep_file.syntax import yaml_tree

Key = str | int
"""A key of a table, or an index into a list."""

_ENTRY_HEADER = re.compile(r"(?m)^[ \t]*\[\[")


def yaml_line(text: str, keys: Sequence[Key]) -> int | None:
    """Return the line of `keys` in a YAML text, counted from 1, or None if none is found."""
    node = yaml_tree(text)
    line = None
    for key in keys:
        if isinstance(node, SequenceNode) and isinstance(key, int):
            node = node.value[key]
            line = node.start_mark.line + 1
        elif isinstance(node, MappingNode) and isinstance(key, str):
            pairs = [pair for pair in node.value if str(pair[0].value).lower() == key.lower()]
            if not pairs:
                break
            key_node, node = pairs[0]
            line = key_node.start_mark.line + 1
    return line


def toml_line(text: str, keys: Sequence[Key]) -> int | None:
    """Return the line of `keys` in a TOML text, counted from 1, or None if none is found.

    `tomllib` keeps no positions, so this searches the text for each key after the one before.
    """
    found = None
    for key, next_key in zip(keys, [*keys[1:], None], strict=False):
        if isinstance(key, int):
            continue
        index = next_key if isinstance(next_key, int) else 0
        match = _find_toml_key(text, key, index, after=found)
        if not match:
            break
        found = match
    return text.count("\n", 0, found.start()) + 1 if found else None


def _find_toml_key(
    text: str, key: str, index: int, after: re.Match[str] | None
) -> re.Match[str] | None:
    """Find the header number `index` that is called `key`, or else an assignment to `key`.

    With `after`, the search begins at that match and ends at the next [[entry]].
    """
    start, end = 0, len(text)
    if after:
        start = after.start()
        if next_entry := _ENTRY_HEADER.search(text, after.end()):
            end = next_entry.start()
    name = rf"[\"']?{re.escape(key)}[\"']?"
    header = re.compile(rf"(?im)^[ \t]*\[+\s*{name}\s*\]")
    headers = list(header.finditer(text, start, end))
    if index < len(headers):
        return headers[index]
    assignment = re.compile(rf"(?im)(?:^|[{{,.])[ \t]*{name}\s*[=.]")
    return assignment.search(text, start, end)
