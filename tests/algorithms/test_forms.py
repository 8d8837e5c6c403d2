"""Each method on each form of the columns, forced on small problems and met on middling ones."""

import subprocess
import sys

import numpy as np
import pytest
import truth
from awkward import (
    assert_certified,
    awkward_problem,
    methods_of,
    prefer,
    take_every_support_for_large,
)
from scipy import sparse
from threadpoolctl import threadpool_limits

from sqrtbench import Problem, solve
from sqrtbench.algorithms.auto import policy
from sqrtbench.algorithms.methods.homotopy import groups, pivots
from sqrtbench.algorithms.working_sets.subproblem import Form, Subproblem
from sqrtbench.algorithms.workspace import workspace
from sqrtbench.core.adjusted import Adjusted
from sqrtbench.core.certificate import certify
from sqrtbench.data.simulation import simulate

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
LAYOUTS = [np.asfortranarray, np.ascontiguousarray, sparse.csc_array]


def counted(monkeypatch, module, name):
    calls, original = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *a: calls.append(1) or original(*a))
    return calls


ON_COLUMNS = {"cd (single columns)", "fista (single columns)", "cd (columns)", "fista (columns)"}
ON_GRAM = {"cd (single gram)", "fista (single gram)"}
ADMM = {"admm (single columns)", "admm (columns)"}
PRIMAL_DUAL = {"primal-dual (single columns)", "primal-dual (columns)"}


@pytest.mark.parametrize("plans", [ON_COLUMNS, ON_GRAM, {"admm (single gram)"}, ADMM, PRIMAL_DUAL])
def test_awkward_problems_are_certified_through_single_precision(monkeypatch, plans):
    take_every_support_for_large(monkeypatch)
    prefer(monkeypatch, plans, 25)
    monkeypatch.setattr(workspace, "_FEW_ENTRIES", 100)
    results = [assert_certified(awkward_problem(seed), seed) for seed in range(120)]
    assert sum(bool(plans & methods_of(result)) for result in results) > 10


def test_awkward_problems_are_certified_through_groups(monkeypatch):
    monkeypatch.setattr(groups, "FEWEST_COLUMNS", 1)
    monkeypatch.setattr(groups, "_COLUMNS_PER_CLUSTER", 1)
    monkeypatch.setattr(policy, "_COLUMNS_PER_CLUSTER", 1)
    calls = counted(monkeypatch, pivots, "Groups")
    for seed in range(200):
        problem = awkward_problem(seed)
        # Groups are made of a point's clusters, so it takes one to start from.
        nearby = solve(Problem(problem.X, problem.y, 1.1 * problem.weights, problem.fit_intercept))
        assert_certified(problem, seed, nearby)
    assert len(calls) > 100


@pytest.mark.parametrize("penalty", truth.PENALTIES)
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    ("n", "p", "reg", "plans"),
    [
        (300, 60, 0.02, ON_COLUMNS),
        (80, 200, 0.6, ON_GRAM),
        (900, 350, 0.002, {"admm (single gram)"}),
        (40, 200, 0.05, ADMM | ON_COLUMNS),
    ],
)
def test_single_precision_alone_reaches_double_precision_gaps(
    monkeypatch, penalty, layout, n, p, reg, plans
):
    take_every_support_for_large(monkeypatch)
    prefer(monkeypatch, plans)
    monkeypatch.setattr(policy, "_RIPE", 0.0)
    X, y = truth.draw(n, p)
    X = np.where(np.abs(X) > 0.5, X + 3, 0)
    problem = Problem(layout(X), y + 50, truth.weights_at(X, y, penalty, reg, True), True)
    result = solve(problem, tol=1e-10)
    assert truth.gap(problem, result) <= 1.1e-10
    assert methods_of(result) <= {"start", *plans}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("penalty", truth.PENALTIES)
@pytest.mark.parametrize("few_entries", [0, 700])
@pytest.mark.parametrize("kind", ["plain", "centred", "scaled", "projected"])
def test_every_form_follows_columns_that_come_and_go(
    monkeypatch, layout, penalty, few_entries, kind
):
    monkeypatch.setattr(workspace, "_FEW_ENTRIES", few_entries)
    rng = np.random.default_rng(0)
    X = rng.standard_normal((50, 40)) * (rng.random((50, 40)) < 0.1 + 0.4 * (few_entries > 0))
    X, y, design = X * np.logspace(-1, 1, 40), rng.standard_normal(50), None
    if kind in ("scaled", "projected"):
        basis = np.linalg.qr(rng.standard_normal((50, 2)))[0].copy("F")
        parts = (rng.random(50), basis) if kind == "projected" else ()
        design = Adjusted(layout(X), rng.random(40), *parts)
        X = truth.dense(design.formed_columns(np.arange(40)))
    weights = truth.weights_at(X, y, penalty, 0.1)
    problem = Problem(design or layout(X), y, weights, kind in ("centred", "scaled"))
    space = workspace.Workspace(problem)
    for size in (5, 10, 30, 29, 8, 40):
        wanted = np.sort(rng.permutation(40)[:size])
        space.hold(wanted, 0.1)
        assert set(wanted) <= set(space.columns)
        coef = np.zeros(40)
        coef[wanted] = 0.01 * rng.standard_normal(size)
        near, there = certify(problem, 0.9 * coef), certify(problem, coef)
        forms = [Form.SINGLE_GRAM, *[Form.SINGLE_COLUMNS] * space.is_dense]
        for form in forms + [Form.GRAM, Form.COMPRESSED, Form.COLUMNS] * (size != 10):
            sub = Subproblem(problem, space, near, form)
            expected = sub.lower(there)
            step = sub.score(expected.coef)
            # Sixteen bits are right to this share of the distance from the certified point.
            distance = np.linalg.norm(sub.lower(near).coef - step.coef)
            error = 1e-7 + 5e-5 * distance * (form is Form.SINGLE_COLUMNS)
            assert step.value == pytest.approx(expected.value, rel=error)
            assert step.correlations == pytest.approx(expected.correlations, abs=error)


def test_rounded_indicators_stay_centred():
    rng = np.random.default_rng(0)
    X, y = 1.0 * (rng.random((3000, 100)) < 0.003), rng.standard_normal(3000)
    problem = Problem(X, y, 0.001, True)
    space = workspace.Workspace(problem)
    space.hold(np.arange(100))
    sub = Subproblem(problem, space, certify(problem, np.zeros(100)), Form.SINGLE_COLUMNS)
    for unit in np.eye(100):
        assert abs(sub.score(unit).residual.sum()) < 1e-6 * 3000**0.5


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
    data = simulate(*shape, design)
    X, y = data.X, data.y
    problem = Problem(X, y, truth.weights_at(X, y, penalty, reg, True), True)
    with threadpool_limits(threads):
        result = solve(problem, tol=1e-10)
    assert truth.gap(problem, result) <= 1.1e-10
    assert any(not method.startswith("homotopy") for method in methods_of(result) - {"start"})


def test_slope_on_sparse_columns_of_unequal_lengths_is_certified(monkeypatch):
    prefer(monkeypatch, {"cd (columns)"})
    data = simulate(1500, 4000, 500, "zipf", density=0.005, intercept=1.0)
    weights = truth.weights_at(data.X, data.y, "slope", 0.01, True)
    problem = Problem(data.X, data.y, weights, True)
    result = solve(problem, tol=1e-10)
    assert truth.gap(problem, result) <= 1.1e-10 and "cd (columns)" in methods_of(result)


def test_slope_with_few_clusters_of_many_columns_is_certified(monkeypatch):
    calls, rng = counted(monkeypatch, pivots, "Groups"), np.random.default_rng(0)
    sources = rng.standard_normal((200, 3))
    X = sources.repeat(400, axis=1) + 0.01 * rng.standard_normal((200, 1200))
    y = sources @ [3, -2, 1] + rng.standard_normal(200)
    problem = Problem(X, y, truth.weights_at(X, y, "slope", 0.2))
    assert truth.gap(problem, solve(problem, tol=1e-10)) <= 1.1e-10
    assert calls


NOTHING_NEW = """
import gc, sys, numpy as np
from scipy import sparse
from sqrtbench import Problem, solve, solve_many, solve_path
from sqrtbench.core.jit import Kernel
from sqrtbench.data.simulation import simulate
from sqrtbench.models.tuning import fraction_of_zeroing, weight_shape
from sqrtbench.plugins import LibrarySolver

def loaded():
    kernels = [k for k in gc.get_objects() if type(k) is Kernel]
    return {(k.__name__, str(types)) for k in kernels for types in k.signatures}

for penalty in ("lasso", "slope"):
    shapes = (440, 40, 9), (900, 300, 250), (400, 900, 150), (260, 900, 40)
    for shape, reg in zip(shapes, (0.01, 0.02, 0.2, 0.05)):
        data = simulate(*shape, "toeplitz")
        X, y = eval(sys.argv[1])(np.where(np.abs(data.X) > 1, data.X, 0)), data.y
        weights = fraction_of_zeroing(X, y, weight_shape(penalty, shape[1]), reg)
        solver = type("Solver", (LibrarySolver,), {"name": "auto"}).get_instance(finish=True)
        solver.set_objective(X, y, weights, False)
        solver.warm_up()
        before = loaded()
        solve(Problem(X, y, weights), tol=1e-13)
        solve_path(Problem(X, y, weights), np.geomspace(1 / reg, 1, 30))
        solve_many(X, X[:, :30], 3 * weights, exclude=range(30))
        assert before and loaded() == before, loaded() - before
"""


@pytest.mark.parametrize("layout", ["np.asfortranarray", "sparse.csc_matrix"])
@pytest.mark.slow
def test_warming_up_leaves_nothing_to_compile_on_the_clock(layout):
    subprocess.run([sys.executable, "-c", NOTHING_NEW, layout], check=True)
