# /// script
# dependencies = ["python-glmnet>=2.6"]
# tool.sqrtbench.only-when-named = true
# ///
from collections.abc import Iterator
from typing import Any

from sqrtbench.plugins import Array, Fit, PeerSolver, bracket

# Its tolerance is on the change in a sweep, which is far less than the error left.
TIGHTER = 0.01


class Solver(PeerSolver):
    """glmnet's Lasso (Friedman, Hastie and Tibshirani, 2010), through python-glmnet."""

    name = "glmnet"
    package = "glmnet"
    how_to_install = "`sqrtbench run` gives it an environment of its own"
    scales_y = True

    def fit(self, task: Fit, tol: float) -> Iterator[dict[str, Any]]:
        from glmnet import ElasticNet
        from sklearn import config_context

        # It fits an intercept itself.
        task = task._replace(y=task.y - task.y.mean()) if task.fit_intercept else task
        options = {"standardize": False, "fit_intercept": task.fit_intercept, "n_splits": 0}

        def ordinary_path(alphas: Array, accuracy: float, share: float) -> Array:
            path, tol = alphas * task.weights[0], TIGHTER * accuracy * share**2
            model = ElasticNet(lambda_path=path, tol=tol, max_iter=10**8, **options)
            return model.fit(task.X, task.y).coef_path_.T

        with config_context(assume_finite=True):
            yield from bracket(ordinary_path, task, tol)
