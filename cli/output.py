"""Writes a command's rows to standard output or a file, in the format that the user chose.

CSV and JSON are for programs, and get every column and digit. Tables, Markdown and LaTeX are for
people, and get rounded numbers in the columns that are worth reading.
"""

import ctypes
import logging
import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cli.options import Format
from cli.terminal import as_text, print_fitted

if TYPE_CHECKING:
    from pandas import DataFrame

Rows = Sequence[Mapping[str, Any]]
log = logging.getLogger("runner")


def chosen_format(format: Format | None, output: Path | None) -> Format:
    """Return `format` if it is given, or else the one that the file's extension names, or a table."""
    if format:
        return format
    extension = output.suffix.lower().lstrip(".") if output else ""
    name = {"md": "markdown", "tex": "latex"}.get(extension, extension)
    return Format.__members__.get(name, Format.table)


def is_table(format: Format | None) -> bool:
    """Return whether `--format` asks for plain text, to which a command may add sentences."""
    return format in (None, Format.table)


def show(
    rows: Rows,
    format: Format | None = None,
    output: Path | None = None,
    columns: Sequence[str] | None = None,
    brief: Sequence[str] | None = None,
) -> None:
    """Write rows of plain values.

    Args:
        rows: Each maps column names to values.
        format: By default, as the extension of `output` says.
        output: The file to write. By default, standard output.
        columns: By default, those of the first row. JSON always has them all.
        brief: For rows of the `results` view, the few columns that people are shown. They then
            also see a run's gap as a percentage.
    """
    from runner.analysis.tables.formats import as_csv, as_json, with_percentages

    columns = columns or list(rows[0] if rows else ())
    match chosen_format(format, output):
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
    """Write a table from `runner.analysis` in this format, to `output` or standard output.

    The frame's `attrs` may hold the `measure` and the `notes` for its caption, and the number of
    rows that are its `footer`.
    """
    from runner.analysis.tables.formats import for_reading, rows_of

    caption = f"Measure: {frame.attrs['measure']}." if "measure" in frame.attrs else ""
    if chosen_format(format, output) in (Format.csv, Format.json):
        show(rows_of(frame), format, output, list(frame.columns))
        if caption and "measure" not in frame:
            log.info("%s", caption)
        return
    # A document is read without the notes that the terminal got.
    if output or not is_table(format):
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
    """Write LaTeX, Markdown or plain text. The last `footer` rows sum up the others."""
    from runner.analysis.tables.formats import as_markdown

    match chosen_format(format, output):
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
    """Write the text to the file `output`, or to standard output if that is None."""
    from runner.analysis.files import writing

    if output is None:
        sys.stdout.write(text)
        return
    with writing(output) as path:
        path.write_text(text, encoding="utf-8")


@contextmanager
def prints_to_stderr() -> Iterator[None]:
    """Send whatever a solver prints, from Python or from C, to standard error and not into the data."""
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        ctypes.CDLL(None).fflush(None)  # C's own buffers
        os.dup2(saved, 1)
        os.close(saved)
