"""Other people's solvers, as the bundled plugins call them."""

import numpy as np
import pytest
import truth
from commands import invoke
from scipy import sparse
from sklearn.linear_model import lars_path

from sqrtbench import Problem, solve
from sqrtbench.gate.sides.side import bundled_solvers
from sqrtbench.harness.environments.script_block import runs_unasked
from sqrtbench.harness.runs.suite import benchmark_folder
from sqrtbench.harness.worker.loading import load
from sqrtbench.plugins import Fit, bracket

PEERS = ["sklearn-lars", "sklearn-lasso", "celer", "sortedl1", "pycasso", "cvxpy"]
# These compile in each process.
PEERS += [pytest.param(name, marks=pytest.mark.slow) for name in ("skglm", "skglm-pdcd")]


def peer_named(name):
    return load(bundled_solvers()[name].file, ([], {}))[0].instance()


def coefs_of(peer, X, y, weights, scales=None, tol=1e-8):
    peer.set_objective(X, y, weights, True)
    if scales is not None:
        peer.set_path(scales)
    peer.run(tol if peer.sampling_strategy == "tolerance" else 100)
    return np.atleast_2d(peer.get_result()["coef"])


@pytest.mark.parametrize("name", PEERS)
def test_peers_reach_our_optimum_wherever_they_apply(name):
    peer, solved = peer_named(name), 0
    for shape, layout in ((50, 20), np.asfortranarray), ((50, 20), sparse.csc_matrix):
        X, y = truth.draw(*shape)
        X, y = layout(np.where(np.abs(X) > 0.6, X + 0.5, 0)), y + 2000
        for penalty, scales in ("lasso", None), ("slope", None), ("lasso", np.array([1.9, 1, 0.1])):
            weights = truth.weights_at(X, y, penalty, 0.5, True)
            if peer.skip(X, y, weights, True)[0]:
                continue
            coefs, solved = coefs_of(peer, X, y, weights, scales), solved + 1
            for scale, coef in zip([1] if scales is None else scales, coefs, strict=True):
                value = truth.objective(X, y, scale * weights, coef, np.mean(y - X @ coef))
                optimum = solve(Problem(X, y, scale * weights, True), tol=1e-10).objective
                assert value / optimum - 1 < 1e-6, (layout, penalty, scale)
    assert solved >= 2


@pytest.mark.parametrize("name", PEERS)
def test_no_peer_depends_on_the_units_of_y(name):
    X, y = truth.draw(40, 60)
    X, weights = np.asfortranarray(X), truth.weights_at(X, y, "lasso", 0.6, True)
    # A loose tolerance shows any that is absolute, and powers of two round alike.
    small, large = (
        coefs_of(peer_named(name), X, unit * y, weights, tol=1e-3) / unit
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
    coefs_of(peer_named("cvxpy"), *truth.draw(20, 5), np.full(5, 0.1))
    assert asked == [3]


def test_the_peers_that_install_something_run_only_when_named():
    files = (benchmark_folder() / "solvers").glob("*.py")
    with_blocks = {file for file in files if "# /// script" in file.read_text()}
    assert len(with_blocks) == 3
    assert not any(map(runs_unasked, with_blocks))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["adelie", "glmnet", "statsmodels"])
def test_a_peer_in_its_own_environment_passes_the_check(name):
    assert f"{name} passes" in invoke("check", bundled_solvers()[name].file)


@pytest.mark.parametrize(("n", "p", "reg"), [(60, 20, 0.1), (30, 80, 0.6), (30, 80, 0.05)])
def test_a_bracket_finds_the_noise_level(n, p, reg):
    X, y = truth.draw(n, p)
    task = Fit(X, y, truth.weights_at(X, y, "lasso", reg), False, np.array([1.5, 1]))
    knots, _, coefs = lars_path(X, y, method="lasso")

    def ordinary_path(alphas, accuracy, share):
        return np.array([np.interp(-alphas * task.weights[0], -knots, row) for row in coefs]).T

    for scale, point in zip(task.scales, bracket(ordinary_path, task, 1e-9), strict=True):
        optimum = solve(Problem(X, y, scale * task.weights), tol=1e-11).objective
        assert truth.objective(X, y, scale * task.weights, point["coef"]) / optimum - 1 < 1e-7
