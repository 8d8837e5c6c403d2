import math
import warnings
from typing import Any

import numpy as np

from sqrtbench.core.types import Array, Matrix
from sqrtbench.harness.plugins import PeerSolver, is_slope

# Slope's cone program has p² constraints, and would exhaust the memory beyond this p.
MOST_SLOPE_FEATURES = 1000


class Solver(PeerSolver):
    """The whole cone program, modelled in CVXPY and solved by Clarabel."""

    name = "cvxpy"
    package = "cvxpy"
    solves_slope = True

    def skip(
        self, X: Matrix, y: Array, weights: Array, fit_intercept: bool
    ) -> tuple[bool, str | None]:
        if is_slope(weights) and len(weights) > MOST_SLOPE_FEATURES:
            return True, f"Slope takes it p² constraints, too many above p = {MOST_SLOPE_FEATURES}"
        return super().skip(X, y, weights, fit_intercept)

    def fit(
        self, X: Matrix, y: Array, weights: Array, fit_intercept: bool, tol: float
    ) -> dict[str, Any]:
        import cvxpy

        cp: Any = cvxpy
        y = y - y.mean() if fit_intercept else y
        length, weights = np.linalg.norm(y) or 1.0, weights * math.sqrt(len(y))
        coef, residual = cp.Variable(len(weights)), cp.Variable(len(y))
        fit = X @ coef + (cp.Variable() if fit_intercept else 0) + residual == y / length
        if is_slope(weights):
            penalty = cp.dotsort(cp.abs(coef), weights)
        else:
            penalty = weights[0] * cp.norm1(coef)
        program = cp.Problem(cp.Minimize(cp.norm2(residual) + penalty), [fit])
        try:
            program.solve(cp.CLARABEL, tol_gap_abs=0.0, tol_gap_rel=tol, tol_feas=tol)
        except cp.SolverError as error:
            # It refuses to answer when asked for more accuracy than it has.
            warnings.warn(str(error), stacklevel=1)
        if coef.value is None:
            return {"coef": np.zeros(len(weights))}
        return {"coef": length * coef.value, "dual": -fit.dual_value / math.sqrt(len(y))}
