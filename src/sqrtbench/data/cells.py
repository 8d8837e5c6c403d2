"""Reading a table's text as numbers, and saying which cells are none."""

import numpy as np
import pyarrow.compute as pc

from sqrtbench.core.types import Array
from sqrtbench.data import kinds
from sqrtbench.data.numerals import Numerals, as_mask, decimal_mark
from sqrtbench.data.reading import Remarks, some
from sqrtbench.data.table import Table

# So many bad cells of a column are quoted.
_MOST_QUOTED = 5


def read_cells(
    table: Table, used: np.ndarray, decimal: str | None, remarks: Remarks
) -> tuple[Array, dict[int, str]]:
    """Return a table's numbers, and the kind of each used column that does not hold numbers."""
    columns, parts = table.text_columns, Numerals.among(table.text)
    counts = np.isfinite(table.values).sum(axis=0)
    for part in parts:
        counts += np.bincount(columns[part.cells], minlength=len(used))
    doubtful = (used & (counts < len(table.values))).nonzero()[0].tolist()
    found = {j: kind for j in doubtful if (kind := kinds.kind_of(table.texts(j))) != kinds.NUMBERS}
    is_numeric = used.copy()
    is_numeric[list(found)] = False
    plain, others = (part.only(is_numeric[columns[part.cells]]) for part in parts)

    values = table.values.copy(order="F")
    try:
        mark = decimal or decimal_mark(plain, others, table.usual_mark)
    except ValueError as error:
        remarks.problems.append(str(error))
        for part in (plain, others):  # They are numbers either way, so no further problem.
            values.T.flat[table.places[part.cells]] = 0.0
    else:
        remarks.notes.extend(["The decimal mark is a comma."] * (mark == ","))
        for part in (plain, others):
            values.T.flat[table.places[part.cells]] = part.values(mark, part is plain)
    _check_units(table, values, plain, others, remarks)
    for j in (j for j, kind in found.items() if kind == kinds.TRUTH):
        values[:, j] = [cell.lower() == "true" for cell in table.texts(j)]
    return values, found


def quote_cells(table: Table, column: int, is_bad: np.ndarray) -> str:
    """Say where the bad cells of a column are, and what they hold."""
    rows, cells = is_bad.nonzero()[0], table.texts(column)
    parts: list[str] = []
    for i in rows[:_MOST_QUOTED]:
        content = f"holds {cells[i][:60]!r}" if cells[i] else "is empty"
        place = "" if parts else f", column {table.names[column]!r}"
        parts.append(f"row {table.row_numbers[i]}{place} {content}")
    more = f", and so on for {len(rows):,} rows" if len(rows) > _MOST_QUOTED else ""
    return ", ".join(parts) + more


def _check_units(
    table: Table, values: Array, plain: Numerals, others: Numerals, remarks: Remarks
) -> None:
    """Note the columns of money and of per cents, and refuse one that mixes units."""
    columns, units = table.text_columns, others.units
    has_unit = ~as_mask(pc.equal(units, ""))
    if not has_unit.any():
        return
    found: dict[int, set[str]] = {}
    for unit in units.filter(has_unit).unique().to_pylist():
        for j in np.unique(columns[others.cells[as_mask(pc.equal(units, unit))]]).tolist():
            found.setdefault(j, set()).add(unit)
    bare = np.concatenate([plain.cells, others.cells[~has_unit]])
    with_bare = set(columns[bare[values.T.flat[table.places[bare]] != 0]].tolist())
    for j, its_units in sorted(found.items()):
        if "%" in its_units and j in with_bare:
            its_units.add("plain numbers")
        if len(its_units) > 1:
            remarks.problems.append(
                f"the column {table.names[j]!r} mixes {' and '.join(sorted(its_units))}. "
                "Write it in one unit, or leave it out with --ignore."
            )
    if shares := [table.names[j] for j in sorted(found) if "%" in found[j]]:
        remarks.notes.append(f"Read per cents as shares, so 5% is 0.05: {some(shares)}.")
    if money := [table.names[j] for j in sorted(found) if "%" not in found[j]]:
        remarks.notes.append(f"Dropped the currency sign: {some(money)}.")
