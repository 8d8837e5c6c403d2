"""A matrix times a vector, as loops for any type of entry. Sums take the type of the vector.

Each entry of a result is summed in one order however the work is cut, so threads change no digit.
"""

import numpy as np

from sqrtbench.core.jit import kernel
from sqrtbench.core.threads.board import in_parts
from sqrtbench.core.types import Array

# Parts start at multiples of this, so that the same entries meet in a vector register.
_ALIGNMENT = 64


@kernel
def add_rows(matrix: np.ndarray, factors: np.ndarray, result: np.ndarray) -> None:
    """Add multiples of a matrix's first rows to a vector, skipping those whose factor is zero."""
    n_used = 0
    for j in range(len(factors)):
        n_used += factors[j] != 0.0
    in_parts(_add_rows, (matrix, factors, result), n_used * len(result))


@kernel
def multiply_rows(matrix: np.ndarray, vector: np.ndarray, result: Array) -> None:
    """Write each row's product with a vector."""
    in_parts(_multiply_rows, (matrix, vector, result), matrix.size)


@kernel
def run_of(length: int, part: int, n_parts: int) -> tuple[int, int]:
    """Return where one of the equal parts of a range begins and ends."""
    width = (length // (n_parts * _ALIGNMENT) + 1) * _ALIGNMENT
    return min(part * width, length), min((part + 1) * width, length)


@kernel
def _add_rows(
    matrix: np.ndarray, factors: np.ndarray, result: np.ndarray, part: int, n_parts: int
) -> None:
    """Take four rows at a time, which memory delivers faster."""
    first, last = run_of(len(result), part, n_parts)
    start, stop = np.uint64(first), np.uint64(last)
    a = b = c = -1
    for d in range(len(factors)):
        if factors[d] == 0.0:
            continue
        if a < 0:
            a, b, c = b, c, d
            continue
        fa, fb, fc, fd = factors[a], factors[b], factors[c], factors[d]
        for i in range(start, stop):
            result[i] += (
                fa * matrix[a, i] + fb * matrix[b, i] + fc * matrix[c, i] + fd * matrix[d, i]
            )
        a = b = c = -1
    for j in (a, b, c):
        if j >= 0:
            factor = factors[j]
            for i in range(start, stop):
                result[i] += factor * matrix[j, i]


@kernel
def _multiply_rows(
    matrix: np.ndarray, vector: np.ndarray, result: Array, part: int, n_parts: int
) -> None:
    first, last = run_of(len(matrix), part, n_parts)
    for a in range(first, last, 4):
        b, c, d = min(a + 1, last - 1), min(a + 2, last - 1), min(a + 3, last - 1)
        ta = tb = tc = td = vector.dtype.type(0.0)
        for i in range(len(vector)):
            ta, tb = ta + vector[i] * matrix[a, i], tb + vector[i] * matrix[b, i]
            tc, td = tc + vector[i] * matrix[c, i], td + vector[i] * matrix[d, i]
        result[a], result[b], result[c], result[d] = ta, tb, tc, td
