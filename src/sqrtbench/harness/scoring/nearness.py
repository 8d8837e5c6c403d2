"""How near a point is to the solutions, of which there may be many.

All solutions have the same fitted values, so distance is measured on those. A support is faulted
only for what every solution avoids, or for what every solution needs.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components

from sqrtbench.core.certificate import Certificate, norm
from sqrtbench.core.problem import Member, Problem, centre
from sqrtbench.core.types import Array, Indices

# A dual constraint is taken to bind if it has less than this share to spare.
_BINDING = 1e-7
# A column of norm 1 lies in the span of others if its squared distance from there is under this.
_DEPENDENT = 1e-11
# Its coefficient on one of those others is rounding under this.
_UNRELATED = 1e-5
# The dependences among more columns than this take longer to find than most solves.
_MOST_COLUMNS = 3000


class _Support(NamedTuple):
    """The certified solution's non-zeros, and all the columns that some solution may use."""

    columns: Indices
    values: Array
    allowed: Indices


class Nearness:
    """Measures points against one member's certified solution."""

    def __init__(self, problem: Problem, member: Member, solution: Certificate) -> None:
        self._problem, coef = problem, solution.point.coef
        columns = coef.nonzero()[0]
        allowed = np.union1d(columns, _binding_columns(problem, member.scale, solution))
        self._support = _Support(columns, coef[columns], allowed)
        # Where zero is the solution, y sets the scale.
        self._unit = self._fitted_norm(coef) or member.norm or 1.0
        self._blocks: Indices | None = None

    def distance(self, coef: Array) -> float:
        """Return ‖Xβ − Xβ*‖ / ‖Xβ*‖, both without their means if there is an intercept."""
        difference = coef.copy()
        difference[self._support.columns] -= self._support.values
        return self._fitted_norm(difference) / self._unit

    def support_errors(self, coef: Array) -> float:
        """Return the non-zeros that no solution has, plus those that it lacks and all have.

        Columns that can stand in for each other are lacking once, if none of them is used.
        """
        columns, _, allowed = self._support
        is_used = coef[allowed] != 0
        n_spurious = np.count_nonzero(coef) - np.count_nonzero(is_used)
        if coef[columns].all():
            return float(n_spurious)
        if len(allowed) > _MOST_COLUMNS:
            return math.nan
        if self._blocks is None:
            self._blocks = _dependent_blocks(self._gram(allowed))
        needed = self._blocks[np.isin(allowed, columns)]
        return float(n_spurious + len(np.setdiff1d(needed, self._blocks[is_used])))

    def _fitted_norm(self, coef: Array) -> float:
        (fitted,) = self._problem.design.predict(coef[None])
        return norm(centre(fitted) if self._problem.fit_intercept else fitted)

    def _gram(self, indices: Indices) -> Array:
        columns = self._problem.design.subset(indices).astype(np.float64)
        means = np.asarray(columns.mean(axis=0)).ravel() * self._problem.fit_intercept
        if sparse.issparse(columns):
            return (columns.T @ columns).toarray() - columns.shape[0] * np.outer(means, means)
        columns -= means
        return columns.T @ columns


def _binding_columns(problem: Problem, scale: float, solution: Certificate) -> Indices:
    """Return the columns that complementary slackness lets a solution use.

    For each k, the k largest correlations add up to no more than the k largest weights. Columns
    that come after the last k at which they add up to just that are zero in every solution.
    """
    weights, labels = problem.weights, problem.feature_groups
    # With no support, a score is a column's or its group's correlation over the first weight.
    scores = problem.penalty.scores(solution.point.correlations, np.empty(0, np.int64))
    correlations = scores * (weights[0] / (scale * solution.scaling))
    distinct = slice(None) if labels is None else np.unique(labels, return_index=True)[1]
    descending = np.sort(correlations[distinct])[::-1]
    is_binding = descending.cumsum() >= (1 - _BINDING) * weights.cumsum()
    least = descending[is_binding].min(initial=math.inf)
    return (correlations >= (1 - _BINDING) * least).nonzero()[0]


def _dependent_blocks(gram: Array) -> Indices:
    """Label columns so that those in a linear dependence share a label, and no others do."""
    norms = np.sqrt(np.maximum(gram.diagonal(), 0))
    norms[norms == 0] = 1.0
    factor, order, rank, _ = linalg.lapack.dpstrf(gram / np.outer(norms, norms), tol=_DEPENDENT)
    independent, dependent = np.split(order - 1, [rank])
    in_terms_of = linalg.solve_triangular(factor[:rank, :rank], factor[:rank, rank:])
    rows, columns = (np.abs(in_terms_of) > _UNRELATED).nonzero()
    links = np.ones(len(rows)), (independent[rows], dependent[columns])
    return connected_components(sparse.coo_array(links, gram.shape), directed=False)[1]
