"""Coordinate descent's epochs for Slope, whose penalty is not separable.

Descent on whole clusters can merge and reorder them but never split one, so each round
opens with a proximal gradient step. A cluster's columns are summed once per round, and
an epoch then costs O(nk) for k clusters, however many columns they hold.

Source: Larsson, Klopfenstein, Massias and Wallin, "Coordinate descent for SLOPE" (2023).
"""

import math

import numpy as np

from sqrtbench.algorithms.acceleration.anderson import DEPTH, Past, remember
from sqrtbench.algorithms.acceleration.smoothing import noise_level
from sqrtbench.algorithms.exact.pattern import cluster_columns, expand, find_pattern
from sqrtbench.algorithms.workspace.block import (
    Block,
    add_column,
    column_dot,
    matvec,
    rmatvec,
    squared_norms,
)
from sqrtbench.algorithms.workspace.vectors import assign, inner, plus
from sqrtbench.core.jit import kernel
from sqrtbench.core.penalty import Penalty, prox
from sqrtbench.core.types import Array, Indices

# Columns have norm about 1, so no useful length of the gradient step is beyond these.
_SHORTEST, _LONGEST = 1e-12, 1e3
# Summing the columns costs two epochs, so of more clusters than this, that share may stay tied.
_MANY, _TIED_SHARE = 400, 0.06


@kernel
def slope_epochs(
    block: Block,
    penalty: Penalty,
    floor: float,
    ceiling: float,
    coef: Array,
    residual: Array,
    past: Past,
    order: Indices,
    length: float,
) -> float:
    """Take a gradient step, then enough epochs to fill the past; return the step's length.

    It updates coef and residual in place.
    """
    sigma = noise_level(inner(residual, residual), floor, ceiling)
    correlations = rmatvec(block, residual)
    length = min(2 * length, _LONGEST)
    while True:
        point = prox(penalty, plus(coef, length, correlations), length * sigma, order)
        change = plus(point, -1.0, coef)
        image = matvec(block, change)
        if length * inner(image, image) <= 1.9 * inner(change, change) or length < _SHORTEST:
            break
        length /= 2
    for i in range(len(residual)):
        residual[i] -= image[i]

    weight_sums = np.zeros(len(coef) + 1)
    for j in range(len(coef)):
        weight_sums[j + 1] = weight_sums[j] + penalty.weights[j]
    epoch = 0
    while epoch <= DEPTH:
        pattern = find_pattern(penalty, point, order)
        Z, values = cluster_columns(block, pattern), pattern.magnitudes
        squares = squared_norms(Z)
        ranking = _first_ranking(pattern.starts)
        n_ties = 0
        while epoch <= DEPTH and n_ties <= _TIED_SHARE * max(len(values) - _MANY, 0):
            n_ties += _epoch(Z, squares, weight_sums, floor, ceiling, ranking, values, residual)
            point = expand(pattern, values, len(coef))
            remember(past, epoch, coef, point, residual)
            assign(coef, point)
            epoch += 1
    return length


# The rows of a ranking: which cluster is at each place, and for each cluster its place,
# its size, and the number of coordinates above it.
_AT, _PLACE, _SIZE, _ABOVE = range(4)


@kernel
def _first_ranking(starts: Indices) -> Indices:
    ranking = np.empty((4, len(starts) - 1), np.int64)
    for k in range(len(starts) - 1):
        ranking[_AT, k] = ranking[_PLACE, k] = k
        ranking[_SIZE, k], ranking[_ABOVE, k] = starts[k + 1] - starts[k], starts[k]
    return ranking


@kernel
def _epoch(
    Z: Block,
    squares: Array,
    weight_sums: Array,
    floor: float,
    ceiling: float,
    ranking: Indices,
    values: Array,
    residual: Array,
) -> int:
    """Minimise over each cluster's value in turn; return how many met another's."""
    squared_length = inner(residual, residual)
    offset = 0.0  # Centring of sparse columns that is still owed to every residual.
    n_ties = 0
    for k in range(len(values)):
        if squares[k] == 0.0:
            continue
        correlation = column_dot(Z, k, residual) + Z.n_rows * offset * Z.means[k]
        free = values[k] + correlation / squares[k]
        scale = noise_level(squared_length, floor, ceiling) / squares[k]
        magnitude, tied = _threshold(abs(free), scale, k, weight_sums, ranking, values)
        n_ties += tied and magnitude > 0.0
        new = math.copysign(magnitude, free)
        change, values[k] = new - values[k], new
        if change != 0.0:
            add_column(Z, k, -change, residual)
            offset += change * Z.means[k]
            squared_length += change * (change * squares[k] - 2 * correlation)
    for i in range(len(residual)):
        residual[i] += offset
    return n_ties


@kernel
def _threshold(
    free: float, scale: float, k: int, weight_sums: Array, ranking: Indices, values: Array
) -> tuple[float, bool]:
    """Walk cluster k up or down the ranking; return its best magnitude, and if it ties."""
    direction, passed = 0, 0.0
    while True:
        above, place = ranking[_ABOVE, k], ranking[_PLACE, k]
        best = free - scale * (weight_sums[above + ranking[_SIZE, k]] - weight_sums[above])
        best = max(best, 0.0)
        # Past a neighbour the weights change, and may send it straight back: a tie.
        if direction != 0 and direction * (passed - best) <= 0.0:
            return passed, True
        if place > 0 and best > abs(values[ranking[_AT, place - 1]]):
            direction = -1
        elif place + 1 < len(values) and best < abs(values[ranking[_AT, place + 1]]):
            direction = 1
        else:
            return best, False
        other = ranking[_AT, place + direction]
        passed = abs(values[other])
        ranking[_AT, place], ranking[_AT, place + direction] = other, k
        ranking[_PLACE, other], ranking[_PLACE, k] = place, place + direction
        ranking[_ABOVE, k] += direction * ranking[_SIZE, other]
        ranking[_ABOVE, other] -= direction * ranking[_SIZE, k]
