"""Arrays as they pass between processes, whose versions of NumPy may not share a pickle."""

import mmap
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

# Whatever else ``get_result`` gives are numbers of the plugin's own.
POINT_KEYS = ("coef", "intercept", "dual")


def as_answer(result: Any) -> dict[str, Any]:
    """Return what ``get_result`` gave, as dense or sparse arrays."""
    if not (isinstance(result, dict) and "coef" in result):
        found = list(result) if isinstance(result, dict) else type(result).__name__
        raise TypeError(
            f"get_result must return dict(coef=...), with any intercept and dual, not {found}"
        )
    return {
        str(name): _as_array(name, value)
        for name, value in result.items()
        if value is not None or name == "coef"
    }


def _as_array(name: str, value: Any) -> Any:
    try:
        return value if sparse.issparse(value) else np.asarray(value, float)
    except (TypeError, ValueError) as error:
        raise TypeError(f"get_result's {name} must hold numbers: {error}") from None


def pack(arrays: dict[str, Any]) -> dict[str, tuple]:
    """Return each array as its shape and bytes; of many members' ``coef``, only the non-zeros."""
    packed = {}
    for name, array in arrays.items():
        if name == "coef" and array.ndim == 2 and min(array.shape) > 1:
            rows = sparse.csr_matrix(array, dtype=float)
            parts = [rows.data, rows.indices.astype(np.int64), rows.indptr.astype(np.int64)]
        else:
            parts = [array.toarray().astype(float) if sparse.issparse(array) else array]
        packed[name] = (array.shape, *(part.tobytes() for part in parts))
    return packed


def unpack(packed: dict[str, tuple]) -> dict[str, Any]:
    """Undo `pack`."""
    arrays = {}
    for name, (shape, data, *indices) in packed.items():
        if indices:
            parts = np.frombuffer(data), *(np.frombuffer(part, np.int64) for part in indices)
            arrays[name] = sparse.csr_matrix(parts, shape=shape, copy=True)
        else:
            arrays[name] = np.frombuffer(data).reshape(shape)
    return arrays


def map_matrix(layout: dict[str, Any]) -> Any:
    """Return the matrix that a file holds. It shares the file's memory until it is written to."""
    with Path(layout["path"]).open("rb") as file:
        memory = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY)
    np.frombuffer(memory, np.uint8)[:: mmap.PAGESIZE].max()  # Or a solve would fault the pages in.
    parts = [
        np.ndarray(shape, dtype, memory, offset, order=order)
        for shape, dtype, offset, order in layout["parts"]
    ]
    return parts[0] if len(parts) == 1 else sparse.csc_matrix(tuple(parts), layout["shape"])


def stored_parts(X: Any) -> tuple[Any, ...]:
    """Return the arrays that hold a dense or CSC matrix, its values first."""
    return (X,) if isinstance(X, np.ndarray) else (X.data, X.indices, X.indptr)
