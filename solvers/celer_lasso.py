from collections.abc import Iterator
from typing import Any

from sqrtbench.plugins import Array, Fit, PeerSolver, alternate


class Solver(PeerSolver):
    """celer's Lasso (Massias et al., 2018), warm-started and alternated with the noise level."""

    name = "celer"
    package = "celer"

    def fit(self, task: Fit, tol: float) -> Iterator[dict[str, Any]]:
        from celer import Lasso
        from sklearn import config_context

        task = task.centred()
        model = Lasso(fit_intercept=task.fit_intercept, max_iter=1000, warm_start=True)
        model.copy_X = False

        def ordinary(alpha: float, accuracy: float, share: float) -> Array:
            model.alpha, model.tol = alpha * task.weights[0], accuracy * share
            return model.fit(task.X, task.y).coef_

        with config_context(assume_finite=True, skip_parameter_validation=True):
            yield from alternate(ordinary, task, tol)
