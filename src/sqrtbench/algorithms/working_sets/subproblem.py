"""The problem on a few columns, in the units that every algorithm works in.

It is ``‖y − A coef‖ + J(coef)``, with y of norm 1, columns of norm about 1, and no
intercept, since both are centred. Its dual points lie in the unit ball.
"""

import math
from typing import NamedTuple

import numpy as np

from sqrtbench.algorithms.working_sets.block import (
    Block,
    gather,
    inner,
    matvec,
    plus,
    rmatvec,
    scale_columns,
    squared_norms,
)
from sqrtbench.algorithms.working_sets.compression import Compression, compress
from sqrtbench.core.adjusted import fills_in, stored
from sqrtbench.core.blas import dot
from sqrtbench.core.certificate import Certificate, infeasibility, norm, relative_gap
from sqrtbench.core.jit import kernel
from sqrtbench.core.penalty import Penalty, penalty_value
from sqrtbench.core.problem import Problem
from sqrtbench.core.types import Array, Indices

# A column this small beside its weight can never enter. Scaling it up would only
# magnify the rounding that centring leaves in a constant column.
SMALLEST_NORM_PER_WEIGHT = 1e-3
# Compression pays when the columns outgrow the cache and it shrinks them this much.
_CACHED_ENTRIES, _LEAST_SHRINKAGE = 130_000, 4


class Step(NamedTuple):
    """A point of a subproblem with its scores; ``dual / excess`` is feasible.

    With ``wants_pass``, the method asks that missing columns be looked for now.
    """

    coef: Array
    dual: Array
    residual: Array
    value: float
    bound: float
    excess: float
    gap: float
    wants_pass: bool = False


class Subproblem(NamedTuple):
    """A problem restricted to ``columns``; one unit of coef j is worth ``units[j]``."""

    problem: Problem
    columns: Indices
    block: Block
    y: Array
    penalty: Penalty
    units: Array
    compression: Compression | None

    @classmethod
    def restrict(cls, problem: Problem, columns: Indices, may_compress: bool) -> "Subproblem":
        """Centre and scale some columns of a problem, copied or compressed."""
        if may_compress and _worth_compressing(problem, columns):
            block, y, compression = compress(problem, columns)
        else:
            block = gather(problem.X, columns, problem.fit_intercept)
            y, compression = problem.response, None
        weights = problem.weights[: len(columns)] * math.sqrt(len(problem.y))
        factors = _normalise(block, weights[0], problem.penalty.is_sorted)
        length = problem.response_norm
        penalty = Penalty(weights * factors, problem.penalty.is_sorted)
        return cls(problem, columns, block, y / length, penalty, length * factors, compression)

    def score(self, coef: Array, dual: Array) -> Step:
        """Return a point and a dual point with their values."""
        residual, value, correlations = _products(self.block, self.y, self.penalty, coef, dual)
        return self.as_step(coef, dual, residual, correlations, value)

    def as_step(
        self, coef: Array, dual: Array, residual: Array, correlations: Array, value: float
    ) -> Step:
        """Do the same, given the residual, Aᵀ dual and the objective."""
        excess = infeasibility(self.penalty, norm(dual), correlations)
        bound = max(dot(self.y, dual) / excess, 0.0)
        return Step(coef, dual, residual, value, bound, excess, relative_gap(value, bound))

    def lower(self, certificate: Certificate) -> tuple[Array, Array]:
        """Return a certificate's point and its dual point, as it was before scaling down."""
        dual = certificate.dual
        if self.compression is not None:
            dual = self.compression.shrink_dual(self.problem, dual, certificate.correlations)
        to_ball = certificate.excess * math.sqrt(len(self.problem.y))
        return certificate.coef[self.columns] / self.units, dual * to_ball

    def lift_coef(self, coef: Array) -> Array:
        """Return coefficients in the whole problem's terms."""
        lifted = np.zeros(len(self.problem.weights))
        lifted[self.columns] = coef * self.units
        return lifted

    def lift_dual(self, dual: Array) -> Array:
        """Return a dual point in the whole problem's terms."""
        if self.compression is not None:
            dual = self.compression.lift_dual(self.problem, dual)
        return dual / math.sqrt(len(dual))


def _worth_compressing(problem: Problem, columns: Indices) -> bool:
    X = stored(problem.X)
    if isinstance(X, np.ndarray) or fills_in(problem.X):
        n_entries = len(problem.y) * len(columns)
    else:
        n_entries = int((X.indptr[columns + 1] - X.indptr[columns]).sum())
    return n_entries >= max(_CACHED_ENTRIES, _LEAST_SHRINKAGE * len(columns) ** 2)


@kernel
def _normalise(block: Block, first_weight: float, is_sorted: bool) -> Array:
    """Scale the columns in place, and return the factors."""
    factors = squared_norms(block)
    mean_square = 0.0
    for square in factors:
        mean_square += square / len(factors)
    for j in range(len(factors)):
        # Slope ranks magnitudes, so its columns must share one unit.
        length = math.sqrt(mean_square if is_sorted else factors[j])
        factors[j] = 1 / max(length, SMALLEST_NORM_PER_WEIGHT * first_weight)
    scale_columns(block, factors)
    return factors


@kernel
def _products(
    block: Block, y: Array, penalty: Penalty, coef: Array, dual: Array
) -> tuple[Array, float, Array]:
    residual = plus(y, -1.0, matvec(block, coef))
    value = math.sqrt(inner(residual, residual)) + penalty_value(penalty, coef)
    return residual, value, rmatvec(block, dual)
