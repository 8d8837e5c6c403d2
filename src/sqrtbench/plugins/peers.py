"""What peers need around them to solve a square-root problem at their best."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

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
# A residual variance under this share of y's is rounding.
_ZERO_VARIANCE = 1e-24


class Fit(NamedTuple):
    """What a peer is to solve: the problem at each scale of its weights, largest first."""

    X: Matrix
    y: Array
    weights: Array
    fit_intercept: bool
    scales: Array

    def centred(self) -> "Fit":
        """Centre what can be centred; only a sparse X still needs its intercept after.

        The objective fills in the best intercept when a solver returns none.
        """
        if not self.fit_intercept:
            return self
        if sparse.issparse(self.X):
            return self._replace(y=centre(self.y))
        return self._replace(X=self.X - self.X.mean(axis=0), y=centre(self.y), fit_intercept=False)


def alternate(
    ordinary: Callable[[float, float, float], Array], task: Fit, tol: float
) -> Iterator[dict[str, Array]]:
    """Solve the square-root problem with a solver of the ordinary Lasso or Slope.

    Early fits are loose, and σ̂ is extrapolated, so that the peer needs few of them.

    Parameters
    ----------
    ordinary : callable
        ``ordinary(alpha, accuracy, share)`` minimises ‖y − X coef‖²/2n + alpha J(coef) to
        a relative gap of ``accuracy``. For solvers that measure the gap against ‖y‖²/n,
        ``share`` is about the objective's share of that.
    task : Fit
        The centred task.
    tol : float
        The relative accuracy of the last fit, and about that which σ̂'s error leaves.

    Yields
    ------
    dict
        The coefficients at each scale.
    """
    X, y = task.X, task.y
    root_n = math.sqrt(len(y))
    first = sigma = norm(y) / root_n
    coef = np.zeros(X.shape[1])
    for scale in task.scales:
        accuracy, previous = max(tol, _FIRST_ACCURACY), None
        for _ in range(_MOST_ALTERNATIONS if sigma else 0):
            coef = ordinary(sigma * scale, accuracy, sigma / first)
            residual = y - predict(X, coef)
            seen = norm(centre(residual) if task.fit_intercept else residual) / root_n
            # σ̂'s error costs the objective about its square, or at zero residual σ̂ itself.
            error = (seen - sigma) ** 2 / (sigma * first)
            if seen == 0 or (accuracy <= tol and error <= tol):
                break
            accuracy = max(tol, min(accuracy, error / 10))
            previous, sigma = (sigma, seen), _next_sigma(previous, sigma, seen)
        yield {"coef": coef.copy()}


def _next_sigma(previous: tuple[float, float] | None, sigma: float, seen: float) -> float:
    """Take a secant step: on a fixed support, seen² is affine in sigma²."""
    if previous is None or previous[0] == sigma:
        return seen
    slope = (previous[1] ** 2 - seen**2) / (previous[0] ** 2 - sigma**2)
    if not 0 < slope < 1:
        return seen
    fixed = math.sqrt(max(seen**2 - slope * sigma**2, 0.0) / (1 - slope))
    return min(max(fixed, seen / _LONGEST_JUMP), seen * _LONGEST_JUMP)


def cut_path(task: Fit, alphas: Array, coefs: Array) -> Iterator[dict[str, Array]]:
    """Yield, for each scale, the point of a Lasso path where α = σ̂ × weight, or its end."""
    used = coefs.any(axis=1)
    residuals = task.y[:, None] - task.X[:, used] @ coefs[used]
    variances = np.einsum("ik,ik->k", residuals, residuals) / len(task.y)
    for weight in task.weights[0] * task.scales:
        balance = (alphas / weight) ** 2 - variances
        # The last knot of an interpolating path balances only by being zero on both sides.
        past = ((balance <= 0) & (variances > _ZERO_VARIANCE * variances[0])).nonzero()[0]
        if len(past) == 0 or past[0] == 0:
            yield {"coef": coefs[:, 0 if len(past) else -1]}
            continue
        k = past[0]
        # Between two knots the balance is affine in α².
        share = balance[k - 1] / (balance[k - 1] - balance[k])
        alpha = math.sqrt((1 - share) * alphas[k - 1] ** 2 + share * alphas[k] ** 2)
        along = (alphas[k - 1] - alpha) / (alphas[k - 1] - alphas[k] or 1.0)
        yield {"coef": (1 - along) * coefs[:, k - 1] + along * coefs[:, k]}
