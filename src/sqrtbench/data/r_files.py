"""R's own files, .rda and .rds, read through the library rdata. No R code is ever run."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from scipy import sparse

from sqrtbench.data.array_files import from_arrays
from sqrtbench.data.reading import ReadOptions, Remarks, UserData, read_bytes, some
from sqrtbench.data.table import find_name, same_name
from sqrtbench.data.table_files import from_arrow

# How the content starts, once it is decompressed: that of `save`, then that of `saveRDS`.
_WORKSPACE = tuple(f"RD{form}{version}\n".encode() for form in "XAB" for version in "23")
R_MAGIC = (
    *_WORKSPACE,
    b"X\n\0\0\0",
    b"B\n\2\0\0",
    b"B\n\3\0\0",
    b"A\n2\n1",
    b"A\n3\n1",
    b"A\n3\n2",
)


class _Frame(dict):
    """A data frame, whose columns may be matrices."""


def read_r(path: Path, options: ReadOptions) -> UserData:
    """Read the table that holds the target, or else the objects x and y."""
    objects = dict(_flattened(_load(read_bytes(path, options), path.stem), ""))
    if options.sheet is not None:
        wanted = options.sheet
        held = {k: v for k, v in objects.items() if wanted in (k, k.partition("$")[0])}
        if not held:
            raise ValueError(f"it has no object {wanted!r}, only {some(list(objects))}.")
        objects = held
    tables = {k: v for k, v in objects.items() if isinstance(v, _Frame) or np.ndim(v) == 2}
    targets = options.targets or ("y",)
    found = [
        name
        for name, table in tables.items()
        if not sparse.issparse(table)
        and any(same_name(column, targets[0]) for column, _ in _columns(table, ""))
    ]
    has_frame = any(isinstance(tables[name], _Frame) for name in found)
    if not has_frame and (data := _from_pair(objects, replace(options, target=targets))):
        return data
    found = found or [name for name in tables if not sparse.issparse(tables[name])]
    if not found:
        contents = some(list(objects)) or "nothing"
        raise ValueError(f"it needs a data frame, or objects x and y, but holds {contents}.")
    if len(found) > 1:
        raise ValueError(f"the data may be in any of {some(found)}. Name one with --sheet.")
    notes = [f"Read the object {found[0]!r} only."] if len(objects) > 1 else []
    return _from_table(tables[found[0]], options, notes)


def _load(content: bytes, name: str) -> Mapping[str, Any]:
    try:
        import rdata
    except ImportError:
        raise ValueError(
            "it is an R file, and reading one needs the library rdata. Install it with "
            "`pip install rdata`, or with sqrtbench's 'rdata' extra."
        ) from None
    constructors = dict(rdata.conversion.DEFAULT_CLASS_MAP) | {
        "data.frame": _as_frame,
        "Date": lambda days, _: _as_times(days, 86_400),
        "POSIXct": lambda seconds, _: _as_times(seconds, 1),
        "ts": lambda values, _: values,
        "dgCMatrix": lambda m, _: sparse.csc_array((m.x, m.i, m.p), shape=tuple(m.Dim)),
    }
    # It warns of each class that it does not know, and then gives the plain data, as is wanted.
    with warnings.catch_warnings(action="ignore"):
        try:
            loaded = rdata.conversion.convert(rdata.parser.parse_data(content), constructors)
        except (AssertionError, NotImplementedError):
            raise ValueError(
                "it is damaged, or holds something that only R can read, such as a function. "
                "In R, save the data alone with saveRDS."
            ) from None
    return loaded if content.startswith(_WORKSPACE) else {name: loaded}


def _as_frame(columns: Any, attributes: Mapping[str, Any]) -> _Frame:
    if len(columns) < len(attributes.get("names", ())):
        raise ValueError("a data frame in it has two columns of one name. Rename one in R.")
    return _Frame(columns)


def _as_floats(values: Any) -> np.ndarray:
    return np.ma.filled(np.ma.asarray(values, np.float64), np.nan)


def _as_times(values: Any, unit: int) -> np.ndarray:
    seconds = _as_floats(values) * unit
    return np.where(np.isfinite(seconds), seconds.astype("datetime64[s]").astype(str), "")


def _flattened(objects: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    """Yield each object under its name in R, which for a list's part is ``list$part``."""
    for name, value in objects.items():
        if type(value) is dict:
            yield from _flattened(value, f"{prefix}{name}$")
        elif isinstance(value, _Frame) or hasattr(value, "shape"):
            yield f"{prefix}{name}", value


def _from_pair(objects: dict[str, Any], options: ReadOptions) -> UserData | None:
    """Return the data if there is one object x, with the targets beside it."""
    designs = [name for name in objects if name.rpartition("$")[2].lower() == "x"]
    if len(designs) != 1:
        return None
    try:
        names = [find_name(designs[0][:-1] + target, list(objects)) for target in options.targets]
    except ValueError:
        return None
    X, responses = objects[designs[0]], {name.rpartition("$")[2]: objects[name] for name in names}
    notes = [f"Read the objects {some([*designs, *names])}."]
    if sparse.issparse(X) or any(np.shape(y)[1:] > (1,) for y in responses.values()):
        arrays = {name: _as_floats(y) for name, y in responses.items()}
        return from_arrays(X, arrays, options, notes)
    return _from_table(_Frame({"x": X, **responses}), options, notes)


def _from_table(table: Any, options: ReadOptions, notes: list[str]) -> UserData:
    names, columns = zip(*_columns(table, ""), strict=True)
    if len(lengths := {len(column) for column in columns}) > 1:
        raise ValueError(f"its columns differ in length, from {min(lengths)} to {max(lengths)}.")
    arrays = [_as_arrow(column) for column in columns]
    return from_arrow(pa.Table.from_arrays(arrays, list(names)), options, Remarks(notes))


def _columns(value: Any, name: str) -> Iterator[tuple[str, Any]]:
    """Yield the named vectors in a data frame or a matrix."""
    if isinstance(value, _Frame):
        for part, column in value.items():
            yield from _columns(column, str(part))
    elif isinstance(value, list) or np.ndim(value) < 2:
        yield name, value
    elif name and value.shape[1] == 1:
        yield name, value[:, 0]
    else:
        labels = getattr(value, "coords", {}).get(getattr(value, "dims", [None])[-1])
        numbered = (f"{name or 'V'}{j + 1}" for j in range(value.shape[1]))
        columns = np.asanyarray(value).T
        yield from zip(
            numbered if labels is None else map(str, labels.values), columns, strict=True
        )


def _as_arrow(column: Any) -> pa.Array:
    if isinstance(column, list):
        return pa.nulls(len(column))
    # A masked array is one with missing whole numbers or truths, and Arrow keeps its mask.
    values = np.asanyarray(column)
    if values.dtype.kind in "biuf":
        return pa.array(values.astype(values.dtype.newbyteorder("=")))
    return pa.array([v if isinstance(v, str) else None for v in values.tolist()], pa.string())
