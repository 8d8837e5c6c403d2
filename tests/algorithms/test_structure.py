"""Positive coefficients and groups, against CVXPY and a certificate written again."""

from itertools import product

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse
from truth import PENALTIES, dense, draw, dual_norm

from sqrtbench import Problem, solve, solve_many, solve_path
from sqrtbench.algorithms.registry import SOLVERS

KINDS = {"positive": (True, False), "groups": (False, True), "both": (True, True)}
EVERYWHERE = ("auto", "fista", "admm", "primal-dual", "scaled", "interior-point")
# Rows, columns and strength. The last has no residual.
SHAPES = {"tall": (60, 24, 0.2), "wide": (30, 90, 0.5), "exact": (12, 90, 0.02)}


def sizes_of(values, labels, power):
    if labels is None:
        return np.abs(values)
    return np.sqrt(np.bincount(labels, values**2) * np.bincount(labels) ** float(power))


def dual_size(problem, correlations, weights):
    correlations = np.maximum(correlations, 0) if problem.positive else correlations
    return dual_norm(sizes_of(correlations, problem.feature_groups, -1), weights)


def make(kind, penalty, shape, intercept=True, seed=0, convert=np.asarray):
    (positive, is_grouped), (n, p, reg) = KINDS[kind], SHAPES.get(shape, shape)
    (X, y), rng = draw(n, p, seed), np.random.default_rng(seed)
    X, y = convert(X * rng.uniform(0.3, 3, p) + 0.3), y - 2 * X[:, 5] + 1
    labels = np.unique(rng.integers(p // 3, size=p), return_inverse=True)[1] if is_grouped else None
    count = labels.max() + 1 if is_grouped else p
    shape = np.linspace(1, 0.4 if penalty == "slope" else 1, count)
    options = {"positive": positive, "feature_groups": labels}
    centred = y - y.mean() * intercept
    pull = dense(X).T @ centred / np.sqrt(n * (centred @ centred))
    level = dual_size(Problem(X, y, shape, **options), pull, shape)
    return Problem(X, y, reg * level * shape, intercept, **options)


def value_and_gap(problem, result, scale=1.0, y=None, X=None):
    X, y = dense(problem.X if X is None else X), problem.y if y is None else y
    weights, theta = scale * problem.weights, result.dual
    assert not problem.positive or result.coef.min() >= 0
    sizes = np.sort(sizes_of(result.coef, problem.feature_groups, 1))[::-1]
    value = np.sqrt(np.mean((y - result.intercept - X @ result.coef) ** 2)) + sizes @ weights
    theta = theta - theta.mean() * problem.fit_intercept
    length = np.sqrt(len(y)) * np.linalg.norm(theta)
    return value, 1 - y @ theta / max(1, length, dual_size(problem, X.T @ theta, weights)) / value


def by_cvxpy(problem):
    X, labels = dense(problem.X), problem.feature_groups
    coef = cp.Variable(X.shape[1], nonneg=problem.positive)
    sizes = cp.abs(coef)
    if labels is not None:
        groups = (np.flatnonzero(labels == k) for k in range(labels.max() + 1))
        sizes = cp.hstack([np.sqrt(len(group)) * cp.norm2(coef[group]) for group in groups])
    residual = problem.y - X @ coef - (cp.Variable() if problem.fit_intercept else 0)
    total = cp.norm2(residual) / np.sqrt(len(X)) + cp.dotsort(sizes, problem.weights)
    return cp.Problem(cp.Minimize(total)).solve(cp.CLARABEL, tol_gap_abs=1e-9, tol_feas=1e-9)


@pytest.mark.parametrize(("kind", "penalty", "shape"), list(product(KINDS, PENALTIES, SHAPES)))
def test_auto_finds_the_optimum_that_cvxpy_finds(kind, penalty, shape):
    for seed, intercept in enumerate((False, True)):
        problem = make(kind, penalty, shape, intercept, seed)
        result = solve(problem, tol=1e-10)
        value, gap = value_and_gap(problem, result)
        assert result.converged and gap <= result.gap + 1e-13
        assert value == pytest.approx(result.objective, rel=1e-12)
        assert value == pytest.approx(by_cvxpy(problem), rel=1e-6)
        assert (result.sigma < 1e-8) == (shape == "exact")


@pytest.mark.parametrize(("solver", "kind", "penalty"), list(product(SOLVERS, KINDS, PENALTIES)))
def test_each_solver_solves_it_or_names_those_that_can(solver, kind, penalty):
    if not (solver in EVERYWHERE or kind == "positive" or (solver, penalty) == ("cd", "lasso")):
        with pytest.raises(ValueError, match=f"{solver} cannot .*group.* These can: auto.*admm"):
            solve(make(kind, penalty, "tall"), solver)
        return
    for shape, convert in zip(SHAPES, (sparse.csc_array, np.asarray, np.asarray), strict=True):
        problem = make(kind, penalty, shape, convert=convert)
        tol = 1e-3 if (solver, shape) == ("scaled", "exact") else 1e-6
        assert value_and_gap(problem, solve(problem, solver, tol))[1] <= tol


@pytest.mark.parametrize(("kind", "penalty"), list(product(KINDS, PENALTIES)))
def test_paths_and_many_responses_are_certified(kind, penalty):
    for shape in ("tall", "wide", (150, 700, 0.4)):
        problem, scales = make(kind, penalty, shape), np.geomspace(3, 0.3, 12)
        for scale, result in zip(scales, solve_path(problem, scales), strict=True):
            assert value_and_gap(problem, result, scale)[1] <= 1.01e-8
        X, columns = problem.X, [0, 7, 9]
        options = problem.structure | {"exclude": columns}
        results = solve_many(X, X[:, columns], problem.weights, True, **options)
        for column, result in zip(columns, results, strict=True):
            others = X * (np.arange(X.shape[1]) != column)
            assert result.coef[column] == 0
            assert value_and_gap(problem, result, y=X[:, column], X=others)[1] <= 1.01e-8


@pytest.mark.slow
@pytest.mark.parametrize(
    "convert",
    [
        sparse.csr_array,
        np.ascontiguousarray,
        lambda X: X.astype(np.float32),
        lambda X: np.rint(X).astype(np.int8),
        lambda X: pytest.importorskip("dask.array").from_array(X, (40, 100)),
    ],
    ids=["csr", "rows", "float32", "int8", "dask"],
)
def test_every_type_of_x(convert):
    for kind in KINDS:
        problem = make(kind, "lasso", (100, 900, 0.4), convert=convert)
        assert value_and_gap(problem, solve(problem))[1] <= 1.01e-8


@pytest.mark.parametrize("penalty", PENALTIES)
def test_groups_of_one_column_give_the_plain_result(penalty):
    X, y = draw(40, 25)
    weights = 0.2 * np.linspace(1, 0.5 if penalty == "slope" else 1, 25)
    alone = solve(Problem(X, y, weights, feature_groups=np.arange(25)[::-1]), "homotopy")
    assert np.array_equal(alone.coef, solve(Problem(X, y, weights), "homotopy").coef)


def test_a_group_enters_whole_and_labels_may_be_text():
    X, y = draw(60, 6)
    coef = solve(Problem(X, y, 0.2, feature_groups=list("abacbd"))).coef
    assert coef.nonzero()[0].tolist() == [0, 1, 2, 4]


def test_nothing_enters_if_every_correlation_is_negative_and_a_negative_start_is_harmless():
    X, y = draw(50, 3)
    result = solve(Problem(X, -y, 0.01, positive=True), start=-np.ones(3))
    assert result.converged and not result.coef.any()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"feature_groups": [0, 0, 1]}, "X has 4 columns"),
        ({"feature_groups": [0, 0, np.nan, 1]}, r"feature_groups\[2\] is missing"),
        ({"feature_groups": ["a", "a", "b", None]}, r"feature_groups\[3\] is missing"),
        ({"feature_groups": ["a", "a", 1, 1]}, "all with numbers or all with text"),
        ({"feature_groups": [0, 0, 1, 1], "weights": [4, 3, 2, 1]}, "2 groups of columns"),
        ({"positive": "yes"}, "positive must be True or False"),
    ],
)
def test_bad_input_names_the_cause(options, words):
    with pytest.raises(ValueError, match=words):
        Problem(*draw(9, 4), **{"weights": 0.1} | options)
