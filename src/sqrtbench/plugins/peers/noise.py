"""Finding the noise level for a peer that solves only the ordinary Lasso or Slope."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from .task import Array, Fit

# The first ordinary fit only has to find σ̂ roughly.
_FIRST_ACCURACY = 1e-2
# Extrapolation may put σ̂ at most this many times under the residual just seen.
_LONGEST_JUMP = 3.0
_MOST_ALTERNATIONS = 200
# A bracket's ends are at first this many times apart. The next one reaches this share as far.
_FIRST_BRACKET, _NARROWING = 1.6, 0.03
# Interpolating costs the objective about this share of the bracket's squared width.
_BENDING = 0.01
# A residual variance under this share of y's is rounding.
_ZERO_VARIANCE = 1e-24


def alternate(
    ordinary: Callable[[float, float, float], Array],
    task: Fit,
    tol: float,
    sigma_of: Callable[[Array], float] | None = None,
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
    sigma_of : callable, optional
        Returns σ̂ of the last fit's coefficients, if the peer has it cheaper than ``task.sigma``.

    Yields
    ------
    dict
        The coefficients at each scale.
    """
    first = sigma = math.sqrt(task.y @ task.y / len(task.y))
    coef = np.zeros(len(task.weights))
    for scale in task.scales:
        accuracy, previous = max(tol, _FIRST_ACCURACY), None
        for _ in range(_MOST_ALTERNATIONS if sigma else 0):
            coef = ordinary(sigma * scale, accuracy, sigma / first)
            seen = (sigma_of or task.sigma)(coef)
            # σ̂'s error costs the objective about its square, or at zero residual σ̂ itself.
            error = (seen - sigma) ** 2 / (sigma * first)
            if seen == 0 or (accuracy <= tol and error <= tol):
                break
            accuracy = max(tol, min(accuracy, error / 10))
            previous, sigma = (sigma, seen), _next_sigma(previous, sigma, seen)
        yield {"coef": coef.copy()}


def bracket(
    ordinary_path: Callable[[Array, float, float], Array], task: Fit, tol: float
) -> Iterator[dict[str, Array]]:
    """Do what `alternate` does in fewer calls, for a peer whose calls are dear to set up.

    Each call fits both ends of a bracket around σ̂, and the answer lies between them.

    Parameters
    ----------
    ordinary_path : callable
        As ``ordinary`` there, but for falling alphas; it returns a row of coefficients for each.
    task, tol
        As there.

    Yields
    ------
    dict
        The coefficients at each scale.
    """
    first = sigma = math.sqrt(task.y @ task.y / len(task.y))
    coef = np.zeros(len(task.weights))
    for scale in task.scales:
        high, low = sigma, sigma / _FIRST_BRACKET
        for _ in range(_MOST_ALTERNATIONS if sigma else 0):
            error = _BENDING * (high - low) ** 2 / (high * first)
            accuracy = min(max(error, tol), max(_FIRST_ACCURACY, tol))
            upper, lower = ordinary_path(scale * np.array([high, low]), accuracy, high / first)
            sigma = _next_sigma((high, task.sigma(upper)), low, task.sigma(lower))
            along = min(max((high - sigma) / (high - low), 0.0), 1.0)
            coef = (1 - along) * upper + along * lower
            missed = max(sigma - high, low - sigma, 0.0)
            if sigma == 0 or max(error, missed**2 / (high * first)) <= tol:
                break
            narrowest = 0.45 * math.sqrt(tol * sigma * first / _BENDING)
            reach = min(max(_NARROWING * (high - low + 2 * missed), narrowest), sigma / 3)
            high, low = sigma + reach, sigma - reach
        yield {"coef": coef}


def _next_sigma(previous: tuple[float, float] | None, sigma: float, seen: float) -> float:
    """Take a secant step: on a fixed support, seen² is affine in sigma²."""
    if previous is None or previous[0] == sigma:
        return seen
    slope = (previous[1] ** 2 - seen**2) / (previous[0] ** 2 - sigma**2)
    if not 0 < slope < 1:
        return seen
    fixed = math.sqrt(max(seen**2 - slope * sigma**2, 0.0) / (1 - slope))
    return min(max(fixed, seen / _LONGEST_JUMP), seen * _LONGEST_JUMP)


def cut_path(
    task: Fit, alphas: Array, coefs: Array, variances: Array | None = None
) -> Iterator[dict[str, Array]]:
    """Yield, for each scale, the point of a Lasso path where α = σ̂ × weight, or its end.

    ``coefs`` has a column for each of the ``alphas``, and ``variances`` σ̂² there, if it is known.
    """
    if variances is None:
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
