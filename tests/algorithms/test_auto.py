"""The exact solvers, on real data and on awkward random problems."""

import tracemalloc

import numpy as np
import pytest
import truth
from awkward import assert_certified, awkward_problem, methods_of, use_rows
from known_optima import OPTIMA
from scipy import sparse
from threadpoolctl import threadpool_limits

from sqrtbench import LepskiSqrtLasso, Problem, SqrtLasso, SqrtSlope, solve
from sqrtbench.algorithms.methods.admm.splitting import Admm
from sqrtbench.algorithms.methods.fista import Fista
from sqrtbench.algorithms.methods.homotopy.pivots import Pivots
from sqrtbench.data import real
from sqrtbench.data.simulation import simulate

EMBEDDED = [case for case in OPTIMA if case[0] != "riboflavin"]


@pytest.mark.parametrize("solver", ["auto", "homotopy", "newton"])
@pytest.mark.parametrize("case", EMBEDDED, ids=str)
def test_known_optima_are_reached(solver, case):
    dataset, penalty, reg = case
    X, y = getattr(real, dataset)()
    result = solve(Problem(X, y, truth.weights_at(X, y, penalty, reg)), solver, tol=1e-12)
    assert result.converged
    assert result.objective == pytest.approx(OPTIMA[case], rel=1e-11)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("first", range(0, 400, 50))
def test_auto_certifies_awkward_random_problems(first):
    for seed in range(first, first + 50):
        assert_certified(awkward_problem(seed), seed)


@pytest.mark.parametrize("penalty", truth.PENALTIES)
@pytest.mark.parametrize("layout", [np.asarray, sparse.csc_array])
@pytest.mark.parametrize(("apart", "noise"), [(1e-9, 0), (1e-9, 1e-8), (1e-4, 1e-7)])
def test_nearly_duplicate_columns_with_almost_no_noise(penalty, layout, apart, noise):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((60, 10)).repeat(4, axis=1) + apart * rng.standard_normal((60, 40))
    y = X @ rng.choice([-1.0, 0.0, 1.0], 40) + noise * rng.standard_normal(60) + 3
    problem = Problem(layout(X), y, truth.weights_at(X, y, penalty, 0.003, True), True)
    assert truth.gap(problem, solve(problem, tol=1e-10)) <= 1.1e-10


@pytest.mark.parametrize("penalty", truth.PENALTIES)
def test_auto_still_certifies_when_its_pivots_stall(monkeypatch, penalty):
    monkeypatch.setattr(Pivots, "iterate", lambda self, start: iter([start]))
    X, y = truth.draw(20, 100)
    problem = Problem(X, y, truth.weights_at(X, y, penalty, 0.1))
    assert truth.gap(problem, solve(problem, tol=1e-10)) <= 1.1e-10


@pytest.mark.parametrize("penalty", truth.PENALTIES)
def test_a_method_that_falls_behind_gives_way_to_the_next_in_its_row(monkeypatch, penalty):
    def idle(self, start):
        while True:
            step = start.sub.score(start.coef)
            step.count = 10
            yield step

    monkeypatch.setattr(Fista, "iterate", idle)
    use_rows(monkeypatch, (Fista, 200), (Admm, np.inf))
    X, y = truth.draw(60, 20)
    problem = Problem(X, y, truth.weights_at(X, y, penalty, 0.1))
    result = solve(problem, tol=1e-8)
    assert truth.gap(problem, result) <= 1.1e-8
    assert [stage.method for stage in result.history][:2] == ["start", "fista (gram)"]
    assert result.history[-1].method == "admm (gram)"


def test_a_method_that_keeps_up_is_left_to_finish(monkeypatch):
    use_rows(monkeypatch, (Fista, 50), (Admm, np.inf))
    X, y = truth.draw(600, 20)
    assert methods_of(solve(Problem(X, y, 0.01), tol=1e-10)) == {"start", "fista (gram)"}


def test_a_start_with_a_large_support_is_not_given_to_the_pivots():
    data = simulate(2000, 800, 700, "toeplitz")
    weights = truth.weights_at(data.X, data.y, "lasso", 0.02)
    nearby = solve(Problem(data.X, data.y, 1.1 * weights))
    result = solve(Problem(data.X, data.y, weights), start=nearby)
    assert result.history[1].method.startswith("cd")


@pytest.mark.parametrize("layout", [np.asfortranarray, sparse.csc_array])
@pytest.mark.parametrize("fit_intercept", [False, True])
def test_an_exact_fit_is_found_with_a_column_for_each_row(layout, fit_intercept):
    rng = np.random.default_rng(0)
    X, y = rng.standard_normal((300, 1500)) + 0.2, rng.standard_normal(300) + 1
    weights = truth.weights_at(X, y, "lasso", 0.02, fit_intercept)
    problem = Problem(layout(X), y, weights, fit_intercept)
    result = solve(problem, tol=1e-10)
    assert truth.gap(problem, result) <= 1e-10
    assert np.count_nonzero(result.coef) == 300 - fit_intercept


@pytest.mark.filterwarnings("ignore:The fit interpolates")
def test_free_columns_take_their_place_in_an_exact_fit():
    rng = np.random.default_rng(0)
    X, y = rng.standard_normal((300, 1500)), rng.standard_normal(300)
    model = SqrtLasso(0.002, penalty_factor=np.arange(1500) >= 3)
    model.fit(X, y, rng.integers(1, 4, 300))
    assert np.count_nonzero(model.coef_) == 299
    assert model.predict(X) == pytest.approx(y, abs=1e-9)


@pytest.mark.parametrize("penalty", truth.PENALTIES)
def test_all_weak_penalties_on_wide_data_share_one_solution(penalty):
    rng = np.random.default_rng(0)
    X, y = rng.standard_normal((300, 2000)), rng.standard_normal(300)
    weak, weaker = (Problem(X, y, truth.weights_at(X, y, penalty, reg)) for reg in (0.05, 0.005))
    results = solve(weak), solve(weaker)
    assert truth.gap(weaker, results[1]) <= 1.1e-8
    # Without a residual the objective is the penalty alone.
    assert results[0].objective == pytest.approx(10 * results[1].objective, rel=3e-8)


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


@pytest.mark.parametrize("solver", ["auto", "cd"])
def test_the_history_leads_to_the_result_and_verbose_prints_it(capsys, solver):
    X, y = truth.draw(60, 2000)
    problem = Problem(X, y, truth.weights_at(X, y, "slope", 0.5))
    solve(problem, solver)
    assert capsys.readouterr().out == ""
    result = solve(problem, solver, verbose=True)
    seconds, gaps, methods, _ = zip(*result.history, strict=True)
    assert list(seconds) == sorted(seconds) and list(gaps) == sorted(gaps, reverse=True)
    assert gaps[-1] == result.gap < gaps[0] and methods[0] == "start" != methods[-1]
    assert capsys.readouterr().out.splitlines() == [str(stage) for stage in result.history]


@pytest.mark.parametrize("model", [SqrtLasso, SqrtSlope, LepskiSqrtLasso])
def test_the_estimators_can_be_verbose(capsys, model):
    model(verbose=True).fit(*truth.draw(60, 30))
    assert "gap" in capsys.readouterr().out


def test_a_loose_tolerance_stops_the_iterations_early():
    data = simulate(1500, 400, 350, "toeplitz")
    problem = Problem(data.X, data.y, truth.weights_at(data.X, data.y, "slope", 0.02))
    assert 1e-5 < solve(problem, tol=1e-2).gap <= 1e-2
