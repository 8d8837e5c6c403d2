import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from sqrtbench.plugins import Fit, PeerSolver


class Solver(PeerSolver):
    """skglm's PDCD_WS: primal-dual coordinate descent (Fercoq and Bianchi, 2019)."""

    name = "skglm-pdcd"
    package = "skglm"
    takes_sparse = False

    def fit(self, task: Fit, tol: float) -> Iterator[dict[str, Any]]:
        from skglm.experimental import PDCD_WS, SqrtQuadratic
        from skglm.penalties import L1

        X, y, weights, _, scales = task.centred()
        # It divides by each column's norm.
        used = X.any(axis=0)
        X = X if used.all() else np.asfortranarray(X[:, used])
        # y's scale sets the balance of its primal and dual steps. Of those tried,
        # a standard deviation of 10 solved the most cases.
        unit = math.sqrt(y @ y / len(y)) / 10 or 1.0
        y, inner, fitted = y / unit, np.zeros(X.shape[1]), np.zeros(len(y))
        for alpha in weights[0] * math.sqrt(len(y)) * scales:
            dual = (fitted - y) / (np.linalg.norm(fitted - y) or 1.0)
            solver = PDCD_WS(tol=tol, max_iter=100_000, dual_init=dual)
            solver.solve(X, y, SqrtQuadratic(), L1(alpha), inner, fitted)
            coef = np.zeros(len(used))
            coef[used] = unit * inner
            yield {"coef": coef}
