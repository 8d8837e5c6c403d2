"""Rough costs of each method on a subproblem, counted in vectorised multiply-adds.

They only decide how long `auto` tries one method before the next, so a factor of two
either way costs little.
"""

from typing import NamedTuple

import numpy as np

from sqrtbench.algorithms.working_sets.subproblem import Step, Subproblem

# BLAS does this many multiply-adds of a matrix product in the time of one of ours.
_BLAS_SPEED = 8
# A sparse entry costs this many dense ones.
_SPARSE_ENTRY = 5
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
    side = min(len(sub.y), n_columns)
    product = len(sub.block.data) * (1 if sub.block.is_dense else _SPARSE_ENTRY)
    vectors = _PER_COLUMN[is_sorted] * n_columns

    n_active = int(np.count_nonzero(start.coef))
    n_atoms: float = n_active
    if is_sorted and n_active:
        n_atoms = 1 + int(np.count_nonzero(np.diff(np.sort(np.abs(start.coef)))))
    n_atoms = min(side, 1.5 * n_atoms + 10)
    # A column takes a pivot to enter. In Slope it takes more to climb past each cluster.
    n_pivots = n_atoms / 2
    if is_sorted:
        n_pivots = n_atoms * min(n_atoms, 100) / 10 + (n_columns - n_active) / 2
    pivot = n_atoms * (n_columns + 2 * n_atoms) + vectors
    return Costs(
        descent_step=_ITERATIONS * (1.5 * product + vectors) + _STEP_OVERHEAD,
        admm_step=_ITERATIONS * (2.5 * product + side**2 + vectors) + _STEP_OVERHEAD,
        admm_setup=side * (product + 4 * side**2) / _BLAS_SPEED + _STEP_OVERHEAD,
        pivots=n_columns * product / _BLAS_SPEED + n_atoms**3 / 3 + n_pivots * pivot,
    )
