import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from sqrtbench.plugins import Array, Fit, PeerSolver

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
        task = task.centred()
        wanted = task.weights[0] * task.scales
        approach = way_down(task, wanted[0], self.steps) if len(wanted) == 1 else np.empty(0)
        fits: list[Array] = []
        last, failure = np.zeros(len(task.weights)), None
        # It ends a path once the fit is almost exact or hardly changes, and no option prevents
        # that. So a new call takes up the rest, which does best to start right at its first weight.
        while len(fits) < len(wanted) and not failure:
            coefs, failure = train(task, np.append(approach, wanted[len(fits) :]), tol)
            fits.extend(coefs[len(approach) :])
            last = coefs[-1] if len(coefs) else last
            approach = np.empty(0)
        if failure:
            where = f" on strength {len(fits) + 1} of {len(wanted)}" if len(wanted) > 1 else ""
            warnings.warn(f"pycasso gave up{where} at prec={tol:.0e}: {failure}", stacklevel=1)
            # Its last fit is scored in place of those that it did not make.
            fits += [last] * (len(wanted) - len(fits))
        yield {"coef": np.array(fits)}


def way_down(task: Fit, weight: float, steps: int) -> Array:
    """Return the weights to pass on the way from a solution of zero to this weight."""
    X, y = task.X, task.y
    top = np.abs(X.T @ y).max() / (math.sqrt(len(y)) * np.linalg.norm(y) or 1.0)
    return np.geomspace(max(top, 1.01 * weight), weight, steps + 1)[1:-1]


def train(task: Fit, path: Array, tol: float) -> tuple[Array, str | None]:
    """Return the fits that one call makes of a path, and pycasso's status if it failed."""
    import pycasso

    model = pycasso.Solver(
        task.X,
        SPREAD * task.y,
        path,
        "sqrtlasso",
        useintercept=False,
        standardize=False,
        prec=tol,
        max_ite=10**5,
    )
    try:
        model.train()
    except pycasso.core.PycassoError as error:
        # Giving up is its answer near zero residual, not a crash.
        return np.empty((0, len(task.weights))), str(error)
    result = model.coef()
    has_failed = result["state"] == "partially trained"
    return result["beta"] / SPREAD, result["status"] if has_failed else None
