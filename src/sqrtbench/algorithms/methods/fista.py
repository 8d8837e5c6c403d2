"""FISTA: accelerated proximal gradient on the smoothed loss, on working sets.

The step length is found by backtracking and may grow again, the momentum restarts when
it points uphill, and residuals are carried along, so that an iteration costs one product
with Aᵀ, one with the support's columns, and a prox.

Source: Beck and Teboulle, "A fast iterative shrinkage-thresholding algorithm" (2009);
O'Donoghue and Candès, "Adaptive restart for accelerated gradient schemes" (2015).
"""

import math
from typing import NamedTuple

import numpy as np

from sqrtbench.algorithms.methods.forms import Accepts
from sqrtbench.algorithms.methods.method import iterations_per_step
from sqrtbench.algorithms.methods.smoothing import Smoothed, noise_level
from sqrtbench.algorithms.workspace.block import Block, matvec, rmatvec, row_inner
from sqrtbench.algorithms.workspace.subproblem import Form, Step, Subproblem
from sqrtbench.algorithms.workspace.vectors import inner, plus
from sqrtbench.core.certificate import norm
from sqrtbench.core.jit import kernel
from sqrtbench.core.penalties import Penalty
from sqrtbench.core.types import Array, Indices

# The length grows a little at each iteration, so about one in ten has to backtrack.
_GROWTH, _SHRINKAGE = 1.05, 0.6
# Columns have norm about 1, so no useful length is above this or under its inverse square.
_LONGEST = 1e6
# The rounding in a residual: absolute, and for rounded columns per distance moved.
_ROUNDING, _SINGLE_ROUNDING = 1e-15, 3e-7


class State(NamedTuple):
    """A point and its residual, their last moves, and the order that the prox keeps."""

    coef: Array
    residual: Array
    coef_move: Array
    residual_move: Array
    order: Indices


class Fista(Smoothed):
    """The method. Its step length lasts between working sets."""

    name = "fista"
    accepts = Accepts(gram=True, rounded=True)
    length, momentum, n_done = 0.5, 1.0, 0
    sub: Subproblem | None = None
    shift: Array
    moves: tuple[Array, Array]
    order: Indices

    def descend(self, start: Step, shift: Array, floor: float, ceiling: float) -> tuple[Array, int]:
        """Run one step's iterations."""
        sub = start.sub
        if sub is not self.sub:
            self._take_up(start)
        elif shift is not self.shift:
            self.momentum = 1.0
        self.sub, self.shift = sub, shift
        count, noise = iterations_per_step(sub.block, self.n_done), _ROUNDING
        if sub.form is Form.ROUNDED:
            noise += _SINGLE_ROUNDING * norm(start.coef - self.first)
        state = State(start.coef.copy(), start.residual + shift, *self.moves, self.order)
        problem = sub.block, sub.y + shift, sub.penalty, floor, ceiling
        self.momentum, self.length = _advance(
            *problem, state, self.momentum, self.length, count, noise
        )
        self.n_done += count
        return state.coef, count

    def _take_up(self, start: Step) -> None:
        """Keep the momentum on the same problem, as building it up takes many iterations."""
        sub, old, self.first = start.sub, self.sub, start.coef
        if old is not None and old.space is sub.space and old.member is sub.member:
            coef_move = self.moves[0]
            self.moves = coef_move, -matvec(sub.block, coef_move)
        else:
            self.moves = np.zeros(len(start.coef)), np.zeros(len(start.residual))
            self.momentum, self.n_done, self.order = 1.0, 0, np.arange(len(start.coef))


@kernel
def _advance(
    block: Block,
    target: Array,
    penalty: Penalty,
    floor: float,
    ceiling: float,
    state: State,
    momentum: float,
    length: float,
    count: int,
    noise: float,
) -> tuple[float, float]:
    """Iterate in place on H(target − A coef) + J(coef); return the momentum and the length."""
    coef, residual, coef_move, residual_move, order = state
    for _ in range(count):
        next_momentum = (1 + math.sqrt(1 + 4 * momentum**2)) / 2
        push = (momentum - 1) / next_momentum
        ahead, ahead_residual = plus(coef, push, coef_move), plus(residual, push, residual_move)
        correlations = rmatvec(block, ahead_residual)
        # With σ held at this value the loss is a quadratic that lies above H.
        sigma = noise_level(row_inner(block.kind, ahead_residual, ahead_residual), floor, ceiling)
        length = min(length * _GROWTH, _LONGEST)
        while True:
            new = plus(ahead, length, correlations)
            penalty.prox(new, length * sigma, order)
            new_residual = plus(target, -1.0, matvec(block, new))
            change, image = plus(new, -1.0, ahead), plus(new_residual, -1.0, ahead_residual)
            curvature = row_inner(block.kind, image, image) - noise**2
            if length * curvature <= inner(change, change) or length * _LONGEST**2 < 1.0:
                break
            length *= _SHRINKAGE
        _move(coef, new, coef_move)
        _move(residual, new_residual, residual_move)
        momentum = next_momentum if inner(change, coef_move) >= 0.0 else 1.0
    return momentum, length


@kernel
def _move(point: Array, new: Array, move: Array) -> None:
    for i in range(len(point)):
        move[i] = new[i] - point[i]
        point[i] = new[i]
