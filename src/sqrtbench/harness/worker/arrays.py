"""Arrays as they pass between processes, whose versions of NumPy may not share a pickle."""

import mmap
from pathlib import Path
from typing import Any

import numpy as np


def pack(arrays: dict[str, Any]) -> dict[str, tuple[tuple[int, ...], bytes]]:
    """Return each array of floats as its shape and bytes."""
    return {name: (array.shape, array.tobytes()) for name, array in arrays.items()}


def unpack(packed: dict[str, tuple[tuple[int, ...], bytes]]) -> dict[str, Any]:
    """Undo `pack`."""
    return {name: np.frombuffer(data).reshape(shape) for name, (shape, data) in packed.items()}


def map_matrix(layout: dict[str, Any]) -> Any:
    """Return the matrix that a file holds. It shares the file's memory until it is written to."""
    with Path(layout["path"]).open("rb") as file:
        memory = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY)
    np.frombuffer(memory, np.uint8)[:: mmap.PAGESIZE].max()  # Or a solve would fault the pages in.
    parts = [
        np.ndarray(shape, dtype, memory, offset, order=order)
        for shape, dtype, offset, order in layout["parts"]
    ]
    if len(parts) == 1:
        return parts[0]
    from scipy import sparse

    return sparse.csc_matrix(tuple(parts), layout["shape"])


def stored_parts(X: Any) -> tuple[Any, ...]:
    """Return the arrays that hold a dense or CSC matrix, its values first."""
    return (X,) if isinstance(X, np.ndarray) else (X.data, X.indices, X.indptr)
