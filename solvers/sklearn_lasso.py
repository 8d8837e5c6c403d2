from typing import Any

import numpy as np
from scipy import sparse

from sqrtbench.core.types import Array, Matrix
from sqrtbench.harness.peers import alternate, without_intercept
from sqrtbench.harness.plugins import PeerSolver


class Solver(PeerSolver):
    """scikit-learn's Lasso, warm-started and alternated with the noise level."""

    name = "sklearn-lasso"
    package = "sklearn"

    def fit(
        self, X: Matrix, y: Array, weights: Array, fit_intercept: bool, tol: float
    ) -> dict[str, Any]:
        from sklearn import config_context
        from sklearn.linear_model import Lasso

        X, y, centred = without_intercept(X, y, fit_intercept)
        gram: Any = False
        if not sparse.issparse(X):
            X = np.asfortranarray(X)
            gram = X.T @ X if len(y) > len(weights) else False
        model = Lasso(
            fit_intercept=centred, precompute=gram, copy_X=False, max_iter=10**6, warm_start=True
        )

        def ordinary(sigma: float, accuracy: float, share: float) -> Array:
            model.alpha, model.tol = sigma * weights[0], accuracy * share
            return model.fit(X, y, check_input=False).coef_

        with config_context(assume_finite=True, skip_parameter_validation=True):
            return {"coef": alternate(ordinary, X, y, centred, tol)}
