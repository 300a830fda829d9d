"""Tables as aligned text. On a narrow terminal names wrap and columns move down, but no number breaks."""

import re
import shutil
import sys
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import Any

Rows = Sequence[Mapping[str, Any]]
_BOLD, _PLAIN = "\x1b[1m", "\x1b[0m"


def harmless(text: str) -> str:
    """Without the control characters that would let stored text drive a terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "\ufffd", text)


def print_fitted(rows: Rows, columns: Sequence[str]) -> None:
    room = shutil.get_terminal_size().columns
    sys.stdout.write(as_text(rows, columns, room, bold=True))


def as_text(rows: Rows, columns: Sequence[str], room: int | None = None, bold: bool = False) -> str:
    from rich.cells import cell_len

    from runner.analysis.tables import formats

    right, keys = formats.numeric(rows, columns), formats.key_count(rows, columns)
    marked = [any(getattr(row.get(c), "mark", "") for row in rows) for c in columns]
    texts = [[harmless(name) for name in columns]] + [
        [
            harmless(formats.for_people(name, row.get(name)))
            + " " * (has_marks and not getattr(row.get(name), "mark", ""))
            for name, has_marks in zip(columns, marked, strict=True)
        ]
        for row in rows
    ]
    widths = [max(map(cell_len, column)) for column in zip(*texts, strict=True)]
    if room and sum(widths) + 2 * len(widths) - 2 > room:
        for c, width in enumerate(widths):
            numbers = max(cell_len(line[c]) for line in texts[1:] or texts)
            name = room * 2 // 5 if c >= keys else room * 3 // 5 // keys
            widths[c] = min(width, max(numbers, 18) if right[c] else max(name, 8))
    printed = []
    for block in formats.blocks([w + 2 for w in widths], keys, room + 2 if room else float("inf")):
        for line, row in zip(texts, [{}, *rows], strict=True):
            cells = [_wrapped(line[c], widths[c]) if room else [line[c]] for c in block]
            for parts in zip_longest(*cells, fillvalue=""):
                padded = []
                for c, part in zip(block, parts, strict=True):
                    space = " " * (widths[c] - cell_len(part))
                    if bold and part and getattr(row.get(columns[c]), "bold", False):
                        part = f"{_BOLD}{part}{_PLAIN}"
                    padded.append(space + part if right[c] else part + space)
                printed.append("  ".join(padded).rstrip())
        printed.append("")
    return "\n".join(printed)


def _wrapped(text: str, width: int) -> list[str]:
    from rich.cells import cell_len, chop_cells

    if cell_len(text) <= width and "\n" not in text:
        return [text]
    lines = [""]
    for word in re.findall(r"[^ ,(\n]*[ ,(\n]?", text.replace("\n", " ")):
        for part in chop_cells(word, width) if cell_len(word.rstrip()) > width else [word]:
            if cell_len((lines[-1] + part).rstrip()) > width:
                lines.append("")
            lines[-1] += part
    return [line.rstrip() for line in lines if line.strip()]
