"""A dense X in a mapped file, which may be larger than memory."""

import mmap
from typing import Any

import numpy as np

from sqrtbench.core.designs.dense import Dense
from sqrtbench.core.types import Array


class Mapped(Dense):
    """A `numpy.memmap`, or a contiguous view of one."""

    def __init__(self, X: np.ndarray, shifts: Array | None = None) -> None:
        super().__init__(X, shifts)
        self._whole = whole_file(X)

    def __reduce__(self) -> tuple:
        return Dense, (np.asarray(self.X), self._shifts)  # A pickle holds the numbers themselves.

    def _before_reading(self) -> None:
        """Look at the file's length, since reading past its end would kill the process."""
        whole = self._whole
        needed, found = whole.offset + whole.nbytes, whole.base.size()
        if found < needed:
            raise ValueError(
                f"The file of X, {whole.filename}, is truncated: it has {found:,} bytes, "
                f"but had {needed:,} when it was mapped."
            )


def is_mapped(X: np.ndarray) -> bool:
    """Return whether an array's numbers are those of a mapped file."""
    return X.base is not None and isinstance(whole_file(X), np.memmap)


def whole_file(X: Any) -> Any:
    """Return the array that was made from a map, of which X is a view; or None."""
    while isinstance(X, np.ndarray):
        if isinstance(X.base, mmap.mmap):
            return X
        X = X.base
    return None
