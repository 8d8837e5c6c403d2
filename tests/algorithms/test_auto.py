"""The exact solvers, on real data and on awkward random problems."""

import tracemalloc

import numpy as np
import pytest
import truth
from known_optima import OPTIMA
from scipy import sparse
from threadpoolctl import threadpool_limits

from sqrtbench import Problem, solve
from sqrtbench.algorithms import auto
from sqrtbench.data import real

EMBEDDED = [case for case in OPTIMA if case[0] != "riboflavin"]


@pytest.mark.parametrize("solver", ["auto", "homotopy", "newton"])
@pytest.mark.parametrize("case", EMBEDDED, ids=str)
def test_known_optima_are_reached(solver, case):
    dataset, penalty, reg = case
    X, y = getattr(real, dataset)()
    result = solve(Problem(X, y, truth.weights_at(X, y, penalty, reg)), solver, tol=1e-12)
    assert result.converged
    assert result.objective == pytest.approx(OPTIMA[case], rel=1e-11)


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


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("first", range(0, 400, 50))
def test_auto_certifies_awkward_random_problems(first):
    for seed in range(first, first + 50):
        problem = awkward_problem(seed)
        result = solve(problem, tol=1e-8)
        gap = truth.gap(problem, result)
        assert result.gap == pytest.approx(gap, abs=1e-10), seed
        # The limit in docs/solvers.md: a residual this small is rounding once squared.
        at_the_limit = 1e-12 < result.sigma / problem.y.std() < 1e-6
        assert gap <= (1e-6 if at_the_limit else 1e-8), seed


@pytest.mark.parametrize("penalty", truth.PENALTIES)
def test_auto_still_certifies_when_its_pivots_stall(monkeypatch, penalty):
    monkeypatch.setattr(auto, "pivots", lambda sub, start, finish: iter([start]))
    X, y = truth.draw(20, 100)
    problem = Problem(X, y, truth.weights_at(X, y, penalty, 0.1))
    assert truth.gap(problem, solve(problem, tol=1e-10)) <= 1.1e-10


@pytest.mark.parametrize("penalty", truth.PENALTIES)
def test_newton_is_right_where_it_updates_its_gram_matrix(monkeypatch, penalty):
    monkeypatch.setattr("sqrtbench.algorithms.methods.newton.hessian._WORTH_UPDATING", 0)
    X, y = truth.draw(60, 300)
    for reg in (0.4, 0.05):
        problem = Problem(X, y, truth.weights_at(X, y, penalty, reg))
        assert truth.gap(problem, solve(problem, "newton", 1e-10)) <= 1.1e-10


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("shape", [(200, 20_000), (100_000, 40)])
def test_dense_x_is_not_copied(order, shape):
    X, y = truth.draw(*shape)
    X, weights = np.asarray(X, order=order), truth.weights_at(X, y, "slope", 0.7, True)
    solve(Problem(X, y, weights, True))  # Compiles.
    tracemalloc.start()
    problem = Problem(X, y, weights, True)
    result = solve(problem)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < X.nbytes / 2
    assert truth.gap(problem, result) <= 1.1e-8


@pytest.mark.parametrize("threads", [1, 2])
def test_sparse_x_too_large_to_densify_is_solved(threads):
    rng = np.random.default_rng(0)
    X = sparse.random_array((100_000, 300_000), density=4e-5, format="csc", rng=rng)
    y = 500 * X[:, :5].sum(axis=1) + rng.standard_normal(100_000) + 7
    with threadpool_limits(threads):
        result = solve(Problem(X, y, 0.001, fit_intercept=True))
    residual = y - X @ result.coef - result.intercept
    assert result.coef.any()
    assert np.abs(X.T @ residual).max() / (1e5 * residual.std()) == pytest.approx(0.001, rel=1e-4)
