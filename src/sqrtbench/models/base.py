"""What the three scikit-learn estimators share."""

import math
import warnings
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from sqrtbench.algorithms.driver import solve
from sqrtbench.algorithms.result import Result
from sqrtbench.core.interrupts import interruptible
from sqrtbench.core.problem import Problem
from sqrtbench.core.types import Array
from sqrtbench.core.validation import require_unmasked
from sqrtbench.models.pivotal import pivotal_weights
from sqrtbench.models.reduction import Reduction
from sqrtbench.models.tuning import THEORY_GAMMA, paper_rule, weight_shape

# A residual under this share of y's spread is the solver's tolerance, not noise.
_INTERPOLATES = 1e-7
# `Reduction` finds a NaN in X in a pass that it makes anyway.
CHECKS = {"accept_sparse": "csc", "dtype": np.float64, "ensure_all_finite": False}


class SqrtRegressor(RegressorMixin, BaseEstimator):
    """A linear model fitted by `solve` on normalised columns."""

    gamma: float | str
    fit_intercept: bool
    normalize: bool
    solver: str
    tol: float
    max_time: float | None
    warm_start: bool
    coef_: Array
    _calibrated_gamma: float
    # For a pickle that predates these parameters.
    level: float = 0.05
    penalty_factor: Any = None
    refit: bool = False
    verbose: bool = False
    # Without it, `SelectFromModel` drops every coefficient under the mean.
    penalty = "l1"

    @interruptible
    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit the model.

        Parameters
        ----------
        X : array, sparse matrix or data frame of shape (n, p)
            The design.
        y : array of shape (n,)
            The response.
        sample_weight : array of shape (n,), optional
            Frequencies: a row with weight 3 counts as three rows, so n is their sum.

        Returns
        -------
        self
        """
        require_unmasked(X=X, y=y)
        X, y = validate_data(self, X, y, y_numeric=True, **CHECKS)
        data = self._reduce(X, y, sample_weight)
        is_warm = self.warm_start and len(getattr(self, "coef_", ())) == self.n_features_in_
        result = self._fit(data, data.lower(self.coef_) if is_warm else None)
        self.coef_, self.intercept_, self.sigma_ = self._answer(data, result)
        self.dual_gap_ = result.gap
        is_exact = result.coef.any() and result.sigma <= _INTERPOLATES * data.spread_of_y
        if is_exact or math.isnan(self.sigma_):
            warnings.warn(
                "The fit interpolates the data, so sigma_ says nothing about the noise. "
                "Unless y has none, use larger weights.",
                stacklevel=3,
            )
        return self

    def predict(self, X: Any) -> Array:
        """Return the predicted response.

        Parameters
        ----------
        X : array, sparse matrix or data frame of shape (m, p)
            New rows.

        Returns
        -------
        array of shape (m,)
        """
        check_is_fitted(self)
        require_unmasked(X=X)
        X = validate_data(self, X, accept_sparse=["csr", "csc"], dtype=np.float64, reset=False)
        return X @ self.coef_ + self.intercept_

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Return R² on some rows.

        Parameters
        ----------
        X, y, sample_weight
            As for `fit`.

        Returns
        -------
        float
        """
        require_unmasked(y=y, sample_weight=sample_weight)
        return super().score(X, y, sample_weight)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _fit(self, data: Reduction, start: Array | None) -> Result:
        raise NotImplementedError

    def _reduce(self, X: Any, y: Any, sample_weight: Any) -> Reduction:
        if not isinstance(self.refit, bool | np.bool_):
            raise ValueError(f"refit must be True or False, not {self.refit!r}.")
        options = self.penalty_factor, self.fit_intercept, self.normalize
        return Reduction(X, y, sample_weight, *options)

    def _solve(self, problem: Problem, start: Any) -> Result:
        return solve(problem, self.solver, self.tol, self.max_time, start, verbose=self.verbose)

    def _answer(self, data: Reduction, result: Result) -> tuple[Array, float, float]:
        """Return the coefficients, the intercept and the noise estimate that the user gets."""
        solution, sigma = data.refitted(result.coef) if self.refit else (result.coef, result.sigma)
        return *data.lift(solution), sigma

    def _tuned_weights(self, data: Reduction, penalty: str, sparsity: float = 1) -> Array:
        shape, gamma = weight_shape(penalty, data.p), self.gamma
        if isinstance(gamma, str):
            if gamma == "pivotal":
                return pivotal_weights(data, shape, self.level)
            if gamma not in ("auto", "theory"):
                raise ValueError(
                    f"gamma must be 'auto', 'pivotal', 'theory' or a number, not {gamma!r}."
                )
            gamma = THEORY_GAMMA if gamma == "theory" else self._calibrated_gamma
        return paper_rule(penalty, shape, data.n, gamma, sparsity)

    def _warn_if_all_zero(self, data: Reduction, weights: Array) -> None:
        """With unit columns no correlation exceeds 1, so weights that average 1 admit none."""
        mean = weights.mean()
        if not (self.normalize and self.penalty_factor is None and mean >= 1):
            return
        if self.gamma == "theory":
            warnings.warn(
                f"gamma='theory' zeroes every coefficient, whatever y is, unless there are over "
                f"{math.floor(data.n * mean**2)} rows. The default gamma is calibrated.",
                stacklevel=5,
            )
        elif data.n < np.count_nonzero(data.counts):
            warnings.warn(
                f"sample_weight counts rows, and adds up to only {data.n:.3g}, so every "
                "coefficient is zero whatever y is. Rescale it to add up to the number of rows.",
                stacklevel=5,
            )
