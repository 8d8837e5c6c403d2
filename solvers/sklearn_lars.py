from collections.abc import Iterator
from typing import Any

from sqrtbench.plugins import Fit, PeerSolver, cut_path


class Solver(PeerSolver):
    """scikit-learn's lars_path, cut where it solves the square-root Lasso."""

    name = "sklearn-lars"
    package = "sklearn"
    takes_sparse = False
    # It has no tolerance, so it gets the number of steps that just reaches the target.
    sampling_strategy = "iteration"

    def fit(self, task: Fit, n_steps: int) -> Iterator[dict[str, Any]]:
        from sklearn import config_context
        from sklearn.linear_model import lars_path

        task = task.centred()
        with config_context(assume_finite=True, skip_parameter_validation=True):
            path = lars_path(task.X, task.y, Gram="auto", method="lasso", max_iter=n_steps)
        return cut_path(task, path[0], path[2])
