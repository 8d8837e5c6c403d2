"""What the three scikit-learn estimators share."""

import math
import warnings
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from sqrtbench.algorithms.driver import Result, solve
from sqrtbench.core.problem import Problem
from sqrtbench.core.types import Array
from sqrtbench.models.normalisation import Normalised, normalise
from sqrtbench.models.tuning import THEORY_GAMMA

# A residual under this share of y's spread is the solver's tolerance, not noise.
_INTERPOLATES = 1e-7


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

    def fit(self, X: Any, y: Any) -> Self:
        """Fit the model.

        Parameters
        ----------
        X : array, sparse matrix or data frame of shape (n, p)
            The design.
        y : array of shape (n,)
            The response.

        Returns
        -------
        self
        """
        X, y = validate_data(self, X, y, accept_sparse="csc", dtype=np.float64, y_numeric=True)
        design, start = normalise(X, self.fit_intercept, self.normalize), None
        if self.warm_start and len(getattr(self, "coef_", ())) == X.shape[1]:
            start = self.coef_ / np.where(design.factors > 0, design.factors, np.inf)
        result = self._fit(design, y, start)
        self.coef_, self.intercept_ = on_users_scale(design, result)
        self.sigma_, self.dual_gap_ = result.sigma, result.gap
        if result.coef.any() and result.sigma <= _INTERPOLATES * np.std(y):
            warnings.warn(
                "The fit interpolates the data, so sigma_ says nothing about the noise. "
                "Unless y has none, use larger weights.",
                stacklevel=2,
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
        X = validate_data(self, X, accept_sparse=["csr", "csc"], dtype=np.float64, reset=False)
        return X @ self.coef_ + self.intercept_

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _fit(self, design: Normalised, y: Array, start: Array | None) -> Result:
        raise NotImplementedError

    def _solve(self, problem: Problem, start: Any) -> Result:
        return solve(problem, self.solver, self.tol, self.max_time, start)

    def _gamma_value(self) -> Any:
        if not isinstance(self.gamma, str):
            return self.gamma
        if self.gamma not in ("auto", "theory"):
            raise ValueError(f"gamma must be 'auto', 'theory' or a number, not {self.gamma!r}.")
        return THEORY_GAMMA if self.gamma == "theory" else self._calibrated_gamma

    def _warn_if_all_zero(self, problem: Problem) -> None:
        """With unit columns no correlation exceeds 1, so weights that average 1 admit none."""
        mean = problem.weights.mean()
        if self.gamma == "theory" and self.normalize and mean >= 1:
            warnings.warn(
                f"gamma='theory' zeroes every coefficient, whatever y is, unless there are over "
                f"{math.floor(len(problem.y) * mean**2)} rows. The default gamma is calibrated.",
                stacklevel=4,
            )


def on_users_scale(design: Normalised, result: Result) -> tuple[Array, float]:
    """Return a result's coefficients and intercept for the columns as the user gave them."""
    coef = result.coef * design.factors
    return coef, result.intercept - float(design.shifts @ coef)
