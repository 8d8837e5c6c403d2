"""ADMM on min ‖r‖ + J(β) subject to Aβ + r = y, on working sets.

One half-step applies the two proximal operators; the other projects onto the constraint, by a
factor of the smaller Gram matrix, so correlated columns hardly slow it. The multiplier is the dual
point, so zero residual is no special case. It runs in Douglas-Rachford form, reflected and anchored
(Halpern), and each restart rebalances the step lengths of β and r. An iteration costs two products
with A and O(min(n, m)²) for m columns.

The Gram form serves only where there is a residual. There r's best step length is its norm, plain
over-relaxation beats anchoring, and an iteration needs no product at all.

Source: Boyd, Parikh, Chu, Peleato and Eckstein, "Distributed optimization and statistical
learning via the alternating direction method of multipliers" (2011).
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sqrtbench.algorithms.acceleration.restarts import Restarts, halpern, rebalanced
from sqrtbench.algorithms.iterate import Iterate, Task
from sqrtbench.algorithms.methods.admm.ridge import MOST_INVERTED, Ridge, factor, solve
from sqrtbench.algorithms.working_sets.outer_loop import on_rows
from sqrtbench.algorithms.working_sets.pace import USUAL, batch_size
from sqrtbench.algorithms.working_sets.subproblem import Form, Step, Subproblem
from sqrtbench.algorithms.workspace.block import Block, matvec, rmatvec, row_inner, row_norm
from sqrtbench.algorithms.workspace.gram import gram_of_rows
from sqrtbench.algorithms.workspace.vectors import assign, inner, plus, times
from sqrtbench.core.certificate import norm
from sqrtbench.core.jit import kernel
from sqrtbench.core.penalty import Penalty, prox
from sqrtbench.core.types import Array, Indices

# The ratio of r's step length to β's is the ridge on the Gram matrix. It stays in this
# range, where the factor is accurate, and is changed only when off by this factor.
_LEAST_RIDGE, _MOST_RIDGE, _REFACTOR = 1e-4, 1e2, 3.0
# With no residual, the ridge would only blunt the factor. It starts low under that share of y.
_EXACT_FIT_RIDGE, _SMALL_RESIDUAL = 0.01, 0.1
# A large factor costs as much as one iteration for each so many rows, and lasts at least that long.
_ROWS_PER_ITERATION = 20
# In the Gram form: the first ridge, and how far an iteration overshoots.
_FIRST_RIDGE, _RELAXATION = 0.1, 1.8
# There a residual that rounds to zero counts as this long.
_LEAST_SIGMA = 1e-9


def iterates(task: Task) -> Iterator[Iterate]:
    """Yield one iterate per batch of iterations."""
    return on_rows(task, Admm())


class Pair(NamedTuple):
    """A value for β and one for r."""

    coef: Array
    residual: Array


class Admm:
    """The method, with the step lengths and the factor that it keeps between subproblems."""

    def __init__(self) -> None:
        self.length, self.residual_length, self.gram_ridge = 1.0, 0.3, _FIRST_RIDGE
        self.restarts = Restarts()
        self.layout: tuple = (None, None)

    def is_ready_for(self, sub: Subproblem, form: Form) -> bool:
        """Return whether it holds a factor for these columns in this form."""
        return sub.columns is self.layout[0] and form is self.layout[1]

    def __call__(self, sub: Subproblem, step: Step) -> Iterator[Step]:
        """Yield the result of each batch."""
        block, restarts, order = sub.block, self.restarts, np.argsort(-np.abs(step.coef))
        is_wide = not sub.is_gram and block.n_rows <= len(order)
        if not self.is_ready_for(sub, sub.form):
            if restarts.total == 0 and step.length < _SMALL_RESIDUAL:
                self.residual_length = 2 * _EXACT_FIT_RIDGE * self.length
            self.products = _smaller_gram(sub, is_wide)
            self.layout = sub.columns, sub.form
            self._factor(sub)
        primal, slope = Pair(step.coef, step.residual), Pair(step.correlations, step.dual)
        restarts.reset()
        while True:
            ridge = self.ridge.ridge
            length = max(step.length, _LEAST_SIGMA) / ridge if sub.is_gram else self.length
            point = anchor = Pair(
                primal.coef + length * slope.coef, primal.residual + length * ridge * slope.residual
            )
            old_primal, old_slope, due = primal, slope, False
            while not due:
                count = batch_size(block, restarts.total, USUAL // 2 if sub.is_gram else USUAL)
                base = Pair(step.coef, step.residual)
                if is_wide:
                    base = Pair(length * step.correlations, length * step.dual)
                state = length, point, anchor, base, (restarts.count, count), order
                point, primal, slope, *errors = advance(
                    block, sub.y, sub.penalty, self.ridge, *state
                )
                step = sub.score(primal.coef, None if sub.is_gram else slope.residual)
                yield step._replace(count=count)
                due = restarts.due(count, *errors)
            moves = norm(primal.coef - old_primal.coef), norm(slope.coef - old_slope.coef)
            if sub.is_gram:
                sigma = max(step.length, _LEAST_SIGMA)
                self.gram_ridge = sigma / rebalanced(sigma / self.gram_ridge, *moves)
            else:
                self.length = rebalanced(self.length, *moves)
                turn = norm(slope.residual - old_slope.residual)
                move = norm(primal.residual - old_primal.residual)
                self.residual_length = rebalanced(self.residual_length, move, turn)
                if not primal.residual.any():
                    self.residual_length = _EXACT_FIT_RIDGE * self.length
            is_off = not 1 / _REFACTOR < self._wanted_ridge(sub) / ridge < _REFACTOR
            if is_off and restarts.total >= self.lasts_until:
                self._factor(sub)

    def _wanted_ridge(self, sub: Subproblem) -> float:
        ridge = self.gram_ridge if sub.is_gram else self.residual_length / self.length
        return min(max(ridge, _LEAST_RIDGE), _MOST_RIDGE)

    def _factor(self, sub: Subproblem) -> None:
        self.ridge, side = factor(self.products, self._wanted_ridge(sub)), len(self.products)
        self.lasts_until = self.restarts.total + (side > MOST_INVERTED) * side / _ROWS_PER_ITERATION


def _smaller_gram(sub: Subproblem, is_wide: bool) -> np.ndarray:
    if not is_wide:
        return sub.space.gram(sub.is_single)
    # The block's own rows, since compressed ones are not the workspace's.
    return sub.space.short().gram_of_rows() if sub.is_single else gram_of_rows(sub.block)


@kernel
def advance(
    block: Block,
    y: Array,
    penalty: Penalty,
    ridge: Ridge,
    length: float,
    point: Pair,
    anchor: Pair,
    base: Pair,
    runs: tuple[int, int],
    order: Indices,
) -> tuple[Pair, Pair, Pair, float, float]:
    """Run iterations; ``runs`` holds how many came since the anchor and how many to run.

    Returns the new point, the last (β, r), the last (Aᵀθ, θ), and the first and last
    fixed-point errors.
    """
    rho, is_gram = ridge.ridge, block.is_gram
    primal, push, first_error, error = point, point, 0.0, 0.0
    for k in range(runs[0], runs[0] + runs[1]):
        size = row_norm(is_gram, point.residual)
        cut = length * rho / size if size > length * rho else 1.0
        primal = Pair(prox(penalty, point.coef, length, order), times(1 - cut, point.residual))
        mirrored = plus(primal.coef, -1.0, plus(point.coef, -1.0, primal.coef))
        push = _project(block, y, ridge, Pair(mirrored, times(1 - 2 * cut, point.residual)), base)
        image = Pair(plus(primal.coef, 1.0, push.coef), plus(primal.residual, rho, push.residual))
        move, turn = plus(image.coef, -1.0, point.coef), plus(image.residual, -1.0, point.residual)
        error = math.sqrt(inner(move, move) + abs(row_inner(is_gram, turn, turn)) / rho)
        first_error = error if k == runs[0] else first_error
        if is_gram:
            point = Pair(
                plus(point.coef, _RELAXATION, move), plus(point.residual, _RELAXATION, turn)
            )
        else:
            point = Pair(
                halpern(point.coef, image.coef, anchor.coef, k),
                halpern(point.residual, image.residual, anchor.residual, k),
            )
    slope = Pair(times(1 / length, push.coef), times(1 / length, push.residual))
    return point, primal, slope, first_error, error


@kernel
def _project(block: Block, y: Array, ridge: Ridge, point: Pair, base: Pair) -> Pair:
    """Return the (Aᵀμ, μ) for which point + (Aᵀμ, ridge × μ) meets the constraint.

    It solves for the change from ``base``: a nearby (Aᵀμ, μ) on a wide block, and otherwise a
    nearby β with its residual.
    """
    rho, size = ridge.ridge, len(point.coef)
    if not block.is_gram and block.n_rows <= size:
        left = plus(plus(y, -1.0, point.residual), -rho, base.residual)
        left = plus(left, -1.0, matvec(block, plus(point.coef, 1.0, base.coef)))
        multiplier = plus(base.residual, 1.0, solve(ridge, left))
        return Pair(rmatvec(block, multiplier), multiplier)
    left, away = plus(base.residual, -1.0, point.residual), plus(point.coef, -1.0, base.coef)
    side = plus(rmatvec(block, left), rho, away)
    change = solve(ridge, side)
    if block.is_gram:
        image = np.zeros(block.n_rows)
        assign(image, change)
        assign(image[size + 1 :], plus(side, -rho, change))
        image[-1] = inner(block.known, change)
    else:
        image = matvec(block, change)
    return Pair(plus(change, -1.0, away), times(1 / rho, plus(left, -1.0, image)))
