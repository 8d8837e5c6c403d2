"""Tables in binary files: xlsx, Parquet and Stata's."""

import contextlib
import io
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from sqrtbench.data.columns import choose_columns
from sqrtbench.data.grid import BYTES_PER_CELL, Row, Typed, from_rows
from sqrtbench.data.reading import (
    BYTES_PER_NUMBER,
    ReadOptions,
    Remarks,
    UserData,
    read_bytes,
    some,
)
from sqrtbench.data.table import Table, find_name, is_among, same_name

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
                cells = [_as_cell(value) for value in values]
                if any(map(str.strip, cells)):
                    sheets.setdefault(title, []).append(Row(number, cells))

    def has_target(rows: list[Row]) -> bool:
        top = (cell for row in rows[:_HEADER_ROWS] for cell in row.cells if cell)
        return any(is_among(cell, options.targets) for cell in top)

    found = [title for title, rows in sheets.items() if has_target(rows)] or list(sheets)
    if len(found) > 1:
        raise ValueError(f"the data may be on any of the sheets {some(found)}. Set --sheet.")
    notes = [f"Read the sheet {found[0]!r} only."] if len(sheets) > 1 else []
    return from_rows(sheets[found[0]] if found else [], options, Remarks(notes))


def _as_cell(value: object) -> str:
    if type(value) in (int, float):
        return Typed(value)
    return "" if value is None else str(value)


def read_parquet(path: Path, options: ReadOptions) -> UserData:
    """Read a Parquet table."""
    with pq.ParquetFile(path) as file:
        about = file.metadata
        size = sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups))
        n_numbers = about.num_rows * about.num_columns
        options.require_memory(max(size, BYTES_PER_NUMBER * n_numbers), "its content")
        table = file.read()
    index = (table.schema.pandas_metadata or {}).get("index_columns", [])
    # The metadata may name an index that has since been dropped.
    labels = [n for n in index if n in table.column_names and not is_among(n, options.targets)]
    table = table.drop_columns(labels)
    remarks = Remarks([f"Left out the row labels {some(labels)}."] if labels else [])
    return from_arrow(table, options, remarks)


def read_stata(path: Path, options: ReadOptions) -> UserData:
    """Read a .dta file. A variable whose values all have labels is a category."""
    import pandas as pd

    content, remarks = read_bytes(path, options), Remarks()
    with warnings.catch_warnings(action="ignore"):
        frame = labelled = pd.read_stata(io.BytesIO(content), convert_categoricals=False)
        with contextlib.suppress(ValueError):  # Two codes share a label, so the codes must do.
            labelled = pd.read_stata(io.BytesIO(content))
    for name in labelled.select_dtypes("category"):
        is_named = all(isinstance(level, str) for level in labelled[name].dropna().unique())
        if is_named and not is_among(name, options.targets):
            frame[name] = labelled[name].cat.remove_unused_categories()
    return from_arrow(pa.Table.from_pandas(frame, preserve_index=False), options, remarks)


def from_arrow(table: pa.Table, options: ReadOptions, remarks: Remarks) -> UserData:
    """Choose X and y among columns that each have a type."""
    if 0 in table.shape:
        raise ValueError("it has no rows of data.")
    if truths := [field.name for field in table.schema if pa.types.is_boolean(field.type)]:
        remarks.notes.append(f"Read true as 1 and false as 0: {some(truths)}.")
    return choose_columns(_as_table(table), options, remarks)


def _as_table(table: pa.Table) -> Table:
    values, n_rows = np.full(table.shape, np.nan, order="F"), len(table)
    places: list[int] = []
    texts: list[str] = []
    for j, column in enumerate(table.columns):
        if pa.types.is_dictionary(column.type):
            column = column.cast(column.type.value_type)
        kind = column.type
        if pa.types.is_integer(kind) or pa.types.is_floating(kind):
            values[:, j] = column.to_numpy()
        elif pa.types.is_boolean(kind) or pa.types.is_decimal(kind):
            values[:, j] = [np.nan if v is None else float(v) for v in column.to_pylist()]
        else:
            for i, value in enumerate(column.to_pylist()):
                if value is not None and (text := str(value).strip()):
                    places.append(j * n_rows + i)
                    texts.append(text)
    text, rows = pa.array(texts, pa.large_string()), range(1, n_rows + 1)
    return Table(table.column_names, rows, values, np.array(places, int), text, ".")
