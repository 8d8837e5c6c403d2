"""Sampling weights, the noise level beside free columns, Slope's fdr, and metadata routing."""

import warnings

import numpy as np
import pytest
import sklearn
import truth
from scipy.stats import norm
from sklearn.model_selection import GridSearchCV, GroupKFold, LeaveOneOut, cross_validate

from sqrtbench import LepskiSqrtLasso, SqrtLasso, SqrtLassoCV, SqrtSlope, SqrtSlopeCV

X, y = truth.draw(80, 30)
SURVEY, GROUPS = np.random.default_rng(0).lognormal(0, 0.7, 80), np.arange(80) % 8


@pytest.mark.parametrize(
    "model",
    [
        SqrtLasso(gamma="pivotal", loadings="robust", refit=True),
        SqrtLasso(feature_groups=np.arange(30) // 2, positive=True),
        SqrtSlope(penalty_factor={3: 0}),
        LepskiSqrtLasso(),
        SqrtSlopeCV(10),
    ],
    ids=repr,
)
@pytest.mark.filterwarnings("error")
def test_sampling_weights_have_no_scale_and_equal_ones_are_none(model):
    def fit(*rows):
        model.set_params(weighting="sampling").fit(*rows)
        return np.append(model.coef_, model.sigma_)

    expected = fit(X, y, SURVEY)
    assert expected[:-1].any()
    assert fit(X, y, 1e6 * SURVEY) == pytest.approx(expected, abs=1e-6)
    assert fit(X, y, np.full(80, 0.3)) == pytest.approx(fit(X, y), abs=1e-6)


def test_a_sampled_row_of_no_weight_is_not_there():
    model = SqrtLasso(gamma="pivotal", loadings="robust", weighting="sampling")
    expected = model.fit(X[9:], y[9:], SURVEY[9:]).coef_
    assert model.fit(X, y, SURVEY * (np.arange(80) >= 9)).coef_ == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(("loadings", "least"), [(None, 0.02), ("robust", 0)])
def test_pure_noise_keeps_its_level_under_sampling_weights(loadings, least):
    rng = np.random.default_rng(1)
    columns, noise = rng.normal(size=(200, 40)), rng.normal(size=(200, 300))
    model = SqrtLasso(gamma="pivotal", loadings=loadings, weighting="sampling")
    assert least <= model.fit(columns, noise, rng.lognormal(size=200)).coef_.any(1).mean() <= 0.1


@pytest.mark.parametrize("weights", [SURVEY, np.round(900 * SURVEY)])
def test_counts_that_look_like_a_surveys_weights_warn(weights):
    with pytest.warns(UserWarning, match="weighting='sampling'"):
        SqrtLasso().fit(X, y, weights)
    with warnings.catch_warnings(action="error"):
        SqrtLasso().fit(X, y, np.arange(80) % 5)


@pytest.mark.parametrize("refit", [False, True])
@pytest.mark.parametrize("is_sampled", [False, True])
def test_the_noise_level_allows_for_fixed_effects(refit, is_sampled):
    rng = np.random.default_rng(2)
    columns = np.c_[rng.normal(size=(200, 10)), np.eye(100).repeat(2, axis=0)[:, 1:]]
    model = SqrtLasso(0.5, penalty_factor=np.arange(109) < 10, refit=refit, weighting="sampling")
    model.fit(columns, rng.normal(size=(200, 100)), rng.lognormal(size=200) if is_sampled else None)
    assert np.mean(model.sigma_**2) == pytest.approx(1, abs=0.06)


def test_a_fold_counts_by_the_weight_that_it_holds():
    rng = np.random.default_rng(3)
    columns, counts = rng.normal(size=(30, 8)), np.r_[np.full(20, 100), np.ones(10)]
    response = 2 * columns[:, 0] + columns[:, 1] + 9 * rng.normal(size=30) / np.sqrt(counts)
    model = SqrtLassoCV(30, cv=LeaveOneOut()).fit(columns, response, counts)
    assert model.alpha_ == model.alphas_[(model.mse_path_ @ counts).argmin()]
    assert model.alpha_ != model.alphas_[model.mse_path_.mean(axis=1).argmin()]


def test_slope_takes_benjamini_and_hochbergs_weights_and_keeps_their_rate():
    rng = np.random.default_rng(4)
    columns = rng.normal(size=(300, 200))
    Y = 0.6 * columns[:, :10].sum(axis=1, keepdims=True) + rng.normal(size=(300, 60))
    model = SqrtSlope(fdr=0.1).fit(columns, Y)
    assert model.weights_ == pytest.approx(norm.isf(0.1 * np.arange(1, 201) / 400) / np.sqrt(300))
    chosen = model.coef_ != 0
    assert chosen[:, :10].all()
    assert 0.04 < np.mean(chosen[:, 10:].sum(axis=1) / chosen.sum(axis=1)) < 0.15


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (SqrtSlope(fdr=1), "fdr must"),
        (SqrtSlope(fdr=0.1, gamma="pivotal"), "neither weights nor gamma"),
        (SqrtSlope(fdr=0.1, feature_groups=[[0, 1]]), "single columns"),
        (SqrtLasso(weighting="survey"), "weighting must"),
    ],
)
def test_a_bad_parameter_is_named(model, message):
    with pytest.raises(ValueError, match=message):
        model.fit(X, y)


@pytest.mark.parametrize("loadings", [None, "cluster"])
@pytest.mark.filterwarnings("error")
def test_a_search_routes_groups_only_where_they_are_used(loadings):
    search = GridSearchCV(SqrtLasso(loadings=loadings), {"gamma": [1.1, 9]}, cv=GroupKFold(2))
    with sklearn.config_context(enable_metadata_routing=True):
        best = search.fit(X, y, groups=GROUPS).best_estimator_
    alone = SqrtLasso(gamma=1.1, loadings=loadings).fit(X, y, groups=GROUPS if loadings else None)
    assert best.coef_ == pytest.approx(alone.coef_)
    assert best.alpha_ == pytest.approx(1.1 * np.sqrt(np.log(60) / 80))
    assert not hasattr(SqrtLasso(), "alpha_")


@pytest.mark.parametrize("inner", [3, GroupKFold(3)])
def test_nested_cross_validation_routes_groups_to_its_splitter(inner):
    options = {"cv": GroupKFold(2), "params": {"groups": GROUPS}, "return_estimator": True}
    with sklearn.config_context(enable_metadata_routing=True):
        found = cross_validate(SqrtLassoCV(5, cv=inner), X, y, **options)["estimator"][0]
    rows = next(GroupKFold(2).split(X, y, GROUPS))[0]
    alone = SqrtLassoCV(5, cv=inner).fit(X[rows], y[rows], groups=GROUPS[rows])
    assert found.mse_path_ == pytest.approx(alone.mse_path_)


@pytest.mark.parametrize("labels", [["a", "b"], [1, 2]])
def test_a_missing_label_in_a_list_is_no_cluster(labels):
    with pytest.raises(ValueError, match=r"groups\[79\] is missing"):
        SqrtLasso(loadings="cluster").fit(X, y, groups=[*(labels * 40)[1:], np.nan])
