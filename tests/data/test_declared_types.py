"""Files that say what their columns are, written by R, haven, data.table and pandas."""

import datetime
import json
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from commands import invoke
from r_scripts import run_r

from sqrtbench.data import reading
from sqrtbench.data.files import read_file
from sqrtbench.data.reading import ReadOptions

N, RNG = 60, np.random.default_rng(0)
PLOTS = pd.DataFrame(
    {
        "rain": RNG.normal(50, 10, N).round(2),
        "count": RNG.integers(0, 40, N),
        "soil": pd.Categorical(np.resize(["clay", "sand", "clay", "löss"], N)),
        "town": np.resize(["Zürich", "Genève", "Zürich", "Zürich", "Bâle"], N),
        "wet": RNG.random(N) < 0.5,
        "day": pd.date_range("2020-01-01", periods=N),
        "name": [f"plot {k}" for k in range(N)],
        "farm": 4 * 10**15 + np.arange(N) // 3,
    }
)
PLOTS["y"] = (PLOTS.rain / 5 + 4 * (PLOTS.soil == "sand") + RNG.normal(size=N)).round(3)
PLOTS.loc[[4, 9], "rain"] = np.nan
BY_PANDAS = {
    "xlsx": lambda path: PLOTS.to_excel(path, index=False),
    "parquet": PLOTS.to_parquet,
    "indexed.parquet": PLOTS.set_index(["name", "farm"]).to_parquet,
    "114.dta": PLOTS.to_stata,
    "118.dta": lambda path: PLOTS.to_stata(path, version=118, convert_dates={"day": "td"}),
}
BY_R = ["rds", "v2.rds", "ascii.rds", "rda", "table.rds", "tibble.rds", "haven.dta"]
EVERY_FORMAT = """
d <- read.csv("plots.csv", encoding = "UTF-8", colClasses = c(day = "Date"))
d$soil <- factor(d$soil); d$wet <- d$wet == "True"
saveRDS(d, "plots.rds"); saveRDS(d, "plots.v2.rds", version = 2)
saveRDS(d, "plots.ascii.rds", ascii = TRUE)
write_dta(d, "plots.haven.dta")
saveRDS(read_dta("plots.haven.dta"), "plots.tibble.rds")
t <- as.data.table(d); t[, `:=`(farm = as.integer64(farm), day = as.IDate(day))]
t[, town := iconv(town, "UTF-8", "latin1")]; saveRDS(t, "plots.table.rds")
model <- glm(y ~ rain, data = d); bytes <- as.raw(1:9); average <- mean; place <- new.env()
compiled <- compiler::cmpfun(function(x) for (i in x) print(i)); root <- 1i
formula <- as.formula("y ~ rain", env = as.environment("package:stats"))
for (k in 1:1500) assign(paste0("v", k), k)
rm(t); save.image("plots.rda")
"""
COLUMNS = """
set.seed(1); d <- data.frame(a = rnorm(12), y = rnorm(12)); k <- rep(c(1, 1, 2, 3), 3)
keep <- function(name, column, version = 3) { d$k <- column; saveRDS(d, name, version = version) }
keep("factor of digits", factor(k))
keep("ordered", ordered(k, labels = c("low", "mid", "high")))
keep("factor with gaps", factor(k, levels = c(1, 2, 7)))
keep("integer64", as.integer64(c(NA, -1, 1:10)))
keep("long ids", as.integer64("1500000000000000000") + k)
keep("labelled", labelled(k, c(north = 1, south = 2, west = 3)))
keep("labelled text", labelled(letters[k], c(north = "a", south = "b", west = "c")))
keep("partly labelled", labelled(k, c(never = 1)))
keep("missing code", labelled_spss(c(999, 1:11), c(refused = 999), na_values = 999))
keep("missing range", labelled_spss(c(-8, -9, 1:10), na_range = c(-Inf, -1)))
keep("tagged", labelled(c(tagged_na("a"), 1:11), c(refused = tagged_na("a"))))
keep("unmarked", sapply(list(c(90, 195, 188), c(71, 195, 168), c(66, 226)),
                        function(b) rawToChar(as.raw(b)))[k], 2)
keep("digits as text", as.character(c(NA, 1:11)))
keep("difftime", as.difftime(k, units = "days"))
keep("scaled", scale(k, 1, 2))
keep("POSIXlt", strptime(paste0("2020-03-0", k), "%Y-%m-%d", tz = "UTC"))
keep("POSIXct", as.POSIXct("2020-03-01", tz = "UTC") + 86400 * (k - 1))
keep("list", as.list(k)); keep("raw", as.raw(k)); keep("complex", k * 1i)
keep("class", structure(k, class = "packed")); keep("cube", array(1:48, c(12, 2, 2)))
keep("matrix", cbind(p = k, q = 1:12)); keep("frame", data.frame(p = k, q = 1:12))
saveRDS(`rownames<-`(d, letters[k * 0 + 1:12]), "row names")
saveRDS(cbind(d, a = k), "repeated name")
x <- sparseMatrix(1:12, k, x = 2); y <- d$y; save(x, y, file = "sparse")
"""


def fit(path, *options):
    return json.loads(invoke("fit", path, "--target", "y", "--json", *options))


def read(path, **options):
    return read_file(path, ReadOptions("y", **options))


@pytest.fixture(scope="module")
def plots(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plots")
    PLOTS.to_csv(folder / "plots.csv", index=False)
    return folder


@pytest.fixture(scope="module")
def plots_by_r(plots):
    run_r(EVERY_FORMAT, plots, ["haven", "data.table", "bit64"])


@pytest.fixture(scope="module")
def columns(tmp_path_factory):
    run_r(COLUMNS, folder := tmp_path_factory.mktemp("columns"), ["haven", "bit64", "Matrix"])
    return folder


@pytest.mark.parametrize("form", [*BY_PANDAS, *BY_R])
def test_one_table_gives_one_fit_in_every_format(plots, form, request):
    path, options = plots / f"plots.{form}", ["--cluster", "farm", "--drop-missing"]
    BY_PANDAS[form](path) if form in BY_PANDAS else request.getfixturevalue("plots_by_r")
    data = read(path, cluster="farm", drop_missing=True)
    levels = ["soil=löss", "soil=sand", "town=Bâle", "town=Genève"]
    assert data.names == ["rain", "count", *levels, "wet"]
    assert data.groups.tolist() == PLOTS.dropna().farm.astype(str).tolist()
    found, expected = fit(path, *options), fit(plots / "plots.csv", *options)
    assert {"rain", "soil=sand"} <= found["coef"].keys()
    assert found["coef"] == pytest.approx(expected["coef"], rel=1e-9)
    assert "day=2020-01-02" in read(path, categorical=("day",), drop_missing=True).names


@pytest.mark.parametrize(
    ("file", "names", "last_column"),
    [
        ("factor of digits", ["k=2", "k=3"], [0, 0, 0, 1] * 3),
        ("ordered", ["k=high", "k=mid"], [0, 0, 1, 0] * 3),
        ("factor with gaps", ["k=(empty)", "k=2"], [0, 0, 1, 0] * 3),
        ("integer64", ["k"], [-1, *range(1, 11)]),
        ("labelled", ["k=south", "k=west"], [0, 0, 0, 1] * 3),
        ("labelled text", ["k=south", "k=west"], [0, 0, 0, 1] * 3),
        ("partly labelled", ["k"], [1, 1, 2, 3] * 3),
        ("missing code", ["k"], list(range(1, 12))),
        ("missing range", ["k"], list(range(1, 11))),
        ("tagged", ["k"], list(range(1, 12))),
        ("unmarked", ["k=Bâ", "k=Gè"], [0, 0, 1, 0] * 3),
        ("digits as text", ["k"], list(range(1, 12))),
        ("difftime", ["k"], [1, 1, 2, 3] * 3),
        ("scaled", ["k"], [0, 0, 0.5, 1] * 3),
        ("matrix", ["p", "q"], list(range(1, 13))),
        ("frame", ["p", "q"], list(range(1, 13))),
    ],
)
def test_a_column_is_what_r_says_it_is(columns, file, names, last_column):
    data = read(columns / file, drop_missing=True)
    assert (data.names, data.X[:, -1].tolist()) == (["a", *names], last_column)
    assert ("only some values have labels" in data.describe()) == (file == "partly labelled")


@pytest.mark.parametrize("file", ["list", "raw", "complex", "class", "cube"])
def test_an_unknown_type_is_left_out_and_the_rest_is_read(columns, file):
    data = read(columns / file)
    assert (data.names, data.notes) == (["a"], ["Left out 'k', as of an unknown type."])
    with pytest.raises(ValueError, match="'k' is of an unknown type"):
        read(columns / file, cluster="k")


@pytest.mark.parametrize("file", ["POSIXlt", "POSIXct"])
def test_times_are_left_out_unless_they_are_asked_for(columns, file):
    assert read(columns / file).names == read(columns / file, ignore=("k",)).names == ["a"]
    assert read(columns / file, categorical=("k",)).names == ["a", "k=2020-03-02", "k=2020-03-03"]


def test_row_names_repeated_names_and_sparse_matrices(columns):
    assert "'row.names', as row labels" in read(columns / "row names").describe()
    assert read(columns / "repeated name").names == ["a (variable 1)", "a (variable 2)"]
    assert read(columns / "sparse").X.sum(axis=0).tolist() == [12, 6, 6]


def test_a_matrix_is_named_as_a_whole(columns):
    assert read(columns / "matrix", ignore=("k",)).names == ["a"]
    assert fit(columns / "matrix", "--free", "k")["free"] == ["p", "q"]
    with pytest.raises(ValueError, match=r"'k' is a matrix\. Name one of 'p', 'q'"):
        read(columns / "matrix", cluster="k")


def test_long_ids_keep_all_their_digits(columns, tmp_path):
    ids = 15 * 10**17 + np.resize([1, 1, 2, 3], 12)
    table = pd.DataFrame({"a": RNG.normal(size=12), "k": ids, "y": RNG.normal(size=12)})
    table.to_parquet(tmp_path / "a.parquet")
    for path in (tmp_path / "a.parquet", columns / "long ids"):
        assert read(path, cluster="k").groups.tolist() == list(map(str, ids))


def test_a_repeated_label_in_stata_spoils_no_category(tmp_path):
    table = pd.DataFrame({"k": [1, 1, 2, 3] * 3, "q": [2, 2, 2, 1, 3, 2] * 2, "y": [1, 2] * 6})
    labels = {"k": {1: "north", 2: "south", 3: "west"}, "q": {1: "other", 2: "yes", 3: "other"}}
    table.to_stata(tmp_path / "a.dta", value_labels=labels | {"y": {1: "low", 2: "high"}})
    data = read(tmp_path / "a.dta")
    assert data.names == ["k=south", "k=west", "q=other (1)", "q=other (3)"]
    assert data.y.tolist() == table.y.tolist()


def test_parquet_is_believed_whatever_its_columns_hold(tmp_path):
    odd = {
        "list": [[1.0], [2.0]] * 3,
        "bytes": [b"\xff", b"1"] * 3,
        "record": [{"a": 1}, {"a": 2}] * 3,
        "wait": [datetime.timedelta(1), datetime.timedelta(2)] * 3,
        "far": pa.array([10**17, 0] * 3, pa.timestamp("ms")),
        "nothing": [None] * 6,
    }
    table = pd.DataFrame({"k": pd.Categorical([1, 1, 2] * 2), "y": [3.0, 1, 4, 1, 5, 9]})
    table = pa.Table.from_pandas(table.assign(month=table.y * np.nan))
    for name, values in odd.items():
        table = table.append_column(name, pa.array(values))
    pq.write_table(table, tmp_path / "a.parquet")
    data = read(tmp_path / "a.parquet")
    assert data.names == ["k=2"]
    assert "'list', 'bytes', 'record', as of an unknown type" in data.describe()
    assert "'wait', 'far', as dates" in data.describe()


@pytest.mark.parametrize("index", [pd.RangeIndex(N, name="row"), pd.Index(PLOTS.name, name="row")])
def test_an_index_is_left_out_but_may_be_named(tmp_path, index):
    PLOTS[["count", "y"]].set_axis(index).to_parquet(path := tmp_path / "a.parquet")
    assert read(path).names == read(path, ignore=("row",)).names == ["count"]
    assert read(path, cluster="row").groups.tolist() == list(map(str, index))
    message = invoke("fit", path, "--target", "y", "--free", "row", code=2)
    assert "'row' was left out, as row labels" in message


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--free", "day"], "'day' was left out, as dates or times; --categorical keeps one"),
        (["--free", "name"], "'name' was left out, as identifiers"),
        (["--free", "wet", "--ignore", "wet"], "'wet' was left out, as asked"),
        (["--free", "farm", "--cluster", "farm"], "'farm' holds the clusters"),
        (["--free", "count", "--sample-weight", "count"], "holds a target or the weights"),
        (["--penalty-factor", "y=2"], "holds a target or the weights"),
        (["--free", "soil=clay"], "is the commonest level"),
    ],
)
def test_a_column_that_is_no_variable_is_not_said_to_be_absent(plots, options, message):
    command = ["fit", plots / "plots.csv", "--target", "y", "--drop-missing"]
    assert message in invoke(*command, *options, code=2)


def test_empty_rows_of_a_workbook_cost_no_question_to_the_system(tmp_path, monkeypatch):
    PLOTS[["count", "y"]].to_excel(path := tmp_path / "a.xlsx", index=False)
    book = openpyxl.load_workbook(path)
    book.active.cell(2**20, 1, " ")
    book.save(path)
    calls, memory = [], reading.memory
    monkeypatch.setattr(reading, "memory", lambda: calls.append(1) or memory())
    assert (len(read(path).y), len(calls)) == (N, 1)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (b"<row/>" * 5_000_000, "times its size"),
        (b'<row r="99999999999"/>', "more rows than Excel allows"),
        (b'<row><c r="XFD1"/></row>' * 20_000, "above the limit"),
    ],
    ids=["many rows", "a far row", "far columns"],
)
def test_a_small_workbook_that_expands_without_bound_is_refused(tmp_path, rows, message):
    PLOTS[["count", "y"]].to_excel(tmp_path / "a.xlsx", index=False)
    with (
        zipfile.ZipFile(tmp_path / "a.xlsx") as old,
        zipfile.ZipFile(tmp_path / "b.xlsx", "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"</sheetData>", rows + b"</sheetData>"))
    with pytest.raises(ValueError, match=message):
        read(tmp_path / "b.xlsx")
