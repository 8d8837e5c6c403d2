"""From rows of text cells, as CSV and xlsx give them, to a header and numbers."""

import re
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sqrtbench.core.types import Array
from sqrtbench.data.columns import Columns, choose_columns, same_name
from sqrtbench.data.reading import ReadOptions, UserData

# A cell as a Python string, then in Arrow, then as a number.
BYTES_PER_CELL = 100
_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"
_WITH_COMMA = r"^[+-]?(\d+|\d{1,3}(\.\d{3})+)?,\d+([eE][+-]?\d+)?$"
_WITH_POINT = r"^[+-]?(\d+|\d{1,3}(,\d{3})+)?\.\d+([eE][+-]?\d+)?$"
# Digits in threes, by the mark between them.
_GROUPED = {
    ",": r"^[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?$",
    ".": r"^[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d+)?$",
}
_ANY_NUMBER = re.compile(f"{_NUMBER}|{_WITH_COMMA}|{_WITH_POINT}")
# The header is looked for this far down.
_MOST_TITLE_ROWS = 50


class Row(NamedTuple):
    """A row that is not empty, with its number in the file."""

    number: int
    cells: list[str]


def is_number(cell: str) -> bool:
    """Return whether a cell is a number with either decimal mark."""
    return bool(_ANY_NUMBER.match(cell.strip()))


def from_rows(
    rows: list[Row], options: ReadOptions, notes: list[str], commas_are_decimal: bool = False
) -> UserData:
    """Find the header, read the cells under it as numbers, and choose X and y."""
    place = _find_header(rows, options)
    body = rows[place + 1 :]
    if not body:
        raise ValueError("it has no rows of data.")
    if place > 0:
        notes.append(f"The header is row {rows[place].number}; what stands above it is left out.")
    widths = [_width(row) for row in body]
    names = [str(j + 1) for j in range(max(widths))] if place < 0 else rows[place].cells
    if Counter(widths).most_common(1)[0][0] == len(names) + 1:
        names = ["", *names]  # R leaves the row labels out of the header.
    for row, width in zip(body, widths, strict=True):
        if width > len(names):
            raise ValueError(
                f"row {row.number} has {width} cells, but the header has {len(names)}. "
                "Mend the row, or set --sep or --header-row."
            )
    width = len(names)
    options.require_memory(BYTES_PER_CELL * width * len(body), "its cells")
    cells = [cell for row in body for cell in (row.cells + [""] * width)[:width]]
    text = pc.utf8_trim_whitespace(pa.array(cells, pa.large_string()))

    def numbers(used: np.ndarray) -> Array:
        chosen = text.filter(np.tile(used, len(body)))
        decimal = options.decimal or _decimal_mark(chosen, commas_are_decimal)
        notes.extend(["The decimal mark is a comma."] * (decimal == ","))
        return as_numbers(chosen, decimal).reshape(len(body), -1)

    filled: Any = _mask(pc.not_equal(text, "")).reshape(-1, width).any(axis=0)
    row_numbers = [row.number for row in body]
    columns = Columns(names, row_numbers, filled, numbers, lambda i, j: cells[i * width + j])
    return choose_columns(columns, options, notes)


def as_numbers(text: pa.Array, decimal: str) -> Array:
    """Return each cell as a number, exactly as written, or NaN if it is none."""
    group = "." if decimal == "," else ","
    is_grouped = pc.match_substring_regex(text, _GROUPED[group])
    text = pc.if_else(is_grouped, pc.replace_substring(text, group, ""), text)
    valid = pc.invert(pc.match_substring(text, group))
    text = pc.replace_substring(pc.replace_substring(text, decimal, "."), "−", "-")
    valid = pc.and_(valid, pc.match_substring_regex(text, _NUMBER))
    return pc.cast(pc.if_else(valid, text, "nan"), pa.float64()).to_numpy()


def _decimal_mark(text: pa.Array, commas_are_decimal: bool) -> str:
    commas = text.filter(pc.match_substring_regex(text, _WITH_COMMA))
    if len(commas) == 0:
        return "."
    points = text.filter(pc.match_substring_regex(text, _WITH_POINT))
    if len(points):
        why = f"it holds both {commas[0].as_py()!r} and {points[0].as_py()!r}"
    elif not commas_are_decimal and _mask(pc.match_substring_regex(commas, _GROUPED[","])).all():
        why = f"the comma in {commas[0].as_py()!r} may mark decimals or thousands"
    else:
        return ","
    raise ValueError(f"its numbers are ambiguous: {why}. Set --decimal to ',' or '.'.")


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
    header = None
    for place, cells in enumerate(top):
        if len(cells) < max(usual - 1, 2):
            continue
        words = [cell for cell in cells if not is_number(cell)]
        if any(same_name(options.target or "", word) for word in words):
            return place
        if 2 * len(words) <= len(cells):
            break
        header = place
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


def _mask(flags: pa.Array) -> np.ndarray:
    return flags.to_numpy(zero_copy_only=False)
