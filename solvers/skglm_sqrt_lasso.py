import math
from typing import Any

from sqrtbench.core.types import Array, Matrix
from sqrtbench.harness.peers import without_intercept
from sqrtbench.harness.plugins import PeerSolver


class Solver(PeerSolver):
    """skglm's SqrtLasso: proximal Newton on working sets (Bertrand et al., 2022)."""

    name = "skglm"
    package = "skglm"

    def fit(
        self, X: Matrix, y: Array, weights: Array, fit_intercept: bool, tol: float
    ) -> dict[str, Any]:
        from skglm.experimental import SqrtLasso

        # It gives up once the residual is small beside y, so y must not keep its mean.
        X, y, fit_intercept = without_intercept(X, y, fit_intercept)
        alpha = weights[0] * math.sqrt(len(y))
        model = SqrtLasso(alpha, tol=tol * alpha, max_iter=1000, fit_intercept=fit_intercept)
        return {"coef": model.fit(X, y).coef_}
