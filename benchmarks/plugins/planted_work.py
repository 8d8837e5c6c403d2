"""A planted amount of work, for strengths at which zero is the answer."""

from typing import Any

import numpy as np
from benchopt import BaseSolver

# At 100 columns, about ten milliseconds.
_PRODUCTS = 1000


class Solver(BaseSolver):
    """Works in proportion to p to some power, and for less if it is the setting ``quick``."""

    name = "planted"
    sampling_strategy = "run_once"
    parameters = {"power": [0], "copy": [0], "quick": [-1]}

    def set_objective(self, X: Any, y: Any, weights: Any, fit_intercept: bool) -> None:
        """Keep the number of columns."""
        self.p = X.shape[1]

    def run(self, _: Any) -> None:
        """Multiply small matrices."""
        work = (self.p / 100) ** self.power / (1.3 if self.copy == self.quick else 1)
        square = np.ones((64, 64))
        for _ in range(round(_PRODUCTS * work)):
            square @ square

    def get_result(self) -> dict[str, Any]:
        """Return zeros."""
        return {"coef": np.zeros(self.p)}
