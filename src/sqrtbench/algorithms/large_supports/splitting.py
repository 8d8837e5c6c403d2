"""ADMM on a model's Gram matrix, for columns so correlated that FISTA's steps are tiny.

One half-step is a ridge regression, by a Cholesky factor, and the other is the prox. Large
eigenvalues hardly slow it, so it needs tens of iterations where FISTA needs thousands. Each batch
starts from a true product with the Gram matrix, which corrects the factor's rounding.

Source: Boyd, Parikh, Chu, Peleato and Eckstein, "Distributed optimization and statistical
learning via the alternating direction method of multipliers" (2011).
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.linalg import blas, lapack

from sqrtbench.algorithms.large_supports.columns import Columns
from sqrtbench.algorithms.large_supports.model import Model, Point
from sqrtbench.algorithms.large_supports.sweeps import LEAST_SHRINKAGE
from sqrtbench.algorithms.working_sets import costs
from sqrtbench.algorithms.working_sets.block import inner, plus
from sqrtbench.core.certificate import norm
from sqrtbench.core.penalty import prox
from sqrtbench.core.types import Array

# The iterations between two gaps, and how far each overshoots.
_BATCH, _RELAXATION = 5, 1.8
# The ridge starts here, keeps within this range, and changes only when off by this factor.
_FIRST_RIDGE, _LEAST_RIDGE, _MOST_RIDGE, _REFACTOR = 0.1, 1e-4, 10.0, 4.0
# It is first looked at after this many batches, and then each time that they have doubled; unless
# the gap has shrunk by that factor since the last look.
_FIRST_LOOK, _FAST = 4, 10.0
# A move under this share of the distance from the centre is single precision's rounding.
_RESOLUTION = 1e-5
# As a rule it needs about this many iterations.
_ITERATIONS = 80


def cost_of_splitting(columns: Columns) -> float:
    """Return what the method would cost in all, given the Gram matrix."""
    return costs.of_a_factor(len(columns.indices)) + _ITERATIONS * _cost_of_a_solve(columns)


def _cost_of_a_solve(columns: Columns) -> float:
    return 2 * columns.gram_read_cost


class Splitting:
    """The method, with the ridge and the factor that it keeps between models."""

    def __init__(self) -> None:
        self.ridge = _FIRST_RIDGE
        self.factored: np.ndarray | None = None

    def __call__(self, model: Model, start: Array) -> Iterator[Point]:
        """Yield a point for each batch of iterations."""
        if self.factored is not model.columns.gram:
            self._factor(model)
        coef, pulls = start, model.pulls_at(start)
        order, lowest = np.argsort(-np.abs(coef)), LEAST_SHRINKAGE**2 * model.square
        square = max(model.square_at(coef, pulls), lowest)
        # The multiplier starts as the part of the pulls that the penalty can hold.
        ahead = plus(coef, 1 / self.ridge, pulls)
        held = self.ridge * (ahead - prox(model.penalty, ahead, square**0.5 / self.ridge, order))
        old_coef, old_held, old_gap, count = coef, held, 1.0, 0
        while True:
            base, ridge = coef, self.ridge
            for _ in range(_BATCH):
                move = self._solve(model, plus(pulls - held, ridge, coef - base))
                miss = base + move - coef
                fitted = square - inner(move, plus(pulls + held, ridge, miss))
                ahead = plus(plus(coef, _RELAXATION, miss), 1 / ridge, held)
                coef = prox(model.penalty, ahead, math.sqrt(max(fitted, lowest)) / ridge, order)
                held = ridge * (ahead - coef)
            # A product with the whole move would bring fresh rounding to each batch.
            pulls = pulls - model.curvature(coef - base)
            square = max(model.square_at(coef, pulls), lowest)
            resolution = _RESOLUTION * norm(coef - model.coef)
            is_rounding = norm(coef - base) + norm(miss) <= resolution
            point = model.point(coef, order, square, pulls, square <= lowest or is_rounding)
            yield point
            count += 1
            if count.bit_count() == 1:
                if count >= _FIRST_LOOK and point.gap > old_gap / _FAST:
                    self._rebalance(model, norm(coef - old_coef), norm(held - old_held))
                old_coef, old_held, old_gap = coef, held, point.gap

    def _rebalance(self, model: Model, primal_move: float, dual_move: float) -> None:
        if min(primal_move, dual_move) > 0:
            ridge = min(max(dual_move / primal_move, _LEAST_RIDGE), _MOST_RIDGE)
            if not 1 / _REFACTOR < ridge / self.ridge < _REFACTOR:
                self.ridge = ridge
                self._factor(model)

    def _factor(self, model: Model) -> None:
        columns = model.columns
        assert columns.gram is not None
        while True:
            columns.work += costs.of_a_factor(len(model.coef))
            shifted = columns.gram.copy(order="F")
            shifted[np.diag_indices_from(shifted)] += self.ridge / model.stretch**2
            self.factor, failed = lapack.spotrf(shifted, overwrite_a=True, clean=False)
            if not failed:
                break
            self.ridge *= 10  # Rounding has left the Gram matrix short of semidefinite.
        self.factored = columns.gram

    def _solve(self, model: Model, side: Array) -> Array:
        """Return (AᵀA + ridge)⁻¹ side."""
        model.columns.work += _cost_of_a_solve(model.columns)
        half = blas.strsv(self.factor, side / model.stretch, trans=1)
        return blas.strsv(self.factor, half, overwrite_x=True) / model.stretch
