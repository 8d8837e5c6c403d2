"""The problems of one case: a single one, the points of a path, or many responses."""

import math
from dataclasses import dataclass

import numpy as np

from sqrtbench.core.adjusted import Adjusted
from sqrtbench.core.certificate import certify_zero
from sqrtbench.core.penalty import dual_norm
from sqrtbench.core.problem import Problem, with_scaled_weights
from sqrtbench.core.types import Array, Indices


@dataclass(frozen=True)
class Members:
    """Problems that share X, and their weights up to a factor."""

    problem: Problem
    scales: Array | None = None
    responses: Array | None = None
    exclude: Indices | None = None

    def __len__(self) -> int:
        if self.responses is not None:
            return self.responses.shape[1]
        return 1 if self.scales is None else len(self.scales)

    def __getitem__(self, k: int) -> Problem:
        first = self.problem
        if self.responses is None:
            return first if self.scales is None else with_scaled_weights(first, self.scales[k])
        X = first.X
        if self.exclude is not None:
            X = Adjusted(X, 1.0 * (np.arange(X.shape[1]) != self.exclude[k]))
        return Problem(X, self.responses[:, k], first.weights, first.fit_intercept)

    def zeroing_levels(self) -> Array:
        """Return for each member the smallest multiple of its weights that gives zero."""
        levels = np.zeros(len(self))
        for k in range(len(self)):
            problem = self[k]
            at_zero = certify_zero(problem)
            if at_zero.value > at_zero.negligible:
                level = dual_norm(problem.penalty, problem.response_correlations)
                levels[k] = level / (math.sqrt(len(problem.y)) * problem.response_norm)
        return levels
