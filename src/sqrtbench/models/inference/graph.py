"""Which columns depend on each other, once all the others are held fixed."""

from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse, stats
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from sqrtbench.core.types import Array
from sqrtbench.core.validation import as_matrix, require_unmasked
from sqrtbench.models.cautions import warn
from sqrtbench.models.inference.columns import dense, listed, names_of, standardized
from sqrtbench.models.inference.nodewise import fit_nodewise, universal_weight
from sqrtbench.models.inference.summary import adjusted
from sqrtbench.models.sample import X_CHECKS
from sqrtbench.models.tuning import require_between

# The tests of edges are taken to hold within this factor of the default weight.
_NEAR = 1.5
# A column is far from Gaussian beyond this skewness or excess kurtosis, unless that may be chance.
_SKEWNESS, _KURTOSIS, _BY_CHANCE = 0.75, 1.0, 1e-3
# The data are, if this share of the columns is. The test of a column needs so many rows.
_FAR_SHARE, _LEAST_ROWS = 0.1, 20


class SqrtLassoGraph(BaseEstimator):
    """A sparse precision matrix that needs no tuning, and a test of each edge of its graph.

    Parameters
    ----------
    alpha : float, optional
        The weight of each column's square-root Lasso on the others. The default is √(log p / n),
        and the tests of `edges` hold only near it.

    Attributes
    ----------
    precision_ : array of shape (p, p)
        The inverse of the covariance, in the columns' own units. It is sparse and symmetric, but
        need not be positive definite.
    alpha_ : float
        The weight that was used.

    References
    ----------
    Liu and Wang, "TIGER: a tuning-insensitive approach for optimally estimating Gaussian
    graphical models" (2017); Janková and van de Geer, "Honest confidence regions and optimality
    in high-dimensional precision matrix estimation" (2017).
    """

    def __init__(self, alpha: float | None = None) -> None:
        self.alpha = alpha

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit each column on the others.

        Parameters
        ----------
        X : array, sparse matrix or data frame of shape (n, p)
            Independent rows, roughly Gaussian. A dense copy is made.
        y : None
            Ignored.

        Returns
        -------
        self
        """
        require_unmasked(X=X)
        least = {"ensure_min_samples": 3, "ensure_min_features": 2}
        values = dense(as_matrix(check_array(X, estimator=self, **least, **X_CHECKS)))
        n, p = values.shape
        alpha = universal_weight(n, p) if self.alpha is None else self.alpha
        require_between("alpha", alpha, 0, np.inf)
        names, (columns, spreads) = names_of(X, p), standardized(values)
        if len(constant := np.flatnonzero(spreads == 0)):
            raise ValueError(f"A constant column has no precision: {listed(names, constant)}.")
        coefs, residuals, is_exact = fit_nodewise(columns, alpha)
        if is_exact.any():
            raise ValueError(
                "A column that the others fit exactly has no finite precision: "
                f"{listed(names, np.flatnonzero(is_exact))}. Leave out copies and totals, or "
                "raise alpha if you set it."
            )
        _warn_unless_gaussian(columns, names)

        validate_data(self, X, skip_check_array=True)
        unscaled = (sparse.eye_array(p) - coefs).toarray()
        precision = unscaled / residuals.var(axis=0)
        self.precision_ = (precision + precision.T) / 2 / np.outer(spreads, spreads)
        self.alpha_, self._default_alpha, self._variables = alpha, universal_weight(n, p), names
        self._partial_correlations, self._p_values = _test_pairs(unscaled, residuals, columns)
        return self

    def edges(self, fdr: float = 0.05) -> pd.DataFrame:
        """Return the pairs of columns that depend on each other, the surest first.

        Parameters
        ----------
        fdr : float, default=0.05
            The expected share of false edges among those returned, by Benjamini and Hochberg's
            procedure over all pairs.

        Returns
        -------
        data frame
            The columns ``a`` and ``b`` by name or place, their debiased ``partial_correlation``,
            and its ``p_value`` before any adjustment.
        """
        check_is_fitted(self, "precision_")
        require_between("fdr", fdr, 0, 1)
        if not 1 / _NEAR <= self.alpha_ / self._default_alpha <= _NEAR:
            warn(
                f"The tests of edges hold only near the default alpha of {self._default_alpha:.3g}"
                f", and this fit has {self.alpha_:.3g}."
            )
        found = np.flatnonzero(adjusted(self._p_values, "bh") <= fdr)
        found = found[np.argsort(self._p_values[found], kind="stable")]
        first, second = np.triu_indices(len(self._variables), 1)
        names = pd.Index(self._variables, tupleize_cols=False)
        return pd.DataFrame(
            {
                "a": names[first[found]],
                "b": names[second[found]],
                "partial_correlation": self._partial_correlations[found],
                "p_value": self._p_values[found],
            }
        )

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags


def _test_pairs(unscaled: Array, residuals: Array, X: Array) -> tuple[Array, Array]:
    """Return the partial correlation and the p-value of each pair above the diagonal."""
    n, p = X.shape
    # Unlike the residual's variance, this scale makes the diagonal of SΘ exactly 1. With the
    # variance, the bias that is left adds false edges around hubs.
    scales = (residuals * X).mean(axis=0)
    theta, scores = unscaled / scales, residuals / scales
    debiased = theta + theta.T - scores.T @ scores / n
    a, b = np.triu_indices(p, 1)
    products = theta[a, a] * theta[b, b]
    variances = (products + ((theta[a, b] + theta[b, a]) / 2) ** 2) / n
    p_values = 2 * stats.norm.sf(np.abs(debiased[a, b]) / np.sqrt(variances))
    partial = -debiased[a, b] / np.sqrt(debiased[a, a] * debiased[b, b])
    return np.clip(partial, -1, 1), p_values


def _warn_unless_gaussian(X: Array, names: list[Any]) -> None:
    if len(X) < _LEAST_ROWS:
        return
    squares = X * X
    is_skewed = np.abs((squares * X).mean(axis=0)) > _SKEWNESS
    has_odd_tails = np.abs((squares * squares).mean(axis=0) - 3) > _KURTOSIS
    suspects = np.flatnonzero(is_skewed | has_odd_tails)
    if len(suspects):
        suspects = suspects[stats.normaltest(X[:, suspects]).pvalue < _BY_CHANCE]
    if len(suspects) >= _FAR_SHARE * len(names):
        warn(
            f"{len(suspects)} of {len(names)} columns are far from Gaussian "
            f"({listed(names, suspects)}), so there may be more false edges than fdr says. "
            "If they are continuous, replace each by its normal scores."
        )
