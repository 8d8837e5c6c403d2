from collections.abc import Iterator
from typing import Any

from sqrtbench.plugins import Fit, ManyPeerSolver, cut_path


class Solver(ManyPeerSolver):
    """scikit-learn's lars_path, cut where it solves the square-root Lasso.

    It takes float32, but then misses 1e-6 on correlated columns, so it is given float64.
    """

    name = "sklearn-lars"
    package = "sklearn"
    takes_sparse = False
    takes_positive = True
    scales_y = True
    # It has no tolerance, so it gets the number of steps that just reaches the target.
    sampling_strategy = "iteration"

    def fit(self, task: Fit, n_steps: int) -> Iterator[dict[str, Any]]:
        from sklearn import config_context
        from sklearn.linear_model import lars_path, lars_path_gram

        task = task.centred()
        (n, p), options = task.X.shape, {"method": "lasso", "max_iter": n_steps}
        options["positive"] = self.positive
        # Each step reads X, or else a Gram matrix that takes about p / 20 such reads to make.
        n_responses = 1 if self.Y is None else self.Y.shape[1]
        moments = self.moments(task) if n_steps * n_responses >= p / 40 else None
        with config_context(assume_finite=True, skip_parameter_validation=True):
            if moments is None:
                alphas, _, coefs = lars_path(task.X, task.y, **options)
            else:
                alphas, _, coefs = lars_path_gram(moments.Xy, moments.gram, n_samples=n, **options)
        if self.positive and len(alphas) > 1 and alphas[-1] == 0:
            # It calls its last knot 0 even where it has stopped short of that.
            alphas[-1] = max((task.X.T @ (task.y - task.X @ coefs[:, -1])).max() / n, 0)
        return cut_path(task, alphas, coefs, (moments or task).sigma(coefs.T) ** 2)
