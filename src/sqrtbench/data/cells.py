"""Guessing what a table's columns of text hold, and reading the numbers in them."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sqrtbench.core.types import Array
from sqrtbench.data import kinds
from sqrtbench.data.numerals import Numerals, as_mask, decimal_mark
from sqrtbench.data.reading import ReadOptions, Remarks, some
from sqrtbench.data.table import Column, Table


def guess_kinds(table: Table, options: ReadOptions, are_numbers: bool = False) -> Table:
    """Return a copy in which each column of text has a kind and its numbers.

    ``are_numbers`` says that they should hold numbers, however few of their cells do.
    """
    table = table.take(slice(None))
    columns, n_rows = table.of_kind(kinds.TEXT), len(table.rows)
    if not columns:
        return table
    # All cells are matched at once, since a table may have many thousands of columns.
    values = np.array([column.numbers for column in columns])
    text = np.where(np.isnan(values), [column.cells for column in columns], "")
    parts = Numerals.among(pa.array(text.ravel(), pa.large_string()))
    counts = np.isfinite(values).sum(axis=1)
    for part in parts:
        counts += np.bincount(part.cells // n_rows, minlength=len(columns))
    for column, numbers, count in zip(columns, values, counts, strict=True):
        kind = kinds.kind_of(column.cells, options.drop_missing) if count < n_rows else None
        if kind == kinds.TRUTH:
            numbers[:] = [kinds.TRUTHS.get(cell.lower(), np.nan) for cell in column.cells]
        elif are_numbers:
            kind = None
        column.kind, column.numbers = kind or kinds.NUMBERS, numbers
    is_numeric = np.array([column.kind == kinds.NUMBERS for column in columns])
    plain, others = (part.only(is_numeric[part.cells // n_rows]) for part in parts)
    try:
        mark = options.decimal or decimal_mark(plain, others, table.mark)
    except ValueError as error:
        table.remarks.problems.append(str(error))
        # They are numbers either way, so no further problem.
        values.flat[plain.cells] = values.flat[others.cells] = 0.0
        return table
    table.remarks.notes += ["The decimal mark is a comma."] * (mark == ",")
    for part in (plain, others):
        values.flat[part.cells] = part.values(mark, part is plain)
    _check_units(columns, values, plain, others, table.remarks)
    return replace(table, mark=mark if len(others.cells) else None)


def _check_units(
    columns: list[Column], values: Array, plain: Numerals, others: Numerals, remarks: Remarks
) -> None:
    """Note the columns of money and of per cents, and refuse one that mixes units."""
    n_rows, has_unit = values.shape[1], ~as_mask(pc.equal(others.units, ""))
    if not has_unit.any():
        return
    found: dict[int, set[str]] = {}
    for unit in others.units.filter(has_unit).unique().to_pylist():
        for j in np.unique(others.cells[as_mask(pc.equal(others.units, unit))] // n_rows):
            found.setdefault(j, set()).add(unit)
    bare = np.concatenate([plain.cells, others.cells[~has_unit]])
    with_bare = set(bare[values.flat[bare] != 0] // n_rows)
    for j, units in sorted(found.items()):
        if "%" in units and j in with_bare:
            units.add("plain numbers")
        if len(units) > 1:
            remarks.problems.append(
                f"the column {columns[j].name!r} mixes {' and '.join(sorted(units))}. "
                "Write it in one unit, or leave it out with --ignore."
            )
    if shares := [columns[j].name for j in sorted(found) if "%" in found[j]]:
        remarks.notes.append(f"Read per cents as shares, so 5% is 0.05: {some(shares)}.")
    if money := [columns[j].name for j in sorted(found) if "%" not in found[j]]:
        remarks.notes.append(f"Dropped the currency sign: {some(money)}.")
