"""Telling from a wrong answer which other problem the solver has solved."""

import math
from typing import Any

import numpy as np

from sqrtbench.algorithms.solve import solve
from sqrtbench.core.certificate import certify, norm
from sqrtbench.core.problem import Problem, with_scaled_weights
from sqrtbench.core.types import Array

# A factor is recognised within this share, and a problem as solved within this suboptimality.
_SAME_FACTOR, _SOLVES = 0.05, 1e-5
_LOSS = "The loss is ‖y − X coef‖₂ / √n"


def wrong_weights(problem: Problem, coef: Array) -> str | None:
    """Explain an answer that is optimal for some multiple of the weights."""
    n, residual = len(problem.y), problem.y - problem.X @ coef
    if not coef.any() or not residual.any():
        return None
    # At an optimum the scaled residual just meets the dual constraint, which gives the factor.
    factor = problem.penalty.dual_norm(problem.X.T @ residual) / (math.sqrt(n) * norm(residual))
    if not factor > 0 or not solves(with_scaled_weights(problem, factor), coef):
        return None
    sigma = norm(residual) / math.sqrt(n)
    ordinary = f"It solves the ordinary Lasso, with a squared loss. {_LOSS}, not squared."
    suspects = [(1 / (sigma * scale), ordinary) for scale in (1, 2, n, 2 * n, math.sqrt(n))]
    for label, size in (("√n (sqrt(n))", math.sqrt(n)), ("n", n)):
        for way, value in (("large", size), ("small", 1 / size)):
            suspects.append((value, f"Its weights are too {way} by a factor of {label}. {_LOSS}."))
    value, message = min(suspects, key=lambda suspect: abs(math.log(factor / suspect[0])))
    if abs(factor / value - 1) < _SAME_FACTOR:
        return message
    is_off = abs(factor - 1) > _SAME_FACTOR
    return (
        f"It solves the problem with {factor:.3g} times the weights. {_LOSS}." if is_off else None
    )


def wrong_slope(problem: Problem, coef: Array) -> str | None:
    """Explain an answer to Slope that is a Lasso's, with one weight or one per column."""
    active = coef != 0
    correlations = np.abs(problem.X.T @ (problem.y - problem.X @ coef))[active]
    for how, weights in (
        ("one weight for all", 1.0),
        ("weight j for column j", problem.weights[active]),
    ):
        if active.sum() > 1 and np.ptp(correlations / weights) < 1e-3 * np.mean(
            correlations / weights
        ):
            return (
                f"It treats Slope as a Lasso, with {how}. Weight j goes with the j-th largest "
                "magnitude; if it solves the Lasso only, skip() cases whose weights differ."
            )
    return None


def wrong_intercept(problem: Problem, result: dict[str, Any]) -> str | None:
    """Explain an answer that is right but for the intercept."""
    X, y, weights, coef = problem.X, problem.y, problem.weights, result["coef"].ravel()
    if solves(Problem(X, y, weights, not problem.fit_intercept), coef):
        if problem.fit_intercept:
            return (
                "It ignores the intercept when fit_intercept is true. Centre X and y, or fit one."
            )
        return "It fits an intercept although fit_intercept is false."
    if not problem.fit_intercept:
        return None
    if solves(problem, coef):
        return "Its intercept is ignored or penalised: it must be mean(y − X coef)."
    for centred in (Problem(X, y - y.mean(), weights), Problem(X - X.mean(axis=0), y, weights)):
        if solves(centred, coef):
            return (
                "It ignores part of the intercept: both X and y must be centred, not one of them."
            )
    with_ones = solve(Problem(np.column_stack([X, np.ones(len(y))]), y, weights[0])).coef
    shrunk = (
        "intercept" in result and abs(np.mean(y - X @ coef) - result["intercept"].item()) > 1e-3
    )
    if shrunk or np.allclose(with_ones[:-1], coef, atol=1e-3):
        return (
            "Its intercept is penalised, so the residual's mean is not zero. Leave it unpenalised."
        )
    return None


def solves(problem: Problem, coef: Array) -> bool:
    """Return whether coefficients are optimal, near enough."""
    return certify(problem, coef).value <= (1 + _SOLVES) * solve(problem, tol=1e-7).objective
