import math
import warnings
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from sqrtbench.plugins import Array, Fit, Matrix, PeerSolver, is_slope

# Slope's cone program has p² constraints, and would exhaust the memory beyond this p.
MOST_SLOPE_FEATURES = 1000


class Solver(PeerSolver):
    """The whole cone program, modelled in CVXPY and solved by Clarabel."""

    name = "cvxpy"
    package = "cvxpy"
    solves_slope = takes_positive = takes_groups = True

    def skip(
        self, X: Matrix, y: Array, weights: Array, fit_intercept: bool
    ) -> tuple[bool, str | None]:
        if is_slope(weights) and len(weights) > MOST_SLOPE_FEATURES:
            return (
                True,
                f"Slope takes it p² constraints, too many above p = {MOST_SLOPE_FEATURES}",
            )
        return super().skip(X, y, weights, fit_intercept)

    def fit(self, task: Fit, tol: float) -> Iterator[dict[str, Any]]:
        import cvxpy

        cp: Any = cvxpy
        X, y, weights, fit_intercept, scales = task.centred()
        length, root_n = np.linalg.norm(y) or 1.0, math.sqrt(len(y))
        coef, residual = cp.Variable(X.shape[1], nonneg=self.positive), cp.Variable(len(y))
        fit = X @ coef + (cp.Variable() if fit_intercept else 0) + residual == y / length
        sizes = coef if self.positive else cp.abs(coef)
        if self.feature_groups is not None:
            ends = np.bincount(self.feature_groups).cumsum()
            runs = pairwise([0, *ends])
            sizes = cp.hstack([math.sqrt(b - a) * cp.norm2(coef[a:b]) for a, b in runs])
        penalty = cp.dotsort(sizes, weights) if is_slope(weights) else weights[0] * cp.sum(sizes)
        options: dict[str, Any] = {"tol_gap_abs": 0.0, "tol_gap_rel": tol, "tol_feas": tol}
        options |= {"direct_solve_method": "qdldl", "max_threads": self.threads}
        # With a parameter a path is modelled once, but a single solve takes longer to model.
        scale = cp.Parameter(nonneg=True) if len(scales) > 1 else root_n * scales[0]
        program = cp.Problem(cp.Minimize(cp.norm2(residual) + scale * penalty), [fit])
        for value in root_n * scales:
            if len(scales) > 1:
                scale.value = value
            try:
                program.solve(cp.CLARABEL, **options)
            except cp.SolverError as error:
                # It refuses to answer when asked for more accuracy than it has.
                warnings.warn(str(error), stacklevel=1)
                coef.value = None
            if program.status not in (None, cp.OPTIMAL):
                warnings.warn(f"Clarabel ended as {program.status}.", stacklevel=1)
            if coef.value is None:
                yield {"coef": np.zeros(X.shape[1]), "dual": np.zeros(len(y))}
            else:
                yield {"coef": length * coef.value, "dual": -fit.dual_value / root_n}
