from itertools import islice
from typing import Any

import numpy as np
from benchopt import BaseSolver

from sqrtbench import Problem
from sqrtbench.algorithms.acceleration.smoothing import Smoothed
from sqrtbench.algorithms.methods.admm.splitting import Admm
from sqrtbench.algorithms.methods.fista import Fista
from sqrtbench.algorithms.methods.primal_dual import PrimalDual
from sqrtbench.algorithms.working_sets.subproblem import Subproblem
from sqrtbench.algorithms.workspace.workspace import Workspace
from sqrtbench.core.certificate import certify_zero

METHODS: dict[str, Any] = {
    "fista": lambda: Smoothed(Fista()),
    "primal-dual": PrimalDual,
    "admm": Admm,
}


class Solver(BaseSolver):
    """A method's next ten iterations on all columns. It is no solver, so it keeps its state."""

    name = "one-step"
    sampling_strategy = "run_once"
    parameters = {"method": list(METHODS)}

    def set_objective(self, **problem: Any) -> None:
        self.problem = problem

    def warm_up(self) -> None:
        problem = Problem(**self.problem)
        space = Workspace(problem)
        space.hold(np.arange(len(problem.weights)))
        sub = Subproblem(problem, space)
        self.steps = METHODS[self.method]()(sub, sub.lower(certify_zero(problem)))
        list(islice(self.steps, 2))  # Past compiling and factoring.

    def run(self, _: Any) -> None:
        count = 0
        while count < 10:
            count += next(self.steps).count

    def get_result(self) -> dict[str, Any]:
        return {"coef": 0.0}
