# /// script
# dependencies = ["python-glmnet>=2.6"]
# tool.sqrtbench.only-when-named = true
# ///
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from sqrtbench.plugins import Array, Fit, PeerSolver, follow_path

# Its tolerance is on the change in a sweep, which is far less than the error left.
TIGHTER = 0.01


class Solver(PeerSolver):
    """glmnet's Lasso (Friedman, Hastie and Tibshirani, 2010), through python-glmnet."""

    name = "glmnet"
    package = "glmnet"
    how_to_install = "`sqrtbench run` gives it an environment of its own"
    scales_y = True

    def fit(self, task: Fit, tol: float) -> Iterator[dict[str, Any]]:
        from glmnet import ElasticNet
        from sklearn import config_context

        # It fits an intercept itself.
        task = task._replace(y=task.y - task.y.mean()) if task.fit_intercept else task
        X, y = task.X, task.y
        if not task.fit_intercept:
            # It drops every constant column, though without an intercept they matter. A row of
            # zeros leaves the problem as it is, and no column constant but those of zeros.
            stack = sparse.vstack if sparse.issparse(X) else np.vstack
            X, y = stack([X, 0 * X[:1]]), np.append(y, 0.0)
        # Each call would convert it to rows, only to check it.
        X = X.tocsr() if sparse.issparse(X) else X
        weight = task.weights[0] * len(task.y) / len(y)
        options = {"standardize": False, "fit_intercept": task.fit_intercept, "n_splits": 0}

        def ordinary_path(alphas: Array, accuracy: float, share: float, start: Array) -> Array:
            tol = TIGHTER * accuracy * share**2
            model = ElasticNet(lambda_path=weight * alphas, tol=tol, max_iter=10**8, **options)
            return model.fit(X, y).coef_path_.T

        with config_context(assume_finite=True):
            yield from follow_path(ordinary_path, task, tol)
