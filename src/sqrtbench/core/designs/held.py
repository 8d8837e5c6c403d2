"""A design whose columns are dear to read, with a copy of those in the working sets.

Reading any columns of a row-major or CSR matrix costs nearly a pass, and those of a Dask array
must travel. So each is fetched once, when it joins a working set, and kept in its own type.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from sqrtbench.core.designs.dense import Dense
from sqrtbench.core.designs.design import ALL_ROWS, Design, SparseColumns
from sqrtbench.core.designs.sparse import Sparse
from sqrtbench.core.types import Array, Indices, Matrix

# Beyond this share of a local dense X, or so many entries, columns are read in place.
_MOST_SHARE, _MOST_ENTRIES = 1 / 8, 2**27


class _Copy(NamedTuple):
    """Some columns, and the place among them of each column of X, or −1."""

    design: Dense | Sparse
    indices: Indices
    places: Indices


class Held(Design):
    """Another design, ``source``. Threads may share it, since a copy is replaced, never changed."""

    def __init__(self, source: Design) -> None:
        self.source, self.shape, self.size = source, source.shape, source.size
        self.is_sparse, self.is_remote = source.is_sparse, source.is_remote
        self._copy: _Copy | None = None

    def __reduce__(self) -> tuple:
        return Held, (self.source,)

    def hold(self, wanted: Iterable[Indices]) -> None:
        """Fetch those that are missing, all in one pass, and drop all others then."""
        is_wanted, old = np.zeros(self.shape[1], bool), self._copy
        for indices in wanted:
            is_wanted[indices] = True
        count = np.count_nonzero(is_wanted)
        is_large = count * self.shape[0] > min(_MOST_SHARE * self.size, _MOST_ENTRIES)
        if count == 0 or (is_large and not (self.is_sparse or self.is_remote)):
            self._copy = None
            return
        new = (is_wanted if old is None else is_wanted & (old.places < 0)).nonzero()[0]
        if len(new) == 0:
            return
        indices, matrix = new, self.source.subset(new)
        if old is not None and len(kept := is_wanted[old.indices].nonzero()[0]):
            indices = np.concatenate([old.indices[kept], new])
            matrix = _side_by_side(old.design.X, kept, matrix)
        places = np.full(self.shape[1], -1)
        places[indices] = np.arange(len(indices))
        self._copy = _Copy(Sparse(matrix) if self.is_sparse else Dense(matrix), indices, places)

    def correlate(self, vectors: Array) -> Array:
        """Return Xᵀ times each vector."""
        return self.source.correlate(vectors)

    def predict(self, coefs: Array) -> Array:
        """Return X times each vector."""
        if (copy := self._copy) is not None:
            held = coefs[:, copy.indices]
            if np.count_nonzero(held) == np.count_nonzero(coefs):
                return copy.design.predict(held)
        return self.source.predict(coefs)

    def columns(self, indices: Indices, rows: slice = ALL_ROWS) -> Array | SparseColumns:
        """Return a copy of some columns."""
        design, places = self._find(indices)
        return design.columns(places, rows)

    def subset(self, indices: Indices) -> Matrix:
        """Return a copy of some columns in their own type."""
        design, places = self._find(indices)
        return design.subset(places)

    def moments(self, indices: Indices, shares: Array) -> tuple[Array, Array]:
        """Return the means and standard deviations of some columns."""
        design, places = self._find(indices)
        return design.moments(places, shares)

    def shifted(self, shifts: Array) -> "Held":
        """Return the same numbers less these shifts."""
        return Held(self.source.shifted(shifts))

    def _find(self, indices: Indices) -> tuple[Design, Indices]:
        """Return the copy if it has these columns, or else the source; and their places there."""
        copy = self._copy
        if copy is not None and (places := copy.places[indices]).min(initial=0) >= 0:
            return copy.design, places
        return self.source, indices


def _side_by_side(old: Matrix, kept: Indices, new: Matrix) -> Matrix:
    if sparse.issparse(old):
        return sparse.hstack([old[:, kept], new], format="csc")
    both = np.empty((len(kept) + new.shape[1], len(new)), new.dtype)
    old.T.take(kept, axis=0, out=both[: len(kept)], mode="clip")
    both[len(kept) :] = new.T
    return both.T
