"""The problem on a few columns, in the units that every algorithm works in.

It is ``‖y − A coef‖ + J(coef)``, with y of norm 1, columns of norm about 1, and no
intercept, since both are centred. Its dual points lie in the unit ball.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sqrtbench.algorithms.block import (
    Block,
    gather,
    matvec,
    rmatvec,
    scale_columns,
    squared_norms,
)
from sqrtbench.core.certificate import infeasibility, norm, relative_gap
from sqrtbench.core.penalty import Penalty, penalty_value
from sqrtbench.core.problem import Problem
from sqrtbench.core.types import Array, Indices

# A column this small beside its weight can never enter. Scaling it up would only
# magnify the rounding that centring leaves in a constant column.
_SMALLEST_NORM_PER_WEIGHT = 1e-3


class Step(NamedTuple):
    """A point of a subproblem with its scores; ``dual / excess`` is feasible."""

    coef: Array
    dual: Array
    residual: Array
    value: float
    bound: float
    excess: float

    @property
    def gap(self) -> float:
        """The relative duality gap within the subproblem."""
        return relative_gap(self.value, self.bound)


@dataclass(frozen=True)
class Subproblem:
    """A problem restricted to ``columns``; one unit of coef j is worth ``units[j]``."""

    block: Block
    y: Array
    penalty: Penalty
    columns: Indices
    units: Array

    @classmethod
    def restrict(cls, problem: Problem, columns: Indices) -> "Subproblem":
        """Copy, centre and scale some columns of a problem."""
        block = gather(problem.X, columns, problem.fit_intercept)
        weights = problem.weights[: len(columns)] * math.sqrt(block.n_rows)
        squares = squared_norms(block)
        if problem.penalty.is_sorted:
            squares[:] = squares.mean()  # Slope ranks magnitudes, so they share one unit.
        factors = 1 / np.maximum(np.sqrt(squares), _SMALLEST_NORM_PER_WEIGHT * weights[0])
        scale_columns(block, factors)
        length = norm(problem.response)
        penalty = Penalty(weights * factors, problem.penalty.is_sorted)
        return cls(block, problem.response / length, penalty, columns, length * factors)

    def score(self, coef: Array, dual: Array) -> Step:
        """Return a point and a dual point with their values."""
        residual = self.y - matvec(self.block, coef)
        excess = infeasibility(self.penalty, norm(dual), rmatvec(self.block, dual))
        value = norm(residual) + penalty_value(self.penalty, coef)
        return Step(coef, dual, residual, value, max(self.y.dot(dual) / excess, 0.0), excess)

    def lift(self, step: Step, n_features: int) -> tuple[Array, Array]:
        """Return a step's coefficients and dual point in the whole problem's terms."""
        coef = np.zeros(n_features)
        coef[self.columns] = step.coef * self.units
        return coef, step.dual / math.sqrt(len(step.dual))
