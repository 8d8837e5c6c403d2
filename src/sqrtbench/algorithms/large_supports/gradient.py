"""FISTA on a model, from products with AᵀA alone, so that a Gram matrix can replace the columns.

It is the iteration of methods/fista.py, with one product an iteration. Its momentum outlasts a
pass, as building it up again would cost many iterations on ill-conditioned data.
"""

import math
from collections.abc import Iterator

import numpy as np

from sqrtbench.algorithms.large_supports.model import Model, Point
from sqrtbench.algorithms.large_supports.sweeps import LEAST_SHRINKAGE
from sqrtbench.algorithms.working_sets.block import inner, plus
from sqrtbench.core.penalty import prox
from sqrtbench.core.types import Array, Indices

# The length grows a little at each iteration, and shrinks by this when it is too long.
_GROWTH, _SHRINKAGE = 1.05, 0.6
# A step under this share of the distance from the centre is single precision's rounding.
_RESOLUTION = 2e-7
# Under this share, the curvature along it cannot be measured.
_MEASURABLE = 3e-6
# A product this cheap is repeated a few times before the gap is worked out.
_CHEAP, _BATCH = 1_000_000, 4


class Gradient:
    """The method, with the step length, momentum and last move that it keeps between models."""

    def __init__(self) -> None:
        self.length, self.momentum = 0.5, 1.0
        self.previous: Array | None = None

    def __call__(self, model: Model, start: Array) -> Iterator[Point]:
        """Yield a point for each iteration, or each few."""
        coef, pulls = start, model.pulls if start is model.coef else model.pulls_at(start)
        old, old_pulls = coef, pulls
        if self.previous is not None and self.momentum > 1:
            old = model.lower(self.previous)
            old_pulls = model.pulls_at(old)
        order = np.argsort(-np.abs(coef))
        lowest = LEAST_SHRINKAGE**2 * model.square
        while True:
            work, count = model.columns.work, 0
            while count < _BATCH and model.columns.work - work < _CHEAP:
                momentum = (1 + math.sqrt(1 + 4 * self.momentum**2)) / 2
                push = (self.momentum - 1) / momentum
                ahead = plus(coef, push, coef - old), plus(pulls, push, pulls - old_pulls)
                sigma = math.sqrt(max(model.square_at(*ahead), lowest))
                old, old_pulls, count = coef, pulls, count + 1
                coef, pulls, is_resolved = self._step(model, *ahead, sigma, order)
                self.momentum = momentum if inner(coef - ahead[0], coef - old) >= 0 else 1.0
            self.previous = model.lift(old)
            square = max(model.square_at(coef, pulls), lowest)
            yield model.point(coef, order, square, pulls, square <= lowest or not is_resolved)

    def _step(
        self, model: Model, coef: Array, pulls: Array, sigma: float, order: Indices
    ) -> tuple[Array, Array, bool]:
        """Return the next point and its pulls, and whether the step was more than rounding."""
        while True:
            new = prox(model.penalty, plus(coef, self.length, pulls), self.length * sigma, order)
            new_pulls, change, distance = model.pulls_at(new), new - coef, new - model.coef
            square, whole = inner(change, change), inner(distance, distance)
            if not square > _MEASURABLE**2 * whole:
                return new, new_pulls, square > _RESOLUTION**2 * whole
            if not self.length * inner(change, pulls - new_pulls) > square:
                self.length *= _GROWTH
                return new, new_pulls, True
            self.length *= _SHRINKAGE
