import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from sqrtbench.plugins import Fit, ManyPeerSolver


class Solver(ManyPeerSolver):
    """skglm's SqrtLasso: proximal Newton on working sets (Bertrand et al., 2022)."""

    name = "skglm"
    package = "skglm"
    scales_y = True

    def fit(self, task: Fit, tol: float) -> Iterator[dict[str, Any]]:
        from skglm.experimental import SqrtLasso

        # It gives up once the residual is small beside y, so y must not keep its mean.
        task = task.centred()
        alphas = task.weights[0] * math.sqrt(len(task.y)) * task.scales
        if len(alphas) > 1:
            yield from self.warm_started(task, alphas, tol)
            return
        model = SqrtLasso(alphas[0], 1000, tol=tol * alphas[0], fit_intercept=task.fit_intercept)
        yield {"coef": model.fit(task.X, task.y).coef_}

    def warm_started(self, task: Fit, alphas: Any, tol: float) -> Iterator[dict[str, Any]]:
        """Run the solver behind SqrtLasso, whose own ``path`` starts cold at each step."""
        from skglm.experimental import SqrtQuadratic
        from skglm.penalties import L1
        from skglm.solvers import ProxNewton

        n_features = len(task.weights)
        coef, fitted = np.zeros(n_features + task.fit_intercept), np.zeros(len(task.y))
        for alpha in alphas:
            solver = ProxNewton(max_iter=1000, tol=tol * alpha, fit_intercept=task.fit_intercept)
            try:
                solver.solve(task.X, task.y, SqrtQuadratic(), L1(alpha), coef, fitted)
            except ValueError as error:
                if "SmallResidual" not in str(error):
                    raise
                warnings.warn("It gave up, as the residual became small.", stacklevel=1)
            yield {"coef": coef[:n_features].copy()}
