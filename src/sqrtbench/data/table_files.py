"""Tables in binary files: xlsx and Parquet."""

import zipfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from sqrtbench.core.types import Array
from sqrtbench.data.columns import Columns, choose_columns, find_name, same_name
from sqrtbench.data.grid import BYTES_PER_CELL, Row, as_numbers, from_rows
from sqrtbench.data.reading import BYTES_PER_NUMBER, ReadOptions, UserData, some

# Bytes of memory per byte of a workbook's XML.
_BYTES_PER_XML = 4
_HEADER_ROWS = 50


def read_xlsx(path: Path, options: ReadOptions) -> UserData:
    """Read one sheet of a workbook: the one named, or the only one with the target."""
    from openpyxl import load_workbook

    with zipfile.ZipFile(path) as archive:
        size = sum(entry.file_size for entry in archive.infolist())
    options.require_memory(_BYTES_PER_XML * size, "its content")
    sheets: dict[str, list[Row]] = {}
    with path.open("rb") as file:
        book, n_cells = load_workbook(file, read_only=True, data_only=True), 0
        titles = [sheet.title for sheet in book.worksheets]
        if options.sheet is not None and not any(same_name(options.sheet, t) for t in titles):
            raise ValueError(f"it has no sheet {options.sheet!r}, only {some(titles)}.")
        for title in titles if options.sheet is None else [find_name(options.sheet, titles)]:
            book[title].reset_dimensions()  # Some programs record them wrongly.
            for number, values in enumerate(book[title].iter_rows(values_only=True), 1):
                n_cells += len(values) + 1
                options.require_memory(BYTES_PER_CELL * n_cells, "its cells")
                cells = ["" if value is None else str(value) for value in values]
                if any(map(str.strip, cells)):
                    sheets.setdefault(title, []).append(Row(number, cells))

    def has_target(rows: list[Row]) -> bool:
        top = (cell for row in rows[:_HEADER_ROWS] for cell in row.cells if cell)
        return any(same_name(cell, options.target or "") for cell in top)

    found = [title for title, rows in sheets.items() if has_target(rows)] or list(sheets)
    if len(found) > 1:
        raise ValueError(f"the data may be on any of the sheets {some(found)}. Set --sheet.")
    notes = [f"Read the sheet {found[0]!r} only."] if len(sheets) > 1 else []
    return from_rows(sheets[found[0]] if found else [], options, notes)


def read_parquet(path: Path, options: ReadOptions) -> UserData:
    """Read a Parquet table."""
    with pq.ParquetFile(path) as file:
        about = file.metadata
        size = sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups))
        n_numbers = about.num_rows * about.num_columns
        options.require_memory(max(size, BYTES_PER_NUMBER * n_numbers), "its content")
        table = file.read()
    index = (table.schema.pandas_metadata or {}).get("index_columns", [])
    labels = [n for n in index if isinstance(n, str) and not same_name(n, options.target or "")]
    table = table.drop_columns(labels)
    notes = [f"Left out the row labels {some(labels)}."] if labels else []
    names, columns = table.column_names, table.columns
    if 0 in table.shape:
        raise ValueError("it has no rows of data.")

    def numbers(used: np.ndarray) -> Array:
        values, converted = np.empty((len(table), used.sum()), order="F"), []
        for k, j in enumerate(used.nonzero()[0]):
            kind = columns[j].type
            if pa.types.is_integer(kind) or pa.types.is_floating(kind):
                values[:, k] = columns[j].to_numpy()
                continue
            converted.append(names[j])
            if pa.types.is_boolean(kind):
                values[:, k] = pc.cast(columns[j], pa.float64()).to_numpy()
            else:
                text = pa.array([str(value).strip() for value in columns[j].to_pylist()])
                values[:, k] = as_numbers(text, options.decimal or ".")
        if converted:
            notes.append(f"Turned into numbers, from text or true and false: {some(converted)}.")
        return values

    def cell(i: int, j: int) -> str:
        return "" if (value := columns[j][int(i)].as_py()) is None else str(value)

    rows, filled = range(1, len(table) + 1), np.ones(len(names), bool)
    return choose_columns(Columns(names, rows, filled, numbers, cell), options, notes)
