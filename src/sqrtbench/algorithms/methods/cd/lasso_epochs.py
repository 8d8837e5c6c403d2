"""Coordinate descent's epochs for the Lasso: one closed-form step per coordinate."""

import math

import numpy as np

from sqrtbench.algorithms.working_sets.block import Block, add_column, column_dot, inner
from sqrtbench.core.jit import kernel
from sqrtbench.core.types import Array


@kernel
def lasso_epochs(
    block: Block,
    squares: Array,
    weights: Array,
    floor: float,
    ceiling: float,
    coef: Array,
    residual: Array,
    history: Array,
) -> None:
    """Sweep all columns, then the support alone, once per row of history in all.

    Each step minimises ‖residual‖²/2σ + σ/2 + weights[j] |coef[j]| exactly, over coef[j]
    and over σ between floor and ceiling. It updates coef and residual in place.
    """
    n_rows = block.n_rows
    offset = 0.0  # Centring of sparse columns that is still owed to every residual.
    for epoch in range(len(history)):
        squared_length = inner(residual, residual) - n_rows * offset**2
        for j in range(len(coef)):
            old, square, weight = coef[j], squares[j], weights[j]
            if epoch > 0 and old == 0.0:
                continue
            correlation = column_dot(block, j, residual) + n_rows * offset * block.means[j]
            new = best_value(old, correlation, square, weight, squared_length, floor, ceiling)
            if new != old:
                change = new - old
                coef[j] = new
                add_column(block, j, -change, residual)
                offset += change * block.means[j]
                squared_length += change * (change * square - 2 * correlation)
        for j in range(len(coef)):
            history[epoch, j] = coef[j]
    for i in range(n_rows):
        residual[i] += offset


@kernel
def best_value(
    old: float,
    correlation: float,
    square: float,
    weight: float,
    squared_length: float,
    floor: float,
    ceiling: float,
) -> float:
    """Return a coordinate's minimiser, given its column's squared norm and the residual's."""
    if not square > 0.0:
        return 0.0
    free, slack = correlation + square * old, square - weight**2
    unexplained = max(squared_length * square - correlation**2, 0.0)
    sigma = math.sqrt(unexplained / slack) if slack > 0.0 else np.inf
    threshold = weight * min(max(sigma, floor), ceiling)
    return (free - math.copysign(threshold, free)) / square if abs(free) > threshold else 0.0
