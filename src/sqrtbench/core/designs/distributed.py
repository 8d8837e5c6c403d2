"""A dense X in a Dask array, chunked in any way. Dask is imported only once one is given.

Each chunk is a `Dense` design where it lies. Vectors go to it, and its products are added up
before they come back. Dask repeats the work of a worker that is lost.
"""

import sys
from collections.abc import Callable
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np

from sqrtbench.core.designs.dense import Dense
from sqrtbench.core.designs.design import ALL_ROWS, Design, moments_of_rows, pooled_moments
from sqrtbench.core.memory import require_free
from sqrtbench.core.threads.limit import allowed_threads
from sqrtbench.core.threads.pool import n_threads, using_threads
from sqrtbench.core.types import Array, Indices

# One task adds up the results of this many others.
_FAN_IN = 8


class Distributed(Design):
    """A Dask array of NumPy chunks, perhaps less a shift for each column."""

    is_sparse, is_remote = False, True

    def __init__(self, X: Any, shifts: Array | None = None) -> None:
        self.X, self.shape, self.size, self._shifts = X, X.shape, X.size, shifts
        self._chunks = X.to_delayed()
        self._rows, self._columns = (
            [slice(*ends) for ends in pairwise(np.cumsum([0, *sizes]).tolist())]
            for sizes in X.chunks
        )

    def __reduce__(self) -> tuple:
        return Distributed, (self.X, self._shifts)

    def correlate(self, vectors: Array) -> Array:
        """Return Xᵀ times each vector."""
        pieces = [_sent(vectors[:, rows]) for rows in self._rows]
        bands = [
            _combined(
                _add, [self._on(i, j, Dense.correlate, piece) for i, piece in enumerate(pieces)]
            )
            for j in range(len(self._columns))
        ]
        return np.concatenate(_compute(bands), axis=1)

    def predict(self, coefs: Array) -> Array:
        """Return X times each vector, from the chunks that hold a column in use."""
        pieces = {
            j: _sent(coefs[:, some]) for j, some in enumerate(self._columns) if coefs[:, some].any()
        }
        if not pieces:
            return np.zeros((len(coefs), self.shape[0]))
        bands = [
            _combined(_add, [self._on(i, j, Dense.predict, piece) for j, piece in pieces.items()])
            for i in range(len(self._rows))
        ]
        return np.concatenate(_compute(bands), axis=1)

    def moments(self, indices: Indices, shares: Array) -> tuple[Array, Array]:
        """Return the means and standard deviations of some columns."""
        pieces = [_sent(shares[rows]) for rows in self._rows]
        bands = [
            _combined(
                _pool, [self._on(i, j, moments_of_rows, piece) for i, piece in enumerate(pieces)]
            )
            for j in range(len(self._columns))
        ]
        _, means, spreads = zip(*_compute(bands), strict=True)
        return np.concatenate(means)[indices], np.concatenate(spreads)[indices]

    def subset(self, indices: Indices) -> np.ndarray:
        """Bring some columns here, in their own type."""
        dtype = self.X.dtype if self._shifts is None else np.dtype(np.float64)
        require_free(2 * len(indices) * self.shape[0] * dtype.itemsize)
        places, tasks = [], []
        for j, some in enumerate(self._columns):
            if len(inside := ((some.start <= indices) & (indices < some.stop)).nonzero()[0]):
                local = _sent(indices[inside] - some.start)
                places += [(rows, inside) for rows in self._rows]
                tasks += [self._on(i, j, Dense.subset, local) for i in range(len(self._rows))]
        matrix = np.empty((self.shape[0], len(indices)), dtype, order="F")
        for place, piece in zip(places, _compute(tasks), strict=True):
            matrix[place] = piece
        return matrix

    def columns(self, indices: Indices, rows: slice = ALL_ROWS) -> Array:
        """Return a copy of some rows of some columns."""
        return Dense(self.subset(indices)).columns(np.arange(len(indices)), rows)

    def shifted(self, shifts: Array) -> "Distributed":
        """Return the same numbers less these shifts."""
        return Distributed(self.X, shifts)

    def _on(self, i: int, j: int, method: Callable[..., Any], argument: Any) -> Any:
        """Return the task that calls a design's method on one chunk."""
        shifts = None if self._shifts is None else self._shifts[self._columns[j]]
        return _delayed(_on_chunk)(self._chunks[i, j], shifts, method, argument)


def is_dask_array(X: Any) -> bool:
    """Return whether X is one."""
    return isinstance(X, getattr(sys.modules.get("dask.array"), "Array", ()))


def _on_chunk(chunk: Any, shifts: Array | None, method: Callable[..., Any], argument: Any) -> Any:
    chunk = np.asarray(chunk)
    # Dask gives each task one thread.
    with using_threads(1), np.errstate(all="ignore"):
        return method(Dense(chunk if chunk.flags.forc else chunk.copy("K"), shifts), argument)


def _add(*parts: Array) -> Array:
    with np.errstate(all="ignore"):
        return reduce(np.add, parts)


def _pool(*parts: tuple[float, Array, Array]) -> tuple[float, Array, Array]:
    return pooled_moments(parts)


def _combined(combine: Callable[..., Any], tasks: list[Any]) -> Any:
    """Return the task that combines the results of others, a few at a time."""
    while len(tasks) > 1:
        tasks = [_delayed(combine)(*tasks[k : k + _FAN_IN]) for k in range(0, len(tasks), _FAN_IN)]
    return tasks[0]


def _sent(array: np.ndarray) -> Any:
    """Return an array as one key of the graph, so that it is sent once however many use it."""
    return _delayed(np.ascontiguousarray(array))


def _delayed(value: Any) -> Any:
    import dask

    return dask.delayed(value, pure=False, traverse=False)


def _compute(tasks: list[Any]) -> tuple:
    import dask

    # A cluster ignores the count, which is for Dask's own pool in this process.
    count = n_threads() if n_threads() > 1 else allowed_threads()
    return dask.compute(*tasks, num_workers=count, optimize_graph=False)
