"""The square-root Lasso that has the same solution as a given ordinary Lasso."""

from functools import cache

import numpy as np

from sqrtbench.algorithms.solve import solve
from sqrtbench.core.problem import Problem
from sqrtbench.core.types import Array, Matrix
from sqrtbench.models.tuning import fraction_of_zeroing, require_between

# The weight is rounded, so that every machine builds the same problem.
_DIGITS = 7


def like_ordinary(X: Matrix, y: Array, fraction: float, fit_intercept: bool = False) -> float:
    """Return the weight w that gives the solution of ``‖y − Xβ‖²/2 + λ‖β‖₁``.

    Parameters
    ----------
    X, y, fit_intercept
        As for `Problem`.
    fraction : float
        λ over ‖Xᵀy‖∞.

    Returns
    -------
    float
        The root of n w σ̂(w) = λ, whose left side rises with w.
    """
    from scipy.optimize import brentq

    require_between("ordinary", fraction, 0, 1)
    top = float(fraction_of_zeroing(X, y, np.ones(X.shape[1]), 1, fit_intercept)[0])
    start, first_sigma = None, solve(Problem(X, y, top, fit_intercept)).sigma
    if first_sigma == 0:
        return top

    @cache
    def excess(reg: float) -> float:
        nonlocal start
        start = solve(Problem(X, y, reg * top, fit_intercept), tol=1e-11, start=start)
        return reg * start.sigma / first_sigma - fraction

    # The root is approached from above, as small weights are slow to solve.
    high, low = 1.0, 0.5
    while excess(low) > 0:
        high, low = low, low / 2
    return float(f"{top * brentq(excess, low, high, rtol=1e-10, xtol=1e-300):.{_DIGITS}g}")
