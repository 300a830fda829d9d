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
    name = {"md": "markdown", "tex": "latex"}.get(extension, extension)
    return format or Format.__members__.get(name, Format.table)


def show(
    rows: Rows,
    format: Format | None = None,
    output: Path | None = None,
    columns: Sequence[str] | None = None,
    brief: Sequence[str] | None = None,
) -> None:
    """A table shows only the `brief` columns, if given."""
    from runner.analysis.tables import as_csv, as_json, as_latex, as_markdown

    columns = columns or list(rows[0] if rows else ())
    match chosen(format, output):
        case Format.json:
            write(as_json(list(rows)), output)
        case Format.csv:
            write(as_csv(rows, columns), output)
        case Format.markdown:
            write(as_markdown(rows, brief or columns), output)
        case Format.latex:
            write(as_latex(rows, brief or columns), output)
        case _:
            _table(rows, brief or columns, output)


def show_frame(
    frame: "DataFrame", format: Format | None = None, output: Path | None = None
) -> None:
    """CSV and JSON get every column, and people the ones worth reading."""
    from runner.analysis.summary import for_reading
    from runner.analysis.tables import rows_of

    show(rows_of(frame), format, output, list(frame.columns), list(for_reading(frame).columns))


def write(text: str, output: Path | None) -> None:
    from runner.analysis.files import writing

    if output is None:
        sys.stdout.write(text)
        return
    with writing(output) as path:
        path.write_text(text, encoding="utf-8")


def _table(rows: Rows, columns: Sequence[str], output: Path | None) -> None:
    from rich import box
    from rich.cells import cell_len
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    from runner.analysis import tables

    header = [harmless(column) for column in columns]
    cells = [
        [harmless(tables.for_people(column, row.get(column))) for column in columns] for row in rows
    ]
    numeric = tables.numeric(rows, columns)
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
