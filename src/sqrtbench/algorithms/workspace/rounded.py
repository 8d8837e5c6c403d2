"""Dense columns in 16 bits, each as multiples of its own step.

Iterations on large columns wait for memory, so they run several times as fast on these. They only
compute the change from a certified point, so four digits are enough.
"""

from typing import NamedTuple

import numpy as np

from sqrtbench.core.jit import kernel
from sqrtbench.core.types import Array

_LARGEST_SHORT = np.iinfo(np.int16).max
_ALL_BUT_THE_SIGN = np.iinfo(np.int64).max


class Rounded(NamedTuple):
    """For each column: its entries, its step, and the mean of its rounding errors.

    Equal entries are rounded alike. Left in, that mean would keep centred data from an exact fit.
    """

    entries: np.ndarray
    steps: Array
    errors: Array


@kernel
def round_columns(columns: Array, first: int, out: Rounded) -> None:
    """Round some columns into the places from ``first`` on."""
    largest = np.empty(1)
    for j in range(len(columns)):
        column, target = columns[j], out.entries[first + j]
        # Magnitudes rank as their bits do, and only the largest of integers is vectorised.
        bits, top = column.view(np.int64), 0
        for i in range(len(bits)):
            top = max(top, bits[i] & _ALL_BUT_THE_SIGN)
        largest.view(np.int64)[0] = top
        scale, error = _LARGEST_SHORT / largest[0] if top else 1.0, 0.0
        for i in range(len(column)):
            nearest = np.rint(column[i] * scale)
            target[i] = np.int32(nearest)
            error += nearest - column[i] * scale
        out.steps[first + j], out.errors[first + j] = 1 / scale, error / (scale * len(column))
