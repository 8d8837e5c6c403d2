"""The mean and the spread of each column, in one pass and with no copy."""

import numpy as np
from scipy import sparse

from sqrtbench.core.jit import kernel
from sqrtbench.core.types import Array, Matrix


def column_moments(X: Matrix, shares: Array | None = None) -> tuple[Array, Array]:
    """Return the means and standard deviations of a dense or CSC matrix.

    ``shares`` weigh the rows, and add up to 1. A NaN or infinity spreads to its column's mean.
    """
    shares = np.full(X.shape[0], 1 / X.shape[0]) if shares is None else shares
    if sparse.issparse(X):
        return _sparse_moments(X, shares)
    # Measuring from a row that counts keeps a large mean from cancelling.
    origin, by_columns = X[shares.argmax()].copy(), X.flags.f_contiguous
    shifts, squares = _shifted_sums(X.T if by_columns else X, by_columns, shares, origin)
    with np.errstate(invalid="ignore", over="ignore"):
        return origin + shifts, np.sqrt(np.maximum(squares - shifts**2, 0.0))


def _sparse_moments(X: Matrix, shares: Array) -> tuple[Array, Array]:
    if not X.has_canonical_format:
        X = X.copy()
        X.sum_duplicates()
    columns, entry_shares = np.arange(X.shape[1]).repeat(np.diff(X.indptr)), shares[X.indices]

    def sums(values: Array) -> Array:
        return np.bincount(columns, values, X.shape[1]).astype(float, copy=False)

    with np.errstate(invalid="ignore", over="ignore"):
        means = sums(entry_shares * X.data)
        is_full = sums(entry_shares > 0) == np.count_nonzero(shares)
        of_zeros = np.where(is_full, 0.0, np.maximum(1 - sums(entry_shares), 0.0))
        squares = sums(entry_shares * (X.data - means[columns]) ** 2) + of_zeros * means**2
    return means, np.sqrt(squares)


@kernel
def _shifted_sums(
    stored: Array, by_columns: bool, shares: Array, origin: Array
) -> tuple[Array, Array]:
    sums, squares = np.zeros(len(origin)), np.zeros(len(origin))
    if by_columns:
        for j in range(len(origin)):
            total = square = 0.0
            for i in range(len(shares)):
                entry = stored[j, i] - origin[j]
                total += shares[i] * entry
                square += shares[i] * entry * entry
            sums[j], squares[j] = total, square
    else:
        for i in range(len(shares)):
            row, share = stored[i], shares[i]
            for j in range(len(origin)):
                entry = row[j] - origin[j]
                sums[j] += share * entry
                squares[j] += share * entry * entry
    return sums, squares
