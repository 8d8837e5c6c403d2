"""What the solvers know of X. Only a design knows the type, the order and the place of its numbers.

Vectors and columns are passed as the rows of an array, so that each is one piece of memory.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from sqrtbench.core.types import Array, Indices, Matrix

ALL_ROWS = slice(None)
# Dense columns are read about this many entries at a time, 1 MB, which stay in the cache; but BLAS
# wants some hundreds of rows.
_TILE_ENTRIES, _FEWEST_TILE_ROWS = 131_072, 512


class SparseColumns(NamedTuple):
    """Columns in the CSC format, with each row stored once. Unsigned indices are faster to use."""

    data: Array
    rows: Indices
    starts: Indices


class Design:
    """A matrix that multiplies vectors, and hands over some of its columns.

    Attributes
    ----------
    shape, size, is_sparse
        Its rows and columns, the entries that a pass reads, and whether its columns come sparse.
    is_remote
        Whether its columns must travel to be read, so that no more are asked for than are needed.
    """

    shape: tuple[int, int]
    size: int
    is_sparse: bool
    is_remote = False

    def correlate(self, vectors: Array) -> Array:
        """Return Xᵀ times each vector, by one pass over X."""
        raise NotImplementedError

    def predict(self, coefs: Array) -> Array:
        """Return X times each vector, reading only the columns in use."""
        raise NotImplementedError

    def columns(self, indices: Indices, rows: slice = ALL_ROWS) -> Array | SparseColumns:
        """Return a copy of some columns, `basis` not yet projected out. Sparse ones come whole."""
        raise NotImplementedError

    def moments(self, indices: Indices, shares: Array) -> tuple[Array, Array]:
        """Return the means and standard deviations of some columns, which keep any NaN.

        ``shares`` weigh the rows, and add up to 1.
        """
        raise NotImplementedError

    def subset(self, indices: Indices) -> Matrix:
        """Return a copy of some columns in their own type, column-major or CSC."""
        raise NotImplementedError

    def shifted(self, shifts: Array) -> "Design":
        """Return a dense design less a number for each column, taken off before any sum."""
        raise NotImplementedError

    def hold(self, wanted: Iterable[Indices]) -> None:
        """Take note that these columns will be asked for, again and again, until the next note."""

    def basis(self, centred: bool) -> Array:
        """Return the orthonormal directions to project out of the columns: the constant or none."""
        n_rows = self.shape[0]
        return np.full((int(centred), n_rows), 1 / math.sqrt(n_rows))

    def measure(self, indices: Indices, centred: bool) -> tuple[Array, Array]:
        """Return each column's products with `basis`, and its norm once that is projected out."""
        n_rows = self.shape[0]
        means, spreads = self.moments(indices, np.full(n_rows, 1 / n_rows))
        if centred:
            return math.sqrt(n_rows) * means[:, None], math.sqrt(n_rows) * spreads
        return np.empty((len(indices), 0)), math.sqrt(n_rows) * np.hypot(means, spreads)


def row_tiles(n_rows: int, n_columns: int) -> list[slice]:
    """Cut the rows into runs in which dense columns are best worked on."""
    height = max(_TILE_ENTRIES // max(n_columns, 1), _FEWEST_TILE_ROWS)
    return [slice(first, first + height) for first in range(0, n_rows, height)]


def pooled_moments(parts: Iterable[tuple[float, Array, Array]]) -> tuple[float, Array, Array]:
    """Return the share, means and spreads of all rows, given those of each set of rows."""
    (share, means, spreads), *others = parts
    for more, other_means, other_spreads in others:
        new, steps = more / ((share + more) or 1.0), other_means - means
        variances = (1 - new) * (spreads**2 + new * steps**2) + new * other_spreads**2
        share, means, spreads = share + more, (1 - new) * means + new * other_means, variances**0.5
    return share, means, spreads


def moments_of_rows(part: Design, shares: Array) -> tuple[float, Array, Array]:
    """Return what `pooled_moments` needs of some rows, whose shares need not add up to 1."""
    share = float(shares.sum())
    return share, *part.moments(np.arange(part.shape[1]), shares / (share or 1.0))
