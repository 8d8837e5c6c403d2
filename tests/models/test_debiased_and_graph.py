import numpy as np
import pandas as pd
import pytest
from scipy import linalg, sparse, stats
from sklearn.utils.estimator_checks import check_estimator

from sqrtbench import DebiasedSqrtLasso, SqrtLassoGraph
from sqrtbench.models.inference.summary import adjusted


def toeplitz(n, p, seed=0):
    rng = np.random.default_rng(seed)
    covariance = linalg.toeplitz(0.5 ** np.arange(p))
    X = rng.multivariate_normal(np.zeros(p), covariance, n, method="cholesky")
    return X, X[:, :3].sum(axis=1) + rng.normal(size=n)


@pytest.mark.parametrize("model", [DebiasedSqrtLasso(), SqrtLassoGraph()], ids=repr)
@pytest.mark.filterwarnings("ignore")
def test_scikit_learns_checks_pass(model):
    check_estimator(model)


def test_with_many_rows_the_intervals_are_those_of_least_squares():
    X, y = toeplitz(60, 8)
    A = np.column_stack([X, np.ones(60)])
    coef, (squares,) = np.linalg.lstsq(A, y)[:2]
    errors = np.sqrt(squares / 51 * np.diag(np.linalg.inv(A.T @ A)))
    low, high = stats.t.interval(0.8, 51, coef, errors)
    expected = np.column_stack([coef, errors, low, high, 2 * stats.t.sf(abs(coef / errors), 51)])
    assert DebiasedSqrtLasso().fit(X, y).summary(0.8).to_numpy() == pytest.approx(expected[:8])


def test_with_more_columns_than_rows_the_errors_are_nearly_standard_normal():
    fits = [DebiasedSqrtLasso().fit(*toeplitz(90, 100, seed)) for seed in range(15)]
    errors = np.array([(fit.coef_ - (np.arange(100) < 3)) / fit.std_error_ for fit in fits])
    assert 0.85 < errors[:, 3:].std() < 1.08
    assert abs(errors[:, :3].mean()) < 0.5 and errors[:, :3].std() < 1.35


def test_the_intervals_are_in_the_users_units():
    (X, y), units = toeplitz(80, 60), np.logspace(-3, 3, 60)
    plain = DebiasedSqrtLasso().fit(X, y)
    moved = DebiasedSqrtLasso().fit(sparse.csc_array((X + 2) * units), 7 * y - 1)
    assert moved.coef_ * units / 7 == pytest.approx(plain.coef_, abs=1e-4)
    assert moved.std_error_ * units / 7 == pytest.approx(plain.std_error_, rel=1e-4)


@pytest.mark.parametrize("p", [10, 90])
def test_a_copy_and_a_constant_have_no_estimate(p):
    X, y = toeplitz(80, p)
    frame = pd.DataFrame(X).add_prefix("x").assign(copy=3 * X[:, 5], one=0.1)
    with pytest.warns(UserWarning) as caught:
        table = DebiasedSqrtLasso().fit(frame, y).summary(adjust="bh")
    messages = " ".join(str(warning.message) for warning in caught)
    assert (
        "theirs: 'x5', 'copy'" in messages and "constant column has no estimate: 'one'" in messages
    )
    assert list(table.index[table.isna().any(axis=1)]) == ["x5", "copy", "one"]


def test_no_noise_is_refused_and_many_effects_warn():
    X, y = toeplitz(100, 120)
    with pytest.raises(ValueError, match="no noise"):
        DebiasedSqrtLasso().fit(X, 2 * X[:, 0])
    with pytest.warns(UserWarning, match="far fewer matter"):
        DebiasedSqrtLasso().fit(X, y + 3 * X[:, :30].sum(axis=1))


def test_adjusted_p_values_are_those_worked_by_hand():
    p_values = np.array([0.04, np.nan, 0.01, 0.03, 0.6])
    holm, bh = [0.09, np.nan, 0.04, 0.09, 0.6], [0.16 / 3, np.nan, 0.04, 0.16 / 3, 0.6]
    assert adjusted(p_values, "holm") == pytest.approx(holm, nan_ok=True)
    assert adjusted(p_values, "bh") == pytest.approx(bh, nan_ok=True)
    with pytest.raises(ValueError, match="adjust must"):
        adjusted(p_values, "fdr")


@pytest.mark.filterwarnings("error")
def test_the_graph_of_a_chain_is_found_with_its_partial_correlations():
    X = pd.DataFrame(toeplitz(2000, 40)[0] * np.logspace(-2, 2, 40)).add_prefix("x")
    edges = SqrtLassoGraph().fit(X).edges(0.1)
    is_true = edges["b"].str[1:].astype(int) - edges["a"].str[1:].astype(int) == 1
    assert is_true.sum() == 39 and len(edges) < 47
    assert edges["partial_correlation"][is_true].mean() == pytest.approx(0.4, abs=0.02)
    assert edges["p_value"].is_monotonic_increasing


def test_without_a_penalty_the_precision_is_the_inverse_of_the_covariance():
    X = toeplitz(100, 6)[0] * np.logspace(-1, 1, 6) + 3
    graph = SqrtLassoGraph(1e-7).fit(X)
    assert graph.precision_ == pytest.approx(np.linalg.inv(np.cov(X.T, ddof=0)), rel=1e-3)
    with pytest.warns(UserWarning, match="only near the default"):
        graph.edges()


def test_independent_columns_have_no_edges():
    edges = SqrtLassoGraph().fit(np.random.default_rng(0).normal(size=(100, 150))).edges()
    assert edges.empty and list(edges) == ["a", "b", "partial_correlation", "p_value"]


def test_the_graph_names_what_it_cannot_trust():
    X = toeplitz(200, 10)[0]
    with pytest.warns(UserWarning, match="far from Gaussian"):
        SqrtLassoGraph().fit(np.exp(X))
    with pytest.raises(ValueError, match="constant column has no precision: 10"):
        SqrtLassoGraph().fit(np.column_stack([X, np.ones(200)]))
    with pytest.raises(ValueError, match="no finite precision: 0, 1, 10"):
        SqrtLassoGraph().fit(np.column_stack([X, X[:, 0] + X[:, 1]]))
    with pytest.raises(ValueError, match="NaN"):
        SqrtLassoGraph().fit(np.where(X > 2, np.nan, X))
