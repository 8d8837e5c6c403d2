"""The square-root Lasso and square-root Slope as scikit-learn regressors."""

from numbers import Real
from typing import Any

import numpy as np
from sklearn.utils.validation import check_X_y

from sqrtbench.algorithms.path import solve_path
from sqrtbench.algorithms.result import Result
from sqrtbench.core.interrupts import interruptible
from sqrtbench.core.types import Array
from sqrtbench.core.validation import require_unmasked
from sqrtbench.models.base import CHECKS, SqrtRegressor
from sqrtbench.models.reduction import Reduction
from sqrtbench.models.tuning import LASSO_GAMMA, SLOPE_GAMMA


class _OnePenalty(SqrtRegressor):
    @interruptible
    def path(
        self, X: Any, y: Any, scales: Any, sample_weight: Any = None
    ) -> tuple[Array, Array, Array]:
        """Fit at several multiples of this model's weights, with warm starts.

        The model itself is left as it is.

        Parameters
        ----------
        X, y, sample_weight
            As for `fit`.
        scales : array of shape (k,)
            Positive multiples, in any order.

        Returns
        -------
        coefs : array of shape (k, p)
        intercepts, sigmas : arrays of shape (k,)
        """
        require_unmasked(X=X, y=y)
        X, y = check_X_y(X, y, y_numeric=True, **CHECKS)
        data = self._reduce(X, y, sample_weight)
        problem = data.problem(self._weights(data))
        results = solve_path(problem, scales, self.solver, self.tol, self.max_time)
        answers = [self._answer(data, result) for result in results]
        coefs, intercepts, sigmas = (np.array([a[part] for a in answers]) for part in range(3))
        return coefs, intercepts, sigmas

    def _fit(self, data: Reduction, start: Array | None) -> Result:
        problem = data.problem(self._weights(data))
        self.weights_ = problem.weights[: data.p]
        self._warn_if_all_zero(data, self.weights_)
        return self._solve(problem, start)

    def _weights(self, data: Reduction) -> Any:
        raise NotImplementedError


class SqrtLasso(_OnePenalty):
    """The square-root Lasso, which minimises ``‖y − Xβ − b‖₂ / √n + alpha ‖β‖₁``.

    Parameters
    ----------
    alpha : float, optional
        The weight, on the normalised columns. The default is γ√(log(2p/s)/n).
    gamma : float, "auto", "pivotal" or "theory", default="auto"
        The constant γ: "auto" was calibrated once, "pivotal" is simulated on this X, and
        "theory" is 16 + 4√2.
    level : float, default=0.05
        For "pivotal", the probability that pure Gaussian noise selects anything.
    sparsity : int, default=1
        The number s of variables expected. 1 is the cautious end. "pivotal" needs none.
    penalty_factor : array of shape (p,), optional
        The penalty applies to ``penalty_factor * coef``. A zero leaves that column free, and
        p and the weights then count the other columns only.
    refit : bool, default=False
        Whether ``coef_`` and ``intercept_`` are least squares on the chosen and free columns.
    fit_intercept : bool, default=True
        Whether to fit an intercept. It is never penalised.
    normalize : bool, default=True
        Whether the penalty is on columns scaled to a mean square of 1.
    solver, max_time, verbose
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
        The noise estimate ‖residual‖₂ / √n. With ``refit``, n is less the rank of the fit.
    dual_gap_ : float
        The relative duality gap of the penalised fit.
    weights_ : array
        The weights that were used, one for each penalised column.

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
        level: float = 0.05,
        penalty_factor: Any = None,
        refit: bool = False,
        fit_intercept: bool = True,
        normalize: bool = True,
        solver: str = "auto",
        tol: float = 1e-10,
        max_time: float | None = None,
        warm_start: bool = False,
        verbose: bool = False,
    ) -> None:
        self.alpha, self.gamma, self.sparsity = alpha, gamma, sparsity
        self.level, self.penalty_factor, self.refit = level, penalty_factor, refit
        self.fit_intercept, self.normalize = fit_intercept, normalize
        self.solver, self.tol, self.max_time, self.warm_start = solver, tol, max_time, warm_start
        self.verbose = verbose

    def _weights(self, data: Reduction) -> Any:
        if self.alpha is None:
            return self._tuned_weights(data, "lasso", self.sparsity)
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
    gamma, level, penalty_factor, refit, fit_intercept, normalize, solver, tol, max_time, warm_start
        As for `SqrtLasso`.
    verbose
        As for `solve`.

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
        level: float = 0.05,
        penalty_factor: Any = None,
        refit: bool = False,
        fit_intercept: bool = True,
        normalize: bool = True,
        solver: str = "auto",
        tol: float = 1e-10,
        max_time: float | None = None,
        warm_start: bool = False,
        verbose: bool = False,
    ) -> None:
        self.weights, self.gamma = weights, gamma
        self.level, self.penalty_factor, self.refit = level, penalty_factor, refit
        self.fit_intercept, self.normalize = fit_intercept, normalize
        self.solver, self.tol, self.max_time, self.warm_start = solver, tol, max_time, warm_start
        self.verbose = verbose

    def _weights(self, data: Reduction) -> Any:
        return self._tuned_weights(data, "slope") if self.weights is None else self.weights
