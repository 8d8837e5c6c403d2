import pickle

import numpy as np
import pandas as pd
import pytest
import truth
from scipy import sparse
from sklearn.linear_model import Lasso
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

from sqrtbench import LepskiSqrtLasso, SqrtLasso, SqrtLassoCV, SqrtSlope, SqrtSlopeCV, lepski

each_model = pytest.mark.parametrize("model", [SqrtLasso, SqrtSlope, LepskiSqrtLasso])
X, y = truth.draw(80, 120)


@pytest.mark.parametrize(
    "model",
    [
        *(SqrtLasso(), SqrtSlope(), LepskiSqrtLasso(), SqrtLasso(loadings="robust")),
        *(SqrtLassoCV(alphas=10, cv=3), SqrtSlopeCV(alphas=10, cv=3)),
    ],
    ids=repr,
)
@pytest.mark.filterwarnings("ignore")
def test_scikit_learns_checks_pass(model):
    check_estimator(model)


@each_model
def test_the_fit_scales_with_y(model):
    plain = model().fit(X, y)
    assert plain.coef_.any()
    for factor in np.logspace(-6, 6, 7):
        scaled = model().fit(X, factor * y)
        assert scaled.coef_ / factor == pytest.approx(plain.coef_, rel=1e-7, abs=1e-12)
        assert scaled.sigma_ / factor == pytest.approx(plain.sigma_, rel=1e-7)


@each_model
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, pd.DataFrame])
def test_the_units_of_columns_do_not_matter(model, form):
    units, plain = np.logspace(-4, 4, 120), model().fit(X, y)
    moved = model().fit(form((X + 3) * units), y)
    assert moved.coef_ * units == pytest.approx(plain.coef_, abs=1e-6)
    assert moved.predict(form((X + 3) * units)) == pytest.approx(plain.predict(X), abs=1e-5)
    assert moved.sigma_ == pytest.approx(np.std(y - plain.predict(X)), rel=1e-6)


def test_the_lasso_is_the_ordinary_lasso_at_its_own_noise_level():
    model = SqrtLasso(gamma=1.3, sparsity=4, normalize=False).fit(X, y)
    alpha = 1.3 * np.sqrt(np.log(60) / 80) * model.sigma_
    assert model.coef_ == pytest.approx(Lasso(alpha, tol=1e-12).fit(X, y).coef_, abs=1e-8)
    slope = SqrtSlope(model.weights_, normalize=False).fit(X, y)
    assert slope.coef_ == pytest.approx(model.coef_)


@each_model
def test_a_changed_parameter_takes_effect_after_a_warm_start_and_a_pickle(model):
    warm = pickle.loads(pickle.dumps(model(warm_start=True).fit(X, y)))
    cold = model(gamma=1.6).fit(X, y)
    assert warm.coef_ != pytest.approx(cold.coef_, abs=1e-3)
    assert warm.set_params(gamma=1.6).fit(X, y).coef_ == pytest.approx(cold.coef_, abs=1e-6)


def test_grid_search_and_the_path_agree_with_single_fits():
    search = GridSearchCV(make_pipeline(SqrtSlope()), {"sqrtslope__gamma": [1.2, 9]}, cv=2)
    assert search.fit(X, y).best_params_ == {"sqrtslope__gamma": 1.2}
    coefs, intercepts, sigmas = SqrtSlope(gamma=1).path(X + 1, y, [1.2, 2])
    single = SqrtSlope(gamma=2).fit(X + 1, y)
    assert coefs[1] == pytest.approx(single.coef_, abs=1e-6)
    assert (intercepts[1], sigmas[1]) == pytest.approx((single.intercept_, single.sigma_), abs=1e-5)


@each_model
def test_the_theorems_constant_and_an_interpolating_fit_warn(model):
    with pytest.warns(UserWarning, match="zeroes every coefficient"):
        assert not model(gamma="theory").fit(X, y).coef_.any()
    with pytest.warns(UserWarning, match="interpolates"):
        model(gamma=0.01).fit(X, y)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (SqrtLasso(alpha=-1), "alpha"),
        (SqrtLasso(sparsity=0), "sparsity"),
        (SqrtSlope(gamma="big"), "gamma"),
        (SqrtSlope(np.arange(120)), "non-increasing"),
        (LepskiSqrtLasso(100), "p/e"),
        (LepskiSqrtLasso(distance=3), "distance"),
    ],
)
def test_a_bad_parameter_is_named(model, message):
    with pytest.raises(ValueError, match=message):
        model.fit(X, y)


@pytest.mark.parametrize("distance", ["prediction", 1, 1.5, 2])
@pytest.mark.parametrize(("jump", "expected"), [(1, 2), (2, 4), (4, 8), (16, 16), (32, 2)])
def test_lepski_stops_above_the_last_large_step(distance, jump, expected):
    def estimate(s):
        return 0.5 * np.eye(120)[0] * (s >= jump)

    choice = lepski(estimate, X, y, 20, c0=0.01, distance=distance)
    assert (choice.sparsity, list(choice.family)) == (expected, [1, 2, 4, 8, 16, 32])
    assert choice.sigma == pytest.approx(np.sqrt(np.mean((y - X @ estimate(32)) ** 2)))


def test_lepskis_family_is_the_lassos_and_a_single_one_if_p_is_small():
    model = LepskiSqrtLasso().fit(X, y)
    assert list(model.family_) == [1, 2, 4, 8, 16, 32]
    assert model.coef_ == pytest.approx(
        SqrtLasso(sparsity=model.sparsity_).fit(X, y).coef_, abs=1e-6
    )
    assert list(LepskiSqrtLasso().fit(X[:, :5], y).family_) == [1]
