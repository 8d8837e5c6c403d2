"""The benchopt objective. docs/problem.md explains the problem and each parameter."""

from typing import Any

from sqrtbench.harness.scoring.cases import build_case
from sqrtbench.plugins.objective import CertifiedObjective


class Objective(CertifiedObjective):
    """Square-root Lasso and Slope: ‖y − Xβ − b‖₂ / √n + Σ_j w_j |β|_(j)."""

    name = "sqrt"
    min_benchopt_version = "1.10"
    parameters: dict[str, list] = {
        "penalty": ["lasso", "slope"],
        "reg": [0.5],  # The weights, as a fraction of the smallest that zero every coefficient.
        "path": [None],  # That many strengths, from the zeroing level down to reg.
        "responses": [None],  # That many columns of X, or all, each regressed on the others.
        "gamma": [None],  # In place of reg: the paper's rule, with s for the Lasso.
        "ordinary": [None],  # In place of reg: the strength of an ordinary Lasso.
        "s": [1],
        "shape": ["paper"],  # Slope's weights: paper, oscar, or bh at the level q.
        "q": [0.1],
        "positive": [False],
        "group_size": [None],  # Groups of that many adjacent columns, or own for the dataset's.
        "fit_intercept": [None],  # None leaves it to the dataset.
        "order": ["F"],
        "dtype": ["float64"],  # Or float32, or stored: the type in which the dataset gives X.
    }

    def set_data(self, X: Any, y: Any, **known: Any) -> None:
        """Take X, y and whatever else the dataset knows; certify the optimum."""
        self.scorer = build_case(self.settings, X, y, **known)

    def get_objective(self) -> dict[str, Any]:
        """Return copies, so that a solver that writes to them cannot change its scores."""
        problem = self.scorer.problem
        return {
            "X": self.copy_of(problem.X),
            "y": problem.y.copy(),
            "weights": problem.weights.copy(),
            "fit_intercept": problem.fit_intercept,
        }

    def evaluate_result(
        self, coef: Any, intercept: Any = None, dual: Any = None, **own: Any
    ) -> dict:
        """Score a solver's point; on a path or many responses, its worst one."""
        return self.scorer.score(coef, intercept, dual, own=own)

    def get_one_result(self) -> dict[str, Any]:
        """Return a valid result, for ``benchopt test``."""
        return {"coef": self.scorer.zeros()}
