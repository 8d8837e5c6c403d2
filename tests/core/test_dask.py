"""X as a Dask array, on a real cluster of worker processes."""

import os
import signal
import tracemalloc

import dask.array as da
import numpy as np
import pytest
import truth
from distributed import Client, LocalCluster

from sqrtbench import Problem, SqrtLasso, SqrtLassoCV, SqrtSlope, solve, solve_many, solve_path
from sqrtbench.core.designs import as_design
from sqrtbench.core.designs.distributed import Distributed
from sqrtbench.core.validation import as_matrix

each_chunking = pytest.mark.parametrize("chunks", [(9, -1), (-1, 70), (50, 110)])


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        LocalCluster(n_workers=2, **options) as cluster,
        Client(cluster, set_as_default=False) as c,
    ):
        yield c


@pytest.fixture
def on_the_cluster(client):
    import dask

    with dask.config.set(scheduler=client):
        yield client


def draw(dtype=np.int8):
    rng = np.random.default_rng(0)
    X = rng.integers(-100, 100, (120, 400)).astype(dtype)
    return X, X[:, :300:70].sum(axis=1) + 20 * rng.standard_normal(len(X))


@each_chunking
@pytest.mark.parametrize("dtype", [np.int8, np.float32, np.int64])
def test_it_stands_for_its_matrix(chunks, dtype):
    X, rng = draw(dtype)[0], np.random.default_rng(1)
    shifts, some = rng.standard_normal(400), np.array([399, 0, 71, 70])
    design = as_design(as_matrix(da.from_array(X, chunks)))
    vectors, coefs, shares = rng.random((3, 120)), rng.random((2, 400)), rng.random(120)
    shares[:60] = 0.0
    shares /= shares.sum()
    for one, plain in ((design, X.astype(float)), (design.shifted(shifts), X - shifts)):
        np.testing.assert_allclose(one.correlate(vectors), vectors @ plain, atol=1e-10)
        np.testing.assert_allclose(one.predict(coefs), coefs @ plain.T, atol=1e-10)
        np.testing.assert_allclose(one.columns(some), plain.T[some])
        means, spreads = one.moments(some, shares)
        np.testing.assert_allclose(means, shares @ plain[:, some])
        np.testing.assert_allclose(spreads**2, shares @ (plain[:, some] - means) ** 2)


@pytest.mark.parametrize("chunks", [(40, -1), (-1, 150)])
def test_every_workload_is_certified(on_the_cluster, chunks):
    X, y = draw()
    given, weights = da.from_array(X, chunks).persist(), truth.weights_at(X, y, "slope", 0.5, True)
    problem = Problem(given, y, weights, True)
    results = [solve(problem), *solve_path(problem, [1.5, 1])[1:]]
    results += solve_many(given, np.column_stack([y, -y]), weights, True)[:1]
    for result in results:
        assert truth.gap(Problem(X, y, weights, True), result) <= 1.1e-8


@pytest.mark.parametrize(
    "model",
    [
        SqrtSlope(refit=True),
        SqrtLasso(gamma="pivotal", penalty_factor=np.arange(400) > 0),
        SqrtLasso(loadings="robust"),
        SqrtLassoCV(alphas=4, eps=0.3, cv=2),
    ],
)
def test_estimators_fit_as_on_an_array(on_the_cluster, model):
    X, y = draw()
    given, counts = da.from_array(X, (70, 250)).persist(), 1 + np.arange(len(y)) % 2
    expected = model.fit(X, y, counts).predict(X)
    np.testing.assert_allclose(model.fit(given, y, counts).predict(given), expected, atol=1e-5)


def generated(chunks):
    """Return 96 MB that only the workers ever make, and a response."""
    X = da.random.default_rng(0).standard_normal((1500, 8000), chunks=chunks).persist()
    noise = np.random.default_rng(0).standard_normal(1500)
    return X, X[:, :4000:1000].sum(axis=1).compute() + noise


@pytest.mark.parametrize("chunks", [(400, -1), (-1, 2000)])
def test_only_vectors_and_the_working_set_travel(on_the_cluster, chunks):
    X, y = generated(chunks)
    SqrtLasso().fit(X, y)  # Or the compiler's memory would count.
    tracemalloc.start()
    model, peak = SqrtLasso().fit(X, y), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert model.coef_[:4000:1000].all()
    assert peak < X.nbytes / 8


def test_a_solve_outlives_a_worker(on_the_cluster, monkeypatch):
    X, y = generated((-1, 1000))
    problem, subset = Problem(X, y, 0.1, True), Distributed.subset
    victims = [next(iter(on_the_cluster.run(os.getpid).values()))]

    def kill_first(*arguments):
        while victims:
            os.kill(victims.pop(), signal.SIGKILL)
        return subset(*arguments)

    monkeypatch.setattr(Distributed, "subset", kill_first)
    result = solve(problem)
    assert not victims
    assert truth.gap(Problem(X.compute(), y, 0.1, True), result) <= 1.1e-8


def test_bad_arrays_are_named():
    X, y = draw(np.float32)
    X[77, 300] = np.nan
    given = da.from_array(X, (50, 110))
    with pytest.raises(ValueError, match=r"X\[77, 300\] is NaN"):
        SqrtLasso().fit(given, y)
    with pytest.raises(ValueError, match="compute_chunk_sizes"):
        Problem(given[given[:, 0] > 0], y, 0.1)
    with pytest.raises(ValueError, match="plain NumPy arrays"):
        Problem(da.ma.masked_invalid(given), y, 0.1)
