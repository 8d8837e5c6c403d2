"""Warnings about a fit that would mislead."""

import inspect
import warnings

import numpy as np
from scipy.special import betainc

from sqrtbench.core.types import Array

# Among a few rows one often stands out, so it must also be this unlikely under Gaussian noise.
_BY_CHANCE = 1e-3


def warn(message: str) -> None:
    """Issue a warning from the line that called the library."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("sqrtbench."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def dominant_row(y: Array, counts: Array) -> tuple[int, float] | None:
    """Return the row that holds most of y's sum of squares, and its share, if there is one."""
    n = counts.sum()
    squares = (y - counts @ y / n) ** 2
    # A row that counts several times is several rows.
    own, total = squares * np.minimum(counts, 1), counts @ squares
    row, n = int(own.argmax()), max(n, np.count_nonzero(counts))
    if n < 3 or not own[row] > total / 2:
        return None
    share = float(own[row] / total)
    chance = n * betainc((n - 2) / 2, 0.5, max(1 - share * n / (n - 1), 0.0))
    return (row, share) if chance < _BY_CHANCE else None
