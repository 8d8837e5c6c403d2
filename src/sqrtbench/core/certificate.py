"""The objective, its lower bound and the duality gap. Every accuracy figure starts here."""

import math
from typing import NamedTuple

import numpy as np

from sqrtbench.core.blas import dot
from sqrtbench.core.design import correlate, correlate_many, predict, predict_many
from sqrtbench.core.penalty import Penalty, dual_norm, of_rows, penalty_value
from sqrtbench.core.problem import Problem, centre
from sqrtbench.core.types import Array

# A dual point shorter than this lies inside the unit ball, and not on it but for rounding.
INSIDE = 0.999
# A residual under this share of the objective may be none, and is then no dual point.
MAY_BE_ZERO = 0.01


class Certificate(NamedTuple):
    """A point and a feasible dual point, whose values bracket the optimum.

    Attributes
    ----------
    coef, intercept, residual, sigma, value
        The point, its residual at the best intercept, its noise estimate and its objective.
    dual, correlations, excess
        The feasible dual point θ, then Xᵀθ, and what θ was divided by to be feasible.
    bound
        The lower bound yᵀθ, floored at zero.
    negligible
        The value under which the objective is only the rounding of y.
    gap
        The relative duality gap.
    """

    coef: Array
    intercept: float
    residual: Array
    sigma: float
    value: float
    dual: Array
    correlations: Array
    excess: float
    bound: float
    negligible: float
    gap: float

    def best_with(self, other: "Certificate") -> "Certificate":
        """Return the better point of the two with the better dual point of the two."""
        primal = other if other.value <= self.value else self
        dual = other if other.bound >= self.bound else self
        if primal is dual:
            return primal
        return dual._replace(
            coef=primal.coef,
            intercept=primal.intercept,
            residual=primal.residual,
            sigma=primal.sigma,
            value=primal.value,
            gap=relative_gap(primal.value, dual.bound, self.negligible),
        )


class Point(NamedTuple):
    """What `certify` takes, and a column that the problem may not use, or −1."""

    problem: Problem
    coef: Array
    dual: Array | None = None
    barred: int = -1


class Scores(NamedTuple):
    """Those numbers of a certificate, for each of several points."""

    sigma: Array
    value: Array
    bound: Array
    excess: Array
    gap: Array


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
    point = _measure(problem, predict(problem.X, coef), dual, intercept)
    return _assemble(problem, coef, *point, correlate(problem.X, point[-1]))


def certify_many(points: list[Point]) -> list[Certificate]:
    """Do the same for several problems on one X, which is read once for all."""
    X = points[0].problem.X
    fitted = predict_many(X, np.array([point.coef for point in points]))
    measured = [_measure(p.problem, f, p.dual, None) for p, f in zip(points, fitted, strict=True)]
    products = correlate_many(X, np.array([point[-1] for point in measured]))
    found = []
    for (problem, coef, _, barred), point, correlations in zip(
        points, measured, products, strict=True
    ):
        if barred >= 0:
            correlations[barred] = 0.0
        found.append(_assemble(problem, coef, *point, correlations))
    return found


def score_products(
    penalty: Penalty,
    scales: Array,
    n_rows: int,
    coefs: Array,
    squares: Array,
    fits: Array,
    pulls: Array,
    errors: Array,
) -> Scores:
    """Score rows of coefficients at multiples of a penalty, by rᵀr, yᵀr and Xᵀr for each residual.

    The dual points are along the residuals. The rounding of those products is added to the gaps.
    """
    to_sphere, sigmas = 1 / np.sqrt(n_rows * squares), np.sqrt(squares / n_rows)
    costs, norms = of_rows(penalty, coefs, pulls)
    values, excesses = sigmas + scales * costs, np.maximum(norms * to_sphere / scales, 1.0)
    bounds = np.maximum(fits * to_sphere / excesses, 0.0)
    gaps = np.minimum(np.maximum(values - bounds, 0.0) / values + errors, 1.0)
    return Scores(sigmas, values, bounds, excesses, gaps)


def _measure(
    problem: Problem, fitted: Array, dual: Array | None, intercept: float | None
) -> tuple[float, Array, float, Array]:
    """Return a point's intercept, residual and noise level, and a dual point that is centred."""
    root_n = math.sqrt(len(problem.y))
    residual = problem.response - fitted
    best_intercept = 0.0
    if problem.fit_intercept:
        residual = centre(residual)
        best_intercept = problem.offset - float(fitted.mean())
    if intercept is None or not problem.fit_intercept:
        intercept = best_intercept
    length = norm(residual)
    sigma = math.hypot(length / root_n, intercept - best_intercept)

    if dual is None:
        dual = residual / (root_n * length) if 0 < length < math.inf else np.zeros(len(residual))
    elif not (largest := np.abs(dual).max()) <= 1:
        # A feasible point has no entry above 1, and shrinking first avoids overflow.
        dual = dual / largest if math.isfinite(largest) else np.zeros(len(dual))
    dual = centre(dual) if problem.fit_intercept else dual
    return intercept, residual, sigma, dual


def certify_zero(problem: Problem) -> Certificate:
    """Return what `certify` would for zero coefficients, with no pass over X."""
    root_n, length = math.sqrt(len(problem.y)), problem.response_norm
    to_sphere = 1 / (root_n * length) if length else 0.0
    dual, correlations = (
        problem.response * to_sphere,
        problem.response_correlations * to_sphere,
    )
    coef = np.zeros(len(correlations))
    return _assemble(
        problem, coef, problem.offset, problem.response, length / root_n, dual, correlations
    )


def certify_again(problem: Problem, old: Certificate) -> Certificate:
    """Return a certificate's points scored under other weights, with no pass over X."""
    point = old.coef.copy(), old.intercept, old.residual, old.sigma
    return _assemble(problem, *point, old.dual, old.correlations.copy())


def at_own_residual(problem: Problem, old: Certificate) -> Certificate:
    """Return the certificate whose dual point is the residual, with no pass if it already is."""
    length = norm(old.dual)
    if not dot(old.dual, old.residual) > (1 - 1e-9) * length * norm(old.residual):
        return certify(problem, old.coef)
    to_sphere = 1 / (length * math.sqrt(len(problem.y)))
    point = old.coef, old.intercept, old.residual, old.sigma
    return _assemble(problem, *point, old.dual * to_sphere, old.correlations * to_sphere)


def is_inside(found: Certificate) -> bool:
    """Return whether the dual point came from inside the ball, as only at zero residual."""
    return norm(found.dual) * found.excess * len(found.dual) ** 0.5 < INSIDE


def _assemble(
    problem: Problem,
    coef: Array,
    intercept: float,
    residual: Array,
    sigma: float,
    dual: Array,
    correlations: Array,
) -> Certificate:
    root_n = math.sqrt(len(dual))
    excess = infeasibility(problem.penalty, root_n * norm(dual), correlations)
    if excess == math.inf:
        dual, correlations, excess = np.zeros(len(dual)), np.zeros(len(coef)), 1.0
    dual = dual / excess
    correlations *= 1 / excess  # In place, since fresh memory is much of a path's time.
    value = sigma + penalty_value(problem.penalty, coef)
    bound = max(float(dot(problem.response, dual)), 0.0)
    negligible = problem.negligible
    gap = relative_gap(value, bound, negligible)
    return Certificate(
        coef, intercept, residual, sigma, value, dual, correlations, excess, bound, negligible, gap
    )


def norm(vector: Array) -> float:
    """Return the Euclidean norm, without the overhead of ``numpy.linalg.norm``."""
    return math.sqrt(dot(vector, vector))
