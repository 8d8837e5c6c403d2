from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from sqrtbench.plugins import Array, Fit, ManyPeerSolver, follow_path

# In float32, a fit that takes this many sweeps is probably held up by rounding.
MOST_SWEEPS_IN_FLOAT32 = 1000


class Solver(ManyPeerSolver):
    """scikit-learn's coordinate descent, warm-started along its path to each noise level."""

    name = "sklearn-lasso"
    package = "sklearn"
    takes_positive = True
    scales_y = True
    # Under this, rounding can keep its own gap from ever getting there.
    float32_down_to = 1e-5

    def fit(self, task: Fit, tol: float) -> Iterator[dict[str, Any]]:
        from sklearn import config_context
        from sklearn.linear_model import enet_path

        task = task.centred()
        X, (n, p) = task.X if sparse.issparse(task.X) else np.asfortranarray(task.X), task.X.shape
        is_single = X.dtype == np.float32
        most = MOST_SWEEPS_IN_FLOAT32 if is_single else 10**6
        options: dict[str, Any] = {"l1_ratio": 1.0, "max_iter": most, "precompute": False}
        options |= {"copy_X": False, "check_input": False, "return_n_iter": True}
        options["positive"] = self.positive
        if task.fit_intercept:
            options |= {"X_offset": np.ravel(X.sum(axis=0)) / n, "X_scale": np.ones(p, X.dtype)}
        if moments := self.moments(task):
            options |= {"precompute": moments.gram, "Xy": moments.Xy}

        def ordinary_path(alphas: Array, accuracy: float, share: float, start: Array) -> Array:
            path, tol = alphas * task.weights[0], accuracy * share
            start = start.astype(X.dtype, copy=False)
            found = enet_path(X, task.y, alphas=path, coef_init=start, tol=tol, **options)
            if is_single and max(found[3]) >= most:
                raise FloatingPointError
            return found[1].T

        with config_context(assume_finite=True, skip_parameter_validation=True):
            yield from follow_path(
                ordinary_path, task, tol, moments, cheap_calls=True, **self.structure
            )
