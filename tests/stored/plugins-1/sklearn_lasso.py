from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from sqrtbench.core.types import Array
from sqrtbench.harness.peers import Fit, alternate
from sqrtbench.harness.plugins import PeerSolver


class Solver(PeerSolver):
    """scikit-learn's Lasso, warm-started and alternated with the noise level."""

    name = "sklearn-lasso"
    package = "sklearn"

    def fit(self, task: Fit, tol: float) -> Iterator[dict[str, Any]]:
        from sklearn import config_context
        from sklearn.linear_model import Lasso

        task = task.centred()
        model = Lasso(
            fit_intercept=task.fit_intercept, copy_X=False, max_iter=10**6, warm_start=True
        )
        X = task.X if sparse.issparse(task.X) else np.asfortranarray(task.X)
        if not sparse.issparse(X) and X.shape[0] > X.shape[1]:
            model.precompute = X.T @ X

        def ordinary(alpha: float, accuracy: float, share: float) -> Array:
            model.alpha, model.tol = alpha * task.weights[0], accuracy * share
            return model.fit(X, task.y, check_input=False).coef_

        with config_context(assume_finite=True, skip_parameter_validation=True):
            yield from alternate(ordinary, task, tol)
