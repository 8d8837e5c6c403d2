"""From rows of cells, as CSV and xlsx give them, to a table with a header."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sqrtbench.data import kinds
from sqrtbench.data.numerals import is_number
from sqrtbench.data.reading import ReadOptions, Remarks
from sqrtbench.data.table import Column, Table, is_among

# A cell as a Python string, then in Arrow, then as a number.
BYTES_PER_CELL = 100
# The header is looked for this far down.
_MOST_TITLE_ROWS = 50


class Typed(str):
    """A cell that the file stores as a number, so that no decimal mark bears on it."""


class Dated(str):
    """A cell that the file stores as a date or a time."""


class Row(NamedTuple):
    """A row that is not empty, with its number in the file."""

    number: int
    cells: list[str]


def from_rows(
    rows: list[Row], options: ReadOptions, remarks: Remarks, usual_mark: str | None = None
) -> Table:
    """Find the header, and return the columns under it."""
    place = _find_header(rows, options)
    body = rows[place + 1 :]
    if not body:
        raise ValueError("it has no rows of data.")
    if place > 0:
        remarks.notes.append(
            f"The header is row {rows[place].number}; what stands above it is left out."
        )
    widths = [_width(row) for row in body]
    names = [str(j + 1) for j in range(max(widths))] if place < 0 else rows[place].cells
    if Counter(widths).most_common(1)[0][0] == len(names) + 1:
        names = ["", *names]  # R leaves the row labels out of the header.
    remarks.problems += [
        f"row {row.number} has {width} cells, but the header has {len(names)}. "
        "Mend the row, or set --sep or --header-row."
        for row, width in zip(body, widths, strict=True)
        if width > len(names)
    ]
    body = [row for row, width in zip(body, widths, strict=True) if width <= len(names)]
    if not body:
        remarks.raise_problems()
    options.require_memory(BYTES_PER_CELL * len(names) * len(body), "its cells")
    padded = ((row.cells + [""] * len(names))[: len(names)] for row in body)
    columns = list(map(_as_column, map(str, names), zip(*padded, strict=True)))
    return replace(Table.of(columns, remarks, [row.number for row in body]), mark=usual_mark)


def _as_column(name: str, cells: tuple[str, ...]) -> Column:
    types = list(map(type, cells))
    if types.count(Dated) > types.count(Typed) + types.count(str) - cells.count(""):
        return Column.of_dates(name, cells)
    if Typed not in types:
        return Column.of(name, kinds.TEXT, text=cells)
    numbers = [float(cell) if type(cell) is Typed else np.nan for cell in cells]
    return Column.of(name, kinds.TEXT, np.array(numbers), cells)


def _find_header(rows: list[Row], options: ReadOptions) -> int:
    """Return the header's place among the rows, or −1 if the user says there is none."""
    if not rows:
        raise ValueError("it is empty.")
    if options.header_row is not None:
        numbers = [0, *(row.number for row in rows)]
        if options.header_row not in numbers:
            raise ValueError(f"--header-row is {options.header_row}, but that row is empty.")
        return numbers.index(options.header_row) - 1
    top = [[cell for cell in row.cells if cell.strip()] for row in rows[:_MOST_TITLE_ROWS]]
    usual = Counter(map(len, reversed(top))).most_common(1)[0][0]
    header, fewest_numbers, widest = None, np.inf, max(map(len, top))
    for place, cells in enumerate(top):
        if len(cells) < max(usual - 1, min(2, widest)):
            continue
        words = [cell for cell in cells if not is_number(cell)]
        if any(is_among(word, options.targets) for word in words):
            return place
        if 2 * len(words) <= len(cells):
            break
        # Rows of data may be mostly words too, but have more numbers than their header.
        if len(cells) - len(words) <= fewest_numbers:
            header, fewest_numbers = place, len(cells) - len(words)
    if header is None:
        raise ValueError(
            "its first full row holds numbers, which may be names or data. Set --header-row to "
            "that row's number, or to 0 if there is no header and columns go by number."
        )
    return header


def _width(row: Row) -> int:
    width = len(row.cells)
    while not row.cells[width - 1].strip():
        width -= 1
    return width
