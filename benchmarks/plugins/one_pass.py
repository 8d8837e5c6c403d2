from typing import Any

from benchopt import BaseSolver


class Solver(BaseSolver):
    """One product ``X.T @ y``, the unit that costs are counted in."""

    name = "one-pass"
    sampling_strategy = "run_once"

    def set_objective(self, X: Any, y: Any, **_: Any) -> None:
        self.X, self.y = X, y

    def run(self, _: Any) -> None:
        self.product = self.X.T @ self.y

    def get_result(self) -> dict[str, Any]:
        return {"coef": 0.0}
