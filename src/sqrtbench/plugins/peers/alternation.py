"""Finding the noise level one fit at a time, for a solver of the ordinary Lasso or Slope."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from .task import Array, Fit

# The first ordinary fit only has to find σ̂ roughly.
FIRST_ACCURACY = 1e-2
# Extrapolation may put σ̂ at most this many times under the residual just seen.
_LONGEST_JUMP = 3.0
MOST_CALLS = 200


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
    coef = np.zeros(task.X.shape[1])
    for scale in task.scales:
        accuracy, previous = max(tol, FIRST_ACCURACY), None
        for _ in range(MOST_CALLS if sigma else 0):
            coef = ordinary(sigma * scale, accuracy, sigma / first)
            seen = (sigma_of or task.sigma)(coef)
            # σ̂'s error costs the objective about its square, or at zero residual σ̂ itself.
            error = (seen - sigma) ** 2 / (sigma * first)
            if seen == 0 or (accuracy <= tol and error <= tol):
                break
            accuracy = max(tol, min(accuracy, error / 10))
            previous, sigma = (sigma, seen), next_sigma(previous, sigma, seen)
        yield {"coef": coef.copy()}


def next_sigma(previous: tuple[float, float] | None, sigma: float, seen: float) -> float:
    """Take a secant step: on a fixed support, seen² is affine in sigma²."""
    if previous is None or previous[0] == sigma:
        return seen
    slope = (previous[1] ** 2 - seen**2) / (previous[0] ** 2 - sigma**2)
    if not 0 < slope < 1:
        return seen
    fixed = math.sqrt(max(seen**2 - slope * sigma**2, 0.0) / (1 - slope))
    return min(max(fixed, seen / _LONGEST_JUMP), seen * _LONGEST_JUMP)
