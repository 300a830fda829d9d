"""Rows to standard output or a file."""

import re
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cli.options import Format

if TYPE_CHECKING:
    from pandas import DataFrame

Rows = Sequence[Mapping[str, Any]]
_MAX_STYLED_ROWS = 500


def harmless(text: str) -> str:
    """Without the control characters that would let stored text drive a terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "\ufffd", text)


def chosen(format: Format | None, output: Path | None) -> Format:
    extension = output.suffix.lower().lstrip(".") if output else ""
    return format or Format.__members__.get(extension, Format.table)


def show(
    rows: Rows,
    format: Format | None = None,
    output: Path | None = None,
    columns: Sequence[str] | None = None,
    brief: Sequence[str] | None = None,
) -> None:
    """A table shows only the `brief` columns, if given."""
    from runner.analysis.tables import as_csv, as_json

    columns = columns or list(rows[0] if rows else ())
    match chosen(format, output):
        case Format.json:
            write(as_json(list(rows)), output)
        case Format.csv:
            write(as_csv(rows, columns), output)
        case _:
            _table(rows, brief or columns, output)


def show_frame(
    frame: "DataFrame", format: Format | None = None, output: Path | None = None
) -> None:
    """A table leaves out the columns that are empty."""
    from runner.analysis.tables import rows_of

    filled = [column for column in frame.columns if frame[column].notna().any()]
    show(rows_of(frame), format, output, list(frame.columns), filled)


def write(text: str, output: Path | None) -> None:
    from runner import InputError

    if output is None:
        sys.stdout.write(text)
        return
    try:
        output.parent.mkdir(parents=True, exist_ok=True)
        output.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot write {output}: {error.strerror}") from None


def _table(rows: Rows, columns: Sequence[str], output: Path | None) -> None:
    from rich import box
    from rich.cells import cell_len
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    from runner.analysis.tables import for_people

    header = [harmless(column) for column in columns]
    cells = [[harmless(for_people(column, row.get(column))) for column in columns] for row in rows]
    numeric = [any(type(row.get(column)) in (int, float) for row in rows) for column in columns]
    if output is None and sys.stdout.isatty() and len(rows) <= _MAX_STYLED_ROWS:
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for name, right in zip(header, numeric, strict=True):
            table.add_column(Text(name), justify="right" if right else "left", overflow="fold")
        for line in cells:
            table.add_row(*map(Text, line))
        Console().print(table)
        return
    widths = [max(map(cell_len, column)) for column in zip(header, *cells, strict=True)]
    lines = []
    for line in (header, *cells):
        padded = (
            " " * (width - cell_len(cell)) + cell
            if right
            else cell + " " * (width - cell_len(cell))
            for cell, width, right in zip(line, widths, numeric, strict=True)
        )
        lines.append("  ".join(padded).rstrip() + "\n")
    write("".join(lines), output)
