from collections.abc import Iterator
from typing import Any

import numpy as np

from sqrtbench.plugins import Array, Fit, PeerSolver, alternate


class Solver(PeerSolver):
    """sortedl1's Slope (Larsson et al., 2023), alternated with the noise level."""

    name = "sortedl1"
    package = "sortedl1"
    solves_slope = True
    scales_y = True
    # The warm-started steps by which each fit comes down to its strength. Each is solved in
    # full, so more than one seldom pays. No other setting beat the library's own on most cases.
    parameters = {"steps": [1], "screening": ["strong"], "hybrid_cd_type": ["cyclical"]}

    def fit(self, task: Fit, tol: float) -> Iterator[dict[str, Any]]:
        from sklearn import config_context
        from sortedl1 import Slope

        task = task.centred()
        X, y, weights = task.X, task.y, task.weights
        options = {"screening": self.screening, "hybrid_cd_type": self.hybrid_cd_type}
        # A path would otherwise end early.
        whole = {"tol_dev_change": 0, "tol_dev_ratio": 1, "max_clusters": len(weights) + 1}
        top = 0.0
        if self.steps > 1:
            top = np.max(np.sort(np.abs(X.T @ y))[::-1].cumsum() / weights.cumsum()) / len(y)

        def ordinary(alpha: float, accuracy: float, share: float) -> Array:
            model = Slope(weights, alpha, task.fit_intercept, tol=accuracy, **options)
            if alpha >= top:
                return np.atleast_1d(model.fit(X, y).coef_)
            alphas = np.geomspace(top, alpha, self.steps + 1)[1:]
            return model.path(X, y, alphas, **whole).coefs.reshape(len(weights), -1)[:, -1]

        with config_context(assume_finite=True):
            yield from alternate(ordinary, task, tol)
