"""Coordinate descent's epochs for Slope, whose penalty is not separable.

Descent on whole clusters can merge and reorder them but never split one, so each round
opens with a proximal gradient step. A cluster's columns are summed once per round, and
an epoch then costs O(nk) for k clusters, however many columns they hold.

Source: Larsson, Klopfenstein, Massias and Wallin, "Coordinate descent for SLOPE" (2023).
"""

import math

import numpy as np

from sqrtbench.algorithms.methods.cd.anderson import DEPTH, empty_past, extrapolate, remember
from sqrtbench.algorithms.methods.clusters import cluster_columns, expand, find_clusters
from sqrtbench.algorithms.methods.forms import Accepts
from sqrtbench.algorithms.methods.method import iterations_per_step
from sqrtbench.algorithms.methods.smoothing import noise_level
from sqrtbench.algorithms.workspace.block import (
    Block,
    add_column,
    column_dot,
    matvec,
    rmatvec,
    squared_norms,
)
from sqrtbench.algorithms.workspace.subproblem import Subproblem
from sqrtbench.algorithms.workspace.vectors import add, assign, inner, plus
from sqrtbench.core.jit import kernel
from sqrtbench.core.penalties import Penalty
from sqrtbench.core.types import Array, Indices

# Columns have norm about 1, so no useful length of the gradient step is beyond these.
_SHORTEST, _LONGEST = 1e-12, 1e3
# Summing the columns costs two epochs, so of more clusters than this, that share may stay tied.
_MANY, _TIED_SHARE = 400, 0.06
# A round has enough epochs to extrapolate from.
_EPOCHS_PER_ROUND = DEPTH + 1


class SlopeEpochs:
    """The ranking of a subproblem's columns, and the length of the gradient step."""

    accepts = Accepts(compressed=True)

    def __init__(self, sub: Subproblem) -> None:
        self.order, self.length = np.arange(sub.block.size), 0.25

    def run(
        self, sub: Subproblem, floor: float, ceiling: float, coef: Array, residual: Array
    ) -> int:
        """Run one step's rounds in place, and return the number of epochs."""
        n_rounds = math.ceil(iterations_per_step(sub.block, 0) / _EPOCHS_PER_ROUND)
        for _ in range(n_rounds):
            state = coef, residual, self.order, self.length
            terms = sub.penalty, sub.penalty.weights, sub.penalty.is_positive, floor, ceiling
            self.length = _round(sub.block, *terms, *state)
        return n_rounds * _EPOCHS_PER_ROUND


@kernel
def _round(
    block: Block,
    penalty: Penalty,
    weights: Array,
    is_positive: bool,
    floor: float,
    ceiling: float,
    coef: Array,
    residual: Array,
    order: Indices,
    length: float,
) -> float:
    """Take a gradient step, run epochs and extrapolate, in place; return the step's length."""
    sigma = noise_level(inner(residual, residual), floor, ceiling)
    correlations = rmatvec(block, residual)
    length = min(2 * length, _LONGEST)
    while True:
        point = plus(coef, length, correlations)
        penalty.prox(point, length * sigma, order)
        change = plus(point, -1.0, coef)
        image = matvec(block, change)
        if length * inner(image, image) <= 1.9 * inner(change, change) or length < _SHORTEST:
            break
        length /= 2
    add(residual, -1.0, image)

    weight_sums = np.zeros(len(coef) + 1)
    for j in range(len(coef)):
        weight_sums[j + 1] = weight_sums[j] + weights[j]
    past, epoch = empty_past(block), 0
    while epoch < _EPOCHS_PER_ROUND:
        clusters = find_clusters(penalty, point, order)
        Z, values = cluster_columns(block, clusters), clusters.magnitudes
        squares = squared_norms(Z)
        ranking = _first_ranking(clusters.starts)
        n_ties = 0
        while epoch < _EPOCHS_PER_ROUND and n_ties <= _TIED_SHARE * max(len(values) - _MANY, 0):
            state = ranking, values, residual
            n_ties += _epoch(Z, squares, weight_sums, is_positive, floor, ceiling, *state)
            point = expand(clusters, values, len(coef))
            remember(past, epoch, coef, point, residual)
            assign(coef, point)
            epoch += 1
    extrapolate(block.kind, penalty, floor, ceiling, coef, residual, past, epoch, True)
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
    is_positive: bool,
    floor: float,
    ceiling: float,
    ranking: Indices,
    values: Array,
    residual: Array,
) -> int:
    """Minimise over each cluster's value in turn; return how many met another's."""
    squared_length = inner(residual, residual)
    owed = np.zeros(len(Z.basis))  # What the residual still lacks along the basis.
    n_ties = 0
    for k in range(len(values)):
        if squares[k] <= 0.0:
            continue
        correlation = column_dot(Z, k, residual) + inner(owed, Z.loadings[k])
        free = values[k] + correlation / squares[k]
        free = max(free, 0.0) if is_positive else free
        scale = noise_level(squared_length, floor, ceiling) / squares[k]
        magnitude, tied = _threshold(abs(free), scale, k, weight_sums, ranking, values)
        n_ties += tied and magnitude > 0.0
        new = math.copysign(magnitude, free)
        change, values[k] = new - values[k], new
        if change != 0.0:
            add_column(Z, k, -change, residual)
            add(owed, change, Z.loadings[k])
            squared_length += change * (change * squares[k] - 2 * correlation)
    for direction in range(len(owed)):
        add(residual, owed[direction], Z.basis[direction])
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
