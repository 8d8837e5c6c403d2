"""The Lasso homotopy on all of a small X, in one compiled call.

On a problem that fits in the cache, the Python around one working set takes longer than
the whole path does. So `auto` tries this first, and goes on from its point if it must.
"""

import math

import numpy as np

from sqrtbench.algorithms.exact.basis import empty_basis
from sqrtbench.algorithms.methods.homotopy.lasso_path import follow_path, start_path
from sqrtbench.algorithms.working_sets.block import Block, gather, times
from sqrtbench.core.adjusted import is_dense
from sqrtbench.core.certificate import Certificate, certify
from sqrtbench.core.jit import kernel
from sqrtbench.core.problem import Problem
from sqrtbench.core.types import Array

# Each kink reads X once. The path may read this many entries, about two working sets' time...
_BUDGET = 3_000_000
# ...and is not tried unless that allows this many kinks.
_FEWEST_KINKS = 30
# Inner products cannot resolve a residual under this share of y.
_LOWEST_SIGMA = 1e-6


def is_small(problem: Problem, start: Certificate | None) -> bool:
    """Return whether the path is worth trying on the whole of this problem."""
    X = problem.X
    if problem.penalty.is_sorted or not is_dense(X) or not problem.response_norm:
        return False
    n_active = 0 if start is None else int(np.count_nonzero(start.coef))
    return (_FEWEST_KINKS + n_active) * X.size <= _BUDGET


def follow_whole_path(problem: Problem, start: Certificate | None) -> Certificate:
    """Return the point at which the path ends, or its budget does."""
    X, length = problem.X, problem.response_norm
    block = gather(X, np.arange(X.shape[1]), problem.fit_intercept)
    coef = np.zeros(X.shape[1]) if start is None else start.coef
    return certify(
        problem, _follow(block, problem.response_correlations, length, problem.weights, coef)
    )


@kernel
def _follow(block: Block, response: Array, length: float, weights: Array, start: Array) -> Array:
    """Work in the units where y has norm 1, as the pivots expect."""
    size, no_gram = len(weights), np.empty((0, 0))
    basis, signs, correlations = empty_basis(block.n_rows, size), np.zeros(size), np.empty(size)
    response, weights = times(1 / length, response), times(math.sqrt(block.n_rows), weights)
    state = (block, basis, no_gram, response, weights, signs, correlations)
    sigma = start_path(*state, times(1 / length, start), _LOWEST_SIGMA)
    follow_path(*state, sigma, _LOWEST_SIGMA, _BUDGET // max(len(block.data), 1000))
    coef = np.zeros(size)
    for a in range(basis.size[0]):
        coef[basis.atoms[a]] = length * signs[basis.atoms[a]] * basis.values[a]
    return coef
