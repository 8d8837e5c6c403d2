"""Every call ends by itself, with true gaps, and no member takes the others' time or memory."""

import tracemalloc

import numpy as np
import pytest
import truth

from sqrtbench import Problem, solve, solve_many, solve_path
from sqrtbench.algorithms import progress
from sqrtbench.algorithms.methods.fista import Fista
from sqrtbench.data.simulation import simulate

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
any_limit = pytest.mark.parametrize("max_time", [None, 1e4, np.inf])


def stall_where(monkeypatch, is_stalled):
    """Make FISTA stand still on some members."""
    descend = Fista.descend

    def maybe_descend(self, start, *arguments):
        if is_stalled(start.sub.member):
            return start.coef, 1
        return descend(self, start, *arguments)

    monkeypatch.setattr(Fista, "descend", maybe_descend)
    monkeypatch.setattr(progress, "_PATIENCE", 200)


@any_limit
def test_a_stalled_solve_ends_whatever_its_time_limit(monkeypatch, max_time):
    stall_where(monkeypatch, lambda member: True)
    problem = Problem(*truth.draw(30, 10), 0.1)
    result = solve(problem, "fista", max_time=max_time)
    assert result.gap == pytest.approx(truth.gap(problem, result)) and not result.converged


@any_limit
def test_a_stalled_strength_leaves_the_weaker_ones_to_be_solved(monkeypatch, max_time):
    stall_where(monkeypatch, lambda member: member.scale == 3)
    results = solve_path(Problem(*truth.draw(30, 60), 0.1), [5, 4, 3, 2.5], "fista", 1e-6, max_time)
    assert [result.converged for result in results] == [True, True, False, True]


@any_limit
def test_a_stalled_response_does_not_hold_up_the_others(monkeypatch, max_time):
    stall_where(monkeypatch, lambda member: member.excluded == 0)
    X, _ = truth.draw(30, 10)
    stalled, *others = solve_many(X, X, 0.05, exclude=range(10), solver="fista", max_time=max_time)
    assert not stalled.converged and all(result.converged for result in others)
    assert stalled.history[-1].seconds > max(result.history[-1].seconds for result in others)


@pytest.mark.parametrize("seed", range(3))
def test_a_path_on_near_copies_without_noise_is_solved(seed):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((150, 100))[:, rng.integers(100, size=300)]
    X += 1e-7 * rng.standard_normal(X.shape)
    y, scales = X[:, :80] @ rng.standard_normal(80), np.geomspace(1, 0.01, 10)
    weights = truth.weights_at(X, y, "lasso", 1, True)
    results = solve_path(Problem(X, y, weights, True), scales, tol=1e-6, max_time=np.inf)
    for scale, result in zip(scales, results, strict=True):
        assert truth.gap(Problem(X, y, scale * weights, True), result) <= 1.01e-6


@pytest.mark.parametrize("penalty", truth.PENALTIES)
def test_no_call_makes_a_gram_matrix_beyond_the_limit(monkeypatch, penalty):
    for module in ("auto", "methods.forms", "methods.homotopy.pivots", "workspace.shared_gram"):
        monkeypatch.setattr(f"sqrtbench.algorithms.{module}.MOST_GRAM_COLUMNS", 200)
    data, scales = simulate(4000, 1500, 1400, "sparse", density=0.002), np.geomspace(50, 1, 40)
    X, y = data.X, data.y
    problem = Problem(X, y, truth.weights_at(X, y, penalty, 0.02))
    solve_path(problem, scales[::10], tol=1e-4)  # Compiles.
    tracemalloc.start()
    results = solve_path(problem, scales, tol=1e-6)
    results += solve_many(X, np.column_stack([y, -y] * 2), problem.weights, tol=1e-6)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert all(result.converged for result in results)
    n_nonzero = np.count_nonzero(results[-1].coef)
    assert n_nonzero > 1000 and peak < 8 * n_nonzero**2


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("penalty", truth.PENALTIES)
@pytest.mark.parametrize(("of_x", "of_weights"), [(1e155, 1e155), (1e-165, 1e-165), (1, 1e-310)])
def test_sizes_beyond_double_precision_end_with_no_false_claim(penalty, of_x, of_weights):
    X, y = truth.draw(30, 12)
    problem = Problem(of_x * X, y, of_weights * truth.weights_at(X, y, penalty, 0.3))
    result = solve(problem, max_time=0.3)
    assert result.gap >= truth.gap(problem, result) - 1e-9


@pytest.mark.parametrize("factor", [1e153, 1e-155])
def test_slope_is_solved_where_only_the_sum_of_squared_norms_would_overflow(factor):
    X, y = truth.draw(30, 12)
    weights = truth.weights_at(X, y, "slope", 0.3)
    result = solve(Problem(factor * X, y, factor * weights))
    assert result.converged
    assert result.objective == pytest.approx(solve(Problem(X, y, weights)).objective, rel=2e-8)


def test_a_strength_that_rounding_keeps_from_its_tolerance_ends_with_its_method():
    X, y = truth.draw(300, 10)
    weights = truth.weights_at(X, y, "lasso", 1, True)
    results = solve_path(Problem(X + 1e6, y, weights, True), np.geomspace(1, 0.01, 10), tol=1e-13)
    assert not all(result.converged for result in results)
    assert max(len(result.history) for result in results) < 200
