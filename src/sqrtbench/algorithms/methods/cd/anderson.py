"""Anderson extrapolation of coordinate descent's last few epochs.

Source: Bertrand and Massias, "Anderson acceleration of coordinate descent" (2021).
"""

from typing import NamedTuple

import numpy as np

from sqrtbench.algorithms.methods.smoothing import smooth_loss
from sqrtbench.algorithms.workspace.block import Block, row_inner
from sqrtbench.algorithms.workspace.vectors import add, assign, inner, plus, times
from sqrtbench.core.jit import kernel
from sqrtbench.core.penalties import Penalty
from sqrtbench.core.types import Array

# Enough moves to extrapolate from, few enough to stay independent.
DEPTH = 6
# Successive moves are nearly parallel, so their Gram matrix needs a little on its diagonal.
_RIDGE = 1e-14
# The line search doubles or halves its length at most this many times.
_TRIALS = 12
# A drift that gains under this share may be rounding, which following it would magnify.
_ROUNDING = 1e-13


class Past(NamedTuple):
    """In row k % DEPTH: the move of epoch k, and the point and residual that it led to."""

    moves: Array
    points: Array
    residuals: Array


@kernel
def empty_past(block: Block) -> Past:
    """Return room for the past of a descent on a block."""
    moves, points = np.empty((DEPTH, block.size)), np.empty((DEPTH, block.size))
    return Past(moves, points, np.empty((DEPTH, block.n_rows)))


@kernel
def remember(past: Past, epoch: int, before: Array, coef: Array, residual: Array) -> None:
    """Note an epoch."""
    move = past.moves[epoch % DEPTH]
    for j in range(len(coef)):
        move[j] = coef[j] - before[j]
    assign(past.points[epoch % DEPTH], coef)
    assign(past.residuals[epoch % DEPTH], residual)


@kernel
def extrapolate(
    kind: int,
    penalty: Penalty,
    floor: float,
    ceiling: float,
    coef: Array,
    residual: Array,
    past: Past,
    n_epochs: int,
    may_drift: bool,
) -> None:
    """Move coef and residual, in place, towards the limit that the last epochs point to.

    The limit ignores changes of sign and order, so a line search decides how far to go.
    If it is no help, the search may follow the epochs' own drift: along a narrow valley
    they move at a steady crawl that has no limit to extrapolate to.
    """
    depth, square = min(n_epochs, DEPTH), row_inner(kind, residual, residual)
    value = smooth_loss(square, floor, ceiling) + penalty.value(coef)
    mix, last = _cancelling_mix(past.moves[:depth]), (n_epochs - 1) % DEPTH
    for attempt in range(1 + may_drift):
        value *= 1 - attempt * _ROUNDING
        direction, image = np.zeros(len(coef)), np.zeros(len(residual))
        for k in range(depth):
            if mix[k] != 0.0 and k != last:
                _add_difference(direction, mix[k], past.points[k], coef)
                _add_difference(image, mix[k], past.residuals[k], residual)
        cross, bend = 2 * row_inner(kind, residual, image), row_inner(kind, image, image)
        best, length = 0.0, 1.0
        for _ in range(_TRIALS):
            trial = smooth_loss(square + length * (cross + length * bend), floor, ceiling)
            trial += penalty.value(plus(coef, length, direction))
            if trial < value:
                best, value = length, trial
                if length < 1.0 or attempt == 0:
                    break
                length *= 2
            elif best == 0.0 and attempt == 0 and length > 0.05:
                length /= 3
            else:
                break
        if best > 0.0:
            add(coef, best, direction)
            add(residual, best, image)
            return
        for k in range(depth):
            mix[k] = -1.0 if k == (n_epochs - 2) % DEPTH else 0.0


@kernel
def _add_difference(target: Array, factor: float, left: Array, right: Array) -> None:
    for i in range(len(target)):
        target[i] += factor * (left[i] - right[i])


@kernel
def _cancelling_mix(moves: Array) -> Array:
    """Return the shares, which add up to 1, in which some moves cancel best."""
    depth = len(moves)
    system, mix = np.empty((depth, depth)), np.empty(depth)
    for k in range(depth):
        mix[k] = 1.0
        for other in range(k, depth):
            system[k, other] = inner(moves[k], moves[other])
        system[k, k] *= 1 + _RIDGE

    # Gaussian elimination on the upper triangle; LAPACK would raise if it is singular.
    for k in range(depth):
        for row in range(k + 1, depth):
            factor = system[k, row] / system[k, k]
            mix[row] -= factor * mix[k]
            for column in range(row, depth):
                system[row, column] -= factor * system[k, column]
    total = 0.0
    for k in range(depth - 1, -1, -1):
        for column in range(k + 1, depth):
            mix[k] -= system[k, column] * mix[column]
        mix[k] /= system[k, k]
        total += mix[k]
    return times(1 / total, mix)
