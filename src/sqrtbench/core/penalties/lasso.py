"""The Lasso's penalty, Σ weights[j] |coef[j]|. The methods are explained in penalty.py."""

import math
from typing import NamedTuple

import numpy as np

from sqrtbench.core.jit import kernel
from sqrtbench.core.penalties.penalty import worst_violations
from sqrtbench.core.types import Array, Indices


class Lasso(NamedTuple):
    """The weighted l1 norm. Its weights differ only once the columns have been rescaled."""

    weights: Array

    @property
    def name(self) -> str:
        """Its name."""
        return "Lasso"

    @property
    def is_separable(self) -> bool:
        """Whether it is a sum over the coefficients."""
        return True

    @property
    def is_piecewise_linear(self) -> bool:
        """Whether it has clusters and atoms."""
        return True

    @property
    def is_positive(self) -> bool:
        """Whether no coefficient may be negative."""
        return False

    @property
    def unsigned(self) -> "Lasso":
        """The penalty without a constraint on signs."""
        return self

    @kernel
    def value(self, coef: Array) -> float:
        """Return the weighted sum of the magnitudes."""
        total = 0.0
        for j in range(len(coef)):
            total += self.weights[j] * abs(coef[j])
        return total

    @kernel
    def dual_norm(self, correlations: Array) -> float:
        """Return the largest ratio of a correlation to its weight."""
        ratio = 0.0
        for j in range(len(correlations)):
            size = abs(correlations[j])
            if not size <= ratio * self.weights[j]:
                if not size < math.inf:
                    return math.inf
                ratio = size / self.weights[j]
        return ratio

    @kernel
    def prox(self, point: Array, step: float, order: Indices) -> None:
        """Threshold each entry softly."""
        for j in range(len(point)):
            threshold = step * self.weights[j]
            point[j] -= min(max(point[j], -threshold), threshold)

    def scores(self, correlations: Array, support: Indices) -> Array:
        """Return each correlation over its weight."""
        scores = np.abs(correlations)
        scores /= self.weights
        return scores

    def completed(self, columns: Indices) -> Indices:
        """Return the same columns."""
        return columns

    def column_factors(self, columns: Indices, norms: Array) -> Array:
        """Give each column its own, since its weight can make up for it."""
        return 1 / norms

    def restricted(self, columns: Indices, factors: Array) -> "Lasso":
        """Return the penalty on some rescaled columns."""
        return Lasso(self.weights[columns] * factors)

    def scaled(self, factor: float) -> "Lasso":
        """Return a multiple of the penalty."""
        return Lasso(self.weights * factor)

    @kernel
    def mark_clusters(self, coef: Array, members: Indices, starts: Indices, costs: Array) -> int:
        """Make each non-zero a cluster of its own."""
        count = starts[0] = 0
        for j in range(len(coef)):
            if coef[j] != 0.0:
                members[count], costs[count] = j, self.weights[j]
                count += 1
                starts[count] = count
        return count

    def atoms(self, coef: Array) -> tuple[np.ndarray, Array]:
        """Return an atom for each non-zero."""
        support = coef.nonzero()[0]
        return _single_columns(support, coef), np.abs(coef[support])

    def violated_atoms(self, correlations: Array, ranking: Array, count: int) -> np.ndarray:
        """Try every column, with the sign of its correlation."""
        worst = worst_violations(np.abs(correlations) / self.weights, count)
        return _single_columns(worst, correlations)


def _single_columns(columns: Indices, signed: Array) -> np.ndarray:
    atoms = np.zeros((len(columns), len(signed)), np.int8)
    atoms[np.arange(len(columns)), columns] = np.sign(signed[columns])
    return atoms
