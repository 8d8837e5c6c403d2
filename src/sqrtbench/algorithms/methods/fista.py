"""FISTA: accelerated proximal gradient on the smoothed loss, on working sets.

The step length is found by backtracking and may grow again, the momentum restarts when
it points uphill, and residuals are carried along, so that an iteration costs one product
with Aᵀ, one with the support's columns, and a prox.

Source: Beck and Teboulle, "A fast iterative shrinkage-thresholding algorithm" (2009);
O'Donoghue and Candès, "Adaptive restart for accelerated gradient schemes" (2015).
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sqrtbench.algorithms.acceleration.smoothing import Smoothed, noise_level
from sqrtbench.algorithms.iterate import Iterate
from sqrtbench.algorithms.working_sets.block import Block, inner, matvec, plus, rmatvec
from sqrtbench.algorithms.working_sets.outer_loop import on_working_sets
from sqrtbench.algorithms.working_sets.pace import batch_size
from sqrtbench.algorithms.working_sets.subproblem import Subproblem
from sqrtbench.core.certificate import Certificate
from sqrtbench.core.jit import kernel
from sqrtbench.core.penalty import Penalty, prox
from sqrtbench.core.problem import Problem
from sqrtbench.core.types import Array, Indices

# The length grows a little at each iteration, so about one in seven has to backtrack.
_GROWTH = 1.1
# Columns have norm about 1, so no useful length is beyond these.
_SHORTEST, _LONGEST = 1e-12, 1e6


def iterates(problem: Problem, start: Certificate | None, finish: bool) -> Iterator[Iterate]:
    """Yield one iterate per batch of iterations."""
    return on_working_sets(problem, start, finish, Smoothed(Fista))


class State(NamedTuple):
    """A point and its residual, their last moves, the momentum t, and the step length."""

    coef: Array
    residual: Array
    coef_move: Array
    residual_move: Array
    momentum: float
    length: float


class Fista:
    """Batches of FISTA's iterations on one subproblem."""

    def __init__(self, sub: Subproblem, coef: Array) -> None:
        self.block, self.penalty = sub.block, sub.penalty
        self.order = np.arange(len(coef))
        self.n_done = 0
        self.target = sub.y
        residual = sub.y - matvec(sub.block, coef)
        self.state = State(coef, residual, 0 * coef, 0 * residual, 1.0, 0.5)

    def run(self, target: Array, floor: float, ceiling: float) -> tuple[Array, Array]:
        """Run a batch; see `Minimiser`."""
        state = self.state
        if target is not self.target:
            residual = target - matvec(self.block, state.coef)
            state, self.target = state._replace(residual=residual, momentum=1.0), target
        count = batch_size(self.block, self.n_done)
        self.n_done += count
        self.state = advance(
            self.block, target, self.penalty, floor, ceiling, state, self.order, count
        )
        return self.state.coef, self.state.residual


@kernel
def advance(
    block: Block,
    target: Array,
    penalty: Penalty,
    floor: float,
    ceiling: float,
    state: State,
    order: Indices,
    count: int,
) -> State:
    """Run count iterations on H(target − A coef) + J(coef)."""
    coef, residual, coef_move, residual_move, momentum, length = state
    for _ in range(count):
        next_momentum = (1 + math.sqrt(1 + 4 * momentum**2)) / 2
        push = (momentum - 1) / next_momentum
        ahead, ahead_residual = (
            plus(coef, push, coef_move),
            plus(residual, push, residual_move),
        )
        correlations = rmatvec(block, ahead_residual)
        # With σ held at this value the loss is a quadratic that lies above H.
        sigma = noise_level(inner(ahead_residual, ahead_residual), floor, ceiling)
        length = min(length * _GROWTH, _LONGEST)
        while True:
            new = prox(penalty, plus(ahead, length, correlations), length * sigma, order)
            new_residual = plus(target, -1.0, matvec(block, new))
            change, image = plus(new, -1.0, ahead), plus(new_residual, -1.0, ahead_residual)
            # The small constant forgives the rounding in a difference of residuals.
            fits = length * (inner(image, image) - 1e-30) <= inner(change, change)
            if fits or length < _SHORTEST:
                break
            length /= 2
        coef_move, residual_move = plus(new, -1.0, coef), plus(new_residual, -1.0, residual)
        momentum = next_momentum if inner(change, coef_move) >= 0.0 else 1.0
        coef, residual = new, new_residual
    return State(coef, residual, coef_move, residual_move, momentum, length)
