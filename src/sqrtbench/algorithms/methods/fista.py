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
from sqrtbench.algorithms.iterate import Iterate, Task
from sqrtbench.algorithms.working_sets.outer_loop import on_rows
from sqrtbench.algorithms.working_sets.pace import batch_size
from sqrtbench.algorithms.working_sets.subproblem import Form, Step, Subproblem
from sqrtbench.algorithms.workspace.block import Block, matvec, rmatvec, row_inner, row_norm
from sqrtbench.algorithms.workspace.vectors import inner, plus, times
from sqrtbench.core.certificate import norm
from sqrtbench.core.jit import kernel
from sqrtbench.core.penalty import Penalty, prox
from sqrtbench.core.types import Array, Indices

# The length grows a little at each iteration, so about one in ten has to backtrack.
_GROWTH, _SHRINKAGE = 1.05, 0.6
# Columns have norm about 1, so no useful length is beyond these.
_SHORTEST, _LONGEST = 1e-12, 1e6
# The rounding in a residual: absolute, and for rounded columns per distance moved.
_ROUNDING, _SINGLE_ROUNDING = 1e-15, 3e-7
# A rounded Gram matrix is trusted until the gap has fallen to this share.
_ROUNDED_SHARE = 1e-5


def iterates(task: Task) -> Iterator[Iterate]:
    """Yield one iterate per batch of iterations."""
    return on_rows(task, Smoothed(Fista()))


class State(NamedTuple):
    """A point and its residual, their last moves, the momentum t, and the step length."""

    coef: Array
    residual: Array
    coef_move: Array
    residual_move: Array
    momentum: float
    length: float


class Fista:
    """Batches of FISTA's iterations; see `Minimiser`."""

    state: State

    def __init__(self) -> None:
        self.sub: Subproblem | None = None

    def start(self, sub: Subproblem, step: Step) -> None:
        """Keep the momentum on the same columns, as building it up takes many iterations."""
        coef, residual, old = step.coef, step.residual, self.sub
        if old is not None and old.columns is sub.columns and old.problem is sub.problem:
            move = self.state.coef_move
            pushed = -matvec(sub.block, move)
            self.state = self.state._replace(coef=coef, residual=residual, residual_move=pushed)
        else:
            length = 0.5 if old is None else self.state.length
            self.state = State(coef, residual, 0 * coef, 0 * residual, 1.0, length)
            self.order, self.n_done = np.argsort(-np.abs(coef)), 0
        self.sub, self.first, self.target, self.block = sub, coef, sub.y, sub.rounded(step)
        self.shift: Array | None = None
        self.gap_to_leave = 0.0
        if self.block is not sub.block:
            self.target = residual + matvec(self.block, coef)  # It takes up the rounding.
            self.gap_to_leave = _ROUNDED_SHARE * step.gap

    def run(self, shift: Array | None, floor: float, ceiling: float, least: int = 0) -> Step:
        """Run a batch."""
        sub, state = self.sub, self.state
        assert sub is not None
        if shift is not None and shift is not self.shift:
            self.shift, self.target = shift, sub.y + shift
            residual = self.target - matvec(sub.block, state.coef)
            state = state._replace(residual=residual, momentum=1.0)
        count, noise = max(batch_size(sub.block, self.n_done), least), _ROUNDING
        if sub.form is Form.SINGLE_COLUMNS:
            noise += _SINGLE_ROUNDING * norm(state.coef - self.first)
        self.n_done += count
        self.state, dual, correlations = advance(
            self.block, self.target, sub.penalty, floor, ceiling, state, self.order, count, noise
        )
        residual = self.state.residual if shift is None else self.state.residual - shift
        step = sub.as_step(self.state.coef, dual, residual, correlations, count)
        if step.gap < self.gap_to_leave:
            step = sub.score(step.coef)._replace(count=count)
            self.start(sub, step)
        return step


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
    noise: float,
) -> tuple[State, Array, Array]:
    """Run count iterations on H(target − A coef) + J(coef); also return a dual θ, and Aᵀθ."""
    coef, residual, coef_move, residual_move, momentum, length = state
    is_gram, ahead_residual, correlations = block.is_gram, residual, coef
    for _ in range(count):
        next_momentum = (1 + math.sqrt(1 + 4 * momentum**2)) / 2
        push = (momentum - 1) / next_momentum
        ahead, ahead_residual = plus(coef, push, coef_move), plus(residual, push, residual_move)
        correlations = rmatvec(block, ahead_residual)
        # With σ held at this value the loss is a quadratic that lies above H.
        sigma = noise_level(row_inner(is_gram, ahead_residual, ahead_residual), floor, ceiling)
        length = min(length * _GROWTH, _LONGEST)
        while True:
            new = prox(penalty, plus(ahead, length, correlations), length * sigma, order)
            new_residual = plus(target, -1.0, matvec(block, new))
            change, image = plus(new, -1.0, ahead), plus(new_residual, -1.0, ahead_residual)
            fits = length * (row_inner(is_gram, image, image) - noise**2) <= inner(change, change)
            if fits or length < _SHORTEST:
                break
            length *= _SHRINKAGE
        coef_move, residual_move = plus(new, -1.0, coef), plus(new_residual, -1.0, residual)
        momentum = next_momentum if inner(change, coef_move) >= 0.0 else 1.0
        coef, residual = new, new_residual
    # The last gradient's residual is as good a dual point, and its correlations are known.
    if is_gram:
        ahead_residual, correlations = residual, rmatvec(block, residual)
    scale = 1 / max(row_norm(is_gram, ahead_residual), floor)
    state = State(coef, residual, coef_move, residual_move, momentum, length)
    return state, times(scale, ahead_residual), times(scale, correlations)
