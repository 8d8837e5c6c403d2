from typing import Any

from sqrtbench.core.types import Array, Matrix
from sqrtbench.harness.peers import cut_path, without_intercept
from sqrtbench.harness.plugins import PeerSolver


class Solver(PeerSolver):
    """scikit-learn's lars_path, cut where it solves the square-root Lasso."""

    name = "sklearn-lars"
    package = "sklearn"
    takes_sparse = False
    # It has no tolerance, so it gets the number of steps that just reaches the target.
    sampling_strategy = "iteration"

    def fit(
        self, X: Matrix, y: Array, weights: Array, fit_intercept: bool, n_steps: int
    ) -> dict[str, Any]:
        from sklearn import config_context
        from sklearn.linear_model import lars_path

        X, y, _ = without_intercept(X, y, fit_intercept)
        with config_context(assume_finite=True, skip_parameter_validation=True):
            alphas, _, coefs = lars_path(X, y, Gram="auto", method="lasso", max_iter=n_steps)
        return {"coef": cut_path(X, y, weights[0], alphas, coefs)}
