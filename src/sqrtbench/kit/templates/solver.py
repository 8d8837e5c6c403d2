"""A solver plugin for sqrtbench. Replace `iterates` with your algorithm."""

from collections.abc import Callable, Iterator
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
        self.members: list[tuple[Any, float, int | None]] = [(y, 1.0, None)]

    # These two are optional. Without them sqrtbench calls `run` once for each scale or response.
    # With them, those problems, the `members`, can share work: here, the norm of X.
    def set_path(self, scales: Any) -> None:
        """Take a path: one problem for each multiple of the weights, the largest first."""
        self.members = [(self.y, scale, None) for scale in scales]

    def set_responses(self, Y: Any, exclude: Any) -> None:
        """Take one problem for each column of Y. Column k may not use X[:, exclude[k]]."""
        forbidden = [None] * Y.shape[1] if exclude is None else exclude
        self.members = [(y, 1.0, column) for y, column in zip(Y.T, forbidden, strict=True)]

    def run(self, callback: Callable[[], bool]) -> None:
        """Start from zero, and step every member for as long as the callback returns True."""
        X = self.X.astype(float, copy=False)  # Under sqrt[dtype=...] it may be float32 or int8.
        length = spectral_norm(X) or 1.0
        runs = [
            iterates(X, y, scale * self.weights, self.fit_intercept, forbidden, length)
            for y, scale, forbidden in self.members
        ]
        for points in zip(*runs, strict=False):
            self.coef, self.dual = zip(*points, strict=True)
            if not callback():
                break

    def get_result(self) -> dict[str, Any]:
        """Return a row for each member. `dual` is optional, as is `intercept`."""
        return {"coef": np.array(self.coef), "dual": np.array(self.dual)}


def iterates(
    X: Any, y: Any, weights: Any, fit_intercept: bool, forbidden: int | None, length: float
) -> Iterator[tuple[Any, Any]]:
    """Yield (coef, dual) for one problem, without end. `length` is the norm of X."""
    n, p = X.shape
    y = y - y.mean() if fit_intercept else y
    balance = np.linalg.norm(y) * np.sqrt(n) / length or 1.0
    step, dual_step = balance / length, 0.99 / (balance * length)

    coef, dual = np.zeros(p), np.zeros(n)
    while True:
        yield coef, dual
        point = coef + step * (X.T @ dual)
        if forbidden is not None:
            point[forbidden] = 0  # It then sorts last, so the others take the first p − 1 weights.
        last, coef = coef, prox(point, step * weights)
        dual = dual + dual_step * (y - X @ (2 * coef - last))
        if fit_intercept:
            dual -= dual.mean()
        dual /= max(1, np.sqrt(n) * np.linalg.norm(dual))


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
