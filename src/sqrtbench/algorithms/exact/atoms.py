"""A point as a positive sum of atoms, each a signed sum of columns, known by a label.

The Lasso's atoms are single columns. Slope's hold all columns down to the end of a cluster, and
their label is that place in the ranking.
"""

import numpy as np

from sqrtbench.core.penalty import Penalty
from sqrtbench.core.types import Array, Indices

# An atom enters if its correlation exceeds its cost by this share, which is beyond rounding.
_EXCESS = 1e-14


class Atoms:
    """The atoms of a point, with their ``labels`` and ``amounts``; ``costs`` is by label."""

    def __init__(self, penalty: Penalty, coef: Array) -> None:
        self.is_sorted, self.signs = penalty.is_sorted, np.where(coef < 0, -1.0, 1.0)
        self.order, self.costs, amounts = np.arange(len(coef)), penalty.weights, np.abs(coef)
        if self.is_sorted:
            self.order, self.costs = np.argsort(-amounts), penalty.weights.cumsum()
            amounts = -np.diff(amounts[self.order], append=0)
        self.labels: Indices = amounts.nonzero()[0]
        self.amounts = amounts[self.labels]

    def images(self, A: Array) -> Array:
        """Return the product of A with each atom."""
        ranked = A[:, self.order] * self.signs[self.order]
        return (ranked.cumsum(axis=1) if self.is_sorted else ranked)[:, self.labels]

    def coef_of(self, labels: Indices, amounts: Array) -> Array:
        """Return the coefficients that these amounts of these atoms add up to."""
        coef = np.zeros(len(self.order))
        coef[labels] = amounts
        if self.is_sorted:
            coef[self.order] = coef[::-1].cumsum()[::-1]
        return coef * self.signs

    def most_violated(self, correlations: Array) -> int | None:
        """Rank each cluster by correlation; return the label most worth its cost, if any is."""
        is_used = self.coef_of(self.labels, np.ones(len(self.labels))) != 0
        self.signs = np.where(is_used, self.signs, np.where(correlations < 0, -1.0, 1.0))
        pulls = self.signs * correlations
        if self.is_sorted:
            clusters = np.searchsorted(np.sort(self.labels), np.arange(len(pulls)))
            self.order = self.order[np.lexsort((-pulls[self.order], clusters))]
            pulls = pulls[self.order].cumsum()
        excess = pulls - self.costs
        excess[self.labels] = 0
        label = int(excess.argmax())
        return label if excess[label] > _EXCESS * self.costs[label] else None
