# /// script
# dependencies = ["pyhuge>=2.0"]
# tool.sqrtbench.only-when-named = true
# ///
import warnings
from typing import Any

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import nnls

from sqrtbench.plugins import Array, Matrix, PeerSolver

# Means and spreads that differ by less than this share of a spread differ by rounding.
ROUNDING, ROUNDING_IN_FLOAT32 = 1e-10, 1e-7
# It keeps several dense p × p matrices, which at this size take 800 MB each.
MOST_COLUMNS = 10_000
# Added to a diagonal of ones, so that dependent neighbours have a Cholesky factor too.
RIDGE = 1e-12


class Solver(PeerSolver):
    """TIGER (Liu and Wang, 2017), through pyhuge: each column regressed on all the others."""

    name = "tiger"
    package = "pyhuge"
    how_to_install = "`sqrtbench run` gives it an environment of its own"
    takes_sparse = False
    # Its tolerances are fixed.
    sampling_strategy = "run_once"

    def skip_workload(self, workload: str) -> tuple[bool, str | None]:
        if workload != "nodewise":
            return True, "it only regresses columns of X on the others"
        return False, None

    def skip(
        self, X: Matrix, y: Array, weights: Array, fit_intercept: bool
    ) -> tuple[bool, str | None]:
        skipped, reason = super().skip(X, y, weights, fit_intercept)
        if skipped:
            return skipped, reason
        if X.shape[1] > MOST_COLUMNS:
            return True, f"its p × p matrices are too large beyond {MOST_COLUMNS:,} columns"
        # It works on the correlation matrix, which is another problem unless X is standardised.
        rounding = ROUNDING_IN_FLOAT32 if X.dtype == np.float32 else ROUNDING
        spreads, means = X.std(axis=0, dtype=float), X.mean(axis=0, dtype=float)
        if np.ptp(spreads) >= rounding * spreads.max():
            return True, "it needs columns of equal variance"
        if not fit_intercept and np.abs(means).max() > rounding * spreads.max():
            return True, "it needs centred columns, or an intercept"
        return False, None

    def set_responses(self, Y: Array, exclude: Any) -> None:
        self.nodes = exclude

    def warm_up(self) -> None:
        import pyhuge

        X = self.small_problem(1, (40, 5))[0].astype(float)
        pyhuge.huge_tiger(X, lambda_=[0.5], verbose=False)

    def run(self, _: Any) -> None:
        import pyhuge

        X = self.X.astype(float, copy=False)
        spread = X[:, 0].std()
        weight = self.weights[0] / spread
        self.coef = np.zeros((len(self.nodes), X.shape[1]))
        try:
            # Coming down by several steps only took longer, and certified no more.
            graph = pyhuge.huge_tiger(X, lambda_=[weight], input_type="data", verbose=False)
        except pyhuge.PyHugeError as error:
            # It returns nothing unless every column converges within a fixed number of sweeps.
            warnings.warn(f"TIGER gave up: {error}", stacklevel=1)
            return
        correlations = np.corrcoef(X, rowvar=False)
        for row, node in zip(self.coef, self.nodes, strict=True):
            neighbours, values = regression(node, graph.icov[0], correlations, weight)
            row[neighbours] = values

    def get_result(self) -> dict[str, Any]:
        return {"coef": self.coef}


def regression(node: int, precision: Array, correlations: Array, weight: float) -> tuple[Any, Any]:
    """Return a node's neighbours, and the coefficients that TIGER found for them.

    Its precision matrix averages each coefficient with that of the opposite regression. What
    survives is the noise level, the neighbours and their signs, and those fix the coefficients.
    """
    neighbours = np.flatnonzero(precision[node])
    neighbours = neighbours[neighbours != node]
    if not len(neighbours):
        return neighbours, 0.0
    signs = -np.sign(precision[node, neighbours])
    sigma = precision[node, node] ** -0.5
    # With the signs known the penalty is linear, which leaves non-negative least squares.
    gram = correlations[np.ix_(neighbours, neighbours)] * np.outer(signs, signs)
    np.fill_diagonal(gram, 1 + RIDGE)
    factor, _ = lapack.dpotrf(gram)
    pull = signs * correlations[node, neighbours] - weight * sigma
    target, _ = lapack.dtrtrs(factor, pull, trans=1)
    sizes, _ = nnls(factor, target)
    return neighbours, signs * sizes
