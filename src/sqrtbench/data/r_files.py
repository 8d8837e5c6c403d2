"""R's own files, .rda and .rds: finding the data among the objects, and each column's type."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from sqrtbench.data import kinds
from sqrtbench.data.array_files import from_arrays
from sqrtbench.data.r_objects import RValue, load_r
from sqrtbench.data.reading import ReadOptions, Remarks, UserData, read_bytes, some
from sqrtbench.data.table import Column, Table, find_name, is_among, spelled

_SECONDS = {"Date": 86_400, "POSIXct": 1, "hms": 1, "ITime": 1}
# Classes under which the stored numbers are the values. Any other might give them another meaning.
_PLAIN = {"AsIs", "numeric", "double", "integer", "logical", "matrix", "array", "table", "ts"}
_PLAIN |= {"mts", "difftime", "units", "labelled", "haven_labelled", "pseries", "poly", "basis"}


def read_r(path: Path, options: ReadOptions) -> Table | UserData:
    """Read the table that holds the target, or else the objects x and y."""
    objects = dict(_flattened(load_r(read_bytes(path, options), path.stem, options), ""))
    if (wanted := options.sheet) is not None:
        held = {k: v for k, v in objects.items() if wanted in (k, k.partition("$")[0])}
        if not held:
            raise ValueError(f"it has no object {wanted!r}, only {some(list(objects))}.")
        objects = held
    with np.errstate(invalid="ignore"):  # R's NA is a NaN that signals.
        tables = {k: _columns(v, "") for k, v in objects.items() if _is_frame(v) or _is_matrix(v)}
    targets = options.targets or ("y",)
    found = [k for k, own in tables.items() if is_among(targets[0], [c.name for c in own])]
    has_frame = any(_is_frame(objects[name]) for name in found)
    if not has_frame and (data := _from_pair(objects, replace(options, target=targets))):
        return data
    found = found or list(tables)
    if not found:
        contents = some(list(objects)) or "nothing"
        raise ValueError(f"it needs a data frame, or objects x and y, but holds {contents}.")
    # A fitted model keeps a copy of its data.
    found = [name for name in found if "$" not in name] or found
    if len(found) > 1:
        raise ValueError(f"the data may be in any of {some(found)}. Name one with --sheet.")
    notes = [f"Read the object {found[0]!r} only."] if len(objects) > 1 else []
    columns, labels = tables[found[0]], objects[found[0]].get("row.names")
    if len(labels) and isinstance(labels[0], str):
        columns.append(Column.of("row.names", kinds.ROW_LABELS, text=labels))
    return Table.of(columns, Remarks(notes))


def _is_frame(value: RValue) -> bool:
    return "data.frame" in value.get("class")


def _is_matrix(value: RValue) -> bool:
    return len(value.get("dim")) == 2 and isinstance(value.values, np.ndarray)


def _flattened(objects: list[tuple[str, RValue]], prefix: str) -> Iterator[tuple[str, RValue]]:
    """Yield each object under its name in R, which for a list's part is ``list$part``."""
    for name, value in objects:
        if value.parts and not _is_frame(value):
            yield from _flattened(value.parts, f"{prefix}{name}$")
        else:
            yield prefix + name, value


def _from_pair(objects: dict[str, RValue], options: ReadOptions) -> Table | UserData | None:
    """Return the data if there is one object x, with the targets beside it."""
    designs = [name for name in objects if name.rpartition("$")[2].lower() == "x"]
    if len(designs) != 1:
        return None
    try:
        names = [find_name(designs[0][:-1] + target, list(objects)) for target in options.responses]
    except ValueError:
        return None
    x, notes = objects[designs[0]], [f"Read the objects {some([*designs, *names])}."]
    responses = {n.rpartition("$")[2]: _columns(objects[n], n.rpartition("$")[2]) for n in names}
    arrays = {name: np.array([c.numbers for c in own]).T for name, own in responses.items()}
    if "dgCMatrix" in x.get("class"):
        rows, starts, shape = (x.get(slot).astype(int) for slot in ("i", "p", "Dim"))
        X = sparse.csc_array((x.get("x"), rows, starts), tuple(shape))
        return from_arrays(X, arrays, options, notes)
    if any(y.shape[1] > 1 for y in arrays.values()):
        return from_arrays(
            np.array([c.numbers for c in _columns(x, "x")]).T, arrays, options, notes
        )
    return Table.of([*_columns(x, "x"), *(own[0] for own in responses.values())], Remarks(notes))


def _columns(value: RValue, name: str, n_rows: int | None = None) -> list[Column]:
    """Return the columns of a data frame or a matrix, or a vector as one."""
    if _is_frame(value):
        labels = value.get("row.names")  # R stores 1 to n as NA and -n.
        n_rows = int(abs(labels[1])) if len(labels) == 2 and labels[0] != labels[0] else len(labels)
        columns = [column for part, v in value.parts for column in _columns(v, part, n_rows)]
    elif _is_matrix(value):
        labels = value.get("dimnames")[1].values if value.get("dimnames") else None
        parts = value.values.reshape(value.get("dim").astype(int), order="F").T
        names = [f"{name or 'V'}{j + 1}" for j in range(len(parts))]
        names = [name] if name and len(parts) == 1 else names if labels is None else _text(labels)
        pairs = zip(names, parts, strict=True)
        columns = [_column(replace(value, values=part), own, n_rows) for own, part in pairs]
    else:
        return [_column(value, name, n_rows)]
    return [replace(column, matrix=name or column.matrix) for column in columns]


def _column(value: RValue, name: str, n_rows: int | None) -> Column:
    values, classes = value.values, set(value.get("class"))
    if "POSIXlt" in classes:
        second, minute, hour, day, month, year = (part.values for part in values[:6])
        months = (12 * (year - 70) + month).astype("datetime64[M]").astype("datetime64[s]")
        values = np.where(np.isnan(year), np.nan, months.astype(float))
        values, classes = (
            values + 86_400 * (day - 1) + 3600 * hour + 60 * minute + second,
            {"POSIXct"},
        )
    if not isinstance(values, np.ndarray) or n_rows not in (None, len(values)):
        return Column(name, kinds.UNKNOWN, np.full(n_rows or 0, np.nan))
    is_missing = np.isin(values, value.get("na_values"))
    if values.dtype == object:
        labels = _labels(value)
        text = [labels.get(cell, cell) for cell in np.where(is_missing, "", values)]
        return Column.of(name, kinds.FACTOR if labels else kinds.TEXT, text=text)
    if "factor" in classes:
        levels = np.array(["", *_text(value.get("levels"))], object)
        return Column.of(name, kinds.FACTOR, text=levels[np.nan_to_num(values).astype(int)])
    if "integer64" in classes and "nanotime" not in classes:
        whole = np.ma.masked_equal(np.ascontiguousarray(values).view(np.int64), -(2**63))
        text = np.ma.filled(whole.astype(str), "").tolist()
        return Column.of(name, kinds.NUMBERS, np.ma.filled(whole.astype(float), np.nan), text)
    if units := [_SECONDS[one] for one in classes & _SECONDS.keys()]:
        return Column.of_dates(name, (values * units[0]).astype("datetime64[s]").astype(str))
    if classes and not ("haven_labelled" in classes or value.get("class")[0] in _PLAIN):
        return Column(name, kinds.UNKNOWN, np.full(len(values), np.nan))
    low, high = value.get("na_range") if len(value.get("na_range")) else (np.inf, -np.inf)
    values = np.where(is_missing | ((low <= values) & (values <= high)), np.nan, values)
    if value.is_logical:
        return Column.of_truths(name, values)
    return Column.of_codes(name, values, _labels(value))


def _labels(value: RValue) -> dict[Any, str]:
    """Return the labels of values, as haven and foreign attach them."""
    labels = value.attributes.get("labels") or value.attributes.get("value.labels") or RValue()
    if not isinstance(labels.values, np.ndarray):
        return {}
    return dict(zip(labels.values, _text(labels.get("names")), strict=False))


def _text(values: Any) -> list[str]:
    return [one if isinstance(one, str) else spelled(one) for one in values]
