from typing import Any

from benchopt import BaseSolver

from sqrtbench import Problem, solve


class Solver(BaseSolver):
    """What a caller of `solve` waits for: from arrays to an answer that proves its own gap."""

    name = "certified-fit"
    sampling_strategy = "run_once"
    parameters = {"tol": [1e-6]}

    def set_objective(self, **problem: Any) -> None:
        self.problem = problem

    def run(self, _: Any) -> None:
        self.result = solve(Problem(**self.problem), tol=self.tol)
        assert self.result.converged

    def get_result(self) -> dict[str, Any]:
        return {"coef": self.result.coef}
