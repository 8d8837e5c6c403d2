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
            free = correlation + square * old
            new = 0.0
            if square > 0.0:
                unexplained = max(squared_length * square - correlation**2, 0.0)
                slack = square - weight**2
                sigma = math.sqrt(unexplained / slack) if slack > 0.0 else np.inf
                threshold = weight * min(max(sigma, floor), ceiling)
                if abs(free) > threshold:
                    new = (free - math.copysign(threshold, free)) / square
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
