"""The pool gives the answers of one thread, and never runs more threads than are allowed."""

import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import truth
from threadpoolctl import threadpool_info, threadpool_limits

from sqrtbench import Problem, SqrtLassoCV, solve, solve_many, solve_path
from sqrtbench.core.jit import ALWAYS_COMPILE
from sqrtbench.core.products import add_rows, multiply_rows
from sqrtbench.core.threads import board, limit
from sqrtbench.core.threads.pool import before_a_step, each, n_threads, using_threads
from sqrtbench.data.simulation import simulate


@pytest.fixture(autouse=True)
def eight_cores(monkeypatch):
    monkeypatch.setattr(limit, "n_cores", lambda: 8)
    for name, value in ALWAYS_COMPILE.items():
        monkeypatch.setenv(name, value)


def blas_threads():
    found = [info for info in threadpool_info() if info["user_api"] == "blas"]
    return {info["num_threads"] for info in found if info["threading_layer"] != "disabled"}


def most_at_once(n_items=12, nested=False):
    """Return how many items of some spread work were ever under way together."""
    running, seen = set(), []

    def work(_):
        running.add(threading.get_ident())
        time.sleep(0.02)
        seen.append(len(running))
        running.discard(threading.get_ident())

    each((lambda _: each(work, range(3))) if nested else work, range(n_items))
    return max(seen)


@pytest.mark.parametrize("count", [1, 2, 3])
@pytest.mark.parametrize("nested", [False, True])
def test_the_limit_on_blas_is_ours_and_blas_keeps_to_one_thread(count, nested):
    with threadpool_limits(count):
        with using_threads():
            assert blas_threads() == {1}
            assert most_at_once(nested=nested) == count
        assert blas_threads() == {count}


def test_others_join_only_if_the_first_item_lasts():
    together = threading.Barrier(2, timeout=60)
    with using_threads(2):
        assert len(set(each(lambda _: threading.get_ident(), range(10_000), 60))) == 1
        assert sorted(each(lambda _: together.wait(), range(2), 0.01)) == [0, 1]


def test_a_blas_without_threads_sets_no_limit():
    pytest.importorskip("scs")
    limit._libraries.cache_clear()
    with threadpool_limits(3):
        assert limit.allowed_threads() == 3


def test_a_limit_that_each_thread_has_for_itself_reaches_the_pool(monkeypatch):
    """As under MKL or OpenMP, where a new thread starts with all the cores."""
    own = threading.local()

    class Library:
        num_threads = property(lambda _: getattr(own, "count", 8))

        def set_num_threads(self, count):
            own.count = count

    own.count = 3
    monkeypatch.setattr(limit, "_libraries", lambda _: [Library()])
    together = threading.Barrier(3, timeout=60)
    with using_threads():
        assert each(lambda _: [together.wait(), Library().num_threads][1], range(3)) == [1] * 3


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, 8),
        ({"OMP_NUM_THREADS": "3,1"}, 3),
        ({"VECLIB_MAXIMUM_THREADS": "2", "OMP_NUM_THREADS": "4"}, 2),
        ({"OMP_NUM_THREADS": "many", "MKL_NUM_THREADS": "0"}, 8),
        ({"OMP_NUM_THREADS": "100"}, 8),
    ],
)
def test_the_environment_is_obeyed_where_no_blas_is_seen(monkeypatch, settings, expected):
    monkeypatch.setattr(limit, "_libraries", lambda _: [])
    for name in limit._VARIABLES:
        monkeypatch.delenv(name, raising=False)
    for name, value in settings.items():
        monkeypatch.setenv(name, value)
    assert limit.allowed_threads() == expected


@pytest.mark.parametrize("fails_on_the_caller", [False, True])
def test_an_error_stops_the_other_threads_and_reaches_the_caller(fails_on_the_caller):
    together, caller, ended = threading.Barrier(2, timeout=60), threading.get_ident(), []

    def work(_):
        together.wait()
        if (threading.get_ident() == caller) == fails_on_the_caller:
            raise KeyboardInterrupt
        try:
            while True:
                before_a_step(0)
        finally:
            ended.append(True)

    with using_threads(2):
        with pytest.raises(KeyboardInterrupt):
            each(work, range(9))
        assert ended == [True]
        assert each(abs, [-1, -2]) == [1, 2]
    assert n_threads() == 1


@pytest.mark.parametrize("types", [(np.float64, np.float64), (np.int16, np.float32)])
def test_a_product_shared_from_a_kernel_has_the_same_digits(types):
    rng = np.random.default_rng(0)
    matrix = (100 * rng.standard_normal((701, 517))).astype(types[0])
    left, right = (rng.standard_normal(size).astype(types[1]) for size in matrix.shape)

    def products():
        combined, dots = np.zeros(len(right), types[1]), np.empty(len(left))
        add_rows(matrix, left, combined)
        multiply_rows(matrix, right, dots)
        return np.append(combined, dots)

    alone, n_shared, deadline = products(), 0, time.monotonic() + 120
    np.testing.assert_allclose(alone, np.append(left @ matrix, matrix @ right), atol=0.05)
    with using_threads(4):
        while n_shared < 100:
            assert time.monotonic() < deadline, "No thread came to help."
            board._CELLS[board._PARTS] = 0
            before_a_step(matrix.size)
            np.testing.assert_array_equal(products(), alone)
            n_shared += board._CELLS[board._PARTS] > 1


@pytest.mark.parametrize("penalty", truth.PENALTIES)
@pytest.mark.parametrize("design", ["toeplitz", "sparse"])
@pytest.mark.parametrize("count", [2, 5])
def test_any_number_of_threads_is_certified(monkeypatch, penalty, design, count):
    monkeypatch.setattr("sqrtbench.core.threads.pool._PART_ENTRIES", 5000)
    monkeypatch.setattr("sqrtbench.algorithms.loop._HEAVY_STEP", -1)
    data = simulate(600, 1100, 120, design, density=0.2, n_responses=4)
    X, y = data.X, data.y[:, 0]
    weights, scales = truth.weights_at(X, y, penalty, 0.15, True), [3, 2, 1.5]
    with threadpool_limits(count):
        many = solve_many(X, data.y, weights, True)
        path = solve_path(Problem(X, y, weights, True), scales)
    for column, result in zip(data.y.T, many, strict=True):
        assert truth.gap(Problem(X, column, weights, True), result) <= 1.1e-8
    for scale, result in zip(scales, path, strict=True):
        assert truth.gap(Problem(X, y, scale * weights, True), result) <= 1.1e-8


def test_folds_on_threads_give_the_same_errors():
    X, y = truth.draw(700, 400)
    with threadpool_limits(3):
        errors = [SqrtLassoCV(alphas=8, n_jobs=n).fit(X, y).mse_path_ for n in (1, None, 2, -1)]
    np.testing.assert_allclose(errors[1:], [errors[0]] * 3, rtol=1e-5)


def test_a_users_own_threads_may_solve_at_once_and_the_limit_comes_back():
    data = simulate(900, 1800, 200, "toeplitz")
    problem = Problem(data.X, data.y, truth.weights_at(data.X, data.y, "slope", 0.5))
    with threadpool_limits(2), ThreadPoolExecutor(3) as pool:
        results = list(pool.map(lambda _: solve(problem), range(6)))
        assert blas_threads() == {2}
    assert max(truth.gap(problem, result) for result in results) <= 1.1e-8


FORKED = """
import multiprocessing, signal, threading
from sqrtbench import Problem, solve
from sqrtbench.data.simulation import simulate
from sqrtbench.core.threads import limit
limit.n_cores = lambda: 2
data = simulate(900, 1800, 200, "toeplitz")
def fit(_=None):
    gap = solve(Problem(data.X, data.y, 0.03), "fista").gap
    return gap <= 1e-8 and any(thread.name == "sqrtbench" for thread in threading.enumerate())
assert fit()
with multiprocessing.get_context("fork").Pool(2) as pool:
    assert all(pool.map(fit, range(2)))
signal.signal(signal.SIGALRM, signal.default_int_handler)
for trial in range(40):
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.001 * (trial + 1))
        while True:
            fit()
    except KeyboardInterrupt:
        pass
assert fit()
"""


@pytest.mark.skipif(sys.platform != "linux", reason="It forks.")
def test_the_pool_outlives_a_fork_and_interruptions():
    threads = {"OMP_NUM_THREADS": "2", "OPENBLAS_NUM_THREADS": "2"}
    subprocess.run(
        [sys.executable, "-c", FORKED], env=os.environ | threads, check=True, timeout=600
    )
