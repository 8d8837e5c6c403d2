"""Coordinate descent's epochs for the Lasso: one closed-form step per coordinate.

Each step minimises ‖residual‖²/2σ + σ/2 + weights[j] |coef[j]| over coef[j], and every few steps σ
is set to its best value between floor and ceiling. The order is scrambled once and then kept:
neighbours are often correlated, and extrapolation needs each epoch to be the same map.
"""

import numpy as np

from sqrtbench.algorithms.methods.cd.anderson import DEPTH, empty_past, extrapolate, remember
from sqrtbench.algorithms.methods.forms import Accepts
from sqrtbench.algorithms.methods.method import iterations_per_step
from sqrtbench.algorithms.methods.smoothing import noise_level
from sqrtbench.algorithms.workspace.block import GRAM, ROUNDED, SPARSE, Block, row_inner
from sqrtbench.algorithms.workspace.subproblem import Subproblem
from sqrtbench.algorithms.workspace.vectors import add, assign, inner, plus
from sqrtbench.core.jit import kernel
from sqrtbench.core.penalties import Penalty
from sqrtbench.core.types import Array, Indices

# The steps between two square roots, each of which stalls the processor.
_STEPS_PER_SIGMA = 8


class LassoEpochs:
    """The order of a subproblem's columns, and their squared norms."""

    accepts = Accepts(gram=True, rounded=True)

    def __init__(self, sub: Subproblem) -> None:
        # Knuth's multiplicative hash keeps neighbours apart.
        places = np.arange(sub.block.size, dtype=np.uint32)
        self.order = np.argsort(places**2 * np.uint32(2654435761))
        self.squares = (sub.space.norms * sub.space.factors) ** 2

    def run(
        self, sub: Subproblem, floor: float, ceiling: float, coef: Array, residual: Array
    ) -> int:
        """Run one step's epochs in place, and return how many."""
        count = iterations_per_step(sub.block, 0)
        state = coef, residual, self.order, self.squares
        terms = sub.penalty, sub.penalty.weights, sub.penalty.is_positive, floor, ceiling
        _epochs(sub.block, *terms, *state, count)
        return count


@kernel
def _epochs(
    block: Block,
    penalty: Penalty,
    weights: Array,
    is_positive: bool,
    floor: float,
    ceiling: float,
    coef: Array,
    residual: Array,
    order: Indices,
    squares: Array,
    count: int,
) -> None:
    """Visit all columns in the first and the last epoch, and only the support in between."""
    past = empty_past(block)
    for epoch in range(count):
        if epoch > 1:
            may_drift = epoch % DEPTH == 0
            extrapolate(block.kind, penalty, floor, ceiling, coef, residual, past, epoch, may_drift)
        before, skips_zeros = coef.copy(), 0 < epoch < count - 1
        sweep = block, order, squares, weights, is_positive, floor, ceiling, coef, residual
        if block.kind == ROUNDED:
            _sweep_rounded(*sweep, skips_zeros)
        else:
            _sweep(*sweep, skips_zeros)
        remember(past, epoch, before, coef, residual)


@kernel
def _sweep(
    block: Block,
    order: Indices,
    squares: Array,
    weights: Array,
    is_positive: bool,
    floor: float,
    ceiling: float,
    coef: Array,
    residual: Array,
    skips_zeros: bool,
) -> None:
    # The loops over a column are written out, since a call for each would double the time.
    kind, data, rows, loadings = block.kind, block.data, block.rows, block.loadings
    square, sigma = row_inner(kind, residual, residual), 1.0
    target = residual[block.size + 1 : -1] if kind == GRAM else residual
    owed = np.zeros(len(block.basis))  # What the residual still lacks along the basis.
    for place, j in enumerate(order):
        if place % _STEPS_PER_SIGMA == 0:
            sigma = noise_level(square, floor, ceiling)
        if squares[j] <= 0.0 or (skips_zeros and coef[j] == 0.0):
            coef[j] = 0.0
            continue
        first, last = block.starts[j], block.starts[j + 1]
        correlation = 0.0
        if kind == GRAM:
            correlation = target[j]
        elif kind == SPARSE:
            for k in range(first, last):
                correlation += data[k] * target[rows[k]]
            for direction in range(len(owed)):
                correlation += owed[direction] * loadings[j, direction]
        else:
            for k in range(first, last):
                correlation += data[k] * target[k - first]

        new = _best_value(coef[j], correlation, squares[j], sigma * weights[j], is_positive)
        if new == coef[j]:
            continue
        change, coef[j] = new - coef[j], new
        square += change * (change * squares[j] - 2 * correlation)
        if kind == SPARSE:
            for k in range(first, last):
                target[rows[k]] -= change * data[k]
            for direction in range(len(owed)):
                owed[direction] += change * loadings[j, direction]
        else:
            for k in range(first, last):
                target[k - first] -= change * data[k]
        if kind == GRAM:
            residual[j] -= change
            residual[-1] -= change * block.known[j]
    for direction in range(len(owed)):
        add(residual, owed[direction], block.basis[direction])


@kernel
def _sweep_rounded(
    block: Block,
    order: Indices,
    squares: Array,
    weights: Array,
    is_positive: bool,
    floor: float,
    ceiling: float,
    coef: Array,
    residual: Array,
    skips_zeros: bool,
) -> None:
    """Sweep in single precision, on the residual less its part along the certified dual point."""
    size, columns = block.size, block.short.reshape(block.size, block.n_rows)
    dual, known_correlations = block.known[size + block.n_rows : -size], block.known[-size:]
    square, along = inner(residual, residual), inner(residual, dual)
    rest = np.empty(block.n_rows, np.float32)
    assign(rest, plus(residual, -along, dual))
    for j in order:
        if squares[j] <= 0.0 or (skips_zeros and coef[j] == 0.0):
            coef[j] = 0.0
            continue
        column, product = columns[j], np.float32(0.0)
        for i in range(len(rest)):
            product += rest[i] * column[i]
        correlation = product * block.steps[j] + along * known_correlations[j]
        threshold = noise_level(square, floor, ceiling) * weights[j]
        new = _best_value(coef[j], correlation, squares[j], threshold, is_positive)
        change, coef[j] = new - coef[j], new
        square += change * (change * squares[j] - 2 * correlation)
        factor = np.float32(change * block.steps[j])
        for i in range(len(rest) if change else 0):
            rest[i] -= factor * column[i]
    assign(residual, rest)
    add(residual, along, dual)


@kernel
def _best_value(
    old: float, correlation: float, square: float, threshold: float, is_positive: bool
) -> float:
    """Return a coordinate's minimiser, given its column's squared norm."""
    free = correlation + square * old
    lowest = -np.inf if is_positive else -threshold
    return (free - min(max(free, lowest), threshold)) / square
