"""Basis pursuit on a factored basis, and the least absolute deviations that it comes down to."""

import numpy as np
import pytest
import truth
from awkward import assert_certified, awkward_problem, prefer, take_every_support_for_large
from scipy import sparse
from scipy.optimize import linprog

from sqrtbench import Problem, SqrtLasso, solve
from sqrtbench.algorithms.auto import policy
from sqrtbench.algorithms.exact.deviations import least_deviations
from sqrtbench.algorithms.exact.pursuit import pursue


@pytest.fixture
def pursued(monkeypatch):
    """The gap that each call of basis pursuit ends at."""
    gaps = []

    def spy(problem, best):
        gaps.append(best.gap)
        for iterate in pursue(problem, best):
            best, gaps[-1] = iterate.certificate, iterate.certificate.gap
            yield iterate
        return best

    prefer(monkeypatch, {"admm (columns)", "admm (single columns)"}, 25)
    monkeypatch.setattr(policy, "pursue", spy)
    return gaps


@pytest.mark.parametrize("has_ties", [False, True])
def test_least_deviations_agree_with_a_linear_program(has_ties):
    rng = np.random.default_rng(0)
    matrix, target = rng.standard_normal((60, 8)), rng.standard_normal(60)
    if has_ties:
        target = matrix.sum(axis=1) + (np.arange(60) < 5)
    best = -linprog(-target, A_eq=matrix.T, b_eq=np.zeros(8), bounds=(-1, 1)).fun
    *_, fit = least_deviations(matrix, target, 1e-3)
    assert np.abs(fit.deviations).sum() == pytest.approx(best, rel=1e-9)
    assert target @ fit.dual == pytest.approx(best, rel=1e-9)
    assert np.count_nonzero(fit.deviations) == (5 if has_ties else 52)


@pytest.mark.parametrize("layout", [np.asfortranarray, np.ascontiguousarray, sparse.csc_array])
@pytest.mark.parametrize("fit_intercept", [False, True])
def test_an_exact_fit_is_found_with_a_column_for_each_row(pursued, layout, fit_intercept):
    rng = np.random.default_rng(0)
    X, y = rng.standard_normal((300, 1500)) + 0.2, rng.standard_normal(300) + 1
    weights = truth.weights_at(X, y, "lasso", 0.02, fit_intercept)
    problem = Problem(layout(X), y, weights, fit_intercept)
    result = solve(problem, tol=1e-10)
    assert truth.gap(problem, result) <= 1e-10 and pursued[0] <= 1e-10
    assert np.count_nonzero(result.coef) == 300 - fit_intercept


@pytest.mark.filterwarnings("ignore:The fit interpolates")
def test_free_columns_take_their_place_in_the_basis(pursued):
    rng = np.random.default_rng(0)
    X, y = rng.standard_normal((300, 1500)), rng.standard_normal(300)
    model = SqrtLasso(0.002, penalty_factor=np.arange(1500) >= 3)
    model.fit(X, y, rng.integers(1, 4, 300))
    assert pursued[0] <= 1e-10 and np.count_nonzero(model.coef_) == 299
    assert model.predict(X) == pytest.approx(y, abs=1e-9)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_awkward_problems_are_certified_whether_or_not_they_fit_exactly(monkeypatch, pursued):
    take_every_support_for_large(monkeypatch)
    monkeypatch.setattr(policy, "_RIPE", 1.0)
    monkeypatch.setattr(policy, "fits_exactly", lambda *_: True)
    for seed in range(400):
        problem = awkward_problem(seed)
        if not problem.penalty.is_sorted and len(problem.y) < len(problem.weights):
            assert_certified(problem, seed)
    assert sum(gap < 1e-9 for gap in pursued) > 15
    assert sum(gap > 1e-3 for gap in pursued) > 15


@pytest.mark.parametrize("penalty", truth.PENALTIES)
def test_all_weak_penalties_on_wide_data_share_one_solution(penalty):
    rng = np.random.default_rng(0)
    X, y = rng.standard_normal((300, 2000)), rng.standard_normal(300)
    weak, weaker = (Problem(X, y, truth.weights_at(X, y, penalty, reg)) for reg in (0.05, 0.005))
    results = solve(weak), solve(weaker)
    assert truth.gap(weaker, results[1]) <= 1.1e-8
    # Without a residual the objective is the penalty alone.
    assert results[0].objective == pytest.approx(10 * results[1].objective, rel=3e-8)
