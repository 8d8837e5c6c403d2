"""A fixed mix of products, sorting and Python, as a plugin that can take turns with a solver.

Histories store times as ratios to it, so a change to it needs a new history format.
"""

from typing import Any

import numpy as np
from benchopt import BaseSolver

_MATRIX = np.linspace(-1, 1, 200_000).reshape(400, 500)


class Solver(BaseSolver):
    """Solves nothing, in the same time on any problem."""

    name = "workload"
    sampling_strategy = "run_once"

    def set_objective(self, **problem: Any) -> None:
        """Ignore the problem."""

    def set_path(self, scales: Any) -> None:
        """Ignore a path too."""

    def set_responses(self, Y: Any, exclude: Any) -> None:
        """Ignore many responses too."""

    def run(self, _: Any) -> None:
        """Do the work."""
        vector = _MATRIX[0]
        for _ in range(20):
            vector = np.sort(np.cos(_MATRIX.T @ (_MATRIX @ vector)))
            sum(value * value for value in vector.tolist())

    def get_result(self) -> dict[str, Any]:
        """Return an answer that is never scored."""
        return {"coef": 0.0}
