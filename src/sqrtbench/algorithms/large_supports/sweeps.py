"""Coordinate descent for the Lasso on a model, extrapolated after every sweep.

A sweep reads each column once, half of what a gradient step does, and on well-conditioned data
it gains more. The order is scrambled once and then kept: neighbours are often correlated, and
extrapolation needs each sweep to be the same map. Dense columns are read four at a time, which
memory delivers faster; their products with each other make up for the changes among the four.

Source: Bertrand and Massias, "Anderson acceleration of coordinate descent" (2021).
"""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from sqrtbench.algorithms.acceleration.anderson import cancelling_mix
from sqrtbench.algorithms.large_supports.model import Model, Point
from sqrtbench.algorithms.methods.cd.lasso_epochs import best_value
from sqrtbench.algorithms.working_sets.block import Block, add_column, column_dot, inner, plus
from sqrtbench.core.jit import kernel
from sqrtbench.core.penalty import penalty_value
from sqrtbench.core.types import Array, Indices

# The sweeps to extrapolate from.
_DEPTH = 5
# A residual under this share of the centre's is beyond what the model resolves.
LEAST_SHRINKAGE = 0.03


def sweeps(model: Model) -> Iterator[Point]:
    """Yield the point after each sweep."""
    columns, penalty = model.columns, model.penalty
    coef, image = model.coef, np.zeros(len(model.y))
    order, width = np.random.default_rng(0).permutation(len(coef)), 4 if columns.is_dense else 1
    groups = np.resize(order, (-(-len(order) // width), width))
    crosses = _crosses(columns.block, groups)
    floor = LEAST_SHRINKAGE * math.sqrt(model.square)
    past: deque[tuple[Array, Array, Array]] = deque(maxlen=_DEPTH)

    def square_at(coef: Array, image: Array) -> float:
        change = inner(image, image) - 2 * inner(coef - model.coef, model.pulls)
        return max(model.square + change, floor**2)

    while True:
        before, coef, image = coef, coef.copy(), image.copy()
        state = coef, image, square_at(coef, image), floor
        miss = _sweep(columns.block, groups, crosses, model.pulls, penalty.weights, *state)
        columns.work += columns.read_cost * (1 if columns.is_dense else 2)
        length, cost = math.sqrt(square_at(coef, image)), penalty_value(penalty, coef)
        # After a sweep, the correlations miss their weights by about as much as they did in it.
        yield Point(coef, length, 1 - 1 / (1 + miss), wants_pass=length <= floor)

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
    groups: Indices,
    crosses: Array,
    pulls: Array,
    weights: Array,
    coef: Array,
    image: Array,
    square: float,
    floor: float,
) -> float:
    """Update coef, and the image of its move from the centre; return the worst relative miss."""
    worst, offset, last = 0.0, 0.0, groups[0]
    changes, products = np.zeros(len(last)), np.zeros(len(last))
    for g, group in enumerate(groups):
        _add_then_dot(block, last, changes, group, image, products)
        for a, j in enumerate(group):
            correlation = pulls[j] - products[a] + block.n_rows * offset * block.means[j]
            for b in range(a):
                correlation -= changes[b] * crosses[g, a, b]
            new = best_value(coef[j], correlation, 1.0, weights[j], square, floor, np.inf)
            change = changes[a] = new - coef[j]
            coef[j] = new
            offset += change * block.means[j]  # Centring of sparse columns that is still owed.
            square += change * (change - 2 * correlation)
            worst = max(worst, abs(change) / weights[j])
        last = group
    _add_then_dot(block, last, changes, last, image, products)
    for i in range(len(image)):
        image[i] -= offset
    return worst / math.sqrt(max(square, floor * floor))


@kernel
def _add_then_dot(
    block: Block, added: Indices, factors: Array, read: Indices, vector: Array, products: Array
) -> None:
    """Add multiples of one group's columns to a vector, and take its products with another's."""
    if not block.is_dense:
        if factors[0] != 0.0:
            add_column(block, added[0], factors[0], vector)
        products[0] = column_dot(block, read[0], vector)
        return
    (a0, a1, a2, a3), (b0, b1, b2, b3) = _four(block, added), _four(block, read)
    f0, f1, f2, f3 = factors[0], factors[1], factors[2], factors[3]
    t0 = t1 = t2 = t3 = 0.0
    for i in range(len(vector)):
        entry = vector[i] + f0 * a0[i] + f1 * a1[i] + f2 * a2[i] + f3 * a3[i]
        vector[i] = entry
        t0, t1 = t0 + entry * b0[i], t1 + entry * b1[i]
        t2, t3 = t2 + entry * b2[i], t3 + entry * b3[i]
    products[0], products[1], products[2], products[3] = t0, t1, t2, t3


@kernel
def _crosses(block: Block, groups: Indices) -> Array:
    """Return the products of each group's columns with those before them in it."""
    result = np.zeros((len(groups), 4, 4))
    for g in range(len(groups) if block.is_dense else 0):
        a, b, c, d = _four(block, groups[g])
        ba = ca = cb = da = db = dc = np.float32(0.0)
        for i in range(len(a)):
            ba, ca, cb = ba + b[i] * a[i], ca + c[i] * a[i], cb + c[i] * b[i]
            da, db, dc = da + d[i] * a[i], db + d[i] * b[i], dc + d[i] * c[i]
        result[g, 1, 0], result[g, 2, 0], result[g, 2, 1] = ba, ca, cb
        result[g, 3, 0], result[g, 3, 1], result[g, 3, 2] = da, db, dc
    return result


@kernel
def _four(block: Block, group: Indices) -> tuple[Array, Array, Array, Array]:
    columns = block.data.reshape(-1, block.n_rows)
    return columns[group[0]], columns[group[1]], columns[group[2]], columns[group[3]]
