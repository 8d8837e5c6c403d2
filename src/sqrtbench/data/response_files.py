"""The files that hold y for an X in a file of its own: a .npy, or a number on each line."""

import re
from pathlib import Path

import numpy as np

from sqrtbench.core.types import Array
from sqrtbench.data import kinds
from sqrtbench.data.cells import guess_kinds
from sqrtbench.data.delimited import decode
from sqrtbench.data.npy import is_npy, map_npy
from sqrtbench.data.numerals import is_number
from sqrtbench.data.reading import BYTES_PER_NUMBER, ReadOptions, Remarks, read_bytes
from sqrtbench.data.table import Column, Table

# A file with more lines too many than this holds other data, and not a title above its values.
_MOST_TITLE_LINES = 5
_INFINITE = re.compile(r"[+-]?inf(inity)?", re.I)
# So that a first value with a slip in it is not taken for a header.
_STARTS_AS_A_NUMBER = re.compile(r"[+−-]?[.,]?\d")


def read_responses(n_rows: int, options: ReadOptions, notes: list[str]) -> dict[str, np.ndarray]:
    """Return by name the array in each target's file. NaN stands for what is missing."""
    if not options.targets:
        raise ValueError(
            "it holds X alone, so --target must name the file that holds y, as in --target y.npy."
        )
    if len(set(options.targets)) < len(options.targets):
        raise ValueError("--target names the same file twice.")
    names, arrays = [], []
    for target in options.targets:
        try:
            name, y = _read(Path(target), n_rows, options, notes)
        except FileNotFoundError:
            raise ValueError(
                f"there is no file {target}. Beside a .npy, --target names the file that holds y."
            ) from None
        except (OSError, ValueError) as error:
            cause = f"{error.strerror or error}." if isinstance(error, OSError) else error
            raise ValueError(f"its target {target} cannot be used: {cause}") from None
        names.append(name)
        arrays.append(y)
    return dict(
        zip(names if len(set(names)) == len(names) else options.targets, arrays, strict=True)
    )


def _read(
    path: Path, n_rows: int, options: ReadOptions, notes: list[str]
) -> tuple[str, np.ndarray]:
    if not is_npy(path):
        return _read_text(path, n_rows, options, notes)
    y = map_npy(path)
    options.require_memory(BYTES_PER_NUMBER * y.size, f"y, of shape {y.shape},")
    return path.stem, y


def _read_text(
    path: Path, n_rows: int, options: ReadOptions, notes: list[str]
) -> tuple[str, Array]:
    remarks = Remarks()
    content = read_bytes(path, options)
    try:
        text = decode(content, options, remarks.notes)
    except ValueError:
        if options.encoding:
            raise
        raise ValueError("it is neither a .npy nor text with one number on each line.") from None
    table = _column(text, path.name.partition(".")[0] or path.name, options.header_row, remarks)
    if surplus := len(table.rows) - n_rows:
        row = table.rows[surplus - 1] if 0 < surplus <= _MOST_TITLE_LINES else None
        hint = f" If the values begin after line {row}, add --header-row {row}." if row else ""
        raise ValueError(
            f"it has {len(table.rows):,} lines of values, but X has {n_rows:,} rows.{hint}"
        )
    table = guess_kinds(table, options)
    table.remarks.raise_problems()
    column, y = table.columns[0], table.columns[0].numbers
    is_bad = ~np.isfinite(y)
    if is_bad.all() or (is_bad.any() and not options.drop_missing):
        advice = "Write one number on each line." if is_bad.all() else "--drop-missing skips those."
        cells = table.quote(column, is_bad.nonzero()[0])
        raise ValueError(f"{cells}, where a number is needed. {advice}")
    notes += [f"{path.name}: {note}" for note in table.remarks.notes]
    return column.name, y


def _column(text: str, name: str, header_row: int | None, remarks: Remarks) -> Table:
    """Return the lines that are not blank as a table, named by its header if it has one."""
    lines = (line.strip().rstrip(",;") for line in text.split("\n"))
    cells = {row: line.strip('"').strip() for row, line in enumerate(lines, 1) if line}
    if header_row is None:
        row, first = next(iter(cells.items()), (0, ""))
        header_row = 0 if _is_value(first) else row
    # np.savetxt puts a # before a header.
    name = cells.get(header_row, "").lstrip("# ") or name
    rows = [row for row in cells if row > header_row]
    column = Column.of(name, kinds.TEXT, text=[cells[row] for row in rows])
    return Table([column], np.array(rows), remarks, None)


def _is_value(cell: str) -> bool:
    is_word = cell.lower() in ("true", "false") or kinds.is_missing(cell)
    return bool(
        is_word or is_number(cell) or _STARTS_AS_A_NUMBER.match(cell) or _INFINITE.fullmatch(cell)
    )
