"""Dense columns in 16 bits, each as multiples of its own step.

Iterations on large columns wait for memory, so they run about twice as fast on these as in single
precision. They only compute the change from a certified point, so four digits are enough.
"""

from collections.abc import Callable, Iterator

import numpy as np

from sqrtbench.algorithms.workspace.block import Block, dense_block
from sqrtbench.algorithms.workspace.gram import NOTHING_KNOWN, updated_rows
from sqrtbench.core.design import tile_height
from sqrtbench.core.jit import kernel
from sqrtbench.core.types import Array, Indices

# Columns are rounded so many entries at a time, which stay in the cache, but at least that many.
_ENTRIES, _FEWEST = 131_072, 16
# BLAS is given this many columns at a time.
_PANEL = 768


class RoundedColumns:
    """The first few columns of a workspace, as the rows of an array.

    Attributes
    ----------
    count, n_in_rows
        How many have been copied, and how many of those are in AAᵀ.
    """

    def __init__(self) -> None:
        self._entries, self._scales = np.empty((0, 0), np.int16), np.empty((0, 2))
        self._of_rows: np.ndarray = NOTHING_KNOWN
        self.count = self.n_in_rows = 0

    def block(self, known: Array) -> Block:
        """Return them as an operator, given what is known of a certified point."""
        entries, (steps, means) = self._entries[: self.count], self._scales[: self.count].T.copy()
        return dense_block(entries, known)._replace(short=entries.ravel(), steps=steps, means=means)

    def grow(
        self, size: int, shape: tuple[int, int], write: Callable[[np.ndarray, int], None]
    ) -> None:
        """Hold so many columns of a matrix. ``write`` fills rows with those from some place on."""
        n_rows, n_columns = shape
        if len(self._entries) < size:
            room = min(max(4 * size, 2 * n_rows), n_columns)  # Memory is taken as it is written to.
            self._entries, self._scales = np.empty((room, n_rows), np.int16), np.empty((room, 2))
            self.count = self.n_in_rows = 0
        panel = np.empty((max(_ENTRIES // n_rows, _FEWEST), n_rows), np.float32)
        for first in range(self.count, size, len(panel)):
            write(some := panel[: size - first], first)
            _round(some, self._entries[first:], self._scales[first:])
        self.count = size

    def keep(self, places: Indices) -> None:
        """Drop all but the columns at some rising places."""
        went = np.setdiff1d(np.arange(self.n_in_rows), places, assume_unique=True)
        self.n_in_rows = self.n_in_rows - len(went) if 3 * len(went) < self.n_in_rows else 0
        if self.n_in_rows:
            self._add_to_rows(went, -1.0)
        places = places[: places.searchsorted(self.count)]
        self.count, self._scales[: len(places)] = len(places), self._scales[places]
        for new, old in enumerate(places.tolist()):
            if new != old:
                self._entries[new] = self._entries[old]

    def gram_of_rows(self) -> np.ndarray:
        """Return the lower triangle of AAᵀ in single precision."""
        if not self.n_in_rows:
            self._of_rows = np.zeros((self._entries.shape[1],) * 2, np.float32)
        self._add_to_rows(np.arange(self.n_in_rows, self.count), 1.0)
        self.n_in_rows = self.count
        return self._of_rows

    def tiles(self) -> Iterator[np.ndarray]:
        """Yield a few rows at a time in single precision."""
        entries, height = self._entries[: self.count], tile_height(self.count)
        for first in range(0, entries.shape[1], height):
            yield _in_single(entries[:, first : first + height], self._scales[: self.count])

    def _add_to_rows(self, places: Indices, sign: float) -> None:
        for first in range(0, len(places), _PANEL):
            some = places[first : first + _PANEL]
            columns = _in_single(self._entries[some], self._scales[some])
            self._of_rows = updated_rows(self._of_rows, columns, sign)


def _in_single(entries: np.ndarray, scales: Array) -> np.ndarray:
    return entries * scales[:, :1].astype(np.float32)


@kernel
def _round(columns: np.ndarray, entries: np.ndarray, scales: Array) -> None:
    """Write the entries, and for each column its step and the mean of its rounding.

    Equal entries are rounded alike. Left in, that mean would keep centred data from an exact fit.
    """
    largest = np.empty(1, np.float32)
    for j in range(len(columns)):
        # Magnitudes rank as their bits do, and only the largest of integers is vectorised.
        column, bits, target, top = columns[j], columns[j].view(np.int32), entries[j], np.int32(0)
        for i in range(len(bits)):
            top = max(top, np.int32(bits[i] & 0x7FFFFFFF))
        largest.view(np.int32)[0] = top
        step = max(largest[0], 1e-30) / 32767
        scale, error = np.float32(1 / step), np.float32(0.0)
        for i in range(len(column)):
            nearest = np.rint(column[i] * scale)
            target[i], error = np.int32(nearest), error + (nearest - column[i] * scale)
        scales[j, 0], scales[j, 1] = step, step * error / len(column)
