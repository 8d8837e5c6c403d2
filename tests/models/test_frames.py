"""Columns of a data frame that hold no numbers."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from sqrtbench import LepskiSqrtLasso, SqrtLasso, SqrtLassoCV, SqrtSlope

RNG = np.random.default_rng(0)
X = pd.DataFrame({"a": RNG.normal(size=30), "k": np.resize([1, 2, 3], 30)})
y = 2 * X.a + RNG.normal(size=30)
COLUMNS = {
    "categories": X.k.astype("category"),
    "text": X.k.map("level {}".format),
    "dates": pd.date_range("2020-01-01", periods=30),
    "missing values": X.k.astype("Int64").mask(X.k == 2),
}


@pytest.mark.parametrize("model", [SqrtLasso, SqrtSlope, SqrtLassoCV, LepskiSqrtLasso])
@pytest.mark.parametrize("kind", COLUMNS)
def test_a_column_without_numbers_is_refused_by_name(model, kind):
    odd, message = X.assign(k=COLUMNS[kind]), f"column 'k', X holds {kind}"
    with pytest.raises(ValueError, match=message):
        model().fit(odd, y)
    with pytest.raises(ValueError, match=message):
        model().fit(X, y).predict(odd)


def test_so_is_a_categorical_response_and_a_category_in_arrow():
    with pytest.raises(ValueError, match="column 'k', y holds categories"):
        SqrtLasso().fit(X, COLUMNS["categories"])
    with pytest.raises(ValueError, match="column 'k', X holds categories"):
        SqrtLasso().fit(pa.table(X.assign(k=COLUMNS["categories"])), y)


@pytest.mark.parametrize("dtype", ["Int64", object, "int64[pyarrow]", pd.SparseDtype(int)])
def test_numbers_of_any_type_are_still_taken(dtype):
    found = SqrtLasso().fit(X.astype({"k": dtype}), y)
    assert found.coef_ == pytest.approx(SqrtLasso().fit(X, y).coef_)
