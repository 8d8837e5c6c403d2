"""Each method on each form of the columns, forced on small problems and met on middling ones."""

import subprocess
import sys

import numpy as np
import pytest
import truth
from awkward import assert_certified, awkward_problem, methods_of, use_rows
from scipy import sparse
from threadpoolctl import threadpool_limits

from sqrtbench import Problem, solve
from sqrtbench.algorithms.methods import forms as choice
from sqrtbench.algorithms.methods.admm.splitting import Admm
from sqrtbench.algorithms.methods.cd.descent import Descent
from sqrtbench.algorithms.methods.fista import Fista
from sqrtbench.algorithms.methods.homotopy.pivots import Pivots
from sqrtbench.algorithms.methods.primal_dual import PrimalDual
from sqrtbench.algorithms.workspace.subproblem import Form, Subproblem
from sqrtbench.algorithms.workspace.workspace import Workspace
from sqrtbench.core.certificate import certify
from sqrtbench.core.designs import as_design
from sqrtbench.core.designs.adjusted import Adjusted
from sqrtbench.data.simulation import simulate

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
LAYOUTS = [np.asfortranarray, np.ascontiguousarray, sparse.csc_array]


def round_all_columns(monkeypatch):
    monkeypatch.setattr(choice, "_CACHED_ENTRIES", 0)
    monkeypatch.setattr(choice, "MOST_GRAM_COLUMNS", 0)


@pytest.mark.parametrize("kind", [Descent, Fista, Admm, PrimalDual])
@pytest.mark.parametrize("form", ["rounded", "as chosen"])
def test_awkward_problems_are_certified_whichever_method_opens(monkeypatch, kind, form):
    use_rows(monkeypatch, (kind, 100), (kind, 100), (Pivots, np.inf))
    if form == "rounded":
        round_all_columns(monkeypatch)
    results = [assert_certified(awkward_problem(seed), seed) for seed in range(120)]
    label = f"{kind.name} (rounded)" if form == "rounded" else kind.name
    assert sum(any(label in used for used in methods_of(result)) for result in results) > 10


@pytest.mark.parametrize("layout", LAYOUTS[:2])
@pytest.mark.parametrize(
    ("n", "p", "reg", "kind", "penalty"),
    [
        (300, 60, 0.02, Descent, "lasso"),
        (300, 60, 0.02, Fista, "slope"),
        (80, 200, 0.6, Admm, "slope"),
        (40, 200, 0.05, Admm, "lasso"),
        (40, 200, 0.05, PrimalDual, "slope"),
    ],
)
def test_rounded_columns_alone_reach_double_precision_gaps(
    monkeypatch, layout, n, p, reg, kind, penalty
):
    use_rows(monkeypatch, (kind, np.inf), (kind, np.inf))
    round_all_columns(monkeypatch)
    X, y = truth.draw(n, p)
    X = np.where(np.abs(X) > 0.5, X + 3, 0)
    problem = Problem(layout(X), y + 50, truth.weights_at(X, y, penalty, reg, True), True)
    result = solve(problem, tol=1e-10)
    assert truth.gap(problem, result) <= 1.1e-10
    assert methods_of(result) == {"start", f"{kind.name} (rounded)"}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("penalty", truth.PENALTIES)
@pytest.mark.parametrize("density", [0.06, 0.5])
@pytest.mark.parametrize("kind", ["plain", "centred", "scaled", "projected"])
def test_every_form_follows_columns_that_come_and_go(monkeypatch, layout, penalty, density, kind):
    monkeypatch.setattr("sqrtbench.core.designs.design._TILE_ENTRIES", 0)
    monkeypatch.setattr("sqrtbench.core.designs.design._FEWEST_TILE_ROWS", 16)
    rng = np.random.default_rng(0)
    X = rng.standard_normal((50, 40)) * (rng.random((50, 40)) < density) * np.logspace(-1, 1, 40)
    y, design = rng.standard_normal(50), layout(X)
    if kind in ("scaled", "projected"):
        free = np.linalg.qr(rng.standard_normal((50, 2)))[0].T.copy()
        parts = (rng.random(50), free) if kind == "projected" else ()
        design = Adjusted(as_design(layout(X)), rng.random(40), *parts)
        X = design.predict(np.eye(40)).T
    weights = truth.weights_at(X, y, penalty, 0.1)
    problem, space = Problem(design, y, weights, kind in ("centred", "scaled")), None
    for size in (5, 10, 30, 39, 8, 40):
        wanted = np.sort(rng.permutation(40)[:size])
        space = Workspace(problem, wanted, space, 1.0)
        assert sorted(space.columns) == list(wanted)
        coef = np.zeros(40)
        coef[wanted] = 0.01 * rng.standard_normal(size)
        sub = Subproblem(space, problem.member, problem.response_correlations)
        expected = sub.lower(certify(problem, coef).point)
        distance = np.linalg.norm(
            sub.lower(certify(problem, 0.9 * coef).point).coef - expected.coef
        )
        forms = [Form.GRAM, Form.COMPRESSED, Form.COLUMNS] * (size != 10)
        for form in forms + [Form.ROUNDED] * (layout is not sparse.csc_array):
            step = sub.in_form(form).score(expected.coef)
            # Sixteen bits are right to this share of the distance from the certified point.
            error = 1e-7 + 5e-5 * distance * (form is Form.ROUNDED)
            assert step.value == pytest.approx(expected.value, rel=error)
            assert step.correlations == pytest.approx(expected.correlations, abs=error)


def test_rounded_indicators_stay_centred():
    rng = np.random.default_rng(0)
    X, y = 1.0 * (rng.random((3000, 100)) < 0.003), rng.standard_normal(3000)
    problem = Problem(X, y, 0.001, True)
    space = Workspace(problem, np.arange(100), None, 1.0)
    sub = Subproblem(space, problem.member, problem.response_correlations)
    sub.lower(certify(problem, np.zeros(100)).point)
    for unit in np.eye(100):
        assert abs(sub.in_form(Form.ROUNDED).score(unit).residual.sum()) < 1e-6 * 3000**0.5


@pytest.mark.parametrize("penalty", truth.PENALTIES)
@pytest.mark.parametrize(
    ("shape", "design", "reg", "threads"),
    [
        ((1500, 500, 450), "toeplitz", 0.01, 2),
        ((500, 1200, 150), "toeplitz", 0.1, 1),
        ((300, 1200, 40), "toeplitz", 0.05, 1),
        ((1500, 2000, 400), "sparse", 0.1, 1),
    ],
)
def test_large_supports_are_certified(penalty, shape, design, reg, threads):
    data = simulate(*shape, design)
    X, y = data.X, data.y
    problem = Problem(X, y, truth.weights_at(X, y, penalty, reg, True), True)
    with threadpool_limits(threads):
        result = solve(problem, tol=1e-10)
    assert truth.gap(problem, result) <= 1.1e-10
    assert any(not method.startswith("homotopy") for method in methods_of(result) - {"start"})


def test_slope_on_sparse_columns_of_unequal_lengths_is_certified():
    data = simulate(1500, 4000, 500, "zipf", density=0.005, intercept=1.0)
    weights = truth.weights_at(data.X, data.y, "slope", 0.01, True)
    problem = Problem(data.X, data.y, weights, True)
    assert truth.gap(problem, solve(problem, tol=1e-10)) <= 1.1e-10


def test_slope_with_few_clusters_of_many_columns_is_certified():
    rng = np.random.default_rng(0)
    sources = rng.standard_normal((200, 3))
    X = sources.repeat(400, axis=1) + 0.01 * rng.standard_normal((200, 1200))
    y = sources @ [3, -2, 1] + rng.standard_normal(200)
    problem = Problem(X, y, truth.weights_at(X, y, "slope", 0.2))
    assert truth.gap(problem, solve(problem, tol=1e-10)) <= 1.1e-10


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
