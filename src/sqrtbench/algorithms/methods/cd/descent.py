"""Coordinate descent on the smoothed loss, on working sets, with extrapolation.

A round is one sweep that may change the support (for Slope, a gradient step), a few
epochs on the support or its clusters, and an Anderson extrapolation of those epochs.
The noise level follows every single update. An epoch costs O(n) per coordinate.

Source: Bertrand, Klopfenstein, Bannier, Gidel and Massias, "Beyond L1: faster and
better sparse models with skglm" (2022). The two penalties' epochs have their own files.
"""

from collections.abc import Iterator

import numpy as np

from sqrtbench.algorithms.acceleration.anderson import extrapolate
from sqrtbench.algorithms.acceleration.smoothing import Smoothed
from sqrtbench.algorithms.iterate import Iterate
from sqrtbench.algorithms.methods.cd.lasso_epochs import lasso_epochs
from sqrtbench.algorithms.methods.cd.slope_epochs import slope_epochs
from sqrtbench.algorithms.working_sets.block import matvec, squared_norms
from sqrtbench.algorithms.working_sets.outer_loop import on_working_sets
from sqrtbench.algorithms.working_sets.subproblem import Subproblem
from sqrtbench.core.certificate import Certificate
from sqrtbench.core.problem import Problem
from sqrtbench.core.types import Array

# Epochs in a round: enough moves to extrapolate from, few enough to stay independent.
_EPOCHS = 7
# Rounds in a step. Scoring a step costs about as much as a round on a small problem.
_ROUNDS = 2


def iterates(problem: Problem, start: Certificate | None, finish: bool) -> Iterator[Iterate]:
    """Yield one iterate per few rounds."""
    return on_working_sets(problem, start, finish, Smoothed(Descent))


class Descent:
    """Rounds of coordinate descent on one subproblem."""

    def __init__(self, sub: Subproblem, coef: Array) -> None:
        self.block, self.penalty, self.coef = sub.block, sub.penalty, coef
        self.squares = squared_norms(sub.block)
        self.history = np.empty((_EPOCHS, len(coef)))
        self.order = np.arange(len(coef))
        self.length = 0.25

    def run(self, target: Array, floor: float, ceiling: float) -> tuple[Array, Array]:
        """Run a few rounds; see `Minimiser`."""
        block, penalty = self.block, self.penalty
        self.coef, residual = self.coef.copy(), target - matvec(block, self.coef)
        state = (floor, ceiling, self.coef, residual, self.history)
        for _ in range(_ROUNDS):
            if penalty.is_sorted:
                self.length = slope_epochs(block, penalty, *state, self.order, self.length)
            else:
                lasso_epochs(block, self.squares, penalty.weights, *state)
            extrapolate(block, penalty, *state)
        return self.coef, residual
