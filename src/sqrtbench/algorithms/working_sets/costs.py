"""Rough costs of each method on a subproblem, counted in vectorised multiply-adds.

They only decide how long `auto` tries one method before the next, so a factor of two
either way costs little.
"""

from typing import NamedTuple

import numpy as np

from sqrtbench.algorithms.working_sets.block import Block, pairs_in_rows
from sqrtbench.algorithms.working_sets.subproblem import Step, Subproblem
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


class Costs(NamedTuple):
    """One step of descent (coordinate or gradient) and of ADMM; ADMM's set-up; all pivots."""

    descent_step: float
    admm_step: float
    admm_setup: float
    pivots: float


def estimate(sub: Subproblem, start: Step) -> Costs:
    """Return the costs of solving a subproblem from a point."""
    n_columns, is_sorted = len(sub.columns), sub.penalty.is_sorted
    side, product = min(len(sub.y), n_columns), _of_a_product(sub.block)
    vectors = _PER_COLUMN[is_sorted] * n_columns
    n_atoms, n_active = count_atoms(sub.penalty, start.coef), int(np.count_nonzero(start.coef))
    return Costs(
        descent_step=_ITERATIONS * (1.5 * product + vectors) + _STEP_OVERHEAD,
        admm_step=_ITERATIONS * (2.5 * product + side**2 + vectors) + _STEP_OVERHEAD,
        admm_setup=side * (product + 4 * side**2) / _BLAS_SPEED + _STEP_OVERHEAD,
        pivots=of_pivots(sub.block, is_sorted, 1.5 * n_atoms + 10, n_active),
    )


def count_atoms(penalty: Penalty, coef: Array) -> int:
    """Return how many non-zeros a point has, or for Slope how many clusters."""
    if not penalty.is_sorted:
        return int(np.count_nonzero(coef))
    ranked = np.sort(np.abs(coef[coef != 0]))
    return int(np.count_nonzero(ranked[1:] != ranked[:-1])) + (len(ranked) > 0)


def of_pivots(
    block: Block, is_sorted: bool, n_atoms: float, n_active: int, share: float = 1.0
) -> float:
    """Return the cost of pivoting to so many atoms, with this share of the way still to go."""
    n_columns = len(block.means)
    n_atoms = min(block.n_rows, n_columns, n_atoms)
    # A column takes a pivot to enter. In Slope it takes more to climb past each cluster.
    n_pivots = n_atoms / 2
    if is_sorted:
        n_pivots = n_atoms * min(n_atoms, 100) / 10 + (n_columns - n_active) / 2
    pivot = n_atoms * (n_columns + 2 * n_atoms) + _PER_COLUMN[is_sorted] * n_columns
    setup = n_columns * _of_a_product(block) / _BLAS_SPEED + n_atoms**3 / 3
    return setup + share * n_pivots * pivot


def of_gram(block: Block) -> float:
    """Return the cost of a Gram matrix, in single precision if the block is dense."""
    n_columns = len(block.means)
    if block.is_dense:
        return n_columns * len(block.data) * SINGLE_ENTRY / (4 * _BLAS_SPEED)
    return SPARSE_ENTRY * (pairs_in_rows(block) + 5 * len(block.data) + 10 * n_columns**2)


def of_an_iteration(penalty: Penalty) -> float:
    """Return what an iteration that is written in Python costs beside its products."""
    return _STEP_OVERHEAD + _PER_COLUMN[penalty.is_sorted] * len(penalty.weights)


def _of_a_product(block: Block) -> float:
    return len(block.data) * (1 if block.is_dense else SPARSE_ENTRY)
