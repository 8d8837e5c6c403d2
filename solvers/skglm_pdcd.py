import math
from typing import Any

import numpy as np

from sqrtbench.core.types import Array, Matrix
from sqrtbench.harness.peers import without_intercept
from sqrtbench.harness.plugins import PeerSolver


class Solver(PeerSolver):
    """skglm's PDCD_WS: primal-dual coordinate descent (Fercoq and Bianchi, 2019)."""

    name = "skglm-pdcd"
    package = "skglm"
    takes_sparse = False

    def fit(
        self, X: Matrix, y: Array, weights: Array, fit_intercept: bool, tol: float
    ) -> dict[str, Any]:
        from skglm.experimental import PDCD_WS, SqrtQuadratic
        from skglm.penalties import L1

        X, y, _ = without_intercept(X, y, fit_intercept)
        # Its steps suit a y of norm 1, and it divides by each column's norm.
        length = np.linalg.norm(y) or 1.0
        used = X.any(axis=0)
        X = X if used.all() else np.asfortranarray(X[:, used])
        solver = PDCD_WS(tol=tol, max_iter=100_000, dual_init=-y / length)
        penalty = L1(weights[0] * math.sqrt(len(y)))
        coef = np.zeros(len(used))
        coef[used] = length * solver.solve(X, y / length, SqrtQuadratic(), penalty)[0]
        return {"coef": coef}
