"""The objective, its lower bound and the duality gap. Every accuracy figure starts here.

    objective   P(β) = ‖y − Xβ − b‖ / √n + J(β)
    bound       D(θ) = yᵀθ,   for ‖θ‖ ≤ 1/√n,  J*(Xᵀθ) ≤ 1,  and θ centred if there is a b

`bracket` is the one definition of both. The rest of this file measures what it needs.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sqrtbench.core.blas import dot
from sqrtbench.core.jit import kernel
from sqrtbench.core.penalties.penalty import Penalty
from sqrtbench.core.problem import Member, Problem
from sqrtbench.core.types import Array


class Point(NamedTuple):
    """Coefficients and a dual point θ that need not be feasible, measured on the data.

    Attributes
    ----------
    coef, intercept, sigma
        The point and its noise estimate.
    residual, dual
        Its residual at the best intercept, and θ. Both are None if they were never formed,
        and θ is then the residual at the length 1/√n.
    correlations, fit, radius
        Xᵀθ, yᵀθ and √n‖θ‖.
    rounding
        How far the gap may be off, if these come from a Gram matrix.
    """

    coef: Array
    intercept: float
    sigma: float
    residual: Array | None
    dual: Array | None
    correlations: Array
    fit: float
    radius: float
    rounding: float = 0.0


class Certificate(NamedTuple):
    """A point whose objective and lower bound bracket the optimum.

    Attributes
    ----------
    point, value, bound, gap
        The point, those two, and the relative duality gap.
    scaling
        What the dual point must be divided by to be feasible.
    """

    point: Point
    value: float
    bound: float
    scaling: float
    gap: float


@kernel
def bracket(
    penalty: Penalty,
    scale: float,
    coef: Array,
    sigma: float,
    correlations: Array,
    fit: float,
    radius: float,
) -> tuple[float, float, float]:
    """Return the objective at a multiple of a penalty, the lower bound and the dual scaling.

    The scaling is never below 1: scaling up could turn rounding noise into a false bound.
    """
    value = sigma + scale * penalty.value(coef)
    scaling = max(1.0, radius, penalty.dual_norm(correlations) / scale)
    bound = fit / scaling if fit > 0.0 and scaling < math.inf else 0.0
    return value, bound, scaling


def relative_gap(value: float, bound: float, negligible: float = 0.0) -> float:
    """Return (value − bound) / value, in [0, 1]; 1 if the value is not finite."""
    if not math.isfinite(value):
        return 1.0
    return 0.0 if value <= negligible else max(value - bound, 0.0) / value


def score(penalty: Penalty, member: Member, point: Point) -> Certificate:
    """Return the certificate of a measured point, at any strength and with no pass over X."""
    value, bound, scaling = bracket(
        penalty, member.scale, point.coef, point.sigma, point.correlations, point.fit, point.radius
    )
    gap = min(relative_gap(value, bound, member.negligible) + point.rounding, 1.0)
    return Certificate(point, value, bound, scaling, gap)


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
    return certify_many(problem, [problem.member], coef[None], [dual], [intercept])[0]


def certify_many(
    problem: Problem,
    members: Sequence[Member],
    coefs: Array,
    duals: Sequence[Array | None],
    intercepts: Sequence[float | None] | None = None,
    with_bounds: bool = True,
) -> list[Certificate]:
    """Do the same for a row of ``coefs`` for each member, by one pass over X.

    Without bounds there is no pass, and only the objectives mean anything.
    """
    design, centred = problem.design, problem.fit_intercept
    residuals = design.predict(coefs)
    thetas = np.empty(residuals.shape)
    measured = []
    for k, (member, dual) in enumerate(zip(members, duals, strict=True)):
        if dual is not None:
            thetas[k] = _within_reach(dual)
        measured.append(_measure(member.response, residuals[k], thetas[k], centred, dual is None))
    products = design.correlate(thetas) if with_bounds else np.zeros(coefs.shape)

    found = []
    for k, (member, (mean, sigma, fit, radius)) in enumerate(zip(members, measured, strict=True)):
        intercept = best = member.offset + mean
        if centred and intercepts is not None and (given := intercepts[k]) is not None:
            intercept, sigma = given, math.hypot(sigma, given - best)
        if member.excluded is not None:
            products[k, member.excluded] = 0.0
        point = Point(coefs[k], intercept, sigma, residuals[k], thetas[k], products[k], fit, radius)
        found.append(score(problem.penalty, member, point))
    return found


def zero_point(member: Member, response_correlations: Array) -> Point:
    """Return what `certify` would measure at zero coefficients, given Xᵀy."""
    sigma = member.norm / math.sqrt(len(member.response))
    factor = 1 / (len(member.response) * sigma) if sigma else 0.0
    dual, correlations = member.response * factor, response_correlations * factor
    coef = np.zeros(len(correlations))
    return Point(coef, member.offset, sigma, member.response, dual, correlations, sigma, 1.0)


def certify_zero(problem: Problem) -> Certificate:
    """Return the certificate of zero coefficients, with no pass over X."""
    point = zero_point(problem.member, problem.response_correlations)
    return score(problem.penalty, problem.member, point)


def best_of(member: Member, old: Certificate, new: Certificate) -> Certificate:
    """Return the better point of two certificates, with the better dual point of the two."""
    if old.point.dual is None or new.point.dual is None:
        return new if new.gap <= old.gap else old
    primal = new if new.value <= old.value else old
    dual = new if new.bound >= old.bound else old
    if primal is dual:
        return primal
    coef, intercept, sigma, residual = primal.point[:4]
    point = dual.point._replace(coef=coef, intercept=intercept, sigma=sigma, residual=residual)
    gap = relative_gap(primal.value, dual.bound, member.negligible)
    return Certificate(point, primal.value, dual.bound, dual.scaling, gap)


def norm(vector: Array) -> float:
    """Return the Euclidean norm, without the overhead of ``numpy.linalg.norm``."""
    return math.sqrt(dot(vector, vector))


def _within_reach(dual: Array) -> Array | float:
    """Shrink a dual point whose squares could overflow. A feasible one has no entry above 1."""
    largest = np.abs(dual).max()
    if largest <= 1:
        return dual
    return dual / largest if math.isfinite(largest) else 0.0


@kernel
def _measure(
    response: Array, fitted: Array, dual: Array, centred: bool, from_residual: bool
) -> tuple[float, float, float, float]:
    """Turn the fitted values into the residual, and centre the dual point or make it from that.

    Returns the mean that was taken out of the residual, σ, yᵀθ and √n‖θ‖.
    """
    n_rows, residual = len(response), fitted
    for i in range(n_rows):
        residual[i] = response[i] - fitted[i]
    mean = _centre(residual) if centred else 0.0
    square = 0.0
    for i in range(n_rows):
        square += residual[i] * residual[i]
    if from_residual:
        factor = 1 / (math.sqrt(n_rows) * math.sqrt(square)) if 0.0 < square < math.inf else 0.0
        for i in range(n_rows):
            dual[i] = factor * residual[i] if factor > 0.0 else 0.0
    elif centred:
        _centre(dual)
    fit = dual_square = 0.0
    for i in range(n_rows):
        fit += response[i] * dual[i]
        dual_square += dual[i] * dual[i]
    return mean, math.sqrt(square / n_rows), fit, math.sqrt(n_rows * dual_square)


@kernel
def _centre(vector: Array) -> float:
    """Subtract the mean and return it; twice, as a large mean leaves rounding behind."""
    mean = 0.0
    for _ in range(2):
        total = 0.0
        for i in range(len(vector)):
            total += vector[i]
        shift = total / len(vector)
        for i in range(len(vector)):
            vector[i] -= shift
        mean += shift
    return mean
