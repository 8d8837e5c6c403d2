"""The square-root Lasso and square-root Slope as scikit-learn regressors."""

from numbers import Real
from typing import Any

import numpy as np
from sklearn.utils.validation import check_X_y

from sqrtbench.algorithms.driver import Result
from sqrtbench.algorithms.path import solve_path
from sqrtbench.core.problem import Problem
from sqrtbench.core.types import Array
from sqrtbench.models.base import SqrtRegressor, on_users_scale
from sqrtbench.models.normalisation import Normalised, normalise
from sqrtbench.models.tuning import LASSO_GAMMA, SLOPE_GAMMA, paper_rule, weight_shape


class _OnePenalty(SqrtRegressor):
    def path(self, X: Any, y: Any, scales: Any) -> tuple[Array, Array, Array]:
        """Fit at several multiples of this model's weights, with warm starts.

        The model itself is left as it is.

        Parameters
        ----------
        X, y
            As for `fit`.
        scales : array of shape (k,)
            Positive multiples, in any order.

        Returns
        -------
        coefs : array of shape (k, p)
        intercepts, sigmas : arrays of shape (k,)
        """
        X, y = check_X_y(X, y, accept_sparse="csc", dtype=np.float64, y_numeric=True)
        design = normalise(X, self.fit_intercept, self.normalize)
        problem = Problem(design.X, y, self._weights(*X.shape), self.fit_intercept)
        results = solve_path(problem, scales, self.solver, self.tol, self.max_time)
        points = [on_users_scale(design, result) for result in results]
        coefs, intercepts = (np.array([point[part] for point in points]) for part in (0, 1))
        return coefs, intercepts, np.array([result.sigma for result in results])

    def _fit(self, design: Normalised, y: Array, start: Array | None) -> Result:
        problem = Problem(design.X, y, self._weights(*design.X.shape), self.fit_intercept)
        self._warn_if_all_zero(problem)
        self.weights_ = problem.weights
        return self._solve(problem, start)

    def _weights(self, n_samples: int, n_features: int) -> Any:
        raise NotImplementedError


class SqrtLasso(_OnePenalty):
    """The square-root Lasso, which minimises ``‖y − Xβ − b‖₂ / √n + alpha ‖β‖₁``.

    Parameters
    ----------
    alpha : float, optional
        The weight, on the normalised columns. The default is γ√(log(2p/s)/n).
    gamma : float, "auto" or "theory", default="auto"
        The constant γ: "auto" is calibrated by simulation, and "theory" is 16 + 4√2.
    sparsity : int, default=1
        The number s of variables expected. 1 is the cautious end.
    fit_intercept : bool, default=True
        Whether to fit an intercept. It is never penalised.
    normalize : bool, default=True
        Whether to fit on a copy of X whose columns have a mean square of 1.
    solver, max_time
        As for `solve`.
    tol : float, default=1e-10
        The relative duality gap to reach.
    warm_start : bool, default=False
        Whether to start from the last fit.

    Attributes
    ----------
    coef_ : array of shape (p,)
        The coefficients, for the columns as they were given.
    intercept_ : float
        The intercept.
    sigma_ : float
        The noise estimate ‖residual‖₂ / √n.
    dual_gap_ : float
        The relative duality gap.
    weights_ : array of shape (p,)
        The weights that were used.

    References
    ----------
    Derumigny, "Improved bounds for Square-Root Lasso and Square-Root Slope" (2018).
    """

    _calibrated_gamma = LASSO_GAMMA

    def __init__(
        self,
        alpha: float | None = None,
        *,
        gamma: float | str = "auto",
        sparsity: int = 1,
        fit_intercept: bool = True,
        normalize: bool = True,
        solver: str = "auto",
        tol: float = 1e-10,
        max_time: float | None = None,
        warm_start: bool = False,
    ) -> None:
        self.alpha, self.gamma, self.sparsity = alpha, gamma, sparsity
        self.fit_intercept, self.normalize = fit_intercept, normalize
        self.solver, self.tol, self.max_time, self.warm_start = solver, tol, max_time, warm_start

    def _weights(self, n_samples: int, n_features: int) -> Any:
        if self.alpha is None:
            shape = weight_shape("lasso", n_features)
            return paper_rule("lasso", shape, n_samples, self._gamma_value(), self.sparsity)
        if not (isinstance(self.alpha, Real) and 0 < self.alpha < np.inf):
            raise ValueError(f"alpha must be a positive number, not {self.alpha!r}.")
        return self.alpha


class SqrtSlope(_OnePenalty):
    """Square-root Slope, which minimises ``‖y − Xβ − b‖₂ / √n + Σ_j weights[j] |β|_(j)``.

    It needs neither the noise level nor the sparsity.

    Parameters
    ----------
    weights : array of shape (p,), optional
        Non-increasing weights, on the normalised columns. The default is γ√(log(2p/j)/n).
    gamma, fit_intercept, normalize, solver, tol, max_time, warm_start
        As for `SqrtLasso`.

    Attributes
    ----------
    coef_, intercept_, sigma_, dual_gap_, weights_
        As for `SqrtLasso`.

    References
    ----------
    Derumigny, "Improved bounds for Square-Root Lasso and Square-Root Slope" (2018).
    """

    _calibrated_gamma = SLOPE_GAMMA

    def __init__(
        self,
        weights: Any = None,
        *,
        gamma: float | str = "auto",
        fit_intercept: bool = True,
        normalize: bool = True,
        solver: str = "auto",
        tol: float = 1e-10,
        max_time: float | None = None,
        warm_start: bool = False,
    ) -> None:
        self.weights, self.gamma = weights, gamma
        self.fit_intercept, self.normalize = fit_intercept, normalize
        self.solver, self.tol, self.max_time, self.warm_start = solver, tol, max_time, warm_start

    def _weights(self, n_samples: int, n_features: int) -> Any:
        if self.weights is not None:
            return self.weights
        return paper_rule(
            "slope", weight_shape("slope", n_features), n_samples, self._gamma_value()
        )
