from collections.abc import Iterator
from typing import Any

import numpy as np

from sqrtbench.plugins import Array, Fit, PeerSolver, alternate


class Solver(PeerSolver):
    """sortedl1's Slope (Larsson et al., 2023), alternated with the noise level."""

    name = "sortedl1"
    package = "sortedl1"
    solves_slope = True

    def fit(self, task: Fit, tol: float) -> Iterator[dict[str, Any]]:
        from sklearn import config_context
        from sortedl1 import Slope

        task = task.centred()

        def ordinary(alpha: float, accuracy: float, share: float) -> Array:
            model = Slope(task.weights, alpha, task.fit_intercept, tol=accuracy)
            return np.atleast_1d(model.fit(task.X, task.y).coef_)

        with config_context(assume_finite=True):
            yield from alternate(ordinary, task, tol)
