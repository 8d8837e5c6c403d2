"""The one owner of the columns in use and of their Gram matrix.

A single solve makes a workspace and drops it. A path, or a set of responses, keeps it. Each form of
the columns is made when it is first asked for, and after that only for the columns that arrive.
"""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from sqrtbench.algorithms.workspace.block import Block, dense_block, scale_columns, squared_norms
from sqrtbench.algorithms.workspace.compression import Compression, compress
from sqrtbench.algorithms.workspace.copies import (
    as_block,
    fill,
    gather,
    is_plain,
    moments,
    norm_bounds,
)
from sqrtbench.algorithms.workspace.gram import (
    NOTHING_KNOWN,
    from_tiles,
    from_unusual,
    gram,
    pairs_in_rows,
    usual_values,
)
from sqrtbench.algorithms.workspace.rounded import RoundedColumns
from sqrtbench.core.adjusted import fills_in, is_dense, stored
from sqrtbench.core.blas import cross_products
from sqrtbench.core.design import correlate, tile_height
from sqrtbench.core.problem import Problem
from sqrtbench.core.types import Array, Indices

# A column this small beside its weight can never enter. Scaling it up would only
# magnify the rounding that centring leaves in a constant column.
_SMALLEST_NORM_PER_WEIGHT = 1e-3
# So many dense entries, 2 MB, are copied without asking whether a copy will be needed.
_FEW_ENTRIES = 250_000
# With fewer rows, all is made anew faster than it is moved.
_FEW_ROWS = 250
# For so many new columns it pays to see, in that many rows, whether they are mostly constant.
_MANY_NEW, _SAMPLE = 400, 15
# Slope's unit is renewed once it is off by this factor.
_DRIFT = 2.0
_EMPTY = np.empty(0)


class Workspace:
    """Some columns of a problem's X, centred, and scaled to a norm of about 1.

    Attributes
    ----------
    columns, factors, squares
        Which columns, in the order stored; what each is multiplied by; their squared norms then.
    gram_so_far
        The Gram matrix of the first few.
    trusts_gram
        False once the digits that a Gram matrix loses have held a gap up.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.trusts_gram = problem, True
        self.is_dense = is_dense(problem.X) or fills_in(problem.X)
        self._empty()

    def _empty(self) -> None:
        self.columns: Indices = np.empty(0, np.int64)
        self.factors = self.squares = self._means = _EMPTY
        self.gram_so_far: np.ndarray = NOTHING_KNOWN
        self._block: Block | None = None
        self._short: RoundedColumns | None = None
        self._pairs = 0.0
        self._forget_copies_of_gram()

    def _forget_copies_of_gram(self) -> None:
        self._rounded: tuple = None, None
        self._compressed: tuple = None, None, None

    def hold(self, wanted: Indices, idle_share: float = 0.0) -> None:
        """Hold these columns. Others stay unless they are over ``idle_share`` of all."""
        new = wanted
        if len(self.problem.y) < _FEW_ROWS and len(wanted) < len(self.problem.weights):
            self._empty()
        if len(self.columns):
            is_wanted = np.zeros(len(self.problem.weights), bool)
            is_wanted[wanted] = True
            kept = is_wanted[self.columns].nonzero()[0]
            is_wanted[self.columns] = False
            new = wanted[is_wanted[wanted]]
            if len(kept) < (1 - idle_share) * len(self.columns):
                self._keep(kept)
            elif len(new) == 0:
                return
        self.columns, self._block, self._pairs = np.concatenate([self.columns, new]), None, 0.0
        self._forget_copies_of_gram()
        X, centred = self.problem.X, self.problem.fit_intercept
        if self.is_dense and X.shape[0] * len(self.columns) > _FEW_ENTRIES:
            self._scale(self._measure(new))
        else:
            self._block = gather(X, self.columns, centred)
            self._scale(squared_norms(self._block)[len(self.factors) :])
            scale_columns(self._block, self.factors)
            self._means = _EMPTY

    def part(self, places: Indices) -> "Workspace":
        """Return a workspace on some of these columns, with their share of the Gram matrix."""
        part = Workspace(self.problem)
        part.columns, part.factors = self.columns[places], self.factors[places]
        part.squares = self.squares[places]
        part.gram_so_far = self.gram().take(places, axis=0).take(places, axis=1)
        return part

    @cached_property
    def all_means(self) -> Array:
        """What centring subtracts from each column of X."""
        X, (n_rows, n_columns) = self.problem.X, self.problem.X.shape
        is_centred = self.problem.fit_intercept
        return correlate(X, np.full(n_rows, 1 / n_rows)) if is_centred else np.zeros(n_columns)

    @cached_property
    def all_norms(self) -> Array:
        """Bounds on the norms of the columns of X, before anything is projected out."""
        return norm_bounds(self.problem.X, self.problem.fit_intercept)

    @property
    def n_entries(self) -> int:
        """How many entries the columns have."""
        if self.is_dense:
            return len(self.problem.y) * len(self.columns)
        if self._block is not None:
            return len(self._block.data)
        starts = stored(self.problem.X).indptr
        return int((starts[self.columns + 1] - starts[self.columns]).sum())

    @property
    def n_pairs(self) -> float:
        """How many products the Gram matrix of sparse columns takes."""
        self._pairs = self._pairs or pairs_in_rows(self.block())
        return self._pairs

    def has(self, single: bool) -> bool:
        """Return whether most of the columns have been copied: in 16 bits, or else in 64."""
        if single:
            return self._short is not None and 2 * self._short.count > len(self.columns)
        return self._block is not None

    def block(self) -> Block:
        """Return the columns in double precision."""
        if self._block is None and self.is_dense:
            transposed = np.empty((len(self.columns), len(self.problem.y)))
            self._write(transposed, 0)
            self._block = dense_block(transposed)
        elif self._block is None:
            self._block = gather(self.problem.X, self.columns, self.problem.fit_intercept)
            scale_columns(self._block, self.factors)
        return self._block

    def short(self) -> RoundedColumns:
        """Return dense columns in 16 bits."""
        self._short = self._short or RoundedColumns()
        self._short.grow(len(self.columns), self.problem.X.shape, self._write)
        return self._short

    def gram(self, single: bool = False) -> np.ndarray:
        """Return the Gram matrix; with ``single``, single precision will do."""
        known, X, size = self.gram_so_far, self.problem.X, len(self.columns)
        if not len(known) or (known.itemsize == 4 and not single):
            known = np.empty((0, 0), np.float32) if single else NOTHING_KNOWN
        elif single and 2 * len(known) < size:
            known = known.astype(np.float32, copy=False)  # The rest then takes half the time.
        if len(known) == size:
            return known
        if (usual := self._usual_values(size - len(known))) is not None:
            known = from_unusual(self._tiles(usual.dtype), usual, X.shape[0])
            known = known.astype(np.float32) if single else known
        elif self._block is None and is_dense(X) and is_plain(X):
            known = from_tiles(self._tiles(known.dtype), size, known)
        elif known.itemsize == 4 and self.has(single=True):
            known = from_tiles(self.short().tiles(), size, known)
        elif self._block is None and fills_in(X):
            part = X.scaled_columns(self.columns)
            along = np.asfortranarray((part.T @ X.basis).T)
            whole = gram(as_block(part, self.problem.fit_intercept)) - cross_products(along, along)
            known = whole * self.factors * self.factors[:, None]
        else:
            known = gram(self.block(), known)
        self.gram_so_far = known
        return known

    def rounded_gram(self) -> np.ndarray:
        """Return a copy of the Gram matrix in single precision."""
        if self._rounded[0] is not (gram := self.gram()):
            self._rounded = gram, gram.astype(np.float32)
        return self._rounded[1]

    def compression(self, response: Array) -> Compression:
        """Return the compression of the columns and a response, given its products with them."""
        gram, (of_gram, of_response, _) = self.gram(), self._compressed
        if of_gram is not gram or not np.array_equal(of_response, response):
            self._compressed = gram, response, compress(gram, response)
        return self._compressed[2]

    @property
    def n_missing_from_rows(self) -> int:
        """How many columns AAᵀ still lacks."""
        return len(self.columns) - (self._short.n_in_rows if self._short else 0)

    def _usual_values(self, n_new: int) -> Array | None:
        X, n_rows = self.problem.X, len(self.problem.y)
        if n_new < _MANY_NEW or n_rows < _FEW_ROWS or not (is_dense(X) and is_plain(X)):
            return None
        rows = np.empty((_SAMPLE, len(self.columns), 1))
        for k, row in enumerate(rows):
            self._write(row, 0, k * n_rows // _SAMPLE)
        return usual_values(rows[:, :, 0])

    def _keep(self, places: Indices) -> None:
        self.columns, self.factors = self.columns[places], self.factors[places]
        self.squares, self._means = self.squares[places], self._means[_below(places, self._means)]
        if len(self.gram_so_far):
            known = _below(places, self.gram_so_far)
            self.gram_so_far = self.gram_so_far.take(known, axis=0).take(known, axis=1)
        if self._short is not None:
            self._short.keep(places)

    def _measure(self, new: Indices) -> Array:
        """Return the squared norms of new dense columns, and keep the means of plain ones."""
        X, centred = self.problem.X, self.problem.fit_intercept
        if not is_plain(X):
            return np.concatenate([_EMPTY, *(squared_norms(part) for part in self._parts(new))])
        means, squares = moments(X, self.columns[len(self._means) :], centred)
        self._means = np.concatenate([self._means, means])
        return squares[len(squares) - len(new) :]

    def _scale(self, new_squares: Array) -> None:
        """Give new columns their factors. Slope ranks magnitudes, so its columns share one."""
        problem, old = self.problem, self.factors
        least = (_SMALLEST_NORM_PER_WEIGHT * problem.weights[0]) ** 2 * len(problem.y)
        if not problem.penalty.is_sorted:
            factors = np.maximum(new_squares, least) ** -0.5
            self.factors = np.concatenate([old, factors])
            self.squares = np.concatenate([self.squares, new_squares * factors**2])
            return
        squares = np.concatenate([self.squares / old**2, new_squares])
        factor = 1 / math.sqrt(max(squares.sum() / len(squares), least))
        if len(old) and 1 / _DRIFT < factor / old[0] < _DRIFT:
            factor = old[0]
        elif len(old):
            self.gram_so_far = self.gram_so_far * float(factor / old[0]) ** 2
            self._short = None
        self.factors, self.squares = np.full(len(squares), factor), squares * factor**2

    def _write(self, out: np.ndarray, first: int, first_row: int = 0) -> None:
        """Write the dense columns from ``first`` on into the rows of an array."""
        places = slice(first, first + len(out))
        X, columns, factors = self.problem.X, self.columns[places], self.factors[places]
        if is_plain(X):
            if len(self._means) < len(self.columns):
                self._measure(columns[:0])
            fill(out, X, columns, self._means[places], factors, first_row)
            return
        for part in self._parts(columns):
            size = len(part.means)
            out[:size] = part.data.reshape(size, -1) * factors[:size, None]
            out, factors = out[size:], factors[size:]

    def _parts(self, columns: Indices) -> Iterator[Block]:
        step = max(4 * _FEW_ENTRIES // len(self.problem.y), 16)
        for first in range(0, len(columns), step):
            yield gather(self.problem.X, columns[first : first + step], self.problem.fit_intercept)

    def _tiles(self, dtype: np.dtype) -> Iterator[np.ndarray]:
        """Yield a few rows at a time, so that tall columns are never copied whole."""
        size, n_rows = len(self.columns), len(self.problem.y)
        height = min(tile_height(size), n_rows)
        room = np.empty(size * height, dtype)
        for first in range(0, n_rows, height):
            tile = room[: size * min(height, n_rows - first)].reshape(size, -1)
            self._write(tile, 0, first)
            yield tile


def _below(places: Indices, known: np.ndarray) -> Indices:
    return places[: places.searchsorted(len(known))]
