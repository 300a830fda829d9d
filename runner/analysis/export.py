"""A sweep's rows, streamed into a file for other tools."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from algorithms.core.errors import InputError, choose, missing_extra
from runner.analysis.files import writing
from runner.analysis.tables.formats import as_csv, as_json, tell
from storage import queries
from storage.queries import Record
from storage.records import to_json
from storage.store import Store

VIEWS = ("results", "traces", "metrics", "solutions", "outputs", "provenance", "kept")
_PARQUET_TYPES = {
    "int64": "seed evaluations memory exit_code resumed bytes",
    "float64": "objective violation best_known gap seconds value finished_at bound cpu_seconds std_error",
    "bool": "feasible verified solved",
}


def export(store: Store, sweep: Record, view: str, format: str | None, output: Path | None) -> None:
    """Write the sweep's rows of a view to `output`, or to standard output. Its extension is the default format."""
    view = choose(view, VIEWS, "view")
    format = format or (output.suffix[1:] or "ioh" if output else "csv")
    format = choose(format, ("csv", "json", "parquet", "ioh", "iohprofiler"), "export format")
    columns = queries.view_columns(store, view)
    batches = queries.view_of_sweep(store, view, sweep["id"], sweep["name"])
    if output is None:
        if format not in ("csv", "json"):
            raise InputError(f"the {format} format needs a place to write to; give -o")
        _text(sys.stdout, format, columns, batches)
        return
    with writing(output):
        if format == "parquet":
            _parquet(output, columns, batches)
        elif format.startswith("ioh"):
            from runner.analysis.cells.cells import Cells
            from runner.analysis.cells.loading import load
            from runner.analysis.iohprofiler import write_folder

            cells = Cells.of(load(store, [sweep])).started().over_time()
            write_folder(cells, output)
            tell(cells.notes)
        else:
            with output.open("w", encoding="utf-8") as file:
                _text(file, format, columns, batches)


def _text(file: TextIO, format: str, columns: list[str], batches: Iterator[list[Record]]) -> None:
    if format == "csv":
        file.write(header := as_csv([], columns))
        file.writelines(as_csv(batch, columns).removeprefix(header) for batch in batches)
        return
    rows = (as_json(row).rstrip() for batch in batches for row in batch)
    file.write(f"[\n{next(rows, '')}")
    file.writelines(f",\n{row}" for row in rows)
    file.write("\n]\n")


def _parquet(path: Path, columns: list[str], batches: Iterator[list[Record]]) -> None:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise missing_extra("Parquet", "parquet") from None
    types = {name: kind for kind, names in _PARQUET_TYPES.items() for name in names.split()}
    schema = pyarrow.schema([(name, types.get(name, "string")) for name in columns])
    with pyarrow.parquet.ParquetWriter(path, schema) as writer:
        for batch in batches:
            rows = [
                {k: to_json(v) if isinstance(v, dict | list) else v for k, v in row.items()}
                for row in batch
            ]
            writer.write_table(pyarrow.Table.from_pylist(rows, schema))
