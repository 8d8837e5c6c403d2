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

from sqrtbench.algorithms.methods.admm.ridge import MOST_INVERTED, Ridge, factor, solve
from sqrtbench.algorithms.methods.forms import Accepts
from sqrtbench.algorithms.methods.method import Method, iterations_per_step
from sqrtbench.algorithms.methods.restarts import Restarts, halpern, rebalanced
from sqrtbench.algorithms.workspace.block import GRAM, Block, matvec, rmatvec, row_inner, row_norm
from sqrtbench.algorithms.workspace.gram import gram_of_rows
from sqrtbench.algorithms.workspace.subproblem import Form, Step, Subproblem
from sqrtbench.algorithms.workspace.vectors import add, assign, inner, plus, times
from sqrtbench.core.certificate import norm
from sqrtbench.core.jit import kernel
from sqrtbench.core.penalties import Penalty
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


class Pair(NamedTuple):
    """A value for β and one for r."""

    coef: Array
    residual: Array

    def copy(self) -> "Pair":
        """Return one with its own vectors."""
        return Pair(self.coef.copy(), self.residual.copy())


class Admm(Method):
    """The method. Its step lengths last between working sets, and its factor while they do."""

    name = "admm"
    accepts = Accepts(gram=True, rounded=True, gram_width=1.5)
    length, residual_length, gram_ridge = 1.0, 0.3, _FIRST_RIDGE
    sub: Subproblem | None = None
    restarts: Restarts

    def iterate(self, start: Step) -> Iterator[Step]:
        """Yield a step every few iterations."""
        self._take_up(start)
        sub, step, restarts = start.sub, start, self.restarts
        is_gram, order = sub.form is Form.GRAM, np.arange(len(start.coef))
        primal, slope = Pair(step.coef, step.residual), Pair(step.correlations, step.dual)
        restarts.reset()
        while True:
            ridge = self.ridge.ridge
            length = step.length / ridge if is_gram else self.length
            anchor = Pair(
                primal.coef + length * slope.coef, primal.residual + length * ridge * slope.residual
            )
            point, old_primal, old_slope, is_due = anchor.copy(), primal, slope, False
            while not is_due:
                count = iterations_per_step(sub.block, restarts.total)
                base = Pair(step.coef, step.residual)
                if _is_wide(sub.block):
                    base = Pair(length * step.correlations, length * step.dual)
                primal, slope = primal.copy(), slope.copy()
                state = point, anchor, base, primal, slope, (restarts.count, count), order
                errors = _advance(sub.block, sub.y, sub.penalty, self.ridge, length, *state)
                step = sub.score(primal.coef, None if is_gram else slope.residual)
                step.count = count
                yield step
                is_due = restarts.due(count, *errors)
            self._rebalance(step, primal, old_primal, slope, old_slope)

    def _take_up(self, start: Step) -> None:
        """Factor the smaller Gram matrix, unless the columns and their form are the last ones."""
        sub, old, self.sub = start.sub, self.sub, start.sub
        if old is None or old.member is not sub.member:
            self.restarts, self.lasts_until = Restarts(), 0.0
        if old is not None and old.space is sub.space and old.form is sub.form:
            return
        if old is None and start.length < _SMALL_RESIDUAL:
            self.residual_length = 2 * _EXACT_FIT_RIDGE * self.length
        self.products = gram_of_rows(sub.block) if _is_wide(sub.block) else sub.space.gram()
        self._factor(sub)

    def _rebalance(self, step: Step, primal: Pair, old: Pair, slope: Pair, old_slope: Pair) -> None:
        """Set each step length by how far its variable and its slope moved since the anchor."""
        moves = norm(primal.coef - old.coef), norm(slope.coef - old_slope.coef)
        if step.sub.form is Form.GRAM:
            self.gram_ridge = step.length / rebalanced(step.length / self.gram_ridge, *moves)
        else:
            self.length = rebalanced(self.length, *moves)
            moves = norm(primal.residual - old.residual), norm(slope.residual - old_slope.residual)
            self.residual_length = rebalanced(self.residual_length, *moves)
            if not primal.residual.any():
                self.residual_length = _EXACT_FIT_RIDGE * self.length
        is_off = not 1 / _REFACTOR < self._wanted_ridge(step.sub) / self.ridge.ridge < _REFACTOR
        if is_off and self.restarts.total >= self.lasts_until:
            self._factor(step.sub)

    def _wanted_ridge(self, sub: Subproblem) -> float:
        ridge = self.gram_ridge if sub.form is Form.GRAM else self.residual_length / self.length
        return min(max(ridge, _LEAST_RIDGE), _MOST_RIDGE)

    def _factor(self, sub: Subproblem) -> None:
        self.ridge, side = factor(self.products, self._wanted_ridge(sub)), len(self.products)
        self.lasts_until = self.restarts.total + (side > MOST_INVERTED) * side / _ROWS_PER_ITERATION


@kernel
def _is_wide(block: Block) -> bool:
    return block.kind != GRAM and block.n_rows <= block.size


@kernel
def _advance(
    block: Block,
    y: Array,
    penalty: Penalty,
    ridge: Ridge,
    length: float,
    point: Pair,
    anchor: Pair,
    base: Pair,
    primal: Pair,
    slope: Pair,
    runs: tuple[int, int],
    order: Indices,
) -> tuple[float, float]:
    """Move the point, and leave the last (β, r) in ``primal`` and (Aᵀθ, θ) in ``slope``.

    ``runs`` holds how many iterations came since the anchor and how many to run. Returns the
    first and last fixed-point errors.
    """
    rho, push, first_error, error = ridge.ridge, point, 0.0, 0.0
    for k in range(runs[0], runs[0] + runs[1]):
        size = row_norm(block.kind, point.residual)
        cut = length * rho / size if size > length * rho else 1.0
        assign(primal.residual, times(1 - cut, point.residual))
        assign(primal.coef, point.coef)
        penalty.prox(primal.coef, length, order)
        mirrored = plus(primal.coef, -1.0, plus(point.coef, -1.0, primal.coef))
        push = _project(block, y, ridge, Pair(mirrored, times(1 - 2 * cut, point.residual)), base)
        image = Pair(plus(primal.coef, 1.0, push.coef), plus(primal.residual, rho, push.residual))
        move, turn = plus(image.coef, -1.0, point.coef), plus(image.residual, -1.0, point.residual)
        error = math.sqrt(inner(move, move) + abs(row_inner(block.kind, turn, turn)) / rho)
        first_error = error if k == runs[0] else first_error
        if block.kind == GRAM:
            add(point.coef, _RELAXATION, move)
            add(point.residual, _RELAXATION, turn)
        else:
            halpern(point.coef, image.coef, anchor.coef, k)
            halpern(point.residual, image.residual, anchor.residual, k)
    assign(slope.coef, times(1 / length, push.coef))
    assign(slope.residual, times(1 / length, push.residual))
    return first_error, error


@kernel
def _project(block: Block, y: Array, ridge: Ridge, point: Pair, base: Pair) -> Pair:
    """Return the (Aᵀμ, μ) for which point + (Aᵀμ, ridge × μ) meets the constraint.

    It solves for the change from ``base``: a nearby (Aᵀμ, μ) on a wide block, and otherwise a
    nearby β with its residual.
    """
    rho, size = ridge.ridge, len(point.coef)
    if _is_wide(block):
        left = plus(plus(y, -1.0, point.residual), -rho, base.residual)
        left = plus(left, -1.0, matvec(block, plus(point.coef, 1.0, base.coef)))
        multiplier = plus(base.residual, 1.0, solve(ridge, left))
        return Pair(rmatvec(block, multiplier), multiplier)
    left, away = plus(base.residual, -1.0, point.residual), plus(point.coef, -1.0, base.coef)
    side = plus(rmatvec(block, left), rho, away)
    change = solve(ridge, side)
    if block.kind == GRAM:
        image = np.zeros(block.n_rows)
        assign(image, change)
        assign(image[size + 1 :], plus(side, -rho, change))
        image[-1] = inner(block.known, change)
    else:
        image = matvec(block, change)
    return Pair(plus(change, -1.0, away), times(1 / rho, plus(left, -1.0, image)))
