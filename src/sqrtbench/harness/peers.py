"""What peers need around them to solve a square-root problem at their best."""

import math
from collections.abc import Callable

import numpy as np
from scipy import sparse

from sqrtbench.core.certificate import norm
from sqrtbench.core.design import predict
from sqrtbench.core.problem import centre
from sqrtbench.core.types import Array, Matrix

# The first ordinary fit only has to find σ̂ roughly.
_FIRST_ACCURACY = 1e-2
# Extrapolation may put σ̂ at most this many times under the residual just seen.
_LONGEST_JUMP = 3.0
_MOST_ALTERNATIONS = 200


def without_intercept(X: Matrix, y: Array, fit_intercept: bool) -> tuple[Matrix, Array, bool]:
    """Centre what can be centred; return X, y, and whether an intercept is still needed.

    The objective fills in the best intercept when a solver returns none.
    """
    if not fit_intercept:
        return X, y, False
    if sparse.issparse(X):
        return X, centre(y), True
    return X - X.mean(axis=0), centre(y), False


def alternate(
    ordinary: Callable[[float, float, float], Array],
    X: Matrix,
    y: Array,
    centred: bool,
    tol: float,
) -> Array:
    """Solve the square-root problem with a solver of the ordinary Lasso or Slope.

    Early fits are loose, and σ̂ is extrapolated, so that the peer needs few of them.

    Parameters
    ----------
    ordinary : callable
        ``ordinary(sigma, accuracy, share)`` minimises ‖y − X coef‖²/2n + sigma J(coef) to
        a relative gap of ``accuracy``. For solvers that measure the gap against ‖y‖²/n,
        ``share`` is about the objective's share of that.
    X, y : arrays
        The data.
    centred : bool
        Whether ``ordinary`` fits an intercept, so that residuals are to be centred.
    tol : float
        The relative accuracy of the last fit, and the square of that of σ̂.

    Returns
    -------
    array of shape (p,)
    """
    root_n = math.sqrt(len(y))
    first = sigma = norm(y) / root_n
    coef, accuracy, previous = np.zeros(X.shape[1]), max(tol, _FIRST_ACCURACY), None
    for _ in range(_MOST_ALTERNATIONS if first else 0):
        coef = ordinary(sigma, accuracy, sigma / first)
        residual = y - predict(X, coef)
        seen = norm(centre(residual) if centred else residual) / root_n
        # σ̂'s error costs the objective about its square, or at zero residual σ̂ itself.
        error = (seen - sigma) ** 2 / (sigma * first)
        if seen == 0 or (accuracy <= tol and error <= tol):
            break
        accuracy = max(tol, min(accuracy, error / 10))
        previous, sigma = (sigma, seen), _next_sigma(previous, sigma, seen)
    return coef


def _next_sigma(previous: tuple[float, float] | None, sigma: float, seen: float) -> float:
    """Take a secant step: on a fixed support, seen² is affine in sigma²."""
    if previous is None or previous[0] == sigma:
        return seen
    slope = (previous[1] ** 2 - seen**2) / (previous[0] ** 2 - sigma**2)
    if not 0 < slope < 1:
        return seen
    fixed = math.sqrt(max(seen**2 - slope * sigma**2, 0.0) / (1 - slope))
    return min(max(fixed, seen / _LONGEST_JUMP), seen * _LONGEST_JUMP)


def cut_path(X: Array, y: Array, weight: float, alphas: Array, coefs: Array) -> Array:
    """Return the point of an ordinary Lasso path where α = σ̂ × weight, or its end."""
    used = coefs.any(axis=1)
    residuals = y[:, None] - X[:, used] @ coefs[used]
    balance = len(y) * (alphas / weight) ** 2 - np.einsum("ik,ik->k", residuals, residuals)
    past = (balance <= 0).nonzero()[0]
    if len(past) == 0 or past[0] == 0:
        return coefs[:, 0 if len(past) else -1]
    k = past[0]
    # Between two knots the balance is affine in α².
    share = balance[k - 1] / (balance[k - 1] - balance[k])
    alpha = math.sqrt((1 - share) * alphas[k - 1] ** 2 + share * alphas[k] ** 2)
    along = (alphas[k - 1] - alpha) / (alphas[k - 1] - alphas[k] or 1.0)
    return (1 - along) * coefs[:, k - 1] + along * coefs[:, k]
