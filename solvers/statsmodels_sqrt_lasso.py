# /// script
# dependencies = ["cvxopt>=1.3", "statsmodels>=0.14"]
# tool.sqrtbench.only-when-named = true
# ///
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from sqrtbench.plugins import Fit, PeerSolver


class Solver(PeerSolver):
    """statsmodels' sqrt_lasso: the whole cone program, solved by CVXOPT."""

    name = "statsmodels"
    package = "cvxopt"
    how_to_install = "`sqrtbench run` gives it an environment of its own"
    takes_sparse = False
    scales_y = True

    def fit(self, task: Fit, tol: float) -> Iterator[dict[str, Any]]:
        from cvxopt import solvers
        from statsmodels.regression.linear_model import OLS

        X, y, weights, _, scales = task.centred()
        # statsmodels passes no tolerance on, but CVXOPT reads these.
        solvers.options.update(abstol=0.0, reltol=tol, feastol=min(tol, 0.01))
        model = OLS(y, X, hasconst=False)
        for alpha in len(y) * weights[0] * scales:
            try:
                coef = model.fit_regularized("sqrt_lasso", alpha).params
                if len(coef) == 0:
                    raise ValueError("it took the problem for infeasible")
            except (ArithmeticError, ValueError) as error:
                # It breaks down when asked for more accuracy than it has.
                warnings.warn(f"CVXOPT gave up: {error}", stacklevel=1)
                coef = np.zeros(len(weights))
            yield {"coef": coef}
