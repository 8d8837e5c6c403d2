"""The files of R and Stata."""

import sys

import pandas as pd
import pytest
import rdata
from r_scripts import run_r

from sqrtbench.data.files import read_file
from sqrtbench.data.reading import ReadOptions

TABLE = pd.DataFrame(
    {
        "a": [0.5, 1, 4, 2],
        "soil": pd.Categorical(["clay", "sand", "clay", "clay"]),
        "y": [3, 1, 2.5, 9],
    }
)
WRITERS = {
    "rds": lambda path: rdata.write_rds(path, TABLE),
    "rda": lambda path: rdata.write_rda(path, {"plots": TABLE, "seed": 1.0}, compression="xz"),
    "ascii rda": lambda path: rdata.write_rda(path, {"plots": TABLE}, file_format="ascii"),
    "dta 114": lambda path: TABLE.to_stata(path, write_index=False),
    "dta 118": lambda path: TABLE.to_stata(path, write_index=False, version=118),
}
SCRIPT = """
x <- matrix(c(1, 2, 4, 8, 0, 3, 1, 1), 4, dimnames = list(NULL, c("g", "h")))
y <- c(3, 1, 2.5, 9)
save(x, y, file = "objects")
saveRDS(list(x = x, y = matrix(y)), "list")
saveRDS(cbind(x, y), "matrix")
saveRDS(data.frame(y, x = I(x), day = as.Date("2020-01-01") + 1:4), "matrix in a frame")
"""


@pytest.mark.parametrize("form", WRITERS)
def test_a_table_is_known_by_its_content_and_keeps_its_factors(tmp_path, form):
    WRITERS[form](tmp_path / "data")
    data = read_file(tmp_path / "data", ReadOptions("y"))
    assert data.names == ["a", "soil=sand"]
    assert (data.X.T.tolist(), data.y.tolist()) == ([[0.5, 1, 4, 2], [0, 1, 0, 0]], [3, 1, 2.5, 9])


def test_x_and_y_are_found_in_each_way_that_r_packages_publish_them(tmp_path):
    run_r(SCRIPT, tmp_path)
    for name in ("objects", "list", "matrix", "matrix in a frame"):
        data = read_file(tmp_path / name, ReadOptions("y"))
        assert (data.names, data.y.tolist()) == (["g", "h"], [3, 1, 2.5, 9])
        assert data.X.T.tolist() == [[1, 2, 4, 8], [0, 3, 1, 1]]


def test_one_of_several_tables_must_be_named(tmp_path):
    rdata.write_rda(path := tmp_path / "a.rda", {"train": TABLE, "test": TABLE.assign(y=7.0)})
    with pytest.raises(ValueError, match=r"'train', 'test'.*--sheet"):
        read_file(path, ReadOptions("y"))
    assert read_file(path, ReadOptions("y", sheet="test")).y.tolist() == [7] * 4


def test_without_the_library_the_error_says_what_to_install(tmp_path, monkeypatch):
    WRITERS["rds"](tmp_path / "a.rds")
    monkeypatch.setitem(sys.modules, "rdata", None)
    with pytest.raises(ValueError, match="pip install rdata"):
        read_file(tmp_path / "a.rds", ReadOptions("y"))
