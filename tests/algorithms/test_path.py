import dataclasses
import pickle

import numpy as np
import pytest
import truth
from awkward import awkward_problem
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning

from sqrtbench import Problem, solve_path
from sqrtbench.algorithms import loop
from sqrtbench.algorithms.methods.homotopy.pivots import Pivots
from sqrtbench.algorithms.registry import SOLVERS
from sqrtbench.algorithms.result import has_dual
from sqrtbench.data.simulation import simulate
from sqrtbench.plugins import LibrarySolver


@pytest.mark.parametrize("penalty", truth.PENALTIES)
@pytest.mark.parametrize("solver", ["auto", "homotopy", "newton"])
def test_every_point_is_certified_in_the_order_given(penalty, solver):
    X, y = truth.draw(25, 150)
    weights = truth.weights_at(X, y, penalty, 1, True)
    scales = np.random.default_rng(0).permutation([*np.geomspace(1.2, 0.01, 25), 0.5, 0.5])
    results = solve_path(Problem(X, y, weights, True), scales, solver)
    for scale, result in zip(scales, results, strict=True):
        assert truth.gap(Problem(X, y, scale * weights, True), result) <= 1.1e-8


@pytest.mark.parametrize(
    ("scales", "message"), [([1, 0], "positive"), ([np.nan], "NaN"), (0.5, "list of numbers")]
)
def test_bad_scales_are_named(scales, message):
    with pytest.raises(ValueError, match=message):
        solve_path(Problem(*truth.draw(5, 3), 0.1), scales)


def assert_true_gaps(problem, scales, results, tol):
    for scale, result in zip(scales, results, strict=True):
        scaled = Problem(problem.X, problem.y, scale * problem.weights, problem.fit_intercept)
        gap = truth.gap(scaled, result)
        assert result.gap == pytest.approx(gap, abs=max(tol / 4, 1e-13))
        assert gap <= 1.01 * tol + 1e-14 and result.history[-1].gap == result.gap


@pytest.mark.parametrize("first", range(0, 160, 40))
def test_awkward_paths_are_certified(first):
    for seed in range(first, first + 40):
        problem, scales = awkward_problem(seed), np.geomspace(20, 1, [3, 12, 60][seed % 3])
        assert_true_gaps(problem, scales, solve_path(problem, scales), 1e-8)


@pytest.mark.parametrize("penalty", truth.PENALTIES)
@pytest.mark.parametrize("tol", [1e-4, 1e-12])
@pytest.mark.parametrize(
    ("shape", "design", "reg"),
    [
        ((3000, 60, 30), "toeplitz", 0.01),
        ((700, 400, 300), "equicorrelated", 0.01),
        ((150, 2500, 20), "toeplitz", 0.3),
        ((600, 2000, 100), "zipf", 0.05),
    ],
)
def test_paths_with_large_working_sets_are_certified(penalty, tol, shape, design, reg):
    data, scales = simulate(*shape, design, intercept=5.0), np.geomspace(1, reg, 30)
    problem = Problem(data.X, data.y, truth.weights_at(data.X, data.y, penalty, 1, True), True)
    assert_true_gaps(problem, scales, solve_path(problem, scales, tol=tol), tol)


@pytest.mark.parametrize("fit_intercept", [False, True])
@pytest.mark.parametrize(("order", "tol"), [("F", 1e-6), ("C", 1e-11)])
def test_a_path_on_shifted_indicators_is_certified(fit_intercept, order, tol):
    rng, scales = np.random.default_rng(0), np.geomspace(1, 0.02, 90)
    X = 3.0 * (rng.random((1500, 520)) < 0.03) - 0.1 * rng.random(520)
    X[:, :5] = rng.standard_normal((1500, 5)) / 2
    y = X @ rng.standard_normal(520) + 5 * rng.standard_normal(1500)
    weights = truth.weights_at(X, y, "lasso", 1, fit_intercept)
    problem = Problem(np.asarray(X, order=order), y, weights, fit_intercept)
    results = solve_path(problem, scales, tol=tol)
    assert_true_gaps(problem, scales[::8], results[::8], tol)
    assert all(result.converged for result in results)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("penalty", truth.PENALTIES)
def test_every_solver_follows_a_path_on_one_workspace(solver, penalty):
    X, y = truth.draw(5000, 50)
    problem, scales = Problem(X, y, truth.weights_at(X, y, penalty, 1)), [0.9, 0.3, 0.01]
    assert_true_gaps(problem, scales, solve_path(problem, scales, solver, 1e-7), 1e-7)


@pytest.mark.parametrize("layout", [np.asarray, sparse.csc_array])
def test_a_dual_point_that_was_put_off_is_feasible_and_survives_copying(layout):
    X, y = truth.draw(300, 10)
    problem = Problem(layout(X + 3), y + 9, truth.weights_at(X, y, "slope", 1, True), True)
    result = solve_path(problem, np.geomspace(1, 0.1, 10))[-1]
    assert not has_dual(result)
    stored = pickle.dumps(result)
    assert len(stored) < X.nbytes / 2
    for other in (pickle.loads(stored), dataclasses.replace(result, solver="cd")):
        assert np.array_equal(other.dual, result.dual) and np.array_equal(other.coef, result.coef)
    assert truth.dual_norm(X.T @ result.dual, 0.1 * problem.weights) <= 1 + 1e-12
    assert y @ result.dual == pytest.approx(result.objective, rel=1e-8)


def test_a_path_that_runs_out_of_time_warns_and_gives_true_gaps():
    X, y = truth.draw(40, 160)
    weights, scales = truth.weights_at(X, y, "slope", 1), [0.9, 0.8, 0.7]
    with pytest.warns(ConvergenceWarning, match="3 of 3"):
        results = solve_path(Problem(X, y, weights), scales, max_time=0)
    for scale, result in zip(scales, results, strict=True):
        assert result.gap == pytest.approx(truth.gap(Problem(X, y, scale * weights), result))


@pytest.mark.filterwarnings("error")
def test_weights_that_end_in_zeros_are_no_special_case():
    X, y = truth.draw(60, 500)
    problem, scales = Problem(X, y, np.where(np.arange(500) < 99, 1, 0)), np.geomspace(1, 0.2, 30)
    assert_true_gaps(problem, scales, solve_path(problem, scales), 1e-8)


def test_no_scales_and_a_constant_response_are_no_error():
    X, y = truth.draw(20, 5)
    assert solve_path(Problem(X, y, 0.1), []) == []
    for result in solve_path(Problem(X, np.full(20, 0.1), 0.1, True), [1, 0.9, 0.8]):
        assert result.converged and not result.coef.any()


@pytest.mark.parametrize("penalty", truth.PENALTIES)
def test_near_copies_do_not_cost_a_pass_for_each_strength(monkeypatch, penalty):
    rng = np.random.default_rng(0)
    X = np.repeat(rng.standard_normal((400, 12)), 200, axis=1)
    X += 0.05 * rng.standard_normal(X.shape)
    y = X[:, ::200] @ 0.7 ** np.arange(12) + 0.3 * rng.standard_normal(400)
    problem, scales = Problem(X, y, truth.weights_at(X, y, penalty, 0.2)), np.geomspace(5, 1, 100)
    runs, check = [], loop.check
    monkeypatch.setattr(loop, "check", lambda trials: runs.append(1) or check(trials))
    assert_true_gaps(problem, scales, solve_path(problem, scales), 1e-8)
    assert len(runs) < 35


@pytest.mark.parametrize("penalty", truth.PENALTIES)
@pytest.mark.parametrize("layout", [np.asarray, sparse.csc_array])
def test_a_column_that_enters_only_midway_along_a_path_is_found(penalty, layout):
    X, y = (data := simulate(200, 1500, 20)).X, data.y
    X[:, 30:], scales = 0.1 * X[:, 30:], np.geomspace(8, 1, 40)
    X[:, -1], y = 0.0, y + X[:, :30] @ np.linspace(0, 2, 30)
    weights = truth.weights_at(X, y, penalty, 0.11)
    duals = np.array([r.dual for r in solve_path(Problem(X, y, weights), scales)]) / scales[:, None]
    ends = np.linalg.qr(duals[[0, 1, -3, -2, -1]].T)[0]
    bulge = duals[20] - ends @ (ends.T @ duals[20])
    X[:, -1] = 1.05 * weights[0] * bulge / (bulge @ duals[20])
    problem = Problem(layout(X), y, weights)
    results = solve_path(problem, scales)
    assert results[20].coef[-1] and not results[-1].coef[-1]
    assert_true_gaps(problem, scales, results, 1e-8)


@pytest.mark.parametrize("fit_intercept", [False, True])
@pytest.mark.parametrize("penalty", truth.PENALTIES)
def test_a_long_sparse_path_is_certified(penalty, fit_intercept):
    X, y = (data := simulate(2000, 5000, 100, "zipf", density=0.005)).X, data.y
    problem = Problem(X, y, truth.weights_at(X, y, penalty, 0.2, fit_intercept), fit_intercept)
    results = solve_path(problem, scales := np.geomspace(5, 1, 100))
    assert_true_gaps(problem, scales, results, 1e-8)


@pytest.mark.parametrize("tol", [1e-6, 1e-10])
@pytest.mark.parametrize(("shape", "reg"), [((1500, 450, 300), 0.01), ((400, 3000, 60), 0.1)])
def test_large_working_sets_are_certified_at_any_tolerance(shape, reg, tol):
    X, y = (data := simulate(*shape, design="toeplitz")).X, data.y
    problem = Problem(X, y, truth.weights_at(X, y, "slope", reg))
    scales = np.geomspace(1 / reg, 1, 40)
    assert_true_gaps(problem, scales, solve_path(problem, scales, tol=tol), tol)


@pytest.mark.parametrize("penalty", truth.PENALTIES)
def test_most_points_without_a_residual_share_a_solution(penalty):
    X, y = (data := simulate(300, 1500, 40)).X, data.y
    problem = Problem(X, y, truth.weights_at(X, y, penalty, 0.01, True), True)
    results = solve_path(problem, scales := np.geomspace(100, 1, 60), tol=1e-6)
    exact = [result for result in results if result.sigma < 1e-5 * y.std()]
    assert len(exact) > 20 and sum(r.history[-1].method != "start" for r in exact) < len(exact) / 3
    assert_true_gaps(problem, scales, results, 1e-6)


def test_a_scale_beyond_rounding_leaves_the_others_their_time():
    X, y = truth.draw(40, 300)
    problem = Problem(X, y, truth.weights_at(X, y, "slope", 1, True), True)
    results = solve_path(problem, [*np.geomspace(1, 0.01, 30), 1e-6], tol=1e-6)
    assert results[-1].history[0].seconds > max(r.history[-1].seconds for r in results[:-1])


def test_the_plugin_hands_over_the_dual_points_of_an_exact_fit_and_forms_no_others():
    X, y = truth.draw(60, 300)
    weights, scales = truth.weights_at(X, y, "lasso", 0.05), np.geomspace(20, 1, 300)
    solver = type("Solver", (LibrarySolver,), {"name": "auto"}).get_instance(finish=True)
    solver.set_objective(X, y, weights, False)
    solver.set_path(scales)
    solver.run(1e-8)
    duals, is_formed = solver.get_result()["dual"], list(map(has_dual, solver.results))
    assert not all(is_formed) and duals.any(axis=1).tolist() == is_formed
    assert y @ duals[-1] == pytest.approx(solver.results[-1].objective, rel=2e-8)


@pytest.mark.parametrize("penalty", truth.PENALTIES)
def test_pivots_follow_a_path_exactly_and_the_check_catches_them_if_not(monkeypatch, penalty):
    X, y = truth.draw(200, 30)
    weights, scales = truth.weights_at(X, y, penalty, 1.0), np.geomspace(0.9, 0.01, 40)
    follow, followed = Pivots.follow, []

    for factor in (1.0, 1.01):

        def spied(*arguments, factor=factor):
            followed.append(coef := follow(*arguments))
            return None if coef is None else factor * coef

        monkeypatch.setattr(Pivots, "follow", spied)
        for scale, result in zip(scales, solve_path(Problem(X, y, weights), scales), strict=True):
            assert truth.gap(Problem(X, y, scale * weights), result) <= 1.1e-8
        if factor == 1.0:
            assert sum(coef is not None for coef in followed) == len(followed) == len(scales) - 1
