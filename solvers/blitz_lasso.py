# /// script
# dependencies = ["blitzl1>=0.0.2"]
# tool.sqrtbench.only-when-named = true
# ///
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from sqrtbench.plugins import Array, Fit, ManyPeerSolver, follow_path


class Uncast(np.ndarray):
    """An array that is already of the type that Blitz wants.

    Its release on PyPI casts each array to a pointer type, which NumPy has come to refuse.
    """

    def astype(self, *args: Any, **kwargs: Any) -> Any:
        return self


class Solver(ManyPeerSolver):
    """Blitz's Lasso (Johnson and Guestrin, 2015), warm-started on the way to each noise level."""

    name = "blitz"
    package = "blitzl1"
    how_to_install = "`sqrtbench run` gives it an environment of its own"
    scales_y = True

    def fit(self, task: Fit, tol: float) -> Iterator[dict[str, Any]]:
        import blitzl1

        task = task.centred()
        if sparse.issparse(task.X):
            X = sparse.csc_matrix(task.X)
            X.data = np.ascontiguousarray(X.data, float).view(Uncast)
            X.indices = np.ascontiguousarray(X.indices, np.int32).view(Uncast)
            X.indptr = np.ascontiguousarray(X.indptr, np.int32).view(Uncast)
        else:
            X = np.asfortranarray(task.X, float).view(Uncast)
        problem = blitzl1.LassoProblem(X, np.ascontiguousarray(task.y, float).view(Uncast))
        blitzl1.set_use_intercept(task.fit_intercept)

        # It has no path function.
        def ordinary_path(alphas: Array, accuracy: float, share: float, start: Array) -> Array:
            blitzl1.set_tolerance(accuracy)
            rows = np.empty((len(alphas), len(start)))
            for row, alpha in zip(rows, len(task.y) * task.weights[0] * alphas, strict=True):
                row[:] = start = problem.solve(alpha, start.view(Uncast)).x
            return rows

        yield from follow_path(ordinary_path, task, tol, cheap_calls=True)
