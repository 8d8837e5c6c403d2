"""A regression as the user states it, turned into a plain `Problem`, and the way back.

Sample weights scale the rows. Normalising and penalty factors scale the columns. What is not
penalised is projected out of X and y, since for any other coefficients it is least squares.
Normalising also whitens each group of columns.
"""

import copy
import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse

from sqrtbench.core.certificate import norm
from sqrtbench.core.designs import Design, as_design, column_moments, predict
from sqrtbench.core.designs.adjusted import Adjusted
from sqrtbench.core.designs.mixed import Mixed
from sqrtbench.core.problem import Problem
from sqrtbench.core.types import EPS, Array, Indices
from sqrtbench.core.validation import (
    as_amounts,
    as_flag,
    as_matrix,
    as_vector,
    as_weights,
    require_finite_matrix,
)
from sqrtbench.models.whitening import Whitening, whiten

# What varies by this many roundings of its size is constant.
_ROUNDINGS = 100
# A mean of more standard deviations would cost the certificate its last digits.
_LARGEST_MEAN = 1e3
# Columns of norm 1 are collinear along a singular value under this share of the largest.
_COLLINEAR = 1e-9
# SciPy allows 3 rounds for each column, which nearly collinear ones can use up.
_NNLS_ROUNDS = 30


class LeastSquares(NamedTuple):
    """The span of some columns, and the matrix that turns a point's place in it into coefficients.

    Among collinear columns it shares the effect equally, whatever their units.
    """

    span: Array
    to_coef: Array

    @classmethod
    def on(cls, columns: Array) -> "LeastSquares":
        """Factor some columns, which may be zero, collinear or none."""
        if columns.shape[1] == 0:
            return cls(columns, np.empty((0, 0)))
        scales = _inverse(np.linalg.norm(columns, axis=0))
        left, values, right = linalg.svd(columns * scales, full_matrices=False)
        kept = values > _COLLINEAR * values[0]
        return cls(left[:, kept], scales[:, None] * right[kept].T / values[kept])

    def coef(self, target: Array) -> Array:
        """Return the coefficients that come nearest to a vector."""
        return self.to_coef @ (self.span.T @ target)


class Reduction:
    """The data of a fit, checked, in the form that the solvers take.

    Attributes
    ----------
    X, y, is_centred, structure
        What `Problem` is given. A free or constant column of X is zero.
    counts, roots, n, p
        Each row's frequency and factor, their sum, and the number of penalised columns or groups.
    is_sampled
        Whether the counts are sampling weights, so that n is the effective number of rows.
    ranks
        None, or the rank of each penalised group.
    units, loadings
        The factor that normalises each column, and the spread by which it is penalised.
    n_unpenalised
        The degrees of freedom of the intercept and the free columns.
    """

    def __init__(
        self,
        X: Any,
        y: Any,
        sample_weight: Any,
        penalty_factor: Any,
        fit_intercept: bool,
        normalize: bool,
        positive: bool = False,
        labels: Indices | None = None,
        is_sampled: bool = False,
    ) -> None:
        self.is_sampled = is_sampled
        X, self._has_intercept = as_design(as_matrix(X)), as_flag(fit_intercept, "fit_intercept")
        self._is_positive = as_flag(positive, "positive")
        self.structure: dict[str, Any] = {"positive": positive, "feature_groups": labels}
        self._y = as_vector(y, "y", X.shape[0], "rows")
        self.counts = as_amounts(sample_weight, "sample_weight", X.shape[0], "rows")
        costs = as_amounts(penalty_factor, "penalty_factor", X.shape[1], "columns")
        group_costs = costs if labels is None else _cost_of_each_group(costs, labels)
        self.n, self.p = float(self.counts.sum()), int(np.count_nonzero(group_costs))
        self._n_weights = len(group_costs)
        self._shares = self.counts / self.n
        self.roots = np.sqrt(len(self._y) * self._shares)

        self._base, self._shifts, self._means, spreads = self._measured(X)
        self.units, self.loadings = _inverse(spreads), spreads
        self._factors = _inverse(costs) * (self.units if normalize else spreads > 0)
        self._free: Indices = ((costs == 0) & (spreads > 0)).nonzero()[0]
        self._free_fit = LeastSquares.on(self._weighted(self._dense(self._free)))
        self.n_unpenalised = self._free_fit.span.shape[1] + fit_intercept

        self.ranks: Indices | None = None
        self._whitening: Whitening | None = None
        if labels is not None:
            self.ranks = self._whiten(labels, spreads * (costs > 0), normalize)[group_costs > 0]

        is_weighted = np.ptp(self.counts) > 0
        # The solvers centre for themselves, which leaves sparse columns sparse.
        self.is_centred = fit_intercept and not is_weighted and len(self._free) == 0
        basis = None if self.is_centred or not self.n_unpenalised else self.basis().T
        self.X = Adjusted(self._base, self._factors, self.roots if is_weighted else None, basis)
        self.y = self._y if self.is_centred else self._response()

    @property
    def spread_of_y(self) -> float:
        """Its standard deviation."""
        return math.sqrt(self._shares @ (self._y - self._shares @ self._y) ** 2)

    def with_response(self, y: Array) -> "Reduction":
        """Return the same design with another response, at the cost of no pass over X."""
        other = copy.copy(self)
        other._y = y
        other.y = y if self.is_centred else other._response()
        return other

    def loaded(self, loadings: Array) -> "Reduction":
        """Return the data with each column penalised by its loading, if that is over its spread."""
        other = copy.copy(self)
        other.loadings = np.maximum(loadings, self.loadings)
        other._factors = self._factors * self.loadings * _inverse(other.loadings)
        other.X = replace(self.X, factors=other._factors)
        return other

    def problem(self, weights: Any) -> Problem:
        """Return the problem with these weights, one for each penalised column or group."""
        return Problem(self.X, self.y, self.padded(weights), self.is_centred, **self.structure)

    def padded(self, weights: Any) -> Array:
        """Return those weights, checked, and with one more for each free column or group."""
        counted = "columns" if self.ranks is None else "groups of columns"
        counted = counted if self.p == self._n_weights else f"penalised {counted}"
        weights = as_weights(weights, self.p, counted)
        # A zero column sorts last, so its weight changes nothing.
        return np.append(weights, np.full(self._n_weights - self.p, weights[-1]))

    def lower(self, coef: Array) -> Array:
        """Return the user's coefficients in the problem's terms."""
        coef = coef if self._whitening is None else self._whitening.unmix @ coef
        return coef * _inverse(self._factors)

    def lift(self, solution: Array) -> tuple[Array, float]:
        """Return the user's coefficients, the free ones among them, and the intercept."""
        coef = solution * self._factors
        if len(self._free):
            left = self._weighted(self._y - predict(self._base, coef))
            coef[self._free] = self._free_fit.coef(left)
        coef = coef if self._whitening is None else self._whitening.mix @ coef
        if not self._has_intercept:
            return coef, 0.0
        return coef, float(self._shares @ self._y - (self._means + self._shifts) @ coef)

    def refitted(self, solution: Array) -> tuple[Array, float]:
        """Return least squares on a solution's support, and its noise estimate.

        That is NaN if no degree of freedom is left.
        """
        support, refit = solution.nonzero()[0], np.zeros(len(solution))
        if self._is_positive:
            support = self._kept_when_positive(support)
        refit[support], residual, span = self._least_squares(support)
        if self._is_positive:
            refit = np.maximum(refit, 0.0)  # Rounding may leave one just under.
        spent = self._spent(self._free_fit.span) + self._spent(span)
        if self._has_intercept:
            spent += self._spent(np.sqrt(self._shares)[:, None])
        return refit, _corrected(math.sqrt(np.mean(residual**2)), self.n, spent)

    def noise_level(self, sigma: float) -> float:
        """Return a solution's noise estimate, with the free columns' degrees of freedom."""
        # Fractional counts may add up to fewer rows than there are.
        n = self.n if self.is_sampled else max(self.n, int(np.count_nonzero(self.counts)))
        return _corrected(sigma, n, self._spent(self._free_fit.span))

    def residual(self, support: Indices) -> Array:
        """Return that of least squares on some columns and the unpenalised part, rows scaled."""
        return self._least_squares(support)[1]

    def held_out_residual(self, support: Indices) -> Array:
        """Return the same, with each row left out in turn of the fit of those columns."""
        _, residual, span = self._least_squares(support)
        copies = 1 if self.is_sampled else np.maximum(self.counts, 1)
        leverages = (span**2).sum(axis=1) / copies
        return residual / np.maximum(1 - leverages, _COLLINEAR)

    def basis(self) -> Array:
        """Return orthonormal directions that span the unpenalised part, rows scaled."""
        directions = [self.roots] * self._has_intercept
        directions += list(self._free_fit.span.T)
        return np.asfortranarray(linalg.qr(np.transpose(directions), mode="economic")[0])

    def _spent(self, span: Array) -> float:
        """Return how much of n is used up by fitting some orthonormal directions."""
        if self.is_sampled:
            return float(self.counts @ (span**2).sum(axis=1))
        return span.shape[1]

    def _least_squares(self, support: Indices) -> tuple[Array, Array, Array]:
        """Return the coefficients of some columns, the residual and their span."""
        columns, y = self._columns_and_response(support)
        fit = LeastSquares.on(columns)
        coef = fit.coef(y)
        return coef, y - columns @ coef, fit.span

    def _kept_when_positive(self, support: Indices) -> Indices:
        """Return those of some columns that non-negative least squares uses."""
        from scipy.optimize import nnls

        if not len(support):
            return support
        columns, y = self._columns_and_response(support)
        return support[nnls(columns, y, maxiter=_NNLS_ROUNDS * len(support))[0] > 0]

    def _columns_and_response(self, support: Indices) -> tuple[Array, Array]:
        """Return both without the unpenalised part, rows scaled."""
        y = self._weighted(self.y) if self.is_centred else self.y
        if not len(support):
            return np.empty((len(y), 0)), y
        columns = self.X.projected(self._dense(support).T * self.roots).T * self._factors[support]
        return self._weighted(columns) if self.is_centred else columns, y

    def _whiten(self, labels: Indices, spreads: Array, normalize: bool) -> Indices:
        """Whiten the groups if that is wanted and keeps the signs; return their ranks."""
        if not normalize or self._is_positive:
            return np.bincount(labels)
        means = self._means * self._has_intercept
        self._whitening = whiten(self._base, labels, self._shares, means, spreads)
        self._base = Mixed(self._base, self._whitening.mix)
        return self._whitening.ranks

    def _measured(self, X: Design) -> tuple[Design, Array, Array, Array]:
        """Return X, less any shifts that it needs; those; and its columns' means and spreads."""
        with np.errstate(invalid="ignore", over="ignore"):
            means, spreads = column_moments(X, self._shares)
        if not np.isfinite(means + spreads).all():
            require_finite_matrix(X)
            raise ValueError("X is so large that its squares overflow. Rescale X towards 1.")
        shifts = np.zeros(len(means))
        if not self._has_intercept:
            return X, shifts, means, np.hypot(means, spreads)
        spreads[spreads <= _ROUNDINGS * EPS * np.abs(means)] = 0.0
        if not X.is_sparse and (np.abs(means) * _inverse(spreads) > _LARGEST_MEAN).any():
            X, shifts = X.shifted(means), means
            means = column_moments(X, self._shares)[0]
        return X, shifts, means, spreads

    def _dense(self, columns: Indices) -> Array:
        if not len(columns):
            return np.empty((len(self._y), 0))
        part = self._base.subset(columns).astype(np.float64)
        return part.toarray() if sparse.issparse(part) else part

    def _weighted(self, values: Array) -> Array:
        """Return a vector or some columns, centred if there is an intercept, with rows scaled."""
        for _ in range(2 * self._has_intercept):  # A large mean leaves rounding behind.
            values = values - self._shares @ values
        return (values.T * self.roots).T

    def _response(self) -> Array:
        y, span = self._weighted(self._y), self._free_fit.span
        for _ in range(2):
            y = y - span @ (span.T @ y)
        # If the unpenalised part explains y, what is left is rounding, and not to be fitted.
        return y * (norm(y) > _ROUNDINGS * EPS * norm(self.roots * self._y))


def _cost_of_each_group(costs: Array, labels: Indices) -> Array:
    firsts = np.unique(labels, return_index=True)[1]
    for j in (costs != costs[firsts][labels]).nonzero()[0]:
        raise ValueError(
            f"A group has one penalty, but its columns {firsts[labels[j]]} and {j} differ in "
            "penalty_factor. Give them the same, or put them in different groups."
        )
    return costs[firsts]


def _corrected(sigma: float, n: float, spent: float) -> float:
    freedom = n - spent
    return sigma * math.sqrt(n / freedom) if freedom > _COLLINEAR * n else math.nan


def _inverse(values: Array) -> Array:
    return np.divide(1, values, out=np.zeros(len(values)), where=values > 0)
