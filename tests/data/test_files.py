import bz2
import gzip
import io
import json
import lzma
import pickle
import zipfile

import numpy as np
import pandas as pd
import pytest
from commands import invoke
from scipy import io as matlab
from scipy import sparse
from sklearn.datasets import dump_svmlight_file
from truth import dense

from sqrtbench.data.files import READERS, read_file
from sqrtbench.data.reading import ReadOptions

RNG = np.random.default_rng(0)
X = RNG.standard_normal((30, 3)).round(5)
y = (4 * X[:, 0] + RNG.standard_normal(30)).round(5)
TABLE = pd.DataFrame({"größe": X[:, 0], "Net yield": y, "b, c": X[:, 1], "d": X[:, 2]})
CSV = TABLE.to_csv(index=False)


def read(tmp_path, content, target="y", **options):
    path = tmp_path / "data"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_file(path, ReadOptions(target, **options))


def saved(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def zipped(text):
    def write(buffer):
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("data.csv", text)

    return saved(write)


TABLES = {
    "clean": CSV,
    **{e: CSV.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")},
    "CRLF": CSV.replace("\n", "\r\n"),
    "CR": CSV.replace("\n", "\r"),
    "semicolons": TABLE.to_csv(index=False, sep=";", decimal=","),
    "quoted commas": TABLE.to_csv(index=False, decimal=","),
    "tabs": TABLE.to_csv(index=False, sep="\t", decimal=","),
    "spaces": TABLE.to_csv(index=False, sep=" ").replace(" -", "    -"),
    "quoted": TABLE.to_csv(index=False, quoting=1),
    "title": "Net yield, 2020\nby plot,,,\n\n" + CSV,
    "empty rows": "\n" + CSV.replace("\n", "\n\n,,,\n"),
    "trailing separator": CSV.replace("\n", ",\n"),
    "padded name": CSV.replace(",Net yield,", ", Net yield ,"),
    "pandas labels": TABLE.to_csv(),
    "R labels": TABLE.rename(index="r{}".format).to_csv(index_label=False),
    "gzip": gzip.compress(CSV.encode()),
    "bz2": bz2.compress(CSV.encode()),
    "xz": lzma.compress(CSV.encode()),
    "zip": zipped(CSV),
    "xlsx": saved(lambda file: TABLE.to_excel(file, startrow=2, startcol=1)),
    "parquet": TABLE.rename(index="r{}".format).to_parquet(),
}
ARRAYS = {
    "npz": saved(lambda file: np.savez_compressed(file, X=X, y=y)),
    "mat": saved(lambda file: matlab.savemat(file, {"X": X, "y": y})),
    "sparse mat": saved(
        lambda file: matlab.savemat(file, {"X": sparse.csc_array(X), "Y": y}, do_compression=True)
    ),
    "libsvm": bz2.compress(saved(lambda file: dump_svmlight_file(X, y, file, zero_based=False))),
}


@pytest.mark.parametrize("form", TABLES)
def test_a_table_as_people_save_it_reads_as_a_clean_one(tmp_path, form):
    data = read(tmp_path, TABLES[form], " net YIELD")
    assert (data.names, data.target) == (["größe", "b, c", "d"], "Net yield")
    assert np.array_equal(data.X, X)
    assert np.array_equal(data.y, y)
    assert ("labels" in data.describe()) == (form.endswith("labels") or form in ("xlsx", "parquet"))


@pytest.mark.parametrize("form", ARRAYS)
def test_arrays_read_back(tmp_path, form):
    data = read(tmp_path, ARRAYS[form], None)
    assert dense(data.X) == pytest.approx(X, rel=1e-15)
    assert data.y == pytest.approx(y, rel=1e-15)


@pytest.mark.parametrize(
    ("content", "message", "remedy", "first_row"),
    [
        (
            "a,y\n1,2\n,3\n4,5\n",
            "row 3, column 'a' is empty.*--drop-missing",
            {"drop_missing": True},
            [1],
        ),
        ("a,y\n\n1,x\n2,3\n4,5\n", "row 3, column 'y' holds 'x'", {"drop_missing": True}, [2]),
        ("a,y\n1_0,1\n2,3\n4,5\n", "holds '1_0'", {"drop_missing": True}, [2]),
        (
            "a,t,y\n" + "".join(f"1,{k if k > 12 else 'low'},2\n" for k in range(20)),
            "'t' is not numeric: row 2 holds 'low'.*--ignore",
            {"ignore": ("t",)},
            [1],
        ),
        (
            'a,y\n"1,234",2\n"5,678",3\n',
            "decimals or thousands.*--decimal",
            {"decimal": "."},
            [1234],
        ),
        ("a;y\n1.234;2,5\n5;3\n", "both '2,5' and '1.234'.*--decimal", {"decimal": ","}, [1234]),
        ("7,2\n3,4\n", "names or data.*--header-row", {"header_row": 0, "target": "2"}, [7]),
    ],
)
def test_doubt_is_named_with_the_option_that_settles_it(
    tmp_path, content, message, remedy, first_row
):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, content)
    assert read(tmp_path, content, **remedy).X[0].tolist() == first_row


def npz_that_claims(shape):
    def write(buffer):
        with zipfile.ZipFile(buffer, "w") as archive:
            for name in ("X.npy", "y.npy"):
                with archive.open(name, "w") as file:
                    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
                    np.lib.format.write_array_header_1_0(file, header)

    return saved(write)


REFUSED = [
    ("", "empty"),
    ("a,y\n", "no rows"),
    ("a,b\n1,2\n", "no column 'y'"),
    ("a,y\n1,2\n3,4,5,6\n1,2\n", "row 3 has 4 cells"),
    ("y,y,a\n1,2,3\n", "could mean"),
    ("a,y\n1,u\n2,v\n", "target must be a number"),
    (pickle.dumps(TABLE), "pickle"),
    (saved(lambda file: np.savez(file, X=X.astype(object), y=y)), "Python objects"),
    (saved(lambda file: np.savez(file, X=X, y=y[:3])), "one number for each of the 30 rows"),
    (saved(lambda file: np.savez(file, X=X, y=np.append(y[1:], np.nan))), "row 30, column 'y'"),
    (ARRAYS["npz"][:200], "damaged"),
    (TABLES["gzip"][:200], "damaged"),
    ("1 2000000000:1\n", "limit of 0.1 GB"),
    ("1 99999999999:1\n", "limit of 0.1 GB"),
    (gzip.compress(b"0," * 10**7), "limit of 0.1 GB"),
    (npz_that_claims((10**6, 10**6)), "limit of 0.1 GB"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_a_bad_file_is_refused_with_its_cause(tmp_path, content, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, content, max_memory=0.1)


@pytest.mark.parametrize("save", [lambda file, arrays: np.savez(file, **arrays), matlab.savemat])
def test_a_file_of_arrays_may_hold_several_responses(tmp_path, save):
    Y = np.column_stack([y, -y, np.append(y[1:], np.nan)])
    content = saved(lambda file: save(file, {"X": X, "y": Y}))
    with pytest.raises(ValueError, match="row 30, column 'y'"):
        read(tmp_path, content)
    assert np.array_equal(read(tmp_path, content, drop_missing=True).y, Y[:-1])
    fits = json.loads(invoke("fit", tmp_path / "data", "--drop-missing", "--json"))["fits"]
    assert [fit["target"] for fit in fits] == ["y0", "y1", "y2"]
    assert fits[1]["coef"]["x0"] == pytest.approx(-fits[0]["coef"]["x0"])
    with pytest.raises(ValueError, match=r"30 rows of X.*shape \(3, 30\)"):
        read(tmp_path, saved(lambda file: save(file, {"X": X, "y": Y.T})))


def test_fit_names_the_chosen_variables_as_text(tmp_path):
    path = tmp_path / "data.csv"
    TABLE.rename(columns={"größe": "=\x1b[2Jsize"}).to_csv(path)
    printed = invoke("fit", path, "--target", "net yield")
    assert "30 rows, 3 columns and the target 'Net yield'" in printed
    assert "\x1b" not in printed
    found = json.loads(invoke("fit", path, "--target", "net yield", "--json"))
    coef = np.array([found["coef"].get(name, 0) for name in ("=\x1b[2Jsize", "b, c", "d")])
    assert coef[0] > 3
    assert found["sigma"] == pytest.approx(
        np.sqrt(np.mean((y - X @ coef - found["intercept"]) ** 2))
    )
    assert found["gap"] <= 1e-10


@pytest.mark.slow
def test_run_passes_the_reading_options_to_its_workers(tmp_path):
    path = tmp_path / "my [data], 1.csv"
    TABLE.assign(site="x").to_csv(path, sep=";")
    options = ["--target", "Net yield", "--ignore", "site", "--ignore", "b, c", "--out", tmp_path]
    invoke("run", "--data", path, "-s", "auto", "--cold-start", "no", "--timeout", 30, *options)
    table = pd.read_parquet(tmp_path / "results.parquet")
    assert (set(table["n_features"]), set(table["status"])) == ({2}, {"solved"})


@pytest.mark.parametrize(("error", "cause"), [(MemoryError, "memory"), (ImportError, "library")])
def test_a_fault_of_the_machine_is_not_blamed_on_the_file(tmp_path, monkeypatch, error, cause):
    def fail(*_):
        raise error

    monkeypatch.setitem(READERS, "csv", fail)
    (tmp_path / "a.csv").write_text("x,y\n1,2\n")
    with pytest.raises(ValueError, match=cause):
        read_file(tmp_path / "a.csv")
