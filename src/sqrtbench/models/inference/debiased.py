"""An interval for every coefficient, by taking the Lasso's bias out of it."""

import math
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import ndtri
from sklearn.utils.validation import validate_data

from sqrtbench.algorithms.solve import solve
from sqrtbench.core.names import counted
from sqrtbench.core.problem import Problem
from sqrtbench.core.types import Array
from sqrtbench.models.cautions import warn
from sqrtbench.models.estimators import SqrtLasso
from sqrtbench.models.inference.columns import (
    EXACT,
    are_collinear,
    dense,
    listed,
    names_of,
    standardized,
)
from sqrtbench.models.inference.nodewise import fit_nodewise, universal_weight
from sqrtbench.models.inference.summary import Inference
from sqrtbench.models.reduction import LeastSquares
from sqrtbench.models.sample import Sample

# With fewer degrees of freedom the noise level is too rough for the normal law.
_FEW_DEGREES = 20


class DebiasedSqrtLasso(Inference):
    """An estimate, an interval and a p-value for every column, even with more columns than rows.

    It assumes that few columns matter, and that the noise is independent and alike in all rows.
    With at least twice as many rows as columns it is least squares, which needs no sparsity.

    Attributes
    ----------
    coef_, std_error_ : arrays of shape (p,)
        The estimates, which are not sparse, and their standard errors, in the columns' own units.
        Both are NaN, with a warning, for a column that is constant or that others fit exactly.
    sigma_ : float
        The noise estimate.

    References
    ----------
    Zhang and Zhang, "Confidence intervals for low dimensional parameters in high dimensional
    linear models" (2014); van de Geer, Bühlmann, Ritov and Dezeure, "On asymptotically optimal
    confidence regions and tests for high-dimensional models" (2014).
    """

    def fit(self, X: Any, y: Any) -> Self:
        """Fit y on the columns, and each column on the others.

        Parameters
        ----------
        X : array, sparse matrix or data frame of shape (n, p)
            The design. A dense copy is made.
        y : array of shape (n,)
            The response.

        Returns
        -------
        self
        """
        sample = Sample.checked(SqrtLasso(), X, y, None, None)
        if len(sample.responses) > 1:
            raise ValueError("DebiasedSqrtLasso takes one response at a time, but y has several.")
        names = names_of(X, sample.X.shape[1])
        columns, spreads = standardized(dense(sample.X))
        varying = np.flatnonzero(spreads)
        if not len(varying):
            raise ValueError(
                f"Every column of X is constant over its {counted(len(columns), 'sample')}."
            )
        response, (unit,) = standardized(sample.responses.T)
        is_tall = 2 * len(varying) <= len(response)
        method = _least_squares if is_tall else _debiased
        found = method(np.asfortranarray(columns[:, varying]), response[:, 0])

        if len(constant := np.flatnonzero(spreads == 0)):
            warn(f"A constant column has no estimate: {listed(names, constant)}.")
        if found.is_exact.any():
            warn(
                "A column that the others fit exactly has no estimate, as its effect cannot be "
                f"told from theirs: {listed(names, varying[found.is_exact])}."
            )
        validate_data(self, X, skip_check_array=True)
        units = np.where(found.is_exact, np.nan, unit / spreads[varying])
        self.coef_, self.std_error_ = np.full((2, len(names)), np.nan)
        self.coef_[varying] = found.estimates * units
        self.std_error_[varying] = found.std_errors * units
        self.sigma_, self._degrees, self._variables = found.sigma * unit, found.degrees, names
        return self


class _Estimates(NamedTuple):
    """What a method finds on standardised data, and the columns for which that means nothing."""

    estimates: Array
    std_errors: Array
    sigma: float
    degrees: float
    is_exact: np.ndarray


def _debiased(X: Array, y: Array) -> _Estimates:
    n, p = X.shape
    coef = solve(Problem(X, y, universal_weight(n, p)), tol=1e-10).coef
    residual, chosen = y - X @ coef, np.count_nonzero(coef)
    freedom = n - chosen - 1
    sigma = _noise_level(residual, freedom)
    if freedom < _FEW_DEGREES:
        warn(f"Only {freedom} degrees of freedom are left, so the intervals are rough.")
    elif chosen * math.log(p) > n:
        warn(
            f"The Lasso keeps {chosen} variables with {n} rows. The intervals assume that far "
            "fewer matter, so they may cover less often than they should."
        )
    _, scores, is_exact = fit_nodewise(X, _nodewise_weight(n, p))
    products = np.where(is_exact, np.nan, (scores * X).sum(axis=0))
    std_errors = sigma * np.linalg.norm(scores, axis=0) / products
    return _Estimates(coef + residual @ scores / products, std_errors, sigma, np.inf, is_exact)


def _least_squares(X: Array, y: Array) -> _Estimates:
    """Return what `_debiased` tends to as the nodewise weight falls to zero. It has no bias."""
    fit = LeastSquares.on(X)
    coef, freedom = fit.coef(y), len(y) - fit.span.shape[1] - 1
    sigma = _noise_level(y - X @ coef, freedom)
    std_errors = sigma * np.linalg.norm(fit.to_coef, axis=1)
    return _Estimates(coef, std_errors, sigma, freedom, are_collinear(X))


def _noise_level(residual: Array, freedom: int) -> float:
    if freedom < 1 or residual.std() <= EXACT:
        raise ValueError("y is constant or fitted exactly, so there is no noise to give an error.")
    return math.sqrt(residual @ residual / freedom)


def _nodewise_weight(n: int, p: int) -> float:
    """Return the weight that n/2 unrelated columns would pass by chance, or the universal one.

    A smaller weight leaves less bias from correlated columns, but in the end fits a column exactly.
    """
    return min(-ndtri(n / (4 * p)) / math.sqrt(n), universal_weight(n, p))
