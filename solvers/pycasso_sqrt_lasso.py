import math
import warnings
from typing import Any

import numpy as np

from sqrtbench.core.types import Array, Matrix
from sqrtbench.harness.peers import without_intercept
from sqrtbench.harness.plugins import PeerSolver


class Solver(PeerSolver):
    """pycasso's pathwise square-root Lasso (Ge et al., 2019)."""

    name = "pycasso"
    package = "pycasso"
    takes_sparse = False
    parameters = {"path_length": [5]}

    def fit(
        self, X: Matrix, y: Array, weights: Array, fit_intercept: bool, tol: float
    ) -> dict[str, Any]:
        import pycasso

        X, y, _ = without_intercept(X, y, fit_intercept)
        weight, coef = weights[0], np.zeros(len(weights))
        top = np.abs(X.T @ y).max() / (math.sqrt(len(y)) * np.linalg.norm(y) or 1.0)
        if weight >= top:
            return {"coef": coef}
        path = np.geomspace(top, weight, self.path_length + 1)[1:]
        model = pycasso.Solver(
            X, y, path, "sqrtlasso", useintercept=False, standardize=False, prec=tol, max_ite=10**5
        )
        try:
            model.train()
        except pycasso.core.PycassoError as error:
            # Giving up is its answer near zero residual, not a crash.
            warnings.warn(str(error), stacklevel=1)
            return {"coef": coef}
        # A path cut short ends at other weights, and is scored as the miss that it is.
        return {"coef": model.coef()["beta"][-1]}
