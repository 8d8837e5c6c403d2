"""The problems of one case: a single one, the points of a path, or many responses."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from sqrtbench.core.certificate import Certificate, certify_many, relative_gap
from sqrtbench.core.problem import (
    Member,
    Problem,
    correlate_responses,
    members_for,
    with_scaled_weights,
)
from sqrtbench.core.types import Array, Indices, Matrix

# A group's coefficients and residuals are held dense, and have about this many entries: 32 MB.
_GROUP_ENTRIES = 4_000_000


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
        if responses is not None:
            self._members = members_for(problem, responses, exclude)
        else:
            self._members = [problem.member.at(s) for s in ([1.0] if scales is None else scales)]
        self.negligible = np.array([member.negligible for member in self._members])

    def __len__(self) -> int:
        return len(self._members)

    def __getitem__(self, k: int) -> Member:
        return self._members[k]

    def problem_of(self, k: int) -> Problem:
        """Return a member as a problem of its own. A column that it may not use is zero there."""
        problem, member = self.problem, self[k]
        if self.responses is None:
            return with_scaled_weights(problem, member.scale)
        X = problem.X
        if member.excluded is not None:
            X = _with_zero_column(X, member.excluded)
        return Problem(
            X, self.responses[:, k], problem.weights, problem.fit_intercept, **problem.structure
        )

    def certificate(self, k: int, coef: Matrix, dual: Matrix) -> Certificate:
        """Certify one member's rows, by its dual point or its residual, whichever proves more."""
        (point,), (theta,) = (dense_rows(rows, slice(k, k + 1)) for rows in (coef, dual))
        both = certify_many(self.problem, [self[k]] * 2, np.array([point] * 2), [None, theta])
        return max(both, key=lambda certificate: certificate.bound)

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
        levels, root_n = [], math.sqrt(len(self.problem.y))
        for group in self.groups():
            members = self._members[group]
            for member, row in zip(
                members, correlate_responses(self.problem, members), strict=True
            ):
                level = self.problem.penalty.dual_norm(row) / (member.scale * root_n)
                levels.append(
                    level / member.norm if member.norm > root_n * member.negligible else 0
                )
        return np.array(levels, float)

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
            If a response uses its forbidden column, or a coefficient that must be positive is not.
        """
        points, everyone = Points(*np.full((4, len(self)), np.nan)), np.arange(len(self))
        largest_gap = 0.0
        for group in self.groups():
            places, rows, members = everyone[group], dense_rows(coef, group), self._members[group]
            self._require_allowed(places, rows)
            duals = [None] * len(rows) if dual is None else list(dense_rows(dual, group))
            intercepts = None if intercept is None else intercept[group].tolist()
            found = certify_many(self.problem, members, rows, duals, intercepts, with_gap)
            points.value[group] = [certificate.value for certificate in found]
            points.sigma[group] = [certificate.point.sigma for certificate in found]
            if not with_gap:
                continue
            points.bound[group] = [certificate.bound for certificate in found]
            points.gap[group] = [certificate.gap for certificate in found]
            # The worst member's second try often shows that no other needs one.
            order = np.argsort(-points.gap[group])
            for some in () if dual is None else (order[:1], order[1:]):
                if len(some := some[points.gap[places[some]] >= largest_gap]):
                    self._try_residuals(points, places[some], rows[some])
                    largest_gap = max(largest_gap, points.gap[places[some]].max())
        return points

    def _require_allowed(self, members: Indices, coef: Array) -> None:
        if self.problem.positive and (coef < 0).any():
            raise ValueError(
                f"No coefficient may be negative, but one is {coef[coef < 0].min():.3g}. "
                "If that is rounding, clip it."
            )
        if self.exclude is None:
            return
        entries = coef[np.arange(len(coef)), self.exclude[members]]
        for k, entry in zip(members, entries, strict=True):
            if abs(entry) > 0:
                j = self.exclude[k]
                raise ValueError(
                    f"Response {k} may not use column {j}, but coef[{k}, {j}] is {entry:g}."
                )

    def _try_residuals(self, points: Points, places: Indices, coefs: Array) -> None:
        """Raise the bounds of some members, where their residuals are better dual points."""
        members = [self._members[k] for k in places]
        found = certify_many(self.problem, members, coefs, [None] * len(places))
        for k, certificate in zip(places, found, strict=True):
            points.bound[k] = max(points.bound[k], certificate.bound)
            points.gap[k] = relative_gap(points.value[k], points.bound[k], self.negligible[k])


def _with_zero_column(X: Matrix, column: int) -> Matrix:
    if sparse.issparse(X):
        X = X.tocsc(copy=True)
        X.data[X.indptr[column] : X.indptr[column + 1]] = 0
        return X
    X = X.copy(order="K")
    X[:, column] = 0
    return X


def dense_rows(matrix: Matrix, group: slice) -> Array:
    """Return some rows of an array or a CSR matrix, as an array."""
    return matrix[group].toarray() if sparse.issparse(matrix) else matrix[group]
