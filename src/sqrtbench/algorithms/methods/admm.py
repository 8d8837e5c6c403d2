"""ADMM on min ‖r‖ + J(β) subject to Aβ + r = y, on working sets.

One half-step applies the two proximal operators; the other projects onto the constraint,
with the inverse of the smaller Gram matrix. The multiplier is the dual point, so zero
residual is no special case. It runs in Douglas-Rachford form, reflected and anchored
(Halpern), and each restart rebalances the step lengths of β and r. An iteration costs
two products with A and O(min(n, m)²) for m columns.

Source: Boyd, Parikh, Chu, Peleato and Eckstein, "Distributed optimization and statistical
learning via the alternating direction method of multipliers" (2011).
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotri

from sqrtbench.algorithms.acceleration.restarts import Restarts, halpern, rebalanced
from sqrtbench.algorithms.iterate import Iterate
from sqrtbench.algorithms.working_sets.block import Block, gram, inner, matvec, plus, rmatvec, times
from sqrtbench.algorithms.working_sets.outer_loop import on_working_sets
from sqrtbench.algorithms.working_sets.pace import batch_size
from sqrtbench.algorithms.working_sets.subproblem import Step, Subproblem
from sqrtbench.core.certificate import Certificate, norm
from sqrtbench.core.jit import kernel
from sqrtbench.core.penalty import Penalty, prox
from sqrtbench.core.problem import Problem
from sqrtbench.core.types import Array, Indices

# The ratio of r's step length to β's is the ridge on the Gram matrix. It stays in this
# range, where the inverse is accurate, and is changed only when off by this factor.
_LEAST_RIDGE, _MOST_RIDGE, _REFACTOR = 1e-4, 1e2, 3.0


def iterates(problem: Problem, start: Certificate | None, finish: bool) -> Iterator[Iterate]:
    """Yield one iterate per batch of iterations."""
    return on_working_sets(problem, start, finish, Admm())


class Pair(NamedTuple):
    """A value for β and one for r."""

    coef: Array
    residual: Array


class Projection(NamedTuple):
    """The inverse of the smaller Gram matrix plus a ridge."""

    inverse: Array
    ridge: float


class Admm:
    """The method, with the step lengths that it keeps between working sets."""

    def __init__(self) -> None:
        self.length = 1.0
        self.residual_length = 0.3
        self.restarts = Restarts()

    def __call__(self, sub: Subproblem, start: Step) -> Iterator[Step]:
        """Yield the result of each batch."""
        coef, dual = start.coef, start.dual
        block, restarts, order = sub.block, self.restarts, np.arange(len(coef))
        products = gram(block, of_rows=len(dual) <= len(coef))
        projection = factor(products, self._ridge())
        primal = Pair(coef, start.residual)
        slope = Pair(rmatvec(block, dual), dual)
        restarts.reset()
        while True:
            point = anchor = Pair(
                primal.coef + self.length * slope.coef,
                primal.residual + self.length * projection.ridge * slope.residual,
            )
            old_primal, old_slope, due = primal, slope, False
            while not due:
                count = batch_size(block, restarts.total)
                runs = (restarts.count, count)
                point, primal, slope, first_error, error = advance(
                    block,
                    sub.y,
                    sub.penalty,
                    projection,
                    self.length,
                    point,
                    anchor,
                    runs,
                    order,
                )
                yield sub.score(primal.coef, slope.residual)
                due = restarts.due(count, first_error, error)
            moves = [
                norm(a - b) for a, b in zip(primal + slope, old_primal + old_slope, strict=True)
            ]
            self.length = rebalanced(self.length, moves[0], moves[2])
            self.residual_length = rebalanced(self.residual_length, moves[1], moves[3])
            if not 1 / _REFACTOR < self._ridge() / projection.ridge < _REFACTOR:
                projection = factor(products, self._ridge())

    def _ridge(self) -> float:
        return min(max(self.residual_length / self.length, _LEAST_RIDGE), _MOST_RIDGE)


def factor(products: Array, ridge: float) -> Projection:
    """Invert a Gram matrix plus a ridge; one product beats two triangular solves."""
    shifted = products + ridge * np.eye(len(products))
    lower, _ = dpotrf(shifted.T, lower=True, overwrite_a=True)
    lower, _ = dpotri(lower, lower=True, overwrite_c=True)
    return Projection(np.ascontiguousarray(lower + np.tril(lower, -1).T), ridge)


@kernel
def advance(
    block: Block,
    y: Array,
    penalty: Penalty,
    projection: Projection,
    length: float,
    point: Pair,
    anchor: Pair,
    runs: tuple[int, int],
    order: Indices,
) -> tuple[Pair, Pair, Pair, float, float]:
    """Run iterations; ``runs`` holds how many came since the anchor and how many to run.

    Returns the new point, the last (β, r), the last (Aᵀθ, θ), and the first and last
    fixed-point errors.
    """
    inverse, ridge = projection
    primal, push, first_error, error = point, point, 0.0, 0.0
    for k in range(runs[0], runs[0] + runs[1]):
        size = math.sqrt(inner(point.residual, point.residual))
        cut = length * ridge / size if size > length * ridge else 1.0
        primal = Pair(prox(penalty, point.coef, length, order), times(1 - cut, point.residual))

        # Project the reflection of the point through (β, r).
        reflected = plus(primal.coef, -1.0, plus(point.coef, -1.0, primal.coef))
        violation = plus(plus(y, 2 * cut - 1, point.residual), -1.0, matvec(block, reflected))
        if len(inverse) == len(y):
            multiplier = np.dot(inverse, violation)
            push = Pair(rmatvec(block, multiplier), multiplier)
        else:
            shift = np.dot(inverse, rmatvec(block, violation))
            multiplier = plus(violation, -1.0, matvec(block, shift))
            push = Pair(shift, times(1 / ridge, multiplier))
        image = Pair(plus(primal.coef, 1.0, push.coef), plus(primal.residual, ridge, push.residual))

        move, turn = (
            plus(image.coef, -1.0, point.coef),
            plus(image.residual, -1.0, point.residual),
        )
        error = math.sqrt(inner(move, move) + inner(turn, turn) / ridge)
        first_error = error if k == runs[0] else first_error
        point = Pair(
            halpern(point.coef, image.coef, anchor.coef, k),
            halpern(point.residual, image.residual, anchor.residual, k),
        )
    slope = Pair(times(1 / length, push.coef), times(1 / length, push.residual))
    return point, primal, slope, first_error, error
