from typing import Any

from sqrtbench.core.types import Array, Matrix
from sqrtbench.harness.peers import alternate, without_intercept
from sqrtbench.harness.plugins import PeerSolver


class Solver(PeerSolver):
    """celer's Lasso (Massias et al., 2018), warm-started and alternated with the noise level."""

    name = "celer"
    package = "celer"

    def fit(
        self, X: Matrix, y: Array, weights: Array, fit_intercept: bool, tol: float
    ) -> dict[str, Any]:
        from celer import Lasso
        from sklearn import config_context

        X, y, centred = without_intercept(X, y, fit_intercept)
        model = Lasso(fit_intercept=centred, max_iter=1000, warm_start=True)

        def ordinary(sigma: float, accuracy: float, share: float) -> Array:
            model.alpha, model.tol = sigma * weights[0], accuracy * share
            return model.fit(X, y).coef_

        with config_context(assume_finite=True, skip_parameter_validation=True):
            return {"coef": alternate(ordinary, X, y, centred, tol)}
