"""A large working set that lasts from round to round, with its Gram matrix if that pays.

Dense columns are kept in single precision, since reading them is what takes the time. Only
the columns that arrive are copied, and only their part of the Gram matrix is computed.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import blas

from sqrtbench.algorithms.working_sets import costs
from sqrtbench.algorithms.working_sets.block import (
    as_matrix,
    dense_block,
    gather,
    gram,
    matvec,
    rmatvec,
    scale_columns,
    squared_norms,
)
from sqrtbench.core.adjusted import Adjusted, is_dense
from sqrtbench.core.blas import cross_products, product, upper_gram
from sqrtbench.core.jit import kernel
from sqrtbench.core.problem import Problem
from sqrtbench.core.types import Array, Indices, Matrix

# Columns that are no longer wanted stay until they are this share of all.
_IDLE_SHARE = 0.08
# A Gram matrix on more columns than this would take over 144 MB.
MOST_GRAM_COLUMNS = 6000
# Row-major data are turned into columns this many rows at a time, a cache line of each.
_ROWS_AT_ONCE = 16
# The columns of an adjusted design are formed about this many entries at a time.
_FORMED_AT_ONCE = 1_000_000


class Columns:
    """Some columns of a problem, centred and scaled to a norm of 1 or less.

    Attributes
    ----------
    indices, lengths
        Which columns, in the order stored, and what each was divided by.
    block
        The columns.
    gram
        None, or the upper triangle of their Gram matrix.
    work
        The cost of all that was done with them, in the units of `costs`.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.work = problem, 0.0
        self.indices: Indices = np.empty(0, np.int64)
        self.lengths: Array = np.empty(0)
        self.gram: np.ndarray | None = None
        self._gram_cost: float | None = None
        self.is_dense = is_dense(problem.X)
        # Memory is taken only as it is written to.
        self._room = np.empty(problem.X.shape[::-1] if self.is_dense else 0, np.float32)

    def include(self, wanted: Indices, shortest: float) -> None:
        """Hold these columns, and perhaps a few more. No length is taken as under ``shortest``."""
        is_kept = np.isin(self.indices, wanted, assume_unique=True)
        new = np.setdiff1d(wanted, self.indices, assume_unique=True)
        if np.count_nonzero(~is_kept) > _IDLE_SHARE * len(is_kept):
            self._keep(is_kept.nonzero()[0])
        elif len(new) == 0:
            return
        first, self.indices = len(self.indices), np.concatenate([self.indices, new])
        if self.is_dense:
            self._append(new, shortest)
        else:
            self.block = dense_block(np.empty((0, 1)))  # The new copy can then reuse the memory.
            self.block = gather(self.problem.X, self.indices, self.is_centred)
            self.lengths = np.maximum(np.sqrt(squared_norms(self.block)), shortest)
            scale_columns(self.block, 1 / self.lengths)
        self._gram_cost = None
        if self.gram is not None and len(new):
            self.gram = self._extended(self.gram, first)

    @property
    def is_centred(self) -> bool:
        """Whether the columns have lost their means."""
        return self.problem.fit_intercept

    @property
    def read_cost(self) -> float:
        """The cost of one product with the columns."""
        return len(self.block.data) * (costs.SINGLE_ENTRY if self.is_dense else costs.SPARSE_ENTRY)

    @property
    def gram_cost(self) -> float:
        """The cost of making their Gram matrix, which for sparse ones takes time to find."""
        self._gram_cost = self._gram_cost or costs.of_gram(self.block)
        return self._gram_cost

    @property
    def gram_read_cost(self) -> float:
        """The cost of one product with their Gram matrix."""
        return costs.SINGLE_ENTRY * len(self.indices) ** 2 / 2

    def make_gram(self) -> None:
        """Make the Gram matrix, which `curvature` then uses."""
        self.work += self.gram_cost
        if self.is_dense:
            self.gram = upper_gram(self._matrix)
        else:
            self.gram = gram(self.block).astype(np.float32).T

    def image(self, coef: Array) -> Array:
        """Return A @ coef."""
        self.work += self.read_cost
        return product(self._matrix, coef) if self.is_dense else matvec(self.block, coef)

    def correlations(self, vector: Array) -> Array:
        """Return Aᵀ @ vector."""
        self.work += self.read_cost
        return product(self._matrix.T, vector) if self.is_dense else rmatvec(self.block, vector)

    def curvature(self, coef: Array) -> Array:
        """Return AᵀA @ coef."""
        if self.gram is None:
            return self.correlations(self.image(coef))
        self.work += self.gram_read_cost
        return blas.ssymv(1.0, self.gram, coef)

    @property
    def _matrix(self) -> Array:
        return self._room[: len(self.indices)].T

    def _keep(self, places: Indices) -> None:
        self.indices, self.lengths = self.indices[places], self.lengths[places]
        if self.is_dense:
            _move_up(self._room, places)
        if self.gram is not None:
            self.gram = self.gram.T.take(places, axis=0).take(places, axis=1).T

    def _append(self, new: Indices, shortest: float) -> None:
        for X, columns in _sources(self.problem.X, new):
            copy = _copy_columns if X.flags.f_contiguous else _copy_from_rows
            stored = X.T if X.flags.f_contiguous else X
            out = self._room[len(self.lengths) :][: len(columns)]
            lengths = copy(stored, columns, self.is_centred, shortest, out)
            self.lengths = np.concatenate([self.lengths, lengths])
        self.block = dense_block(self._room[: len(self.indices)])

    def _extended(self, old: np.ndarray, first: int) -> np.ndarray | None:
        size = len(self.indices)
        if size > MOST_GRAM_COLUMNS:
            return None
        self.work += self.gram_cost * (1 - (first / size) ** 2)
        whole = np.zeros((size, size), np.float32, order="F")
        whole[:first, :first] = old
        if self.is_dense:
            kept, added = self._matrix[:, :first], self._matrix[:, first:]
            whole[:first, first:] = cross_products(kept, added)
            whole[first:, first:] = upper_gram(added)
        else:
            A, means = as_matrix(self.block), self.block.means
            pending = self.block.n_rows * np.outer(means, means[first:])
            whole[:, first:] = (A.T @ A[:, first:]).toarray() - pending
        return whole


def _sources(X: Matrix, columns: Indices) -> Iterator[tuple[Array, Indices]]:
    """Yield arrays, each with the places in it of the next of these columns."""
    if not isinstance(X, Adjusted):
        yield X, columns
        return
    step = max(_FORMED_AT_ONCE // X.shape[0], _ROWS_AT_ONCE)
    for first in range(0, len(columns), step):
        part = X.formed_columns(columns[first : first + step])
        yield part, np.arange(part.shape[1])


@kernel
def _move_up(rows: Array, places: Indices) -> None:
    for new, old in enumerate(places):
        if new != old:
            target, source = rows[new], rows[old]
            for i in range(len(target)):
                target[i] = source[i]


@kernel
def _copy_columns(
    transposed: Array, columns: Indices, centred: bool, shortest: float, out: Array
) -> Array:
    """Write columns of a column-major X into the rows of ``out``; return their lengths."""
    lengths = np.empty(len(columns))
    for place, j in enumerate(columns):
        column, target, mean, square = transposed[j], out[place], 0.0, 0.0
        if centred:
            for i in range(len(column)):
                mean += column[i]
            mean /= len(column)
        for i in range(len(column)):
            square += (column[i] - mean) * (column[i] - mean)
        lengths[place] = max(np.sqrt(square), shortest)
        factor = 1 / lengths[place]
        for i in range(len(column)):
            target[i] = (column[i] - mean) * factor
    return lengths


@kernel
def _copy_from_rows(
    X: Array, columns: Indices, centred: bool, shortest: float, out: Array
) -> Array:
    """Do the same for a row-major X."""
    n_rows, means, lengths = len(X), np.zeros(len(columns)), np.zeros(len(columns))
    # Measuring from the first row keeps a large mean from cancelling.
    origin = np.zeros(len(columns))
    for place, j in enumerate(columns):
        origin[place] = X[0, j] if centred else 0.0
    for i in range(n_rows):
        for place, j in enumerate(columns):
            entry = X[i, j] - origin[place]
            means[place] += entry
            lengths[place] += entry * entry
    for place in range(len(columns)):
        shift = means[place] / n_rows if centred else 0.0
        means[place] = origin[place] + shift
        lengths[place] = max(np.sqrt(max(lengths[place] - n_rows * shift**2, 0.0)), shortest)
    for first in range(0, n_rows, _ROWS_AT_ONCE):
        for place, j in enumerate(columns):
            mean, factor = means[place], 1 / lengths[place]
            for i in range(first, min(first + _ROWS_AT_ONCE, n_rows)):
                out[place, i] = (X[i, j] - mean) * factor
    return lengths
