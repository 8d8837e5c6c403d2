"""Pivots from start to end in one compiled call.

On a problem that fits in the cache, the Python around a working set takes longer than all its
pivots do. So `auto` tries this first on a tiny problem, and on each of many small responses.
"""

import math

import numpy as np

from sqrtbench.algorithms.exact.basis import as_coef, empty_basis
from sqrtbench.algorithms.exact.pattern import find_pattern
from sqrtbench.algorithms.methods.homotopy.lasso_path import follow_path, start_path
from sqrtbench.algorithms.methods.homotopy.slope_pivots import pivot, start_pivots
from sqrtbench.algorithms.working_sets.subproblem import Subproblem
from sqrtbench.algorithms.workspace.block import Block
from sqrtbench.algorithms.workspace.copies import gather
from sqrtbench.algorithms.workspace.gram import NOTHING_KNOWN, gram
from sqrtbench.algorithms.workspace.vectors import times
from sqrtbench.core.adjusted import is_dense
from sqrtbench.core.certificate import Certificate, certify
from sqrtbench.core.jit import kernel
from sqrtbench.core.penalty import Penalty
from sqrtbench.core.problem import Problem
from sqrtbench.core.types import Array, Indices

# Each kink reads X once. The path may read this many entries, about two working sets' time...
_BUDGET = 3_000_000
# ...and is not tried unless that allows this many kinks.
_FEWEST_KINKS = 30
# On so few columns, they beat whatever a policy could choose.
FEW_COLUMNS = 130
# Inner products cannot resolve a residual under this share of y.
LOWEST_SIGMA = 1e-6
# More pivots than this per column are left to a method that can be interrupted.
_MOST_PER_COLUMN = 20


def is_small(problem: Problem, start: Certificate | None) -> bool:
    """Return whether pivots are worth trying on the whole of this problem."""
    X = problem.X
    if not is_dense(X) or not problem.response_norm:
        return False
    if problem.penalty.is_sorted:
        return X.shape[1] <= FEW_COLUMNS and X.size * X.shape[1] <= _BUDGET
    n_active = 0 if start is None else int(np.count_nonzero(start.coef))
    return (_FEWEST_KINKS + n_active) * X.size <= _BUDGET


def pivot_on_all(problem: Problem, start: Certificate | None) -> Certificate:
    """Return the point at which the pivots end, or their budget does."""
    X, columns = problem.X, np.arange(problem.X.shape[1])
    block = gather(X, columns, problem.fit_intercept)
    coef = np.zeros(X.shape[1]) if start is None else start.coef
    if problem.penalty.is_sorted:
        return certify(problem, pivot_at_once(problem, columns, block, gram(block), coef))
    most = _BUDGET // max(X.size, 1000)
    return certify(problem, pivot_at_once(problem, columns, block, NOTHING_KNOWN, coef, most))


def pivot_at_once(
    problem: Problem, columns: Indices, block: Block, gram: Array, start: Array, most: int = 0
) -> Array:
    """Return the solution on some columns, centred but not scaled, given their Gram matrix.

    The Lasso reads the block instead if that matrix is empty.
    """
    n_rows, length, size = len(problem.y), problem.response_norm, len(columns)
    # The pivots expect y to have norm 1.
    data = gram, problem.response_correlations[columns] / length, n_rows
    state = problem.weights[:size], start[columns] / length, most or _MOST_PER_COLUMN * size
    coef = np.zeros(len(start))
    found = _descend(*data, *state) if problem.penalty.is_sorted else _follow(block, *data, *state)
    coef[columns] = length * found
    return coef


def follow_on_gram(sub: Subproblem, start: Array) -> Array:
    """Do the same for a Lasso on a workspace's Gram matrix, or stop after a few columns' kinks."""
    n_rows, start = len(sub.problem.y), start[sub.columns] / sub.units
    data = sub.block, sub.space.gram(), sub.response, n_rows
    return sub.lift_coef(
        _follow(*data, sub.penalty.weights / math.sqrt(n_rows), start, FEW_COLUMNS)
    )


@kernel
def _follow(
    block: Block, gram: Array, response: Array, n_rows: int, weights: Array, start: Array, most: int
) -> Array:
    size, weights = len(weights), times(math.sqrt(n_rows), weights)
    basis, signs, correlations = empty_basis(n_rows, size), np.zeros(size), np.empty(size)
    state = (block, basis, gram, response, weights, signs, correlations)
    sigma = start_path(*state, start, LOWEST_SIGMA)
    follow_path(*state, sigma, LOWEST_SIGMA, most)
    return as_coef(basis, basis.values[: basis.size[0]], signs, basis.atoms, False)


@kernel
def _descend(
    gram: Array, response: Array, n_rows: int, weights: Array, start: Array, most: int
) -> Array:
    size, total = len(weights), 0.0
    limits, sizes, order = np.empty(size), np.empty(size, np.int64), np.empty(size, np.int64)
    for j in range(size):
        total += math.sqrt(n_rows) * weights[j]
        limits[j], sizes[j], order[j] = total, 1, j
    basis, signs = empty_basis(n_rows, size), np.zeros(size)
    state = (basis, gram, response, limits, sizes, signs, order)
    start_pivots(*state, find_pattern(Penalty(weights, True), start, order))
    pivot(*state, LOWEST_SIGMA, most)
    return as_coef(basis, basis.values[: basis.size[0]], signs, order, True)
