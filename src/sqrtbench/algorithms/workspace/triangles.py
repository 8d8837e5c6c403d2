"""Solves with the leading part of an upper triangle U, in place, in the type of the vector.

Each takes four rows at a time, which share their reads of the vector.
"""

import numpy as np

from sqrtbench.core.jit import kernel


@kernel
def back_substitute(upper: np.ndarray, side: np.ndarray) -> None:
    """Replace a vector by U⁻¹ times it."""
    size, n_grouped = len(side), len(side) // 4 * 4
    for a in range(size - 1, n_grouped - 1, -1):
        for i in range(a + 1, size):
            side[a] -= upper[a, i] * side[i]
        side[a] /= upper[a, a]
    for a in range(n_grouped - 4, -1, -4):
        b, c, d = a + 1, a + 2, a + 3
        xa, xb, xc, xd = side[a], side[b], side[c], side[d]
        for i in range(np.uint64(a + 4), np.uint64(size)):
            xa, xb = xa - upper[a, i] * side[i], xb - upper[b, i] * side[i]
            xc, xd = xc - upper[c, i] * side[i], xd - upper[d, i] * side[i]
        xd = xd / upper[d, d]
        xc = (xc - upper[c, d] * xd) / upper[c, c]
        xb = (xb - upper[b, d] * xd - upper[b, c] * xc) / upper[b, b]
        xa = (xa - upper[a, d] * xd - upper[a, c] * xc - upper[a, b] * xb) / upper[a, a]
        side[a], side[b], side[c], side[d] = xa, xb, xc, xd


@kernel
def forward_substitute(upper: np.ndarray, side: np.ndarray) -> None:
    """Replace a vector by U⁻ᵀ times it."""
    size, n_grouped = len(side), len(side) // 4 * 4
    for a in range(0, n_grouped, 4):
        b, c, d = a + 1, a + 2, a + 3
        xa = side[a] / upper[a, a]
        xb = (side[b] - upper[a, b] * xa) / upper[b, b]
        xc = (side[c] - upper[a, c] * xa - upper[b, c] * xb) / upper[c, c]
        xd = (side[d] - upper[a, d] * xa - upper[b, d] * xb - upper[c, d] * xc) / upper[d, d]
        side[a], side[b], side[c], side[d] = xa, xb, xc, xd
        for i in range(np.uint64(a + 4), np.uint64(size)):
            side[i] -= xa * upper[a, i] + xb * upper[b, i] + xc * upper[c, i] + xd * upper[d, i]
    for a in range(n_grouped, size):
        side[a] /= upper[a, a]
        for i in range(a + 1, size):
            side[i] -= side[a] * upper[a, i]
