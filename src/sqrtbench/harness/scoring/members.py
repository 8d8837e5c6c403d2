"""The problems of one case: a single one, the points of a path, or many responses.

They are judged as `core.certificate.certify` would judge each, with its penalty, its rule of
feasibility and its gap. Only the products with X differ: one serves a whole group of members.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from sqrtbench.core.blas import cross_products
from sqrtbench.core.certificate import certify, infeasibility, relative_gap
from sqrtbench.core.design import correlate, predict
from sqrtbench.core.penalty import dual_norm, penalty_value
from sqrtbench.core.problem import Problem, negligible_value
from sqrtbench.core.types import Array, Indices, Matrix

# A group's coefficients and residuals are held dense, and have about this many entries: 32 MB.
_GROUP_ENTRIES = 4_000_000
# A product with many vectors does about this many times more per second than one with a single.
_DENSE_GAIN, _SPARSE_GAIN = 8, 3


class Points(NamedTuple):
    """For each member: the objective, the noise estimate, a lower bound and the relative gap."""

    value: Array
    sigma: Array
    bound: Array
    gap: Array


class Members:
    """Problems that share X, and their weights up to a factor.

    Parameters
    ----------
    problem, scales, responses, exclude
        As for `Scorer`, and already checked.

    Attributes
    ----------
    negligible : array
        For each member, the value under which its objective is only the rounding of y.
    """

    def __init__(
        self,
        problem: Problem,
        scales: Array | None = None,
        responses: Array | None = None,
        exclude: Indices | None = None,
    ) -> None:
        self.problem, self.scales = problem, scales
        self.responses, self.exclude = responses, exclude
        rows = problem.y[None] if responses is None else responses.T
        self._factors = np.ones(len(rows)) if scales is None else scales
        self._y = np.broadcast_to(self._centred(rows), (len(self), len(problem.y)))
        self._y_mean = np.broadcast_to(rows.mean(axis=1), len(self))
        self.negligible = np.broadcast_to(negligible_value(self._spread(rows)), len(self))

    def __len__(self) -> int:
        return len(self._factors)

    def groups(self) -> Iterator[slice]:
        """Yield runs of members that are few enough to be held dense."""
        size = max(_GROUP_ENTRIES // sum(self.problem.X.shape), 1)
        return (slice(first, first + size) for first in range(0, len(self), size))

    def as_rows(self, values: Any, name: str, length: int) -> Matrix:
        """Return a row of this length for each member, as a float64 array or a CSR matrix."""
        is_sparse = sparse.issparse(values)
        values = values if is_sparse else np.require(values, np.float64, ["C", "A", "W", "E"])
        expected = tuple(size for size in (len(self), length) if size != 1)
        if tuple(size for size in values.shape if size != 1) != expected:
            raise ValueError(f"The solver's {name} has shape {values.shape}, not {expected}.")
        if hasattr(values, "check_format"):
            values.check_format()  # SciPy would follow a bad index out of its memory.
        values = values.reshape(len(self), length)
        return sparse.csr_array(values, dtype=np.float64) if is_sparse else values

    def zeroing_levels(self) -> Array:
        """Return for each member the smallest multiple of its weights that gives zero."""
        levels, everyone = np.zeros(len(self)), np.arange(len(self))
        for group in self.groups():
            sigma = self._spread(self._y[group])
            correlations = self._correlations(everyone[group], self._y[group])
            for k, spread, row in zip(everyone[group], sigma, correlations, strict=True):
                if spread > self.negligible[k]:
                    levels[k] = dual_norm(self.problem.penalty, row) / (self._y.shape[1] * spread)
        return levels

    def judge(
        self,
        coef: Matrix,
        intercept: Array | None = None,
        dual: Matrix | None = None,
        with_gap: bool = True,
    ) -> Points:
        """Score one point for each member.

        Parameters
        ----------
        coef, dual : array or CSR matrix
            One row for each member. The dual points need not be trusted, nor given.
        intercept : array, optional
            The default is the best one for each row of ``coef``.
        with_gap : bool
            If not, the bounds and gaps are NaN, and only the columns in use are read.

        Returns
        -------
        Points
            A bound comes from the dual point, or from the residual where that is better and
            could lower the largest gap.

        Raises
        ------
        ValueError
            If a response uses its forbidden column.
        """
        if with_gap and self.scales is None and self.responses is None:
            return self._judge_one(coef, None if intercept is None else intercept[0], dual)
        points, everyone = Points(*np.full((4, len(self)), np.nan)), np.arange(len(self))
        penalty, largest_gap = self.problem.penalty, 0.0
        for group in self.groups():
            members, rows = everyone[group], dense_rows(coef, group)
            self._require_allowed(members, rows)
            fitted = self._fitted(rows)
            means = fitted.mean(axis=1) if self.problem.fit_intercept else 0.0
            residuals = self._centred(np.subtract(self._y[group], fitted, out=fitted))
            points.sigma[group] = spreads = self._spread(residuals)
            if intercept is not None and self.problem.fit_intercept:
                best = self._y_mean[group] - means
                points.sigma[group] = np.hypot(spreads, intercept[group] - best)
            penalties = np.array([penalty_value(penalty, row) for row in rows])
            points.value[group] = points.sigma[group] + self._factors[group] * penalties
            if not with_gap:
                continue
            points.bound[group], points.gap[group] = 0.0, 1.0
            residuals *= 1 / (residuals.shape[1] * spreads[:, None])
            if dual is None:
                self._raise_bounds(points, members, residuals)
                continue
            self._raise_bounds(points, members, dense_rows(dual, group))
            # The worst member's second try often shows that no other needs one.
            order = np.argsort(-points.gap[group])
            for places in (order[:1], order[1:]):
                if len(places := places[points.gap[members[places]] > largest_gap]):
                    self._raise_bounds(points, members[places], residuals[places])
                    largest_gap = max(largest_gap, points.gap[members[places]].max())
        return points

    def _judge_one(self, coef: Matrix, intercept: float | None, dual: Matrix | None) -> Points:
        """Do the same for a single problem, whose many points are not worth a group's overhead."""
        row = dense_rows(coef, slice(1))[0]
        found = certify(self.problem, row, None, intercept)
        if dual is not None:
            given = dense_rows(dual, slice(1))[0]
            found = found.best_with(certify(self.problem, row, given, intercept))
        return Points(*np.array([[found.value], [found.sigma], [found.bound], [found.gap]]))

    def _require_allowed(self, members: Indices, coef: Array) -> None:
        if self.exclude is None:
            return
        entries = coef[np.arange(len(coef)), self.exclude[members]]
        for k, entry in zip(members, entries, strict=True):
            if abs(entry) > 0:
                j = self.exclude[k]
                raise ValueError(
                    f"Response {k} may not use column {j}, but coef[{k}, {j}] is {entry:g}."
                )

    def _raise_bounds(self, points: Points, members: Indices, duals: Array) -> None:
        """Make a dual point feasible for each of some members, and keep its bound if higher."""
        duals = self._centred(duals)
        lengths = duals.shape[1] * self._spread(duals)
        usable = (lengths > 0) & (lengths < math.inf)
        tried = members
        if not usable.all():
            tried, duals, lengths = members[usable], duals[usable], lengths[usable]
        correlations = self._correlations(tried, duals)
        for k, dual, length, row in zip(tried, duals, lengths, correlations, strict=True):
            bound = np.einsum("i,i", self._y[k], dual)
            bound /= infeasibility(self.problem.penalty, length, row)
            points.bound[k] = max(points.bound[k], bound)
        for k in members:
            points.gap[k] = relative_gap(points.value[k], points.bound[k], self.negligible[k])

    def _fitted(self, coef: Array) -> Array:
        """Return X times each row, from the columns in use."""
        X, is_used = self.problem.X, coef != 0
        used = is_used.any(axis=0).nonzero()[0]
        gain = _SPARSE_GAIN if sparse.issparse(X) else _DENSE_GAIN
        # Copying the columns costs as much as using each once.
        if np.count_nonzero(is_used) <= len(used) * (1 + len(coef) / gain):
            return np.array([predict(X, row) for row in coef])
        if 2 * len(used) < X.shape[1]:
            X, coef = X[:, used], coef[:, used]
        if sparse.issparse(X):
            return np.ascontiguousarray((X @ coef.T).T)
        return cross_products(X.T, coef.T).T

    def _correlations(self, members: Indices, vectors: Array) -> Array:
        """Return Xᵀ times each row, over its member's scale, and zero on its forbidden column."""
        X = self.problem.X
        if len(vectors) <= 1:
            rows = np.array([correlate(X, row) for row in vectors]).reshape(-1, X.shape[1])
        elif sparse.issparse(X):
            rows = np.ascontiguousarray((X.T @ vectors.T).T)
        else:
            rows = cross_products(X, vectors.T).T
        if self.exclude is not None:
            # A zero sorts last, so the other columns meet the first p − 1 weights.
            rows[np.arange(len(rows)), self.exclude[members]] = 0.0
        return rows if self.scales is None else rows / self.scales[members, None]

    def _centred(self, rows: Array) -> Array:
        if self.problem.fit_intercept:
            # Twice, as a large mean leaves rounding behind.
            rows = rows - rows.mean(axis=1, keepdims=True)
            rows -= rows.mean(axis=1, keepdims=True)
        return rows

    @staticmethod
    def _spread(rows: Array) -> Array:
        return np.sqrt(np.einsum("ki,ki->k", rows, rows) / rows.shape[1])


def dense_rows(matrix: Matrix, group: slice) -> Array:
    """Return some rows of an array or a CSR matrix, as an array."""
    return matrix[group].toarray() if sparse.issparse(matrix) else matrix[group]
