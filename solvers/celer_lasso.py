import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from sqrtbench.plugins import Array, Fit, ManyPeerSolver, follow_path


class Solver(ManyPeerSolver):
    """celer's Lasso (Massias et al., 2018), warm-started along its path to each noise level."""

    name = "celer"
    package = "celer"
    if sys.version_info >= (3, 14):
        how_to_install = "it has no wheel for this Python, so `pip install celer` must compile it"
    takes_positive = takes_groups = True
    scales_y = True
    # Under this, rounding can keep its own gap from ever getting there.
    float32_down_to = 1e-5

    def set_penalty(self, positive: bool, feature_groups: Any) -> None:
        if positive and feature_groups is not None:
            raise NotImplementedError("its groups cannot be positive")
        super().set_penalty(positive, feature_groups)

    def fit(self, task: Fit, tol: float) -> Iterator[dict[str, Any]]:
        from celer import celer_path
        from sklearn import config_context

        task = task.centred()
        X, (n, p) = task.X if sparse.issparse(task.X) else np.asfortranarray(task.X), task.X.shape
        options: dict[str, Any] = {"max_iter": 1000, "prune": False, "pb": "lasso"}
        options["positive"] = self.positive
        if self.feature_groups is not None:
            sizes = np.bincount(self.feature_groups)
            weights = np.sqrt(sizes, dtype=X.dtype)
            options |= {"pb": "grouplasso", "groups": sizes.tolist(), "weights": weights}
        if task.fit_intercept:
            options |= {"X_offset": np.ravel(X.sum(axis=0)) / n, "X_scale": np.ones(p, X.dtype)}

        def ordinary_path(alphas: Array, accuracy: float, share: float, start: Array) -> Array:
            path, tol = alphas * task.weights[0], accuracy * share
            # All its arrays must be of one type.
            path, start = path.astype(X.dtype), start.astype(X.dtype, copy=False)
            found = celer_path(X, task.y, alphas=path, coef_init=start, tol=tol, **options)
            return found[1].T

        with config_context(assume_finite=True, skip_parameter_validation=True):
            yield from follow_path(ordinary_path, task, tol, cheap_calls=True, **self.structure)
