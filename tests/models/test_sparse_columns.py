import tracemalloc

import numpy as np
import pytest
from scipy import sparse

from sqrtbench import SqrtLasso, SqrtSlope

each_model = pytest.mark.parametrize("model", [SqrtLasso, SqrtSlope])
each_part = pytest.mark.parametrize(
    ("is_weighted", "factors"),
    [(True, None), (False, {0: 0, 1: 0}), (True, {0: 0})],
    ids=["weights", "free columns", "both"],
)


def draw(n, p, density):
    rng = np.random.default_rng(0)
    X = sparse.random_array((n, p), density=density, format="csc", rng=rng)
    return X, X @ rng.standard_normal(p) + 3 + 0.3 * rng.standard_normal(n), 1 + np.arange(n) % 3


@each_model
@each_part
@pytest.mark.parametrize("fit_intercept", [True, False])
@pytest.mark.filterwarnings("error")
def test_the_fit_is_that_on_dense_columns(model, is_weighted, factors, fit_intercept):
    X, y, counts = draw(300, 80, 0.05)
    counts, scales = counts if is_weighted else None, [1, 30, 0.5]
    estimator = model(gamma=0.3, penalty_factor=factors, fit_intercept=fit_intercept)
    expected = estimator.path(X.toarray(), y, scales, counts)[0]
    assert estimator.path(X, y, scales, counts)[0] == pytest.approx(expected, abs=1e-5)
    assert estimator.fit(X, y, counts).coef_ == pytest.approx(expected[0], abs=1e-5)
    assert estimator.dual_gap_ <= 1e-10


def test_so_it_is_at_zero_residual():
    X, y, counts = draw(30, 200, 0.1)
    with pytest.warns(UserWarning, match="interpolates"):
        ours, dense = (SqrtLasso(0.01).fit(A, y, counts) for A in (X, X.toarray()))
    # Two columns with one entry each, in the same row, can stand in for each other.
    spreads = np.sqrt(np.diag(np.cov(X.toarray().T, fweights=counts, bias=True)))
    assert np.abs(ours.coef_) @ spreads == pytest.approx(np.abs(dense.coef_) @ spreads, rel=1e-8)
    assert ours.predict(X) == pytest.approx(y, abs=1e-6)


@each_model
@each_part
def test_the_columns_in_use_are_not_made_dense(model, is_weighted, factors):
    X, y, counts = draw(20_000, 1500, 0.001)
    estimator = model(gamma=0.3, penalty_factor=factors)
    estimator.fit(X, y, counts if is_weighted else None)
    tracemalloc.start()
    estimator.fit(X, y, counts if is_weighted else None)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * len(y) * np.count_nonzero(estimator.coef_) / 10


@pytest.mark.filterwarnings("error")
def test_a_weighted_fit_that_meets_its_tolerance_does_not_warn():
    X, _, counts = draw(2000, 400, 0.01)
    y = X @ np.cos(np.arange(400)) + 1e-3 * np.sin(np.arange(2000) ** 2)
    model = SqrtLasso(alpha=0.003).fit(X, y, counts)
    assert model.dual_gap_ <= model.tol
    assert model.coef_ == pytest.approx(
        SqrtLasso(0.003).fit(X.toarray(), y, counts).coef_, abs=1e-6
    )
