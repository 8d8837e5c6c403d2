"""`sqrtbench fit --predict`."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rdata
from commands import invoke
from scipy import io as matlab
from sklearn.datasets import dump_svmlight_file

from sqrtbench import SqrtLassoCV, SqrtSlope

RNG = np.random.default_rng(0)
ALL = pd.DataFrame(RNG.normal(size=(86, 3)).round(3), columns=["a", "b", "idle"])
ALL["soil"] = pd.Categorical(np.resize(["clay", "sand", "clay", "loam"], 86))
ALL["y"] = 3 * ALL.a - 2 * ALL.b + 4 * (ALL.soil == "sand") + RNG.normal(size=86).round(3) / 4
X = pd.get_dummies(ALL.drop(columns="y"), drop_first=True)
OLD, NEW = ALL[:80], ALL[80:][["soil", "idle", "b", "a"]].reset_index(drop=True)
WRITERS = {
    "csv": lambda path: NEW.rename(columns=str.upper).assign(y="?", more="x").to_csv(path),
    "semicolons": lambda path: NEW.to_csv(path, sep=";", decimal=",", index=False),
    "xlsx": lambda path: NEW.to_excel(path, startrow=2),
    "parquet": NEW.to_parquet,
    "dta": NEW.to_stata,
    "rds": lambda path: rdata.write_rds(path, NEW.astype({"soil": object})),
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    OLD.to_csv("old.csv", index=False)
    NEW.to_csv("new.csv", index=False)


@pytest.fixture(scope="module")
def expected():
    return SqrtSlope().fit(X[:80], OLD.y).predict(X[80:]).tolist()


def predict(*options, old="old.csv", new="new.csv", code=0):
    return invoke("fit", old, "--target", "y", "--predict", new, *options, code=code)


def as_json(*options, **files):
    return json.loads(predict("--json", *options, **files))


@pytest.mark.parametrize("form", WRITERS)
def test_predictions_equal_those_of_python(form, expected):
    WRITERS[form](f"new.{form}")
    found = as_json(new=f"new.{form}")
    assert (found["predictions"], found["warnings"]) == (pytest.approx(expected, rel=1e-9), [])


def test_with_weights_cross_validation_and_several_responses():
    counts = np.resize([1, 2], 80)
    OLD.assign(n=counts, z=OLD.y + OLD.idle).to_csv("old.csv", index=False)
    found = as_json("--target", "z", "--weights", "n", "--model", "lasso", "--cv", 4)
    for fit, y in zip(found["fits"], [OLD.y, OLD.y + OLD.idle], strict=True):
        model = SqrtLassoCV(cv=4).fit(X[:80], y, counts)
        assert fit["predictions"] == pytest.approx(model.predict(X[80:]).tolist())


def test_a_bad_cell_is_reported_by_its_row_and_costs_no_other(expected):
    new = NEW.astype(object)
    new.loc[1, "soil"], new.loc[2, "a"], new.loc[3, "b"], new.loc[4, "idle"] = "peat", "", "x", ""
    new.to_csv("new.csv", index=False)
    found = as_json("--penalty-factor", "idle=99")
    assert [value is None for value in found["predictions"]] == [0, 1, 1, 1, 0, 0]
    assert found["prediction_rows"] == [2, 3, 4, 5, 6, 7]
    for words in ("row 3, column 'soil' holds 'peat'", "row 4, column 'a' is empty", "row 6, col"):
        assert words in " ".join(found["warnings"])
    assert "no prediction for rows 3, 4, 5 of" in predict()


def test_new_rows_are_never_guessed_at_or_dropped():
    old = OLD.assign(soil=OLD.soil.cat.codes, a=OLD.a * 1000)
    old.to_csv("old.csv", index=False, sep=";", decimal=",")
    everything = as_json("--categorical", "soil", new="old.csv")
    coef, intercept = everything["coef"], everything["intercept"]
    # The point stands for thousands, as the old file has decimal commas.
    Path("new.csv").write_text("a;b;idle;soil\n1.250;0;0;2.0\n")
    found = as_json("--categorical", "soil")["predictions"]
    assert found == pytest.approx([intercept + 1250 * coef["a"] + coef["soil=2"]])
    pd.concat([old, old.sum().to_frame().T.assign(soil=0)]).to_csv("new.csv", index=False)
    assert as_json("--categorical", "soil")["predictions"][:-1] == everything["predictions"]


@pytest.mark.parametrize("kept", ["a", "soil"])
def test_the_new_file_may_have_one_column(kept):
    OLD[[kept, "y"]].to_csv("old.csv", index=False)
    OLD[[kept]].to_csv("new.csv", index=False)
    assert as_json()["predictions"] == as_json(new="old.csv")["predictions"]


@pytest.mark.parametrize("form", ["npz", "npy", "mat", "svm"])
def test_arrays_need_no_response(form, expected):
    old, new = X[:80].to_numpy(float), X[80:].to_numpy(float)
    np.savez("old.npz", X=old, y=OLD.y)
    np.savez("new.npz", X=new)
    np.save("new.npy", new)
    matlab.savemat("new.mat", {"X": new})
    dump_svmlight_file(old, OLD.y, "old.svm", zero_based=False)
    # Its last column is all zero, so the file is narrower.
    dump_svmlight_file(new[[0, 2]], [0, 0], "new.svm", zero_based=False)
    found = as_json(old="old.svm" if form == "svm" else "old.npz", new=f"new.{form}")
    assert found["predictions"] == pytest.approx(expected[:3:2] if form == "svm" else expected)


@pytest.mark.parametrize(("width", "message"), [(4, "lacks 'x4'"), (6, "had not: 'x5'")])
def test_an_array_of_another_width_is_refused(width, message):
    np.savez("old.npz", X=X[:80].to_numpy(float), y=OLD.y)
    np.save("new.npy", np.ones((2, width)))
    assert message in predict(old="old.npz", new="new.npy", code=2)


def test_predictions_are_printed_or_saved(expected):
    assert f"{expected[5]:.6g}" in predict()
    OLD.rename(columns={"y": "=y"}).to_csv("old.csv", index=False)
    invoke(
        "fit", "old.csv", "--target", "=y", "--predict", "new.csv", "--save-predictions", "p.csv"
    )
    saved = pd.read_csv("p.csv").to_dict("list")
    assert saved == {"row": [2, 3, 4, 5, 6, 7], "'=y": pytest.approx(expected)}


def test_bad_input_is_named():
    assert "would overwrite" in predict("--save-predictions", "new.csv", code=2)
    assert "add --predict" in invoke("fit", "old.csv", "--save-predictions", "p.csv", code=2)
    assert "Cannot read absent.csv" in predict(new="absent.csv", code=2)
    NEW.drop(columns="b").to_csv("new.csv", index=False)
    assert "Cannot read new.csv: it has no column 'b'" in predict(code=2)
