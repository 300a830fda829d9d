"""Writes a sweep's rows of one of the store's views into a file for other tools.

Rows are read and written in batches, so a view need not fit in memory.
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from algorithms.core.errors import InputError, choose, missing_extra
from runner.analysis.files import writing
from runner.analysis.tables.formats import as_csv, as_json, log_notes
from storage import queries
from storage.queries import Record
from storage.records import to_json
from storage.store import Store

VIEWS = ("results", "traces", "metrics", "solutions", "outputs", "provenance", "kept")
_FORMATS = ("csv", "json", "parquet", "ioh", "iohprofiler")
_PARQUET_TYPES = {
    **dict.fromkeys(["seed", "evaluations", "memory", "exit_code", "resumed", "bytes"], "int64"),
    **dict.fromkeys(["objective", "violation", "best_known", "gap", "bound"], "float64"),
    **dict.fromkeys(["seconds", "cpu_seconds", "finished_at", "value", "std_error"], "float64"),
    **dict.fromkeys(["feasible", "verified", "solved"], "bool"),
}
"""Every other column is text. A batch of nothing but nulls could not tell its type."""


def export(store: Store, sweep: Record, view: str, format: str | None, output: Path | None) -> None:
    """Write the sweep's rows of a view to `output`, or to standard output if that is None.

    Without a `format`, the extension of `output` names it, and a folder is written as `ioh`.
    """
    view = choose(view, VIEWS, "view")
    format = choose(format or _format_of(output), _FORMATS, "export format")
    columns = queries.view_columns(store, view)
    batches = queries.view_of_sweep(store, view, sweep["id"], sweep["name"])
    if output is None:
        if format not in ("csv", "json"):
            raise InputError(f"the {format} format needs a place to write to; give -o")
        _write_text(sys.stdout, format, columns, batches)
        return
    with writing(output):
        if format == "parquet":
            _write_parquet(output, columns, batches)
        elif format in ("ioh", "iohprofiler"):
            _write_ioh(store, sweep, output)
        else:
            with output.open("w", encoding="utf-8") as file:
                _write_text(file, format, columns, batches)


def _format_of(output: Path | None) -> str:
    if output is None:
        return "csv"
    return output.suffix.removeprefix(".") or "ioh"


def _write_ioh(store: Store, sweep: Record, folder: Path) -> None:
    # These load pandas, which the other formats do without.
    from runner.analysis.cells.cells import Cells
    from runner.analysis.cells.loading import load
    from runner.analysis.iohprofiler import write_folder

    cells = Cells.of(load(store, [sweep])).started().over_time()
    write_folder(cells, folder)
    log_notes(cells.notes)


def _write_text(
    file: TextIO, format: str, columns: list[str], batches: Iterator[list[Record]]
) -> None:
    if format == "csv":
        header = as_csv([], columns)
        file.write(header)
        file.writelines(as_csv(batch, columns).removeprefix(header) for batch in batches)
        return
    rows = (as_json(row).rstrip() for batch in batches for row in batch)
    file.write(f"[\n{next(rows, '')}")
    file.writelines(f",\n{row}" for row in rows)
    file.write("\n]\n")


def _write_parquet(path: Path, columns: list[str], batches: Iterator[list[Record]]) -> None:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise missing_extra("Parquet", "parquet") from None
    schema = pyarrow.schema([(name, _PARQUET_TYPES.get(name, "string")) for name in columns])
    with pyarrow.parquet.ParquetWriter(path, schema) as writer:
        for batch in batches:
            rows = [_flat(row) for row in batch]
            writer.write_table(pyarrow.Table.from_pylist(rows, schema))


def _flat(row: Record) -> Record:
    """Return the row with its lists and dictionaries as JSON text."""
    return {
        key: to_json(value) if isinstance(value, dict | list) else value
        for key, value in row.items()
    }
