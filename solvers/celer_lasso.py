from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from sqrtbench.plugins import Array, Fit, PeerSolver, alternate


class Solver(PeerSolver):
    """celer's Lasso (Massias et al., 2018), warm-started and alternated with the noise level."""

    name = "celer"
    package = "celer"
    scales_y = True

    def fit(self, task: Fit, tol: float) -> Iterator[dict[str, Any]]:
        from celer import celer_path
        from sklearn import config_context

        task = task.centred()
        X, (n, p) = task.X if sparse.issparse(task.X) else np.asfortranarray(task.X), task.X.shape
        options: dict[str, Any] = {"max_iter": 1000, "prune": False}
        if task.fit_intercept:
            options |= {"X_offset": np.ravel(X.sum(axis=0)) / n, "X_scale": np.ones(p)}

        def ordinary(alpha: float, accuracy: float, share: float) -> Array:
            alphas, tol = [alpha * task.weights[0]], accuracy * share
            found = celer_path(X, task.y, "lasso", alphas=alphas, tol=tol, **options)
            options["coef_init"] = found[1][:, 0]
            return options["coef_init"]

        with config_context(assume_finite=True, skip_parameter_validation=True):
            yield from alternate(ordinary, task, tol)
