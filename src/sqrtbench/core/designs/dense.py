"""A dense X of float64, float32, int8 or uint8, in either order. It is never copied whole.

Its lines are the rows or columns that are contiguous. A pass reads them in order, a slab at a time,
with a part of each slab for each thread. Every sum is in double precision.
"""

import math
from collections.abc import Callable, Iterator
from itertools import product
from typing import TypeVar

import numpy as np

from sqrtbench.core.designs.design import ALL_ROWS, Design, row_tiles
from sqrtbench.core.jit import kernel
from sqrtbench.core.products import add_rows, multiply_rows
from sqrtbench.core.threads.pool import spread
from sqrtbench.core.types import Array, Indices
from sqrtbench.core.watch import WATCH

Answer = TypeVar("Answer")

# BLAS multiplies matrices about this many times faster than a loop does, if it may copy them first.
_PRODUCT_SPEED = 6
# Between slabs of this many bytes, a pass can be interrupted and shows its progress.
_SLAB_BYTES = 2**28
# A thread takes at least this many lines, since each part of a sum over lines is kept apart.
_FEWEST_LINES = 16
# Other types become float64 for BLAS in tiles of this many lines and entries in each, 1 MB.
_TILE_LINES, _TILE_LENGTH = 128, 1024
# Reading one entry across the lines costs about as much as this many bytes along them.
_SCATTERED_BYTES = 32


class Dense(Design):
    """A contiguous array, perhaps less a shift for each column."""

    is_sparse = False

    def __init__(self, X: np.ndarray, shifts: Array | None = None) -> None:
        self.X, self.shape, self.size, self._shifts = X, X.shape, X.size, shifts
        # Kernels are compiled for one order, and told whether its rows are the columns of X.
        self._by_columns = X.flags.f_contiguous
        self._stored = np.asarray(X.T if self._by_columns else X)

    def correlate(self, vectors: Array) -> Array:
        """Return Xᵀ times each vector."""
        cost = 1 + len(vectors) / _PRODUCT_SPEED
        if self._by_columns:
            parts = list(self._pass(lambda lines: self._correlate(lines, vectors), cost))
            return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)
        return _total(self._pass(lambda lines: self._correlate(lines, vectors[:, lines]), cost))

    def predict(self, coefs: Array) -> Array:
        """Return X times each vector; by a matrix product if many share their columns."""
        self._before_reading()
        fitted, n_nonzero = np.zeros((len(coefs), self.shape[0])), int(np.count_nonzero(coefs))
        if len(coefs) > _PRODUCT_SPEED or self._shifts is not None:
            used = np.flatnonzero(coefs.any(axis=0))
            is_shared = n_nonzero > (_PRODUCT_SPEED + len(coefs) / _PRODUCT_SPEED) * len(used)
            if is_shared or self._shifts is not None:
                self._predict_by_tiles(coefs[:, used], used, fitted)
                return fitted
        coefs = np.ascontiguousarray(coefs)

        def work(rows: slice) -> None:
            _add_columns(self._stored, self._by_columns, coefs, rows.start, rows.stop, fitted)

        spread(work, self.shape[0], n_nonzero * self.shape[0])
        return fitted

    def columns(self, indices: Indices, rows: slice = ALL_ROWS) -> Array:
        """Return a copy of some rows of some columns."""
        part = self._copy(indices, rows, np.float64)
        if self._shifts is not None:
            part -= self._shifts[indices, None]
        return part

    def subset(self, indices: Indices) -> np.ndarray:
        """Return a copy of some columns in their own type, unless they are shifted."""
        if self._shifts is not None:
            return self.columns(indices).T
        return self._copy(indices, ALL_ROWS, self.X.dtype).T

    def shifted(self, shifts: Array) -> "Dense":
        """Return the same numbers less these shifts."""
        return type(self)(self.X, shifts)

    def moments(self, indices: Indices, shares: Array) -> tuple[Array, Array]:
        """Return the means and standard deviations of some columns, in one pass."""
        self._before_reading()
        n_rows, n_columns = self.shape
        is_most = len(indices) * _SCATTERED_BYTES >= n_columns * self.X.itemsize
        read = np.arange(n_columns) if is_most and not self._by_columns else indices
        # Measuring from a row that counts keeps a large mean from cancelling.
        origins = np.asarray(self.X[shares.argmax()][read], np.float64)

        def of_columns(some: slice) -> Array:
            sums = np.empty((2, len(read[some])))
            _sum_columns(self._stored, read[some], shares, origins[some], sums)
            return sums

        def of_rows(rows: slice) -> Array:
            sums = np.zeros((2, len(read)))
            _sum_rows(self._stored[rows], read, shares[rows], origins, sums)
            return sums

        if not self._by_columns:
            offsets, squares = _total(self._pass(of_rows, len(read) / n_columns))
        elif len(read) == n_columns:
            offsets, squares = np.concatenate(list(self._pass(of_columns, 1)), axis=1)
        else:
            offsets, squares = np.concatenate(spread(of_columns, len(read), len(read) * n_rows), 1)
        if self._shifts is not None:
            origins = origins - self._shifts[read]
        means, spreads = np.empty(len(read)), np.empty(len(read))
        _as_moments(origins, offsets, squares, means, spreads)
        return (means, spreads) if read is indices else (means[indices], spreads[indices])

    def _before_reading(self) -> None:
        """Raise an error if the numbers can no longer be read."""

    def _pass(self, work: Callable[[slice], Answer], cost: float) -> Iterator[Answer]:
        """Yield a function's value on runs of lines, in order, given its cost for each entry."""
        n_lines, length = self._stored.shape
        height = max(_SLAB_BYTES // (length * self.X.itemsize), _FEWEST_LINES)
        if watch := WATCH.get() if height < n_lines else None:
            watch.n_passes, watch.share_read = watch.n_passes + 1, 0.0
        for first in range(0, n_lines, height):
            count = min(height, n_lines - first)
            self._before_reading()
            yield from spread(
                lambda run, first=first: work(slice(first + run.start, first + run.stop)),  # type: ignore[misc]
                count,
                cost * count * length,
                most=None if self._by_columns else -(-count // _FEWEST_LINES),
            )
            if watch:
                watch.share_read = (first + count) / n_lines

    def _correlate(self, lines: slice, vectors: Array) -> Array:
        """Return the products with the part of X that some lines hold."""
        stored = self._stored[lines]
        part = stored.T if self._by_columns else stored
        if stored.dtype == np.float64 and self._shifts is None:
            return vectors @ part
        if len(vectors) > 2 or self._shifts is not None:
            return self._correlate_by_tiles(lines, vectors)
        products = np.zeros((len(vectors), part.shape[1]))
        for vector, result in zip(np.ascontiguousarray(vectors), products, strict=True):
            (multiply_rows if self._by_columns else add_rows)(stored, vector, result)
        return products

    def _correlate_by_tiles(self, lines: slice, vectors: Array) -> Array:
        stored, shifts = self._stored[lines], self._shifts
        part = stored.T if self._by_columns else stored
        if shifts is not None and self._by_columns:
            shifts = shifts[lines]
        products = np.zeros((len(vectors), part.shape[1]))
        for place in product(_runs(len(stored), _TILE_LINES), _runs(stored.shape[1], _TILE_LENGTH)):
            rows, columns = place[::-1] if self._by_columns else place
            tile = part[rows, columns].astype(np.float64)
            if shifts is not None:
                tile -= shifts[columns]
            products[:, columns] += vectors[:, rows] @ tile
        return products

    def _predict_by_tiles(self, coefs: Array, used: Indices, fitted: Array) -> None:
        tiles = row_tiles(self.shape[0], len(used))

        def work(some: slice) -> None:
            for rows in tiles[some]:
                np.matmul(coefs, self.columns(used, rows), out=fitted[:, rows])

        spread(work, len(tiles), coefs.size * self.shape[0] / _PRODUCT_SPEED)

    def _copy(self, indices: Indices, rows: slice, dtype: np.dtype | type) -> np.ndarray:
        self._before_reading()
        first, last, _ = rows.indices(self.shape[0])
        part = np.empty((len(indices), last - first), dtype)
        copy = _copy_columns if self._by_columns else _copy_across_rows

        def work(run: slice) -> None:
            copy(self._stored, indices, first, run.start, run.stop, part)

        spread(work, part.shape[1], part.size)
        return part


def _runs(length: int, step: int) -> list[slice]:
    return [slice(first, first + step) for first in range(0, length, step)]


def _total(parts: Iterator[Array]) -> Array:
    total = next(parts)
    with np.errstate(invalid="ignore", over="ignore"):
        for part in parts:
            total += part
    return total


@kernel
def _copy_columns(
    stored: np.ndarray, indices: Indices, first: int, start: int, stop: int, part: np.ndarray
) -> None:
    """Fill some entries of each row of ``part``, whose first entry is for row ``first`` of X."""
    for place in range(len(indices)):
        source, target = stored[indices[place], first + start :], part[place, start:stop]
        for i in range(len(target)):
            target[i] = source[i]


@kernel
def _copy_across_rows(
    stored: np.ndarray, indices: Indices, first: int, start: int, stop: int, part: np.ndarray
) -> None:
    """Do the same from a row-major X, a few rows at a time, so that each line is fetched once."""
    for top in range(start, stop, _FEWEST_LINES):
        for place in range(len(indices)):
            j = np.uint64(indices[place])
            for i in range(np.uint64(top), np.uint64(min(top + _FEWEST_LINES, stop))):
                part[place, i] = stored[np.uint64(first) + i, j]


@kernel
def _add_columns(
    stored: np.ndarray, by_columns: bool, coefs: Array, first: int, last: int, fitted: Array
) -> None:
    """Add X times each vector to some rows."""
    support = np.empty(coefs.shape[1], np.int64)
    for k in range(len(coefs)):
        coef, result, count = coefs[k], fitted[k, first:last], 0
        for j in range(len(coef)):
            if coef[j] != 0.0:
                support[count] = j
                count += 1
        if by_columns:
            for j in support[:count]:
                column, factor = stored[j, first:], coef[j]
                for i in range(len(result)):
                    result[i] += factor * column[i]
        else:
            for i in range(len(result)):
                row, total = stored[first + i], 0.0
                for j in support[:count]:
                    total += coef[j] * row[j]
                result[i] = total


@kernel
def _sum_columns(
    stored: np.ndarray, indices: Indices, shares: Array, origins: Array, sums: Array
) -> None:
    """Write each column's mean distance from its origin, and its mean squared distance."""
    for place in range(len(indices)):
        column, origin = stored[indices[place]], origins[place]
        offset = square = 0.0
        for i in range(len(shares)):
            entry = column[i] - origin
            offset += shares[i] * entry
            square += shares[i] * entry * entry
        sums[0, place], sums[1, place] = offset, square


@kernel
def _sum_rows(
    stored: np.ndarray, indices: Indices, shares: Array, origins: Array, sums: Array
) -> None:
    """Add the same up over the rows of a row-major X. All columns are read in their own order."""
    offsets, squares, picked = sums[0], sums[1], np.empty(len(indices), stored.dtype)
    for i in range(len(shares)):
        row, share = stored[i], shares[i]
        if len(indices) < len(row):
            for place in range(len(indices)):
                picked[place] = row[np.uint64(indices[place])]
            row = picked
        for place in range(len(indices)):
            entry = row[place] - origins[place]
            offsets[place] += share * entry
            squares[place] += share * entry * entry


@kernel
def _as_moments(
    origins: Array, offsets: Array, squares: Array, means: Array, spreads: Array
) -> None:
    for place in range(len(means)):
        variance = squares[place] - offsets[place] ** 2
        means[place] = origins[place] + offsets[place]
        spreads[place] = 0.0 if variance < 0.0 else math.sqrt(variance)
