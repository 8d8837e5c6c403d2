# /// script
# dependencies = ["python-glmnet>=2.6"]
# tool.sqrtbench.only-when-named = true
# ///
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from sqrtbench.plugins import Array, Fit, Matrix, PeerSolver, follow_path

# Its tolerance is on the change in a sweep, which is far less than the error left.
TIGHTER = 0.01
# Covariance updates take a pass over X for each column that enters, and naive ones a few for each
# fit. On dense X the naive ones won from about this many columns, at one strength and on a path.
NAIVE_FROM, NAIVE_PATH_FROM = 300, 1000
# On sparse X they won unless all those passes came to under this many entries for each empty
# column and strength.
ENTRIES_PER_EMPTY_COLUMN = 5
# Up to this many rows a column, dense zeros cost less than making X sparse.
NEARLY_SQUARE = 4


class Solver(PeerSolver):
    """glmnet's Lasso (Friedman, Hastie and Tibshirani, 2010), through python-glmnet."""

    name = "glmnet"
    package = "glmnet"
    how_to_install = "`sqrtbench run` gives it an environment of its own"
    scales_y = True

    def fit(self, task: Fit, tol: float) -> Iterator[dict[str, Any]]:
        from glmnet import ElasticNet
        from sklearn import config_context

        # It fits an intercept itself.
        task = task._replace(y=task.y - task.y.mean()) if task.fit_intercept else task
        X, y = task.X, task.y
        if not task.fit_intercept:
            # It drops every constant column, though without an intercept they matter. A row of
            # zeros leaves the problem as it is, and no column constant but those of zeros.
            stack = sparse.vstack if sparse.issparse(X) else np.vstack
            X, y = stack([X, 0 * X[:1]]), np.append(y, 0.0)
        # Each call would convert it to rows, only to check it.
        X = X.tocsr() if sparse.issparse(X) else X
        if prefers_naive_updates(X, len(task.scales)):
            X = widened(X)
        weight = task.weights[0] * len(task.y) / len(y)
        options = {"standardize": False, "fit_intercept": task.fit_intercept, "n_splits": 0}

        def ordinary_path(alphas: Array, accuracy: float, share: float, start: Array) -> Array:
            tol = TIGHTER * accuracy * share**2
            model = ElasticNet(lambda_path=weight * alphas, tol=tol, max_iter=10**8, **options)
            return model.fit(X, y).coef_path_[: len(start)].T

        with config_context(assume_finite=True):
            yield from follow_path(ordinary_path, task, tol)


def prefers_naive_updates(X: Matrix, n_strengths: int) -> bool:
    """Return whether glmnet would use covariance updates on X, and be the slower for it."""
    n, p = X.shape
    if p > n:
        return False
    if sparse.issparse(X):
        return bool(p * X.nnz > ENTRIES_PER_EMPTY_COLUMN * n * n_strengths)
    return bool(p >= (NAIVE_FROM if n_strengths == 1 else NAIVE_PATH_FROM))


def widened(X: Matrix) -> Matrix:
    """Return a dense or CSR X with empty columns after its own, until it is wider than tall.

    python-glmnet has no option for naive updates, but uses them whenever p > n.
    """
    n, p = X.shape
    if sparse.issparse(X):
        return sparse.csr_matrix((X.data, X.indices, X.indptr), shape=(n, n + 1))
    if n <= NEARLY_SQUARE * p:
        wide = np.zeros((n, n + 1), order="F")
        wide[:, :p] = X
        return wide
    columns = np.tile(np.arange(p, dtype=np.int32), n)
    return sparse.csr_matrix((X.ravel(), columns, p * np.arange(n + 1)), shape=(n, n + 1))
