from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from sqrtbench.plugins import Array, Fit, ManyPeerSolver, follow_path


class Solver(ManyPeerSolver):
    """scikit-learn's coordinate descent, warm-started along its path to each noise level."""

    name = "sklearn-lasso"
    package = "sklearn"
    scales_y = True

    def fit(self, task: Fit, tol: float) -> Iterator[dict[str, Any]]:
        from sklearn import config_context
        from sklearn.linear_model import enet_path

        task = task.centred()
        X, (n, p) = task.X if sparse.issparse(task.X) else np.asfortranarray(task.X), task.X.shape
        options: dict[str, Any] = {"l1_ratio": 1.0, "max_iter": 10**6, "precompute": False}
        options |= {"copy_X": False, "check_input": False}
        if task.fit_intercept:
            options |= {"X_offset": np.ravel(X.sum(axis=0)) / n, "X_scale": np.ones(p)}
        if moments := self.moments(task):
            options |= {"precompute": moments.gram, "Xy": moments.Xy}

        def ordinary_path(alphas: Array, accuracy: float, share: float, start: Array) -> Array:
            path, tol = alphas * task.weights[0], accuracy * share
            return enet_path(X, task.y, alphas=path, coef_init=start, tol=tol, **options)[1].T

        with config_context(assume_finite=True, skip_parameter_validation=True):
            yield from follow_path(ordinary_path, task, tol, moments, cheap_calls=True)
