import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from sqrtbench.plugins import Array, Fit, PeerSolver, alternate

# A smaller variance would be lost to rounding if it came from the Gram matrix.
LEAST_VARIANCE = 1e-4


class Solver(PeerSolver):
    """scikit-learn's coordinate descent, warm-started and alternated with the noise level."""

    name = "sklearn-lasso"
    package = "sklearn"
    scales_y = True

    def fit(self, task: Fit, tol: float) -> Iterator[dict[str, Any]]:
        from sklearn import config_context
        from sklearn.linear_model import enet_path

        task = task.centred()
        X, y = task.X if sparse.issparse(task.X) else np.asfortranarray(task.X), task.y
        (n, p), coef = X.shape, np.zeros(X.shape[1])
        options: dict[str, Any] = {"precompute": False}
        sigma_of = None
        if task.fit_intercept:
            options |= {"X_offset": np.ravel(X.sum(axis=0)) / n, "X_scale": np.ones(p)}
        elif not sparse.issparse(X) and n > p:
            gram, Xy = X.T @ X, X.T @ y
            options |= {"precompute": gram, "Xy": Xy}

            def sigma_of(coef: Array) -> float:
                variance = (y @ y + coef @ (gram @ coef - 2 * Xy)) / n
                return math.sqrt(variance) if variance > LEAST_VARIANCE else task.sigma(coef)

        def ordinary(alpha: float, accuracy: float, share: float) -> Array:
            alphas, tol = [alpha * task.weights[0]], accuracy * share
            coef[:] = enet_path(
                X,
                y,
                l1_ratio=1.0,
                alphas=alphas,
                coef_init=coef,
                copy_X=False,
                check_input=False,
                tol=tol,
                max_iter=10**6,
                **options,
            )[1][:, 0]
            return coef

        with config_context(assume_finite=True, skip_parameter_validation=True):
            yield from alternate(ordinary, task, tol, sigma_of)
