"""Leaving out the rows of a table that are no observations: units, footnotes and totals."""

import numpy as np

from sqrtbench.core.names import counted
from sqrtbench.core.types import Array
from sqrtbench.data import kinds
from sqrtbench.data.cells import read_cells
from sqrtbench.data.reading import Remarks, some
from sqrtbench.data.table import Table
from sqrtbench.data.totals import find_totals

# So many rows are named in a note.
_MOST_NAMED = 12


def read_observations(
    table: Table, used: np.ndarray, targets: list[int], decimal: str | None, remarks: Remarks
) -> tuple[Table, Array, dict[int, str]]:
    """Return the table without such rows, and then what `read_cells` makes of it."""
    cell_remarks = Remarks()
    values, found = read_cells(table, used, decimal, cell_remarks)
    is_numeric = used.copy()
    is_numeric[list(found)] = False
    rows = _units(table, values, is_numeric, remarks)
    rows += _footnotes(table, values, remarks)
    if targets and is_numeric[targets[0]] and not cell_remarks.problems:
        numbers = values if is_numeric.all() else values[:, is_numeric]
        totals = find_totals(numbers, int(is_numeric[: targets[0]].sum())).tolist()
        if totals:
            remarks.notes.append(_describe_totals(table, totals, found))
        rows += totals
    if rows:
        table, cell_remarks = table.without(np.array(rows)), Remarks()
        values, found = read_cells(table, used, decimal, cell_remarks)
    remarks.notes += cell_remarks.notes
    remarks.problems += cell_remarks.problems
    return table, values, found


def _units(table: Table, values: Array, is_numeric: np.ndarray, remarks: Remarks) -> list[int]:
    """Return the first row, if it has words and no number where the other rows have numbers."""
    if len(values) < 3 or np.isfinite(values[0, is_numeric]).any():
        return []
    is_first = (table.places % len(values) == 0) & is_numeric[table.text_columns]
    words = [cell for cell in table.text.filter(is_first).to_pylist() if not kinds.is_missing(cell)]
    if not words:
        return []
    remarks.notes.append(
        f"Left out row {table.row_numbers[0]}, as a row of units under the header: {some(words)}."
    )
    return [0]


def _footnotes(table: Table, values: Array, remarks: Remarks) -> list[int]:
    """Return the last rows, if each has no number and one cell of text, unlike those above."""
    rows = table.places % len(values)
    is_note = (np.bincount(rows, minlength=len(values)) == 1) & np.isnan(values).all(axis=1)
    first = len(values) - int(is_note[::-1].argmin())
    if first == len(values) or first < len(values) / 2:
        return []
    texts, count = table.text.filter(rows >= first).to_pylist(), len(values) - first
    remarks.notes.append(
        f"Left out {counted(count, 'row')} from row {table.row_numbers[first]} on, as notes under "
        f"the table: {some(texts, 2)}."
    )
    return list(range(first, len(values)))


def _describe_totals(table: Table, rows: list[int], found: dict[int, str]) -> str:
    labels = table.texts(min(found)) if found else np.full(len(table.values), "")
    named = [
        f"{table.row_numbers[i]}" + (f" ({labels[i][:30]!r})" if labels[i] else "")
        for i in rows[:_MOST_NAMED]
    ]
    if len(rows) == 1:
        return f"Left out row {named[0]}, as a total: its numbers sum or average other rows."
    more = f" and {len(rows) - _MOST_NAMED} more" if len(rows) > _MOST_NAMED else ""
    return f"Left out rows {', '.join(named)}{more}, as totals: their numbers summarise other rows."
