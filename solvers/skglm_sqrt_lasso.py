import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from sqrtbench.plugins import Array, Fit, ManyPeerSolver, alternate


class Solver(ManyPeerSolver):
    """skglm's SqrtLasso: proximal Newton on working sets (Bertrand et al., 2022)."""

    name = "skglm"
    package = "skglm"
    takes_positive = takes_groups = True
    scales_y = True

    def fit(self, task: Fit, tol: float) -> Iterator[dict[str, Any]]:
        from skglm.experimental import SqrtLasso

        # It gives up once the residual is small beside y, so y must not keep its mean.
        task = task.centred()
        alphas = task.weights[0] * math.sqrt(len(task.y)) * task.scales
        if self.feature_groups is not None:
            yield from self.by_groups(task, tol)
            return
        if len(alphas) > 1 or self.positive:
            yield from self.warm_started(task, alphas, tol)
            return
        model = SqrtLasso(alphas[0], 1000, tol=tol * alphas[0], fit_intercept=task.fit_intercept)
        yield {"coef": model.fit(task.X, task.y).coef_}

    def warm_started(self, task: Fit, alphas: Any, tol: float) -> Iterator[dict[str, Any]]:
        """Run the solver behind SqrtLasso, whose own ``path`` starts cold, and has no signs."""
        from skglm.experimental import SqrtQuadratic
        from skglm.penalties import L1
        from skglm.solvers import ProxNewton

        n_features = task.X.shape[1]
        coef, fitted = np.zeros(n_features + task.fit_intercept), np.zeros(len(task.y))
        for alpha in alphas:
            solver = ProxNewton(max_iter=1000, tol=tol * alpha, fit_intercept=task.fit_intercept)
            try:
                solver.solve(
                    task.X, task.y, SqrtQuadratic(), L1(alpha, self.positive), coef, fitted
                )
            except ValueError as error:
                if "SmallResidual" not in str(error):
                    raise
                warnings.warn("It gave up, as the residual became small.", stacklevel=1)
            yield {"coef": coef[:n_features].copy()}

    def by_groups(self, task: Fit, tol: float) -> Iterator[dict[str, Any]]:
        """Run its ordinary group Lasso at each noise level; it has no square-root one."""
        from skglm.datafits import QuadraticGroup
        from skglm.penalties import WeightedGroupL2
        from skglm.solvers import GroupBCD

        sizes, n_features = np.bincount(self.feature_groups), task.X.shape[1]
        layout = (
            np.append(0, sizes.cumsum()).astype(np.int32),
            np.arange(n_features, dtype=np.int32),
        )
        coef, fitted = np.zeros(n_features + task.fit_intercept), np.zeros(len(task.y))

        def ordinary(alpha: float, accuracy: float, share: float) -> Array:
            alpha *= task.weights[0]
            penalty = WeightedGroupL2(alpha, np.sqrt(sizes), *layout, self.positive)
            solver = GroupBCD(10_000, tol=accuracy * alpha, fit_intercept=task.fit_intercept)
            solver.solve(task.X, task.y, QuadraticGroup(*layout), penalty, coef, fitted)
            return coef[:n_features]

        return alternate(ordinary, task, tol)
