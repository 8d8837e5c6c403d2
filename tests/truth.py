"""The objective and its bound written again in plain NumPy, sharing no code with the library."""

import numpy as np
from scipy import sparse

PENALTIES = ("lasso", "slope")


def dense(X):
    return X.toarray() if sparse.issparse(X) else np.asarray(X, float)


def objective(X, y, weights, coef, intercept=0.0):
    residual = y - intercept - dense(X) @ coef
    return np.sqrt(np.mean(residual**2)) + np.sum(weights * np.sort(np.abs(coef))[::-1])


def dual_norm(correlations, weights):
    weights = np.broadcast_to(weights, correlations.shape)
    return (np.sort(np.abs(correlations))[::-1].cumsum() / weights.cumsum()).max()


def lower_bound(X, y, weights, dual, fit_intercept=False):
    if fit_intercept:
        y, dual = y - y.mean(), dual - dual.mean()
    length = np.sqrt(len(y)) * np.linalg.norm(dual)
    return max(y @ dual / max(1, length, dual_norm(dense(X).T @ dual, weights)), 0.0)


def gap(problem, result):
    """Return the relative duality gap that a result's own points prove."""
    X, y, weights = problem.X, problem.y, problem.weights
    value = objective(X, y, weights, result.coef, result.intercept)
    return (value - lower_bound(X, y, weights, result.dual, problem.fit_intercept)) / value


def weights_at(X, y, penalty, reg, fit_intercept=False):
    """Return reg times the weights that zero every coefficient."""
    p = X.shape[1]
    shape = np.sqrt(np.log(2 * p / np.arange(1, p + 1))) if penalty == "slope" else np.ones(p)
    y = y - y.mean() if fit_intercept else y
    return reg * shape * dual_norm(dense(X).T @ y / np.sqrt(len(y) * (y @ y)), shape)


def draw(n, p, seed=0):
    """Return a Gaussian design and a response made of three of its columns, plus noise."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p))
    return X, X[:, :3].sum(axis=1) + 0.5 * rng.standard_normal(n)
