"""The objective, its lower bound and the duality gap. Every accuracy figure starts here."""

import math
from dataclasses import dataclass, replace

import numpy as np

from sqrtbench.core.penalty import Penalty, dual_norm, penalty_value
from sqrtbench.core.problem import Problem, centre
from sqrtbench.core.types import EPS, Array, Matrix

# A constant y leaves the objective at a few roundings of y, not at zero.
_ROUNDINGS_OF_Y = 4
# Gathering columns beats a full product when at most this share of them is needed.
_GATHER_SHARE = 0.1


@dataclass(frozen=True)
class Certificate:
    """A point and a feasible dual point, whose values bracket the optimum.

    Attributes
    ----------
    coef, intercept, sigma, value
        The point, its noise estimate and its objective value.
    dual, correlations, bound
        The feasible dual point θ, then Xᵀθ, and the lower bound yᵀθ floored at zero.
    negligible
        The value under which the objective is only the rounding of y.
    """

    coef: Array
    intercept: float
    sigma: float
    value: float
    dual: Array
    correlations: Array
    bound: float
    negligible: float

    @property
    def gap(self) -> float:
        """The relative duality gap."""
        return relative_gap(self.value, self.bound, self.negligible)

    def best_with(self, other: "Certificate") -> "Certificate":
        """Return the better point of the two with the better dual point of the two."""
        primal = other if other.value <= self.value else self
        dual = other if other.bound >= self.bound else self
        if primal is dual:
            return primal
        return replace(primal, dual=dual.dual, correlations=dual.correlations, bound=dual.bound)


def relative_gap(value: float, bound: float, negligible: float = 0.0) -> float:
    """Return (value − bound) / value, in [0, 1]; 1 if the value is not finite."""
    if not math.isfinite(value):
        return 1.0
    return 0.0 if value <= negligible else max(value - bound, 0.0) / value


def infeasibility(penalty: Penalty, dual_length: float, correlations: Array) -> float:
    """Return what a dual point must be divided by to be feasible.

    It is never below 1: scaling up could turn rounding noise into a false bound.
    ``dual_length`` is the point's norm over the largest norm allowed.
    """
    excess = dual_norm(penalty, correlations)
    return math.inf if math.isnan(excess) else max(1.0, dual_length, excess)


def certify(
    problem: Problem, coef: Array, dual: Array | None = None, intercept: float | None = None
) -> Certificate:
    """Score a point, and bound the optimum with a dual point that need not be trusted.

    Parameters
    ----------
    problem : Problem
        The problem.
    coef : array of shape (p,)
        The coefficients.
    dual : array of shape (n,), optional
        Any vector; it is made feasible here. The default is the scaled residual.
    intercept : float, optional
        The default is the best one for ``coef``. Ignored if the problem has none.

    Returns
    -------
    Certificate
    """
    root_n = math.sqrt(len(problem.y))
    fitted = predict(problem.X, coef)
    residual = problem.response - fitted
    best_intercept = 0.0
    if problem.fit_intercept:
        residual = centre(residual)
        best_intercept = float(problem.y.mean() - fitted.mean())
    if intercept is None or not problem.fit_intercept:
        intercept = best_intercept
    length = norm(residual)
    sigma = math.hypot(length / root_n, intercept - best_intercept)

    known = None
    if dual is None:
        to_sphere = 1 / (root_n * length) if 0 < length < math.inf else 0.0
        dual = residual * to_sphere
        if not fitted.any():
            known = problem.response_correlations * to_sphere
    dual, correlations = _make_feasible(problem, dual, known)
    return Certificate(
        coef=coef,
        intercept=intercept,
        sigma=sigma,
        value=sigma + penalty_value(problem.penalty, coef),
        dual=dual,
        correlations=correlations,
        bound=max(float(problem.response @ dual), 0.0),
        negligible=_ROUNDINGS_OF_Y * EPS * norm(problem.y) / root_n,
    )


def _make_feasible(
    problem: Problem, dual: Array, correlations: Array | None
) -> tuple[Array, Array]:
    largest = np.abs(dual).max()
    if math.isfinite(largest):
        if correlations is None:
            # A feasible point has no entry above 1, and shrinking first avoids overflow.
            dual = dual / max(largest, 1.0)
            dual = centre(dual) if problem.fit_intercept else dual
            correlations = problem.X.T @ dual
        scale = infeasibility(problem.penalty, math.sqrt(len(dual)) * norm(dual), correlations)
        if math.isfinite(scale):
            return dual / scale, correlations / scale
    return np.zeros_like(problem.y), np.zeros_like(problem.weights)


def predict(X: Matrix, coef: Array) -> Array:
    """Return X @ coef, reading only the columns in use if they are few."""
    support = (coef != 0).nonzero()[0]
    if len(support) > _GATHER_SHARE * len(coef):
        return X @ coef
    return X[:, support] @ coef[support]


def norm(vector: Array) -> float:
    """Return the Euclidean norm, without the overhead of ``numpy.linalg.norm``."""
    return math.sqrt(vector.dot(vector))
