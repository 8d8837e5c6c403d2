"""Every response is certified as if it had been solved alone, on a design without its column."""

import tracemalloc

import numpy as np
import pytest
import truth
from awkward import awkward_problem
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning
from threadpoolctl import threadpool_limits

from sqrtbench import Problem, solve_many
from sqrtbench.algorithms.registry import SOLVERS
from sqrtbench.algorithms.result import has_dual


def assert_certified(X, Y, weights, fit_intercept=False, exclude=None, tol=1e-8, **options):
    results = solve_many(X, Y, weights, fit_intercept, exclude=exclude, tol=tol, **options)
    X, Y, weights = truth.dense(X), truth.dense(Y), np.broadcast_to(weights, X.shape[1])
    assert len(results) == Y.shape[1]
    for k, (y, result) in enumerate(zip(Y.T, results, strict=True)):
        allowed = np.arange(X.shape[1]) != (-1 if exclude is None else exclude[k])
        A, w, coef = X[:, allowed], weights[: allowed.sum()], result.coef
        assert result.converged and not coef[~allowed].any()
        value = truth.objective(A, y, w, coef[allowed], result.intercept)
        assert result.objective == pytest.approx(value, rel=1e-9, abs=1e-14)
        if value > 1e-14:
            gap = 1 - truth.lower_bound(A, y, w, result.dual, fit_intercept) / value
            rounding = 1e-15 * np.abs(y).max() / value + 1e-14
            assert result.gap == pytest.approx(gap, abs=tol / 4 + rounding)
            assert gap <= 1.01 * tol + rounding
    return results


@pytest.mark.parametrize("penalty", truth.PENALTIES)
@pytest.mark.parametrize("layout", [np.asfortranarray, np.ascontiguousarray, sparse.csc_array])
@pytest.mark.parametrize(("n", "p", "reg"), [(300, 50, 0.03), (30, 1200, 0.7), (20, 60, 0.05)])
@pytest.mark.parametrize(("fit_intercept", "tol"), [(False, 1e-12), (True, 1e-6)])
def test_nodewise_regressions_are_certified(penalty, layout, n, p, reg, fit_intercept, tol):
    X, y = truth.draw(n, p)
    X = np.where(np.abs(X) > 0.5, X + 0.5, 0)
    weights, some = truth.weights_at(X, y, penalty, reg, fit_intercept), range(0, p, p // 40)
    results = assert_certified(layout(X), layout(X[:, some]), weights, fit_intercept, some, tol)
    assert any(result.coef.any() for result in results)


@pytest.mark.parametrize("first", range(0, 120, 40))
def test_awkward_responses_are_certified(first):
    for seed in range(first, first + 40):
        problem = awkward_problem(seed)
        X, y = problem.X, problem.y
        Y = np.column_stack([y, 1e6 * y[::-1], truth.dense(X)[:, 0], 0 * y, y - 1])
        exclude = [1, 0, 0, 1, 1] if seed % 3 else None
        assert_certified(X, Y, problem.weights, problem.fit_intercept, exclude)


@pytest.mark.parametrize("solver", SOLVERS)
def test_every_solver_takes_many_responses(solver):
    X, y = truth.draw(30, 8)
    weights = truth.weights_at(X, y, "slope", 0.1)
    assert_certified(X, X[:, :3], weights, True, [0, 1, 2], 1e-7, solver=solver)


@pytest.mark.parametrize("penalty", truth.PENALTIES)
@pytest.mark.parametrize("is_nodewise", [False, True])
def test_responses_on_a_tall_design_need_no_pass_to_be_certified(penalty, is_nodewise):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((900, 61))
    X = X[:, 1:] + 0.4 * X[:, :-1] + 2
    Y = X if is_nodewise else X @ rng.standard_normal((60, 50)) + rng.standard_normal((900, 50))
    weights, exclude = truth.weights_at(X, Y[:, 0], penalty, 0.02, True), range(60)
    assert_certified(X, Y, weights, True, exclude if is_nodewise else None)
    results = solve_many(X, Y, weights, True, exclude=exclude if is_nodewise else None)
    assert not any(map(has_dual, results))


@pytest.mark.filterwarnings("error")
def test_weights_that_end_in_zeros_are_no_special_case():
    X, _ = truth.draw(200, 30)
    assert_certified(X, X, np.where(np.arange(30) < 9, 0.1, 0), True, range(30))


def test_threads_give_the_same_certified_answers():
    X, _ = truth.draw(60, 100)
    objectives = []
    for threads in (1, 2):
        with threadpool_limits(threads):
            objectives.append([r.objective for r in assert_certified(X, X, 0.2, False, range(100))])
    assert objectives[0] == pytest.approx(objectives[1], rel=2e-8)


def test_nothing_to_explain_or_to_explain_it_with_gives_zeros():
    X, y = truth.draw(20, 1)
    Y = np.column_stack([np.full(20, 0.1), np.zeros(20), y])
    constant, zero, barred = solve_many(X, Y, 0.01, True, exclude=[0, 0, 0])
    assert all(r.converged and not r.coef.any() for r in (constant, zero, barred))
    assert (constant.intercept, barred.sigma) == pytest.approx((0.1, y.std()))
    assert assert_certified(X, Y, 0.01, True)[2].coef.any()
    assert solve_many(X, Y[:, :0], 0.01) == []


def test_memory_follows_the_non_zeros():
    X, _ = truth.draw(20, 5000)
    Y = X[:, :1500]
    solve_many(X, Y[:, :9], 0.85, exclude=range(9))  # Compiles.
    tracemalloc.start()
    results = solve_many(X, Y, 0.85, exclude=range(1500))
    assert sum(np.count_nonzero(result.coef) for result in results) > 10
    kept, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert kept < 1500 * 5000 and peak < 0.6 * 8 * 1500 * 5000


def test_running_out_of_time_warns_once_and_gives_true_gaps():
    X, y = truth.draw(40, 160)
    Y, weights = np.column_stack([y, -y]), np.linspace(0.2, 0.1, 160)
    with pytest.warns(ConvergenceWarning, match="2 of 2") as caught:
        results = solve_many(X, Y, weights, max_time=0)
    assert len(caught) == 1 and caught[0].filename == __file__
    assert results[0].gap == pytest.approx(truth.gap(Problem(X, y, weights), results[0]))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"Y": np.ones(5)}, r"shape \(5, K\)"),
        ({"Y": np.ones((4, 2))}, "X has 5 rows"),
        ({"Y": np.where(np.eye(5, 2), np.nan, 1)}, r"Y\[0, 0\] is NaN"),
        ({"Y": np.full((5, 2), 1e200)}, "Rescale"),
        ({"X": np.where(np.eye(5, 3), np.inf, 1)}, r"X\[0, 0\] is infinity"),
        ({"exclude": [0]}, r"shape \(2,\)"),
        ({"exclude": [0, 3]}, r"exclude\[1\] is 3"),
        ({"exclude": [-1, 0]}, r"exclude\[0\] is -1"),
        ({"exclude": [0.5, 1]}, "column indices"),
        ({"exclude": [True, False]}, "column indices"),
        ({"weights": [2, 1]}, "X has 3 columns"),
        ({"solver": "autp"}, "Unknown solver"),
        ({"tol": -1}, "tol"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(ValueError, match=message):
        solve_many(**{"X": np.eye(5, 3), "Y": np.ones((5, 2)), "weights": 0.1} | changes)


def test_the_exact_finish_reaches_each_response():
    rng = np.random.default_rng(0)
    X, Y = rng.standard_normal((60, 20)), rng.standard_normal((60, 3))
    plain, finished = (
        solve_many(X, Y, 0.05, solver="fista", tol=1e-4, finish=finish) for finish in (False, True)
    )
    assert max(result.gap for result in finished) < 1e-12 < min(result.gap for result in plain)
