from collections.abc import Iterator
from typing import Any

import numpy as np

from sqrtbench.plugins import Array, Fit, PeerSolver, follow_path


class Solver(PeerSolver):
    """sortedl1's Slope (Larsson et al., 2023), along its path to each noise level."""

    name = "sortedl1"
    package = "sortedl1"
    solves_slope = True
    scales_y = True
    # The warm-started steps by which each call comes down to its first strength. Each is solved in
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
        if self.steps > 1:
            top = np.max(np.sort(np.abs(X.T @ y))[::-1].cumsum() / weights.cumsum()) / len(y)

        def ordinary_path(alphas: Array, accuracy: float, share: float, start: Array) -> Array:
            model, path = Slope(weights, 1.0, task.fit_intercept, tol=accuracy, **options), alphas
            if self.steps > 1:
                path = np.append(np.geomspace(top, alphas[0], self.steps + 1)[1:-1], alphas)
            return model.path(X, y, path, **whole).coefs.reshape(len(weights), -1).T[-len(alphas) :]

        with config_context(assume_finite=True):
            yield from follow_path(ordinary_path, task, tol)
