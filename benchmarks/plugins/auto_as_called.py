"""`auto` through the public functions alone, so that any two commits are timed alike.

The gate gives each side its own solvers/auto.py, and up to 0720333 that asked for no tolerance.
"""

from typing import Any

import numpy as np
from benchopt import BaseSolver

from sqrtbench import Problem, Result, solve, solve_many, solve_path


class Solver(BaseSolver):
    """Calls solve, solve_path or solve_many with the tolerance."""

    name = "auto-as-called"
    sampling_strategy = "tolerance"
    proves_tolerance = True
    results: list[Result]

    def set_objective(self, X: Any, y: Any, weights: Any, fit_intercept: bool) -> None:
        self.X, self.y, self.weights, self.fit_intercept = X, y, weights, fit_intercept
        self.scales = self.Y = None

    def set_path(self, scales: Any) -> None:
        self.scales = scales

    def set_responses(self, Y: Any, exclude: Any) -> None:
        self.Y, self.exclude = Y, exclude

    def run(self, tol: float) -> None:
        if self.Y is not None:
            data = self.X, self.Y, self.weights, self.fit_intercept
            self.results = solve_many(*data, exclude=self.exclude, tol=tol)
            return
        problem = Problem(self.X, self.y, self.weights, self.fit_intercept)
        if self.scales is None:
            self.results = [solve(problem, tol=tol)]
        else:
            self.results = solve_path(problem, self.scales, tol=tol)

    def get_result(self) -> dict[str, Any]:
        return {"coef": np.array([result.coef for result in self.results])}
