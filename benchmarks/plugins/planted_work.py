"""A right answer, after a planted amount of work."""

from typing import Any

import numpy as np
from benchopt import BaseSolver

from sqrtbench import Problem, solve

# At 100 columns, some tens of milliseconds: far more than the solve.
_PRODUCTS = 2000


class Solver(BaseSolver):
    """Works in proportion to p to some power, and for less if it is the setting ``quick``."""

    name = "planted"
    sampling_strategy = "run_once"
    parameters = {"power": [0], "copy": [0], "quick": [-1]}

    def set_objective(self, X: Any, y: Any, weights: Any, fit_intercept: bool) -> None:
        """Keep references."""
        self.arguments = X, y, weights, fit_intercept

    def run(self, _: Any) -> None:
        """Multiply small matrices, then solve."""
        work = (self.arguments[0].shape[1] / 100) ** self.power
        square = np.ones((64, 64))
        for _ in range(round(_PRODUCTS * work / (1.3 if self.copy == self.quick else 1))):
            square @ square
        self.coef = solve(Problem(*self.arguments), tol=1e-10).coef

    def get_result(self) -> dict[str, Any]:
        """Return the coefficients."""
        return {"coef": self.coef}
