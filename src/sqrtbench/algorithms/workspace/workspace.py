"""The columns of a working set: copied, rounded, or known by their Gram matrix.

Each form is made when it is first asked for. What an earlier workspace has made of the same
columns is copied from there.
"""

import math
from functools import partial

import numpy as np

from sqrtbench.algorithms.workspace.block import Block, dense_block, sparse_block
from sqrtbench.algorithms.workspace.gram import complete_from_sparse, complete_from_tiles, copy_part
from sqrtbench.algorithms.workspace.rounded import Rounded, round_columns
from sqrtbench.core.designs.design import ALL_ROWS, SparseColumns
from sqrtbench.core.jit import kernel
from sqrtbench.core.memory import require_free
from sqrtbench.core.problem import Problem
from sqrtbench.core.threads.pool import spread
from sqrtbench.core.types import Array, Indices

# A column this small beside its weight can never enter. Scaling it up would only magnify the
# rounding that centring leaves in a constant column.
_SMALLEST_NORM_PER_WEIGHT = 1e-3
# Columns are rounded this many at a time, which take a few lines of the cache in a row-major X.
_ROUNDED_AT_ONCE = 32
# Preparing a column takes as long as reading it this many times.
_READS = 3


class Workspace:
    """Some columns of a problem's X, centred if it has an intercept, and scaled to a norm near 1.

    Parameters
    ----------
    problem, wanted
        The problem, and the columns to hold.
    earlier
        A workspace on the same X.
    weakest
        The least multiple of the weights that it will serve.

    Attributes
    ----------
    columns
        Which they are, in the order stored: those of the earlier workspace come first.
    loadings, norms, factors
        What was projected out of each, its norm after that, and what it is multiplied by.
    """

    def __init__(
        self, problem: Problem, wanted: Indices, earlier: "Workspace | None", weakest: float
    ) -> None:
        self.problem, self.design = problem, problem.design
        self._block: Block | None = None
        self._gram: Array | None = None
        self._rounded: Rounded | None = None
        # Of an earlier workspace: the places that are kept, and its factors and forms.
        self._kept = wanted[:0]
        self._earlier_gram: Array | None = None
        self._earlier_rounded: Rounded | None = None
        if earlier is None:
            self.columns, self.basis = wanted, self.design.basis(problem.fit_intercept)
            self.loadings, self.norms = self.design.measure(wanted, problem.fit_intercept)
        else:
            self._take_over(earlier, wanted)
        least = _SMALLEST_NORM_PER_WEIGHT * weakest * problem.weights[0] * math.sqrt(len(problem.y))
        self.factors = problem.penalty.column_factors(self.columns, np.maximum(self.norms, least))

    def _take_over(self, earlier: "Workspace", wanted: Indices) -> None:
        is_wanted = np.zeros(self.design.shape[1], bool)
        is_wanted[wanted] = True
        self._kept = kept = is_wanted[earlier.columns].nonzero()[0]
        self.columns, self.basis = earlier.columns[kept], earlier.basis
        self.loadings, self.norms = earlier.loadings[kept], earlier.norms[kept]
        self._earlier_factors = earlier.factors[kept]
        self._earlier_gram, self._earlier_rounded = earlier._gram, earlier._rounded
        if len(kept) < len(wanted):
            is_wanted[self.columns] = False
            new = wanted[is_wanted[wanted]]
            loadings, norms = self.design.measure(new, self.problem.fit_intercept)
            self.columns = np.concatenate([self.columns, new])
            self.loadings = np.concatenate([self.loadings, loadings])
            self.norms = np.concatenate([self.norms, norms])

    @property
    def n_entries(self) -> int:
        """How many entries the columns have."""
        if self.design.is_sparse:
            return len(self.block.data)
        return self.design.shape[0] * len(self.columns)

    @property
    def missing_gram_width(self) -> float:
        """How many entries of a row belong to columns that the Gram matrix still lacks."""
        share_missing = 1 - self._n_known / len(self.columns)
        return share_missing * self.n_entries / self.design.shape[0]

    @property
    def _n_known(self) -> int:
        if self._gram is not None:
            return len(self.columns)
        return 0 if self._earlier_gram is None else len(self._kept)

    @property
    def block(self) -> Block:
        """The columns in double precision. Sparse ones stay sparse."""
        if self._block is None:
            self._block = self._sparse_block() if self.design.is_sparse else self._dense_block()
        return self._block

    def gram(self) -> Array:
        """Return the Gram matrix. Dense columns are read a few rows at a time, and not kept."""
        if self._gram is not None:
            return self._gram
        size, n_known = len(self.columns), self._n_known
        self._gram = np.empty((size, size))
        if self._earlier_gram is not None:
            copy_part(self._earlier_gram, self._kept, self._ratios(), self._gram)
            self._earlier_gram = None
        if n_known < size and self.design.is_sparse:
            complete_from_sparse(self._gram, n_known, self.block)
        elif n_known < size:
            read = partial(self._read, slice(size))
            complete_from_tiles(self._gram, n_known, len(self.problem.y), read)
        return self._gram

    def rounded(self) -> Rounded:
        """Return dense columns in 16 bits."""
        if self._rounded is not None:
            return self._rounded
        size, n_known = len(self.columns), 0
        require_free(2 * self.n_entries)
        entries = np.empty((size, len(self.problem.y)), np.int16)
        self._rounded = Rounded(entries, np.empty(size), np.empty(size))
        if self._earlier_rounded is not None:
            earlier, n_known = self._earlier_rounded, len(self._kept)
            earlier.entries.take(self._kept, axis=0, out=entries[:n_known], mode="clip")
            self._rounded.steps[:n_known] = earlier.steps[self._kept] * self._ratios()
            self._rounded.errors[:n_known] = earlier.errors[self._kept] * self._ratios()
            self._earlier_rounded = None
        firsts, rounded = range(n_known, size, _ROUNDED_AT_ONCE), self._rounded

        def work(some: slice) -> None:
            for first in firsts[some]:
                columns = self._read(slice(first, first + _ROUNDED_AT_ONCE), ALL_ROWS)
                round_columns(columns, first, rounded)

        spread(work, len(firsts), _READS * entries[n_known:].size)
        return rounded

    def _dense_block(self) -> Block:
        require_free(8 * self.n_entries)
        part = self.design.columns(self.columns)
        assert not isinstance(part, SparseColumns)

        def work(some: slice) -> None:
            _standardise(part[some], self.basis, 0, self.loadings[some], self.factors[some])

        spread(work, len(part), part.size)
        return dense_block(part)

    def _sparse_block(self) -> Block:
        part = self.design.columns(self.columns)
        assert isinstance(part, SparseColumns)
        block = sparse_block(part, self.basis, self.loadings.copy())
        scale_columns(block, self.factors)
        return block

    def _ratios(self) -> Array:
        return self.factors[: len(self._kept)] / self._earlier_factors

    def _read(self, places: slice, rows: slice) -> Array:
        part = self.design.columns(self.columns[places], rows)
        assert not isinstance(part, SparseColumns)
        _standardise(part, self.basis, rows.start or 0, self.loadings[places], self.factors[places])
        return part


@kernel
def scale_columns(block: Block, factors: Array) -> None:
    """Multiply each dense or sparse column by its factor, in place."""
    for j in range(block.size):
        factor = factors[j]
        for k in range(block.starts[j], block.starts[j + 1]):
            block.data[k] *= factor
        for k in range(len(block.basis)):
            block.loadings[j, k] *= factor


@kernel
def _standardise(
    columns: Array, basis: Array, first_row: int, loadings: Array, factors: Array
) -> None:
    """Project the basis out of dense columns that start at some row, and scale them, in place."""
    for j in range(len(columns)):
        column, factor = columns[j], factors[j]
        for k in range(len(basis)):
            direction, loading = basis[k, first_row:], loadings[j, k]
            for i in range(len(column)):
                column[i] -= loading * direction[i]
        for i in range(len(column)):
            column[i] *= factor
