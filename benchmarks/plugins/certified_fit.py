from typing import Any

import numpy as np
from benchopt import BaseSolver

from sqrtbench import Problem, solve, solve_path


class Solver(BaseSolver):
    """What a caller of `solve` waits for: from arrays to an answer that proves its own gap."""

    name = "certified-fit"
    sampling_strategy = "run_once"
    parameters = {"tol": [1e-6]}

    def set_objective(self, **problem: Any) -> None:
        self.problem, self.scales = problem, None

    def set_path(self, scales: Any) -> None:
        self.scales = scales

    def run(self, _: Any) -> None:
        problem = Problem(**self.problem)
        if self.scales is None:
            self.results = [solve(problem, tol=self.tol)]
        else:
            self.results = solve_path(problem, self.scales, tol=self.tol)
        assert all(result.converged for result in self.results)

    def get_result(self) -> dict[str, Any]:
        return {"coef": np.array([result.coef for result in self.results])}
