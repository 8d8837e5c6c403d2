"""An X in a .npy is mapped and never copied, and y comes from files of its own."""

import gzip
import json
import runpy
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from commands import invoke

import sqrtbench
from sqrtbench.data.files import read_file
from sqrtbench.data.mapped import place_in_file
from sqrtbench.data.reading import ReadOptions
from sqrtbench.data.roles import assign_roles
from sqrtbench.harness.location import benchmark_folder

RNG = np.random.default_rng(0)
X = RNG.integers(0, 2, (40, 6))
Y = 3.0 * X[:, 1] - 2 * X[:, 4] + RNG.integers(-2, 3, 40) / 8
LINES = "\n".join(map(str, Y))


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("X.npy", X.astype(np.int8))
    np.save("y.npy", Y)


def read(target="y.npy", **options):
    return read_file("X.npy", ReadOptions(target, **options))


def dataset(**parameters):
    plugin = runpy.run_path(benchmark_folder() / "datasets" / "user_file.py")["Dataset"]
    defaults = {key: values[0] for key, values in plugin.parameters.items()}
    return plugin.get_instance(**defaults | {"path": "X.npy", "target": "y.npy"} | parameters)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", ["float64", "float32", "int8", "uint8", "bool"])
def test_x_is_mapped_whatever_the_memory_limit(dtype, order):
    large = np.tile(X, (25, 200)).astype(dtype, order=order)
    np.save("X.npy", large)
    np.save("y.npy", np.tile(Y, 25))
    tracemalloc.start()
    data = read(max_memory=1e-4, drop_missing=True)
    assign_roles(data, None, ("x0",), ("x1=2",))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < large.size / 2
    assert place_in_file(data.X) and not data.X.flags.writeable and data.X.flags[order]
    assert data.X.dtype == dtype.replace("bool", "uint8")
    assert np.array_equal(data.X, large) and np.array_equal(data.y, np.tile(Y, 25))


@pytest.mark.parametrize("dtype", ["int64", "int16", "float16", ">f4", ">f8"])
def test_other_types_are_converted_within_the_limit(dtype):
    np.save("X.npy", X.astype(dtype))
    data = read()
    assert data.X.dtype == np.float64 and np.array_equal(data.X, X)
    with pytest.raises(ValueError, match=r"converting X.*above the limit.*float32 or int8"):
        read(max_memory=2e-6)


@pytest.mark.parametrize(
    ("content", "name", "options"),
    [
        (LINES, "t", {}),
        (f"\ufeffheight\r\n{LINES}\r\n\r\n", "height", {}),
        (f'"height"\n{LINES}'.replace(".", ","), "height", {}),
        (f"# height\n{LINES}", "height", {}),
        (f"0\n{LINES}", "0", {"header_row": 1}),
    ],
)
def test_y_may_be_text(content, name, options):
    Path("t.txt").write_bytes(content.encode())
    data = read("t.txt", **options)
    assert data.target == name and np.array_equal(data.y, Y)


def test_responses_come_from_columns_and_from_several_files():
    np.save("both.npy", np.column_stack([-Y, 2 * Y]))
    data = read(("y.npy", "both.npy"))
    assert data.responses == ["y", "both0", "both1"]
    assert np.array_equal(data.y, np.outer(Y, [1, -1, 2]))
    Path("y.txt").write_text(LINES)
    assert read(("y.npy", "y.txt")).responses == ["y.npy", "y.txt"]
    assert dataset(target=("y.npy", "both.npy")).get_data()["y"].shape == (40, 3)


@pytest.mark.parametrize(
    ("file", "content", "message"),
    [
        ("X.npy", Y, r"two dimensions, but has shape \(40,\)"),
        ("X.npy", np.zeros((2, 2, 2)), "two dimensions"),
        ("X.npy", np.zeros((0, 2)), "empty"),
        ("X.npy", X.astype(object), "Python objects"),
        ("X.npy", X.astype(complex), "complex"),
        ("X.npy", np.zeros(40, "f8,f8"), "structured"),
        ("y.npy", Y.astype(object), "y.npy cannot be used.*Python objects"),
        ("y.npy", Y[1:], r"each of the 40 rows.*\(39,\)"),
        ("y.npy", np.append(Y[1:], np.nan), "row 40, column 'y' is NaN"),
        ("y.npy", "1\n2\n", "2 lines of values, but X has 40 rows"),
        ("y.npy", "", "0 lines of values"),
        ("y.npy", f"0\n{LINES}", "--header-row 1"),
        ("y.npy", f"Plots\n\nheight\n{LINES}", "--header-row 3"),
        ("y.npy", "NA\n" + "1\n" * 39, "row 1, column 'y' holds 'NA'"),
        ("y.npy", "1\n" * 39 + '""', "row 40, column 'y' is empty"),
        ("y.npy", "1 2\n" * 40, "one number on each line"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(file, content, message):
    if isinstance(content, str):
        Path(file).write_text(content)
    else:
        np.save(file, content)
    with pytest.raises(ValueError, match=message):
        read()


def test_missing_and_damaged_files_are_named():
    assert "--target must name the file" in invoke("fit", "X.npy", code=2)
    assert "no file z.npy" in invoke("fit", "X.npy", "--target", "z.npy", code=2)
    whole = Path("X.npy").read_bytes()
    for content, message in [
        (whole[:-8], "has 360 bytes, and should have 368"),
        (whole[:20], "header is cut short"),
        (gzip.compress(whole), "Unpack it"),
    ]:
        Path("X.npy").write_bytes(content)
        with pytest.raises(ValueError, match=message):
            read()
    with pytest.raises(ValueError, match=r"not a \.npy"):
        read(format="npy")


def test_options_that_copy_x_keep_to_the_limit():
    holed = X.astype(np.float32)
    holed[3, 2] = np.nan
    np.save("X.npy", holed)
    assert np.array_equal(read(ignore=("x2",)).X, np.delete(X, 2, axis=1))
    assert np.array_equal(read(drop_missing=True).X, np.delete(X, 3, axis=0))
    for option in (["--ignore", "x2"], ["--drop-missing"], ["--sample-weight", "x0"]):
        said = invoke("fit", "X.npy", "--target", "y.npy", "--max-memory", 1e-6, *option, code=2)
        assert f"{option[0]} needs a copy of X" in said


@pytest.mark.parametrize("options", [[], ["--cv", 3], ["--weights", "x0", "--plot", "fit.svg"]])
def test_a_fit_is_that_of_the_same_numbers_in_float64(options):
    np.savez("all.npz", X=X.astype(float), y=Y)
    ours, theirs = (
        json.loads(invoke("fit", *source, "--json", *options))
        for source in (["X.npy", "--target", "y.npy"], ["all.npz"])
    )
    assert ours["coef"] == pytest.approx(theirs["coef"], abs=1e-4)
    assert ours["coef"]["x1"] > 2 and ours["coef"]["x4"] < -1


def test_a_solver_that_runs_out_of_memory_gives_a_message(monkeypatch):
    def fail(*_):
        raise MemoryError("The working set needs 9 GB.")

    monkeypatch.setattr(sqrtbench.SqrtSlope, "fit", fail)
    assert "needs 9 GB" in invoke("fit", "X.npy", "--target", "y.npy", code=2)


def test_a_race_standardises_in_float64_or_says_why_not():
    wide = (255 * X - 128).astype(np.int8)
    np.save("X.npy", wide)
    assert np.allclose(dataset().get_data()["X"], (X - X.mean(axis=0)) / X.std(axis=0))
    assert place_in_file(dataset(standardize=False, max_memory=2e-6).get_data()["X"])
    command = "run", "--data", "X.npy", "--target", "y.npy"
    assert "dtype=stored,order=C" in invoke(*command, "--max-memory", 2e-6, code=2)
    np.save("X.npy", np.where(X, np.nan, 1))
    assert "is NaN" in invoke(*command, code=2)
