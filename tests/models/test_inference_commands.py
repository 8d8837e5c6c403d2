import json
import re

import numpy as np
import pandas as pd
import pytest
from commands import invoke
from scipy import sparse

from sqrtbench import DebiasedSqrtLasso, DoubleSelection, SqrtLasso, SqrtSlope

rng = np.random.default_rng(0)
TABLE = pd.DataFrame(rng.normal(size=(120, 4)), columns=["dose", "age", "b", "c"])
TABLE["dose"] += TABLE["age"]
y = TABLE["dose"] + 2 * TABLE["age"] + rng.normal(size=120) + 6 * (np.arange(120) < 3)
EXTRA = {
    "w": rng.lognormal(0, 0.5, 120),
    "firm": [f"f{k % 30}" for k in range(120)],
    "kind": ["rare"] * 3 + ["usual"] * 117,
}


@pytest.fixture
def fit(tmp_path):
    def run(*options, extra=(), code=0):
        file = tmp_path / "table.csv"
        TABLE.assign(y=y, **{name: EXTRA[name] for name in extra}).to_csv(file, index=False)
        return invoke("fit", file, "--target", "y", *options, code=code)

    return run


def assert_summary(output, model):
    found = pd.DataFrame(json.loads(output)["summary"]).set_index("variable")
    pd.testing.assert_frame_equal(found, model.summary())


def test_the_json_is_the_summary_of_the_same_fit_in_python(fit):
    assert_summary(fit("--treatment", "dose", "--json"), DoubleSelection().fit(TABLE, y, "dose"))
    assert_summary(fit("--intervals", "--json"), DebiasedSqrtLasso().fit(TABLE, y))
    options = ["--cluster", "firm", "--sampling-weights", "w", "--free", "c", "--model", "slope"]
    chooser = SqrtSlope(
        gamma="pivotal", loadings="cluster", weighting="sampling", penalty_factor={"c": 0}
    )
    assert_summary(
        fit("--treatment", "dose", *options, "--json", extra=["w", "firm"]),
        DoubleSelection(chooser).fit(TABLE, y, "dose", EXTRA["firm"], EXTRA["w"]),
    )


def test_sampling_weights_reach_a_plain_fit(fit):
    found = json.loads(fit("--model", "lasso", "--sampling-weights", "w", "--json", extra=["w"]))
    model = SqrtLasso(weighting="sampling").fit(TABLE, y, EXTRA["w"])
    assert found["coef"]["dose"] == pytest.approx(model.coef_[0])
    assert "--sampling-weights" in fit("--sample-weight", "w", extra=["w"])


def test_a_sparse_file_has_the_same_effect(tmp_path):
    from sklearn.datasets import dump_svmlight_file

    X = sparse.csr_matrix(TABLE.clip(lower=0).to_numpy())
    dump_svmlight_file(X, y, str(file := tmp_path / "table.svm"), zero_based=False)
    names = [
        row["variable"]
        for row in json.loads(invoke("fit", file, "--intervals", "--json"))["summary"]
    ]
    (row,) = json.loads(invoke("fit", file, "--treatment", names[0], "--json"))["summary"]
    assert row["estimate"] == pytest.approx(DoubleSelection().fit(X, y, 0).coef_[0])


@pytest.mark.parametrize("options", [["--treatment", "dose"], ["--intervals"]])
def test_the_table_and_the_picture_show_the_interval(fit, tmp_path, options):
    row = json.loads(fit(*options, "--json"))["summary"][0]
    output = fit(*options, "--plot", picture := tmp_path / "intervals.svg")
    assert re.search(rf"dose .* {row['low']:.4g} +{row['high']:.4g}", output)
    assert ">dose<" in picture.read_text()


@pytest.mark.parametrize("options", [[], ["--treatment", "dose"]])
def test_a_free_factor_takes_one_line(fit, options):
    output = fit("--free", "firm", *options, extra=["firm"])
    assert "30 levels" in output and "firm=" not in output


@pytest.mark.parametrize("options", [[], ["--whole-factors"], ["--treatment", "kind"]])
def test_a_rare_level_says_how_rare(fit, options):
    assert re.search(r"rare .* only 3 rows", fit(*options, extra=["kind"]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--treatment doze", "Close names: 'dose'"),
        ("--treatment dose --free dose", "is a treatment"),
        ("--treatment dose --positive", "negative one"),
        ("--treatment dose --target b", "one --target"),
        ("--intervals --robust", "does not go with --robust"),
        ("--intervals --treatment dose", "does not go with --treatment"),
        ("--sampling-weights b", "--sampling-weights weighs rows"),
        ("--sampling-weights b --sample-weight c", "either"),
    ],
)
def test_options_that_cannot_work_are_refused(fit, options, message):
    assert message in fit(*options.split(), code=2)


@pytest.mark.slow
def test_the_study_finds_the_free_column_and_counts_wanting(tmp_path):
    invoke("study", "inference", "--draws", 10, "--out", tmp_path)
    table = pd.read_csv(tmp_path / "inference.csv")
    shares = table.groupby("measure")["share"].median()
    assert shares["covers"] > 0.8 > 0.5 > shares["free column covers"]
    assert shares["chooses"] < shares["chooses as counts"]
    assert 0.93 < shares["covers zeros"] < 0.98
