"""Rows to standard output or a file."""

import logging
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cli.options import Format
from cli.terminal import as_text, print_fitted

if TYPE_CHECKING:
    from pandas import DataFrame

Rows = Sequence[Mapping[str, Any]]
log = logging.getLogger("runner")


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
    """A table shows only the `brief` columns, if given, and a run's gap as a percentage."""
    from runner.analysis.tables.formats import as_csv, as_json, with_percentages

    columns = columns or list(rows[0] if rows else ())
    match chosen(format, output):
        case Format.json:
            write(as_json(list(rows)), output)
        case Format.csv:
            write(as_csv(rows, columns), output)
        case _:
            rows = [with_percentages(row) for row in rows] if brief else rows
            _for_people(rows, brief or columns, format, output)


def show_frame(
    frame: "DataFrame", format: Format | None = None, output: Path | None = None
) -> None:
    """CSV and JSON get every column, and people the ones worth reading."""
    from runner.analysis.tables.formats import for_reading, rows_of

    caption = f"Measure: {frame.attrs['measure']}." if "measure" in frame.attrs else ""
    if chosen(format, output) in (Format.csv, Format.json):
        show(rows_of(frame), format, output, list(frame.columns))
        if caption and "measure" not in frame:
            log.info("%s", caption)
        return
    # A document is read without the notes that the terminal got.
    if output or chosen(format, output) != Format.table:
        caption = " ".join([caption, *frame.attrs.get("notes", ())]).strip()
    rows = for_reading(frame)
    columns = list(rows[0] if rows else frame.columns)
    _for_people(rows, columns, format, output, caption, frame.attrs.get("footer", 0))


def _for_people(
    rows: Rows,
    columns: Sequence[str],
    format: Format | None,
    output: Path | None,
    caption: str = "",
    footer: int = 0,
) -> None:
    from runner.analysis.tables.formats import as_markdown

    match chosen(format, output):
        case Format.latex:
            from runner.analysis.tables.latex import as_latex

            write(as_latex(rows, columns, caption, footer), output)
        case Format.markdown:
            write(as_markdown(rows, columns, caption), output)
        case _:
            if output is None and sys.stdout.isatty():
                print_fitted(rows, columns)
            else:
                write(as_text(rows, columns), output)
            if caption:
                log.info("%s", caption)


def write(text: str, output: Path | None) -> None:
    from runner.analysis.files import writing

    if output is None:
        sys.stdout.write(text)
        return
    with writing(output) as path:
        path.write_text(text, encoding="utf-8")
