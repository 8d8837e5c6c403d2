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
from typing import Protocol

import numpy as np

from sqrtbench.algorithms.working_sets.subproblem import Step, Subproblem
from sqrtbench.core.certificate import norm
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


class Minimiser(Protocol):
    """Descends ‖target − A coef‖²/2σ + σ/2 + J(coef), with σ between floor and ceiling."""

    def start(self, sub: Subproblem, step: Step) -> None:
        """Take a new subproblem, and a point of it."""

    def run(self, shift: Array | None, floor: float, ceiling: float, least: int = 0) -> Step:
        """Go on from the last point for at least some iterations, with y + shift as the target."""


class Smoothed:
    """A method made of a minimiser and a floor μ, which lasts between working sets."""

    def __init__(self, minimiser: Minimiser) -> None:
        self.minimiser = minimiser
        self.floor = _FIRST_FLOOR
        self.is_shifted = False

    def __call__(self, sub: Subproblem, start: Step) -> Iterator[Step]:
        """Yield the result of each run of the minimiser."""
        shift, n_steps = start.dual * (self.floor if self.is_shifted else 0.0), 0
        self.minimiser.start(sub, start)
        while True:
            step = self.minimiser.run(shift, self.floor, math.inf)
            yield step
            n_steps += 1
            if smoothing_dominates(step, shift, self.floor, math.inf):
                if n_steps <= _EASY:
                    self.floor = max(self.floor / 2, _LOWEST_FLOOR)
                elif n_steps >= _HARD:
                    self.floor = min(self.floor * 2, _FIRST_FLOOR)
                shift, self.is_shifted, n_steps = self.floor * step.dual, True, 0


def smoothing_dominates(step: Step, shift: Array, floor: float, ceiling: float) -> bool:
    """Return whether the smooth problem is solved well beyond the true one."""
    feasible = step.dual / step.excess
    value = step.value - step.length + smooth_loss(norm(step.residual + shift) ** 2, floor, ceiling)
    bound = step.bound + shift.dot(feasible) + floor * (1 - feasible.dot(feasible)) / 2
    return bool(value - bound < _GAP_SHARE * (step.value - step.bound))


@kernel
def noise_level(squared_length: float, floor: float, ceiling: float) -> float:
    """Return the σ between floor and ceiling that minimises ‖v‖²/2σ + σ/2."""
    return min(max(np.sqrt(max(squared_length, 0.0)), floor), ceiling)


@kernel
def smooth_loss(squared_length: float, floor: float, ceiling: float) -> float:
    """Return the least ‖v‖²/2σ + σ/2 for σ between floor and ceiling."""
    sigma = noise_level(squared_length, floor, ceiling)
    return squared_length / (2 * sigma) + sigma / 2
