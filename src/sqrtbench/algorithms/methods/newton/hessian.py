"""Newton's linear systems (aI + WWᵀ) d = g, where W has one column per cluster.

They are solved on whichever side of W is smaller. Few clusters change from one step to the
next, so that side's Gram matrix is updated with the columns that came and went. The shift a
moves with the residual, so the factor itself is made anew, at a third of k³.
"""

import numpy as np
from scipy.linalg.lapack import dposv

from sqrtbench.algorithms.exact.pattern import Pattern, cluster_columns
from sqrtbench.algorithms.workspace.block import Block, as_matrix, matvec, rmatvec, scale_columns
from sqrtbench.algorithms.workspace.gram import gram, gram_of_rows
from sqrtbench.core.types import Array, Indices

# Under this many multiply-adds, a whole Gram matrix is cheaper than finding what changed.
_WORTH_UPDATING = 20_000_000
# It is cheaper too once more than this share of the clusters is new.
_MOST_CHANGED = 0.25
# The shift is at least this share of the largest entry, so that rounding leaves it positive.
_LEAST_SHIFT = 1e-14


class Hessian:
    """The Gram matrix of the last step's clusters, for one block of columns."""

    def __init__(self, block: Block) -> None:
        self.block = block
        self.keys: Indices = np.empty(0, np.int64)
        self.W = self.products = np.empty((0, 0))

    def solve(self, pattern: Pattern, shift: float, sides: Array) -> Array:
        """Return the solution for each row of sides."""
        sizes = pattern.starts[1:] - pattern.starts[:-1]
        if len(sizes) == 0:
            return sides / shift
        W = cluster_columns(self.block, pattern)
        if len(sizes) < len(pattern.members):
            scale_columns(W, 1 / np.sqrt(sizes))
        of_rows = len(sizes) >= W.n_rows
        if W.is_dense and len(W.data) * min(len(sizes), W.n_rows) >= _WORTH_UPDATING:
            products = self._updated_gram(as_matrix(W).T, _keys(pattern), of_rows).copy()
        else:
            products = gram_of_rows(W) if of_rows else gram(W)
        if of_rows:
            return _solve_shifted(products, shift, sides)
        small = _solve_shifted(products, shift, np.array([rmatvec(W, side) for side in sides]))
        return (sides - np.array([matvec(W, side) for side in small])) / shift

    def _updated_gram(self, W: Array, keys: Indices, of_rows: bool) -> Array:
        """Return the Gram matrix of the clusters, which here are the rows of W."""
        _, kept, places = np.intersect1d(keys, self.keys, True, return_indices=True)
        came, went = np.delete(np.arange(len(keys)), kept), np.delete(self.W, places, axis=0)
        if len(came) > _MOST_CHANGED * len(keys) or of_rows != (len(self.keys) >= W.shape[1]):
            products = W.T @ W if of_rows else W @ W.T
        elif of_rows:
            products = self.products + np.vstack([W[came], went]).T @ np.vstack([W[came], -went])
        else:
            source = np.zeros(len(keys), np.int64)
            source[kept] = places
            products = self.products.take(source, axis=0).take(source, axis=1)
            products[came] = W[came] @ W.T
            products[:, came] = products[came].T
        self.keys, self.W, self.products = keys, W, products
        return products


def _keys(pattern: Pattern) -> Indices:
    """Return a hash of each cluster's members and signs. A clash would only spoil one step."""
    mixed = (2 * pattern.members + 1 + (pattern.signs > 0)) * 0x2545F4914F6CDD1D
    return np.add.reduceat((mixed ^ (mixed >> 29)) * 0x2545F4914F6CDD1D, pattern.starts[:-1])


def _solve_shifted(matrix: Array, shift: float, sides: Array) -> Array:
    diagonal = matrix.ravel("K")[:: len(matrix) + 1]
    diagonal += max(shift, _LEAST_SHIFT * diagonal.max())
    return dposv(matrix.T, sides.T, lower=True, overwrite_a=True)[1].T
