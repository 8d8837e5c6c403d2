import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats
from sklearn.linear_model import Lasso
from sklearn.model_selection import GroupKFold

from sqrtbench import DoubleSelection, LepskiSqrtLasso, SqrtLasso, SqrtLassoCV, SqrtSlope

N = 150
rng = np.random.default_rng(0)
X = rng.normal(size=(N, 20))
# Column 2 drives the treatment and column 3 the response, so only both choices find the two.
X[:, 0] += 2 * X[:, 2]
y = 0.1 * X[:, 0] - 0.2 * X[:, 2] + 2 * X[:, 3] + rng.normal(size=N) * (1 + X[:, 3] ** 2) / 3
GROUPS, COUNTS = np.arange(N) % 30, rng.integers(0, 4, N)


def sandwich(columns, weights, groups):
    """Return weighted least squares with an intercept, and its errors before any correction."""
    A = np.column_stack([columns, np.ones(N)])
    bread = np.linalg.inv(A.T * weights @ A)
    coef = bread @ (A.T * weights) @ y
    scores = pd.DataFrame(A * (weights * (y - A @ coef))[:, None]).groupby(groups).sum().to_numpy()
    return coef, np.sqrt(np.diag(bread @ scores.T @ scores @ bread))


@pytest.mark.parametrize("treatment", [[0], [1, 0]])
@pytest.mark.parametrize("groups", [None, GROUPS], ids=["robust", "clustered"])
@pytest.mark.parametrize("weights", [np.ones(N), rng.lognormal(0, 0.4, N)], ids=["plain", "survey"])
def test_it_is_least_squares_with_a_sandwich_on_both_choices(treatment, groups, weights):
    model = DoubleSelection(SqrtLasso(gamma="pivotal", weighting="sampling"))
    table = model.fit(X, y, treatment, groups, weights).summary(0.9)
    assert {2, 3} <= set(model.controls_) and len(model.controls_) < 5
    units = np.arange(N) if groups is None else groups
    coef, errors = sandwich(X[:, treatment + model.controls_], weights, units)
    k, count = len(treatment), units.max() + 1
    errors *= np.sqrt(count / (count - 1) * (N - 1) / (N - len(coef) + 1))
    assert list(table.index) == treatment
    assert table["estimate"].to_numpy() == pytest.approx(coef[:k])
    assert table["std_error"].to_numpy() == pytest.approx(errors[:k])
    quantiles = (table["high"] - table["estimate"]).to_numpy() / errors[:k]
    if groups is None:
        assert quantiles == pytest.approx(stats.norm.isf(0.05))
        assert table["p_value"].to_numpy() == pytest.approx(
            2 * stats.norm.sf(abs(coef / errors))[:k]
        )
    else:
        assert (stats.t.isf(0.05, 29) < quantiles).all() and (
            quantiles < stats.t.isf(0.05, 9)
        ).all()


@pytest.mark.parametrize("groups", [None, GROUPS], ids=["robust", "clustered"])
def test_counts_are_repeated_rows(groups):
    rows = np.arange(N).repeat(COUNTS)
    weighted = DoubleSelection().fit(X, y, 0, groups, COUNTS)
    repeated = DoubleSelection().fit(X[rows], y[rows], 0, None if groups is None else groups[rows])
    pd.testing.assert_frame_equal(weighted.summary(), repeated.summary())


@pytest.mark.parametrize(
    "model",
    [
        SqrtSlope(penalty_factor={"x7": 0}),
        LepskiSqrtLasso(penalty_factor={"x7": 0}),
        SqrtLassoCV(10, cv=GroupKFold(3), penalty_factor={"x7": 0}),
        SqrtLasso(feature_groups=[["x2", "x7"], ["x0", "x9"]]),
    ],
    ids=repr,
)
@pytest.mark.filterwarnings("error")
def test_any_estimator_chooses_and_its_options_name_columns_of_x(model):
    frame = pd.DataFrame(X).add_prefix("x")
    fitted = DoubleSelection(model).fit(frame, y, "x0", GROUPS)
    assert {"x2", "x3", "x7"} <= set(fitted.controls_)
    assert fitted.coef_ == pytest.approx(
        sandwich(frame[["x0", *fitted.controls_]], 1, GROUPS)[0][0]
    )
    assert not hasattr(model, "coef_")


def test_sparse_columns_and_units_change_nothing():
    plain = DoubleSelection().fit(X, y, 0)
    moved = DoubleSelection().fit(sparse.csr_array(X * np.logspace(3, -3, 20)), y + 5, [-20])
    assert moved.controls_ == plain.controls_
    assert 1e3 * moved.std_error_ == pytest.approx(plain.std_error_)


def test_the_effects_of_the_clusters_cost_their_errors_nothing():
    pairs = np.arange(N) // 2
    columns = np.column_stack([X[:, 0], np.eye(N // 2)[pairs, 1:]])
    fitted = DoubleSelection(SqrtLasso(penalty_factor=np.zeros(N // 2))).fit(columns, y, 0, pairs)
    # With two periods, that is the regression of differences.
    d, change = np.diff(X[:, 0])[::2], np.diff(y)[::2]
    effect = d @ change / (d @ d)
    error = np.linalg.norm(d * (change - effect * d)) / (d @ d) * np.sqrt(75 / 74)
    assert (fitted.coef_[0], fitted.std_error_[0]) == pytest.approx((effect, error))


def with_treatment(column, others=X):
    return np.column_stack([column, others])


WIDE = rng.normal(size=(N, 200))


@pytest.mark.parametrize(
    ("columns", "arguments", "message"),
    [
        (with_treatment(np.full(N, 0.1)), [0], "0 is constant"),
        (with_treatment(X.sum(axis=1)), [0], "fit the treatment 0 exactly"),
        (with_treatment(WIDE[:, 4] - WIDE[:, 8], WIDE), [0], "fit the treatment 0 exactly"),
        (X, [0, np.zeros(N)], "too few clusters"),
        (X, [[0, 0]], "only once"),
        (X, [[]], "at least one"),
        (X, [20], "not the name or place"),
        (X, [[True]], "no mask"),
        (pd.DataFrame(X).add_prefix("dose"), ["Dose3"], "Did you mean 'dose3'"),
    ],
)
def test_what_has_no_answer_names_the_cause(columns, arguments, message):
    with pytest.raises(ValueError, match=message):
        DoubleSelection().fit(columns, y, *arguments)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (Lasso(), "one of sqrtbench's"),
        (SqrtLasso(positive=True), "negative one"),
        (SqrtLasso(0.001), "no degree of freedom"),
    ],
)
def test_an_unfit_estimator_is_refused(model, message):
    with pytest.raises(ValueError, match=message):
        DoubleSelection(model).fit(WIDE[:30], y[:30], 0)


def test_few_clusters_and_one_treated_cluster_warn():
    with pytest.warns(UserWarning, match="only 10 clusters"):
        DoubleSelection().fit(X, y, 0, GROUPS % 10)
    with pytest.warns(UserWarning, match="rests on too few clusters"):
        DoubleSelection().fit(with_treatment(GROUPS == 3), y, 0, GROUPS)
