"""A smooth stand-in for the loss, for the methods that would stall at its kink.

At zero residual ‖r‖ has no gradient. Coordinate descent and FISTA minimise instead

    H(y + μθ₀ − Aβ) + J(β),    H(v) = ‖v‖ if ‖v‖ ≥ μ, else ‖v‖²/2μ + μ/2,

which puts a floor μ under the noise level. While the residual stays above the floor this
is the problem itself. Otherwise the multiplier θ₀ is updated whenever the smoothing is
what holds the gap up. That is the method of multipliers: it is exact for any μ > 0.

Source: Ndiaye, Fercoq, Gramfort, Leclère and Salmon, "Efficient smoothed concomitant
Lasso estimation for high dimensional regression" (2017), for the floor.
"""

import math
from collections.abc import Iterator

import numpy as np

from sqrtbench.algorithms.methods.method import Method
from sqrtbench.algorithms.workspace.block import matvec, row_inner
from sqrtbench.algorithms.workspace.subproblem import Form, Step
from sqrtbench.core.jit import kernel
from sqrtbench.core.types import Array

# y has norm 1, and few fits leave a residual under this without reaching zero.
_FIRST_FLOOR = 0.1
# Below this the dual point, a residual over the floor, would be mostly rounding.
_LOWEST_FLOOR = 1e-7
# The multiplier moves once the smooth problem's gap is this share of the true one.
_GAP_SHARE = 0.5
# The floor drops after a smooth problem that took this few steps, and rises after many.
_EASY, _HARD = 1, 10


class Smoothed(Method):
    """A method that descends the smooth problem. Its floor μ lasts between working sets."""

    floor, is_shifted = _FIRST_FLOOR, False

    def descend(self, start: Step, shift: Array, floor: float, ceiling: float) -> tuple[Array, int]:
        """Return the point after one step's iterations, and how many those were.

        They lower ‖y + shift − A coef‖²/2σ + σ/2 + J(coef), with σ between floor and ceiling.
        """
        raise NotImplementedError

    def take_step(self, start: Step, shift: Array, floor: float, ceiling: float) -> Step:
        """Descend, and score the result with the smooth problem's dual point."""
        sub = start.sub
        coef, count = self.descend(start, shift, floor, ceiling)
        residual = sub.y - matvec(sub.block, coef)
        shifted = residual + shift
        step = sub.score(coef, shifted / max(sub.norm(shifted), floor), residual)
        step.count = count
        return step

    def iterate(self, start: Step) -> Iterator[Step]:
        """Yield steps, and move the multiplier whenever the smoothing holds the gap up."""
        step, shift, n_steps = start, np.zeros(len(start.dual)), 0
        # A Gram matrix serves only while there is a residual, and no floor is needed then.
        while start.sub.form is Form.GRAM:
            yield (step := self.take_step(step, shift, _LOWEST_FLOOR, math.inf))
        if self.is_shifted:
            shift = self.floor * start.dual
        while True:
            yield (step := self.take_step(step, shift, self.floor, math.inf))
            n_steps += 1
            if smoothing_dominates(step, shift, self.floor, math.inf):
                if n_steps <= _EASY:
                    self.floor = max(self.floor / 2, _LOWEST_FLOOR)
                elif n_steps >= _HARD:
                    self.floor = min(self.floor * 2, _FIRST_FLOOR)
                shift, self.is_shifted, n_steps = self.floor * step.dual, True, 0


def smoothing_dominates(step: Step, shift: Array, floor: float, ceiling: float) -> bool:
    """Return whether the smooth problem is solved well beyond the true one."""
    sub = step.sub
    loss = smooth_loss(sub.norm(step.residual + shift) ** 2, floor, ceiling)
    value = step.value - step.length + loss
    along_shift = row_inner(sub.block.kind, shift, step.dual) / step.scaling
    bound = step.bound + along_shift + floor * (1 - (step.radius / step.scaling) ** 2) / 2
    return value - bound < _GAP_SHARE * (step.value - step.bound)


@kernel
def noise_level(squared_length: float, floor: float, ceiling: float) -> float:
    """Return the σ between floor and ceiling that minimises ‖v‖²/2σ + σ/2."""
    return min(max(np.sqrt(max(squared_length, 0.0)), floor), ceiling)


@kernel
def smooth_loss(squared_length: float, floor: float, ceiling: float) -> float:
    """Return the least ‖v‖²/2σ + σ/2 for σ between floor and ceiling."""
    sigma = noise_level(squared_length, floor, ceiling)
    return squared_length / (2 * sigma) + sigma / 2
