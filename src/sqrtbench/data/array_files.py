"""Files that hold X and y as arrays: npz, MATLAB and LIBSVM text."""

import io
import math
import struct
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from sqrtbench.core.types import Matrix
from sqrtbench.data import kinds
from sqrtbench.data.delimited import decode
from sqrtbench.data.layout import in_float64
from sqrtbench.data.npy import read_header
from sqrtbench.data.reading import (
    BYTES_PER_NUMBER,
    ReadOptions,
    Remarks,
    UserData,
    read_bytes,
    some,
)
from sqrtbench.data.table import find_name

# A sparse column's name, weight, coefficient and working copies.
_BYTES_PER_COLUMN = 200
# In a MATLAB file: the size of the header, the type of a compressed variable, and the sparse class.
_MAT_HEADER, _MAT_COMPRESSED, _MAT_SPARSE = 128, 15, 5


def read_npz(path: Path, options: ReadOptions) -> UserData:
    """Read the arrays X and y. Nothing is ever unpickled."""
    with zipfile.ZipFile(path) as archive:
        held = [name.removesuffix(".npy") for name in archive.namelist()]
        chosen, arrays = _choose(held, options), []
        for name in chosen:
            with archive.open(f"{name}.npy") as file:
                shape, dtype = read_header(file)
                if dtype.hasobject:
                    raise ValueError(
                        f"{name} holds Python objects, which are unsafe to load. Save numbers."
                    )
                size = math.prod(shape) * max(BYTES_PER_NUMBER, dtype.itemsize)
                options.require_memory(size, f"{name}, of shape {shape},")
                file.seek(0)
                arrays.append(np.lib.format.read_array(file, allow_pickle=False))
    return _named(arrays, held, chosen, options)


def read_matlab(path: Path, options: ReadOptions) -> UserData:
    """Read the variables X and y."""
    from scipy.io import loadmat, whosmat

    try:
        held = {name: (shape, kind) for name, shape, kind in whosmat(path, appendmat=False)}
    except NotImplementedError:
        raise ValueError("it is in MATLAB's 7.3 format. Save it with the flag -v7.") from None
    chosen = _choose(list(held), options)
    for name in chosen:
        shape, kind = held[name]
        if kind in ("cell", "struct", "char", "object"):
            raise ValueError(f"{name} is a {kind} array, not numbers.")
        size = (
            _BYTES_PER_COLUMN * max(shape)
            if kind == "sparse" or (kind == "logical" and _is_sparse(path, name))
            else BYTES_PER_NUMBER * math.prod(shape)
        )
        options.require_memory(size, f"{name}, of shape {shape},")
    content = loadmat(path, appendmat=False, variable_names=chosen)
    return _named([content[name] for name in chosen], list(held), chosen, options)


def _is_sparse(path: Path, name: str) -> bool:
    """Read a variable's class from its flags, since SciPy calls both kinds of logical alike."""
    from scipy.io.matlab import varmats_from_mat

    with path.open("rb") as file:
        content = dict(varmats_from_mat(file))[name].getvalue()
    order = "<" if content[:_MAT_HEADER].endswith(b"IM") else ">"
    element = content[_MAT_HEADER:]
    if struct.unpack_from(f"{order}I", element)[0] == _MAT_COMPRESSED:
        element = zlib.decompressobj().decompress(element[8:], 24)
    return struct.unpack_from(f"{order}I", element, 16)[0] & 0xFF == _MAT_SPARSE


def read_libsvm(path: Path, options: ReadOptions) -> UserData:
    """Read lines of ``target index:value ...``; each column is named by its index."""
    from sklearn.datasets import load_svmlight_file

    if len(options.responses) > 1:
        raise ValueError("a LIBSVM file holds one response, so it needs no --target.")
    text = decode(read_bytes(path, options), options, [])
    try:
        X, y = load_svmlight_file(io.BytesIO(text.encode()), zero_based=True)
    except OverflowError:
        options.require_memory(_BYTES_PER_COLUMN * 2**31, "a column index above two billion")
        raise
    options.require_memory(_BYTES_PER_COLUMN * X.shape[1], f"its {X.shape[1] - 1:,} columns")
    first = int(X.shape[1] > 1 and 0 not in X.indices)
    names = list(map(str, range(first, X.shape[1])))
    return as_asked(UserData(in_float64(X[:, first:]), y, names, "label"), options)


def _choose(held: list[str], options: ReadOptions) -> list[str]:
    """Return the name of X, and then that of each response."""
    targets = options.responses
    try:
        return [find_name(name, held) for name in ("X", *targets)]
    except ValueError:
        raise ValueError(
            f"it needs arrays named X and {' and '.join(targets)}, but holds "
            f"{some(held) or 'nothing'}. --target names the response."
        ) from None


def _named(arrays: list[Any], held: list[str], chosen: list[str], options: ReadOptions) -> UserData:
    others = [name for name in held if name not in chosen]
    notes = [f"Left out the other arrays: {some(others)}."] if others else []
    return from_arrays(arrays[0], dict(zip(chosen[1:], arrays[1:], strict=True)), options, notes)


def from_arrays(
    X: Any, targets: dict[str, Any], options: ReadOptions, notes: list[str]
) -> UserData:
    """Return a design with its named responses, of which an array may hold several."""
    return as_asked(with_names(in_float64(X), targets, notes), options)


def with_names(X: Matrix, targets: dict[str, Any], notes: list[str]) -> UserData:
    """Return X as it is, with its responses in float64, and a name for every column."""
    responses = dict[str, Any]()
    for name, y in targets.items():
        y = y.toarray() if sparse.issparse(y) else y
        y = y.ravel() if np.squeeze(y).ndim <= 1 and y.size == X.shape[0] else y
        if y.ndim not in (1, 2) or len(y) != X.shape[0] or not y.size or y.dtype.kind not in "biuf":
            raise ValueError(
                f"{name} must hold one number for each of the {X.shape[0]} rows of X, or a row of "
                f"several responses, but has shape {y.shape} and type {y.dtype}."
            )
        if y.ndim == 2:
            notes.append(f"{name} has {y.shape[1]} columns, and each is a response.")
        own = {name: y} if y.ndim == 1 else {f"{name}{k}": c for k, c in enumerate(y.T)}
        if shared := [key for key in own if key in responses]:
            raise ValueError(f"two responses would be called {shared[0]!r}. Rename one.")
        responses |= own
    Y, names = (
        np.array(list(responses.values()), np.float64).T,
        [f"x{j}" for j in range(X.shape[1])],
    )
    data = UserData(X, Y, names, " or ".join(targets), notes, responses=list(responses))
    return data if len(responses) != 1 else replace(data, y=Y[:, 0], responses=None)


def as_asked(data: UserData, options: ReadOptions, searches_X: bool = True) -> UserData:
    """Return the data without the columns to ignore, and without any rows to drop."""
    if not options.responses:  # New rows are matched to a model, which reports their gaps.
        return data
    if options.categorical or options.cluster is not None:
        option = "--categorical" if options.categorical else "--cluster"
        raise ValueError(f"{option} is for tables, and this file holds arrays.")
    if ignored := [find_name(name, data.names) for name in options.ignore]:
        kept = [j for j, name in enumerate(data.names) if name not in ignored]
        notes = [*data.notes, f"Left out {some(ignored)}, as asked."]
        data = replace(data, X=data.X[:, kept], names=[data.names[j] for j in kept], notes=notes)
        data.kinds.update(dict.fromkeys(ignored, kinds.IGNORED))
    return complete_rows(data, options, searches_X)


def complete_rows(data: UserData, options: ReadOptions, searches_X: bool = True) -> UserData:
    """Refuse the rows that hold NaN or infinity, or leave them out if that was asked for."""
    X, names = data.X, [*data.names, data.target]
    if not searches_X:
        rows = columns = np.empty(0, np.intp)
    elif sparse.issparse(X):
        entries = X.tocoo()
        rows, columns = (axis[~np.isfinite(entries.data)] for axis in entries.coords)
    else:
        rows, columns = (~np.isfinite(X)).nonzero()
    in_y = (~np.isfinite(data.y)).nonzero()[0]
    rows, columns = np.append(rows, in_y), np.append(columns, np.full(len(in_y), len(names) - 1))
    if len(rows) == 0:
        return data
    remarks, kept = Remarks(data.notes), np.setdiff1d(np.arange(len(data.y)), rows)
    cells = [
        f"row {rows[k] + 1}, column {names[j]!r} is NaN or infinite"
        for j, k in zip(*np.unique(columns, return_index=True), strict=True)
    ]
    if not (options.drop_missing and len(kept)):
        remarks.problems += [f"{cell}, where a finite number is needed." for cell in cells]
        remarks.advise_on_rows(len(data.y) - len(kept), len(data.y))
        remarks.raise_problems()
    remarks.note_dropped_rows(len(data.y) - len(kept), cells[0])
    return replace(data, X=X[kept], y=data.y[kept], notes=remarks.notes, rows=kept + 1)
