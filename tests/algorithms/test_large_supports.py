"""The paths that only large problems take, forced on small ones and met on middling ones."""

import math
import subprocess
import sys
from itertools import islice

import numpy as np
import pytest
import truth
from awkward import assert_certified, awkward_problem, take_every_support_for_large
from scipy import sparse
from threadpoolctl import threadpool_limits

from sqrtbench import Problem, solve
from sqrtbench.algorithms import auto
from sqrtbench.algorithms.large_supports import rounds
from sqrtbench.algorithms.large_supports.columns import Columns
from sqrtbench.algorithms.large_supports.splitting import Splitting
from sqrtbench.algorithms.large_supports.whitening import Whitening
from sqrtbench.algorithms.methods.homotopy import groups, pivots
from sqrtbench.core.certificate import certify_zero
from sqrtbench.data.simulation import simulate

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
LAYOUTS = [np.asfortranarray, np.ascontiguousarray, sparse.csc_array]


def counted(monkeypatch, module, name):
    calls, original = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *a: calls.append(1) or original(*a))
    return calls


@pytest.mark.parametrize(("share", "splits"), [(0.4, False), (300.0, False), (300.0, True)])
def test_awkward_problems_are_certified_through_single_precision(monkeypatch, share, splits):
    if splits:
        monkeypatch.setattr(rounds, "cost_of_splitting", lambda _: -1)
        monkeypatch.setattr(rounds.Rounds, "_weigh_gram", lambda self, _: self.columns.make_gram())
    take_every_support_for_large(monkeypatch)
    monkeypatch.setattr(auto, "descend", lambda p, start, _: rounds.descend(p, start, share))
    calls = counted(monkeypatch, rounds, "Splitting" if splits else "Model")
    for seed in range(160):
        assert_certified(awkward_problem(seed), seed)
    assert len(calls) > (30 if splits else 160)


def test_awkward_problems_are_certified_through_groups(monkeypatch):
    monkeypatch.setattr(groups, "FEWEST_COLUMNS", 1)
    monkeypatch.setattr(groups, "_COLUMNS_PER_CLUSTER", 1)
    calls = counted(monkeypatch, pivots, "Groups")
    for seed in range(200):
        problem = awkward_problem(seed)
        # Groups are made of a point's clusters, so it takes one to start from.
        nearby = solve(Problem(problem.X, problem.y, 1.1 * problem.weights, problem.fit_intercept))
        assert_certified(problem, seed, nearby)
    assert len(calls) > 100


@pytest.mark.parametrize("penalty", truth.PENALTIES)
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(("n", "p", "reg"), [(300, 60, 0.02), (80, 200, 0.5), (40, 200, 0.05)])
def test_single_precision_alone_reaches_double_precision_gaps(penalty, layout, n, p, reg):
    X, y = truth.draw(n, p)
    X = np.where(np.abs(X) > 0.5, X + 3, 0)
    problem = Problem(layout(X), y + 50, truth.weights_at(X, y, penalty, reg, True), True)
    steps = islice(rounds.descend(problem, certify_zero(problem), math.inf), 20_000)
    found = next(s.certificate for s in steps if s.certificate and s.certificate.gap < 1e-10)
    value = truth.objective(X, y, problem.weights, found.coef, np.mean(y - X @ found.coef))
    assert value / truth.lower_bound(X, y, problem.weights, found.dual, True) - 1 < 2e-10


@pytest.mark.parametrize("penalty", truth.PENALTIES)
@pytest.mark.parametrize("layout", [np.asarray, sparse.csc_array])
@pytest.mark.parametrize(
    ("n", "p", "owner", "name"), [(400, 150, Splitting, "_factor"), (50, 300, Whitening, "project")]
)
def test_correlated_columns_are_certified_in_single_precision(
    monkeypatch, penalty, layout, n, p, owner, name
):
    rng, calls = np.random.default_rng(0), counted(monkeypatch, owner, name)
    X = rng.standard_normal((n, p)) + 3 * rng.standard_normal((n, 1))
    y = X[:, :30] @ rng.standard_normal(30) + rng.standard_normal(n)
    problem = Problem(layout(X), y, truth.weights_at(X, y, penalty, 0.002, True), True)
    steps = islice(rounds.descend(problem, certify_zero(problem), math.inf), 1500)
    found = next(s.certificate for s in steps if s.certificate and s.certificate.gap < 1e-10)
    value = truth.objective(X, y, problem.weights, found.coef, np.mean(y - X @ found.coef))
    assert value / truth.lower_bound(X, y, problem.weights, found.dual, True) - 1 < 2e-10
    assert calls


def test_the_projection_on_the_whitened_ball_is_the_nearest_point():
    rng = np.random.default_rng(0)
    rows = Whitening(np.linalg.qr(rng.standard_normal((20, 3)))[0], np.array([1e-3, 0.1, 0.6]))
    inside = 0.1 * rng.standard_normal(20)
    assert rows.project(inside) == pytest.approx(inside)
    for size in (1, 1e3, 1e6):
        outside = size * rng.standard_normal(20)
        nearest = rows.project(outside)
        normal, away = rows.apply(nearest, 2), outside - nearest
        assert np.linalg.norm(rows.apply(nearest)) == pytest.approx(1, rel=1e-9)
        assert normal @ away == pytest.approx(np.linalg.norm(normal) * np.linalg.norm(away))


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("fit_intercept", [False, True])
def test_the_gram_matrix_follows_columns_that_come_and_go(layout, fit_intercept):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((50, 40)) * (rng.random((50, 40)) < 0.5) * np.logspace(-3, 3, 40)
    columns = Columns(Problem(layout(X), rng.standard_normal(50), 0.1, fit_intercept))
    columns.include(np.arange(5), 1e-9)
    columns.make_gram()
    for size in (10, 30, 29, 8, 40):
        wanted = np.sort(rng.permutation(40)[:size])
        columns.include(wanted, 1e-9)
        assert set(wanted) <= set(columns.indices)
        A = (X - fit_intercept * X.mean(axis=0))[:, columns.indices]
        A, coef = A / np.linalg.norm(A, axis=0), rng.standard_normal(A.shape[1])
        assert columns.curvature(coef) == pytest.approx(A.T @ A @ coef, abs=1e-5)


@pytest.mark.parametrize("penalty", truth.PENALTIES)
@pytest.mark.parametrize(
    ("shape", "design", "reg", "threads"),
    [
        ((1500, 400, 300), "toeplitz", 0.02, 2),
        ((500, 1200, 150), "toeplitz", 0.2, 1),
        ((300, 1200, 40), "toeplitz", 0.05, 1),
        ((1500, 2000, 400), "sparse", 0.1, 1),
    ],
)
def test_large_supports_are_certified(monkeypatch, penalty, shape, design, reg, threads):
    calls, data = counted(monkeypatch, auto, "descend"), simulate(*shape, design)
    X, y = data.X, data.y
    problem = Problem(X, y, truth.weights_at(X, y, penalty, reg, True), True)
    with threadpool_limits(threads):
        assert truth.gap(problem, solve(problem, tol=1e-10)) <= 1.1e-10
    assert calls


def test_slope_on_sparse_columns_of_unequal_lengths_is_certified(monkeypatch):
    calls = counted(monkeypatch, rounds, "descend_on_clusters")
    data = simulate(1500, 4000, 500, "zipf", density=0.005, intercept=1.0)
    weights = truth.weights_at(data.X, data.y, "slope", 0.01, True)
    problem = Problem(data.X, data.y, weights, True)
    assert truth.gap(problem, solve(problem, tol=1e-10)) <= 1.1e-10
    assert calls


def test_slope_with_few_clusters_of_many_columns_is_certified(monkeypatch):
    calls, rng = counted(monkeypatch, pivots, "Groups"), np.random.default_rng(0)
    sources = rng.standard_normal((200, 3))
    X = sources.repeat(400, axis=1) + 0.01 * rng.standard_normal((200, 1200))
    y = sources @ [3, -2, 1] + rng.standard_normal(200)
    problem = Problem(X, y, truth.weights_at(X, y, "slope", 0.2))
    assert truth.gap(problem, solve(problem, tol=1e-10)) <= 1.1e-10
    assert calls


NOTHING_NEW = """
import gc, sys, numba, numpy as np
from scipy import sparse
from sqrtbench import Problem, solve
from sqrtbench.data.simulation import simulate
from sqrtbench.models.tuning import fraction_of_zeroing, weight_shape
from sqrtbench.plugins import LibrarySolver

def loaded():
    kernels = [k for k in gc.get_objects() if type(k) is numba.core.registry.CPUDispatcher]
    return {(k.__name__, str(types)) for k in kernels for types in k.signatures}

for penalty in ("lasso", "slope"):
    for shape, reg in ((900, 300, 250), 0.02), ((400, 900, 150), 0.2), ((260, 900, 40), 0.05):
        data = simulate(*shape, "toeplitz")
        X, y = eval(sys.argv[1])(np.where(np.abs(data.X) > 1, data.X, 0)), data.y
        weights = fraction_of_zeroing(X, y, weight_shape(penalty, shape[1]), reg)
        solver = type("Solver", (LibrarySolver,), {"name": "auto"}).get_instance(finish=True)
        solver.set_objective(X, y, weights, False)
        solver.warm_up()
        before = loaded()
        solve(Problem(X, y, weights))
        assert before and loaded() == before, loaded() - before
"""


@pytest.mark.parametrize("layout", ["np.asfortranarray", "sparse.csc_matrix"])
@pytest.mark.slow
def test_warming_up_leaves_nothing_to_compile_on_the_clock(layout):
    subprocess.run([sys.executable, "-c", NOTHING_NEW, layout], check=True)
