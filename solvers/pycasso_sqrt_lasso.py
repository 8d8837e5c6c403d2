import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from sqrtbench.plugins import Fit, PeerSolver

# It breaks down at a precision that depends on the spread of y; at this one, near 1e-9.
SPREAD = 10


class Solver(PeerSolver):
    """pycasso's pathwise square-root Lasso (Ge et al., 2019)."""

    name = "pycasso"
    package = "pycasso"
    takes_sparse = False
    scales_y = True
    # The steps by which it comes down to a single strength; from 1 to 20, 3 did best.
    parameters = {"steps": [3]}

    def fit(self, task: Fit, tol: float) -> Iterator[dict[str, Any]]:
        import pycasso

        X, y, weights, _, scales = task.centred()
        path, coefs = weights[0] * scales, np.zeros((1, len(weights)))
        if len(path) == 1:
            top = np.abs(X.T @ y).max() / (math.sqrt(len(y)) * np.linalg.norm(y) or 1.0)
            path = np.geomspace(max(top, 1.01 * path[0]), path[0], self.steps + 1)[1:]
        model = pycasso.Solver(
            X,
            SPREAD * y,
            path,
            "sqrtlasso",
            useintercept=False,
            standardize=False,
            prec=tol,
            max_ite=10**5,
        )
        try:
            model.train()
            coefs = model.coef()["beta"] / SPREAD
        except pycasso.core.PycassoError as error:
            # Giving up is its answer near zero residual, not a crash.
            warnings.warn(str(error), stacklevel=1)
        # A path cut short ends at other weights, and is scored as the miss that it is.
        for step in range(len(path) - len(scales), len(path)):
            yield {"coef": coefs[min(step, len(coefs) - 1)]}
