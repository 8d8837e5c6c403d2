"""Newton's linear systems (aI + WWᵀ) d = g, where W has one column per cluster.

They are solved on whichever side of W is smaller, at a cost of O(nk min(n, k)) for k clusters.
"""

import numpy as np
from scipy.linalg.lapack import dposv

from sqrtbench.algorithms.methods.clusters import Clusters, cluster_columns
from sqrtbench.algorithms.workspace.block import Block, matvec, rmatvec
from sqrtbench.algorithms.workspace.gram import gram, gram_of_rows
from sqrtbench.algorithms.workspace.workspace import scale_columns
from sqrtbench.core.types import Array

# The shift is at least this share of the largest entry, so that rounding leaves it positive.
_LEAST_SHIFT = 1e-14


def solve_hessian(block: Block, clusters: Clusters, shift: float, sides: Array) -> Array:
    """Return the solution for each row of sides."""
    sizes = np.diff(clusters.starts)
    if len(sizes) == 0:
        return sides / shift
    W = cluster_columns(block, clusters)
    if len(sizes) < len(clusters.members):
        scale_columns(W, 1 / np.sqrt(sizes))
    if len(sizes) >= W.n_rows:
        return _solve_shifted(gram_of_rows(W), shift, sides)
    small = _solve_shifted(gram(W), shift, np.array([rmatvec(W, side) for side in sides]))
    return (sides - np.array([matvec(W, side) for side in small])) / shift


def _solve_shifted(lower: Array, shift: float, sides: Array) -> Array:
    diagonal = lower.ravel("K")[:: len(lower) + 1]
    diagonal += max(shift, _LEAST_SHIFT * diagonal.max())
    return dposv(lower.T, sides.T, overwrite_a=True)[1].T
