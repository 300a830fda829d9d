"""What a file may import, read from its text."""

import ast
from collections.abc import Iterator, Sequence
from functools import lru_cache

from algorithms.core.errors import InputError
from algorithms.references import source_text


def imports(package: Sequence[str], content: bytes) -> Iterator[tuple[str, ...]]:
    """Yield the dotted name, in parts, of everything that a file in that package may import."""
    for level, parts in _statements(content):
        start = package[: len(package) - level + 1] if level else ()  # for `from ..a import b`
        yield (*start, *parts)


@lru_cache(maxsize=1024)
def _statements(content: bytes) -> list[tuple[int, list[str]]]:
    """Return each import's number of leading dots, and the parts of its name."""
    try:
        tree = ast.parse(source_text(content))
    except SyntaxError as error:
        raise InputError(f"line {error.lineno}: SyntaxError: {error.msg}") from None
    found = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            found += [(0, alias.name.split(".")) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            root = node.module.split(".") if node.module else []
            found += [(node.level, [*root, alias.name]) for alias in node.names]
    return found
