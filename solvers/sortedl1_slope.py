from typing import Any

import numpy as np

from sqrtbench.core.types import Array, Matrix
from sqrtbench.harness.peers import alternate, without_intercept
from sqrtbench.harness.plugins import PeerSolver


class Solver(PeerSolver):
    """sortedl1's Slope (Larsson et al., 2023), alternated with the noise level."""

    name = "sortedl1"
    package = "sortedl1"
    solves_slope = True

    def fit(
        self, X: Matrix, y: Array, weights: Array, fit_intercept: bool, tol: float
    ) -> dict[str, Any]:
        from sklearn import config_context
        from sortedl1 import Slope

        X, y, centred = without_intercept(X, y, fit_intercept)

        def ordinary(sigma: float, accuracy: float, share: float) -> Array:
            model = Slope(lam=weights, alpha=sigma, fit_intercept=centred, tol=accuracy)
            return np.atleast_1d(model.fit(X, y).coef_)

        with config_context(assume_finite=True):
            return {"coef": alternate(ordinary, X, y, centred, tol)}
