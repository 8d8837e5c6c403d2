import numpy as np
import pytest
import truth
from scipy import sparse
from sklearn.model_selection import GroupKFold, KFold, ShuffleSplit

from sqrtbench import SqrtLasso, SqrtLassoCV, SqrtSlope, SqrtSlopeCV

each_model = pytest.mark.parametrize("model", [SqrtLassoCV, SqrtSlopeCV])
X, y = truth.draw(48, 60)
X = (X + 1) * np.logspace(-2, 2, 60)


def single(model, alpha, p=60, **options):
    if model is SqrtLassoCV:
        return SqrtLasso(alpha, **options)
    return SqrtSlope(
        alpha * np.sqrt(np.log(2 * p / np.arange(1, p + 1)) / np.log(2 * p)), **options
    )


@each_model
@pytest.mark.parametrize("form", [np.asarray, np.asfortranarray, sparse.csr_array])
@pytest.mark.parametrize("is_plain", [True, False])
@pytest.mark.filterwarnings("ignore:The fit interpolates")
def test_the_errors_are_those_of_a_plain_loop(model, form, is_plain):
    counts, groups = (np.ones(48), None) if is_plain else (np.arange(48) % 4, np.arange(48) % 7)
    splitter = KFold(3) if is_plain else GroupKFold(3)
    options = {} if is_plain else {"penalty_factor": {5: 0, 0: 2}}
    found = model(8, cv=3 if is_plain else splitter, n_jobs=None if is_plain else 2, **options)
    found.fit(form(X), y, counts, groups)

    def fit(alpha, rows):
        return single(model, alpha, 59 + is_plain, **options).fit(X[rows], y[rows], counts[rows])

    errors = [
        [
            np.average((y[test] - fit(alpha, train).predict(X[test])) ** 2, weights=counts[test])
            for train, test in splitter.split(X, y, groups)
        ]
        for alpha in found.alphas_
    ]
    assert found.mse_path_ == pytest.approx(np.array(errors), rel=1e-4)
    held_out = [counts[test].sum() for _, test in splitter.split(X, y, groups)]
    assert found.alpha_ == found.alphas_[np.average(found.mse_path_, 1, held_out).argmin()]
    assert found.predict(X) == pytest.approx(fit(found.alpha_, ...).predict(X), abs=1e-6)


@each_model
def test_the_grid_starts_where_the_first_column_enters(model):
    alphas = model(5, eps=0.1).fit(X, y).alphas_
    assert alphas == pytest.approx(alphas[0] * np.geomspace(1, 0.1, 5))
    assert not single(model, 1.0001 * alphas[0]).fit(X, y).coef_.any()
    assert single(model, 0.9999 * alphas[0]).fit(X, y).coef_.any()
    assert model([0.2, 0.5, 0.3]).fit(X, y).alphas_.tolist() == [0.5, 0.3, 0.2]


@each_model
def test_the_one_standard_error_rule_takes_the_largest_strength_within_it(model):
    found = model(30, eps=0.1, rule="1se").fit(X, y)
    sizes = [10, 10, 10, 9, 9]
    means = np.average(found.mse_path_, 1, sizes)
    best = found.mse_path_[means.argmin()]
    limit = means.min() + np.sqrt(np.average((best - means.min()) ** 2, weights=sizes) / 4)
    assert found.alpha_ == found.alphas_[means <= limit].max() > found.alphas_[means.argmin()]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alphas": 0}, "alphas"),
        ({"alphas": 0.5}, "alphas"),
        ({"alphas": [1, -1]}, "alphas"),
        ({"eps": 2}, "eps"),
        ({"rule": "2se"}, "rule"),
        ({"cv": []}, "no folds"),
        ({"cv": GroupKFold(3)}, "groups"),
        ({"cv": ShuffleSplit(1), "rule": "1se"}, "two folds"),
        ({"cv": 24}, "Fold 0 has no rows"),
    ],
)
def test_a_bad_parameter_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        SqrtLassoCV(**options).fit(X, y, np.arange(48) > 1)
