"""Several responses, labelled data, and what a fit says about itself."""

import numpy as np
import pandas as pd
import pytest
import truth
from scipy import sparse
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import Lasso

from sqrtbench import LepskiSqrtLasso, SqrtLasso, SqrtLassoCV, SqrtSlope, lepski

each_model = pytest.mark.parametrize("model", [SqrtLasso, SqrtSlope, LepskiSqrtLasso, SqrtLassoCV])
RNG = np.random.default_rng(1)
X, y = truth.draw(60, 30)
Y = (X[:, :4] + X[:, 4:8] + 3 + 0.3 * RNG.standard_normal((60, 4))) * [1, 1e3, 1e-3, 0]
FRAME = pd.DataFrame(X[:, 3:6], columns=["dose", "height", "age"], index=range(100, 160))


@pytest.mark.parametrize("model", [SqrtLasso, SqrtSlope])
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("counts", [None, np.arange(60) % 3], ids=["plain", "weighted"])
@pytest.mark.parametrize(
    "options",
    [{}, {"penalty_factor": {9: 0, 2: 3}, "refit": True}, {"loadings": "robust"}],
    ids=str,
)
def test_several_responses_are_separate_fits(model, form, counts, options):
    joint = model(**options).fit(form(X), Y, counts)
    assert joint.coef_[:3].any(axis=1).all()
    for k, unit in enumerate([1, 1e3, 1e-3, 1]):
        alone = model(**options).fit(X, Y[:, k], counts)
        assert joint.coef_[k] == pytest.approx(alone.coef_, abs=1e-7 * unit)
        assert joint.predict(X)[:, k] == pytest.approx(alone.predict(X), abs=1e-7 * unit)
        assert joint.sigma_[k] == pytest.approx(alone.sigma_)


@pytest.mark.parametrize("response", [y, Y[:, :1], Y[:, :3]], ids=["vector", "column", "matrix"])
@pytest.mark.parametrize("fit_intercept", [True, False])
def test_the_shapes_are_those_of_scikit_learns_lasso(response, fit_intercept):
    ours, theirs = (m(fit_intercept=fit_intercept).fit(X, response) for m in (SqrtLasso, Lasso))
    for name in ("coef_", "intercept_", "dual_gap_", "n_iter_"):
        assert np.shape(getattr(ours, name)) == np.shape(getattr(theirs, name)), name
    assert ours.predict(X).shape == theirs.predict(X).shape


def test_several_responses_have_paths_warm_starts_and_a_log(capsys):
    model = SqrtSlope(warm_start=True, verbose=True).fit(X, y).fit(X, Y)
    assert capsys.readouterr().out.count("Response") == 4
    cold = model.coef_
    assert model.path(X, Y, [2, 1])[0][:, 1] == pytest.approx(cold, rel=1e-6)
    assert model.fit(X, Y).coef_ == pytest.approx(cold, rel=1e-6)
    assert model.n_iter_ == [1] * 4


@each_model
@pytest.mark.parametrize(
    "factors",
    [
        pd.Series({"age": 0.0, "dose": 1.0, "height": 2.0}),
        {"height": 2, "age": 0},
        pd.Series([1, 2, 0]),
    ],
    ids=["series", "dict", "no names"],
)
def test_factors_go_by_name_where_there_are_names(model, factors):
    expected = model(penalty_factor=[1, 2, 0]).fit(FRAME, y).coef_
    assert expected[2] != 0
    assert model(penalty_factor=factors).fit(FRAME, y).coef_ == pytest.approx(expected)


@pytest.mark.parametrize("design", [X[:, 3:6], pd.DataFrame(X[:, 3:6])], ids=["array", "frame"])
def test_a_series_goes_by_position_if_x_has_no_names(design):
    model = SqrtLasso(5.0, penalty_factor=pd.Series({"b": 0, "a": 1, "c": 1})).fit(design, y)
    assert model.coef_.nonzero()[0].tolist() == [0]


@pytest.mark.parametrize(
    ("design", "factors", "message"),
    [
        (FRAME, {"agee": 0}, "'agee'.*Did you mean 'age'"),
        (FRAME, pd.Series({"dose": 1, "height": 1, "sex": 0}), "'sex'"),
        (FRAME, pd.Series([0, 1], ["age", "age"]), "more than once"),
        (X, {"age": 0}, "no column names"),
    ],
)
def test_an_unknown_name_is_an_error(design, factors, message):
    with pytest.raises(ValueError, match=message):
        SqrtLasso(penalty_factor=factors).fit(design, y)


@pytest.mark.parametrize("name", ["y", "sample_weight", "groups"])
@pytest.mark.filterwarnings("error")
def test_rows_in_another_order_are_questioned(name):
    given = {"y": y, "sample_weight": 1 + np.arange(60) % 2, "groups": np.arange(60) // 3}
    given = {key: pd.Series(values, FRAME.index) for key, values in given.items()}
    model = SqrtLasso(loadings="cluster").fit(FRAME, **given)
    model.fit(FRAME, **given | {name: given[name].reset_index(drop=True)})
    with pytest.warns(UserWarning, match=f"^{name} has the index of X") as caught:
        model.fit(FRAME, **given | {name: given[name][::-1]})
    assert caught[0].filename == __file__


def test_so_they_are_wherever_x_meets_y():
    frame, backwards = pd.DataFrame(X), pd.Series(y)[::-1]
    model = SqrtLasso().fit(frame, y)
    for call in (
        model.score,
        lambda *data: model.path(*data, [1]),
        lambda *data: lepski(lambda s: np.zeros(30), *data, 4),
    ):
        with pytest.warns(UserWarning, match="another order"):
            call(frame, backwards)


@pytest.mark.filterwarnings("error")
def test_a_row_that_holds_most_of_the_spread_is_named():
    spoilt = pd.Series(np.append(y[:-1], 50), FRAME.index)
    with pytest.warns(UserWarning, match="Row 159 holds 9.% of the spread of y"):
        SqrtLasso().fit(FRAME, spoilt)
    SqrtLasso().fit(FRAME, spoilt, np.arange(60) < 59)
    SqrtLasso(0.9).fit(X[:5], [1, 2, 3, 2, 6])


@each_model
def test_a_failed_fit_leaves_the_model_as_it_was(model):
    fresh, fitted = model(), model().fit(FRAME, y)
    before = fitted.predict(FRAME)
    for estimator in (fresh, fitted):
        with pytest.raises(ValueError, match="solver"):
            estimator.set_params(solver="none").fit(X, y)
    with pytest.raises(NotFittedError):
        fresh.predict(X)
    assert fitted.predict(FRAME).tolist() == before.tolist()
