"""The subproblem as seen from a certified point, in the units of `Subproblem`.

A pass over X gives the residual and the correlations there in double precision. Single
precision then computes only how they change. Its error is a share of the distance moved, so
each pass corrects the last, and the rounds converge as far as double precision would.
"""

import math
from typing import NamedTuple

import numpy as np

from sqrtbench.algorithms.large_supports.columns import Columns
from sqrtbench.core.blas import dot
from sqrtbench.core.certificate import Certificate, infeasibility, relative_gap
from sqrtbench.core.penalty import Penalty, penalty_value
from sqrtbench.core.types import Array, Indices


class Point(NamedTuple):
    """Coefficients, ‖r‖, about their gap on the working set, and a dual point unless it is r/‖r‖.

    With ``wants_pass``, the method can go no further from this centre.
    """

    coef: Array
    length: float
    gap: float
    dual: Array | None = None
    wants_pass: bool = False


class Model:
    """``‖y − A coef‖ + J(coef)`` around a centre.

    Attributes
    ----------
    coef, residual, square
        The centre, its residual, and that residual's squared norm.
    dual, correlations
        The centre's dual point θ, and Aᵀθ.
    pulls
        Aᵀ residual, if θ is a multiple of the residual.
    units, stretch
        What one unit of each coefficient is worth, and each column of A over the stored one.
    """

    def __init__(self, columns: Columns, centre: Certificate) -> None:
        problem, indices, lengths = columns.problem, columns.indices, columns.lengths
        root_n, is_sorted = math.sqrt(len(problem.y)), problem.penalty.is_sorted
        # Slope ranks magnitudes, so its columns must share one unit.
        common = np.full(len(indices), math.sqrt(np.mean(lengths**2))) if is_sorted else lengths
        self.columns, self.stretch = columns, lengths / common
        self.units = problem.response_norm / common
        self.penalty = Penalty(problem.weights[: len(indices)] * root_n / common, is_sorted)
        self.y = problem.response / problem.response_norm
        self.coef = centre.coef[indices] / self.units
        self.residual = centre.residual / problem.response_norm
        self.square = dot(self.residual, self.residual)
        self.dual = centre.dual * (centre.excess * root_n)
        self.correlations = centre.correlations[indices] * (centre.excess * root_n) / common
        self.pulls = self.correlations * math.sqrt(self.square)

    def image(self, move: Array) -> Array:
        """Return A @ move."""
        return self.columns.image(move * self.stretch)

    def correlate(self, turn: Array) -> Array:
        """Return Aᵀ @ turn."""
        return self.columns.correlations(turn) * self.stretch

    def curvature(self, move: Array) -> Array:
        """Return AᵀA @ move."""
        return self.columns.curvature(move * self.stretch) * self.stretch

    def pulls_at(self, coef: Array) -> Array:
        """Return Aᵀ(y − A coef)."""
        return self.pulls - self.curvature(coef - self.coef)

    def square_at(self, coef: Array, pulls: Array) -> float:
        """Return ‖y − A coef‖², given `pulls_at` there."""
        return self.square - dot(coef - self.coef, self.pulls + pulls)

    def gap(
        self, coef: Array, order: Indices, length: float, fit: float, correlations: Array
    ) -> float:
        """Return the gap, given ‖y − A coef‖, and yᵀθ and Aᵀθ for a θ in the unit ball.

        ``order`` is the one that `prox` left, which spares a sort.
        """
        bound = fit / infeasibility(self.penalty, 1.0, correlations)
        cost = penalty_value(self.penalty, coef[order] if self.penalty.is_sorted else coef)
        return relative_gap(length + cost, max(bound, 0.0))

    def point(
        self, coef: Array, order: Indices, square: float, pulls: Array, wants_pass: bool
    ) -> Point:
        """Return a point with its gap, given ‖y − A coef‖² and `pulls_at` there."""
        length = math.sqrt(square)
        fit = (square + dot(coef, pulls)) / length
        gap = self.gap(coef, order, length, fit, pulls / length)
        return Point(coef, length, gap, wants_pass=wants_pass)

    def lift(self, coef: Array) -> Array:
        """Return coefficients in the whole problem's terms."""
        lifted = np.zeros(len(self.columns.problem.weights))
        lifted[self.columns.indices] = coef * self.units
        return lifted

    def lower(self, coef: Array) -> Array:
        """Undo `lift`."""
        return coef[self.columns.indices] / self.units
