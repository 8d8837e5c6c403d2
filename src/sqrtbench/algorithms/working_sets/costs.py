"""Rough costs of each method on a subproblem, counted in vectorised multiply-adds.

They only decide how long `auto` tries one method before the next, so a factor of two
either way costs little.
"""

import math

import numpy as np

from sqrtbench.algorithms.working_sets.block import Block, pairs_in_rows
from sqrtbench.algorithms.working_sets.subproblem import Step, Subproblem
from sqrtbench.core.certificate import norm
from sqrtbench.core.penalty import Penalty
from sqrtbench.core.types import Array

# BLAS does this many multiply-adds of a matrix product in the time of one of ours.
_BLAS_SPEED = 8
# A sparse entry costs this many dense ones, and one in single precision that many.
SPARSE_ENTRY, SINGLE_ENTRY = 5, 0.5
# The prox and the vector arithmetic, per column, for the Lasso and for Slope.
_PER_COLUMN = {False: 10, True: 100}
# A step of a first-order method: this many iterations, and Python's fixed cost.
_ITERATIONS, _STEP_OVERHEAD = 10, 140_000


# Under this gap few atoms are still to come, and the Lasso's pivots cost less in proportion,
# down to that share.
NEAR, _LEAST_TO_GO = 0.03, 0.1
# A residual under this share of y is as hard for Slope's pivots as none.
_NO_RESIDUAL = 0.03


def of_a_descent_step(sub: Subproblem) -> float:
    """Return the cost of a step of coordinate or gradient descent."""
    vectors = _PER_COLUMN[sub.penalty.is_sorted] * len(sub.columns)
    return _ITERATIONS * (1.5 * _of_a_product(sub.block) + vectors) + _STEP_OVERHEAD


def of_admm(block: Block) -> tuple[float, float]:
    """Return the costs of ADMM's set-up for Slope, and of one of its steps."""
    side, product = min(block.n_rows, len(block.means)), _of_a_product(block)
    vectors = _PER_COLUMN[True] * len(block.means)
    setup = side * (product + 4 * side**2) / _BLAS_SPEED + _STEP_OVERHEAD
    return setup, _ITERATIONS * (2.5 * product + side**2 + vectors) + _STEP_OVERHEAD


def of_pivots_from(sub: Subproblem, step: Step) -> float:
    """Return the cost of solving a subproblem by pivots, from a point."""
    n_atoms = count_atoms(sub.penalty, step.coef)
    gap = step.gap if sub.penalty.is_sorted else 1.0
    in_the_end = 1.5 * n_atoms + 10 if gap > NEAR else n_atoms
    return of_pivots(sub.block, sub.penalty.is_sorted, in_the_end, gap, norm(step.residual))


def count_atoms(penalty: Penalty, coef: Array) -> int:
    """Return how many non-zeros a point has, or for Slope how many clusters."""
    if not penalty.is_sorted:
        return int(np.count_nonzero(coef))
    ranked = np.abs(coef[coef.nonzero()])
    if len(ranked) < 2:
        return len(ranked)
    ranked.sort()
    return int(np.count_nonzero(ranked[1:] != ranked[:-1])) + 1


def of_pivots(block: Block, is_sorted: bool, n_atoms: float, gap: float, residual: float) -> float:
    """Return the cost of pivoting to so many atoms, from a gap and a residual as a share of y."""
    n_columns = len(block.means)
    n_atoms = min(block.n_rows, n_columns, n_atoms)
    pivot = n_atoms * (n_columns + 2 * n_atoms) + _PER_COLUMN[is_sorted] * n_columns
    setup = n_columns * _of_a_product(block) / _BLAS_SPEED + n_atoms**3 / 3
    if not is_sorted:
        return setup + min(max(gap / NEAR, _LEAST_TO_GO), 1.0) * n_atoms / 2 * pivot
    # A column climbs past each cluster by a pivot. The powers are fitted to measured times.
    climbs = gap ** (1 / 3) / math.sqrt(max(residual, _NO_RESIDUAL))
    return 1.5 * setup + 2 * max(n_atoms, 10 * math.sqrt(n_atoms)) * climbs * pivot


def of_gram(block: Block) -> float:
    """Return the cost of a Gram matrix, in single precision if the block is dense."""
    n_columns = len(block.means)
    if block.is_dense:
        return n_columns * len(block.data) * SINGLE_ENTRY / (4 * _BLAS_SPEED)
    return SPARSE_ENTRY * (pairs_in_rows(block) + 5 * len(block.data) + 10 * n_columns**2)


def of_a_factor(size: int) -> float:
    """Return the cost of a Cholesky factor in single precision, with the copy that it needs."""
    return SINGLE_ENTRY * size**2 * (size / (8 * _BLAS_SPEED) + 10)


def of_an_iteration(penalty: Penalty) -> float:
    """Return what an iteration that is written in Python costs beside its products."""
    return _STEP_OVERHEAD + _PER_COLUMN[penalty.is_sorted] * len(penalty.weights)


def _of_a_product(block: Block) -> float:
    return len(block.data) * (1 if block.is_dense else SPARSE_ENTRY)
