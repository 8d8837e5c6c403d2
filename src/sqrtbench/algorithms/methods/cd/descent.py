"""Coordinate descent on the smoothed loss, on working sets, with extrapolation.

Each epoch of the Lasso starts from an Anderson extrapolation of the last few. Slope takes a
gradient step, which may split its clusters, then a few epochs on those, and extrapolates them.
The noise level follows within each epoch. An epoch costs O(n) per coordinate.

Source: Bertrand, Klopfenstein, Bannier, Gidel and Massias, "Beyond L1: faster and
better sparse models with skglm" (2022). The two penalties' epochs have their own files.
"""

from collections.abc import Iterator

import numpy as np

from sqrtbench.algorithms.acceleration.anderson import DEPTH, empty_past, extrapolate
from sqrtbench.algorithms.acceleration.smoothing import Smoothed
from sqrtbench.algorithms.iterate import Iterate, Task
from sqrtbench.algorithms.methods.cd.lasso_epochs import crosses_of, lasso_epochs, scrambled
from sqrtbench.algorithms.methods.cd.slope_epochs import slope_epochs
from sqrtbench.algorithms.working_sets.outer_loop import on_rows
from sqrtbench.algorithms.working_sets.pace import USUAL, batch_size
from sqrtbench.algorithms.working_sets.subproblem import Form, Step, Subproblem
from sqrtbench.algorithms.workspace.block import matvec, rmatvec
from sqrtbench.core.types import Array

# Extrapolation magnifies the rounding in a residual, which is made anew after this many epochs.
_MOST_EPOCHS = 20
_NO_CROSSES = np.empty((0, 4, 4))


def iterates(task: Task) -> Iterator[Iterate]:
    """Yield one iterate per batch of epochs."""
    return on_rows(task, Smoothed(Descent()))


class Descent:
    """Batches of epochs; see `Minimiser`."""

    def __init__(self) -> None:
        self.layout: tuple = (None, None)
        self.length = 0.25

    def start(self, sub: Subproblem, step: Step) -> None:
        """Take a new subproblem, and a point of it."""
        if sub.columns is not self.layout[0] or sub.form is not self.layout[1]:
            self.layout, self.past = (sub.columns, sub.form), empty_past(sub.block)
            self.order = scrambled(len(step.coef))
            is_single = sub.form is Form.SINGLE_COLUMNS
            self.crosses = crosses_of(sub.block, self.order) if is_single else _NO_CROSSES
        self.read = sub.rounded(step)
        self.sub, self.coef, self.residual, self.n_done = sub, step.coef, step.residual, 0
        self.shift: Array | None = None
        self.ceiling = np.inf

    def run(self, shift: Array | None, floor: float, ceiling: float, least: int = 0) -> Step:
        """Run a batch."""
        sub, coef, residual = self.sub, self.coef.copy(), self.residual.copy()
        block, count = sub.block, max(batch_size(sub.block, 0), min(least, USUAL))
        if shift is not self.shift or ceiling != self.ceiling or self.n_done >= _MOST_EPOCHS:
            residual = (sub.y if shift is None else sub.y + shift) - matvec(block, coef)
            self.shift, self.ceiling, self.n_done, self.read = shift, ceiling, 0, block
        state, seen = (sub.penalty, floor, ceiling, coef, residual, self.past), None
        if sub.penalty.is_sorted:
            n_rounds = 2 if count >= USUAL else 1
            for _ in range(n_rounds):
                self.length = slope_epochs(block, *state, self.order, self.length)
                extrapolate(False, *state, DEPTH + 1, True)
            count = n_rounds * (DEPTH + 1)
        else:
            epochs = self.n_done, self.n_done + count
            layout = self.order, sub.space.squares, self.crosses
            seen = lasso_epochs(self.read, *state, *layout, epochs)
        self.coef, self.residual, self.n_done = coef, residual, self.n_done + count
        # After a short batch, the correlations that it saw save a product and are close enough.
        if seen is None or count >= USUAL or sub.is_gram:
            seen = rmatvec(block, residual)
        scale = 1 / max(sub.norm(residual), floor)
        unshifted = residual if shift is None else residual - shift
        return sub.as_step(coef, scale * residual, unshifted, scale * seen, count)
