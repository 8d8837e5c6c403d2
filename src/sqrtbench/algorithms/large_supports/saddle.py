"""The primal-dual method on a model, for a residual at or near zero.

It is the iteration of methods/primal_dual.py, whose products here are those of BLAS in single
precision, on whitened rows if the columns are correlated. It offers a point only when it restarts,
where a pass costs it nothing.
"""

import math
from collections.abc import Iterator

import numpy as np

from sqrtbench.algorithms.acceleration.restarts import Restarts, halpern, rebalanced
from sqrtbench.algorithms.large_supports.model import Model, Point
from sqrtbench.algorithms.large_supports.whitening import Whitening
from sqrtbench.algorithms.methods import primal_dual
from sqrtbench.algorithms.methods.primal_dual import MARGIN, dual_step, errors, spectral_norm
from sqrtbench.algorithms.working_sets.block import inner, plus
from sqrtbench.core.certificate import norm
from sqrtbench.core.penalty import prox
from sqrtbench.core.types import Array, Indices

# The iterations between two looks at whether to restart.
_BATCH = 5
# ‖A‖ is estimated again once the working set has changed its size by this factor.
_RESIZED = 1.15
# A move under this share of the distance from the centre is single precision's rounding.
_RESOLUTION = 1e-5


class Saddle:
    """The method, with the step lengths that it keeps between models."""

    def __init__(self) -> None:
        self.balance, self.stretch, self.size = 1.0, 1.0, 0
        self.restarts = Restarts()
        self.rows: Whitening | None = None

    def __call__(self, model: Model) -> Iterator[Point]:
        """Yield the point of each restart."""
        size = len(model.coef)
        is_resized = not self.size / _RESIZED < size < self.size * _RESIZED
        if self.rows is None or (is_resized and len(self.rows.factors)):
            self.rows = Whitening.of(model)
        rows = self.rows
        if is_resized:
            found = spectral_norm(lambda v: model.correlate(rows.apply(model.image(v), 2)), size)
            self.stretch, self.size = MARGIN * found, size
        order = np.argsort(-np.abs(model.coef))
        fitted, dual = rows.apply(model.y - model.residual), rows.apply(model.dual, -1)
        point = centre = primal_dual.Point(model.coef, fitted, dual)
        while True:
            anchor, point = point, self._until_restart(model, rows, centre, point, order)
            moves = norm(point.coef - anchor.coef), norm(point.dual - anchor.dual)
            self.balance = rebalanced(self.balance, *moves)
            dual = rows.apply(point.dual)
            correlations = model.correlations + model.correlate(dual - model.dual)
            length, fit = norm(model.y - rows.apply(point.fitted, -1)), inner(model.y, dual)
            gap = model.gap(point.coef, order, length, fit, correlations)
            is_rounding = moves[0] <= _RESOLUTION * norm(point.coef - centre.coef)
            yield Point(point.coef, length, gap, dual, is_rounding)

    def _until_restart(
        self,
        model: Model,
        rows: Whitening,
        centre: primal_dual.Point,
        anchor: primal_dual.Point,
        order: Indices,
    ) -> primal_dual.Point:
        lengths = self.balance / self.stretch, 1 / (self.balance * self.stretch)
        point, first_error, restarts, y = anchor, math.inf, self.restarts, rows.apply(model.y)
        restarts.reset()
        while True:
            for k in range(restarts.count, restarts.count + _BATCH):
                turn = rows.apply(point.dual - centre.dual)
                ahead = plus(point.coef, lengths[0], model.correlations + model.correlate(turn))
                coef = prox(model.penalty, ahead, lengths[0], order)
                fitted = centre.fitted + rows.apply(model.image(coef - centre.coef))
                image = primal_dual.Point(
                    coef, fitted, _dual_step(rows, y, point, fitted, lengths[1])
                )
                if k % _BATCH in (0, _BATCH - 1):
                    error, seen = errors(point, image, lengths)
                    first_error = error if k == 0 else first_error
                    move = norm(coef - point.coef)
                point = primal_dual.Point(*map(halpern, point, image, anchor, (k, k, k)))
            # The error cannot vouch for the move here: steps that are too long can make it zero.
            if seen > self.stretch and move > 10 * _RESOLUTION * norm(coef - centre.coef):
                self.stretch = MARGIN * seen
                return image
            if restarts.due(_BATCH, first_error, error):
                return image


def _dual_step(
    rows: Whitening, y: Array, point: primal_dual.Point, fitted: Array, length: float
) -> Array:
    if not len(rows.factors):
        return dual_step(y, point, fitted, length)
    return rows.project(plus(point.dual, length, y - 2 * fitted + point.fitted))
