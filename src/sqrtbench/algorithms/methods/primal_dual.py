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

from sqrtbench.algorithms.methods.forms import Accepts
from sqrtbench.algorithms.methods.method import Method, iterations_per_step
from sqrtbench.algorithms.methods.restarts import Restarts, halpern, rebalanced
from sqrtbench.algorithms.workspace.block import Block, matvec, rmatvec
from sqrtbench.algorithms.workspace.subproblem import Step
from sqrtbench.algorithms.workspace.vectors import assign, inner, plus, times
from sqrtbench.core.certificate import norm
from sqrtbench.core.jit import kernel
from sqrtbench.core.penalties import Penalty
from sqrtbench.core.problem import Member
from sqrtbench.core.types import Array, Indices

# The power method underestimates ‖A‖. This margin usually covers it, and the
# iterations raise the estimate if they meet a direction that A lengthens more.
_POWER_ITERATIONS, _MARGIN = 10, 1.02
# The estimate is made again once the number of columns has changed by this share.
_RESIZED = 0.15


class Saddle(NamedTuple):
    """β, Aβ and θ."""

    coef: Array
    fitted: Array
    dual: Array

    def copy(self) -> "Saddle":
        """Return one with its own vectors."""
        return Saddle(self.coef.copy(), self.fitted.copy(), self.dual.copy())


class PrimalDual(Method):
    """The method. The balance of its step lengths lasts between working sets, as does ‖A‖."""

    name = "primal-dual"
    accepts = Accepts(compressed=True, rounded=True)
    spectral_norm, size, balance = 1.0, 0, 1.0
    member: Member | None = None

    def iterate(self, start: Step) -> Iterator[Step]:
        """Yield a step every few iterations."""
        sub, order = start.sub, np.arange(len(start.coef))
        if sub.member is not self.member:
            self.member, self.restarts = sub.member, Restarts()
        if abs(len(order) - self.size) > _RESIZED * self.size:
            self.spectral_norm, self.size = _MARGIN * _spectral_norm(sub.block), len(order)
        restarts = self.restarts
        anchor = Saddle(start.coef, sub.y - start.residual, start.dual)
        point = anchor.copy()
        restarts.reset()
        while True:
            count, image = iterations_per_step(sub.block, restarts.total), point.copy()
            lengths = self.balance / self.spectral_norm, 1 / (self.balance * self.spectral_norm)
            state = point, anchor, image, lengths, (restarts.count, count), order
            first_error, error, seen = _advance(sub.block, sub.y, sub.penalty, *state)
            step = sub.score(image.coef, image.dual, sub.y - image.fitted)
            step.count = count
            yield step
            if restarts.due(count, first_error, error) or seen > self.spectral_norm:
                restarts.reset()
                self.spectral_norm = max(self.spectral_norm, _MARGIN * seen)
                moves = norm(image.coef - anchor.coef), norm(image.dual - anchor.dual)
                self.balance = rebalanced(self.balance, *moves)
                point, anchor = image.copy(), image


def _spectral_norm(block: Block) -> float:
    """Estimate ‖A‖ from below by the power method; 1 if A is zero."""
    vector, length = np.sin(np.arange(1.0, block.size + 1) ** 2), 0.0
    for _ in range(_POWER_ITERATIONS):
        vector = rmatvec(block, matvec(block, vector / norm(vector)))
        length = norm(vector)
        if length == 0:
            return 1.0
    return math.sqrt(length)


@kernel
def _advance(
    block: Block,
    y: Array,
    penalty: Penalty,
    point: Saddle,
    anchor: Saddle,
    image: Saddle,
    lengths: tuple[float, float],
    runs: tuple[int, int],
    order: Indices,
) -> tuple[float, float, float]:
    """Move the point, and leave the last plain step's result in ``image``.

    ``runs`` holds how many iterations came since the anchor and how many to run. Returns the
    first and last fixed-point errors, and the most that A lengthened a move.
    """
    primal_length, dual_length = lengths
    first_error = error = most_seen = 0.0
    for k in range(runs[0], runs[0] + runs[1]):
        assign(image.coef, plus(point.coef, primal_length, rmatvec(block, point.dual)))
        penalty.prox(image.coef, primal_length, order)
        assign(image.fitted, matvec(block, image.coef))
        assign(image.dual, _dual_step(y, point, image.fitted, dual_length))
        if k == runs[0] or k == runs[0] + runs[1] - 1:
            error, seen = _errors(point, image, lengths)
            first_error = error if k == runs[0] else first_error
            most_seen = max(most_seen, seen)
        halpern(point.coef, image.coef, anchor.coef, k)
        halpern(point.fitted, image.fitted, anchor.fitted, k)
        halpern(point.dual, image.dual, anchor.dual, k)
    return first_error, error, most_seen


@kernel
def _dual_step(y: Array, point: Saddle, fitted: Array, length: float) -> Array:
    """Return the next θ, given the next Aβ."""
    dual = np.empty(len(y))
    for i in range(len(y)):
        dual[i] = point.dual[i] + length * (y[i] - 2 * fitted[i] + point.fitted[i])
    return times(1 / max(math.sqrt(inner(dual, dual)), 1.0), dual)


@kernel
def _errors(point: Saddle, image: Saddle, lengths: tuple[float, float]) -> tuple[float, float]:
    """Return a step's fixed-point error, and how much A lengthened its move."""
    move, pushed = plus(image.coef, -1.0, point.coef), plus(image.fitted, -1.0, point.fitted)
    turn = plus(image.dual, -1.0, point.dual)
    squared = inner(move, move) / lengths[0] + inner(turn, turn) / lengths[1]
    # The small constant keeps a move that is only rounding from counting.
    seen = math.sqrt(inner(pushed, pushed) / (inner(move, move) + 1e-24))
    return math.sqrt(max(squared + 2 * inner(turn, pushed), 0.0)), seen
