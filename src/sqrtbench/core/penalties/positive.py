"""Another penalty, with no coefficient below zero. The methods are explained in penalty.py.

A negative correlation can then move nothing, so most methods are the other penalty's, at the
positive part of their argument.
"""

import math
from typing import NamedTuple

import numpy as np

from sqrtbench.core.jit import kernel
from sqrtbench.core.penalties.penalty import Penalty, linear_pieces
from sqrtbench.core.types import Array, Indices


class Positive(NamedTuple):
    """``unsigned`` where no coefficient is negative, and infinity elsewhere."""

    unsigned: Penalty

    @property
    def name(self) -> str:
        """Its name."""
        return f"positive {self.unsigned.name}"

    @property
    def weights(self) -> Array:
        """Its weights."""
        return self.unsigned.weights

    @property
    def is_separable(self) -> bool:
        """Whether it is a sum over the coefficients, or over groups of them."""
        return self.unsigned.is_separable

    @property
    def is_piecewise_linear(self) -> bool:
        """Whether it has clusters and atoms."""
        return self.unsigned.is_piecewise_linear

    @property
    def is_positive(self) -> bool:
        """Whether no coefficient may be negative."""
        return True

    @kernel
    def value(self, coef: Array) -> float:
        """Return the other penalty's, unless a coefficient is negative."""
        for j in range(len(coef)):
            if coef[j] < 0.0:
                return math.inf
        return self.unsigned.value(coef)

    @kernel
    def dual_norm(self, correlations: Array) -> float:
        """Return that of the positive part."""
        positive_part = correlations.copy()
        _clip(positive_part)
        return self.unsigned.dual_norm(positive_part)

    @kernel
    def prox(self, point: Array, step: float, order: Indices) -> None:
        """Take that of the positive part."""
        _clip(point)
        self.unsigned.prox(point, step, order)

    def scores(self, correlations: Array, support: Indices) -> Array:
        """Return those of the positive part."""
        return self.unsigned.scores(np.maximum(correlations, 0.0), support)

    def completed(self, columns: Indices) -> Indices:
        """Return some columns, with those that must come with them."""
        return self.unsigned.completed(columns)

    def column_factors(self, columns: Indices, norms: Array) -> Array:
        """Return the other penalty's, which change no sign."""
        return self.unsigned.column_factors(columns, norms)

    def restricted(self, columns: Indices, factors: Array) -> "Positive":
        """Return the penalty on some rescaled columns."""
        return Positive(self.unsigned.restricted(columns, factors))

    def scaled(self, factor: float) -> "Positive":
        """Return a multiple of the penalty."""
        return Positive(self.unsigned.scaled(factor))

    @kernel
    def mark_clusters(self, coef: Array, members: Indices, starts: Indices, costs: Array) -> int:
        """Mark the other penalty's."""
        return self.unsigned.mark_clusters(coef, members, starts, costs)  # type: ignore[attr-defined]

    def atoms(self, coef: Array) -> tuple[np.ndarray, Array]:
        """Return the other penalty's."""
        return linear_pieces(self.unsigned).atoms(coef)

    def violated_atoms(self, correlations: Array, ranking: Array, count: int) -> np.ndarray:
        """Try only the atoms that have no negative entry."""
        parts = np.maximum(correlations, 0.0), np.maximum(ranking, 0.0)
        return linear_pieces(self.unsigned).violated_atoms(*parts, count)


@kernel
def _clip(vector: Array) -> None:
    """Set the negative entries to zero. A NaN stays."""
    for j in range(len(vector)):
        vector[j] = 0.0 if vector[j] < 0.0 else vector[j]
