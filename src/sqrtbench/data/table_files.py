"""Tables in binary files: xlsx, Parquet and Stata's."""

import datetime
import io
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from sqrtbench.data import kinds
from sqrtbench.data.delimited import decode_name
from sqrtbench.data.grid import BYTES_PER_CELL, Dated, Row, Typed, from_rows
from sqrtbench.data.reading import BYTES_PER_NUMBER, ReadOptions, Remarks, read_bytes, some
from sqrtbench.data.table import Column, Table, find_name, is_among

# Bytes of memory per byte of a workbook's XML. Real sheets pack to a tenth, or a fiftieth if empty.
_BYTES_PER_XML, _MOST_EXPANSION, _SMALL_XML = 4, 200, 2e6
_HEADER_ROWS, _LAST_ROW = 50, 2**20
# Above this, a float skips some whole numbers.
_EXACT = 2**53


def read_xlsx(path: Path, options: ReadOptions) -> Table:
    """Read one sheet of a workbook: the one named, or the only one with the target."""
    from openpyxl import load_workbook

    with zipfile.ZipFile(path) as archive:
        size = sum(entry.file_size for entry in archive.infolist())
    options.require_memory(_BYTES_PER_XML * size, "its content")
    if not options.max_memory and size > _SMALL_XML + _MOST_EXPANSION * path.stat().st_size:
        raise ValueError(
            f"it unpacks to {size / 1e6:,.0f} MB, over {_MOST_EXPANSION} times its size, which is "
            "unlike a table. To read it anyway, set --max-memory."
        )
    with path.open("rb") as file:
        book = load_workbook(file, read_only=True, data_only=True)
        titles = [sheet.title for sheet in book.worksheets]
        if options.sheet is not None and not is_among(options.sheet, titles):
            raise ValueError(f"it has no sheet {options.sheet!r}, only {some(titles)}.")
        chosen = titles if options.sheet is None else [find_name(options.sheet, titles)]
        sheets = _filled_sheets([book[title] for title in chosen], options)

    def has_target(rows: list[Row]) -> bool:
        top = (cell for row in rows[:_HEADER_ROWS] for cell in row.cells if cell)
        return any(is_among(cell, options.targets) for cell in top)

    found = [title for title, rows in sheets.items() if has_target(rows)] or list(sheets)
    if len(found) > 1:
        raise ValueError(f"the data may be on any of the sheets {some(found)}. Set --sheet.")
    notes = [f"Read the sheet {found[0]!r} only."] if len(sheets) > 1 else []
    return from_rows(sheets[found[0]] if found else [], options, Remarks(notes))


def _filled_sheets(sheets: list[Any], options: ReadOptions) -> dict[str, list[Row]]:
    found, n_cells = dict[str, list[Row]](), 0
    for sheet in sheets:
        sheet.reset_dimensions()  # Some programs record them wrongly.
        for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
            if number > _LAST_ROW:
                raise ValueError(f"its sheet {sheet.title!r} has more rows than Excel allows.")
            if not values:
                continue
            n_cells += len(values)
            options.require_memory(BYTES_PER_CELL * n_cells, "its cells")
            if values.count(None) < len(values):
                cells = ["" if value is None else _as_cell(value) for value in values]
                if "".join(cells).strip():
                    found.setdefault(sheet.title, []).append(Row(number, cells))
    return found


def _as_cell(value: object) -> str:
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return Dated(value)
    return Typed(value) if type(value) in (int, float) else str(value)


def read_parquet(path: Path, options: ReadOptions) -> Table:
    """Read a Parquet table, with what pandas recorded of its index and its categories."""
    with pq.ParquetFile(path) as file:
        about = file.metadata
        size = sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups))
        n_numbers = about.num_rows * about.num_columns
        options.require_memory(max(size, BYTES_PER_NUMBER * n_numbers), "its content")
        table = file.read()
    recorded = table.schema.pandas_metadata or {}
    factors = (c for c in recorded.get("columns", []) if c["pandas_type"] == "categorical")
    declared = {column.get("field_name"): kinds.FACTOR for column in factors}
    for index in recorded.get("index_columns", []):
        if isinstance(index, str):
            declared[index] = kinds.ROW_LABELS
        elif index["name"] is not None:  # Evenly spaced labels are recorded, and not stored.
            labels = range(index["start"], index["stop"], index["step"])
            if len(labels) == len(table) and str(index["name"]) not in table.column_names:
                table = table.append_column(str(index["name"]), pa.array(labels))
                declared[str(index["name"])] = kinds.ROW_LABELS
    columns = list(map(_from_arrow, table.column_names, table.columns))
    for column in columns:
        if column.kind != kinds.UNKNOWN:
            column.kind = declared.get(column.name, column.kind)
    return Table.of(columns, Remarks())


def _from_arrow(name: str, values: Any) -> Column:
    def text() -> list[str]:
        return values.cast(pa.large_string()).fill_null("").to_pylist()

    kind, types = values.type, pa.types
    if types.is_dictionary(kind):
        column = _from_arrow(name, values.cast(kind.value_type))
        column.kind = kinds.UNKNOWN if column.kind == kinds.UNKNOWN else kinds.FACTOR
        return column
    if types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind):
        numbers = np.asarray(values.to_numpy(), np.float64)
        is_long = not types.is_floating(kind) and (np.abs(numbers) >= _EXACT).any()
        return Column.of(name, kinds.NUMBERS, numbers, text() if is_long else None)
    if types.is_boolean(kind):
        return Column.of_truths(name, np.asarray(values.to_numpy(), np.float64))
    if types.is_temporal(kind):
        return Column.of_dates(name, text())
    if types.is_string(kind) or types.is_large_string(kind) or types.is_string_view(kind):
        return Column.of(name, kinds.TEXT, text=text())
    kind = kinds.EMPTY if types.is_null(kind) else kinds.UNKNOWN
    return Column(name, kind, np.full(len(values), np.nan))


def read_stata(path: Path, options: ReadOptions) -> Table:
    """Read a .dta file. A variable whose values all have labels is a category."""
    from pandas.io.stata import StataReader

    content = io.BytesIO(read_bytes(path, options))
    with warnings.catch_warnings(action="ignore"), StataReader(content) as reader:
        frame = reader.read(convert_categoricals=False, convert_dates=False)
        label_sets = reader.value_labels()

    def text(cell: str) -> str:
        # Before Stata 14 a file does not name its encoding, and pandas takes it for Latin-1.
        is_unicode = reader._format_version >= 118
        return cell if is_unicode else decode_name(cell.encode("latin-1"), options.encoding)

    columns = []
    # pandas offers no public way to each variable's format and set of labels.
    for name, form, label_set in zip(frame, reader._fmtlist, reader._lbllist, strict=True):
        values, name = frame[name].to_numpy(), text(name)
        if values.dtype == object:
            columns.append(Column.of(name, kinds.TEXT, text=[text(str(v)) for v in values]))
        elif unit := re.match(r"%-?(?:d|t(.))", form):
            # Longer periods, such as months, are only counted.
            if seconds := {None: 86_400, "d": 86_400, "c": 1e-3, "C": 1e-3}.get(unit[1]):
                values = np.datetime64("1960") + (values * float(seconds)).astype("m8[s]")
            columns.append(Column.of_dates(name, values.astype(str)))
        else:
            labels = {code: text(label) for code, label in label_sets.get(label_set, {}).items()}
            columns.append(Column.of_codes(name, values.astype(np.float64), labels))
    # pandas saves its row numbers as a first variable of this name.
    if columns[0].name == "index" and kinds.may_be_identifier("index", columns[0].numbers):
        columns[0].kind = kinds.ROW_LABELS
    return Table.of(columns, Remarks())
