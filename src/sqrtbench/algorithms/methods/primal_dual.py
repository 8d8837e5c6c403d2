"""Chambolle and Pock's primal-dual method, with restarts, on working sets.

It seeks a saddle point of J(β) + θᵀ(y − Aβ) over ‖θ‖ ≤ 1, so zero residual is no special
case. Steps are reflected and anchored (Halpern), and each restart rebalances the primal
and dual step lengths. An iteration costs one product with Aᵀ, one with the support's
columns, and a prox.

Source: Chambolle and Pock, "A first-order primal-dual algorithm for convex problems with
applications to imaging" (2011); Applegate et al., "Practical large-scale linear
programming using primal-dual hybrid gradient" (2021), for the balancing.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sqrtbench.algorithms.acceleration.restarts import Restarts, halpern, rebalanced
from sqrtbench.algorithms.iterate import Iterate, Task
from sqrtbench.algorithms.working_sets.outer_loop import on_rows
from sqrtbench.algorithms.working_sets.pace import USUAL, batch_size
from sqrtbench.algorithms.working_sets.subproblem import Step, Subproblem
from sqrtbench.algorithms.workspace.block import Block, matvec, rmatvec
from sqrtbench.algorithms.workspace.vectors import inner, plus, times
from sqrtbench.core.certificate import norm
from sqrtbench.core.jit import kernel
from sqrtbench.core.penalty import Penalty, prox
from sqrtbench.core.types import Array, Indices

# The power method underestimates ‖A‖. This margin usually covers it, and the
# iterations raise the estimate if they meet a direction that A stretches more.
_POWER_ITERATIONS, _MARGIN = 10, 1.02
_RESIZED = 1.15


def iterates(task: Task) -> Iterator[Iterate]:
    """Yield one iterate per batch of iterations."""
    return on_rows(task, PrimalDual())


class Point(NamedTuple):
    """β, Aβ and θ."""

    coef: Array
    fitted: Array
    dual: Array


class PrimalDual:
    """The method, with the balance of step lengths that it keeps between working sets."""

    def __init__(self) -> None:
        self.balance, self.stretch, self.size = 1.0, 1.0, 0
        self.restarts = Restarts()

    def __call__(self, sub: Subproblem, start: Step) -> Iterator[Step]:
        """Yield the result of each batch."""
        block, restarts, order = sub.block, self.restarts, np.arange(len(start.coef))
        # On large columns the estimate is dear, and lasts while they are about as many.
        if not (sub.is_single and self.size / _RESIZED < len(order) < self.size * _RESIZED):
            self.stretch, self.size = _MARGIN * _spectral_norm(block), len(order)
        stretch = self.stretch
        point = anchor = Point(start.coef, sub.y - start.residual, start.dual)
        restarts.reset()
        while True:
            count = batch_size(block, restarts.total, USUAL)
            lengths = (self.balance / stretch, 1 / (self.balance * stretch))
            runs = (restarts.count, count)
            point, image, first_error, error, seen = advance(
                block, sub.y, sub.penalty, point, anchor, lengths, runs, order
            )
            yield sub.score(image.coef, image.dual)._replace(count=count)
            if restarts.due(count, first_error, error) or seen > stretch:
                restarts.reset()
                stretch = self.stretch = max(stretch, _MARGIN * seen)
                moves = norm(image.coef - anchor.coef), norm(image.dual - anchor.dual)
                self.balance = rebalanced(self.balance, *moves)
                point = anchor = image


def _spectral_norm(block: Block) -> float:
    """Estimate ‖A‖ from below by the power method; 1 if A is zero."""
    vector, length = np.sin(np.arange(1.0, len(block.means) + 1) ** 2), 0.0
    for _ in range(_POWER_ITERATIONS):
        vector = rmatvec(block, matvec(block, vector / norm(vector)))
        length = norm(vector)
        if length == 0:
            return 1.0
    return math.sqrt(length)


@kernel
def advance(
    block: Block,
    y: Array,
    penalty: Penalty,
    point: Point,
    anchor: Point,
    lengths: tuple[float, float],
    runs: tuple[int, int],
    order: Indices,
) -> tuple[Point, Point, float, float, float]:
    """Run iterations; ``runs`` holds how many came since the anchor and how many to run.

    Returns the new point, the last plain step's result, the first and last fixed-point
    errors, and the most that A stretched a move.
    """
    primal_length, dual_length = lengths
    image, first_error, error, stretch = point, 0.0, 0.0, 0.0
    for k in range(runs[0], runs[0] + runs[1]):
        ahead = plus(point.coef, primal_length, rmatvec(block, point.dual))
        coef = prox(penalty, ahead, primal_length, order)
        fitted = matvec(block, coef)
        dual = _dual_step(y, point, fitted, dual_length)
        image = Point(coef, fitted, dual)
        if k == runs[0] or k == runs[0] + runs[1] - 1:
            error, seen = _errors(point, image, lengths)
            first_error, stretch = error if k == runs[0] else first_error, max(stretch, seen)
        point = Point(
            halpern(point.coef, coef, anchor.coef, k),
            halpern(point.fitted, fitted, anchor.fitted, k),
            halpern(point.dual, dual, anchor.dual, k),
        )
    return point, image, first_error, error, stretch


@kernel
def _dual_step(y: Array, point: Point, fitted: Array, length: float) -> Array:
    """Return the next θ, given the next Aβ."""
    dual = np.empty(len(y))
    for i in range(len(y)):
        dual[i] = point.dual[i] + length * (y[i] - 2 * fitted[i] + point.fitted[i])
    return times(1 / max(math.sqrt(inner(dual, dual)), 1.0), dual)


@kernel
def _errors(point: Point, image: Point, lengths: tuple[float, float]) -> tuple[float, float]:
    """Return a step's fixed-point error, and how much A stretched its move."""
    move, pushed = plus(image.coef, -1.0, point.coef), plus(image.fitted, -1.0, point.fitted)
    turn = plus(image.dual, -1.0, point.dual)
    squared = inner(move, move) / lengths[0] + inner(turn, turn) / lengths[1]
    # The small constant keeps a move that is only rounding from counting.
    stretch = math.sqrt(inner(pushed, pushed) / (inner(move, move) + 1e-24))
    return math.sqrt(max(squared + 2 * inner(turn, pushed), 0.0)), stretch
