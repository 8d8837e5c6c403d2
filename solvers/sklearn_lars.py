from collections.abc import Iterator
from typing import Any

import numpy as np

from sqrtbench.plugins import Fit, PeerSolver, cut_path

# A smaller variance would be lost to rounding if it came from the Gram matrix.
LEAST_VARIANCE = 1e-4


class Solver(PeerSolver):
    """scikit-learn's lars_path, cut where it solves the square-root Lasso."""

    name = "sklearn-lars"
    package = "sklearn"
    takes_sparse = False
    scales_y = True
    # It has no tolerance, so it gets the number of steps that just reaches the target.
    sampling_strategy = "iteration"

    def fit(self, task: Fit, n_steps: int) -> Iterator[dict[str, Any]]:
        from sklearn import config_context
        from sklearn.linear_model import lars_path, lars_path_gram

        task = task.centred()
        X, y, options = task.X, task.y, {"method": "lasso", "max_iter": n_steps}
        with config_context(assume_finite=True, skip_parameter_validation=True):
            # Each step reads X, or else a Gram matrix that takes about p / 20 such reads to make.
            if X.shape[0] <= X.shape[1] or n_steps < X.shape[1] / 40:
                alphas, _, coefs = lars_path(X, y, **options)
                return cut_path(task, alphas, coefs)
            gram, Xy = X.T @ X, X.T @ y
            alphas, _, coefs = lars_path_gram(Xy, gram, n_samples=len(y), **options)
        # At a knot, optimality gives ‖X coef‖² = coef·Xy − n α ‖coef‖₁.
        variances = (y @ y - Xy @ coefs) / len(y) - alphas * np.abs(coefs).sum(axis=0)
        return cut_path(
            task, alphas, coefs, variances if variances.min() > LEAST_VARIANCE else None
        )
