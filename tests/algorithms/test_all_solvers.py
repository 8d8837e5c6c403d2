"""Facts that hold for every solver, on problems that have tripped others."""

import numpy as np
import pytest
import truth
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning

from sqrtbench import Problem, solve
from sqrtbench.algorithms.registry import SOLVERS

pytestmark = pytest.mark.parametrize("solver", SOLVERS)
both_penalties = pytest.mark.parametrize("penalty", truth.PENALTIES)
TOL = 1e-7


def certified(solver, X, y, weights, fit_intercept=False, tol=TOL):
    problem = Problem(X, y, weights, fit_intercept)
    result = solve(problem, solver, tol)
    assert result.converged
    assert truth.gap(problem, result) <= 1.01 * tol
    value = truth.objective(X, problem.y, problem.weights, result.coef, result.intercept)
    assert result.objective == pytest.approx(value, rel=1e-9)
    return result


@both_penalties
@pytest.mark.parametrize("layout", [np.asfortranarray, np.ascontiguousarray, sparse.csc_array])
@pytest.mark.parametrize("fit_intercept", [False, True])
def test_the_answer_is_certified(solver, penalty, layout, fit_intercept):
    X, y = truth.draw(40, 120)
    X = np.where(np.abs(X) > 0.8, X + 1, 0)
    weights = truth.weights_at(X, y, penalty, 0.6, fit_intercept)
    assert certified(solver, layout(X), y, weights, fit_intercept).coef.any()


@both_penalties
def test_zero_residual_is_no_trap(solver, penalty):
    X, y = truth.draw(15, 80)
    result = certified(solver, X, y, truth.weights_at(X, y, penalty, 0.05), tol=1e-4)
    assert result.sigma < 1e-2 * y.std()


def test_an_orthogonal_design_gives_the_closed_form(solver):
    # With X = 2I and n = 4, β = y/2 − σw on the support, and σ² = 0.09/4 + 2σ²w².
    y, weight = np.array([6.0, -4.0, 0.3, 0.0]), 0.65
    sigma = np.sqrt(0.09 / 4 / (1 - 2 * weight**2))
    result = certified(solver, 2 * np.eye(4), y, weight, tol=1e-9)
    assert result.coef == pytest.approx([3 - sigma * weight, sigma * weight - 2, 0, 0], abs=1e-3)


@both_penalties
def test_a_large_mean_moves_only_the_intercept(solver, penalty):
    X, y = truth.draw(40, 20)
    weights = truth.weights_at(X, y, penalty, 0.3, True)
    plain, shifted = (certified(solver, X, y + mean, weights, True) for mean in (0, 2000))
    assert shifted.objective == pytest.approx(plain.objective, rel=2 * TOL)
    assert shifted.intercept == pytest.approx(plain.intercept + 2000, abs=1e-2)


@both_penalties
def test_no_intercept_is_fitted_unasked(solver, penalty):
    X, y = truth.draw(40, 20)
    result = certified(solver, X, y + 2000, truth.weights_at(X, y + 2000, penalty, 0.3))
    assert result.intercept == 0
    assert result.sigma > 1000


@both_penalties
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_the_gap_is_true_under_wild_column_scales(solver, penalty):
    X, y = truth.draw(40, 13)
    problem = Problem(X * np.logspace(6, -6, 13), y, truth.weights_at(X, y, penalty, 0.3))
    result = solve(problem, solver, 1e-6, max_time=None if solver == "auto" else 0.3)
    assert result.gap == pytest.approx(truth.gap(problem, result), abs=1e-8)
    assert result.converged == (result.gap <= 1e-6)
    assert result.converged or solver != "auto"


@both_penalties
@pytest.mark.parametrize("factor", [1e-8, 1e8])
def test_the_optimum_scales_with_y(solver, penalty, factor):
    X, y = truth.draw(30, 50)
    weights = truth.weights_at(X, y, penalty, 0.6)
    plain, scaled = (certified(solver, X, c * y, weights) for c in (1, factor))
    assert scaled.objective / factor == pytest.approx(plain.objective, rel=2 * TOL)


@both_penalties
@pytest.mark.parametrize("layout", [np.asarray, sparse.csc_array])
@pytest.mark.parametrize("fit_intercept", [False, True])
def test_zero_constant_and_duplicate_columns_are_solved(solver, penalty, layout, fit_intercept):
    X, y = truth.draw(30, 8)
    X = np.column_stack([np.zeros(30), np.full(30, 0.7), X, X[:, :2], -X[:, 0]])
    weights = truth.weights_at(X, y + 1, penalty, 0.2, fit_intercept)
    assert certified(solver, layout(X), y + 1, weights, fit_intercept).coef[0] == 0


@both_penalties
def test_tall_columns_that_depend_on_each_other_are_solved(solver, penalty):
    # They compress to fewer rows than there are columns.
    X, y = truth.draw(4000, 20)
    X = np.column_stack([X, X + np.roll(X, 1, axis=1)])
    certified(solver, X, y, truth.weights_at(X, y, penalty, 0.05))


@both_penalties
@pytest.mark.parametrize(("level", "fit_intercept"), [(0, False), (0, True), (0.1, True)])
def test_a_response_with_nothing_to_explain_gives_zeros(solver, penalty, level, fit_intercept):
    X, y = truth.draw(30, 8)
    weights = truth.weights_at(X, y, penalty, 0.1)
    result = solve(Problem(X, np.full(30, level), weights, fit_intercept), solver)
    assert result.converged
    assert not result.coef.any()
    assert result.intercept == pytest.approx(level)


@both_penalties
@pytest.mark.parametrize(("n", "p"), [(1, 1), (1, 5), (20, 1), (30_000, 6)])
def test_extreme_shapes_are_solved(solver, penalty, n, p):
    X, y = truth.draw(n, p)
    certified(solver, X, y, truth.weights_at(X, y, penalty, 0.5), tol=1e-5)


@both_penalties
@pytest.mark.parametrize("reg", [1.0, 1.5])
def test_the_zeroing_weights_give_exact_zeros(solver, penalty, reg):
    X, y = truth.draw(30, 50)
    assert not certified(solver, X, y, truth.weights_at(X, y, penalty, reg)).coef.any()


def test_nearly_equal_slope_weights_give_the_lasso(solver):
    X, y = truth.draw(30, 20)
    weights = truth.weights_at(X, y, "lasso", 0.3)
    lasso = certified(solver, X, y, weights[0])
    assert certified(solver, X, y, weights).objective == lasso.objective
    weights[0] *= 1 + 1e-12  # Enough to take Slope's code.
    assert certified(solver, X, y, weights).objective == pytest.approx(lasso.objective, rel=2 * TOL)


def test_trailing_zero_weights_are_solved(solver):
    X, y = truth.draw(30, 6)
    certified(solver, X, y, np.array([0.4, 0.2, 0.2, 0, 0, 0]))


def test_any_array_type_gives_the_same_optimum_and_is_left_alone(solver):
    X, y = truth.draw(30, 12)
    X, y = np.round(3 * X), np.round(3 * y)
    weights = truth.weights_at(X, y, "slope", 0.3)
    frozen = X.copy()
    frozen.flags.writeable = False
    forms = [X.astype(int), X.astype(np.float32), frozen, X.repeat(2, axis=1)[:, ::2], X.tolist()]
    forms += [sparse.coo_matrix(X).asformat(f) for f in ("coo", "csr", "csc", "lil", "dok", "bsr")]
    expected = certified(solver, X, y, weights).objective
    for form in forms:
        result = certified(solver, form, y.astype(np.int32), weights, False)
        assert result.objective == pytest.approx(expected, rel=2 * TOL)
        assert np.array_equal(truth.dense(form), X)


@both_penalties
def test_the_exact_finish_reaches_rounding(solver, penalty):
    X, y = truth.draw(40, 20)
    problem = Problem(X, y, truth.weights_at(X, y, penalty, 0.3))
    assert truth.gap(problem, solve(problem, solver, 1e-12, finish=True)) <= 2e-12


@both_penalties
def test_any_start_leads_to_the_optimum(solver, penalty):
    X, y = truth.draw(40, 60)
    problem = Problem(X, y, truth.weights_at(X, y, penalty, 0.5))
    nearby = solve(Problem(X, y, 1.3 * problem.weights))
    for start in (nearby, nearby.coef, np.full(60, 1e3)):
        assert truth.gap(problem, solve(problem, solver, TOL, start=start)) <= 1.01 * TOL


def test_running_out_of_time_warns_and_gives_the_true_gap(solver):
    X, y = truth.draw(40, 160)
    problem = Problem(X, y, truth.weights_at(X, y, "slope", 0.3))
    with pytest.warns(ConvergenceWarning, match="gap"):
        result = solve(problem, solver, max_time=0)
    assert not result.converged
    assert result.gap == pytest.approx(truth.gap(problem, result))
