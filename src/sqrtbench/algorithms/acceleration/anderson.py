"""Anderson extrapolation of coordinate descent's last few epochs.

Source: Bertrand and Massias, "Anderson acceleration of coordinate descent" (2021).
"""

import numpy as np

from sqrtbench.algorithms.acceleration.smoothing import smooth_loss
from sqrtbench.algorithms.working_sets.block import Block, inner, matvec, plus, times
from sqrtbench.core.jit import kernel
from sqrtbench.core.penalty import Penalty, penalty_value
from sqrtbench.core.types import Array

# Successive moves are nearly parallel, so their Gram matrix needs a little on its diagonal.
_RIDGE = 1e-14
# The line search doubles or halves its length at most this many times.
_TRIALS = 12


@kernel
def extrapolate(
    block: Block,
    penalty: Penalty,
    floor: float,
    ceiling: float,
    coef: Array,
    residual: Array,
    history: Array,
) -> None:
    """Move coef and residual, in place, towards the limit that the history points to.

    The limit ignores changes of sign and order, so a line search decides how far to go.
    If it is no help, the search follows the epochs' own drift: along a narrow valley
    they move at a steady crawl that has no limit to extrapolate to.
    """
    value = smooth_loss(residual, floor, ceiling) + penalty_value(penalty, coef)
    for attempt in range(2):
        direction = _to_limit(history) if attempt == 0 else plus(coef, -1.0, history[1])
        image = matvec(block, direction)
        best, length = 0.0, 1.0
        for _ in range(_TRIALS):
            trial = smooth_loss(plus(residual, -length, image), floor, ceiling)
            trial += penalty_value(penalty, plus(coef, length, direction))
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
            for j in range(len(coef)):
                coef[j] += best * direction[j]
            for i in range(len(residual)):
                residual[i] -= best * image[i]
            return


@kernel
def _to_limit(history: Array) -> Array:
    """Return the move from the last point to the mix of points whose moves cancel best."""
    depth, size = len(history) - 1, history.shape[1]
    moves = np.empty((depth, size))
    for k in range(depth):
        for j in range(size):
            moves[k, j] = history[k + 1, j] - history[k, j]
    mix, direction = cancelling_mix(moves), np.zeros(size)
    for k in range(depth - 1):
        for j in range(size):
            if history[depth, j] != 0.0:
                direction[j] += mix[k] * (history[k + 1, j] - history[depth, j])
    return direction


@kernel
def cancelling_mix(moves: Array) -> Array:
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
