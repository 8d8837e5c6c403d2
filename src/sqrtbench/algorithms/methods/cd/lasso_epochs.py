"""Coordinate descent's epochs for the Lasso: one closed-form step per coordinate.

Each step minimises ‖residual‖²/2σ + σ/2 + weights[j] |coef[j]| over coef[j], and every few steps σ
is set to its best value between floor and ceiling. The order is scrambled once and then kept:
neighbours are often correlated, and extrapolation needs each epoch to be the same map.
"""

import numpy as np

from sqrtbench.algorithms.acceleration.anderson import DEPTH, Past, extrapolate, remember
from sqrtbench.algorithms.acceleration.smoothing import noise_level
from sqrtbench.algorithms.workspace.block import Block, row_inner
from sqrtbench.algorithms.workspace.vectors import add, assign, inner, plus
from sqrtbench.core.jit import kernel
from sqrtbench.core.penalty import Penalty
from sqrtbench.core.types import Array, Indices

# The steps between two square roots, each of which stalls the processor.
_STEPS_PER_SIGMA = 8


def scrambled(size: int) -> Indices:
    """Return an order of some columns that keeps neighbours apart."""
    return np.argsort(np.arange(size, dtype=np.uint32) ** 2 * np.uint32(2654435761))


@kernel
def lasso_epochs(
    block: Block,
    penalty: Penalty,
    floor: float,
    ceiling: float,
    coef: Array,
    residual: Array,
    past: Past,
    order: Indices,
    squares: Array,
    crosses: Array,
    epochs: tuple[int, int],
) -> Array:
    """Run a range of epochs in place; return Aᵀ residual, as each column last saw it.

    The first and the last visit all columns, and those between only the support.
    """
    seen = np.empty(len(coef))
    for epoch in range(epochs[0], epochs[1]):
        if epoch > 1:
            may_drift = epoch % DEPTH == 0
            extrapolate(
                block.is_gram, penalty, floor, ceiling, coef, residual, past, epoch, may_drift
            )
        before, weights = coef.copy(), penalty.weights
        if len(crosses):
            _sweep_by_fours(
                block, order, squares, weights, floor, ceiling, coef, residual, seen, crosses
            )
        else:
            skips = epochs[0] < epoch < epochs[1] - 1
            _sweep(block, order, squares, weights, floor, ceiling, coef, residual, seen, skips)
        remember(past, epoch, before, coef, residual)
    return seen


@kernel
def _sweep(
    block: Block,
    order: Indices,
    squares: Array,
    weights: Array,
    floor: float,
    ceiling: float,
    coef: Array,
    residual: Array,
    seen: Array,
    skips_zeros: bool,
) -> None:
    data, rows, starts, means, n_rows, is_dense, is_gram, single, _, _, known = block
    square, size = row_inner(is_gram, residual, residual), len(coef)
    target = residual[size + 1 : -1] if is_gram else residual
    sigma, offset = 1.0, 0.0  # Centring of sparse columns that is still owed to every residual.
    for place, j in enumerate(order):
        if place % _STEPS_PER_SIGMA == 0:
            sigma = noise_level(square, floor, ceiling)
        if skips_zeros and coef[j] == 0.0:
            continue
        first, last = starts[j], starts[j + 1]
        pull = target[j] if is_gram else n_rows * offset * means[j]
        if not is_dense:
            for k in range(first, last):
                pull += data[k] * target[rows[k]]
        elif not is_gram:
            for k in range(first, last):
                pull += data[k] * target[k - first]
        seen[j] = pull
        new = _best_value(coef[j], pull, squares[j], sigma * weights[j])
        if new == coef[j]:
            continue
        change, coef[j] = new - coef[j], new
        offset += change * means[j]
        square += change * (change * squares[j] - 2 * pull)
        if not is_dense:
            for k in range(first, last):
                target[rows[k]] -= change * data[k]
        elif len(single):
            for k in range(first, last):
                target[k - first] -= change * single[k]
        else:
            for k in range(first, last):
                target[k - first] -= change * data[k]
        if is_gram:
            residual[j] -= change
            residual[-1] -= change * known[j]
    for i in range(n_rows if offset != 0.0 else 0):
        residual[i] += offset


@kernel
def _sweep_by_fours(
    block: Block,
    order: Indices,
    squares: Array,
    weights: Array,
    floor: float,
    ceiling: float,
    coef: Array,
    residual: Array,
    seen: Array,
    crosses: Array,
) -> None:
    """Sweep rounded columns, which memory delivers faster four at a time.

    Their products with each other make up for the changes among the four.
    """
    size, square = len(coef), inner(residual, residual)
    dual, correlations = block.known[size + block.n_rows : -size], block.known[-size:]
    along = inner(residual, dual)
    changes, products, rest = np.zeros(4, np.float32), np.zeros(4), np.empty(len(dual), np.float32)
    assign(rest, plus(residual, -along, dual))
    for group in range(len(crosses) + 1):
        a0, a1, a2, a3 = _four(block, order, max(group - 1, 0))
        b0, b1, b2, b3 = _four(block, order, group)
        f0, f1, f2, f3 = changes[0], changes[1], changes[2], changes[3]
        t0 = t1 = t2 = t3 = np.float32(0.0)
        for i in range(len(rest)):
            entry = rest[i] - f0 * a0[i] - f1 * a1[i] - f2 * a2[i] - f3 * a3[i]
            rest[i] = entry
            t0, t1 = t0 + entry * b0[i], t1 + entry * b1[i]
            t2, t3 = t2 + entry * b2[i], t3 + entry * b3[i]
        products[0], products[1], products[2], products[3] = t0, t1, t2, t3
        changes[0] = changes[1] = changes[2] = changes[3] = 0.0
        sigma = noise_level(square, floor, ceiling)
        for a in range(min(4, size - 4 * group)):
            j = order[4 * group + a]
            for b in range(a):
                products[a] -= changes[b] * crosses[group, a, b]
            pull = products[a] * block.steps[j] + along * correlations[j]
            new = _best_value(coef[j], pull, squares[j], sigma * weights[j])
            change, coef[j], seen[j] = new - coef[j], new, pull
            changes[a] = change * block.steps[j]
            square += change * (change * squares[j] - 2 * pull)
    assign(residual, rest)
    add(residual, along, dual)


@kernel
def crosses_of(block: Block, order: Indices) -> Array:
    """Return the products of each four rounded columns with each other, in their steps."""
    result = np.zeros(((len(order) + 3) // 4, 4, 4))
    for g in range(len(result)):
        a, b, c, d = _four(block, order, g)
        ba = ca = cb = da = db = dc = np.float32(0.0)
        for i in range(len(a)):
            u, v, w = np.float32(b[i]), np.float32(c[i]), np.float32(d[i])
            ba, ca, cb = ba + u * a[i], ca + v * a[i], cb + v * u
            da, db, dc = da + w * a[i], db + w * u, dc + w * v
        result[g, 1, 0], result[g, 2, 0], result[g, 2, 1] = ba, ca, cb
        result[g, 3, 0], result[g, 3, 1], result[g, 3, 2] = da, db, dc
    return result


@kernel
def _four(block: Block, order: Indices, group: int) -> tuple[Array, Array, Array, Array]:
    """Return a group's columns; the last stands in for any beyond it."""
    columns, first, last = block.short.reshape(-1, block.n_rows), 4 * group, len(order) - 1
    a, b = columns[order[min(first, last)]], columns[order[min(first + 1, last)]]
    return a, b, columns[order[min(first + 2, last)]], columns[order[min(first + 3, last)]]


@kernel
def _best_value(old: float, pull: float, square: float, threshold: float) -> float:
    """Return a coordinate's minimiser, given its column's squared norm."""
    free = pull + square * old
    return (free - min(max(free, -threshold), threshold)) * (1 / square) if square > 0.0 else 0.0
