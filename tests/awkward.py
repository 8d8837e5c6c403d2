"""Seeded random problems of the kinds that trip solvers."""

import numpy as np
import pytest
import truth
from scipy import sparse

from sqrtbench import Problem, solve
from sqrtbench.algorithms import auto


def awkward_problem(seed):
    rng = np.random.default_rng(seed)
    n, p = int(rng.choice([2, 5, 20, 60, 150])), int(rng.choice([2, 7, 40, 300]))
    X = rng.standard_normal((n, p))
    match seed % 8:
        case 1:  # Bits, and so ties.
            X = (X > 0.5).astype(float)
        case 2:  # Copies of a few columns, exact or nearly.
            X = X[:, rng.integers(max(p // 4, 1), size=p)] + rng.choice([0, 1e-9, 1e-4]) * X
        case 3:  # Low rank.
            X = X[:, :2] @ rng.standard_normal((2, p)) + 1e-3 * X
        case 4:
            X *= 10 ** rng.uniform(-3, 3, p)
        case 5:  # Repeated rows.
            X = X[rng.integers(n, size=n)]
        case 6:
            X = X.cumsum(axis=1) + 10
        case 7:
            X *= rng.random((n, p)) < 0.1
    X[0, 0] += 1
    coef = rng.choice([-1.0, 0.0, 1.0], p) * (rng.random(p) < rng.choice([0.05, 1]))
    coef[0] = 1
    y = X @ coef + rng.choice([0, 1e-6, 0.1, 3]) * rng.standard_normal(n)
    y[0] += np.ptp(y) == 0
    fit_intercept = bool(rng.integers(2))
    penalty, reg = rng.choice(truth.PENALTIES), rng.choice([0.9, 0.3, 0.05, 0.003])
    weights = truth.weights_at(X, y, penalty, reg, fit_intercept)
    if rng.random() < 0.3:  # Steps in the weights.
        weights = weights[np.arange(p) // 3 * 3]
    layout = [np.asfortranarray, np.ascontiguousarray, sparse.csc_array][rng.integers(3)]
    return Problem(layout(X), y, weights if weights[0] else 0.1, fit_intercept)


def use_rows(monkeypatch, *row):
    """Give `auto` this row of methods and allowances for every problem."""
    monkeypatch.setattr(auto, "TABLE", dict.fromkeys(auto.TABLE, row))


def methods_of(result):
    return {stage.method for stage in result.history}


def assert_certified(problem, seed, start=None):
    result = solve(problem, tol=1e-8, start=start)
    gap = truth.gap(problem, result)
    assert result.gap == pytest.approx(gap, abs=1e-10), seed
    assert gap <= 1.01e-8, seed
    return result
