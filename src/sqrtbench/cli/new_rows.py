"""Reading the file of ``sqrtbench fit --predict`` as the file of the fit was read."""

from collections import Counter
from dataclasses import dataclass, replace
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from sqrtbench.core.types import Indices, Matrix
from sqrtbench.data import kinds
from sqrtbench.data.cells import guess_kinds
from sqrtbench.data.files import opened
from sqrtbench.data.reading import BYTES_PER_NUMBER, ReadOptions, UserData, some
from sqrtbench.data.table import Column, Table, find_name

# So many of the model's variables serve to find the header, the sheet or the object.
_LANDMARKS = 3


class NewRows(NamedTuple):
    """X in the model's columns, each row's number in the file, and what was remarked.

    X is NaN where a cell cannot be used, and ``faults`` says which those are.
    """

    X: Matrix
    rows: Indices
    notes: list[str]
    faults: list[str]


@dataclass(frozen=True)
class _WithoutResponse(ReadOptions):
    @property
    def responses(self) -> tuple[str, ...]:
        return ()


def read_new_rows(path: Path, data: UserData, options: ReadOptions) -> NewRows:
    """Return every row of a file, in the columns of the data that a model is fitted to."""
    landmarks = tuple(dict.fromkeys(data.sources or data.names))[:_LANDMARKS]
    plain = _WithoutResponse(landmarks, drop_missing=True, max_memory=options.max_memory)
    layout = ("format", "sep", "decimal", "encoding", "header_row", "sheet")
    alike = replace(plain, **{name: getattr(options, name) for name in layout})
    try:
        return _read(path, data, alike)
    except ValueError:
        if alike == plain:
            raise
    # The options were given for the other file, and this one may be laid out differently.
    return _read(path, data, plain)


def _read(path: Path, data: UserData, options: ReadOptions) -> NewRows:
    with opened(path, options) as content:
        if isinstance(content, Table):
            return _from_table(content, data, options)
        return _from_arrays(content, data)


def _from_table(table: Table, data: UserData, options: ReadOptions) -> NewRows:
    sources = data.sources or data.names
    wanted = list(dict.fromkeys(sources))
    for name, count in Counter(sources).items():
        if count > 1 and count != len(data.levels.get(name, ())) - 1:
            raise ValueError(f"the model has several columns called {name!r}. Rename them.")
    table.columns = _find_columns(table, wanted)
    for name, column in zip(wanted, table.columns, strict=True):
        if name in data.levels:
            column.kind = kinds.CATEGORIES
        elif column.text is not None and np.isnan(column.numbers).all():
            column.kind = kinds.TEXT
    table = _with_numbers(table, data.decimal, options)
    table.remarks.raise_problems()

    options.require_memory(BYTES_PER_NUMBER * len(table.rows) * len(sources), "its columns")
    blocks, faults = [], []
    for name, column in zip(wanted, table.columns, strict=True):
        if name in data.levels:
            codes = _codes(column, data.levels[name])
            block = (codes[:, None] == np.arange(1, len(data.levels[name]))).astype(np.float64)
            is_bad, why = codes < 0, "which is a level that the model has not seen"
        else:
            block = column.numbers[:, None].copy()
            is_bad, why = ~np.isfinite(column.numbers), "where a finite number is needed"
        block[is_bad] = np.nan
        blocks.append(block)
        if is_bad.any():
            faults.append(f"{table.quote(column, is_bad.nonzero()[0])}, {why}.")
    return NewRows(np.hstack(blocks), table.rows, table.remarks.notes, faults)


def _find_columns(table: Table, wanted: list[str]) -> list[Column]:
    names, by_name = [c.name for c in table.columns], {c.name: c for c in table.columns}
    counts, found, problems = Counter(names), [], table.remarks.problems
    for name in wanted:
        try:
            found.append(by_name[name if counts[name] == 1 else find_name(name, names)])
        except ValueError as error:
            problems.append(str(error))
        if len(problems) > 10:  # It is some other table, and each search for a name is slow.
            raise ValueError(f"it lacks many of the model's columns, such as {name!r}.")
    table.remarks.raise_problems()
    return found


def _with_numbers(table: Table, mark: str | None, options: ReadOptions) -> Table:
    """Read the text with the decimal mark of the old rows, unless another reads more of it."""

    def merit(read: Table) -> tuple[bool, int]:
        return not read.remarks.problems, sum(np.isfinite(c.numbers).sum() for c in read.columns)

    if options.decimal or mark is None:
        return guess_kinds(table, options, are_numbers=True)
    choices = replace(options, decimal=mark), options
    return max((guess_kinds(table, choice, are_numbers=True) for choice in choices), key=merit)


def _codes(column: Column, levels: list[str]) -> Indices:
    """Return the place of each cell among the levels, or −1."""
    exact = {kinds.plain_form(level): k for k, level in enumerate(levels)}
    meanings = Counter(map(_meaning, levels))
    loose = {_meaning(level): k for k, level in enumerate(levels) if meanings[_meaning(level)] == 1}
    cells = column.cells
    places = {c: exact.get(kinds.plain_form(c), loose.get(_meaning(c), -1)) for c in set(cells)}
    return np.array([places[cell] for cell in cells])


def _meaning(level: str) -> Any:
    """Return what programs spell in several ways, such as 2 and 2.0, or TRUE and True."""
    if level in ("", "NA"):
        return ""
    if level.lower() in kinds.TRUTHS:
        return level.lower()
    try:
        return Decimal(level) if Decimal(level).is_finite() else level
    except InvalidOperation:
        return level


def _from_arrays(new: UserData, data: UserData) -> NewRows:
    X, places = new.X, {name: j for j, name in enumerate(new.names)}
    if all(map(str.isdigit, [*new.names, *data.names])):
        # A LIBSVM file omits its zeros, so it may end at any column.
        X = sparse.hstack([X, sparse.csc_array((X.shape[0], 1))], format="csc")
        places = dict.fromkeys(data.names, len(new.names)) | places
    elif absent := [name for name in data.names if name not in places]:
        raise ValueError(f"its X has {len(places)} columns, and lacks {some(absent)}.")
    elif surplus := sorted(places.keys() - {*data.names, *data.kinds}):
        raise ValueError(f"its X has columns that the first had not: {some(surplus)}.")
    order = [places[name] for name in data.names]
    X = X if order == list(range(X.shape[1])) else X[:, order]
    return NewRows(X, np.arange(X.shape[0]) + 1, [], [])
