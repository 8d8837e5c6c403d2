"""The estimators and `fit` with positive coefficients and groups."""

import json

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from commands import invoke
from scipy import sparse
from scipy.optimize import nnls
from sklearn.base import clone
from truth import draw

from sqrtbench import LepskiSqrtLasso, SqrtLasso, SqrtLassoCV, SqrtSlope, SqrtSlopeCV

MODELS = [
    SqrtLasso(),
    SqrtSlope(gamma="pivotal"),
    SqrtLasso(refit=True),
    SqrtLassoCV(10, cv=3),
    SqrtSlopeCV(10, cv=3),
]


def table(n=150, seed=0):
    rng = np.random.default_rng(seed)
    sizes = {"a": 4, "b": 6, "c": 3}
    frame = pd.DataFrame({k: rng.choice(list("uvwxyz")[:m], n) for k, m in sizes.items()})
    frame = frame.assign(s=rng.standard_normal(n), t=rng.standard_normal(n))
    effect = frame["a"].map({"u": 0, "v": 2, "w": -1, "x": 0.5})
    return frame, (effect + frame["s"] + rng.standard_normal(n)).to_numpy()


def coded(frame, reference=None):
    X = pd.get_dummies(frame, dtype=float)
    X = X if reference is None else X.drop(columns=[f"{name}_{reference}" for name in "abc"])
    return X, [name[0] for name in X.columns]


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_the_fit_depends_on_no_reference_no_units_and_no_storage(model):
    (frame, y), rng, fitted = table(), np.random.default_rng(1), []
    counts, weights = rng.integers(0, 3, len(y)), None
    for reference, convert in [
        ("u", np.array),
        ("w", sparse.csr_array),
        (None, np.array),
        (None, sparse.csc_array),
    ]:
        X, labels = coded(frame, reference)
        X = convert(X.to_numpy() * 10 ** rng.uniform(-3, 3, X.shape[1]))
        fit = clone(model).set_params(feature_groups=labels).fit(X, y, counts)
        fitted.append(fit.predict(X))
        if model.get_params().get("gamma") == "pivotal":  # Its draws differ, by about 1%.
            weights = fit.weights_ if weights is None else weights
            assert fit.weights_ == pytest.approx(weights, rel=0.05)
            fitted[-1] = SqrtSlope(weights, feature_groups=labels).fit(X, y, counts).predict(X)
    assert np.ptp(fitted[0]) > 1 and np.ptp(fitted, axis=0).max() < 1e-3


@pytest.mark.parametrize("positive", [False, True])
def test_the_objective_is_the_one_described_with_weights_and_a_free_column(positive):
    frame, y = table()
    (X, labels), counts = coded(frame, "w"), np.arange(len(y)) % 3
    factors = {"t": 0} | {name: 2 for name in X if name[0] == "c"}
    options = {"feature_groups": labels, "penalty_factor": factors, "positive": positive}
    model = SqrtLasso(0.05, **options).fit(X, y, counts)
    X, y = X.to_numpy().repeat(counts, axis=0), y.repeat(counts)
    X, coef, labels = X - X.mean(axis=0), cp.Variable(X.shape[1]), np.array(labels)
    total = cp.norm2(y - y.mean() - X @ coef) / np.sqrt(len(y))
    for name, factor in {"a": 1, "b": 1, "c": 2, "s": 1}.items():
        own = np.flatnonzero(labels == name)
        part = np.diag(X[:, own].std(axis=0)) if positive else X[:, own] / np.sqrt(len(y))
        total += 0.05 * factor * np.sqrt(len(own)) * cp.norm2(part @ coef[own])
    cp.Problem(cp.Minimize(total), [coef[labels != "t"] >= 0] * positive).solve(cp.CLARABEL)
    assert model.coef_ == pytest.approx(coef.value, abs=2e-4)
    assert len(model.weights_) == 4


@pytest.mark.parametrize(
    "model", [*MODELS, LepskiSqrtLasso(), SqrtLasso(loadings="robust")], ids=repr
)
def test_no_coefficient_is_negative(model):
    X, y = draw(80, 30)
    coef = clone(model).set_params(positive=True).fit(X, y - 3 * X[:, 0]).coef_
    assert coef.min() == coef[0] == 0 and coef[1:3].all()


def test_a_positive_refit_is_non_negative_least_squares_on_what_was_chosen():
    rng, n_dropped = np.random.default_rng(0), 0
    for _ in range(20):
        X = rng.standard_normal((40, 12)) + 2 * rng.standard_normal((40, 1))
        y = X[:, 0] + X[:, 4] + rng.standard_normal(40)
        model = SqrtLasso(positive=True, feature_groups=np.arange(12) // 4)
        chosen = model.fit(X, y).coef_ > 0
        refit = model.set_params(refit=True).fit(X, y).coef_
        wanted = nnls((X - X.mean(axis=0))[:, chosen], y - y.mean())[0]
        assert refit[chosen] == pytest.approx(wanted) and not refit[~chosen].any()
        n_dropped += (wanted == 0).sum()
    assert n_dropped


def test_groups_by_name_are_those_by_position():
    frame, y = table()
    X, labels = coded(frame, "u")
    lists = {k: [name for name in X if name[0] == k] for k in "abc"}
    by_column = {name: k for k, names in lists.items() for name in names}
    wanted = SqrtSlope(feature_groups=labels).fit(X, y).coef_
    for groups in (lists, list(lists.values()), by_column, pd.Series(by_column)[::-1]):
        assert SqrtSlope(feature_groups=groups).fit(X, y).coef_ == pytest.approx(wanted, abs=1e-5)


def test_singletons_give_the_plain_fit_and_a_warm_start_is_at_the_optimum():
    X, y = draw(60, 12)
    alone = SqrtSlope(feature_groups=range(12)).fit(X, y)
    assert np.array_equal(alone.coef_, SqrtSlope().fit(X, y).coef_)
    model = SqrtLasso(feature_groups=np.arange(12) % 4, warm_start=True).fit(X, y)
    assert model.n_iter_ > model.set_params(tol=1e-4).fit(X, y).n_iter_ == 1
    both = SqrtLasso(feature_groups=np.arange(12) % 4).fit(X, np.column_stack([y, -y]))
    assert both.coef_ == pytest.approx(np.array([model.coef_, -model.coef_]), abs=1e-4)


@pytest.mark.parametrize("estimator", [SqrtLasso, SqrtSlope])
@pytest.mark.parametrize(("positive", "size"), [(True, 1), (False, 5), (True, 5)])
def test_pure_noise_chooses_at_the_pivotal_level_and_little_by_default(estimator, positive, size):
    rng = np.random.default_rng(0)
    X, noise = rng.standard_normal((80, 60)).cumsum(axis=1), rng.standard_normal((80, 1000))
    options = {"positive": positive, "feature_groups": np.arange(60) // size, "tol": 1e-4}
    chosen = estimator(gamma="pivotal", level=0.2, **options).fit(X, noise).coef_ != 0
    assert 0.17 <= chosen.any(axis=1).mean() <= 0.23
    by_default = estimator(**options).fit(rng.standard_normal(X.shape), noise[:, :200])
    assert np.count_nonzero(by_default.coef_) < 1.5 * 200


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (SqrtLasso(feature_groups=[0, 0, 1]), "X has 4 columns"),
        (SqrtLasso(feature_groups={"a": 0, "b": None}), "is missing"),
        (SqrtLasso(feature_groups=[["a", "bb"]]), "'bb', which is no column"),
        (SqrtLasso(feature_groups=[["a", "b"], ["b"]]), "'b' more than once"),
        (SqrtSlope([3, 2, 1, 1], feature_groups=[["a", "b"]]), "3 groups of columns"),
        (SqrtLasso(feature_groups=[["a", "b"]], penalty_factor={"a": 0}), "one penalty"),
        (SqrtLasso(feature_groups=[["a", "b"]], loadings="robust"), "the reference"),
        (SqrtLasso(feature_groups=[["a", "b"]], solver="newton"), "These can"),
        (LepskiSqrtLasso(feature_groups=[["a", "b"]]), "counts single columns"),
    ],
)
def test_what_has_no_meaning_is_refused(model, words):
    X, y = draw(30, 4)
    with pytest.raises(ValueError, match=words):
        model.fit(pd.DataFrame(X, columns=list("abcd")), y)


def test_the_command_reports_and_draws_a_factor_as_one_variable(tmp_path):
    frame, y = table()
    frame.assign(y=y).to_csv(file := tmp_path / "t.csv", index=False)
    fit = "fit", file, "--target", "y", "--gamma", "pivotal", "--whole-factors"
    printed = invoke(*fit, "--plot", tmp_path / "t.svg")
    assert "chose 2 of 5 variables" in printed and "4 levels" in printed
    picture = (tmp_path / "t.svg").read_text()
    assert "a (4 levels)" in picture and "a=" not in picture
    record = json.loads(invoke(*fit, "--json"))
    assert record["variables"] == ["a", "s"] and len(record["coef"]) == 4
    assert min(json.loads(invoke(*fit[:-1], "--positive", "--json"))["coef"].values()) > 0
    assert "only some of its levels" in invoke(*fit, "--free", min(record["coef"]), code=2)
    assert "which is the reference" in invoke(*fit, "--robust", code=2)
    ignored = [word for name in "abc" for word in ("--ignore", name)]
    assert "found no category" in invoke(*fit, *ignored, code=2)
