"""A solver plugin for sqrtbench. Replace `run` with your algorithm."""

from collections.abc import Callable
from typing import Any

import numpy as np
from benchopt import BaseSolver
from scipy.optimize import isotonic_regression
from scipy.sparse.linalg import svds


class Solver(BaseSolver):
    """Minimises ‖y − X coef − intercept‖₂ / √n + Σ_j weights[j] |coef|_(j), by Chambolle-Pock."""

    name = "NAME"
    sampling_strategy = "callback"

    def skip(self, X: Any, y: Any, weights: Any, fit_intercept: bool) -> tuple[bool, str | None]:
        """Return (True, reason) for a case it cannot take; Slope has weights[0] > weights[-1]."""
        return False, None

    def set_objective(self, X: Any, y: Any, weights: Any, fit_intercept: bool) -> None:
        """Keep references, and leave the work to `run`. X is dense or CSC."""
        self.X, self.y, self.weights, self.fit_intercept = X, y, weights, fit_intercept

    def run(self, callback: Callable[[], bool]) -> None:
        """Start from zero, and iterate for as long as the callback returns True."""
        X, (n, p) = self.X, self.X.shape
        y = self.y - self.y.mean() if self.fit_intercept else self.y
        length = spectral_norm(X) or 1.0
        balance = np.linalg.norm(y) * np.sqrt(n) / length or 1.0
        step, dual_step = balance / length, 0.99 / (balance * length)

        self.coef, self.dual = np.zeros(p), np.zeros(n)
        while callback():
            coef = prox(self.coef + step * (X.T @ self.dual), step * self.weights)
            dual = self.dual + dual_step * (y - X @ (2 * coef - self.coef))
            if self.fit_intercept:
                dual -= dual.mean()
            self.coef, self.dual = coef, dual / max(1, np.sqrt(n) * np.linalg.norm(dual))

    def get_result(self) -> dict[str, Any]:
        """Return the coefficients. `dual` is optional, as is `intercept`: the best is filled in."""
        return {"coef": self.coef, "dual": self.dual}


def spectral_norm(X: Any) -> float:
    """Return the largest singular value."""
    if min(X.shape) < 2:
        return float(abs(X).sum())
    return float(svds(X, 1, tol=1e-3, v0=np.ones(min(X.shape)), return_singular_vectors=False)[0])


def prox(point: Any, weights: Any) -> Any:
    """Return the proximal point of the sorted-l1 norm."""
    order, magnitudes = np.argsort(-np.abs(point)), np.empty(len(point))
    excess = np.abs(point)[order] - weights
    magnitudes[order] = isotonic_regression(excess, increasing=False).x.clip(0)
    return np.sign(point) * magnitudes
