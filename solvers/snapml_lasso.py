# /// script
# dependencies = ["snapml>=1.17"]
# tool.sqrtbench.only-when-named = true
# ///
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from sqrtbench.plugins import Array, Fit, ManyPeerSolver, follow_path

# Its intercept is one more column, which is penalised. At this size the penalty is negligible.
INTERCEPT_COLUMN = 1e5
# Its tolerance is on the change in a sweep, which is less than the error left.
TIGHTER = 0.3
# Within this share of the strength that zeroes all, single precision may zero all too.
ROUNDING = 1e-5


class Solver(ManyPeerSolver):
    """The Lasso of IBM's Snap ML, fitted from zero at each guess of the noise level."""

    name = "snapml"
    package = "snapml"
    how_to_install = "`sqrtbench run` gives it an environment of its own"
    scales_y = True

    def fit(self, task: Fit, tol: float) -> Iterator[dict[str, Any]]:
        from snapml import LinearRegression

        task = task.centred()
        # It reads X in single precision, and each call would convert it.
        if sparse.issparse(task.X):
            X = sparse.csc_matrix(task.X, dtype=np.float32)
        else:
            X = np.asfortranarray(task.X, np.float32)
        model = LinearRegression(
            penalty="l1",
            dual=False,
            fit_intercept=task.fit_intercept,
            intercept_scaling=INTERCEPT_COLUMN,
            max_iter=10**6,
            n_jobs=self.threads,
        )
        zeroing = (1 - ROUNDING) * np.abs(task.X.T @ task.y).max()

        # It has neither a path function nor a warm start.
        def ordinary_path(alphas: Array, accuracy: float, share: float, start: Array) -> Array:
            # The objective's error is about the square of the coefficients'.
            model.tol = TIGHTER * math.sqrt(accuracy) * share
            rows = np.zeros((len(alphas), len(start)))
            for row, alpha in zip(rows, len(task.y) * task.weights[0] * alphas, strict=True):
                # Where the answer is zero, it would never see that it has converged.
                if alpha < zeroing:
                    model.regularizer = float(alpha)
                    row[:] = model.fit(X, task.y).coef_[0]
            return rows

        yield from follow_path(ordinary_path, task, tol, cheap_calls=True)
