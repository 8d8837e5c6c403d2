"""Other people's solvers, as the bundled plugins call them."""

import itertools
import os
import pickle
import re
import subprocess
import sys
import types

import numpy as np
import peer_answers
import pytest
import truth
from commands import invoke
from peer_answers import Case, coefs_of
from scipy import sparse
from sklearn.linear_model import lars_path

from sqrtbench import Problem, solve
from sqrtbench.gate.sides.side import bundled_solvers
from sqrtbench.harness.environments.building import in_own_environment
from sqrtbench.harness.environments.script_block import runs_unasked
from sqrtbench.harness.location import benchmark_folder
from sqrtbench.harness.worker import loading
from sqrtbench.harness.worker.driver import Driver
from sqrtbench.plugins import Fit, alternate, bracket, follow_path
from sqrtbench.plugins.peers import bases


def slow(*names):
    return [pytest.param(name, marks=pytest.mark.slow) for name in names]


PEERS = ["sklearn-lars", "sklearn-lasso", "celer", "sortedl1", "pycasso", "cvxpy"]
# These compile in each process.
PEERS += slow("skglm", "skglm-pdcd")
INSTALLED_APART = ["adelie", "blitz", "glmnet", "snapml", "statsmodels"]
SHARE_WORK = ["sklearn-lars", "sklearn-lasso", "celer", "skglm", "adelie", "blitz", "snapml"]
LAYOUTS = np.asfortranarray, sparse.csc_matrix


def peer_named(name):
    return loading.load(bundled_solvers()[name].file, ([], {}))[0].instance()


def answers(name, cases, folder):
    if name not in INSTALLED_APART:
        peer = peer_named(name)
        return [coefs_of(peer, case) for case in cases]
    source, file = in_own_environment(bundled_solvers()[name], print), folder / "cases"
    file.write_bytes(pickle.dumps([tuple(case) for case in cases]))
    command = [source.python, peer_answers.__file__, loading.__file__, source.file, file]
    subprocess.run(command, env=os.environ | source.environment, check=True)
    return pickle.loads(file.read_bytes())


def excess(X, y, weights, fit_intercept, coef):
    """Return how far a point is above a lower bound that is checked in plain NumPy."""
    dual = solve(Problem(X, y, weights, fit_intercept), tol=1e-10).dual
    value = truth.objective(X, y, weights, coef, fit_intercept * np.mean(y - X @ coef))
    return value / truth.lower_bound(X, y, weights, dual, fit_intercept) - 1


def assert_solves(name, cases, folder):
    found = answers(name, cases, folder)
    assert any(coefs is not None for coefs in found)
    for index, (case, coefs) in enumerate(zip(cases, found, strict=True)):
        if coefs is None:
            continue
        X, Y, weights, fit_intercept, scales, exclude = case
        assert len(coefs) == (Y.shape[1] if Y.ndim == 2 else np.size(scales))
        for k, coef in enumerate(coefs):
            kept = np.arange(len(coef)) != (-1 if exclude is None else exclude[k])
            assert not coef[~kept].any()
            own = (1 if scales is None else scales[k]) * weights[: kept.sum()]
            y = Y if Y.ndim == 1 else Y[:, k]
            assert excess(X[:, kept], y, own, fit_intercept, coef[kept]) < 1e-6, (index, k)


def thinned(n, p):
    """Return an X with many zeros and columns that are not centred, and a y."""
    X, y = truth.draw(n, p)
    return np.where(np.abs(X) > 0.6, X + 0.5, 0), y


@pytest.mark.parametrize("name", PEERS + slow(*INSTALLED_APART))
def test_peers_reach_the_optimum_at_one_strength_and_on_paths(name, tmp_path):
    cases = []
    for (shape, reg), layout, fit_intercept in itertools.product(
        [((50, 20), 0.05), ((30, 40), 0.5)], LAYOUTS, [False, True]
    ):
        X, y = thinned(*shape)
        X, y = layout(X), y + 2000 * fit_intercept
        for penalty in truth.PENALTIES:
            weights = truth.weights_at(X, y, penalty, 1, fit_intercept)
            cases.append(Case(X, y, 0.5 * weights, fit_intercept))
            cases.append(Case(X, y, weights, fit_intercept, np.geomspace(1.1, reg, 6)))
    assert_solves(name, cases, tmp_path)


@pytest.mark.parametrize("name", SHARE_WORK[:3] + slow(*SHARE_WORK[3:]))
def test_peers_reach_the_optimum_of_each_of_many_responses(name, tmp_path):
    cases, columns = [], np.array([0, 7, 7, 19])
    for shape, layout, fit_intercept in itertools.product(
        [(50, 20), (30, 40)], [*LAYOUTS, np.ascontiguousarray], [False, True]
    ):
        X, y = thinned(*shape)
        Y = np.array([y, 1e3 * X[:, 3] + 1e3 * y[::-1], 1e-3 * (y + X[:, 7])]).T
        weights = truth.weights_at(X, y, "lasso", 0.5, fit_intercept)
        cases.append(Case(layout(X), Y + 9 * fit_intercept, weights, fit_intercept))
        nodes = np.asfortranarray(X[:, columns])
        cases.append(Case(layout(X), nodes, 0.8 * weights, fit_intercept, None, columns))
    assert_solves(name, cases, tmp_path)


@pytest.mark.parametrize("name", PEERS + slow(*INSTALLED_APART))
def test_peers_use_a_constant_column_and_pass_over_one_of_zeros(name, tmp_path):
    X, y = thinned(50, 12)
    X[:, 4], X[:, 5], y = -2.5, 0, y + 3
    cases = []
    for layout, fit_intercept in itertools.product(LAYOUTS, [False, True]):
        weights = truth.weights_at(X, y, "lasso", 0.1, fit_intercept)
        for scales in None, np.array([3, 1.0]):
            cases.append(Case(layout(X), y, weights, fit_intercept, scales))
    assert solve(Problem(*cases[0][:4])).coef[4] < -0.5
    assert_solves(name, cases, tmp_path)


def test_sortedl1_reaches_the_optimum_by_several_steps_too():
    peer, (X, y) = peer_named("sortedl1"), truth.draw(50, 20)
    peer.steps, weights = 3, truth.weights_at(X, y, "slope", 0.2)
    (coef,) = coefs_of(peer, Case(X, y, weights, False))
    assert excess(X, y, weights, False, coef) < 1e-6


# Sparse; dense and nearly square; dense and tall.
WIDENED = [((400, 60), sparse.csc_matrix), ((400, 300), np.array), ((1300, 300), np.array)]


@pytest.mark.slow
def test_glmnet_reaches_the_optimum_with_empty_columns_added(tmp_path):
    cases = []
    for (shape, layout), fit_intercept in itertools.product(WIDENED, [False, True]):
        X, y = thinned(*shape)
        weights = truth.weights_at(X, y, "lasso", 0.1, fit_intercept)
        for scales in None, np.array([4, 2, 1.0]):
            cases.append(Case(layout(X), y + 5 * fit_intercept, weights, fit_intercept, scales))
    assert_solves("glmnet", cases, tmp_path)


@pytest.mark.parametrize(("shape", "layout"), [*WIDENED, ((400, 60), np.array)])
@pytest.mark.parametrize("fit_intercept", [False, True])
def test_glmnet_gets_wide_data_unless_x_is_dense_and_narrow(
    shape, layout, fit_intercept, monkeypatch
):
    class SeenError(Exception):
        pass

    def fit(X, y):
        raise SeenError(X.toarray() if sparse.issparse(X) else X)

    glmnet = types.SimpleNamespace(ElasticNet=lambda **_: types.SimpleNamespace(fit=fit))
    monkeypatch.setitem(sys.modules, "glmnet", glmnet)
    (X, y), (n, p) = thinned(*shape), shape
    task = Fit(layout(X), y, truth.weights_at(X, y, "lasso", 0.1), fit_intercept, np.ones(1))
    with pytest.raises(SeenError) as seen:
        list(peer_named("glmnet").fit(task, 1e-3))
    (given,) = seen.value.args
    assert (given.shape[1] > given.shape[0]) == ((shape, layout) in WIDENED)
    assert np.array_equal(given[:n, :p], X)
    assert np.count_nonzero(given) == np.count_nonzero(X)


def test_snapml_is_not_asked_for_an_answer_of_zero(monkeypatch):
    def fit(X, y):
        pytest.fail("It would run to its limit of iterations.")

    snapml = types.SimpleNamespace(LinearRegression=lambda **_: types.SimpleNamespace(fit=fit))
    monkeypatch.setitem(sys.modules, "snapml", snapml)
    X, y = truth.draw(30, 8)
    task = Fit(X, y, truth.weights_at(X, y, "lasso", 1), False, np.ones(1))
    (found,) = peer_named("snapml").fit(task, 1e-3)
    assert not found["coef"].any()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("noise", [0.01, 1.0])  # R² passes 0.999, or stops changing.
def test_pycasso_goes_on_where_it_ends_a_path_early(noise):
    import pycasso

    rng = np.random.default_rng(0)
    X = rng.standard_normal((200, 10))
    y = X[:, :3].sum(axis=1) + noise * rng.standard_normal(200)
    weights, scales = truth.weights_at(X, y, "lasso", 1), np.geomspace(1, 1e-5, 60)
    alone = pycasso.Solver(X, y, weights[0] * scales, "sqrtlasso", useintercept=False, prec=1e-5)
    alone.train()
    assert len(alone.coef()["beta"]) < len(scales)
    peer = peer_named("pycasso")
    coefs = coefs_of(peer, Case(X, y, weights, False, scales), 1e-6)
    assert len(np.unique(coefs, axis=0)) == len(scales)
    for scale, coef in zip(scales, coefs, strict=True):
        assert excess(X, y, scale * weights, False, coef) < 1e-8
    peer.steps = 60
    (coef,) = coefs_of(peer, Case(X, y, scales[-1] * weights, False), 1e-6)
    assert excess(X, y, scales[-1] * weights, False, coef) < 1e-8


@pytest.mark.parametrize("scales", [None, np.geomspace(90, 1, 8)])
def test_pycasso_says_last_of_all_that_it_gave_up(scales):
    X, y = truth.draw(20, 80)
    case = Case(X, y, truth.weights_at(X, y, "lasso", 0.01), False, scales)
    with pytest.warns(Warning) as warned:
        coefs = coefs_of(peer_named("pycasso"), case)
    assert len(coefs) == np.size(scales)
    where = "" if scales is None else r" on strength \d of 8"
    assert re.match(f"pycasso gave up{where} at prec=1e-07: .", str(warned[-1].message))


def test_only_the_peers_that_can_share_work_take_many_responses():
    names = [getattr(name, "values", [name])[0] for name in PEERS] + INSTALLED_APART
    assert {name for name in names if hasattr(peer_named(name), "set_responses")} == {*SHARE_WORK}


def test_many_responses_share_one_gram_matrix(monkeypatch):
    made, original = [], bases.Moments.of
    monkeypatch.setattr(bases.Moments, "of", lambda task: made.append(task.X) or original(task))
    X = np.asfortranarray(truth.draw(50, 20)[0])
    coefs_of(peer_named("sklearn-lasso"), Case(X, X, np.full(20, 0.1), True, None, np.arange(20)))
    assert [each.shape for each in made].count(X.shape) == 1


@pytest.mark.parametrize("name", ["sklearn-lasso", "sklearn-lars"])
def test_a_large_result_is_the_same_in_sparse_rows(name, monkeypatch):
    X, y = truth.draw(50, 20)
    X, weights = np.asfortranarray(X), np.full(20, 0.2)
    for case in Case(X, y, weights, True, np.array([9, 2, 1])), Case(X, X[:, :3], weights, False):
        whole = coefs_of(peer_named(name), case)
        with monkeypatch.context() as patch:
            patch.setattr(bases, "MOST_DENSE", 10)
            assert np.array_equal(coefs_of(peer_named(name), case).toarray(), whole)


@pytest.mark.parametrize("name", PEERS)
def test_no_peer_depends_on_the_units_of_y(name):
    X, y = truth.draw(40, 60)
    X, weights = np.asfortranarray(X), truth.weights_at(X, y, "lasso", 0.6, True)
    # A loose tolerance shows any that is absolute, and powers of two round alike.
    small, large = (
        coefs_of(peer_named(name), Case(X, unit * y, weights, True), tol=1e-3) / unit
        for unit in (2.0**-30, 2.0**30)
    )
    assert small.any()
    assert small == pytest.approx(large, abs=1e-9)


def test_a_peer_is_told_the_thread_limit(monkeypatch):
    import cvxpy

    asked, original = [], cvxpy.Problem.solve
    monkeypatch.setattr(
        cvxpy.Problem, "solve", lambda *a, **o: asked.append(o["max_threads"]) or original(*a, **o)
    )
    monkeypatch.setenv("OMP_NUM_THREADS", "3")
    coefs_of(peer_named("cvxpy"), Case(*truth.draw(20, 5), np.full(5, 0.1), True))
    assert set(asked) == {3}


def test_the_peers_that_install_something_run_only_when_named():
    files = (benchmark_folder() / "solvers").glob("*.py")
    with_blocks = {file for file in files if "# /// script" in file.read_text()}
    assert len(with_blocks) == len([*INSTALLED_APART, "tiger"])
    assert not any(map(runs_unasked, with_blocks))


@pytest.mark.slow
@pytest.mark.parametrize("name", INSTALLED_APART)
def test_a_peer_in_its_own_environment_passes_the_check(name):
    assert f"{name} passes" in invoke("check", bundled_solvers()[name].file)


def standardised(n, p):
    """Return a chain of columns, each correlated with the next, with mean 0 and variance 1."""
    X = truth.draw(n, p)[0]
    X[:, 1:] += 0.6 * X[:, :-1]
    return np.asfortranarray((X - X.mean(axis=0)) / X.std(axis=0))


def test_tiger_gives_the_regression_of_each_column(tmp_path):
    pytest.importorskip("pyhuge")
    cases = []
    for shape, weight in ((200, 12), 0.1), ((40, 60), 0.4):
        X, every, some = standardised(*shape), np.arange(shape[1]), np.array([0, 7, 11])
        weights = np.full(shape[1], weight)
        cases.append(Case(X, X, weights, False, None, every))
        moved = 3 * X + every
        cases.append(Case(moved, moved[:, some], 3 * weights, True, None, some))
    assert_solves("tiger", cases, tmp_path)


def test_tigers_regressions_average_to_its_own_precision_matrix():
    pyhuge = pytest.importorskip("pyhuge")
    X = standardised(200, 12)
    coefs = coefs_of(peer_named("tiger"), Case(X, X, np.full(12, 0.1), False, None, np.arange(12)))
    rows = (np.eye(12) - coefs) / (X - X @ coefs.T).var(axis=0)[:, None]
    assert np.abs(rows - rows.T).max() > 0.01
    own = pyhuge.huge_tiger(X, lambda_=[0.1]).icov[0]
    assert (rows + rows.T) / 2 == pytest.approx(own, abs=1e-5)


def test_tiger_says_that_it_gave_up():
    pytest.importorskip("pyhuge")
    X = standardised(10, 30)
    with pytest.warns(UserWarning, match="TIGER gave up: .*certify"):
        coefs_of(peer_named("tiger"), Case(X, X, np.full(30, 0.01), False, None, np.arange(30)))


def test_tiger_skips_data_that_it_would_change():
    pytest.importorskip("pyhuge")
    X, skip, weights = standardised(30, 4), peer_named("tiger").skip, np.full(4, 0.1)
    assert "equal variance" in skip(X * [1, 1, 1, 1.001], X[:, 0], weights, True)[1]
    assert "equal variance" in skip(0 * X, X[:, 0], weights, True)[1]
    assert "centred" in skip(X + 0.001, X[:, 0], weights, False)[1]


@pytest.mark.parametrize(
    ("workload", "kind"),
    [
        (None, "single"),
        (("set_path", (np.ones(1),)), "path"),
        (("set_responses", (np.ones((5, 2)), None)), "many"),
        (("set_responses", (np.ones((5, 2)), np.arange(2))), "nodewise"),
    ],
)
def test_a_plugin_may_skip_a_kind_of_workload(workload, kind, monkeypatch):
    (plugin,) = loading.load(bundled_solvers()["tiger"].file, ([], {}))
    assert plugin.instance().skip_workload(kind)[0] == (kind != "nodewise")
    monkeypatch.setattr(plugin.solver_class, "skip_workload", lambda _, asked: (True, asked))
    assert Driver(plugin, None, {}, None, workload).prepare() == kind


def exact_path(task, calls):
    """Return an ordinary Lasso's path function, which notes how many fits each call asks for."""
    knots, _, coefs = lars_path(task.X, task.y, method="lasso")

    def ordinary_path(alphas, *_):
        assert np.all(np.diff(alphas) < 0)
        calls.append(len(alphas))
        return np.array([np.interp(-alphas * task.weights[0], -knots, row) for row in coefs]).T

    return ordinary_path


AIDS = {
    "alternate": lambda path, *rest: alternate(lambda a, *_: path(np.array([a]))[0], *rest),
    "bracket": bracket,
    "dear calls": follow_path,
    "cheap calls": lambda *arguments: follow_path(*arguments, cheap_calls=True),
}


@pytest.mark.parametrize("aid", AIDS)
@pytest.mark.parametrize("scales", [[1.0], [30.0], [1.5, 1], np.geomspace(12, 1, 25)])
# The last ends at zero residual.
@pytest.mark.parametrize(("n", "p", "reg"), [(60, 20, 0.1), (30, 80, 0.6), (30, 80, 0.05)])
def test_each_aid_finds_the_noise_levels(aid, scales, n, p, reg):
    X, y = truth.draw(n, p)
    task = Fit(X, y, truth.weights_at(X, y, "lasso", reg), False, np.array(scales))
    coefs = np.vstack([point["coef"] for point in AIDS[aid](exact_path(task, []), task, 1e-9)])
    for scale, coef in zip(scales, coefs, strict=True):
        assert excess(X, y, scale * task.weights, False, coef) < 1e-7


@pytest.mark.parametrize("cheap_calls", [False, True])
@pytest.mark.parametrize(("n", "p", "reg"), [(200, 30, 0.01), (60, 200, 0.4)])
def test_a_whole_path_takes_a_few_calls_and_about_two_fits_a_scale(n, p, reg, cheap_calls):
    (X, y), calls = truth.draw(n, p), []
    task = Fit(X, y, truth.weights_at(X, y, "lasso", 1), False, np.geomspace(1, reg, 100))
    (found,) = follow_path(exact_path(task, calls), task, 1e-5, cheap_calls=cheap_calls)
    assert len(calls) <= (7 if cheap_calls else 4) and sum(calls) <= 200
    for scale, coef in zip(task.scales, found["coef"], strict=True):
        assert excess(X, y, scale * task.weights, False, coef) < 1e-6


def test_one_loose_call_may_do_for_a_single_scale():
    (X, y), calls = truth.draw(200, 5), []
    y = y[::-1]  # Pure noise, so that σ̂ is near its first guess.
    task = Fit(X, y, truth.weights_at(X, y, "lasso", 0.8), False, np.ones(1))
    (found,) = follow_path(exact_path(task, calls), task, 1e-2)
    assert len(calls) == 1
    assert excess(X, y, task.weights, False, found["coef"][0]) < 1e-2
