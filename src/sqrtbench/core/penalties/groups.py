"""Another penalty, on the norms of groups of coefficients. The methods are explained in penalty.py.

A group of m columns counts as one coefficient of size √m ‖coef‖, so it enters or stays out whole.

Sources: Bunea, Lederer and She, "The group square-root Lasso" (2014); Brzyski, Gossmann, Su and
Bogdan, "Group SLOPE: adaptive selection of groups of predictors" (2019).
"""

import math
from typing import NamedTuple

import numpy as np

from sqrtbench.core.jit import kernel
from sqrtbench.core.penalties.penalty import Penalty
from sqrtbench.core.types import Array, Indices


class Groups(NamedTuple):
    """``outer`` of each group's norm times its multiplier.

    Attributes
    ----------
    outer
        A penalty with one weight for each group.
    labels
        Each column's group, counted from zero.
    multipliers
        √m for a group of m columns. They are all 1 once the columns have been rescaled by
        `column_factors`, and only then is `prox` right.
    """

    outer: Penalty
    labels: Indices
    multipliers: Array

    @property
    def name(self) -> str:
        """Its name."""
        return f"group {self.outer.name}"

    @property
    def weights(self) -> Array:
        """Its weights."""
        return self.outer.weights

    @property
    def is_separable(self) -> bool:
        """Whether it is a sum over the groups."""
        return self.outer.is_separable

    @property
    def is_piecewise_linear(self) -> bool:
        """Whether it has clusters and atoms. A group's norm is round."""
        return False

    @property
    def is_positive(self) -> bool:
        """Whether no coefficient may be negative."""
        return False

    @property
    def unsigned(self) -> "Groups":
        """The penalty without a constraint on signs."""
        return self

    @kernel
    def value(self, coef: Array) -> float:
        """Return the outer penalty of the groups' sizes."""
        sizes = _group_norms(self.labels, len(self.multipliers), coef)
        for k in range(len(sizes)):
            sizes[k] *= self.multipliers[k]
        return self.outer.value(sizes)

    @kernel
    def dual_norm(self, correlations: Array) -> float:
        """Return the outer dual norm of each group's norm over its multiplier."""
        sizes = _group_norms(self.labels, len(self.multipliers), correlations)
        for k in range(len(sizes)):
            sizes[k] /= self.multipliers[k]
        return self.outer.dual_norm(sizes)

    @kernel
    def prox(self, point: Array, step: float, order: Indices) -> None:
        """Take the outer prox of the norms, and scale each group to its new norm."""
        norms = _group_norms(self.labels, len(self.multipliers), point)
        shares = norms.copy()
        self.outer.prox(shares, step, order[: len(norms)])
        for k in range(len(norms)):
            shares[k] = shares[k] / norms[k] if shares[k] > 0.0 else 0.0
        for j in range(len(point)):
            point[j] *= shares[self.labels[j]]

    def scores(self, correlations: Array, support: Indices) -> Array:
        """Give each column the score of its group."""
        sizes = np.sqrt(np.bincount(self.labels, correlations**2)) / self.multipliers
        return self.outer.scores(sizes, self._groups_of(support))[self.labels]

    def completed(self, columns: Indices) -> Indices:
        """Return all the columns of their groups."""
        return self._has_any(columns)[self.labels].nonzero()[0]

    def column_factors(self, columns: Indices, norms: Array) -> Array:
        """Give the columns of a group one factor, which also makes up for its multiplier."""
        groups, labels = self._renumbered(columns)
        largest, multipliers = np.zeros(len(groups)), self.multipliers[groups]
        np.maximum.at(largest, labels, norms)
        return (self.outer.column_factors(groups, largest / multipliers) / multipliers)[labels]

    def restricted(self, columns: Indices, factors: Array) -> "Groups":
        """Return the penalty on some rescaled columns. The weights take up what they can."""
        groups, labels = self._renumbered(columns)
        multipliers = self.multipliers[groups]
        multipliers[labels] *= factors
        taken_up = self.outer.column_factors(groups, 1 / multipliers)
        return Groups(self.outer.restricted(groups, taken_up), labels, multipliers / taken_up)

    def scaled(self, factor: float) -> "Groups":
        """Return a multiple of the penalty."""
        return Groups(self.outer.scaled(factor), self.labels, self.multipliers)

    def _has_any(self, columns: Indices) -> np.ndarray:
        has_any = np.zeros(len(self.multipliers), bool)
        has_any[self.labels[columns]] = True
        return has_any

    def _groups_of(self, columns: Indices) -> Indices:
        return self._has_any(columns).nonzero()[0]

    def _renumbered(self, columns: Indices) -> tuple[Indices, Indices]:
        """Return the groups of some columns, and each column's place among those."""
        has_any = self._has_any(columns)
        return has_any.nonzero()[0], has_any.cumsum()[self.labels[columns]] - 1


@kernel
def _group_norms(labels: Indices, n_groups: int, vector: Array) -> Array:
    norms = np.zeros(n_groups)
    for j in range(len(vector)):
        norms[labels[j]] += vector[j] * vector[j]
    for k in range(n_groups):
        norms[k] = math.sqrt(norms[k])
    return norms
