"""Coordinate descent for the Lasso on a model, extrapolated after every sweep.

A sweep reads each column once, half of what a gradient step does, and on well-conditioned data
it gains more. The order is scrambled once and then kept: neighbours are often correlated, and
extrapolation needs each sweep to be the same map.

Source: Bertrand and Massias, "Anderson acceleration of coordinate descent" (2021).
"""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from sqrtbench.algorithms.acceleration.anderson import cancelling_mix
from sqrtbench.algorithms.large_supports.model import Model, Point
from sqrtbench.algorithms.methods.cd.lasso_epochs import best_value
from sqrtbench.algorithms.working_sets.block import Block, add_then_dot, inner, plus
from sqrtbench.core.jit import kernel
from sqrtbench.core.penalty import penalty_value
from sqrtbench.core.types import Array, Indices

# The sweeps to extrapolate from.
_DEPTH = 5
# After a sweep, the correlations miss their weights by about this share of what they did in it.
_LEFT_OVER = 0.5
# A residual under this share of the centre's is beyond what the model resolves.
LEAST_SHRINKAGE = 0.03


def sweeps(model: Model) -> Iterator[Point]:
    """Yield the point after each sweep."""
    columns, penalty = model.columns, model.penalty
    coef, image = model.coef, np.zeros(len(model.y))
    order = np.random.default_rng(0).permutation(len(coef))
    floor = LEAST_SHRINKAGE * math.sqrt(model.square)
    past: deque[tuple[Array, Array, Array]] = deque(maxlen=_DEPTH)

    def square_at(coef: Array, image: Array) -> float:
        change = inner(image, image) - 2 * inner(coef - model.coef, model.pulls)
        return max(model.square + change, floor**2)

    while True:
        before, coef, image = coef, coef.copy(), image.copy()
        state = coef, image, square_at(coef, image), floor
        miss = _sweep(columns.block, order, model.pulls, penalty.weights, *state)
        columns.work += columns.read_cost * (1 if columns.is_dense else 2)
        length, cost = math.sqrt(square_at(coef, image)), penalty_value(penalty, coef)
        yield Point(coef, length, 1 - 1 / (1 + _LEFT_OVER * miss), wants_pass=length <= floor)

        past.append((coef - before, coef, image))
        if len(past) > 1:
            mix = cancelling_mix(np.array([move for move, _, _ in past]))
            far_coef, far_image = coef, image
            for share, (_, old_coef, old_image) in zip(mix[:-1], past, strict=False):
                far_coef = plus(far_coef, share, old_coef - coef)
                far_image = plus(far_image, share, old_image - image)
            far_length = math.sqrt(square_at(far_coef, far_image))
            if far_length + penalty_value(penalty, far_coef) < length + cost:
                coef, image = far_coef, far_image


@kernel
def _sweep(
    block: Block,
    order: Indices,
    pulls: Array,
    weights: Array,
    coef: Array,
    image: Array,
    square: float,
    floor: float,
) -> float:
    """Update coef, and the image of its move from the centre; return the worst relative miss."""
    worst, offset, last, change = 0.0, 0.0, order[0], 0.0
    for j in order:
        product = add_then_dot(block, last, change, j, image)
        correlation = pulls[j] - product + block.n_rows * offset * block.means[j]
        new = best_value(coef[j], correlation, 1.0, weights[j], square, floor, np.inf)
        last, change, coef[j] = j, new - coef[j], new
        offset += change * block.means[j]  # Centring of sparse columns that is still owed.
        square += change * (change - 2 * correlation)
        worst = max(worst, abs(change) / weights[j])
    add_then_dot(block, last, change, last, image)
    for i in range(len(image)):
        image[i] -= offset
    return worst / math.sqrt(max(square, floor * floor))
