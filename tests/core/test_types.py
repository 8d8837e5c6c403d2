"""X in any stored type gives the answers of the same numbers in float64, and is left in place."""

import mmap
import pickle
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
import truth
from scipy import sparse

from sqrtbench import (
    LepskiSqrtLasso,
    Problem,
    SqrtLasso,
    SqrtLassoCV,
    SqrtSlope,
    solve,
    solve_many,
    solve_path,
)
from sqrtbench.core.designs import as_design
from sqrtbench.core.designs.dense import Dense
from sqrtbench.core.threads.pool import using_threads
from sqrtbench.core.validation import as_matrix
from sqrtbench.core.watch import watching

DENSE = [
    f"{dtype}-{order}{place}"
    for dtype in ("float64", "float32", "int8", "uint8")
    for order in "CF"
    for place in ("", "-mapped")
]
SPARSE = [f"{dtype}-{layout}" for dtype in ("float64", "float32") for layout in ("csc", "csr")]
each_form = pytest.mark.parametrize("form", DENSE + SPARSE)
FEW = ["float32-F", "int8-C", "uint8-F-mapped", "int8-C-mapped", "float32-csr", "float32-csc"]


def stored(X, form, folder):
    """Return X in a form, where it cannot be written to."""
    dtype, layout, *place = form.split("-")
    if layout in ("csc", "csr"):
        X = sparse.csc_array(X.astype(dtype)).asformat(layout)
        X.data.flags.writeable = False
        return X
    X = np.array(X, dtype, order=layout)
    if place:
        np.save(folder / "X.npy", X)
        return np.load(folder / "X.npy", mmap_mode="r")
    X.flags.writeable = False
    return X


def draw(form, n=90, p=240):
    """Return numbers that the form holds exactly, over the whole range of its type, and y."""
    rng = np.random.default_rng(0)
    X = (70 * rng.standard_normal((n, p))).astype(np.float32).astype(float)
    if "int8" in form:
        X = rng.integers(-128, 128, (n, p)) + 128.0 * form.startswith("u")
    X *= rng.random((n, p)) < 0.6
    return X, X[:, :4].sum(axis=1) + 30 * rng.standard_normal(n)


@pytest.fixture
def as_if_large(monkeypatch):
    """Make a small X take every route of a large one: slabs, tiles, threads and held columns."""
    for name, value in {
        "designs._CACHED_BYTES": 0,
        "designs.dense._SLAB_BYTES": 9000,
        "designs.dense._TILE_LINES": 7,
        "designs.dense._TILE_LENGTH": 50,
        "designs.held._MOST_SHARE": 0.7,
        "designs.csr._BAND_ENTRIES": 3000,
        "designs.sparse._BAND_ENTRIES": 3000,
        "threads.pool._PART_ENTRIES": 500,
    }.items():
        monkeypatch.setattr(f"sqrtbench.core.{name}", value)
    with using_threads(3):
        yield


@each_form
@pytest.mark.parametrize("count", [1, 2, 11])
def test_products_and_moments_are_summed_in_double_precision(form, count, tmp_path, as_if_large):
    X, _ = draw(form)
    rng, design = np.random.default_rng(1), as_design(as_matrix(stored(X, form, tmp_path)))
    vectors, shares = rng.standard_normal((count, len(X))), rng.dirichlet(np.ones(len(X)))
    np.testing.assert_allclose(design.correlate(vectors), vectors @ X, atol=1e-10)
    for held in ([], [[3, 200, 7]], [[7, 9], [100, 3]], [np.arange(240)]):
        design.hold(np.array(columns) for columns in held)
        for some in (np.array([7, 3]), np.array([5, 3, 239]), rng.permutation(240)):
            coefs = np.zeros((count, X.shape[1]))
            coefs[:, some] = rng.standard_normal((count, len(some)))
            np.testing.assert_allclose(design.predict(coefs), coefs @ X.T, atol=1e-10)
            np.testing.assert_array_equal(truth.dense(design.subset(some)), X[:, some])
            means, spreads = design.moments(some, shares)
            np.testing.assert_allclose(means, shares @ X[:, some], atol=1e-11)
            np.testing.assert_allclose(spreads**2, shares @ (X[:, some] - means) ** 2, rtol=1e-11)


@each_form
@pytest.mark.parametrize("penalty", truth.PENALTIES)
def test_every_workload_is_certified_for_the_numbers_as_given(form, penalty, tmp_path, as_if_large):
    X, y = draw(form)
    given, weights = stored(X, form, tmp_path), truth.weights_at(X, y, penalty, 0.4, True)
    problem = Problem(given, y, weights, True)
    assert np.shares_memory(*(m.data if sparse.issparse(m) else m for m in (problem.X, given)))
    assert truth.gap(Problem(X, y, weights, True), solve(problem, tol=1e-11)) <= 2e-11
    scales = np.geomspace(2, 0.7, 6)
    for scale, result in zip(scales, solve_path(problem, scales, tol=1e-9), strict=True):
        assert truth.gap(Problem(X, y, scale * weights, True), result) <= 1.1e-9
    Y = np.column_stack([y, y[::-1], X[:, 5] + y / 9])
    for column, result in zip(Y.T, solve_many(given, Y, weights, True, tol=1e-9), strict=True):
        assert truth.gap(Problem(X, column, weights, True), result) <= 1.1e-9


MODELS = {
    "plain": lambda p: SqrtSlope(),
    "free": lambda p: SqrtLasso(penalty_factor=np.arange(p) % 50 > 0, refit=True),
    "pivotal": lambda p: SqrtLasso(gamma="pivotal"),
    "robust": lambda p: SqrtLasso(loadings="robust"),
    "cluster": lambda p: SqrtLasso(loadings="cluster"),
    "folds": lambda p: SqrtLassoCV(alphas=6, eps=0.2, cv=3),
    "lepski": lambda p: LepskiSqrtLasso(),
}


@pytest.mark.parametrize("form", FEW)
@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("shape", [(90, 240), (300, 30)])
def test_estimators_fit_and_predict_as_on_float64(form, name, shape, tmp_path, as_if_large):
    X, y = draw(form, *shape)
    given, counts = stored(X, form, tmp_path), np.arange(len(y)) % 3
    groups = np.arange(len(y)) // 3 if name == "cluster" else None
    expected, found = (MODELS[name](shape[1]).fit(one, y, counts, groups) for one in (X, given))
    assert expected.coef_.any()
    np.testing.assert_allclose(found.coef_, expected.coef_, atol=1e-6)
    np.testing.assert_allclose(found.predict(given), X @ found.coef_ + found.intercept_, atol=1e-9)


@pytest.mark.parametrize("form", ["float32-F", "float32-C-mapped", "float64-C"])
def test_a_large_mean_costs_no_digits(form, tmp_path, as_if_large):
    X, y = draw("int8")
    shifted = SqrtLasso(tol=1e-12).fit(stored(X + 2**23, form, tmp_path), y)
    assert shifted.dual_gap_ <= 1e-12
    np.testing.assert_allclose(shifted.coef_, SqrtLasso(tol=1e-12).fit(X, y).coef_, atol=1e-9)


def test_booleans_are_read_in_place_and_other_types_are_converted():
    X, y = draw("int8")
    for given in (X > 0, X.astype(np.int16), X.astype(">f4"), X.astype(np.int8)[::-1, ::2]):
        plain = given.astype(float)
        problem = Problem(given, y, truth.weights_at(plain, y, "lasso", 0.5))
        assert np.shares_memory(problem.X, given) == (given.dtype == bool)
        assert truth.gap(Problem(plain, y, problem.weights), solve(problem)) <= 1.1e-8


@pytest.mark.parametrize("form", ["int8-F", "int8-C", "float32-C-mapped", "float32-csr"])
@pytest.mark.parametrize("fit", ["solve", "estimator", "folds"])
def test_x_is_not_copied(form, fit, tmp_path):
    rng = np.random.default_rng(0)
    X = rng.integers(0, 3, (1500, 24_000), np.int8)
    y = X[:, :5].sum(axis=1) + rng.standard_normal(len(X))
    given = stored(X, form, tmp_path)
    run = {
        "solve": lambda: solve(Problem(given, y, 0.12, True)).coef,
        "estimator": lambda: SqrtLasso().fit(given, y).coef_,
        "folds": lambda: SqrtLassoCV(alphas=4, eps=0.5, cv=2).fit(given, y).coef_,
    }[fit]
    run()  # Or the compiler's memory would count.
    tracemalloc.start()
    coef, peak = run(), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert coef[:5].all()
    assert peak < 0.3 * (8 * given.nnz if sparse.issparse(given) else given.nbytes)


@pytest.mark.parametrize("form", [form for form in DENSE + SPARSE if "float" in form])
@pytest.mark.parametrize("value", [np.nan, -np.inf])
def test_a_missing_number_is_located(form, value, tmp_path, as_if_large):
    X, y = draw(form)
    fitted, X[61, 170], y[61] = SqrtLasso().fit(X, y), value, 0.0
    given, message = stored(X, form, tmp_path), r"X\[61, 170\] is (NaN|infinity)"
    for use in (lambda X, y: Problem(X, y, 0.1), SqrtLasso().fit, fitted.score):
        with pytest.raises(ValueError, match=message):
            use(given, y)


@pytest.mark.parametrize("order", "CF")
def test_a_mapped_file_is_read_in_order_and_in_few_passes(order, tmp_path, monkeypatch):
    monkeypatch.setattr("sqrtbench.core.designs.dense._SLAB_BYTES", 2**20)
    rng = np.random.default_rng(0)
    X = rng.integers(0, 3, (2000, 6000), np.int8)
    y = X[:, :200:10].sum(axis=1) + rng.standard_normal(len(X))
    starts, correlate = [], Dense._correlate
    monkeypatch.setattr(Dense, "_correlate", lambda *a: starts.append(a[1].start) or correlate(*a))
    with watching() as watch:
        model = SqrtLasso().fit(stored(X, f"int8-{order}-mapped", tmp_path), y)
    assert model.coef_[:200:10].all()
    assert 3 <= watch.n_passes <= 6
    assert starts == sorted(set(starts)) * starts.count(0)


@pytest.mark.skipif(sys.platform == "win32", reason="A mapped file cannot be cut there.")
@pytest.mark.parametrize("order", "CF")
def test_a_file_that_is_cut_short_is_named(order, tmp_path):
    X, y = draw("int8")
    problem = Problem(stored(X, f"int8-{order}-mapped", tmp_path), y, 1.0)
    copy = pickle.loads(pickle.dumps(problem))
    with (tmp_path / "X.npy").open("r+b") as file:
        file.truncate(mmap.PAGESIZE)
    with pytest.raises(ValueError, match=r"X\.npy, is truncated: it has [\d,]+ bytes"):
        solve(problem)
    assert solve(copy).converged


OUTGROWN = """
import resource, numpy as np, psutil
from sqrtbench import Problem, solve
rng = np.random.default_rng(0)
X = rng.integers(-9, 9, (5000, 8000), np.int8)
y = X @ rng.standard_normal(8000)
solve(Problem(X, y, 0.15))
limit = psutil.Process().memory_info().data + 30_000_000
resource.setrlimit(resource.RLIMIT_DATA, (limit, limit))
try:
    solve(Problem(X, y, 0.01))
except MemoryError as error:
    print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="It takes Linux's limit on private memory.")
def test_a_working_set_that_outgrows_the_memory_is_named():
    done = subprocess.run([sys.executable, "-c", OUTGROWN], capture_output=True, text=True)
    assert "The working set has grown to" in done.stdout, done.stderr
    assert "columns of 5,000 rows" in done.stdout


def test_a_working_set_is_refused_before_the_system_would_kill_for_it(monkeypatch):
    from sqrtbench.core import memory

    monkeypatch.setattr(memory, "_UNCHECKED_BYTES", 0)
    monkeypatch.setattr(memory, "memory", lambda: memory.Memory(0, 0))
    with pytest.raises(MemoryError, match=r"working set has grown to \d+ columns.*It needs"):
        solve(Problem(*draw("int8"), 1.0), "primal-dual")
